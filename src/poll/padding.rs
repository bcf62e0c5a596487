//! Changes the length of a read, so that its reply differs in shape from the late reply to an earlier request.
//! `ledger.rs` explains why. The extra registers of a padded read are ignored.

use std::time::Instant;

use super::{Block, Ledger, Planner, Risk, Span};
use crate::modbus::Request;

/// A read is lengthened or shortened in up to this many steps. A step is one register, or one byte of bits.
const MAX_STEPS: u32 = 4;

impl Planner {
    /// The read for `block` with the least risk, which the caller must still check. Among equals it prefers the block
    /// as planned, then a padded read, then a read without the block's last points.
    pub fn least_risky_read(
        &self,
        block: &Block,
        vendor_function: Option<u8>,
        ledger: &Ledger,
        now: Instant,
    ) -> (Risk, Span, Request) {
        let (table, span) = (block.space.table, block.span);
        let rate = |span| {
            let request = self.request(block.space, span, vendor_function);
            (ledger.risk(&request, now), span, request)
        };
        let planned @ (planned_risk, ..) = rate(span);
        if planned_risk == Risk::None || block.is_whole {
            return planned;
        }
        let step = if table.holds_bits() { 8 } else { 1 };
        let amounts = (1..=MAX_STEPS).map(|steps| steps * step);
        let longest = u32::from(self.settings.mapping.longest_read(table));
        let mut others = Vec::new();
        // Pad at the end or at the start, but only with addresses that the mapping lists as readable.
        for padding in amounts.clone().filter(|padding| u32::from(span.count()) + padding <= longest) {
            if self.is_readable(table, Span { start: span.end, end: span.end + padding }) {
                others.push(Span { end: span.end + padding, ..span });
            }
            if let Some(start) = span.start.checked_sub(padding)
                && self.is_readable(table, Span { start, end: span.start })
            {
                others.push(Span { start, ..span });
            }
        }
        // A contested read is not shortened: the second master stays, so the last points would never be read.
        if planned_risk != Risk::Contested {
            for cut in amounts {
                let ends = block.items.iter().map(|item| item.span.end);
                if let Some(end) = ends.filter(|end| end + cut <= span.end).max() {
                    others.push(Span { end, ..span });
                }
            }
        }
        others.into_iter().map(rate).fold(planned, |best, other| if other.0 < best.0 { other } else { best })
    }
}
