//! Picks each model's points, and checks that they can be read.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use super::models::{ModelSet, Models};
use super::overlaps::Overlaps;
use super::table::PointTable;
use super::{Compiled, polled, single_phase};
use crate::mapping::vocabulary::{OUTPUT_ENERGY, OUTPUT_POWER};
use crate::mapping::{Expr, Kind, Layout, Mapping, Point, Points, Ref, Rules, Scope, Source};

type Form = (ModelSet, Arc<Point>);

/// The layouts of a [`Mapping`], which documents each of them.
pub struct Layouts {
    pub common: Arc<Layout>,
    pub unlisted: Arc<Layout>,
    pub each: Vec<Arc<Layout>>,
}

pub fn build(
    table: &PointTable,
    models: &Models,
    family: &str,
    rules: &Arc<Rules>,
    for_commands: &[Ref],
    overlaps: &mut Overlaps,
) -> Compiled<Layouts> {
    let has_models = models.each().next().is_some();
    let mut layout = |fill: &dyn Fn(&mut Layout), label: &str, model: &str, groups| {
        let empty = |slots: &Arc<HashMap<_, _>>| Points { slots: slots.clone(), points: vec![None; slots.len()] };
        let mut layout = Layout {
            label: label.into(),
            groups,
            model: model.into(),
            ups: empty(&table.names.ups),
            module: empty(&table.names.module),
            module_count: table.module_count,
            fitted: table.fitted.clone(),
            rules: rules.clone(),
            ..Layout::default()
        };
        fill(&mut layout);
        drop_energy_without_power(&mut layout);
        // Overlaps are allowed in the layouts that belong to no one model, because those may combine points of
        // different models.
        overlaps.check(&layout).or_else(|fault| if label.is_empty() && has_models { Ok(()) } else { Err(fault) })?;
        layout.needs = polled::needs(&layout);
        layout.polled = polled::polled(&layout, for_commands);
        Ok(Arc::new(layout))
    };
    let of_model = |layout: &mut Layout, set| {
        fill(layout, table, set);
        single_phase::reword(layout);
    };
    let each = models.each().map(|(set, label, name, groups)| layout(&|it| of_model(it, set), label, name, groups));
    let each = each.collect::<Compiled<_>>()?;
    if !has_models {
        let only = layout(&|it| of_model(it, models.all()), "", family, Vec::new())?;
        return Ok(Layouts { common: only.clone(), unlisted: only, each });
    }
    let common = layout(&|it| fill(it, table, models.all()), "", family, Vec::new())?;
    let unlisted = layout(&|it| fill_unlisted(it, table, models.all()), "", family, Vec::new())?;
    Ok(Layouts { common, unlisted, each })
}

fn drop_energy_without_power(layout: &mut Layout) {
    let added = layout.ups.find(OUTPUT_ENERGY).filter(|(_, point)| matches!(point.source, Source::Bridge));
    if let Some(slot) = added.map(|(slot, _)| slot).filter(|_| layout.mapped(OUTPUT_POWER).is_none()) {
        *layout.slot_mut(Ref::Ups(slot)) = None;
    }
}

/// Adds the keys that all models in `set` have.
fn fill(layout: &mut Layout, table: &PointTable, set: ModelSet) {
    for (&reference, entry) in &table.entries {
        let is_covered = cover(entry.forms.iter()) & set == set;
        place_first(layout, reference, entry.forms.iter().filter(|(models, _)| is_covered && models & set != 0));
    }
}

/// Adds the points that one definition gives to every model, each in the variant that most models have.
fn fill_unlisted(layout: &mut Layout, table: &PointTable, all: ModelSet) {
    for (&reference, entry) in &table.entries {
        let is_shared =
            |point: &Point| cover(entry.forms.iter().filter(|(_, other)| other.place == point.place)) == all;
        let mut forms: Vec<&Form> =
            entry.forms.iter().filter(|(_, point)| is_shared(point) && !is_partial_total(point, layout)).collect();
        forms.sort_by_key(|(models, point)| (matches!(point.source, Source::Bridge), Reverse(models.count_ones())));
        place_first(layout, reference, forms.into_iter());
    }
    if layout.module.all().all(|(_, point)| point.register().is_none()) {
        (layout.module_count, layout.fitted) = (0, None);
    }
}

/// Whether `point` is a computed number that lacks an operand in `layout`. For example, a sum over the one phase that
/// all models share would understate a three-phase UPS's power.
fn is_partial_total(point: &Point, layout: &Layout) -> bool {
    let mut operands = point.expressions().flat_map(Expr::references);
    let is_total = point.register().is_none() && matches!(point.kind, Kind::Number { .. });
    is_total && operands.any(|operand| layout.point(operand).is_none())
}

/// The models that have any of these variants.
fn cover<'a>(forms: impl Iterator<Item = &'a Form>) -> ModelSet {
    forms.fold(0, |covered, (models, _)| covered | models)
}

/// Puts the first usable variant into the key's slot.
fn place_first<'a>(layout: &mut Layout, reference: Ref, forms: impl Iterator<Item = &'a Form>) {
    for (_, point) in forms {
        *layout.slot_mut(reference) = Some(point.clone());
        // A model lacks a computed point if it lacks the points that the expression needs.
        if (Scope { layout, inputs: &(), module: 1 }).value(reference).is_some() {
            break;
        }
        *layout.slot_mut(reference) = None;
    }
}

/// Checks that `length` registers from `address` are within the Modbus address range, for every address base.
pub fn check_reach(address: u32, length: u32, mapping: &Mapping) -> Result<(), String> {
    match mapping.address_bases.iter().find(|&&base| address < base || address - base + length > 0x1_0000) {
        None => Ok(()),
        Some(base) => {
            let span = crate::text::Range { first: address, last: address.saturating_add(length.saturating_sub(1)) };
            Err(format!("address {span} is not within {base}-{}; correct it, or `address_base`", base + 0xFFFF))
        }
    }
}

pub fn check_addresses(layout: &Layout, mapping: &Mapping) -> Compiled<()> {
    for (_, point) in layout.all() {
        let fault = |cause: String| point.place.error(format!("point `{}`: {cause}", point.key));
        for (register, _, addresses) in point.copies() {
            if register.length > mapping.max_registers {
                return Err(fault("it is longer than `max_registers`, and a value is never split across reads".into()));
            }
            if let Some((selector, echo)) = register.window().and_then(|window| window.selector_and_echo) {
                check_reach(selector, 1, mapping).and(check_reach(echo, 1, mapping)).map_err(fault)?;
            }
            check_reach(addresses.start, register.length.into(), mapping).map_err(fault)?;
        }
    }
    Ok(())
}
