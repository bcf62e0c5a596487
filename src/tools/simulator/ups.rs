//! A simulated UPS: its current scene, and how directives and Modbus commands change it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use tracing::{info, warn};

use super::outage::{EMPTY_BATTERY, OUTAGE, OUTPUT_OFF, Outage, can_run_empty};
use super::scene_writer::{SceneWriter, settable};
use super::{Registers, Slave};
use crate::mapping::vocabulary::CommandEffect;
use crate::mapping::{Command, Function, Input, Layout, Mapping, Write};
use crate::modbus::{Request, Response};
use crate::text::{Period, Scalar, excerpt};

/// The scene with nothing but the mapping's `values`.
pub const NORMAL: &str = "normal";
/// How many recent writes are kept to recognise a command by. No command has this many.
const MAX_RECENT_WRITES: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub model: Option<String>,
    pub modules: Option<u8>,
    pub address_base: Option<u32>,
    pub refuses_vendor_functions: bool,
}

/// A change of scene that a command has scheduled.
struct SceneChange {
    at: Instant,
    scene: String,
    kind: ChangeKind,
}

enum ChangeKind {
    Start,
    End,
}

pub struct SimulatedUps {
    mapping: Arc<Mapping>,
    layout: Arc<Layout>,
    registers: Registers,
    modules: u8,
    scene: String,
    /// Set while there is no mains, whether or not the output is on.
    outage: Option<Outage>,
    /// Values that a directive or a command has set. A change of scene doesn't reset them.
    overrides: IndexMap<String, String>,
    scheduled_changes: Vec<SceneChange>,
    /// The recent writes, oldest first.
    writes: VecDeque<Write>,
    is_silent: bool,
}

impl SimulatedUps {
    pub fn new(mapping: Arc<Mapping>, options: &Options) -> Result<Self, String> {
        let model_key =
            mapping.model_point.and_then(|slot| mapping.common.ups.get(slot)).map(|point| point.key.to_string());
        let default_model = model_key.as_ref().and_then(|key| mapping.simulator.values.get(key));
        let layout = match options.model.as_deref().or(default_model.map(|label| label.0.as_str())) {
            None => mapping.layouts().first().unwrap_or(&mapping.common),
            Some(label) => mapping.model(label).map_err(|error| error.to_string())?,
        };
        let mut registers = Registers::new(&mapping);
        registers.address_base = options.address_base.unwrap_or(registers.address_base);
        registers.has_vendor_functions = !options.refuses_vendor_functions;
        let is_default_model = default_model.is_none_or(|label| label.0 == layout.label);
        let default_modules = match mapping.simulator.modules {
            Some(count) if is_default_model => count.0 as u8,
            _ => 1,
        };
        let mut ups = Self {
            overrides: model_key.map(|key| (key, layout.label.clone())).into_iter().collect(),
            layout: layout.clone(),
            registers,
            modules: 0,
            scene: NORMAL.into(),
            outage: None,
            scheduled_changes: Vec::new(),
            writes: VecDeque::new(),
            is_silent: false,
            mapping,
        };
        ups.set_module_count(options.modules.unwrap_or(default_modules.min(ups.layout.module_count)))?;
        Ok(ups)
    }

    pub fn scenes(&self) -> impl Iterator<Item = &str> {
        let spec = &self.mapping.simulator;
        let empty = (can_run_empty(spec) && !spec.scenes.contains_key(EMPTY_BATTERY)).then_some(EMPTY_BATTERY);
        std::iter::once(NORMAL).chain(spec.scenes.keys().map(String::as_str)).chain(empty)
    }

    /// Applies a directive: a scene's name, `drain TIME`, `modules N`, `set KEY VALUE`, `silent` or `answer`.
    pub fn apply_directive(&mut self, line: &str) -> Result<(), String> {
        match line.split_whitespace().collect::<Vec<_>>().as_slice() {
            [] => Ok(()),
            [word @ ("silent" | "answer")] => {
                self.is_silent = *word == "silent";
                Ok(())
            }
            ["drain", words @ ..] if !words.is_empty() => {
                self.drain(Period::<1000, 86_400_000>::parse(&words.join(" "))?.0)
            }
            ["modules", count] => self.set_module_count(count.parse().unwrap_or(u8::MAX)),
            ["set", key, words @ ..] if !words.is_empty() => {
                let value = words.join(" ");
                let (name, module) = key.strip_prefix("module.").map_or((*key, 0), |name| (name, 1));
                if self
                    .layout
                    .points_of(module)
                    .find(name)
                    .is_some_and(|(_, point)| settable(&self.layout, point).is_none())
                {
                    return Err(format!("`{key}` has no register of its own; set the points that it is computed from"));
                }
                self.writer().set(key, &value)?;
                self.overrides.insert((*key).into(), value);
                Ok(())
            }
            [scene] if self.scenes().any(|known| known == *scene) => self.start_scene(scene),
            _ => Err(format!(
                "`{}` is neither a scene of this mapping nor a command; use {}, drain TIME, modules N, set KEY VALUE, silent or answer",
                excerpt(line),
                self.scenes().collect::<Vec<_>>().join(", ")
            )),
        }
    }

    fn set_module_count(&mut self, count: u8) -> Result<(), String> {
        if count > self.layout.module_count {
            return Err(format!("`{}` has 0 to {} modules", self.mapping.name, self.layout.module_count));
        }
        self.modules = count;
        self.rewrite_registers()
    }

    fn drain(&mut self, length: Duration) -> Result<(), String> {
        if !can_run_empty(&self.mapping.simulator) {
            return Err(format!("`drain` needs the scenes `{OUTAGE}` and `{OUTPUT_OFF}`; add them to the mapping"));
        }
        (self.scene, self.outage) = (OUTAGE.into(), Some(Outage::draining(length)));
        self.rewrite_registers()
    }

    fn writer(&mut self) -> SceneWriter<'_> {
        SceneWriter { registers: &mut self.registers, layout: &self.layout, modules: self.modules }
    }

    /// Starts a scene. An outage continues through `output_off`, since cutting the output doesn't bring the mains back.
    fn start_scene(&mut self, scene: &str) -> Result<(), String> {
        if scene != OUTPUT_OFF {
            self.outage = Outage::for_scene(scene);
        }
        self.scene = scene.into();
        self.rewrite_registers()
    }

    /// Ends the scene that a command has started.
    fn end_scene(&mut self) -> Result<(), String> {
        self.scene = self.outage.as_ref().map_or(NORMAL, |outage| outage.scene(&self.mapping.simulator)).into();
        self.rewrite_registers()
    }

    /// Fills the registers anew. Each layer overrides the ones before it: the mapping's values, the model's, the
    /// scenes', the draining battery's, and the overrides.
    fn rewrite_registers(&mut self) -> Result<(), String> {
        let (spec, layout) = (&self.mapping.simulator, &self.layout);
        let mut writer = SceneWriter { registers: &mut self.registers, layout, modules: self.modules };
        writer.reset();
        let of_model = spec
            .by_model
            .iter()
            .filter(|(name, _)| **name == layout.label || layout.groups.contains(name))
            .map(|(_, values)| values);
        let base_scene = match &self.outage {
            Some(outage) => outage.scene(spec),
            None => self.scene.as_str(),
        };
        let mut scenes = vec![spec.scenes.get(base_scene)];
        if self.outage.as_ref().is_some_and(|outage| self.scene == OUTPUT_OFF || outage.is_empty()) {
            scenes.extend([spec.scenes.get(OUTPUT_OFF), Some(&spec.without_power)]);
            if self.scene == EMPTY_BATTERY {
                scenes.push(spec.scenes.get(EMPTY_BATTERY));
            }
        }
        let mut layers = [(&spec.values, ""), (&spec.module_values, "module.")]
            .into_iter()
            .chain(of_model.chain(scenes.into_iter().flatten()).map(|values| (values, "")));
        layers.try_for_each(|(values, prefix)| writer.apply(values, prefix)).map_err(|error| error.to_string())?;
        for (key, value) in self.outage.iter().flat_map(|outage| outage.battery_values(spec)) {
            writer.set(key, &value.to_string())?;
        }
        self.overrides.iter().try_for_each(|(key, value)| writer.set(key, value))
    }

    fn advance_battery(&mut self, now: Instant) {
        let has_output = self.scene != OUTPUT_OFF;
        if self.outage.as_mut().is_some_and(|outage| outage.advance(has_output, now))
            && let Err(cause) = self.rewrite_registers()
        {
            warn!("simulator: {cause}");
        }
    }

    fn apply_due_changes(&mut self, now: Instant) {
        self.scheduled_changes.sort_by_key(|change| change.at);
        let due = self.scheduled_changes.partition_point(|change| change.at <= now);
        for change in self.scheduled_changes.drain(..due).collect::<Vec<_>>() {
            let result = match change.kind {
                ChangeKind::Start => self.start_scene(&change.scene),
                ChangeKind::End if self.scene == change.scene => self.end_scene(),
                ChangeKind::End => continue,
            };
            match result {
                Ok(()) => info!("simulator: scene {}", self.scene),
                Err(cause) => warn!("simulator: {cause}"),
            }
        }
    }

    /// Updates the command's read-back point and schedules its changes of scene. `counts` are its raw arguments.
    fn execute(&mut self, command: &Command, counts: &[u16], now: Instant) {
        let words = &command.words(counts);
        info!("simulator: got {} {words:?}", command.name);
        if let Some(point) = command.read_back.and_then(|slot| self.layout.ups.get(slot)) {
            let setting = point.register().map(|register| format!("set {} {}", point.key, register.decode(words)));
            // A failure needs no report here: the master sees it when it reads the point back.
            let _ = self.apply_directive(&setting.unwrap_or_default());
        }
        let effect = &command.effect;
        for scene in effect.ends.iter().flat_map(|scenes| &scenes.0).chain(&effect.scene) {
            self.scheduled_changes.retain(|change| change.scene != scene.0);
            self.scheduled_changes.push(SceneChange { at: now, scene: scene.0.clone(), kind: ChangeKind::End });
        }
        if let Some(scene) = &effect.scene {
            let unit = command.time_unit().unwrap_or(Duration::from_secs(60));
            let time = |index: usize, scale| counts.get(index).map(|&count| unit.mul_f64(f64::from(count) * scale));
            let is_delayed = effect.delayed.is_some_and(|delayed| delayed.0);
            let start = if is_delayed { now + time(0, command.scale).unwrap_or_default() } else { now };
            self.scheduled_changes.push(SceneChange { at: start, scene: scene.0.clone(), kind: ChangeKind::Start });
            let lasts = match command.input {
                Input::Restart { .. } => time(1, 1.0),
                Input::Number(_) if command.term.is_some_and(|term| term.does == Some(CommandEffect::Test)) => {
                    time(0, command.scale)
                }
                _ => effect.lasts.map(|lasts| lasts.0),
            };
            if let Some(lasts) = lasts {
                self.scheduled_changes.push(SceneChange {
                    at: start + lasts,
                    scene: scene.0.clone(),
                    kind: ChangeKind::End,
                });
            }
        }
    }
}

/// The command's raw arguments, if `write` is the command's main write and they are valid.
fn decode_arguments(write: &Write, command: &Command) -> Option<Vec<u16>> {
    let unpack = |word: &u16| (word ^ command.packing.constant) >> command.packing.shift;
    let counts: Vec<u16> = write.words.iter().map(unpack).collect();
    let values = command.input.values();
    let is_valid = |count: &u16| values.iter().any(|range| range.contains((*count).into()));
    let expected = Write { function: command.function, address: command.address, words: command.words(&counts) };
    (counts.len() == command.input.length() && counts.iter().all(is_valid) && is_equivalent(write, &expected))
        .then_some(counts)
}

/// Whether `sent` has the effect of `wanted`. Function 16 may stand in for 06, but not the reverse: a UPS whose
/// mapping asks for 16 lacks 06.
fn is_equivalent(sent: &Write, wanted: &Write) -> bool {
    let is_function_accepted = sent.function == wanted.function
        || (sent.function, wanted.function) == (Function::Registers, Function::Register);
    is_function_accepted && (sent.address, &sent.words) == (wanted.address, &wanted.words)
}

/// The command's raw arguments, if `writes` end with the command's whole sequence of writes.
fn match_sequence(command: &Command, writes: &[Write]) -> Option<Vec<u16>> {
    let last = writes.get(writes.len().checked_sub(command.write_count())?..)?;
    let counts = decode_arguments(last.get(command.before.len())?, command)?;
    last.iter().zip(command.writes(&counts)).all(|(sent, wanted)| is_equivalent(sent, &wanted)).then_some(counts)
}

fn is_part_of(write: &Write, command: &Command) -> bool {
    decode_arguments(write, command).is_some()
        || command.before.iter().chain(&command.after).any(|expected| is_equivalent(write, expected))
}

impl Slave for SimulatedUps {
    fn answer(&mut self, request: &Request, now: Instant) -> Option<Response> {
        self.advance_battery(now);
        self.apply_due_changes(now);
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
        self.writes.drain(..self.writes.len().saturating_sub(MAX_RECENT_WRITES));
        let writes = self.writes.make_contiguous();
        let done = mapping.commands.iter().find_map(|command| Some((command, match_sequence(command, writes)?)));
        if let Some((command, counts)) = done {
            self.execute(command, &counts, now);
            // Apply the changes at once. At the next request, they would undo any scene that the user typed meanwhile.
            self.apply_due_changes(now);
        }
        Some(Response::Written)
    }
}
