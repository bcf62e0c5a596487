//! The registers in which each family reports its state, taken from the vendor's document and not from the mapping.

use crate::modbus::Table::{self, Discrete, Holding, Input};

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

/// How a family shows a battery test.
#[derive(Clone, Copy, PartialEq)]
pub enum Tests {
    Flagged,
    /// As an operating mode, which can neither lag behind the discharge nor be left standing.
    InMode,
    Unmarked,
}

pub struct Family {
    pub name: &'static str,
    pub model: Option<&'static str>,
    /// Taken off an address for the wire.
    pub base: u16,
    pub words: fn(&View) -> Vec<(Address, u16)>,
    pub charge: Address,
    pub runtime: &'static [Address],
    /// The runtime is rounded down to so many seconds.
    pub runtime_step: f64,
    pub flag: Option<Address>,
    /// The low-battery flag rises only when the battery is almost empty.
    pub is_flag_late: bool,
    /// The runtime may read a tenth of the truth.
    pub is_runtime_doubted: bool,
    /// The register that starts a deep test, the value that does, and the value that cancels it.
    pub deep_test: Option<[u16; 3]>,
    pub tests: Tests,
    pub test_flags: &'static [Address],
    /// Registers that say nothing of the supply.
    pub side: &'static [Address],
    pub has_countdown: bool,
    /// The family's only state with no output also means that the mains has failed.
    pub is_off_only_without_mains: bool,
}

impl std::fmt::Debug for Family {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

pub const ALL: [&Family; 7] = [&EAST, &HUAWEI, &INVT, &KEHUA, &UPS2000, &EA900, &EA900_SMALL];

fn code(view: &View, [undefined, off, battery, mains]: [u16; 4]) -> u16 {
    match view {
        View { has_output: false, .. } => off,
        View { has_undefined_mode: true, .. } => undefined,
        View { is_discharging: true, .. } => battery,
        _ => mains,
    }
}

pub const EAST: Family = Family {
    name: "east-3phase",
    model: None,
    base: 0,
    words: |view| {
        let is_testing = view.quick_test || view.deep_test;
        let bits = [
            (1, view.is_discharging),
            (2, view.low_flag),
            (5, view.mains_failure),
            (13, !view.has_output),
            (21, view.cut_pending),
            (22, view.cut_imminent),
            (23, is_testing),
            (38, view.is_discharging),
            (73, view.mains_failure),
            (158, view.maintenance_contact),
        ];
        let words = [(69, view.charge as u16), (70, (view.runtime / 60.0) as u16), (87, code(view, [11, 6, 9, 8]))];
        let bits = bits.map(|(address, bit)| ((Discrete, address), bit.into()));
        bits.into_iter().chain(words.map(|(address, word)| ((Input, address), word))).collect()
    },
    charge: (Input, 69),
    runtime: &[(Input, 70)],
    runtime_step: 60.0,
    flag: Some((Discrete, 2)),
    is_flag_late: false,
    is_runtime_doubted: false,
    deep_test: None,
    tests: Tests::Flagged,
    test_flags: &[(Discrete, 23)],
    side: &[(Input, 71), (Input, 76), (Discrete, 158)],
    has_countdown: true,
    is_off_only_without_mains: false,
};

pub const HUAWEI: Family = Family {
    name: "huawei-ups5000",
    model: None,
    base: 40001,
    words: |view| {
        let battery_state = if view.is_discharging { 5 } else { 3 };
        let words = [
            (40109, view.runtime as u16),
            (40110, view.charge as u16),
            (40131, code(view, [7, 0, 3, 2]) << 7 | battery_state << 13),
            (40138, u16::from(view.mains_failure) << 5 | (1 + u16::from(view.is_discharging)) << 3),
            (40147, u16::from(view.quick_test) << 1 | u16::from(view.deep_test) << 3),
            (40149, 0x4002 | u16::from(view.maintenance_contact)),
            (40311, view.low_flag.into()),
        ];
        words.map(|(address, word)| ((Holding, address), word)).into()
    },
    charge: (Holding, 40110),
    runtime: &[(Holding, 40109)],
    runtime_step: 1.0,
    flag: Some((Holding, 40311)),
    is_flag_late: false,
    is_runtime_doubted: false,
    deep_test: None,
    tests: Tests::Flagged,
    test_flags: &[(Holding, 40147)],
    side: &[(Holding, 40149), (Holding, 40150), (Holding, 40169), (Holding, 40308)],
    has_countdown: false,
    is_off_only_without_mains: false,
};

pub const INVT: Family = Family {
    name: "invt",
    model: Some("ht33_10_30"),
    base: 0,
    words: |view| {
        let result = |is_running| if is_running { 3 } else { 1 };
        vec![
            ((Holding, 55), (view.runtime / 6.0) as u16),
            ((Holding, 56), (view.charge * 10.0) as u16),
            ((Input, 81), view.has_output.into()),
            ((Input, 82), code(view, [9, 0, 3, 1])),
            ((Input, 84), view.maintenance_contact.into()),
            ((Input, 88), view.mains_failure.into()),
            ((Input, 99), result(view.quick_test)),
            ((Input, 101), result(view.deep_test)),
            ((Input, 107), view.low_flag.into()),
        ]
    },
    charge: (Holding, 56),
    runtime: &[(Holding, 55)],
    runtime_step: 6.0,
    flag: Some((Input, 107)),
    is_flag_late: false,
    is_runtime_doubted: true,
    deep_test: None,
    tests: Tests::Flagged,
    test_flags: &[(Input, 99), (Input, 101)],
    side: &[(Input, 109), (Input, 116), (Input, 118), (Holding, 54)],
    has_countdown: false,
    is_off_only_without_mains: false,
};

pub const KEHUA: Family = Family {
    name: "kehua-mr",
    model: None,
    base: 0,
    words: |view| {
        let minutes = (view.runtime / 60.0) as u16;
        let words = [
            (119, (view.charge * 10.0) as u16),
            (123, minutes / 60),
            (124, minutes % 60),
            (126, if view.is_discharging { 0 } else { 2 }),
            (152, code(view, [9, 0, 5, 4])),
            (154, u16::from(view.low_flag) * 0x0600),
            (155, u16::from(view.mains_failure) * 0x000F),
            (7001, if view.deep_test { 2 } else { view.quick_test.into() }),
        ];
        words.map(|(address, word)| ((Input, address), word)).into()
    },
    charge: (Input, 119),
    runtime: &[(Input, 123), (Input, 124)],
    runtime_step: 60.0,
    flag: Some((Input, 154)),
    is_flag_late: true,
    is_runtime_doubted: false,
    deep_test: Some([6001, 2, 0]),
    tests: Tests::Flagged,
    test_flags: &[(Input, 7001)],
    side: &[(Input, 125), (Input, 153), (Input, 156), (Input, 170)],
    has_countdown: false,
    is_off_only_without_mains: false,
};

fn input_voltage(view: &View) -> u16 {
    if view.mains_failure { 12 } else { 2290 }
}

/// The mains-failure bit stays clear, because nobody has seen it work.
pub const UPS2000: Family = Family {
    name: "huawei-ups2000",
    model: None,
    base: 0,
    words: |view| {
        let words = [
            (11000, input_voltage(view)),
            (11024, code(view, [4, 0, 3, 2])),
            (11043, u16::from(view.quick_test || view.deep_test) << 2 | u16::from(view.low_flag) << 6),
            (12002, if view.is_discharging { 5 } else { 3 }),
            (12003, view.charge as u16),
            (12004, 0),
            (12005, view.runtime as u16),
        ];
        words.map(|(address, word)| ((Holding, address), word)).into()
    },
    charge: (Holding, 12003),
    runtime: &[(Holding, 12004), (Holding, 12005)],
    runtime_step: 1.0,
    flag: Some((Holding, 11043)),
    is_flag_late: false,
    is_runtime_doubted: false,
    deep_test: None,
    tests: Tests::Flagged,
    test_flags: &[(Holding, 11043)],
    side: &[(Holding, 11027), (Holding, 11046), (Holding, 12002), (Holding, 41185)],
    has_countdown: false,
    is_off_only_without_mains: false,
};

pub const EA900: Family = Family {
    name: "east-ea900",
    model: None,
    base: 0,
    words: |view| {
        let on_battery = if view.quick_test || view.deep_test { 6 } else { 5 };
        let [rectifier, battery] = if view.is_discharging { [3, 4] } else { [2, 3] };
        let words = [
            (12, input_voltage(view)),
            (54, (view.runtime / 60.0) as u16),
            (55, (view.charge * 10.0) as u16),
            (70, rectifier | 2 << 2 | battery << 4 | (2 * u16::from(view.has_output)) << 9),
            (71, code(view, [12, 2, on_battery, 4])),
        ];
        let bits = [(59, view.low_flag), (82, view.mains_failure), (89, view.maintenance_contact)];
        let bits = bits.map(|(address, bit)| ((Discrete, address), bit.into()));
        bits.into_iter().chain(words.map(|(address, word)| ((Input, address), word))).collect()
    },
    charge: (Input, 55),
    runtime: &[(Input, 54)],
    runtime_step: 60.0,
    flag: Some((Discrete, 59)),
    is_flag_late: false,
    is_runtime_doubted: false,
    deep_test: None,
    tests: Tests::InMode,
    test_flags: &[],
    side: &[(Input, 53), (Input, 57), (Discrete, 89), (Holding, 15)],
    has_countdown: false,
    is_off_only_without_mains: false,
};

pub const EA900_SMALL: Family = Family {
    name: "east-ea900-small",
    model: None,
    base: 0,
    words: |view| {
        let words = [
            (5, input_voltage(view)),
            (6, if view.mains_failure { 400 } else { 500 }),
            (11, if view.is_discharging { (view.runtime / 60.0) as u16 } else { 1 }),
            (46, view.charge as u16),
            (72, code(view, [3, 0, 9, 10])),
        ];
        let bits =
            [(120, !view.has_output), (121, view.has_output && !view.is_discharging), (122, view.is_discharging)];
        let bits = bits.map(|(address, bit)| ((Discrete, address), bit.into()));
        bits.into_iter().chain(words.map(|(address, word)| ((Input, address), word))).collect()
    },
    charge: (Input, 46),
    runtime: &[(Input, 11)],
    runtime_step: 60.0,
    flag: None,
    is_flag_late: false,
    is_runtime_doubted: false,
    deep_test: Some([0xF009, 4, 1]),
    tests: Tests::Unmarked,
    test_flags: &[],
    side: &[(Input, 36), (Input, 62), (Input, 72), (Holding, 19)],
    has_countdown: false,
    is_off_only_without_mains: true,
};
