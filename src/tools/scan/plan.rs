//! Which probes to send, the likeliest first.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexSet;

use crate::mapping::{Line, Mode, Parity, Ref};
use crate::modbus::Request;
use crate::poll::{Identifier, Ledger, Miss, Planner, Progress};
use crate::ups::{Device, UpsSettings};

pub const LAST_LOW_UNIT: u8 = 10;
pub const LAST_UNIT: u8 = 247;
/// What a device that is itself a Modbus TCP server should answer to.
const TCP_UNIT: u8 = 255;
/// A device of a family that we don't know yet may use any of these.
const COMMON_BAUDS: [u32; 8] = [9600, 19200, 2400, 4800, 38400, 115_200, 57600, 1200];
/// For the long sweeps. A slower device shows itself by its late reply.
const BRIEF_TIMEOUT: Duration = Duration::from_millis(250);
const LONGEST_TIMEOUT: Duration = Duration::from_millis(500);

/// What the user has said. An empty list leaves its setting to the search.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub units: Vec<u8>,
    pub bauds: Vec<u32>,
    pub modes: Vec<Mode>,
    pub parities: Vec<Parity>,
    pub data_bits: Option<u8>,
    pub stop_bits: Option<u8>,
    pub timeout: Option<Duration>,
    pub rs485: bool,
    /// Go on after the first UPS.
    pub finds_all: bool,
}

/// A mapping to try.
pub struct Family {
    /// A built-in name or a path, as a configuration gives it.
    pub source: String,
    /// With the mapping's defaults.
    pub settings: Arc<UpsSettings>,
}

impl Family {
    pub fn is_fragile(&self) -> bool {
        self.settings.mapping.is_fragile
    }

    /// A family that is slow now and then must not hold up the search for all others.
    pub fn timeout(&self, among: &[Self]) -> Duration {
        if among.len() > 1 { self.settings.timeout.min(LONGEST_TIMEOUT) } else { self.settings.timeout }
    }

    /// A read of its first point, for a mapping with nothing to check.
    pub fn plain_read(&self) -> Option<Request> {
        let mapping = &self.settings.mapping;
        let planner = Planner::new(self.settings.clone(), mapping.common.clone(), *mapping.address_bases.first()?);
        let (point, _) = mapping.common.polled.iter().find(|(point, _)| matches!(point, Ref::Ups(_)))?;
        let block = planner.plan_exactly([point.cell(0)]).pop()?;
        Some(planner.request(block.space, block.span, None))
    }

    /// Its identity check's first read under each address base, since some devices ignore what they lack.
    /// Each gets a length that `taken` lacks where that is possible, so that a late reply can be placed.
    fn first_reads(&self, taken: &mut Ledger, now: Instant) -> Vec<Request> {
        let mut identifier = Identifier::new(self.settings.clone(), None).in_haste();
        let mut reads = Vec::new();
        while matches!(identifier.progress(), Progress::Reading)
            && let Some((span, read)) = identifier.next(taken, now).or_else(|| identifier.next(&Ledger::default(), now))
        {
            taken.add(read.clone(), Duration::ZERO, now);
            identifier.finish(span, &Err(Miss::Silence));
            reads.push(read);
        }
        if reads.is_empty() { self.plain_read().into_iter().collect() } else { reads }
    }

    fn lines(&self, limits: &Limits, device: &Device) -> Vec<(Oddness, Line)> {
        let (usual, supported) = (self.settings.line, &self.settings.mapping.supported);
        let modes = given_or(&limits.modes, &supported.modes);
        if !matches!(device, Device::Serial(_)) {
            // The server has the line. Ours only serves for timing, so all families share it.
            let baud = limits.bauds.first().copied().unwrap_or(Line::default().baud);
            let modes = if matches!(device, Device::Tcp(_)) { &[Mode::Rtu] } else { modes };
            let oddness = |mode| if mode == modes[0] { Oddness::None } else { Oddness::Baud };
            return modes.iter().map(|&mode| (oddness(mode), Line { baud, mode, ..Line::default() })).collect();
        }
        let other_size = if usual.data_bits == 8 { 7 } else { 8 };
        let mut lines = Vec::new();
        for &mode in modes {
            let sizes = if mode == Mode::Ascii { vec![usual.data_bits, other_size] } else { vec![8] };
            for data_bits in limits.data_bits.map_or(sizes, |given| vec![given]) {
                for &parity in given_or(&limits.parities, &supported.parities) {
                    let stop_bits = limits.stop_bits.unwrap_or(usual.stop_bits);
                    let bauds = given_or(&limits.bauds, &supported.bauds).iter();
                    lines.extend(bauds.map(|&baud| Line { baud, mode, parity, data_bits, stop_bits }));
                }
            }
        }
        lines.retain(|line| line.mode == Mode::Ascii || line.data_bits == 8);
        let Some(&first) = lines.first() else { return Vec::new() };
        let oddness = |line: Line| match line {
            _ if line == first => Oddness::None,
            _ if line == Line { baud: line.baud, ..first } => Oddness::Baud,
            _ => Oddness::More,
        };
        let unsupported =
            COMMON_BAUDS.into_iter().filter(|baud| limits.bauds.is_empty() && !supported.bauds.contains(baud));
        let unsupported = unsupported.map(|baud| (Oddness::Unsupported, Line { baud, ..first }));
        lines.into_iter().map(|line| (oddness(line), line)).chain(unsupported).collect()
    }
}

fn given_or<'a, T>(given: &'a [T], otherwise: &'a [T]) -> &'a [T] {
    if given.is_empty() { otherwise } else { given }
}

/// How a line differs from its family's default.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Oddness {
    None,
    Baud,
    More,
    Unsupported,
}

/// In the order of the search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Defaults,
    OtherBauds,
    LowUnits,
    OtherLines,
    LowUnitsAtOtherBauds,
    HighUnits,
    /// Only for units that the user has named: all of it would take hours.
    TheRest,
}

/// A read whose only purpose is to get any answer.
#[derive(Clone, Debug)]
pub struct Probe {
    pub stage: Stage,
    pub line: Line,
    pub unit: u8,
    pub request: Request,
    pub timeout: Duration,
    /// A device that answers it may be of a fragile family.
    pub is_for_fragile: bool,
}

/// `known` is the line that a device has answered on, which all on its bus share.
pub fn plan(families: &[Family], limits: &Limits, device: &Device, known: Option<Line>, now: Instant) -> Vec<Probe> {
    let last = if known.is_some() && !limits.finds_all { LAST_LOW_UNIT } else { LAST_UNIT };
    let all_units: Vec<u8> = (1..=last).chain(matches!(device, Device::Tcp(_)).then_some(TCP_UNIT)).collect();
    let mut taken = Ledger::default();
    let mut lines = IndexSet::new();
    let mut probes = Vec::new();
    let (fragile, others): (Vec<_>, Vec<_>) = families.iter().partition(|family| family.is_fragile());
    for family in fragile.into_iter().chain(others) {
        let reads = family.first_reads(&mut taken, now);
        let usual_unit = limits.units.first().copied().unwrap_or(family.settings.unit);
        let others = given_or(&limits.units, &all_units).iter().copied().filter(|&unit| unit != usual_unit);
        let units: Vec<u8> = std::iter::once(usual_unit).chain(others).collect();
        for (oddness, line) in known.map_or_else(|| family.lines(limits, device), |line| vec![(Oddness::None, line)]) {
            lines.insert(line);
            for &unit in &units {
                let stage = stage(oddness, unit, usual_unit);
                if stage == Stage::TheRest && (limits.units.is_empty() || oddness == Oddness::Unsupported) {
                    continue;
                }
                let is_for_fragile = family.is_fragile() && oddness != Oddness::Unsupported;
                let timeout = limits.timeout.unwrap_or(match (unit == usual_unit, is_for_fragile) {
                    (false, _) => BRIEF_TIMEOUT,
                    (true, false) => family.timeout(families),
                    // Or a slow reply would let the other families' requests through to it.
                    (true, true) => family.settings.timeout,
                });
                let reads = reads.iter().take(if oddness == Oddness::Unsupported { 1 } else { reads.len() });
                probes.extend(reads.map(|read| Probe {
                    stage,
                    line,
                    unit,
                    request: read.clone(),
                    timeout,
                    is_for_fragile,
                }));
            }
        }
    }
    order(probes, &lines)
}

fn stage(oddness: Oddness, unit: u8, usual_unit: u8) -> Stage {
    match (oddness, unit == usual_unit, unit <= LAST_LOW_UNIT || unit == TCP_UNIT) {
        (Oddness::None, true, _) => Stage::Defaults,
        (Oddness::Baud, true, _) => Stage::OtherBauds,
        (_, true, _) => Stage::OtherLines,
        (Oddness::None, _, true) => Stage::LowUnits,
        (Oddness::Baud, _, true) => Stage::LowUnitsAtOtherBauds,
        (Oddness::None, ..) => Stage::HighUnits,
        _ => Stage::TheRest,
    }
}

/// Most devices answer a read of what they lack with an exception, which finds them just as well. So each
/// line and unit gets one read before any gets its others.
fn order(mut probes: Vec<Probe>, lines: &IndexSet<Line>) -> Vec<Probe> {
    probes.sort_by_cached_key(|probe| {
        let Line { baud, mode, parity, data_bits, .. } = probe.line;
        let position = lines.get_index_of(&probe.line);
        let rarity = COMMON_BAUDS.iter().position(|common| *common == baud).unwrap_or(COMMON_BAUDS.len());
        (probe.stage, data_bits != 8, parity != Parity::None, mode, parity, rarity, position, probe.unit)
    });
    let (mut sent, mut visited) = (HashSet::new(), HashSet::new());
    probes.retain(|probe| sent.insert((probe.line, probe.unit, probe.request.clone())));
    let mut ranked: Vec<(bool, Probe)> =
        probes.into_iter().map(|probe| (!visited.insert((probe.line, probe.unit)), probe)).collect();
    // The likeliest settings get their other reads within their own stage, and all the rest at the end.
    ranked.sort_by_key(|(is_other, probe)| (*is_other && probe.stage > Stage::OtherBauds, probe.stage, *is_other));
    ranked.into_iter().map(|(_, probe)| probe).collect()
}

/// The longest rest that a family which can be on `line` needs.
pub fn rest(families: &[Family], limits: &Limits, line: Line) -> Duration {
    let possible = families.iter().map(|family| &family.settings.mapping).filter(|mapping| {
        given_or(&limits.bauds, &mapping.supported.bauds).contains(&line.baud)
            && given_or(&limits.modes, &mapping.supported.modes).contains(&line.mode)
    });
    possible.map(|mapping| mapping.rest(line, None)).max().unwrap_or_default()
}
