//! Compiles a user's file that `extends` a built-in mapping.
//!
//! The built-in rules name points and their labels, as in `rectifier_state == 'off'`. The user's file may rename such a
//! label, or change the point's kind. The rules then read a hidden "rule copy" of the point, which has the kind and the
//! labels that they expect. This way, no correction disables a rule that detects an outage.

use indexmap::IndexMap;

use super::compile;
use super::relabel::Relabelling;
use super::spec::{Codes, MappingSpec, Origin, PointSpec, PointSpecs, Settings, rule_copy_key};
use super::{Kind, Mapping};
use crate::text::{Flag, InputError, Located, OneOrMany, Place, Text};

/// A built-in point that the file corrects, as it was before.
struct OriginalPoint {
    /// The name of the point's module block. `None` for a point of the UPS itself.
    block: Option<String>,
    key: String,
    point: Located<PointSpec>,
    /// Whether the file replaces the point whole, by giving it an address.
    is_replaced: bool,
}

/// Compiles `file` on top of `built_in`.
///
/// A point in the file either replaces the built-in point whole or changes only the fields that it gives. Three
/// rules for which points replace are tried in turn. If none gives a valid mapping, the first error is returned.
pub fn compile(built_in: &MappingSpec, file: &MappingSpec, place: &Place) -> Result<Mapping, InputError> {
    let attempt = |replaces_whole: fn(&PointSpec) -> bool| {
        let mut file = file.clone();
        file.points_mut().for_each(|point| point.replaces_whole = replaces_whole(point));
        merge_and_compile(built_in.clone(), file, place)
    };
    // The normal rule: a point with an address replaces the built-in point.
    let error = match attempt(|point| point.address().is_some()) {
        Ok(mapping) => return Ok(mapping),
        Err(error) => error,
    };
    // The address may be meant only to move the point. For example, `mains_failure: {input: 97}` is not a flag
    // without the built-in fields.
    if let Ok(mut mapping) = attempt(|_| false) {
        let outcome = "so the file's points keep the built-in fields that they leave out";
        mapping.warnings.push(error.place.error(format!("{}; {outcome}", error.message)));
        return Ok(mapping);
    }
    // An expression may give a kind that the built-in point's `enum` or `alarm` does not allow, so let it replace too.
    attempt(|point| point.address().is_some() || point.value.is_some()).map_err(|_| error)
}

fn merge_and_compile(mut spec: MappingSpec, file: MappingSpec, place: &Place) -> Result<Mapping, InputError> {
    let originals = corrected_points(&spec, &file);
    let file_sets_model_point = file.models.as_ref().is_some_and(|models| models.from.is_some());
    spec.merge(file);
    if originals.is_empty() {
        return compile::mapping(spec, place);
    }
    // A point's kind is known only after compiling. Each corrected point therefore gets a rule copy first, and the
    // copies that turn out to be needless are removed below.
    for original in &originals {
        original.carry_alarm_over(&mut spec);
        original.add_copy(&mut spec, original.point.value.clone());
    }
    let kind_of = compile::kinds(&spec, place)?;
    let mut warnings = Vec::new();
    // The points that the file moves to another address, while their rule copy stays at the built-in one.
    let mut moved_without_copy = Vec::new();
    for original in &originals {
        let Some(corrected) = original.corrected(&spec) else { continue };
        let copy_key = rule_copy_key(&original.key);
        let in_module = original.block.is_some();
        warnings.extend(original.warn_of_lost_fields(&corrected));
        let renames_a_label = Relabelling::between(&original.point, &corrected).is_some_and(|it| it.renames_any());
        let is_compatible = match (kind_of(&original.key, in_module), kind_of(&copy_key, in_module)) {
            (Some(new), Some(old)) => can_stand_in(&new, &old),
            _ => true,
        };
        if is_compatible && !renames_a_label {
            if let Some(points) = points_of(&mut spec, original.block.as_deref()) {
                points.shift_remove(&copy_key);
            }
            continue;
        }
        if let Some(copy) = original.with_built_in_labels(&corrected) {
            original.add_copy(&mut spec, copy);
        } else if corrected.address() != original.point.address() {
            moved_without_copy.push((&original.key, corrected.place));
        }
        original.simulate_copy(&mut spec);
        // The built-in `models.names` are listed by the built-in labels, so `models.from` must read the copy too.
        if !in_module
            && !file_sets_model_point
            && let Some(models) = &mut spec.models
            && models.from.as_deref() == Some(original.key.as_str())
        {
            models.value.from = Some(Text(copy_key));
        }
    }
    let mut mapping = compile::mapping(spec, place)?;
    for (key, place) in moved_without_copy {
        if is_polled(&mapping, &rule_copy_key(key)) {
            warnings.push(place.error(format!(
                "`{key}` has another kind or other labels than the built-in point, so the built-in rules still read \
                 that one; to move it, copy its `enum` or `bit` too"
            )));
        }
    }
    mapping.warnings.extend(warnings);
    Ok(mapping)
}

/// Whether rules that were written for a point of the `old` kind also work on the `new` kind.
fn can_stand_in(new: &Kind, old: &Kind) -> bool {
    match (new, old) {
        (Kind::Label(new), Kind::Label(old)) => old.iter().all(|label| new.contains(label)),
        _ => new.as_str() == old.as_str(),
    }
}

fn is_polled(mapping: &Mapping, key: &str) -> bool {
    mapping.layouts().iter().any(|layout| {
        layout.polled.iter().any(|&(reference, _)| layout.point(reference).is_some_and(|point| &*point.key == key))
    })
}

/// The built-in points that the file names, and those that use a table under `enums` that the file replaces.
fn corrected_points(built_in: &MappingSpec, file: &MappingSpec) -> Vec<OriginalPoint> {
    let uses_replaced_table =
        |variant: &PointSpec| matches!(&variant.codes, Some(Codes::Named(name)) if file.enums.contains_key(name));
    let mut originals = Vec::new();
    for (block, points) in built_in.point_sections() {
        for (key, point) in points {
            let is_named =
                file.point_sections().any(|(other, own)| other.is_some() == block.is_some() && own.contains_key(key));
            let variants = point.by_model.iter().flat_map(IndexMap::values);
            if is_named || variants.chain([&point.value]).any(uses_replaced_table) {
                let point = Located::new(with_codes_listed(point, built_in), &point.place);
                let in_file =
                    file.point_sections().find(|(other, _)| *other == block).and_then(|(_, own)| own.get(key));
                let is_replaced = in_file.is_some_and(|own| own.replaces_whole && own.address().is_some());
                originals.push(OriginalPoint { block: block.map(String::from), key: key.clone(), point, is_replaced });
            }
        }
    }
    originals
}

fn with_codes_listed(point: &PointSpec, spec: &MappingSpec) -> PointSpec {
    let mut point = point.clone();
    if let Some(Codes::Named(name)) = &point.codes
        && let Some(listed) = spec.enums.get(name)
    {
        point.codes = Some(listed.clone());
    }
    point.by_model.iter_mut().flatten().for_each(|(_, variant)| *variant = with_codes_listed(variant, spec));
    point
}

fn points_of<'a>(spec: &'a mut MappingSpec, block: Option<&str>) -> Option<&'a mut PointSpecs> {
    match block {
        None => Some(&mut spec.points),
        Some(name) => Some(&mut spec.modules.as_mut()?.value.blocks.get_mut(name)?.value.points),
    }
}

impl OriginalPoint {
    fn corrected(&self, spec: &MappingSpec) -> Option<Located<PointSpec>> {
        let (_, points) = spec.point_sections().find(|(block, _)| *block == self.block.as_deref())?;
        let point = points.get(&self.key)?;
        Some(Located::new(with_codes_listed(point, spec), &point.place))
    }

    fn add_copy(&self, spec: &mut MappingSpec, point: PointSpec) {
        let copy = PointSpec { hidden: Some(Flag(true)), unless: None, origin: Origin::RuleCopy, ..point };
        if let Some(points) = points_of(spec, self.block.as_deref()) {
            points.insert(rule_copy_key(&self.key), Located::new(copy, &self.point.place));
        }
    }

    /// The corrected point, with its labels translated back to the built-in ones. `None` if it is no longer the same
    /// enum.
    fn with_built_in_labels(&self, corrected: &PointSpec) -> Option<PointSpec> {
        let relabelling = Relabelling::between(&self.point, corrected)?;
        let codes = Some(relabelling.codes());
        let mut copy = PointSpec { codes, alarm: None, snmp_alarm: None, active: None, ..corrected.clone() };
        for (model, variant) in copy.by_model.iter_mut().flatten().filter(|(_, variant)| variant.codes.is_some()) {
            let built_in = self.point.by_model.as_ref().and_then(|variants| variants.get(model));
            let built_in = built_in.filter(|variant| variant.codes.is_some()).unwrap_or(&self.point);
            variant.codes = Relabelling::at_same_address(built_in, variant).map(|relabelling| relabelling.codes());
        }
        Some(copy)
    }

    /// Updates `active`, so that the point's alarm is raised by the same codes even if the file renames their labels.
    fn carry_alarm_over(&self, spec: &mut MappingSpec) {
        let Some(corrected) = self.corrected(spec) else { return };
        let Some(Codes::Listed(codes)) = &corrected.codes else { return };
        if self.point.alarm.is_none() || corrected.alarm.is_none() || corrected.active != self.point.active {
            return;
        }
        let relabelling = Relabelling::at_same_address(&self.point, &corrected);
        let is_inverted = self.point.invert.is_some_and(|flag| flag.0);
        let raises = |code: i64, label: &Text| match relabelling.as_ref().zip(self.point.active.as_ref()) {
            Some((relabelling, active)) => active.0.contains(relabelling.built_in_label(code, label)),
            None => (code != 0) != is_inverted,
        };
        let active = codes.iter().filter(|(code, label)| raises(code.0, label)).map(|(_, label)| label.clone());
        if let Some(point) = points_of(spec, self.block.as_deref()).and_then(|points| points.get_mut(&self.key)) {
            point.value.active = Some(OneOrMany(active.collect()));
        }
    }

    /// Makes the built-in simulator settings set the rule copy, because they too use the built-in labels.
    fn simulate_copy(&self, spec: &mut MappingSpec) {
        let Some(simulator) = &mut spec.simulator else { return };
        let redirect = |settings: &mut Settings, key: &str| {
            if let Some((position, _, value)) = settings.get_full(key)
                && value.place.file == self.point.place.file
            {
                let _never_a_duplicate = settings.replace_index(position, rule_copy_key(key));
            }
        };
        let key = if self.block.is_some() { format!("module.{}", self.key) } else { self.key.clone() };
        let scenes = simulator.by_model.values_mut().chain(simulator.scenes.values_mut());
        scenes.chain([&mut simulator.values, &mut simulator.without_power]).for_each(|scene| redirect(scene, &key));
        if self.block.is_some() {
            redirect(&mut simulator.module_values, &self.key);
        }
    }

    /// Warns if a replaced point lacks fields of the built-in one. A user who only gives a new address may expect the
    /// scale, the unit or the alarm to be kept.
    fn warn_of_lost_fields(&self, corrected: &Located<PointSpec>) -> Option<InputError> {
        let fields = |point: &PointSpec| {
            [
                ("`enum`", point.codes.is_some()),
                ("bits", point.names_bits()),
                ("`type`", point.format.is_some()),
                ("`scale`", point.scale.is_some()),
                ("`offset`", point.offset.is_some()),
                ("`unit`", point.unit.is_some()),
                ("`invert`", point.invert.is_some()),
                ("`alarm`", point.alarm.is_some()),
            ]
        };
        let pairs = fields(&self.point).into_iter().zip(fields(corrected));
        let lost: Vec<&str> = pairs.filter(|((_, had), (_, has))| *had && !has).map(|((name, _), _)| name).collect();
        if !self.is_replaced || lost.is_empty() {
            return None;
        }
        Some(corrected.place.error(format!(
            "`{}` has its own address, so it replaces the built-in point whole, and lacks its {}; \
             copy what it needs from mappings/{}.yaml",
            self.key,
            lost.join(", "),
            self.point.place.file
        )))
    }
}
