//! Plans a scan: which probes to send, with the likeliest line settings and unit ids first.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexSet;

use crate::mapping::{Line, Mode, Parity, Ref, is_built_in};
use crate::modbus::Request;
use crate::poll::{Identifier, Ledger, Planner, Progress, RequestError};
use crate::ups::{Device, UpsSettings};

/// Unit ids up to this one are tried early, because they are the most common.
pub const LAST_LOW_UNIT: u8 = 10;
pub const LAST_UNIT: u8 = 247;
/// The unit id that a device should answer to if it is itself a Modbus TCP server.
const TCP_UNIT: u8 = 255;
/// Baud rates to try even if no mapping lists them, to find a device of an unknown family. The most common come first.
const COMMON_BAUDS: [u32; 8] = [9600, 19200, 2400, 4800, 38400, 115_200, 57600, 1200];
/// The response timeout for the many unit ids other than the default. A slower device is noticed by its late reply.
const OTHER_UNIT_TIMEOUT: Duration = Duration::from_millis(250);
/// The same for the probes that only a device needs which ignores addresses that it lacks.
const FOLLOW_UP_TIMEOUT: Duration = Duration::from_millis(150);
/// The cap on a family's own response timeout when several families are searched for.
const MAX_FAMILY_TIMEOUT: Duration = Duration::from_millis(500);

/// The limits that the user has put on the search. An empty list leaves its setting to the search.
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
    /// Whether to go on after the first UPS.
    pub finds_all: bool,
    /// Whether to leave out the unlikely settings, which take minutes.
    pub is_quick: bool,
}

impl Limits {
    /// Allows only these line settings.
    pub fn on_line(line: Line) -> Self {
        Self {
            bauds: vec![line.baud],
            modes: vec![line.mode],
            parities: vec![line.parity],
            data_bits: Some(line.data_bits),
            stop_bits: Some(line.stop_bits),
            ..Self::default()
        }
    }
}

/// A mapping to try.
pub struct Family {
    /// A built-in name or a path, as a configuration gives it.
    pub source: String,
    /// The settings of a UPS that uses the mapping's defaults.
    pub settings: Arc<UpsSettings>,
}

impl Family {
    /// Whether a request that is meant for another family may harm a UPS of this one.
    pub fn is_fragile(&self) -> bool {
        self.settings.mapping.is_fragile
    }

    pub fn is_built_in(&self) -> bool {
        is_built_in(&self.source)
    }

    /// The response timeout. Among several families it is capped, so that a slow one doesn't delay the whole search.
    pub fn timeout(&self, among: &[Self]) -> Duration {
        if among.len() > 1 { self.settings.timeout.min(MAX_FAMILY_TIMEOUT) } else { self.settings.timeout }
    }

    /// A read of the mapping's first point, for a mapping with no identity check.
    pub fn first_point_read(&self) -> Option<Request> {
        let mapping = &self.settings.mapping;
        let planner = Planner::new(self.settings.clone(), mapping.common.clone(), *mapping.address_bases.first()?);
        let (point, _) = mapping.common.polled.iter().find(|(point, _)| matches!(point, Ref::Ups(_)))?;
        let block = planner.plan_exactly([point.cell(0)]).pop()?;
        Some(planner.request(block.space, block.span, None))
    }

    /// The identity check's first read under each address base, since some devices ignore addresses that they lack.
    /// Where possible, each read gets a length that no read in `planned` has, so that a late reply can be matched.
    fn first_reads(&self, planned: &mut Ledger, now: Instant) -> Vec<Request> {
        let mut identifier = Identifier::new(self.settings.clone(), None).fail_fast();
        let mut reads = Vec::new();
        while matches!(identifier.progress(), Progress::Reading)
            && let Some((span, read)) =
                identifier.next(planned, now).or_else(|| identifier.next(&Ledger::default(), now))
        {
            planned.add(read.clone(), Duration::ZERO, now);
            identifier.finish(span, &Err(RequestError::Timeout));
            reads.push(read);
        }
        if reads.is_empty() { self.first_point_read().into_iter().collect() } else { reads }
    }

    /// The line settings to try for this family.
    fn lines(&self, limits: &Limits, device: &Device) -> Vec<(Deviation, Line)> {
        let (default_line, supported) = (self.settings.line, &self.settings.mapping.supported);
        let modes = given_or(&limits.modes, &supported.modes);
        if !matches!(device, Device::Serial(_)) {
            // The server owns the serial settings. Our baud rate is only used for timing, so all families share one.
            let baud = limits.bauds.first().copied().unwrap_or(Line::default().baud);
            let modes = if matches!(device, Device::Tcp(_)) { &[Mode::Rtu] } else { modes };
            let deviation = |mode| if mode == modes[0] { Deviation::None } else { Deviation::Baud };
            return modes.iter().map(|&mode| (deviation(mode), Line { baud, mode, ..Line::default() })).collect();
        }
        let other_size = if default_line.data_bits == 8 { 7 } else { 8 };
        let mut lines = Vec::new();
        for &mode in modes {
            let sizes = if mode == Mode::Ascii { vec![default_line.data_bits, other_size] } else { vec![8] };
            for data_bits in limits.data_bits.map_or(sizes, |given| vec![given]) {
                for &parity in given_or(&limits.parities, &supported.parities) {
                    let stop_bits = limits.stop_bits.unwrap_or(default_line.stop_bits);
                    let bauds = given_or(&limits.bauds, &supported.bauds).iter();
                    lines.extend(bauds.map(|&baud| Line { baud, mode, parity, data_bits, stop_bits }));
                }
            }
        }
        lines.retain(|line| line.mode == Mode::Ascii || line.data_bits == 8);
        let Some(&first) = lines.first() else { return Vec::new() };
        let deviation = |line: Line| match line {
            _ if line == first => Deviation::None,
            _ if line == Line { baud: line.baud, ..first } => Deviation::Baud,
            _ => Deviation::CharacterFormat,
        };
        let unsupported =
            COMMON_BAUDS.into_iter().filter(|baud| limits.bauds.is_empty() && !supported.bauds.contains(baud));
        let unsupported = unsupported.map(|baud| (Deviation::Unsupported, Line { baud, ..first }));
        lines.into_iter().map(|line| (deviation(line), line)).chain(unsupported).collect()
    }
}

fn given_or<'a, T>(given: &'a [T], otherwise: &'a [T]) -> &'a [T] {
    if given.is_empty() { otherwise } else { given }
}

/// How line settings differ from a family's default.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Deviation {
    None,
    /// Only the baud rate differs or, behind a serial server, only the mode.
    Baud,
    /// The mode, the parity or the data bits differ.
    CharacterFormat,
    /// A common baud rate that the mapping doesn't list.
    Unsupported,
}

/// The phases of the search, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SearchPhase {
    Defaults,
    OtherBauds,
    LowUnits,
    OtherLines,
    LowUnitsAtOtherBauds,
    HighUnits,
    /// All other combinations, but only for unit ids that the user has named: trying every id would take hours.
    Remaining,
}

/// A read whose only purpose is to get any answer.
#[derive(Clone, Debug)]
pub struct Probe {
    pub phase: SearchPhase,
    pub line: Line,
    pub unit: u8,
    pub request: Request,
    pub timeout: Duration,
    /// Whether a device that answers this probe may belong to a fragile family.
    pub is_for_fragile: bool,
    /// The index of the family whose read this is.
    pub family: usize,
    /// How many probes go to this line and unit id before this one.
    pub round: usize,
}

impl Probe {
    /// Whether only a device with unlikely settings needs this probe, and only if it ignores addresses that it lacks.
    pub fn is_last_resort(&self) -> bool {
        self.round > 0 && self.phase > SearchPhase::OtherBauds
    }
}

/// All probes, in the order to send them. `known_line` has the settings that a device has already answered on, if any.
/// Only these are then tried, since all devices on a bus share them.
pub fn plan(
    families: &[Family],
    limits: &Limits,
    device: &Device,
    known_line: Option<Line>,
    now: Instant,
) -> Vec<Probe> {
    let last = if known_line.is_some() && !limits.finds_all { LAST_LOW_UNIT } else { LAST_UNIT };
    let mut all_units: Vec<u8> = (1..=last).collect();
    if matches!(device, Device::Tcp(_)) {
        all_units.push(TCP_UNIT);
    }
    let mut planned = Ledger::default();
    let mut lines = IndexSet::new();
    let mut probes = Vec::new();
    // A read of a whole table can't be padded, so it gets its length before the others choose theirs.
    let mut ordered: Vec<(usize, &Family)> = families.iter().enumerate().collect();
    ordered.sort_by_key(|(_, family)| (!family.is_fragile(), family.settings.mapping.whole_tables.is_empty()));
    for (index, family) in ordered {
        let reads = family.first_reads(&mut planned, now);
        let default_unit = limits.units.first().copied().unwrap_or(family.settings.unit);
        let others = given_or(&limits.units, &all_units).iter().copied().filter(|&unit| unit != default_unit);
        let units: Vec<u8> = std::iter::once(default_unit).chain(others).collect();
        for (deviation, line) in
            known_line.map_or_else(|| family.lines(limits, device), |line| vec![(Deviation::None, line)])
        {
            lines.insert(line);
            for &unit in &units {
                let phase = phase(deviation, unit, default_unit);
                if phase == SearchPhase::Remaining && (limits.units.is_empty() || deviation == Deviation::Unsupported) {
                    continue;
                }
                let is_for_fragile = family.is_fragile() && deviation != Deviation::Unsupported;
                let default_timeout = if unit != default_unit {
                    OTHER_UNIT_TIMEOUT
                } else if is_for_fragile {
                    // Not capped: if a fragile UPS replied too late, it would get the other families' requests next.
                    family.settings.timeout
                } else {
                    family.timeout(families)
                };
                let timeout = limits.timeout.unwrap_or(default_timeout);
                let reads = reads.iter().take(if deviation == Deviation::Unsupported { 1 } else { reads.len() });
                probes.extend(reads.map(|read| Probe {
                    phase,
                    line,
                    unit,
                    request: read.clone(),
                    timeout,
                    is_for_fragile,
                    family: index,
                    round: 0,
                }));
            }
        }
    }
    let mut probes = order(probes, &lines);
    for probe in probes.iter_mut().filter(|probe| probe.round > 0 && !probe.is_for_fragile) {
        probe.timeout = limits.timeout.unwrap_or(FOLLOW_UP_TIMEOUT);
    }
    let is_likely = |probe: &Probe| match probe.phase {
        SearchPhase::Defaults => true,
        SearchPhase::OtherBauds | SearchPhase::LowUnits => probe.round == 0,
        _ => probe.round == 0 && !limits.units.is_empty(),
    };
    probes.retain(|probe| !limits.is_quick || is_likely(probe));
    probes
}

fn phase(deviation: Deviation, unit: u8, default_unit: u8) -> SearchPhase {
    let is_low_unit = unit <= LAST_LOW_UNIT || unit == TCP_UNIT;
    match deviation {
        Deviation::None if unit == default_unit => SearchPhase::Defaults,
        Deviation::Baud if unit == default_unit => SearchPhase::OtherBauds,
        _ if unit == default_unit => SearchPhase::OtherLines,
        Deviation::None if is_low_unit => SearchPhase::LowUnits,
        Deviation::Baud if is_low_unit => SearchPhase::LowUnitsAtOtherBauds,
        Deviation::None => SearchPhase::HighUnits,
        _ => SearchPhase::Remaining,
    }
}

/// Sorts the probes and removes duplicates. Most devices answer a read of an address that they lack with an exception,
/// which reveals them just as well. Each pair of line and unit id therefore gets one probe before any gets a second.
fn order(mut probes: Vec<Probe>, lines: &IndexSet<Line>) -> Vec<Probe> {
    probes.sort_by_cached_key(|probe| {
        let Line { baud, mode, parity, data_bits, .. } = probe.line;
        let position = lines.get_index_of(&probe.line);
        let rarity = COMMON_BAUDS.iter().position(|common| *common == baud).unwrap_or(COMMON_BAUDS.len());
        (probe.phase, data_bits != 8, parity != Parity::None, mode, parity, rarity, position, probe.unit)
    });
    let (mut seen, mut visits) = (HashSet::new(), HashMap::new());
    probes.retain(|probe| seen.insert((probe.line, probe.unit, probe.request.clone())));
    for probe in &mut probes {
        probe.round = *visits.entry((probe.line, probe.unit)).and_modify(|round| *round += 1).or_default();
    }
    // Follow-up probes at the defaults come at once, those at other baud rates a little later, and all others last.
    probes.sort_by_key(|probe| {
        let is_put_off = probe.round > 0 && probe.phase == SearchPhase::OtherBauds;
        (probe.is_last_resort(), if is_put_off { SearchPhase::OtherLines } else { probe.phase }, probe.round)
    });
    probes
}

/// The longest inter-frame delay among the families that can use `line`.
pub fn inter_frame_delay(families: &[Family], limits: &Limits, line: Line) -> Duration {
    let possible = families.iter().map(|family| &family.settings.mapping).filter(|mapping| {
        given_or(&limits.bauds, &mapping.supported.bauds).contains(&line.baud)
            && given_or(&limits.modes, &mapping.supported.modes).contains(&line.mode)
    });
    possible.map(|mapping| mapping.inter_frame_delay(line, None)).max().unwrap_or_default()
}
