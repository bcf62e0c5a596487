//! Finds a table's row of headings, and the role of each column from its heading or from `--column`.

use super::MAX_COLUMNS;
use super::cells::{clean, has_decoding_hint, is_one_of, mentions};
use crate::text::{Scalar, excerpt, keyword, scalar_serde};

keyword! {
    pub enum Role {
        Address = "address",
        Name = "name",
        Type = "type",
        Bytes = "bytes",
        Registers = "registers",
        Length = "length",
        Bit = "bit",
        Scale = "scale",
        Divisor = "divisor",
        Decimals = "decimals",
        Unit = "unit",
        Remarks = "remarks",
        Function = "function",
        Access = "access",
        Severity = "severity",
        Ignore = "ignore",
    }
}

const MAX_HEADING_CHARS: usize = 48;

/// Headings of a column that holds the point's name, or remarks if another column holds the name.
const DESCRIPTIONS: &str =
    "description|descriptions|meaning|content|contents|definition|item|data|描述|意义|含义|内容|定义|告警|故障";
const ROW_NUMBERS: &str = "no|nr|index|sn|序号|编号";

/// The terms for each role. The first role that matches wins, so "Register name" is a name, and 单位 (unit) is not
/// taken for 位 (bit).
const HEADINGS: &[(Role, &str)] = &[
    (
        Role::Remarks,
        "remark|remarks|note|notes|comment|comments|enum|values|range|备注|说明|状态值|告警值|取值|枚举|范围",
    ),
    (Role::Name, "name|names|名称"),
    (Role::Function, "function|fc|register type|table|功能码|寄存器类型"),
    (Role::Access, "access|permission|r w|rw|read write|读写|读 写"),
    (Role::Severity, "severity|level|级别|等级"),
    (
        Role::Decimals,
        "decimals|decimal places|decimal place|decimal point|decimal digits|小数点位数|小数位数|小数位|小数点|小数",
    ),
    (Role::Type, "type|types|datatype|format|类型|格式"),
    (Role::Bytes, "byte|bytes|字节"),
    (Role::Registers, "quantity|count|words|of registers|of reg|of regs|qty|个数|数量"),
    (Role::Length, "length|size|len|长度"),
    (Role::Divisor, "divisor|divider|divide|除数"),
    (
        Role::Scale,
        "scale|scaling|gain|factor|coefficient|multiplier|resolution|ratio|系数|增益|倍率|倍数|比例|精度|分辨率",
    ),
    (Role::Unit, "unit|units|uom|单位"),
    (Role::Bit, "bit|bits|位"),
    (Role::Address, "address|addresses|addr|register|reg|modbus|hex|dec|decimal|地址|寄存器地|进制"),
    (Role::Name, "signal|signals|parameter|parameters|variable|variables|point|label|信号|参数|变量"),
];

pub fn role_of(heading: &str) -> Option<Role> {
    role_of_words(&in_words(heading))
}

/// Splits `ScaleFactor` into two words. A word that has a role as it is, such as `UoM`, stays whole.
fn in_words(heading: &str) -> String {
    let split = |word: &str| {
        let mut text = String::new();
        for letter in word.chars() {
            if letter.is_ascii_uppercase() && text.ends_with(|last: char| last.is_ascii_lowercase()) {
                text.push(' ');
            }
            text.push(letter);
        }
        if text != word && role_of_words(word).is_some() { word.into() } else { text }
    };
    heading.split(' ').map(split).collect::<Vec<_>>().join(" ")
}

fn role_of_words(heading: &str) -> Option<Role> {
    // 位 (bit) is also a part of many other words, such as 相位 (phase) and 位置 (location).
    let is_word = |role: Role| role != Role::Bit || mentions(heading, "bit|bits") || !has_unknown_chinese(heading);
    let listed =
        HEADINGS.iter().find(|(role, words)| mentions(heading, words) && is_word(*role)).map(|(role, _)| *role);
    listed
        .or_else(|| mentions(heading, DESCRIPTIONS).then_some(Role::Name))
        .or_else(|| mentions(heading, "寄存器").then_some(Role::Address))
        .or_else(|| is_one_of(heading, "registers|regs").then_some(Role::Registers))
        .or_else(|| mentions(heading, "value|值").then_some(Role::Remarks))
        .or_else(|| (heading == "#" || mentions(heading, ROW_NUMBERS)).then_some(Role::Ignore))
}

/// Whether a heading has words beyond its role that may change how its cells are read, as "Bit mask" and "Address
/// (1-based)" do.
pub fn has_qualifier(heading: &str, role: Role) -> bool {
    const FILLERS: &str = "|of|in|by|r|w|read|write|offset|start|starting|number|code|engineering|eng|input|holding|\
                           coil|discrete|modicon|standard|absolute|reading|registers|10|16|places|place|digits|position";
    let heading = &in_words(heading);
    let mut words = heading.split(|c: char| !c.is_ascii_alphanumeric());
    let is_known = |word: &str| role_of(word).is_some_and(|it| it != Role::Remarks) || is_one_of(word, FILLERS);
    let is_free_text = matches!(role, Role::Name | Role::Remarks) || role_of(heading) != Some(role);
    has_decoding_hint(heading) && !mentions(heading, "signed")
        || !(is_free_text || words.all(is_known) && !has_unknown_chinese(heading))
}

/// Chinese has no spaces to split at, so this removes the known terms and sees whether any Chinese is left.
fn has_unknown_chinese(heading: &str) -> bool {
    const CHINESE_FILLERS: &str = "寄存器|数据|起始|字节数|十六|十|属性|特性|权限|告警|报警|故障|信号|序|编|号|首|偏移|通讯|通信|协议|\
                              因子|缩放|换算|转换|数值|工程|物理|比特|读|写";
    let terms = CHINESE_FILLERS.split('|').chain(HEADINGS.iter().flat_map(|(_, terms)| terms.split('|')));
    !terms.filter(|term| heading.contains(term)).fold(heading.to_string(), |it, term| it.replace(term, "")).is_ascii()
}

/// One `--column ROLE=COLUMN` flag. The column is a heading, or a number that counts from 1.
#[derive(Clone, Debug)]
pub struct NamedColumn {
    role: Role,
    column: String,
}

impl NamedColumn {
    pub fn is_numbered(&self) -> bool {
        self.column.parse::<usize>().is_ok()
    }
}

impl Scalar for NamedColumn {
    fn parse(text: &str) -> Result<Self, String> {
        let (role, column) = text
            .split_once('=')
            .ok_or_else(|| format!("`{}` is not like address=Register or name=2", excerpt(text)))?;
        Ok(Self { role: Role::parse(role.trim())?, column: clean(column).to_lowercase() })
    }
}
scalar_serde!(NamedColumn, {"type": "string"});

/// A row of headings.
#[derive(PartialEq)]
pub struct Header {
    /// Each column's heading, and its role if that is known.
    pub columns: Vec<(String, Option<Role>)>,
}

impl Header {
    /// Parses a row as headings. Returns `None` unless the row has an address column, a name column and every
    /// column that the user named.
    pub fn find(cells: &[String], named: &[NamedColumn]) -> Option<Self> {
        let is_data = cells.iter().any(|cell| is_number(cell));
        if named.is_empty() && (cells.len() < 2 || is_data) {
            return None;
        }
        let mut columns: Vec<(String, Option<Role>)> = cells.iter().map(|cell| (clean(cell), None)).collect();
        for NamedColumn { role, column } in named {
            let by_heading = columns.iter().position(|(heading, _)| heading.to_lowercase() == *column);
            let index = by_heading.or_else(|| column.parse::<usize>().ok()?.checked_sub(1))?;
            // `cells` lacks the row's trailing blanks, so a named column may lie beyond its end.
            if (columns.len()..MAX_COLUMNS).contains(&index) && !matches!(role, Role::Address | Role::Name) {
                columns.resize(index + 1, Default::default());
            }
            columns.get_mut(index)?.1 = Some(*role);
        }
        for (heading, role) in columns.iter_mut().filter(|(_, role)| role.is_none()) {
            if is_data {
                heading.clear();
            } else if heading.chars().count() <= MAX_HEADING_CHARS {
                let is_named = |found: &Role| *found != Role::Ignore && named.iter().any(|given| given.role == *found);
                *role = role_of(heading).filter(|found| !is_named(found));
            }
        }
        let mut header = Self { columns };
        if named.iter().all(|given| given.role != Role::Name) {
            header.demote_descriptions();
        }
        (header.has(Role::Address) && header.has(Role::Name)).then_some(header)
    }

    /// Turns surplus name columns into remarks. Those headed "name" are kept, or else the first one.
    fn demote_descriptions(&mut self) {
        let names = self.columns.iter_mut().filter(|(_, role)| *role == Some(Role::Name));
        let (headed_name, others): (Vec<_>, Vec<_>) =
            names.partition(|(heading, _)| mentions(&in_words(heading), "name|names|名称"));
        let kept = if headed_name.is_empty() { 1 } else { 0 };
        for (_, role) in others.into_iter().skip(kept) {
            *role = Some(Role::Remarks);
        }
    }

    fn has(&self, role: Role) -> bool {
        self.columns.iter().any(|(_, known)| *known == Some(role))
    }

    /// Merges a second row of headings, such as "HEX" and "DEC" under "Address". Returns false, and changes
    /// nothing, if `cells` is not such a row.
    pub fn refine(&mut self, cells: &[String]) -> bool {
        let headings = || cells.iter().map(|cell| clean(cell)).enumerate().filter(|(_, cell)| cell.chars().count() > 1);
        if cells.iter().any(|cell| is_number(cell))
            || headings().filter(|(_, cell)| role_of(cell).is_some()).count() < 2
        {
            return false;
        }
        self.columns.resize(self.columns.len().max(cells.len()), Default::default());
        for (index, heading) in headings() {
            let role = role_of(&heading).or(self.columns[index].1);
            self.columns[index] = (heading, role);
        }
        true
    }
}

/// Whether a cell looks like a decimal or hexadecimal number, or a range or list of them.
pub fn is_number(cell: &str) -> bool {
    let cell = cell.trim();
    cell.contains(|c: char| c.is_ascii_digit())
        && cell.replace(" (", "(").chars().all(|c| c.is_ascii_hexdigit() || "xXhH.,+-~()".contains(c))
}
