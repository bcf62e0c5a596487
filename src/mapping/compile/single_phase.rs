//! Adjusts the display of a single-phase model's points, so that no name has "L1" and no value is shown twice. The keys
//! keep their `_l1`, because programs rely on them.

use std::sync::Arc;

use crate::mapping::{Expr, Layout, Point, Ref, Show, Source};
use crate::text::key_in_words;

pub fn reword(layout: &mut Layout) {
    let reworded: Vec<(Ref, Point)> = layout.all().filter_map(|(own, _)| Some((own, reworded(layout, own)?))).collect();
    for (reference, point) in reworded {
        *layout.slot_mut(reference) = Some(Arc::new(point));
    }
}

/// The point with its single-phase name, or `None` if it needs no change.
fn reworded(layout: &Layout, reference: Ref) -> Option<Point> {
    let point = layout.point(reference)?;
    let points = if let Ref::Ups(_) = reference { &layout.ups } else { &layout.module };
    let stem = point.key.strip_suffix("_l1").filter(|stem| !stem.ends_with("_l3"))?;
    // A three-phase side (`input`, `output` and so on) may have some value for L1 only, so check all of that side's
    // keys.
    let side = stem.split('_').next()?;
    if points
        .all()
        .any(|(_, other)| other.key.starts_with(side) && ["_l2", "_l3"].iter().any(|it| other.key.ends_with(it)))
    {
        return None;
    }
    let has_usual_name = *point.name == key_in_words(&point.key);
    let names_it = |total: &Point| match &total.source {
        Source::Expression { expr: expr @ Expr::Apply(..), .. } => expr.references().any(|used| used == reference),
        _ => false,
    };
    match points.find(stem).map(|(_, total)| total).filter(|total| !total.hidden) {
        Some(total) if total.term.is_some_and(|term| term.default.is_some()) && names_it(total) => {
            let name =
                if has_usual_name { format!("{}, only phase", key_in_words(stem)).into() } else { point.name.clone() };
            Some(Point { name, repeats_total: true, show: Show::Disabled, ..point.clone() })
        }
        None if has_usual_name => Some(Point { name: key_in_words(stem).into(), ..point.clone() }),
        _ => None,
    }
}
