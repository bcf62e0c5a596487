//! Merges a user's file into a built-in mapping, and a `by_model` entry into its point.

use indexmap::IndexMap;

use super::spec::{
    BlockSpec, MappingSpec, ModelsSpec, ModulesSpec, Origin, PointSpec, PointSpecs, Settings, SimulatorSpec,
};
use super::{Class, Format};
use crate::text::Located;

/// Each field that `$top` sets replaces `$base`'s.
macro_rules! overlay {
    ($base:expr, $top:expr, $($field:ident)+) => {
        $(if $top.$field.is_some() { $base.$field = $top.$field; })+
    };
}

/// Like `overlay!`, for an optional section.
macro_rules! overlay_section {
    ($base:expr, $top:expr, $($field:ident)+) => {
        if let Some(top) = $top {
            let base = $base.get_or_insert_default();
            overlay!(base, top, $($field)+);
        }
    };
}

fn merge_section<T>(base: &mut Option<Located<T>>, top: Option<Located<T>>, merge: fn(&mut T, T)) {
    match (base, top) {
        (Some(base), Some(top)) => {
            base.place = top.place;
            merge(&mut base.value, top.value);
        }
        (base @ None, top) => *base = top,
        (Some(_), None) => {}
    }
}

fn merge_by_name<T>(base: &mut IndexMap<String, Located<T>>, top: IndexMap<String, Located<T>>, merge: fn(&mut T, T)) {
    for (name, entry) in top {
        if let Some(existing) = base.get_mut(&name) {
            // Errors in the merged entry are reported at the line of the correction.
            existing.place = entry.place;
            merge(&mut existing.value, entry.value);
        } else {
            base.insert(name, entry);
        }
    }
}

impl MappingSpec {
    /// Sections merge key by key. A list, a table of codes and a command are each replaced whole.
    pub(super) fn merge(&mut self, mut top: Self) {
        self.points_mut().for_each(|point| point.origin = Origin::BuiltIn);
        // The built-in `no_data.flags` does not apply to the file's own registers, where all bits set may be a real
        // value.
        if top.no_data.as_ref().is_none_or(|no_data| no_data.flags.is_none()) {
            top.points_mut().for_each(|point| point.ignores_no_data_flags = point.address().is_some());
        }
        overlay!(self, top, name description manufacturer model timeout gap tries fragile address_base identity);
        overlay!(self, top, experimental read_whole no_link);
        overlay_section!(self.line, top.line, baud mode parity data_bits stop_bits unit bauds modes parities);
        overlay_section!(self.poll, top.poll, status alarms measurements modules);
        overlay_section!(self.limits, top.limits, max_registers gap_bytes);
        overlay_section!(self.readable, top.readable, coil discrete holding input);
        overlay_section!(self.no_data, top.no_data, u16 i16 u32 i32 flags);
        overlay_section!(self.battery_low, top.battery_low, charge runtime);
        overlay_section!(self.shutdown, top.shutdown,
            test_flags pending imminent input_live late_flag doubt_runtime_above own_tests_only);
        self.enums.extend(top.enums);
        self.status.extend(top.status);
        self.commands.extend(top.commands);
        merge_by_name(&mut self.points, top.points, PointSpec::correct);
        merge_section(&mut self.models, top.models, ModelsSpec::merge);
        merge_section(&mut self.modules, top.modules, ModulesSpec::merge);
        if let Some(top) = top.simulator {
            self.simulator.get_or_insert_default().merge(top);
        }
    }

    pub(super) fn points_mut(&mut self) -> impl Iterator<Item = &mut PointSpec> {
        let blocks = self.modules.iter_mut().flat_map(|modules| modules.value.blocks.values_mut());
        let sections = blocks.map(|block| &mut block.value.points).chain([&mut self.points]);
        sections.flat_map(PointSpecs::values_mut).map(|point| &mut point.value)
    }
}

impl ModelsSpec {
    fn merge(&mut self, top: Self) {
        overlay!(self, top, from);
        self.names.extend(top.names);
        self.groups.extend(top.groups);
    }
}

impl SimulatorSpec {
    fn merge(&mut self, top: Self) {
        let merge_each = |base: &mut IndexMap<String, Settings>, top: IndexMap<String, Settings>| {
            top.into_iter().for_each(|(name, values)| base.entry(name).or_default().extend(values));
        };
        overlay!(self, top, modules);
        self.values.extend(top.values);
        self.module_values.extend(top.module_values);
        self.without_power.extend(top.without_power);
        merge_each(&mut self.by_model, top.by_model);
        merge_each(&mut self.scenes, top.scenes);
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
        if top.replaces_whole {
            // Only `poll: status` is kept, so that an outage is still detected at once.
            *self = Self { poll: top.poll.or(self.poll.filter(|class| *class == Class::Status)), ..top };
            return;
        }
        let is_reshaped = top.address().is_some()
            || top.value.is_some()
            || top.format.is_some()
            || top.length.is_some()
            || top.names_bits();
        if is_reshaped || top.hidden.is_some() || top.by_model.is_some() {
            self.origin = Origin::Own;
        }
        self.ignores_no_data_flags = top.ignores_no_data_flags;
        self.drop_fields_of_other_kinds(&top);
        self.merge(top);
    }

    /// Clears the fields that no longer apply when `top` turns the point into an enum, a flag or a text.
    fn drop_fields_of_other_kinds(&mut self, top: &Self) {
        let is_text = matches!(top.format, Some(Format::Text | Format::Version));
        if is_text || top.mask.is_some() || top.codes.is_some() || top.bit.is_some() || top.format == Some(Format::Bool)
        {
            (self.scale, self.offset, self.precision, self.unit, self.range) = (None, None, None, None, None);
        }
        if is_text || top.codes.is_some() {
            self.invert = None;
        }
        if is_text || top.mask.is_some() {
            (self.codes, self.active) = (None, None);
        }
    }

    pub(super) fn merge(&mut self, top: Self) {
        if top.value.is_some() {
            (self.format, self.length, self.low_word_first, self.invert) = (None, None, None, None);
            (self.scale, self.offset, self.no_data, self.low_byte_first) = (None, None, None, None);
        }
        if top.value.is_some() || top.names_bits() {
            (self.bit, self.bits, self.mask) = (None, None, None);
        }
        if top.value.is_some() || top.address().is_some() {
            (self.coil, self.discrete, self.holding, self.input, self.value) = (None, None, None, None, None);
        }
        overlay!(self, top, coil discrete holding input value name format length low_word_first bit bits mask);
        overlay!(self, top, invert scale offset precision unit codes no_data range valid_if alarm active);
        overlay!(self, top, low_byte_first snmp_alarm unless poll show hidden models by_model);
    }
}
