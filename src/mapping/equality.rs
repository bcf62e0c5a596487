//! Equality of mappings, by which a reload detects a change. It ignores what a running bridge does not depend on, such
//! as line numbers, the description and the simulator's settings.

use super::{Mapping, Point};

/// Implements `PartialEq` over the first list of fields. Each field must be in one of the two lists, so that a new
/// field is not forgotten.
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
    whole_tables address_bases battery_low identity commands model_point models common unlisted,
    but not description is_experimental is_fragile simulator warnings);

/// A mapping holds no NaN, so it can be `Eq`. That lets `Arc` compare addresses before contents.
impl Eq for Mapping {}
