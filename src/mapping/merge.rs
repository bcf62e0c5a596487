//! Lays a user's corrections over a built-in mapping, and a model's fields over a point.

use indexmap::IndexMap;

use super::spec::{BlockSpec, MappingSpec, ModulesSpec, Origin, PointSpec};
use crate::text::Located;

/// Each field that `$top` sets replaces `$base`'s.
macro_rules! overlay {
    ($base:expr, $top:expr, $($field:ident)+) => {
        $(if $top.$field.is_some() { $base.$field = $top.$field; })+
    };
}

fn merge_by_name<T>(base: &mut IndexMap<String, Located<T>>, top: IndexMap<String, Located<T>>, merge: fn(&mut T, T)) {
    for (name, entry) in top {
        if let Some(existing) = base.get_mut(&name) {
            // A fault in the result is the correction's.
            existing.place = entry.place;
            merge(&mut existing.value, entry.value);
        } else {
            base.insert(name, entry);
        }
    }
}

impl MappingSpec {
    pub(super) fn merge(&mut self, mut top: Self) {
        self.pass_on_flag_markers(&mut top);
        overlay!(self, top, name description manufacturer model line timeout gap tries poll limits readable);
        overlay!(self, top, address_base no_data models identity simulator);
        let (thresholds, corrections) = (self.battery_low.get_or_insert_default(), top.battery_low.unwrap_or_default());
        overlay!(thresholds, corrections, charge runtime);
        self.enums.extend(top.enums);
        self.status.extend(top.status);
        let (signs, corrections) = (self.shutdown.get_or_insert_default(), top.shutdown.unwrap_or_default());
        overlay!(signs, corrections, test_flags pending imminent input_live late_flag doubt_runtime_above own_tests_only);
        self.commands.extend(top.commands);
        merge_by_name(&mut self.points, top.points, PointSpec::correct);
        match (&mut self.modules, top.modules) {
            (Some(base), Some(top)) => base.value.merge(top.value),
            (base @ None, top) => *base = top,
            (Some(_), None) => {}
        }
    }

    /// A file that names no `flags` keeps the built-in ones, but not for its own points: all their bits may be set.
    fn pass_on_flag_markers(&mut self, top: &mut Self) {
        if top.no_data.as_ref().is_some_and(|no_data| no_data.flags.is_some()) {
            return;
        }
        if let Some((ours, theirs)) = self.no_data.as_mut().zip(top.no_data.as_mut()) {
            theirs.flags = ours.flags.take();
        }
        let blocks = top.modules.iter_mut().flat_map(|modules| modules.value.blocks.values_mut());
        for points in blocks.map(|block| &mut block.value.points).chain([&mut top.points]) {
            points.values_mut().for_each(|point| point.value.ignores_flag_markers = point.has_source());
        }
    }
}

impl ModulesSpec {
    fn merge(&mut self, top: Self) {
        overlay!(self, top, count fitted);
        merge_by_name(&mut self.blocks, top.blocks, BlockSpec::merge);
    }
}

impl BlockSpec {
    fn merge(&mut self, top: Self) {
        overlay!(self, top, stride window count models poll);
        merge_by_name(&mut self.points, top.points, PointSpec::correct);
    }
}

impl PointSpec {
    fn correct(&mut self, top: Self) {
        let is_reshaped = top.format.is_some() || top.length.is_some() || top.names_bits();
        if top.has_source() || is_reshaped || top.hidden.is_some() || top.by_model.is_some() {
            self.origin = Origin::Own;
        }
        self.merge(top);
    }

    pub(super) fn merge(&mut self, top: Self) {
        if top.value.is_some() {
            (self.format, self.length, self.low_word_first, self.invert) = (None, None, None, None);
            (self.scale, self.offset, self.no_data) = (None, None, None);
        }
        if top.value.is_some() || top.names_bits() {
            (self.bit, self.bits, self.mask) = (None, None, None);
        }
        if top.has_source() {
            (self.coil, self.discrete, self.holding, self.input, self.value) = (None, None, None, None, None);
        }
        self.ignores_flag_markers |= top.ignores_flag_markers;
        overlay!(self, top, coil discrete holding input value name format length low_word_first bit bits mask);
        overlay!(self, top, invert scale offset precision unit codes no_data range valid_if alarm active);
        overlay!(self, top, unless poll show hidden models by_model);
    }
}
