//! Picks each model's points, and checks their addresses against each other.

use std::collections::HashMap;
use std::sync::Arc;

use super::models::{ModelSet, Models};
use super::table::PointTable;
use super::{Compiled, polled};
use crate::mapping::{Expr, Layout, Mapping, Point, Points, Ref, Scope, Status, built_in_names};
use crate::modbus::Table;

type Rules = Arc<Vec<(Status, Expr)>>;

/// What all models share, and then each model's layout.
pub fn build(
    table: &PointTable,
    models: &Models,
    family: &str,
    rules: &Rules,
    for_commands: &[Ref],
) -> (Arc<Layout>, Vec<Arc<Layout>>) {
    let layout = |set: ModelSet, label: &str, model: &str, groups| {
        let empty = |slots: &Arc<HashMap<_, _>>| Points { slots: slots.clone(), points: vec![None; slots.len()] };
        let mut layout = Layout {
            label: label.into(),
            groups,
            model: model.into(),
            ups: empty(&table.names.ups),
            module: empty(&table.names.module),
            module_count: table.module_count,
            fitted: table.fitted.clone(),
            status_rules: rules.clone(),
            ..Layout::default()
        };
        fill(&mut layout, table, set);
        layout.needs = polled::needs(&layout);
        layout.polled = polled::polled(&layout, for_commands);
        Arc::new(layout)
    };
    let each = models.each().map(|(set, label, name, groups)| layout(set, label, name, groups));
    (layout(models.all(), "", family, Vec::new()), each.collect())
}

fn fill(layout: &mut Layout, table: &PointTable, set: ModelSet) {
    for (&reference, entry) in &table.entries {
        let covered = entry.forms.iter().fold(0, |covered, (models, _)| covered | models);
        let forms = entry.forms.iter().filter(|(models, _)| models & set != 0 && covered & set == set);
        for (_, point) in forms {
            put(layout, reference, Some(point.clone()));
            // A computed point is lacking if all that it rests on is.
            if (Scope { layout, inputs: &(), module: 1 }).value(reference).is_some() {
                break;
            }
            put(layout, reference, None);
        }
    }
}

fn put(layout: &mut Layout, reference: Ref, point: Option<Arc<Point>>) {
    match reference {
        Ref::Ups(slot) => layout.ups.points[usize::from(slot)] = point,
        Ref::Module(slot) => layout.module.points[usize::from(slot)] = point,
    }
}

/// Checks that these addresses exist on the wire, under every base.
pub fn check_reach(address: u32, length: u32, mapping: &Mapping) -> Result<(), String> {
    match mapping.address_bases.iter().find(|&&base| address < base || address - base + length > 0x1_0000) {
        None => Ok(()),
        Some(base) => {
            Err(format!("address {address} is not within {base}-{}; correct it, or `address_base`", base + 0xFFFF))
        }
    }
}

pub fn check_addresses(layout: &Layout, mapping: &Mapping) -> Compiled<()> {
    let mut taken: HashMap<(Table, u32), Vec<(u16, &Point)>> = HashMap::new();
    for (_, point) in layout.ups.all().chain(layout.module.all()) {
        let Some(register) = point.register() else { continue };
        let fault = |cause: String| point.place.error(format!("point `{}`: {cause}", point.key));
        if register.length > mapping.max_registers {
            return Err(fault("it is longer than `max_registers`, and a value is never split across reads".into()));
        }
        if let Some((selector, echo)) = register.window().and_then(|window| window.selector_and_echo) {
            check_reach(selector, 1, mapping).and(check_reach(echo, 1, mapping)).map_err(fault)?;
        }
        for (_, _, addresses) in point.copies() {
            let start = addresses.start;
            check_reach(start, register.length.into(), mapping).map_err(fault)?;
            for index in (0..register.length).filter(|_| !point.hidden) {
                let (address, mask) = (start + u32::from(index), register.mask_of_word(index));
                let owners = taken.entry((register.table, address)).or_default();
                if let Some((_, other)) = owners.iter().find(|(other, _)| other & mask != 0) {
                    return Err(overlap(point, other, register.table, address));
                }
                owners.push((mask, point));
            }
        }
    }
    Ok(())
}

fn overlap(a: &Point, b: &Point, table: Table, address: u32) -> crate::text::InputError {
    // Blame the later line, and the user's file before the one that it extends.
    let rank = |point: &Point| (built_in_names().all(|name| *name != *point.place.file), point.place.line);
    let (blamed, other) = if rank(a) >= rank(b) { (a, b) } else { (b, a) };
    blamed.place.error(format!(
        "point `{}` overlaps `{}` ({}) at {} {address}; correct its address or bits, or hide one of the two",
        blamed.key,
        other.key,
        other.place,
        table.name()
    ))
}
