//! The reads that cover a mapping, and the smaller ones to try where one fails.

use std::collections::BTreeSet;

use super::Spot;
use crate::modbus::{Request, Table};
use crate::ups::UpsSettings;

/// Addresses that are read together or not at all, such as the halves of a 32-bit value.
#[derive(Clone, Copy)]
pub struct Piece {
    pub start: u16,
    count: u16,
    /// Whose point it is: the UPS's (0) or a module's. `None` is a gap between points.
    owner: Option<u8>,
}

/// One read.
pub struct Job {
    pub table: Table,
    /// A vendor's function, and the module to name in it.
    pub through: Option<(u8, u8)>,
    /// Neighbours, and at least one.
    pub pieces: Vec<Piece>,
}

impl Job {
    pub fn spot(&self, address: u16) -> Spot {
        Spot { module: self.through.map_or(0, |(_, module)| module), table: self.table, address }
    }

    pub fn count(&self) -> u16 {
        self.pieces.iter().map(|piece| piece.count).sum()
    }

    pub fn request(&self) -> Request {
        let (start, count) = (self.pieces[0].start, self.count());
        match self.through {
            Some((function, module)) => Request::ReadWindow { function, start, count, module: module.into() },
            None => Request::Read { table: self.table, start, count },
        }
    }

    /// So many parts, each of so many pieces, as the square root. That takes few reads both if one piece
    /// is refused and if all are.
    pub fn parts(&self) -> Vec<Self> {
        let size = if self.pieces.len() <= 12 { 1 } else { self.pieces.len().isqrt() };
        let parts = self.pieces.chunks(size).filter(|part| part.len() < self.pieces.len());
        parts.map(|part| Self { pieces: part.to_vec(), ..*self }).collect()
    }

    pub fn is_gap(&self) -> bool {
        self.pieces.iter().all(|piece| piece.owner.is_none())
    }

    pub fn serves(&self, owners: &BTreeSet<u8>) -> bool {
        self.pieces.iter().filter_map(|piece| piece.owner).any(|owner| owners.contains(&owner))
    }
}

/// Every point of every model and every readable address, in order, as on the wire.
pub fn pieces(settings: &UpsSettings, base: u32) -> Vec<(Table, Piece)> {
    let gaps = settings.mapping.readable_addresses().map(|(table, address)| (table, address, 1, None));
    let registers = settings.mapping.registers();
    let points = registers.map(|(register, owner, at)| (register.table, at.start, register.length, Some(owner)));
    let mut all: Vec<(Table, Piece)> = Vec::new();
    for (table, address, count, owner) in gaps.chain(points) {
        let start = address.checked_sub(base).and_then(|wire| u16::try_from(wire).ok());
        all.extend(start.map(|start| (table, Piece { start, count, owner })));
    }
    all.sort_by_key(|(table, piece)| (*table, piece.start));
    // Pieces that overlap become one, which belongs to the first of their owners.
    all.dedup_by(|(table, piece), (last_table, last)| {
        let overlaps = table == last_table && piece.start - last.start < last.count;
        if overlaps {
            last.count = last.count.max(piece.start - last.start + piece.count);
            last.owner = last.owner.into_iter().chain(piece.owner).min();
        }
        overlaps
    });
    all
}

/// The longest reads that the family allows.
pub fn join(
    settings: &UpsSettings,
    through: Option<(u8, u8)>,
    pieces: impl Iterator<Item = (Table, Piece)>,
) -> Vec<Job> {
    let mut jobs: Vec<Job> = Vec::new();
    for (table, piece) in pieces {
        let limit = settings.mapping.longest_read(table);
        let is_continued = |job: &&mut Job| {
            let count = job.count();
            job.table == table
                && job.pieces[0].start.checked_add(count) == Some(piece.start)
                && count + piece.count <= limit
        };
        match jobs.last_mut().filter(is_continued) {
            Some(job) => job.pieces.push(piece),
            None => jobs.push(Job { table, through, pieces: vec![piece] }),
        }
    }
    jobs
}
