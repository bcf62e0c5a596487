//! A simulated UPS: its scene, and what commands do to it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use tracing::{info, warn};

use super::outage::{EMPTY_BATTERY, OUTAGE, OUTPUT_OFF, Outage, can_run_empty};
use super::scenes::Stage;
use super::{Registers, Slave};
use crate::mapping::vocabulary::Deed;
use crate::mapping::{Command, Function, Input, Layout, Mapping, Write};
use crate::modbus::{Request, Response};
use crate::text::{Period, Scalar, excerpt};

/// The scene with nothing but the mapping's `values`.
pub const NORMAL: &str = "normal";
/// More than a command has.
const WRITES_KEPT: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub model: Option<String>,
    pub modules: Option<u8>,
    pub address_base: Option<u32>,
    pub refuses_vendor_functions: bool,
}

/// A change of scene that a command has set off.
struct Cue {
    at: Instant,
    scene: String,
    /// Whether the scene starts then, or ends.
    starts: bool,
}

pub struct SimulatedUps {
    mapping: Arc<Mapping>,
    layout: Arc<Layout>,
    registers: Registers,
    modules: u8,
    scene: String,
    /// Set while there is no mains, whether or not the output is on.
    outage: Option<Outage>,
    /// Values that were set by hand or by a command, and outlast scenes.
    overrides: IndexMap<String, String>,
    cues: Vec<Cue>,
    /// The latest last.
    writes: VecDeque<Write>,
    is_silent: bool,
}

impl SimulatedUps {
    pub fn new(mapping: Arc<Mapping>, options: &Options) -> Result<Self, String> {
        let model_key =
            mapping.model_point.and_then(|slot| mapping.common.ups.get(slot)).map(|point| point.key.to_string());
        let usual_model = model_key.as_ref().and_then(|key| mapping.simulator.values.get(key));
        let layout = match options.model.as_deref().or(usual_model.map(|label| label.0.as_str())) {
            None => mapping.layouts().first().unwrap_or(&mapping.common),
            Some(label) => mapping.model(label).map_err(|error| error.to_string())?,
        };
        let mut registers = Registers::new(&mapping);
        registers.address_base = options.address_base.unwrap_or(registers.address_base);
        registers.has_vendor_functions = !options.refuses_vendor_functions;
        let is_usual_model = usual_model.is_none_or(|label| label.0 == layout.label);
        let usual_modules = mapping.simulator.modules.filter(|_| is_usual_model).map_or(1, |count| count.0 as u8);
        let mut ups = Self {
            overrides: model_key.map(|key| (key, layout.label.clone())).into_iter().collect(),
            layout: layout.clone(),
            registers,
            modules: 0,
            scene: NORMAL.into(),
            outage: None,
            cues: Vec::new(),
            writes: VecDeque::new(),
            is_silent: false,
            mapping,
        };
        ups.fit_modules(options.modules.unwrap_or(usual_modules.min(ups.layout.module_count)))?;
        Ok(ups)
    }

    pub fn scenes(&self) -> impl Iterator<Item = &str> {
        let spec = &self.mapping.simulator;
        let empty = (can_run_empty(spec) && !spec.scenes.contains_key(EMPTY_BATTERY)).then_some(EMPTY_BATTERY);
        std::iter::once(NORMAL).chain(spec.scenes.keys().map(String::as_str)).chain(empty)
    }

    /// Takes a scene's name, `drain TIME`, `modules N`, `set KEY VALUE`, `silent` or `answer`.
    pub fn direct(&mut self, line: &str) -> Result<(), String> {
        match line.split_whitespace().collect::<Vec<_>>().as_slice() {
            [] => Ok(()),
            [word @ ("silent" | "answer")] => {
                self.is_silent = *word == "silent";
                Ok(())
            }
            ["drain", words @ ..] if !words.is_empty() => {
                self.drain(Period::<1000, 86_400_000>::parse(&words.join(" "))?.0)
            }
            ["modules", count] => self.fit_modules(count.parse().unwrap_or(u8::MAX)),
            ["set", key, words @ ..] if !words.is_empty() => {
                let value = words.join(" ");
                self.stage().set(key, &value)?;
                self.overrides.insert((*key).into(), value);
                Ok(())
            }
            [scene] if self.scenes().any(|known| known == *scene) => self.enter(scene),
            _ => Err(format!(
                "`{}` is not understood; use {}, drain TIME, modules N, set KEY VALUE, silent or answer",
                excerpt(line),
                self.scenes().collect::<Vec<_>>().join(", ")
            )),
        }
    }

    fn fit_modules(&mut self, count: u8) -> Result<(), String> {
        if count > self.layout.module_count {
            return Err(format!("`{}` has 0 to {} modules", self.mapping.name, self.layout.module_count));
        }
        self.modules = count;
        self.restage()
    }

    fn drain(&mut self, length: Duration) -> Result<(), String> {
        if !can_run_empty(&self.mapping.simulator) {
            return Err(format!("`drain` needs the scenes `{OUTAGE}` and `{OUTPUT_OFF}`; add them to the mapping"));
        }
        (self.scene, self.outage) = (OUTAGE.into(), Some(Outage::draining(length)));
        self.restage()
    }

    fn stage(&mut self) -> Stage<'_> {
        Stage { registers: &mut self.registers, layout: &self.layout, modules: self.modules }
    }

    /// Switching the output off brings no mains back.
    fn enter(&mut self, scene: &str) -> Result<(), String> {
        if scene != OUTPUT_OFF {
            self.outage = Outage::of(scene);
        }
        self.scene = scene.into();
        self.restage()
    }

    /// Ends the scene that a command has started.
    fn leave(&mut self) -> Result<(), String> {
        self.scene = self.outage.as_ref().map_or(NORMAL, |outage| outage.scene(&self.mapping.simulator)).into();
        self.restage()
    }

    fn restage(&mut self) -> Result<(), String> {
        let (spec, layout) = (&self.mapping.simulator, &self.layout);
        let mut stage = Stage { registers: &mut self.registers, layout, modules: self.modules };
        stage.reset();
        let of_model = spec
            .by_model
            .iter()
            .filter(|(name, _)| **name == layout.label || layout.groups.contains(name))
            .map(|(_, values)| values);
        let scene = |name: &str| spec.scenes.get(name);
        let scenes = match &self.outage {
            Some(outage) if self.scene == OUTPUT_OFF || outage.is_empty() => {
                vec![
                    scene(outage.scene(spec)),
                    scene(OUTPUT_OFF),
                    Some(&spec.without_power),
                    scene(&self.scene).filter(|_| self.scene == EMPTY_BATTERY),
                ]
            }
            Some(outage) => vec![scene(outage.scene(spec))],
            None => vec![scene(&self.scene)],
        };
        let mut layers = [(&spec.values, ""), (&spec.module_values, "module.")]
            .into_iter()
            .chain(of_model.chain(scenes.into_iter().flatten()).map(|values| (values, "")));
        layers.try_for_each(|(values, prefix)| stage.apply(values, prefix)).map_err(|error| error.to_string())?;
        for (key, figure) in self.outage.iter().flat_map(|outage| outage.figures(spec)) {
            stage.set(key, &figure.to_string())?;
        }
        self.overrides.iter().try_for_each(|(key, value)| stage.set(key, value))
    }

    fn follow_battery(&mut self, now: Instant) {
        let has_output = self.scene != OUTPUT_OFF;
        if self.outage.as_mut().is_some_and(|outage| outage.advance(has_output, now))
            && let Err(cause) = self.restage()
        {
            warn!("simulator: {cause}");
        }
    }

    fn follow_cues(&mut self, now: Instant) {
        self.cues.sort_by_key(|cue| cue.at);
        let due = self.cues.partition_point(|cue| cue.at <= now);
        for cue in self.cues.drain(..due).collect::<Vec<_>>() {
            if cue.starts || self.scene == cue.scene {
                match if cue.starts { self.enter(&cue.scene) } else { self.leave() } {
                    Ok(()) => info!("simulator: scene {}", self.scene),
                    Err(cause) => warn!("simulator: {cause}"),
                }
            }
        }
    }

    fn carry_out(&mut self, command: &Command, counts: &[u16], now: Instant) {
        let words = &command.words(counts);
        info!("simulator: got {} {words:?}", command.name);
        if let Some(point) = command.read_back.and_then(|slot| self.layout.ups.get(slot)) {
            let setting = point.register().map(|register| format!("set {} {}", point.key, register.decode(words)));
            let _shown_by_the_read_back = self.direct(&setting.unwrap_or_default());
        }
        let effect = &command.effect;
        for scene in effect.ends.iter().flat_map(|scenes| &scenes.0).chain(&effect.scene) {
            self.cues.retain(|cue| cue.scene != scene.0);
            self.cues.push(Cue { at: now, scene: scene.0.clone(), starts: false });
        }
        if let Some(scene) = &effect.scene {
            let unit = command.time_unit().unwrap_or(Duration::from_secs(60));
            let time = |index: usize, scale| counts.get(index).map(|&count| unit.mul_f64(f64::from(count) * scale));
            let start =
                now + effect.delayed.filter(|delayed| delayed.0).and(time(0, command.scale)).unwrap_or_default();
            self.cues.push(Cue { at: start, scene: scene.0.clone(), starts: true });
            let lasts = match command.input {
                Input::Restart { .. } => time(1, 1.0),
                Input::Number(_) if command.term.is_some_and(|term| term.does == Some(Deed::Test)) => {
                    time(0, command.scale)
                }
                _ => effect.lasts.map(|lasts| lasts.0),
            };
            self.cues.extend(lasts.map(|lasts| Cue { at: start + lasts, scene: scene.0.clone(), starts: false }));
        }
    }
}

/// The counts that `write` gives the command, if it is the write that takes its value.
fn counts_in(write: &Write, command: &Command) -> Option<Vec<u16>> {
    let unpack = |word: &u16| (word ^ command.packing.constant) >> command.packing.shift;
    let counts: Vec<u16> = write.words.iter().map(unpack).collect();
    let values = command.input.values();
    let is_taken = |count: &u16| values.iter().any(|range| range.contains((*count).into()));
    let own = Write { function: command.function, address: command.address, words: command.words(&counts) };
    (counts.len() == command.input.length() && counts.iter().all(is_taken) && is_alike(write, &own)).then_some(counts)
}

/// Function 16 can do what 06 can, but a unit that asks for 16 lacks 06.
fn is_alike(sent: &Write, wanted: &Write) -> bool {
    let is_served = sent.function == wanted.function
        || (sent.function, wanted.function) == (Function::Registers, Function::Register);
    is_served && (sent.address, &sent.words) == (wanted.address, &wanted.words)
}

/// The command's counts, if `writes` end with all of its own.
fn completed(command: &Command, writes: &[Write]) -> Option<Vec<u16>> {
    let last = writes.get(writes.len().checked_sub(command.write_count())?..)?;
    let counts = counts_in(last.get(command.before.len())?, command)?;
    last.iter().zip(command.writes(&counts)).all(|(sent, wanted)| is_alike(sent, &wanted)).then_some(counts)
}

fn is_part_of(write: &Write, command: &Command) -> bool {
    counts_in(write, command).is_some() || command.before.iter().chain(&command.after).any(|own| is_alike(write, own))
}

impl Slave for SimulatedUps {
    fn answer(&mut self, request: &Request, now: Instant) -> Option<Response> {
        self.follow_battery(now);
        self.follow_cues(now);
        let (function, start, words) = match request {
            _ if self.is_silent => return None,
            Request::WriteCoil { address, value } => (Function::Coil, *address, vec![u16::from(*value)]),
            Request::WriteRegister { address, value } => (Function::Register, *address, vec![*value]),
            Request::WriteRegisters { start, values } => (Function::Registers, *start, values.clone()),
            Request::Read { .. } | Request::ReadWindow { .. } => return self.registers.answer(request, now),
        };
        let write = Write { function, address: self.registers.address_base + u32::from(start), words };
        let mapping = self.mapping.clone();
        if !mapping.commands.iter().any(|command| is_part_of(&write, command)) {
            return self.registers.answer(request, now);
        }
        self.writes.push_back(write);
        self.writes.drain(..self.writes.len().saturating_sub(WRITES_KEPT));
        let writes = self.writes.make_contiguous();
        let done = mapping.commands.iter().find_map(|command| Some((command, completed(command, writes)?)));
        if let Some((command, counts)) = done {
            self.carry_out(command, &counts, now);
            // Left until the next request, this would undo a scene that is typed meanwhile.
            self.follow_cues(now);
        }
        Some(Response::Written)
    }
}
