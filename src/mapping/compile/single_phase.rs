//! A model with one phase keeps the keys of the first, which programs rely on. People see neither "L1" nor a value twice.

use std::sync::Arc;

use crate::mapping::{Expr, Layout, Point, Ref, Show, Source};
use crate::text::key_in_words;

pub fn reword(layout: &mut Layout) {
    let reworded: Vec<(Ref, Point)> = layout.all().filter_map(|(own, _)| Some((own, reworded(layout, own)?))).collect();
    for (reference, point) in reworded {
        *layout.slot_mut(reference) = Some(Arc::new(point));
    }
}

/// `None` if the point stays as it is.
fn reworded(layout: &Layout, reference: Ref) -> Option<Point> {
    let point = layout.point(reference)?;
    let points = if let Ref::Ups(_) = reference { &layout.ups } else { &layout.module };
    let stem = point.key.strip_suffix("_l1").filter(|stem| !stem.ends_with("_l3"))?;
    // A side with more phases may still give some value for the first alone.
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
