//! Loads `mappings/stories/`: the registers in which each family reports its state. Those files are written from the
//! vendors' documents, and not from the mappings. `mappings/stories/README.md` describes them.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use serde::Deserialize;

use crate::mapping::value::MAX_DECIMALS;
use crate::mapping::{Cell, Inputs, Mapping, Ref, Scope, Value};
use crate::modbus::Table;
use crate::testing::mapping;
use crate::text::{Text, parse_yaml};

pub type Address = (Table, u16);

/// The state that a UPS reports, rightly or not.
#[derive(Clone, Copy, Debug, Default)]
pub struct View {
    pub mains_failure: bool,
    pub has_output: bool,
    pub is_discharging: bool,
    pub has_undefined_mode: bool,
    pub quick_test: bool,
    pub deep_test: bool,
    pub maintenance_contact: bool,
    pub low_flag: bool,
    pub charge: f64,
    pub runtime: f64,
    pub cut_pending: bool,
    pub cut_imminent: bool,
}

/// The names that a register's expression may use, and their values.
type Variable = (&'static str, fn(&View) -> Value);
const VARIABLES: [Variable; 15] = [
    ("no_mains", |view| Value::Flag(view.mains_failure)),
    ("no_output", |view| Value::Flag(!view.has_output)),
    ("discharging", |view| Value::Flag(view.is_discharging)),
    ("undefined_mode", |view| Value::Flag(view.has_undefined_mode)),
    ("testing", |view| Value::Flag(view.quick_test || view.deep_test)),
    ("quick_test", |view| Value::Flag(view.quick_test)),
    ("deep_test", |view| Value::Flag(view.deep_test)),
    ("maintenance_contact", |view| Value::Flag(view.maintenance_contact)),
    ("low_flag", |view| Value::Flag(view.low_flag)),
    ("cut_pending", |view| Value::Flag(view.cut_pending)),
    ("cut_imminent", |view| Value::Flag(view.cut_imminent)),
    ("charge", |view| Value::number(view.charge, MAX_DECIMALS)),
    ("seconds", |view| Value::number(view.runtime, MAX_DECIMALS)),
    ("minutes", |view| Value::number((view.runtime / 60.0).floor(), 0)),
    ("hours", |view| Value::number((view.runtime / 3600.0).floor(), 0)),
];

/// How a family shows a battery test.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tests {
    #[default]
    Flagged,
    /// As an operating mode, which can neither lag behind the discharge nor be left standing.
    InMode,
    Unmarked,
}

/// A register that starts a countdown to a cut of the output.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Countdown {
    pub write: u16,
    pub seconds_per_count: f64,
    pub cancel: Option<u16>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    model: Option<String>,
    base: u16,
    words: BTreeMap<String, Text>,
    charge: String,
    zero_charge_is_missing: bool,
    runtime: Vec<String>,
    runtime_step: f64,
    flag: Option<String>,
    flag_is_in_status: bool,
    flag_is_late: bool,
    runtime_is_doubted: bool,
    deep_test: Option<[u16; 3]>,
    tests: Tests,
    test_flags: Vec<String>,
    side: Vec<String>,
    countdown: Option<Countdown>,
    shows_countdown: bool,
    off_only_without_mains: bool,
    without_link: BTreeMap<String, u16>,
}

pub struct Family {
    pub name: &'static str,
    pub model: Option<String>,
    /// Taken off an address for the wire.
    pub base: u16,
    /// A mapping with a point for each of the variables, and a computed one for each register.
    formulas: Arc<Mapping>,
    /// The index into [`VARIABLES`] of each slot of `formulas` that is one.
    variables: BTreeMap<u16, usize>,
    words: Vec<(Address, Ref)>,
    pub charge: Address,
    /// A charge of 0 means that the model has none.
    pub is_zero_charge_missing: bool,
    pub runtime: Vec<Address>,
    /// The runtime is rounded down to so many seconds.
    pub runtime_step: f64,
    pub flag: Option<Address>,
    /// The low-battery flag shares its register with the state of the supply, so it can't go missing alone.
    pub is_flag_in_status: bool,
    /// The low-battery flag rises only when the battery is almost empty.
    pub is_flag_late: bool,
    /// The runtime may read a tenth of the truth.
    pub is_runtime_doubted: bool,
    /// The register that starts a deep test, the value that does, and the value that cancels it.
    pub deep_test: Option<[u16; 3]>,
    pub tests: Tests,
    pub test_flags: Vec<Address>,
    /// Registers that say nothing of the supply.
    pub side: Vec<Address>,
    pub countdown: Option<Countdown>,
    /// The family has flags for a countdown, and a command that cancels it.
    pub has_countdown: bool,
    /// The family's only state with no output also means that the mains has failed.
    pub is_off_only_without_mains: bool,
    /// The registers that are not 0 in a card that has lost its UPS. Empty if there is no card.
    pub without_link: Vec<(Address, u16)>,
}

pub fn all() -> impl Iterator<Item = &'static Family> + Clone {
    static ALL: LazyLock<Vec<Family>> = LazyLock::new(|| crate::mapping::built_in_names().map(Family::load).collect());
    ALL.iter()
}

pub fn by_name(name: &str) -> &'static Family {
    all().find(|family| family.name == name).unwrap()
}

pub const EAST: &str = "east-3phase";
pub const EA900_SMALL: &str = "east-ea900-small";
pub const HUAWEI: &str = "huawei-ups5000";
pub const INVT: &str = "invt";
pub const KEHUA: &str = "kehua-mr";
pub const UPS2000: &str = "huawei-ups2000";

/// Reads an address such as `input 69` or `holding 0x1020`.
fn address(text: &str) -> Address {
    let (table, number) = text.split_once(' ').unwrap_or_else(|| panic!("`{text}` is no table and address"));
    let number: crate::text::Range = number.parse().unwrap();
    (Table::ALL.into_iter().find(|known| known.name() == table).unwrap(), number.first as u16)
}

impl Family {
    fn load(name: &'static str) -> Self {
        let path = format!("{}/mappings/stories/{name}.yaml", env!("CARGO_MANIFEST_DIR"));
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
        let file: File = parse_yaml(&path, &text).unwrap();
        let mut points = serde_json::Map::new();
        for (index, (name, value)) in VARIABLES.iter().enumerate() {
            let kind = if value(&View::default()).as_flag().is_some() { "bool" } else { "u16" };
            points.insert((*name).into(), serde_json::json!({"input": index, "type": kind}));
        }
        for (index, expression) in file.words.values().enumerate() {
            points.insert(format!("word_{index}"), serde_json::json!({"value": expression.0}));
        }
        let formulas = mapping(&serde_json::json!({"format": 1, "points": points}).to_string());
        let slot = |key: &str| formulas.common.ups.find(key).unwrap().0;
        let word = |(index, at): (usize, &String)| (address(at), Ref::Ups(slot(&format!("word_{index}"))));
        let addresses = |texts: &[String]| texts.iter().map(|text| address(text)).collect();
        Self {
            name,
            model: file.model,
            base: file.base,
            variables: VARIABLES.iter().enumerate().map(|(index, (name, _))| (slot(name), index)).collect(),
            words: file.words.keys().enumerate().map(word).collect(),
            charge: address(&file.charge),
            is_zero_charge_missing: file.zero_charge_is_missing,
            runtime: addresses(&file.runtime),
            runtime_step: file.runtime_step,
            flag: file.flag.as_deref().map(address),
            is_flag_in_status: file.flag_is_in_status,
            is_flag_late: file.flag_is_late,
            is_runtime_doubted: file.runtime_is_doubted,
            deep_test: file.deep_test,
            tests: file.tests,
            test_flags: addresses(&file.test_flags),
            side: addresses(&file.side),
            countdown: file.countdown,
            has_countdown: file.shows_countdown,
            is_off_only_without_mains: file.off_only_without_mains,
            without_link: file.without_link.iter().map(|(at, word)| (address(at), *word)).collect(),
            formulas,
        }
    }

    /// The flag's register, if it can be unreadable while the state of the supply is not.
    pub fn own_flag(&self) -> Option<Address> {
        self.flag.filter(|_| !self.is_flag_in_status)
    }

    /// The registers that show `view`, as far as they are wanted.
    pub fn words(&self, view: &View, is_wanted: impl Fn(&Address) -> bool) -> Vec<(Address, u16)> {
        let scope = Scope { layout: &self.formulas.common, inputs: &Variables(self, view), module: 0 };
        let word = |point: Ref| match scope.value(point) {
            Some(Value::Flag(flag)) => flag.into(),
            other => other.and_then(|value| value.as_number()).unwrap() as u16,
        };
        self.words.iter().filter(|(at, _)| is_wanted(at)).map(|&(at, point)| (at, word(point))).collect()
    }
}

struct Variables<'a>(&'a Family, &'a View);

impl Inputs for Variables<'_> {
    fn input(&self, cell: Cell) -> Value {
        VARIABLES[self.0.variables[&cell.slot]].1(self.1)
    }
}

impl std::fmt::Debug for Family {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}
