//! The bodies of the fuzz targets in `fuzz/`. Each panics if its input breaks an invariant. Not built into the program.
#![allow(clippy::unwrap_used, reason = "a panic is how a finding is reported")]

mod snmp;

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use jiff::Timestamp;

use super::dump::{self, Dump};
use super::import::{self, Gain};
use super::simulator::{Options, SimulatedUps, Slave};
use crate::config::ups_settings;
use crate::mapping::{self, Cell, CommandClass, Inputs, Kind, Layout, Mapping, Scope, Value};
use crate::modbus::{Deframer, Found, Framing, Request};
use crate::outputs::mqtt::client::{ConnectOptions, Connection, Features, Version};
use crate::outputs::nut;
use crate::outputs::snmp::MAX_REPLY_BYTES;
use crate::poll::{Ledger, Next, Poller};
use crate::text::{self, Place, parse_yaml};
use crate::ups::gate::{ARM, CommandRequest, Gate};
use crate::ups::{Moment, Snapshot, UpsSettings};

/// Every frame that a deframer finds survives a round trip, and the buffer never outgrows the input.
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

/// The input is a request and then a reply to it. Both survive a round trip if they decode.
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

/// The input is one line from a NUT client. Surrounding white space does not change whether it parses.
pub fn nut_requests(line: &[u8]) {
    assert_eq!(nut::parse_request(line).is_ok(), nut::parse_request(&[b" ", line, b"\r"].concat()).is_ok());
}

/// The input is one datagram to the running SNMP agent. The agent goes on answering, and its reply is of bounded size.
/// Without the community, no reply has data.
pub fn snmp_packets(input: &[u8]) {
    static AGENT: LazyLock<snmp::RunningAgent> = LazyLock::new(|| snmp::RunningAgent::start(online("invt")));
    let contains = |bytes: &[u8], text: &str| bytes.windows(text.len()).any(|window| window == text.as_bytes());
    for reply in AGENT.replies_to(input) {
        assert!(reply.len() <= MAX_REPLY_BYTES);
        // A refusal repeats the request's values.
        let has_data = contains(&reply, snmp::LOCATION) && !contains(input, snmp::LOCATION);
        assert!(!has_data || contains(input, snmp::COMMUNITY));
    }
}

/// Bytes from a broker give the same events whether they arrive at once or in pieces.
pub fn mqtt_packets(input: &[u8]) {
    let &[choice, size, ref bytes @ ..] = input else { return };
    let version = if choice & 1 == 0 { Version::V5 } else { Version::V311 };
    let events_in_pieces_of = |size: usize| {
        let (now, mut events) = (Instant::now(), Vec::new());
        let features = Features { version, may_retain: true, may_use_qos1: true };
        let mut connection =
            Connection::new(&ConnectOptions { client_id: "fuzz".into(), will: None }, None, features, now);
        // Send requests first, so that acknowledgements in the input have something to match.
        connection.subscribe(&["a/#".into()], true, now);
        connection.ping(now);
        for piece in bytes.chunks(size) {
            connection.receive(piece, now);
            loop {
                match connection.next_event(now) {
                    Ok(Some(event)) => events.push(event),
                    Ok(None) => break,
                    Err(_) => return (events, "failed"),
                }
            }
        }
        (events, "open")
    };
    assert_eq!(events_in_pieces_of(usize::from(size) + 1), events_in_pieces_of(usize::MAX));
}

/// Any payload for any built-in command gets at most one result, and a guarded command needs a JSON object.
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
        CommandRequest { command: name.into(), payload: payload.into(), ..CommandRequest::default() },
        snapshot,
        snapshot.taken,
    );
    match &gate.take_results()[..] {
        [] => assert!(name != ARM && (command.class() != CommandClass::Guarded || payload.contains(&b'{'))),
        [(_, result)] => assert!(result.reason.len() < 1000 && !result.reason.contains(char::is_control), "{result:?}"),
        several => unreachable!("{several:?}"),
    }
}

/// A computed point's expression that compiles gives a value of the point's kind, whatever the registers hold.
pub fn expressions(input: &[u8]) {
    const POINTS: &str = "n: {input: 0, type: i16, scale: 0.1}, big: {input: 1, type: u32}, f: {discrete: 0}, \
        mode: {input: 3, enum: {0: a, 1: b}}, t: {input: 4, type: text, length: 2}";
    const MODULES: &str = "count: 3, blocks: {b: {stride: 1, points: {m: {input: 9, bit: 0}}}}";
    let Ok(text) = std::str::from_utf8(input) else { return };
    let quoted = serde_json::Value::from(text);
    let file = format!("{{format: 1, points: {{{POINTS}, it: {{value: {quoted}}}}}, modules: {{{MODULES}}}}}");
    if let Ok(mapping) = mapping::from_text("fuzz", &file) {
        evaluate_all(&mapping);
    }
}

/// A mapping that loads can be read and simulated.
pub fn mappings(input: &[u8]) {
    let Ok(Ok(mapping)) = text::decode(input).map(|text| mapping::from_text("fuzz", &text)) else { return };
    evaluate_all(&mapping);
    let mapping = Arc::new(mapping);
    let Ok(mut ups) = SimulatedUps::new(mapping.clone(), &Options::default()) else { return };
    for command in &mapping.commands {
        let highest = command.input.values().last().map_or(0, |values| values.last as u16);
        for write in command.writes(&vec![highest; command.input.length()]) {
            ups.answer(&write.request(mapping.address_bases[0]).unwrap(), Instant::now());
        }
    }
}

/// Inputs in which every register holds the same value.
struct UniformInputs<'a> {
    layout: &'a Layout,
    word: u16,
}

impl Inputs for UniformInputs<'_> {
    fn input(&self, cell: Cell) -> Value {
        let register = self.layout.point_at(cell).and_then(|point| point.register());
        register.map_or(Value::Unknown, |register| register.decode(&vec![self.word; register.length.into()]))
    }
}

fn evaluate_all(mapping: &Mapping) {
    for (layout, word) in mapping.layouts().iter().flat_map(|layout| [0, 1, 0x4142, 0xFFFF].map(|word| (layout, word)))
    {
        let scope = Scope { layout, inputs: &UniformInputs { layout, word }, module: 1 };
        for (reference, point) in layout.all() {
            match (scope.value(reference).unwrap_or_default(), &point.kind) {
                (Value::Number { value, .. }, Kind::Number { .. }) => assert!(value.is_finite(), "{}", point.key),
                (Value::Unknown, _) | (Value::Flag(_), Kind::Flag) | (Value::Text(_), Kind::Label(_) | Kind::Text) => {}
                (value, _) => unreachable!("{} is {value}", point.key),
            }
        }
    }
}

/// A dump that loads can be saved and loaded again, and decoded.
pub fn dumps(input: &[u8]) {
    static FAMILIES: LazyLock<Vec<Arc<UpsSettings>>> =
        LazyLock::new(|| mapping::built_in_names().map(|name| online(name).0).collect());
    let Ok(Ok(loaded)) = text::decode(input).map(|text| Dump::parse("fuzz", &text)) else { return };
    let saved = loaded.render();
    assert!(Dump::parse("saved", &saved).is_ok_and(|again| again.has_replies() == loaded.has_replies()), "{saved}");
    if let Some(settings) = FAMILIES.iter().find(|settings| settings.mapping.name == loaded.mapping) {
        let settings =
            UpsSettings { unit: loaded.unit, line: loaded.line, commands: Vec::new(), ..(**settings).clone() };
        dump::panel::differences(&loaded.panel, &dump::decode(&loaded, Arc::new(settings)).snapshot);
    }
}

/// An import never fails because its own output does not load. The input's first byte chooses the options.
pub fn tables(input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let options = import::Options {
        gain: [None, Some(Gain::Divide), Some(Gain::Multiply), Some(Gain::Divide)][usize::from(choice & 3)],
        address_base: [None, Some(0), Some(1), Some(40001)][usize::from(choice >> 2 & 3)],
        ..import::Options::default()
    };
    if let Err(error) = import::import("fuzz", bytes, &options) {
        assert!(!error.message.contains("would not load"), "{error}");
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

    /// Replays the seed inputs, and each input with which the fuzzer has found a bug.
    #[test]
    fn the_saved_inputs_break_no_invariant() {
        type Target = fn(&[u8]);
        let targets: [(&str, Target); 10] = [
            ("deframers", deframers),
            ("pdus", pdus),
            ("mqtt_packets", mqtt_packets),
            ("nut_requests", nut_requests),
            ("snmp_packets", snmp_packets),
            ("command_payloads", command_payloads),
            ("expressions", expressions),
            ("mappings", mappings),
            ("dumps", dumps),
            ("tables", tables),
        ];
        for (name, target) in targets {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/fuzzed").join(name);
            let inputs = fs::read_dir(folder).unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap());
            assert!(inputs.map(|input| target(&input)).count() > 0, "{name}");
        }
    }
}
