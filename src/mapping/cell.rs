//! References to points: [`Slot`], [`Ref`] and [`Cell`].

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
