//! What the targets in `fuzz/` run. Each panics if its input breaks a rule. Not in the program.
#![allow(clippy::unwrap_used, reason = "a panic is how a finding is reported")]

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use jiff::Timestamp;

use super::simulator::{Options, SimulatedUps, Slave};
use crate::config::ups_settings;
use crate::mapping::{self, CommandClass};
use crate::modbus::{Deframer, Found, Framing, Request};
use crate::outputs::nut;
use crate::poll::{Ledger, Next, Poller};
use crate::text::{Place, parse_yaml};
use crate::ups::gate::{ARM, Gate, Order};
use crate::ups::{Moment, Snapshot, UpsSettings};

/// A frame that is found is found again when it is encoded anew, and no bytes pile up.
pub fn deframers(input: &[u8]) {
    let &[choice, size, ref bytes @ ..] = input else { return };
    let framing = [Framing::Rtu, Framing::Ascii, Framing::Tcp][usize::from(choice % 3)];
    let new = || if choice & 0x80 == 0 { Deframer::for_requests(framing) } else { Deframer::for_responses(framing) };
    let (mut deframer, mut found) = (new(), Vec::new());
    deframer.expect_echo(bytes.iter().copied().take(usize::from(choice >> 2 & 0xF)).collect());
    for piece in bytes.chunks(usize::from(size) + 1) {
        deframer.push(piece);
        found.extend(std::iter::from_fn(|| deframer.find(|unit, _| unit & choice & 0x40 != 0)));
    }
    found.extend(std::iter::from_fn(|| deframer.find_at_end()));
    assert!(deframer.clear() <= bytes.len());
    for found in found {
        let Found::Frame(frame) = &found else { continue };
        let mut again = new();
        again.push(&framing.encode(frame));
        assert_eq!(again.find(|_, _| true), Some(found));
    }
}

/// A request, and then a reply to it. What is decoded means the same when it is encoded anew.
pub fn pdus(input: &[u8]) {
    let Some((&length, bytes)) = input.split_first() else { return };
    let (request, reply) = bytes.split_at(bytes.len().min(length.into()));
    let Ok(request) = Request::decode(request) else { return };
    assert_eq!(Request::decode(&request.encode()).as_ref(), Ok(&request));
    assert!(!request.to_string().is_empty());
    if let Some(response) = request.decode_response(reply) {
        assert_eq!(request.decode_response(&request.encode_response(&response)), Some(response));
    }
}

/// One line from a NUT client. Space around it changes nothing.
pub fn nut_requests(line: &[u8]) {
    assert_eq!(nut::parse_request(line).is_ok(), nut::parse_request(&[b" ", line, b"\r"].concat()).is_ok());
}

/// Any command of any family, with all enabled. It gets at most one result, and a guarded one needs an object.
pub fn command_payloads(input: &[u8]) {
    static UPSS: LazyLock<Vec<(Arc<UpsSettings>, Snapshot)>> =
        LazyLock::new(|| mapping::built_in_names().map(online).collect());
    let Some((&choice, payload)) = input.split_first() else { return };
    let commands: Vec<_> =
        UPSS.iter().flat_map(|ups| ups.0.enabled_commands().map(move |command| (ups, command))).collect();
    let ((settings, snapshot), command) = commands[usize::from(choice & 0x7F) % commands.len()];
    let name = if choice & 0x80 == 0 { &command.name } else { ARM };
    let mut gate = Gate::new(settings.clone());
    gate.submit(
        0,
        Order { command: name.into(), payload: payload.into(), ..Order::default() },
        snapshot,
        snapshot.taken,
    );
    match &gate.take_results()[..] {
        [] => assert!(name != ARM && (command.class() != CommandClass::Guarded || payload.contains(&b'{'))),
        [(_, result)] => assert!(result.reason.len() < 1000 && !result.reason.contains(char::is_control), "{result:?}"),
        several => unreachable!("{several:?}"),
    }
}

fn online(family: &str) -> (Arc<UpsSettings>, Snapshot) {
    let mapping = Arc::new(mapping::load(family, Path::new(""), &Place::default()).unwrap());
    let commands = mapping.commands.iter().map(|command| command.name.clone()).collect();
    let spec = parse_yaml("fuzz", "{id: hall, device: /dev/null, timezone: Europe/Berlin}").unwrap();
    let settings = Arc::new(UpsSettings { commands, ..ups_settings(&spec, mapping.clone()).unwrap() });
    let now = Moment { instant: Instant::now(), wall: Timestamp::from_second(1_800_000_000).unwrap() };
    let (mut ups, mut poller) =
        (SimulatedUps::new(mapping, &Options::default()).unwrap(), Poller::new(settings.clone(), now));
    while let (false, Next::Now(job)) = (poller.is_online(), poller.next(&Ledger::default(), now)) {
        let reply = ups.answer(&job.request, now.instant).unwrap();
        poller.sent(job, now);
        poller.finish(Ok(reply), now);
    }
    assert!(poller.is_online());
    (settings, poller.snapshot(now))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// The seeds, and each finding.
    #[test]
    fn the_inputs_that_are_kept_break_no_rule() {
        type Target = fn(&[u8]);
        let targets: [(&str, Target); 4] = [
            ("deframers", deframers),
            ("pdus", pdus),
            ("nut_requests", nut_requests),
            ("command_payloads", command_payloads),
        ];
        for (name, target) in targets {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzzed").join(name);
            let inputs = fs::read_dir(folder).unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap());
            assert!(inputs.map(|input| target(&input)).count() > 0, "{name}");
        }
    }
}
