//! Adjusts the display of a single-phase model's points, so that no name has "L1" and no value is shown twice. The keys
//! keep their `_l1`, because programs rely on them.

use std::sync::Arc;

use crate::mapping::{Expr, Layout, Point, Ref, Show, Source};
use crate::text::key_in_words;

pub fn rename_points(layout: &mut Layout) {
    let renamed: Vec<(Ref, Point)> = layout.all().filter_map(|(own, _)| Some((own, renamed(layout, own)?))).collect();
    for (reference, point) in renamed {
        *layout.slot_mut(reference) = Some(Arc::new(point));
    }
}

/// The point with its single-phase name, or `None` if it needs no change.
fn renamed(layout: &Layout, reference: Ref) -> Option<Point> {
    let point = layout.point(reference)?;
    let points = if let Ref::Ups(_) = reference { &layout.ups } else { &layout.module };
    let stem = point.key.strip_suffix("_l1").filter(|stem| !stem.ends_with("_l3"))?;
    // A three-phase side (`input`, `output` and so on) may have some value for L1 only, so check all of that side's
    // keys.
    let side = stem.split('_').next()?;
    let is_other_phase = |key: &str| key.starts_with(side) && (key.ends_with("_l2") || key.ends_with("_l3"));
    if points.all().any(|(_, other)| is_other_phase(&other.key)) {
        return None;
    }
    let has_default_name = *point.name == key_in_words(&point.key);
    let uses_point = |total: &Point| match &total.source {
        Source::Expression { expr: expr @ Expr::Apply(..), .. } => expr.references().any(|used| used == reference),
        _ => false,
    };
    match points.find(stem).map(|(_, total)| total).filter(|total| !total.hidden) {
        Some(total) if total.term.is_some_and(|term| term.default.is_some()) && uses_point(total) => {
            let name = if has_default_name {
                format!("{}, only phase", key_in_words(stem)).into()
            } else {
                point.name.clone()
            };
            Some(Point { name, repeats_total: true, show: Show::Disabled, ..point.clone() })
        }
        None if has_default_name => Some(Point { name: key_in_words(stem).into(), ..point.clone() }),
        _ => None,
    }
}
