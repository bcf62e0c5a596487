//! A countdown can be cancelled while the output is on, whatever else is going on, and never once it is off.
//!
//! The addresses are the vendor's: input registers 26-28 are the output voltages and 87 is the mode. Discrete
//! inputs 13 and 34 say "no output", 14 "UPS off", and 158 is the maintenance breaker.

use super::wire::permissive;
use crate::modbus::{Exception, Request, Response, Table};
use crate::testing::{patched, secs};
use crate::ups::gate::Outcome;

const NO_DATA: u16 = 0xFFFF;
type Words = &'static [(u16, u16)];

/// Without `discretes`, the UPS refuses to read any.
fn cancel_with(inputs: Words, discretes: Option<Words>) -> Outcome {
    let mut rig = permissive("east-3phase");
    assert_eq!(rig.command("shutdown", r#"{"value": 30, "confirm": "hall"}"#).outcome, Outcome::Ok);
    rig.intercept(move |request, answer| match (request, discretes) {
        (Request::Read { table: Table::Discrete, .. }, None) => Some(Response::Exception(Exception::ILLEGAL_FUNCTION)),
        (Request::Read { table: Table::Discrete, .. }, Some(bits)) => patched(request, answer, Table::Discrete, bits),
        _ => patched(request, answer, Table::Input, inputs),
    });
    rig.run(secs(40));
    assert!(rig.snapshot().is_online());
    let outcome = rig.command("cancel_shutdown", "").outcome;
    assert_eq!(rig.writes().len(), 1 + usize::from(outcome == Outcome::Ok));
    outcome
}

#[test]
fn what_could_be_started_can_be_cancelled() {
    let cases: [(Words, Option<Words>); 9] = [
        (&[(27, NO_DATA)], Some(&[])),
        (&[(26, 0), (28, NO_DATA)], Some(&[])),
        (&[(26, NO_DATA), (27, NO_DATA), (28, NO_DATA)], Some(&[])),
        (&[], Some(&[(158, 1)])),
        (&[(87, 2)], Some(&[(158, 1)])),
        (&[(87, 3)], Some(&[])),
        (&[(87, 12)], Some(&[])),
        (&[(87, 12), (26, NO_DATA), (27, NO_DATA), (28, NO_DATA)], Some(&[])),
        (&[], None),
    ];
    for (inputs, discretes) in cases {
        assert_eq!(cancel_with(inputs, discretes), Outcome::Ok, "{inputs:?} {discretes:?}");
    }
}

#[test]
fn one_reading_that_shows_the_output_off_stops_a_cancel() {
    let cases: [(Words, Option<Words>); 9] = [
        (&[], Some(&[(13, 1)])),
        (&[], Some(&[(34, 1), (158, 1)])),
        (&[(87, 2)], Some(&[(14, 1), (158, 1)])),
        (&[(87, 6)], Some(&[])),
        (&[(87, 12)], Some(&[(13, 1)])),
        (&[(26, 0), (27, NO_DATA), (28, 0)], Some(&[(158, 1)])),
        (&[(26, NO_DATA), (27, 0), (28, 0)], Some(&[])),
        (&[(87, 6)], None),
        // The voltages alone are read too seldom.
        (&[(87, 12)], None),
    ];
    for (inputs, discretes) in cases {
        assert_eq!(cancel_with(inputs, discretes), Outcome::Rejected, "{inputs:?} {discretes:?}");
    }
}
