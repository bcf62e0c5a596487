//! A fake UPS that reports its [`Truth`] badly.

use std::collections::VecDeque;
use std::time::Instant;

use super::families::{Address, Countdown, Family, Tests, View};
use super::truth::{FLAG_CHARGE, Test, Truth};
use crate::modbus::{Exception, Request, Response};
use crate::testing::numbered::covers;
use crate::testing::{built_in, patched};
use crate::tools::simulator::{Options, SimulatedUps, Slave};

const LATE_FLAG_CHARGE: f64 = 2.0;
const FROZEN_CHARGE: f64 = 90.0;
/// A countdown's last seconds show as "imminent".
pub const IMMINENT: f64 = 20.0;

/// How a UPS differs from its vendor's document for a whole story.
#[derive(Clone, Debug, Default)]
pub struct Quirks {
    /// The seconds by which the measurements and the test flags are behind.
    pub lag: f64,
    /// For so long after a transfer, the runtime reads 0.
    pub runtime_settles: f64,
    pub has_no_runtime_on_mains: bool,
    pub has_no_charge_on_mains: bool,
    /// The charge always reads 0.
    pub has_no_charge: bool,
    pub has_tenth_of_runtime: bool,
    /// The runtime reads this, whatever the charge.
    pub runtime: Option<f64>,
    /// For so long after a transfer, the low-battery flag is up.
    pub flag_dip: f64,
    /// A read of more registers gets no reply.
    pub longest_read: Option<u16>,
    /// Until then, the battery's registers are refused.
    pub boots_until: f64,
    pub is_charge_frozen: bool,
    pub is_runtime_frozen: bool,
    pub keeps_test_flag: bool,
    pub test_tail: f64,
    pub maintenance_contact: bool,
    pub has_undefined_mode_in_outage: bool,
    pub markers: Vec<Address>,
    pub refused: Vec<Address>,
    /// Every so many requests, one gets no reply.
    pub drops_every: Option<u32>,
}

/// A temporary fault of the UPS's Modbus interface, which affects every request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Zeros,
    Ones,
    Refusals(Exception),
    Silence,
    /// A card has lost its UPS, and answers with zeros but for its "no link" bit.
    NoLink,
}

pub struct FakeUps {
    pub family: &'static Family,
    pub quirks: Quirks,
    pub truth: Truth,
    pub view: View,
    /// The present fault, and the time at which it ends.
    pub fault: Option<(Fault, f64)>,
    /// The next read of the low-battery flag shows it up.
    pub has_glitch: bool,
    pub glitched_at: f64,
    /// The end of the last countdown that the bridge has sent, whether or not it got through.
    pub commanded_cut: Option<f64>,
    past: VecDeque<Truth>,
    requests: u32,
    /// For the registers that no story touches.
    background: SimulatedUps,
}

impl FakeUps {
    pub fn new(family: &'static Family, quirks: Quirks, truth: Truth) -> Self {
        let modules = (family.model.is_none() && built_in(family.name).common.module_count > 0).then_some(1);
        let options = Options { model: family.model.clone(), modules, ..Options::default() };
        let mut ups = Self {
            family,
            quirks,
            truth,
            view: View::default(),
            fault: None,
            has_glitch: false,
            glitched_at: f64::MIN,
            commanded_cut: None,
            past: VecDeque::new(),
            requests: 0,
            background: SimulatedUps::new(built_in(family.name), &options).unwrap(),
        };
        ups.advance(0.0);
        ups
    }

    pub fn advance(&mut self, seconds: f64) {
        let (truth, quirks) = (&mut self.truth, &self.quirks);
        truth.advance(seconds, quirks.test_tail);
        self.fault.take_if(|(_, until)| truth.now >= *until);
        self.past.push_back(*truth);
        while self.past.pop_front_if(|past| past.now < truth.now - quirks.lag).is_some() {}
        let late = self.past[0];
        let runtime = match late.is_discharging() {
            true if late.discharging_for <= quirks.runtime_settles => 0.0,
            false if quirks.has_no_runtime_on_mains => 0.0,
            _ if quirks.is_runtime_frozen => Truth { charge: FROZEN_CHARGE, ..late }.runtime(),
            _ if quirks.has_tenth_of_runtime => late.runtime() / 10.0,
            _ => quirks.runtime.unwrap_or(late.runtime()),
        };
        let charge = match late.is_discharging() {
            _ if quirks.has_no_charge => 0.0,
            false if quirks.has_no_charge_on_mains => 0.0,
            _ if quirks.is_charge_frozen => FROZEN_CHARGE,
            _ => late.charge,
        };
        let is_dipping = truth.is_discharging() && truth.discharging_for <= quirks.flag_dip;
        let (test, may_keep) = match self.family.tests {
            Tests::Flagged => (late.test, quirks.keeps_test_flag),
            Tests::InMode => (truth.test, false),
            Tests::Unmarked => (None, false),
        };
        let kept = |was_up: bool| was_up && may_keep && test.is_none();
        self.view = View {
            mains_failure: !truth.has_mains,
            has_output: truth.has_output,
            is_discharging: truth.is_discharging(),
            has_undefined_mode: quirks.has_undefined_mode_in_outage && !truth.has_mains,
            quick_test: matches!(test, Some(Test::Quick { .. })) || kept(self.view.quick_test),
            deep_test: test == Some(Test::Deep) || kept(self.view.deep_test),
            maintenance_contact: quirks.maintenance_contact,
            low_flag: is_dipping
                || truth.charge <= if self.family.is_flag_late { LATE_FLAG_CHARGE } else { FLAG_CHARGE },
            charge,
            runtime,
            cut_pending: truth.cut_at.is_some(),
            cut_imminent: truth.cut_at.is_some_and(|at| truth.now >= at - IMMINENT),
        };
    }

    /// Whether a register can be read at all.
    pub fn shows(&self, address: &Address) -> bool {
        !self.quirks.markers.contains(address) && !self.refused().any(|refused| refused == address)
    }

    pub fn shows_runtime(&self) -> bool {
        self.family.runtime.iter().all(|address| self.shows(address)) && self.view.runtime >= self.family.runtime_step
    }

    fn refused(&self) -> impl Iterator<Item = &Address> {
        let battery = self.family.runtime.iter().chain([&self.family.charge]);
        let battery = battery.chain(self.family.flag.iter().filter(|_| !self.family.is_flag_in_status));
        self.quirks.refused.iter().chain(battery.filter(|_| self.truth.now < self.quirks.boots_until))
    }

    fn read(&mut self, request: &Request, now: Instant) -> Option<Response> {
        let (family, base) = (self.family, self.family.base);
        let is_asked = |&(table, address): &Address| covers(request, table, address - base);
        if let Request::Read { table, count, .. } = request
            && self.quirks.longest_read.is_some_and(|longest| !table.holds_bits() && *count > longest)
        {
            return None;
        }
        if self.refused().any(is_asked) {
            return Some(Response::Exception(Exception::ILLEGAL_ADDRESS));
        }
        let has_glitch = family.flag.iter().any(is_asked) && std::mem::take(&mut self.has_glitch);
        self.glitched_at = if has_glitch { self.truth.now } else { self.glitched_at };
        let words = family.words(&View { low_flag: self.view.low_flag || has_glitch, ..self.view }, is_asked);
        let markers = self.quirks.markers.iter().map(|&address| (address, 0xFFFF));
        words
            .into_iter()
            .chain(markers)
            .fold(self.background.answer(request, now), |answer, ((table, address), word)| {
                patched(request, answer, table, &[(address - base, word)])
            })
    }

    fn obey_test_command(&mut self, request: &Request) {
        let (Some([register, start, cancel]), None) = (self.family.deep_test, self.fault) else { return };
        match *request {
            Request::WriteRegister { address, value } if (address, value) == (register, start) => {
                self.truth.test = Some(Test::Deep);
            }
            Request::WriteRegister { address, value } if (address, value) == (register, cancel) => {
                self.truth.test = None
            }
            _ => {}
        }
    }

    fn write(&mut self, request: &Request) {
        let Some(Countdown { write, seconds_per_count, cancel }) = self.family.countdown else { return };
        let delay = match *request {
            Request::WriteRegister { address, value } if address == write => Some(f64::from(value) * seconds_per_count),
            Request::WriteRegisters { start, ref values } if start == write => {
                Some(f64::from(values[0]) * seconds_per_count)
            }
            Request::WriteRegister { address, .. } if Some(address) == cancel => None,
            _ => return,
        };
        let at = delay.map(|delay| self.truth.now + delay);
        if !matches!(self.fault, Some((Fault::Silence | Fault::Refusals(_), _))) {
            (self.truth.cut_at, self.commanded_cut) = (at, at);
        }
        self.commanded_cut = at.or(self.commanded_cut);
    }
}

impl Slave for FakeUps {
    fn answer(&mut self, request: &Request, now: Instant) -> Option<Response> {
        self.write(request);
        self.obey_test_command(request);
        self.requests += 1;
        let answer = match (self.fault.map(|(fault, _)| fault), request) {
            (Some(Fault::Silence), _) => None,
            (Some(Fault::Refusals(exception)), _) => Some(Response::Exception(exception)),
            (Some(fault), &Request::Read { table, count, .. }) => {
                let ones = if table.holds_bits() { 1 } else { 0xFFFF };
                let blank = Some(Response::Values(vec![if fault == Fault::Ones { ones } else { 0 }; count.into()]));
                let set = self.family.without_link.iter().filter(|_| fault == Fault::NoLink);
                set.fold(blank, |answer, &((table, address), word)| patched(request, answer, table, &[(address, word)]))
            }
            _ if request.is_write() => Some(Response::Written),
            _ => self.read(request, now),
        };
        if self.quirks.drops_every.is_some_and(|every| self.requests.is_multiple_of(every)) { None } else { answer }
    }
}
