//! Tables that must be read whole, with a length that differs between models.

use std::cell::Cell;
use std::rc::Rc;

use crate::modbus::{Exception, Request, Response, Table};
use crate::testing::numbered::covers;
use crate::testing::{Rig, ms, secs};
use crate::tools::simulator::Options;

const STATUS: u16 = 0x1020;
/// The start of each whole table, and the lengths that it may be read with.
const TABLES: [(u16, &[u16]); 3] = [(0x1000, &[12]), (STATUS, &[6, 4]), (0x1040, &[4])];

/// A Socomec whose status table has `length` words, or none. It ignores other reads of it, or refuses them.
fn socomec(length: Rc<Cell<u16>>, is_silent: bool, drops_every: u32) -> Rig {
    let mut rig = Rig::simulating("socomec-jbus", "", &Options::default());
    let mut requests = 0u32;
    rig.intercept(move |request, answer| {
        requests += 1;
        match *request {
            _ if requests.is_multiple_of(drops_every) => None,
            Request::Read { start: STATUS, count, .. } if count != length.get() => {
                Some(Response::Exception(Exception::ILLEGAL_ADDRESS)).filter(|_| !is_silent)
            }
            _ => answer,
        }
    });
    rig
}

#[test]
fn each_length_works_and_no_read_is_split_cut_or_padded_even_on_a_lossy_line() {
    for (length, is_silent) in [(6, false), (4, false), (0, false), (4, true), (0, true)] {
        for drops_every in [u32::MAX, 17] {
            let case = format!("{length} words, silent: {is_silent}, dropping every {drops_every}");
            let mut rig = socomec(Rc::new(Cell::new(length)), is_silent, drops_every);
            rig.until_value("status", "online");
            for (scene, status) in [("outage", "on_battery"), ("normal", "online")].repeat(5) {
                rig.run(secs(10));
                rig.apply_directive(scene);
                let took = rig.until_value("status", status);
                assert!(took < if is_silent || drops_every == 17 { secs(5) } else { ms(900) }, "{case}: {took:?}");
            }
            for (sent, (table, lengths)) in rig.requests.iter().flat_map(|sent| TABLES.map(|table| (sent, table))) {
                let is_whole = |length: &u16| {
                    sent.request == Request::Read { table: Table::Holding, start: table, count: *length }
                };
                let touches = (table..table + lengths[0]).any(|address| covers(&sent.request, Table::Holding, address));
                assert!(!touches || lengths.iter().any(is_whole), "{case}: {}", sent.request);
            }
        }
    }
}

#[test]
fn a_table_that_was_refused_for_a_while_gets_its_length_back() {
    let length = Rc::new(Cell::new(0));
    let mut rig = socomec(length.clone(), false, u32::MAX);
    rig.until_value("status", "online");
    assert_eq!(rig.value("mains_present"), "None");
    length.set(6);
    assert!(rig.until_value("mains_present", "true") < secs(6));
}
