//! Picks each model's points, and checks that they can be read.

use std::collections::HashMap;
use std::sync::Arc;

use super::models::{ModelSet, Models};
use super::overlaps::Overlaps;
use super::table::PointTable;
use super::{Compiled, polled};
use crate::mapping::{Expr, Layout, Mapping, Points, Ref, Scope, Status};

type Rules = Arc<Vec<(Status, Expr)>>;

/// What all models share, and then each model's layout.
pub fn build(
    table: &PointTable,
    models: &Models,
    family: &str,
    rules: &Rules,
    for_commands: &[Ref],
    overlaps: &mut Overlaps,
) -> Compiled<(Arc<Layout>, Vec<Arc<Layout>>)> {
    let mut layout = |set: ModelSet, label: &str, model: &str, groups| {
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
        // What the models share may be one model's form of a point beside another's.
        overlaps
            .settle(&mut layout)
            .or_else(|fault| if label.is_empty() && models.each().next().is_some() { Ok(()) } else { Err(fault) })?;
        layout.needs = polled::needs(&layout);
        layout.polled = polled::polled(&layout, for_commands);
        Ok(Arc::new(layout))
    };
    let each = models.each().map(|(set, label, name, groups)| layout(set, label, name, groups));
    let each = each.collect::<Compiled<_>>()?;
    Ok((layout(models.all(), "", family, Vec::new())?, each))
}

fn fill(layout: &mut Layout, table: &PointTable, set: ModelSet) {
    for (&reference, entry) in &table.entries {
        let covered = entry.forms.iter().fold(0, |covered, (models, _)| covered | models);
        let forms = entry.forms.iter().filter(|(models, _)| models & set != 0 && covered & set == set);
        for (_, point) in forms {
            *layout.slot_mut(reference) = Some(point.clone());
            // A computed point is lacking if all that it rests on is.
            if (Scope { layout, inputs: &(), module: 1 }).value(reference).is_some() {
                break;
            }
            *layout.slot_mut(reference) = None;
        }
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
