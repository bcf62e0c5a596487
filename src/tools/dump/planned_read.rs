//! Plans the sweep's reads: long ones that cover a whole mapping, and shorter ones to try where a long one fails.

use std::collections::BTreeSet;

use super::Location;
use crate::modbus::{Request, Table};
use crate::ups::UpsSettings;

/// Addresses that are read together or not at all, such as the halves of a 32-bit value.
#[derive(Clone, Copy)]
pub struct Piece {
    pub start: u16,
    count: u16,
    /// The module that the point belongs to, or 0 for the UPS itself. `None` for a gap between points.
    owner: Option<u8>,
}

/// A vendor-specific read function, and the module to ask it for.
#[derive(Clone, Copy)]
pub struct VendorRead {
    pub function: u8,
    pub module: u8,
}

/// One read request that the sweep intends to send.
pub struct PlannedRead {
    pub table: Table,
    /// `None` for a standard Modbus read.
    pub vendor_read: Option<VendorRead>,
    /// At least one piece, with consecutive addresses.
    pub pieces: Vec<Piece>,
}

impl PlannedRead {
    pub fn location(&self, address: u16) -> Location {
        Location { module: self.vendor_read.map_or(0, |vendor| vendor.module), table: self.table, address }
    }

    pub fn count(&self) -> u16 {
        self.pieces.iter().map(|piece| piece.count).sum()
    }

    pub fn request(&self) -> Request {
        let (start, count) = (self.pieces[0].start, self.count());
        match self.vendor_read {
            Some(VendorRead { function, module }) => {
                Request::ReadWindow { function, start, count, module: module.into() }
            }
            None => Request::Read { table: self.table, start, count },
        }
    }

    /// Splits a failed read of n pieces into about √n parts of √n pieces, or a short read into single pieces. This
    /// needs few requests both when one piece is refused and when all are. A single piece gives no parts.
    pub fn split(&self) -> Vec<Self> {
        let size = if self.pieces.len() <= 12 { 1 } else { self.pieces.len().isqrt() };
        let parts = self.pieces.chunks(size).filter(|part| part.len() < self.pieces.len());
        parts.map(|part| Self { pieces: part.to_vec(), ..*self }).collect()
    }

    pub fn is_gap(&self) -> bool {
        self.pieces.iter().all(|piece| piece.owner.is_none())
    }

    /// Whether the read has a point of any of these modules, where 0 is the UPS itself.
    pub fn has_point_of(&self, owners: &BTreeSet<u8>) -> bool {
        self.pieces.iter().filter_map(|piece| piece.owner).any(|owner| owners.contains(&owner))
    }
}

/// The reads of the tables that must be read whole, one for each of their lengths, the longest first.
pub fn whole_reads(settings: &UpsSettings, base: u32) -> impl Iterator<Item = PlannedRead> {
    settings.mapping.whole_tables.iter().flat_map(move |whole| {
        let start = whole.start.saturating_sub(base) as u16;
        let piece = move |&count| Piece { start, count, owner: Some(0) };
        whole.lengths.iter().map(move |count| PlannedRead {
            table: whole.table,
            vendor_read: None,
            pieces: vec![piece(count)],
        })
    })
}

/// The pieces for every point of every model and for every readable address outside the whole tables, sorted, with
/// addresses as on the wire.
pub fn pieces(settings: &UpsSettings, base: u32) -> Vec<(Table, Piece)> {
    let gaps = settings.mapping.readable_addresses().map(|(table, address)| (table, address, 1, None));
    let registers = settings.mapping.registers();
    let points = registers.map(|(register, owner, at)| (register.table, at.start, register.length, Some(owner)));
    let mut all: Vec<(Table, Piece)> = Vec::new();
    for (table, address, count, owner) in gaps.chain(points) {
        if let Some(start) = address.checked_sub(base).and_then(|wire| u16::try_from(wire).ok())
            && settings.mapping.whole_table_at(table, address).is_none()
        {
            all.push((table, Piece { start, count, owner }));
        }
    }
    all.sort_by_key(|(table, piece)| (*table, piece.start));
    // Merge pieces that overlap. The merged piece belongs to the lowest of their owners.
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

/// Joins adjacent pieces into the longest reads that the mapping allows.
pub fn join(
    settings: &UpsSettings,
    vendor_read: Option<VendorRead>,
    pieces: impl Iterator<Item = (Table, Piece)>,
) -> Vec<PlannedRead> {
    let mut reads: Vec<PlannedRead> = Vec::new();
    for (table, piece) in pieces {
        let limit = settings.mapping.longest_read(table);
        let is_continued = |read: &&mut PlannedRead| {
            let count = read.count();
            read.table == table
                && read.pieces[0].start.checked_add(count) == Some(piece.start)
                && count + piece.count <= limit
        };
        match reads.last_mut().filter(is_continued) {
            Some(read) => read.pieces.push(piece),
            None => reads.push(PlannedRead { table, vendor_read, pieces: vec![piece] }),
        }
    }
    reads
}
