//! A device whose every register differs, so that a value under a wrong name always shows.

use std::fmt::Write;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::mapping::Mapping;
use crate::modbus::{Exception, Request, Response, Table};
use crate::testing::{Answering, Rig, config, mapping};
use crate::tools::simulator::Slave;
use crate::ups::Snapshot;

/// Blocks of equal length, and two single registers that can be read neither longer nor shorter.
static MAPPING: LazyLock<Arc<Mapping>> = LazyLock::new(|| {
    let mut yaml =
        String::from("format: 1\nreadable: {holding: [0-14, 100-114, 200-209], input: [0-20, 100-103]}\npoints:\n");
    let holding = (0..10).chain(100..110).chain(200..210).map(|address| ("holding", address));
    for (table, address) in holding.chain((0..4).chain(100..104).chain([300, 400]).map(|address| ("input", address))) {
        let class = if (table, address / 100) == ("input", 0) { "status" } else { "alarms" };
        writeln!(yaml, "  {table}_{address}: {{{table}: {address}, poll: {class}}}").unwrap();
    }
    mapping(&(yaml + "identity: [{check: known(holding_0), says: it answers}]\n"))
});

pub fn word(unit: u8, table: Table, address: u32) -> u16 {
    u16::from(unit) * 10_000 + u16::from(table.function()) * 1000 + address as u16
}

pub fn answer(unit: u8, request: &Request) -> Response {
    match *request {
        Request::Read { table, start, count } => {
            Response::Values((start..start + count).map(|address| word(unit, table, address.into())).collect())
        }
        _ => Response::Exception(Exception::ILLEGAL_FUNCTION),
    }
}

pub fn slave(unit: u8) -> impl Slave {
    Answering(move |request: &Request| Some(answer(unit, request)))
}

/// A bus with units 1 to `units`. The rig fails the test as soon as a wrong value would be published.
pub fn rig(units: u8, keys: &str) -> Rig {
    let configs: Vec<_> =
        (1..=units).map(|unit| config(&MAPPING, &format!("id: u{unit}, unit: {unit}, {keys}"))).collect();
    let mut rig = Rig::new(&configs);
    for unit in 1..=units {
        rig.slaves.insert(unit, std::rc::Rc::new(std::cell::RefCell::new(slave(unit))));
    }
    rig.watcher = Box::new(|member, snapshot, at| {
        for (point, value) in snapshot.points(0) {
            if let Some((register, value)) = point.register().zip(value.as_number()) {
                let right = word(member as u8 + 1, register.table, register.address);
                assert_eq!(value, f64::from(right), "a wrong value for {} at {at:?}", point.key);
            }
        }
    });
    rig
}

/// The keys with an address but no value.
pub fn unknown(snapshot: &Snapshot) -> Vec<String> {
    snapshot
        .points(0)
        .filter(|(point, value)| point.register().is_some() && !value.is_known())
        .map(|(point, _)| point.key.to_string())
        .collect()
}

pub fn is_whole(snapshot: &Snapshot) -> bool {
    snapshot.is_online() && unknown(snapshot).is_empty()
}

pub fn covers(request: &Request, wanted: Table, address: u16) -> bool {
    matches!(*request, Request::Read { table, start, count } if table == wanted && (start..start + count).contains(&address))
}

/// The longest time between two reads of an address since `from`.
pub fn longest_pause(rig: &Rig, from: Duration, unit: u8, table: Table, address: u16) -> Duration {
    let reads = rig
        .requests
        .iter()
        .filter(|sent| sent.at >= from && sent.unit == unit && covers(&sent.request, table, address));
    let times: Vec<Duration> = [from].into_iter().chain(reads.map(|sent| sent.at)).chain([rig.elapsed()]).collect();
    times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap()
}
