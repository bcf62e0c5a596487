//! Two files that differ only in their comments, their layout or their simulator are the same to a bridge.

use super::{Mapping, Point};

/// Each field must be in one of the two lists, so that a new one is not forgotten.
macro_rules! compare {
    ($type:ty: $($field:ident)+, but not $($other:ident)+) => {
        impl PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                let Self { $($field,)+ $($other: _,)+ } = self;
                $(*$field == other.$field)&&+
            }
        }
    };
}

compare!(Point: key name kind unit source range valid_if alarm poll show hidden repeats_total last_module term,
    but not place origin);
compare!(Mapping: name manufacturer line unit supported timeout periods max_registers gap gap_bytes tries readable
    address_bases battery_low identity commands model_point models common unlisted, but not description is_fragile simulator warnings);

/// No number in it is NaN. This lets `Arc` compare by address first.
impl Eq for Mapping {}
