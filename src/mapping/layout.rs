//! The points of one model.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::vocabulary::MAINS_FAILURE;
use super::{Class, Expr, Kind, Point, Status};

/// A key's position among the UPS's keys, or among a module's. It is the same for every model.
pub type Slot = u16;

/// A point, as an expression names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Ref {
    Ups(Slot),
    Module(Slot),
}

impl Ref {
    /// The cell that this stands for in an expression about `module`.
    pub fn cell(self, module: u8) -> Cell {
        match self {
            Self::Ups(slot) => Cell { module: 0, slot },
            Self::Module(slot) => Cell { module, slot },
        }
    }
}

/// A point of the UPS (module 0), or of one module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell {
    pub module: u8,
    pub slot: Slot,
}

impl Cell {
    pub fn reference(self) -> Ref {
        if self.module == 0 { Ref::Ups(self.slot) } else { Ref::Module(self.slot) }
    }
}

/// The points of a UPS or of a module, by slot. A slot is empty if the model lacks its key.
#[derive(Debug, Default)]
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

    /// Hidden ones too.
    pub fn all(&self) -> impl Iterator<Item = (Slot, &Point)> {
        (0..).zip(&self.points).filter_map(|(slot, point)| Some((slot, point.as_deref()?)))
    }
}

#[derive(Debug, Default)]
pub struct Layout {
    /// The model's label in the mapping; empty for what all models share.
    pub label: String,
    /// The groups that it belongs to.
    pub groups: Vec<String>,
    /// The model's name for people.
    pub model: String,
    pub ups: Points,
    pub module: Points,
    pub module_count: u8,
    pub fitted: Option<Arc<Expr>>,
    pub status_rules: Arc<Vec<(Status, Expr)>>,
    /// The registers to poll, and how often.
    pub polled: Vec<(Ref, Class)>,
}

impl Layout {
    pub fn point(&self, reference: Ref) -> Option<&Point> {
        match reference {
            Ref::Ups(slot) => self.ups.get(slot),
            Ref::Module(slot) => self.module.get(slot),
        }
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

    /// The points with an address that `roots` rest on, themselves included.
    pub fn registers_under(&self, roots: impl IntoIterator<Item = Ref>) -> BTreeSet<Ref> {
        let mut open: Vec<Ref> = roots.into_iter().collect();
        let mut seen = BTreeSet::new();
        while let Some(reference) = open.pop() {
            if let Some(point) = self.point(reference)
                && seen.insert(reference)
            {
                for expr in point.expressions() {
                    open.extend(expr.references());
                    open.extend(
                        self.fitted.iter().filter(|_| expr.asks_modules()).flat_map(|fitted| fitted.references()),
                    );
                }
            }
        }
        seen.retain(|&reference| self.point(reference).is_some_and(|point| point.register().is_some()));
        seen
    }

    /// The registers that say which slots hold a module.
    pub fn fitted_registers(&self) -> BTreeSet<Ref> {
        self.registers_under(self.fitted.iter().flat_map(|fitted| fitted.references()))
    }

    /// The registers that the UPS's own keys rest on, some of a module's included.
    pub fn own_registers(&self) -> BTreeSet<Ref> {
        let published = self.published(0).map(|(slot, _)| Ref::Ups(slot));
        self.registers_under(published.chain(self.status_rules.iter().flat_map(|(_, rule)| rule.references())))
    }

    /// Works out `polled`. `for_commands` are the points that commands look at.
    pub(super) fn choose_polled(&mut self, for_commands: &[Ref]) {
        let mut urgent = self.own_registers();
        urgent.extend(self.fitted_registers());
        let all = || {
            self.ups
                .all()
                .map(|(slot, point)| (Ref::Ups(slot), point))
                .chain(self.module.all().map(|(slot, point)| (Ref::Module(slot), point)))
        };
        let mut roots: Vec<Ref> = urgent.iter().chain(for_commands).copied().collect();
        for (reference, point) in all().filter(|(_, point)| !point.hidden) {
            roots.push(reference);
            roots.extend(point.alarm.iter().flat_map(|alarm| &alarm.unless).flat_map(Expr::references));
        }

        let mut inherited: HashMap<Ref, Class> = HashMap::new();
        let has_status_read = all().any(|(_, point)| point.poll == Some(Class::Status));
        for (reference, point) in all() {
            let by_default = (!has_status_read && &*point.key == MAINS_FAILURE).then_some(Class::Status);
            if let Some(class) = by_default.or(point.poll.filter(|_| point.register().is_none())) {
                for register in self.registers_under([reference]) {
                    inherited.entry(register).and_modify(|known| *known = class.min(*known)).or_insert(class);
                }
            }
        }

        let class_of = |reference: Ref| {
            let point = self.point(reference)?;
            let own = point.poll.unwrap_or(match (reference, &point.kind) {
                (Ref::Module(_), _) if urgent.contains(&reference) => Class::Alarms,
                (Ref::Module(_), _) => Class::Modules,
                (Ref::Ups(_), Kind::Flag | Kind::Label(_)) => Class::Alarms,
                (Ref::Ups(_), Kind::Number { .. } | Kind::Text) => Class::Measurements,
            });
            Some((reference, inherited.get(&reference).map_or(own, |&class| class.min(own))))
        };
        self.polled = self.registers_under(roots).into_iter().filter_map(class_of).collect();
    }
}
