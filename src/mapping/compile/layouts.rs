//! Picks each model's points, and checks that they can be read.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use super::models::{ModelSet, Models};
use super::overlaps::Overlaps;
use super::table::PointTable;
use super::{Compiled, polled, single_phase};
use crate::mapping::vocabulary::{OUTPUT_ENERGY, OUTPUT_POWER};
use crate::mapping::{Expr, Kind, Layout, Mapping, Point, Points, Ref, Rules, Scope, Source, WholeTable};

type CompiledVariant = (ModelSet, Arc<Point>);

/// The layouts of a [`Mapping`], which documents each of them.
pub struct Layouts {
    pub common: Arc<Layout>,
    pub unlisted: Arc<Layout>,
    pub by_model: Vec<Arc<Layout>>,
}

pub fn build(
    table: &PointTable,
    models: &Models,
    family: &str,
    rules: &Arc<Rules>,
    also_polled: &[Ref],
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
        let may_overlap = has_models && label.is_empty();
        if let Err(error) = overlaps.check(&layout)
            && !may_overlap
        {
            return Err(error);
        }
        layout.dependencies = polled::dependencies(&layout, also_polled);
        layout.polled = polled::polled(&layout, also_polled);
        Ok(Arc::new(layout))
    };
    let of_model = |layout: &mut Layout, set| {
        fill(layout, table, set);
        single_phase::rename_points(layout);
    };
    let by_model = models.each().map(|(set, label, name, groups)| layout(&|it| of_model(it, set), label, name, groups));
    let by_model = by_model.collect::<Compiled<_>>()?;
    if !has_models {
        let only = layout(&|it| of_model(it, models.all()), "", family, Vec::new())?;
        return Ok(Layouts { common: only.clone(), unlisted: only, by_model });
    }
    let common = layout(&|it| fill(it, table, models.all()), "", family, Vec::new())?;
    let unlisted = layout(&|it| fill_unlisted(it, table, models.all()), "", family, Vec::new())?;
    Ok(Layouts { common, unlisted, by_model })
}

fn drop_energy_without_power(layout: &mut Layout) {
    if let Some((slot, energy)) = layout.ups.find(OUTPUT_ENERGY)
        && matches!(energy.source, Source::Bridge)
        && layout.mapped(OUTPUT_POWER).is_none()
    {
        *layout.slot_mut(Ref::Ups(slot)) = None;
    }
}

/// Adds the keys that all models in `set` have.
fn fill(layout: &mut Layout, table: &PointTable, set: ModelSet) {
    for (&reference, entry) in &table.entries {
        if models_with(entry.variants.iter()) & set == set {
            insert_first_usable(layout, reference, entry.variants.iter().filter(|(models, _)| models & set != 0));
        }
    }
}

/// Adds the points that one definition gives to every model, each in the variant that most models have.
fn fill_unlisted(layout: &mut Layout, table: &PointTable, all: ModelSet) {
    for (&reference, entry) in &table.entries {
        let is_shared =
            |point: &Point| models_with(entry.variants.iter().filter(|(_, other)| other.place == point.place)) == all;
        let mut variants: Vec<&CompiledVariant> =
            entry.variants.iter().filter(|(_, point)| is_shared(point) && !is_partial_total(point, layout)).collect();
        variants.sort_by_key(|(models, point)| (matches!(point.source, Source::Bridge), Reverse(models.count_ones())));
        insert_first_usable(layout, reference, variants.into_iter());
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
fn models_with<'a>(variants: impl Iterator<Item = &'a CompiledVariant>) -> ModelSet {
    variants.fold(0, |covered, (models, _)| covered | models)
}

/// Puts the first usable variant into the key's slot.
fn insert_first_usable<'a>(layout: &mut Layout, reference: Ref, variants: impl Iterator<Item = &'a CompiledVariant>) {
    for (_, point) in variants {
        *layout.slot_mut(reference) = Some(point.clone());
        // A model lacks a computed point if it lacks the points that the expression needs.
        if (Scope { layout, inputs: &(), module: 1 }).value(reference).is_some() {
            break;
        }
        *layout.slot_mut(reference) = None;
    }
}

/// Checks that `length` registers from `address` are within the Modbus address range, for every address base.
pub fn check_address_range(address: u32, length: u32, mapping: &Mapping) -> Result<(), String> {
    match mapping.address_bases.iter().find(|&&base| address < base || address - base + length > 0x1_0000) {
        None => Ok(()),
        Some(base) => {
            let span = crate::text::Range { first: address, last: address.saturating_add(length.saturating_sub(1)) };
            Err(format!("address {span} is not within {base}-{}; correct it, or `address_base`", base + 0xFFFF))
        }
    }
}

pub fn check_whole_table(whole: &WholeTable, mapping: &Mapping) -> Result<(), String> {
    let limit = mapping.longest_read(whole.table);
    if whole.longest() > limit {
        return Err(format!("the table from {} is longer than the {limit} that one read may have", whole.start));
    }
    check_address_range(whole.start, whole.longest().into(), mapping)
}

pub fn check_addresses(layout: &Layout, mapping: &Mapping) -> Compiled<()> {
    for (_, point) in layout.all() {
        let error = |cause: String| point.place.error(format!("point `{}`: {cause}", point.key));
        for (register, _, addresses) in point.locations() {
            if register.length > mapping.max_registers {
                return Err(error("it is longer than `max_registers`, and a value is never split across reads".into()));
            }
            let [first, last] =
                [addresses.start, addresses.end - 1].map(|at| mapping.whole_table_at(register.table, at));
            if first != last {
                return Err(error("it lies across an end of a table in `read_whole`; correct one of the two".into()));
            }
            if let Some((selector, echo)) = register.window().and_then(|window| window.selector_and_echo) {
                check_address_range(selector, 1, mapping).and(check_address_range(echo, 1, mapping)).map_err(error)?;
            }
            check_address_range(addresses.start, register.length.into(), mapping).map_err(error)?;
        }
    }
    Ok(())
}
