//! The points of one model.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::{Cell, Class, Expr, Point, Ref, Slot, Source, Status};

/// The points of a UPS or of a module, by slot. A slot is empty if the model lacks its key.
#[derive(Debug, Default, PartialEq)]
pub struct Points {
    pub(super) slots: Arc<HashMap<Arc<str>, Slot>>,
    pub(super) points: Vec<Option<Arc<Point>>>,
}

impl Points {
    pub fn slot_count(&self) -> usize {
        self.points.len()
    }

    pub fn get(&self, slot: Slot) -> Option<&Point> {
        self.points.get(usize::from(slot))?.as_deref()
    }

    /// Whether any model has this key.
    pub fn knows(&self, key: &str) -> bool {
        self.slots.contains_key(key)
    }

    pub fn find(&self, key: &str) -> Option<(Slot, &Point)> {
        let slot = *self.slots.get(key)?;
        Some((slot, self.get(slot)?))
    }

    /// All points, including hidden ones.
    pub fn all(&self) -> impl Iterator<Item = (Slot, &Point)> {
        (0..).zip(&self.points).filter_map(|(slot, point)| Some((slot, point.as_deref()?)))
    }
}

/// The points and rules of one model.
#[derive(Debug, Default, PartialEq)]
pub struct Layout {
    /// The model's label in the mapping; empty for what all models share.
    pub label: String,
    /// The groups that the model belongs to.
    pub groups: Vec<String>,
    /// The model's display name.
    pub model: String,
    pub ups: Points,
    pub module: Points,
    pub module_count: u8,
    /// The expression that is true if a module is fitted.
    pub fitted: Option<Arc<Expr>>,
    pub rules: Arc<Rules>,
    /// The registers to poll, and how often.
    pub polled: Vec<(Ref, Class)>,
    pub dependencies: Dependencies,
}

/// The expressions behind `status` and the shutdown rule. All models share them.
#[derive(Debug, Default, PartialEq)]
pub struct Rules {
    /// The condition for each status, in the order in which they are tried.
    pub status: Vec<(Status, Expr)>,
    /// Flags that indicate a battery test. Any of them may stay set after the test has ended.
    pub test_flags: Vec<Expr>,
    pub cut_pending: Option<Expr>,
    pub cut_imminent: Option<Expr>,
    /// While this is true, the shutdown rule treats the mains as present.
    pub input_live: Option<Expr>,
    /// While this is true, a card answers in place of a UPS that it has lost, and its values mean nothing.
    pub no_link: Option<Expr>,
    /// Whether the UPS's own `battery_low` comes too late to stop a server.
    pub is_flag_late: bool,
    /// A charge in percent, above which the default runtime threshold is ignored because the runtime may read too low.
    pub doubt_runtime_above: Option<f64>,
    /// Whether only a battery test that the bridge has started counts, because on this UPS a test looks like a mains
    /// failure.
    pub own_tests_only: bool,
}

impl Rules {
    /// Whether the mapping can show that a battery test is running.
    pub fn shows_tests(&self) -> bool {
        self.status.iter().any(|(status, _)| *status == Status::BatteryTest)
    }

    /// The points that the status rules, the test flags, `input_live` and `no_link` refer to.
    pub fn supply_references(&self) -> impl Iterator<Item = Ref> {
        self.status
            .iter()
            .map(|(_, rule)| rule)
            .chain(&self.test_flags)
            .chain(&self.input_live)
            .chain(&self.no_link)
            .flat_map(Expr::references)
    }

    pub fn cut_references(&self) -> impl Iterator<Item = Ref> {
        self.cut_pending.iter().chain(&self.cut_imminent).flat_map(Expr::references)
    }
}

/// The registers that certain groups of points depend on.
#[derive(Debug, Default, PartialEq)]
pub struct Dependencies {
    /// The registers behind the UPS's published points and its rules. Some may be module registers.
    pub own: BTreeSet<Ref>,
    /// The registers behind all that the bridge acts on: standard keys, alarms, rules, commands and modules.
    pub acted_on: BTreeSet<Ref>,
    /// The registers that show which modules are fitted.
    pub fitted: BTreeSet<Ref>,
    /// The registers of the UPS that the modules' points depend on.
    pub shared: BTreeSet<Ref>,
    /// The points of the UPS that depend on module registers, through `any_module`.
    pub spanning_slots: BTreeSet<Slot>,
    /// The registers behind `spanning_slots`.
    pub spanning: BTreeSet<Ref>,
}

impl Layout {
    pub fn point(&self, reference: Ref) -> Option<&Point> {
        match reference {
            Ref::Ups(slot) => self.ups.get(slot),
            Ref::Module(slot) => self.module.get(slot),
        }
    }

    /// Finds a point of the UPS, hidden or not, whose value comes from the mapping rather than from the bridge.
    pub fn mapped(&self, key: &str) -> Option<Ref> {
        let (slot, point) = self.ups.find(key)?;
        (!matches!(point.source, Source::Bridge)).then_some(Ref::Ups(slot))
    }

    pub(super) fn slot_mut(&mut self, reference: Ref) -> &mut Option<Arc<Point>> {
        match reference {
            Ref::Ups(slot) => &mut self.ups.points[usize::from(slot)],
            Ref::Module(slot) => &mut self.module.points[usize::from(slot)],
        }
    }

    /// The UPS's points and a module's, hidden ones too.
    pub fn all(&self) -> impl Iterator<Item = (Ref, &Point)> {
        let of_module = self.module.all().map(|(slot, point)| (Ref::Module(slot), point));
        self.ups.all().map(|(slot, point)| (Ref::Ups(slot), point)).chain(of_module)
    }

    pub fn point_at(&self, cell: Cell) -> Option<&Point> {
        self.point(cell.reference()).filter(|point| cell.module <= point.last_module)
    }

    /// The points of the UPS (module 0) or of a module.
    pub fn points_of(&self, module: u8) -> &Points {
        if module == 0 { &self.ups } else { &self.module }
    }

    /// The points that outputs show for the UPS (module 0) or a module, common keys first.
    pub fn published(&self, module: u8) -> impl Iterator<Item = (Slot, &Point)> {
        self.points_of(module).all().filter(move |(_, point)| !point.hidden && module <= point.last_module)
    }

    /// Whether a module has any alarm point, or the UPS (0) with its modules. If not, "no alarms" would be a guess.
    pub fn has_alarms(&self, module: u8) -> bool {
        let has_own = self.published(module).any(|(_, point)| point.alarm.is_some());
        has_own || (module == 0 && self.module_count > 0 && self.has_alarms(1))
    }

    /// The registers whose reads date the values of `roots`. That leaves out constants that they depend on, such as a
    /// rating, which are read only once.
    pub fn registers_dating(&self, roots: impl IntoIterator<Item = Ref>) -> BTreeSet<Ref> {
        let roots: Vec<Ref> = roots.into_iter().collect();
        let mut registers = self.registers_needed_for(roots.iter().copied());
        registers
            .retain(|&it| roots.contains(&it) || self.point(it).is_some_and(|point| point.poll != Some(Class::Once)));
        registers
    }

    /// The points with an address that `roots` depend on, including such points among `roots`.
    pub fn registers_needed_for(&self, roots: impl IntoIterator<Item = Ref>) -> BTreeSet<Ref> {
        let mut pending: Vec<Ref> = roots.into_iter().collect();
        let mut seen = BTreeSet::new();
        while let Some(reference) = pending.pop() {
            if let Some(point) = self.point(reference)
                && seen.insert(reference)
            {
                for expr in point.expressions() {
                    pending.extend(expr.references());
                    if let Some(fitted) = &self.fitted
                        && expr.uses_any_module()
                    {
                        pending.extend(fitted.references());
                    }
                }
            }
        }
        seen.retain(|&reference| self.point(reference).is_some_and(|point| point.register().is_some()));
        seen
    }
}
