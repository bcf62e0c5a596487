//! Gives each key its slot, and resolves the names in expressions.

use std::collections::HashMap;
use std::sync::Arc;

use crate::mapping::spec::rule_copy_key;
use crate::mapping::vocabulary::{ALARM_COUNT, BATTERY_LOW, SHUTDOWN_NEEDED, STATUS, Term, VOCABULARY};
use crate::mapping::{Expr, Ref, Slot};
use crate::text::{Place, excerpt, suggest};

/// Keys that the bridge adds, and that no point can replace.
const BRIDGE_KEYS: [&str; 3] = [STATUS, SHUTDOWN_NEEDED, ALARM_COUNT];
/// Names that topics, payloads or expressions already use.
const RESERVED: [&str; 10] = ["time", "armed", "module", "modules", "and", "or", "not", "in", "true", "false"];
const MAX_KEY_LENGTH: usize = 96;

/// The purpose of an expression, which decides the keys that it may refer to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Ups,
    Module,
    Identity,
    Requirement,
}

pub fn check_name(name: &str, what: &str) -> Result<(), String> {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    if name.starts_with(|c: char| c.is_ascii_lowercase()) && name.chars().all(allowed) && name.len() <= MAX_KEY_LENGTH {
        return Ok(());
    }
    Err(format!("`{}` can't be a {what}; use up to {MAX_KEY_LENGTH} of a-z, 0-9 and _, a letter first", excerpt(name)))
}

pub fn check_key(key: &str) -> Result<(), String> {
    if BRIDGE_KEYS.contains(&key) || RESERVED.contains(&key) {
        return Err(format!("the bridge uses the key `{key}` itself; choose another"));
    }
    check_name(key, "key")
}

pub struct Names {
    pub ups: Arc<HashMap<Arc<str>, Slot>>,
    pub module: Arc<HashMap<Arc<str>, Slot>>,
    /// The keys that the bridge computes after all others, so no point can depend on them.
    computed_last: Vec<Ref>,
    /// The file that is being loaded. An expression from any other file belongs to the built-in mapping.
    file: Arc<str>,
}

impl Names {
    /// `ups` and `module` are the mapping's keys. The vocabulary's computed keys and the bridge's keys are added to
    /// them.
    pub fn new(ups: Vec<&str>, module: Vec<&str>, file: &Place) -> Self {
        let keys_with = |has: fn(&Term) -> bool| {
            VOCABULARY.keys.iter().filter(move |(_, term)| has(term)).map(|(key, _)| key.as_str())
        };
        let computed = || keys_with(|term| term.default.is_some());
        let added: Vec<&str> = keys_with(|term| term.bridge).filter(|key| !ups.contains(key)).collect();
        let mut names = Self {
            ups: Arc::new(slots(ups.into_iter().chain(added.clone()).chain(computed()).collect())),
            module: Arc::new(slots(module.into_iter().chain([ALARM_COUNT]).chain(computed()).collect())),
            computed_last: Vec::new(),
            file: file.file.clone(),
        };
        let of_ups = added.into_iter().filter(|key| *key != BATTERY_LOW).filter_map(|key| names.find_in_ups(key));
        names.computed_last = of_ups.chain(names.find_in_module(ALARM_COUNT)).collect();
        names
    }

    pub fn find(&self, key: &str, in_module: bool) -> Option<Ref> {
        if in_module { self.find_in_module(key) } else { self.find_in_ups(key) }
    }

    pub fn find_in_ups(&self, key: &str) -> Option<Ref> {
        self.ups.get(key).copied().map(Ref::Ups)
    }

    pub fn find_in_module(&self, key: &str) -> Option<Ref> {
        self.module.get(key).copied().map(Ref::Module)
    }

    /// Resolves `key` for an expression written at `written_at`. In a built-in expression, a corrected point resolves
    /// to its rule copy, if it has one.
    pub fn find_for(&self, key: &str, in_module: bool, written_at: &Place) -> Option<Ref> {
        if written_at.file != self.file
            && let Some(copy) = self.find(&rule_copy_key(key), in_module)
        {
            return Some(copy);
        }
        self.find(key, in_module)
    }

    pub fn parse(&self, text: &str, written_at: &Place, usage: Usage) -> Result<Expr, String> {
        Expr::parse(text, usage == Usage::Module, &|key, in_module| {
            if in_module && usage == Usage::Identity {
                return Err("an identity check can't use the modules' points".into());
            }
            if in_module && key == "module" {
                return Ok(Expr::ModuleNumber);
            }
            let found =
                self.find_for(key, in_module, written_at).ok_or_else(|| self.unknown_key_error(key, in_module))?;
            if self.computed_last.contains(&found) && usage != Usage::Requirement {
                return Err(format!("`{key}` can only be used in a command's `requires`"));
            }
            Ok(Expr::Point(found))
        })
    }

    fn unknown_key_error(&self, key: &str, in_module: bool) -> String {
        if in_module && self.ups.contains_key(key) {
            return format!("a module has no point `{key}`; write `ups.{key}` for the UPS's");
        }
        let known = if in_module { &self.module } else { &self.ups };
        format!(
            "there is no point `{key}` (a label goes in single quotes); {}",
            suggest(key, known.keys().map(AsRef::as_ref))
        )
    }
}

/// Assigns the slots. Common keys come first, in the vocabulary's order, and the rest keep the file's order.
fn slots(mut keys: Vec<&str>) -> HashMap<Arc<str>, Slot> {
    keys.sort_by_cached_key(|key| VOCABULARY.keys.get_index_of(*key).unwrap_or(usize::MAX));
    let mut slots = HashMap::new();
    for key in keys {
        let next = slots.len() as Slot;
        slots.entry(key.into()).or_insert(next);
    }
    slots
}
