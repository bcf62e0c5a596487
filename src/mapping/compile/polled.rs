//! Decides which of a model's registers are read, and how often.

use std::collections::{BTreeSet, HashMap};

use crate::mapping::layout::Dependencies;
use crate::mapping::vocabulary::{MAINS_FAILURE, SHUTDOWN_INPUTS};
use crate::mapping::{Class, Expr, Kind, Layout, Point, Ref};

/// `also_polled` are the points that commands check or read back, and a computed model point.
pub fn dependencies(layout: &Layout, also_polled: &[Ref]) -> Dependencies {
    let is_of_module = |reference: &Ref| matches!(reference, Ref::Module(_));
    let published = layout.published(0).map(|(slot, _)| Ref::Ups(slot));
    // The shutdown rule reads its inputs even if they are hidden.
    let for_shutdown = SHUTDOWN_INPUTS.into_iter().filter_map(|key| layout.mapped(key));
    let rules: Vec<Ref> =
        layout.rules.supply_references().chain(layout.rules.cut_references()).chain(for_shutdown).collect();
    let fitted = || layout.fitted.iter().flat_map(|fitted| fitted.references());
    let acted_on = (layout.all())
        .filter(|(own, point)| is_of_module(own) || point.term.is_some() || point.alarm.is_some())
        .flat_map(|(own, point)| with_unless(own, point))
        .chain(rules.iter().chain(also_polled).copied())
        .chain(fitted());
    let of_modules = layout.module.all().flat_map(|(slot, point)| with_unless(Ref::Module(slot), point));
    let spans = |slot: &u16| layout.registers_needed_for([Ref::Ups(*slot)]).iter().any(is_of_module);
    let spanning_slots: BTreeSet<_> = layout.ups.all().map(|(slot, _)| slot).filter(spans).collect();
    Dependencies {
        acted_on: layout.registers_needed_for(acted_on),
        own: layout.registers_needed_for(published.chain(rules)),
        fitted: layout.registers_needed_for(fitted()),
        shared: layout
            .registers_needed_for(of_modules)
            .into_iter()
            .filter(|register| !is_of_module(register))
            .collect(),
        spanning: layout.registers_needed_for(spanning_slots.iter().copied().map(Ref::Ups)),
        spanning_slots,
    }
}

/// The registers to poll, each with its class.
pub fn polled(layout: &Layout, also_polled: &[Ref]) -> Vec<(Ref, Class)> {
    let urgent = &layout.dependencies.own | &layout.dependencies.fitted;
    let published = layout.all().filter(|(_, point)| !point.hidden).flat_map(|(own, point)| with_unless(own, point));
    let inherited = inherited_classes(layout);
    let with_class = |reference: Ref| {
        let point = layout.point(reference)?;
        let own = point.poll.unwrap_or(match (reference, &point.kind) {
            (Ref::Module(_), _) if urgent.contains(&reference) => Class::Alarms,
            (Ref::Module(_), _) => Class::Modules,
            (Ref::Ups(_), Kind::Flag | Kind::Label(_)) => Class::Alarms,
            (Ref::Ups(_), Kind::Number { .. } | Kind::Text) => Class::Measurements,
        });
        Some((reference, inherited.get(&reference).map_or(own, |&class| class.min(own))))
    };
    let registers = layout.registers_needed_for(urgent.iter().chain(also_polled).copied().chain(published));
    registers.into_iter().filter_map(with_class).collect()
}

/// The point itself, and the points that its alarm's `unless` refers to.
fn with_unless(reference: Ref, point: &Point) -> impl Iterator<Item = Ref> {
    point.alarm.iter().flat_map(|alarm| &alarm.unless).flat_map(Expr::references).chain([reference])
}

/// The classes that registers inherit from the computed points that use them. The registers behind `no_link` get the
/// class `status` unless they name their own, and so do those behind `mains_failure` if no point has `poll: status`.
fn inherited_classes(layout: &Layout) -> HashMap<Ref, Class> {
    let for_link = layout.registers_needed_for(layout.rules.no_link.iter().flat_map(Expr::references));
    let for_link =
        for_link.into_iter().filter(|&register| layout.point(register).is_some_and(|point| point.poll.is_none()));
    let mut inherited: HashMap<Ref, Class> = for_link.map(|register| (register, Class::Status)).collect();
    let has_status_read = layout.all().any(|(_, point)| point.poll == Some(Class::Status));
    for (reference, point) in layout.all() {
        let class = match point.poll {
            _ if !has_status_read && &*point.key == MAINS_FAILURE => Class::Status,
            Some(class) if point.register().is_none() => class,
            _ => continue,
        };
        for register in layout.registers_needed_for([reference]) {
            inherited.entry(register).and_modify(|known| *known = class.min(*known)).or_insert(class);
        }
    }
    inherited
}
