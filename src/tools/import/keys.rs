//! Makes a point's key from the vendor's name for it: the vocabulary's common key if the name means exactly that,
//! or else a slug. Chinese names are translated with `glossary.txt`.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use super::cells::is_one_of;
use crate::mapping::vocabulary::{TermKind, VOCABULARY, published_unit};

const MAX_TERM_CHARS: usize = 4;
const MAX_KEY_BYTES: usize = 64;

static GLOSSARY: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
    let lines = include_str!("glossary.txt").lines().filter(|line| !line.starts_with('#'));
    let entries = lines.filter_map(|line| line.split_once(' '));
    entries.flat_map(|(word, terms)| terms.split(' ').map(move |term| (term.to_lowercase(), word))).collect()
});

/// Vendors' words, and the vocabulary's words that replace them. An empty replacement drops the word.
const SYNONYMS: &[(&str, &str)] = &[
    ("ups|rack|main|phase|ph|of|the|string", ""),
    ("a|u|r|l1", "l1"),
    ("b|v|s|l2", "l2"),
    ("c|w|t|l3", "l3"),
    ("ab|uv|rs", "l1 l2"),
    ("bc|vw|st", "l2 l3"),
    ("ca|wu|tr", "l3 l1"),
    ("mains|utility|grid", "input"),
    ("batt|bat", "battery"),
    ("volt|volts", "voltage"),
    ("freq", "frequency"),
    ("temp", "temperature"),
    ("environment", "ambient"),
    ("pf", "power factor"),
    ("kw|active|real", "power"),
    ("kva", "apparent power"),
    ("kvar", "reactive power"),
    ("fail|fault|abnormal|lost|loss", "failure"),
    ("capacity|soc", "charge"),
];

/// Like [`SYNONYMS`], but a row applies only if the name also has a word from its third column. For example,
/// "total" is dropped from "total power", but "total runtime" is not the battery's runtime.
const CONTEXT_SYNONYMS: &[(&str, &str, &str)] = &[
    ("remain|remaining|backup|autonomy|estimated", "battery", "time|runtime|capacity|charge|soc"),
    ("time", "runtime", "remain|remaining|backup|autonomy"),
    ("percent|percentage|level", "", "load|capacity|charge|soc|low"),
    ("rate", "", "load"),
    ("total", "", "load|power|energy|kw|kva|kvar|voltage"),
    ("system", "", "input|output|bypass|battery|load|overload|power|temperature"),
    ("line", "", "frequency"),
];

/// Names whose terms are not the words of their key. The terms are in alphabetical order.
const PHRASES: &[(&str, &str)] = &[
    ("failure input", "mains_failure"),
    ("failure input power", "mains_failure"),
    ("output overload", "overload"),
    ("battery low voltage", "battery_low"),
    ("internal temperature", "temperature"),
    ("runtime", "battery_runtime"),
    ("battery charge state", "battery_charge"),
    ("firmware version", "firmware"),
];

/// Translates a name to lower-case English. A character that the glossary lacks becomes `?`.
fn translate(name: &str) -> String {
    let letters: Vec<char> = name.to_lowercase().replace(" 相", "相").chars().collect();
    let (mut english, mut at) = (String::new(), 0);
    while let Some(&letter) = letters.get(at) {
        let term =
            |length: usize| Some((length, *GLOSSARY.get(&letters.get(at..at + length)?.iter().collect::<String>())?));
        let is_chinese = !letter.is_ascii() || letters.get(at + 1) == Some(&'相');
        let longest_term = if is_chinese { (1..=MAX_TERM_CHARS).rev().find_map(term) } else { None };
        match longest_term {
            Some((length, word)) => {
                english.extend([" ", word, " "]);
                at += length - 1;
            }
            None if letter.is_ascii_alphanumeric() => english.push(letter),
            None if letter > '\u{24F}' && letter.is_alphanumeric() => english.push_str(" ? "),
            None if letter.is_alphanumeric() || ('\u{300}'..='\u{36F}').contains(&letter) => {
                english.extend(unaccented(letter))
            }
            None => english.push(' '),
        }
        at += 1;
    }
    english.replace('_', " ")
}

fn unaccented(letter: char) -> Option<char> {
    let accented = ["aàáâãäå", "cç", "eèéêë", "iìíîï", "nñ", "oòóôõöø", "sß", "uùúûü"];
    accented.iter().find(|forms| forms.contains(letter))?.chars().next()
}

/// The English words of a name, or `None` if a part of it can't be translated.
fn words(name: &str) -> Option<Vec<String>> {
    let split = |text: &str| text.split_whitespace().map(String::from).collect::<Vec<_>>();
    // In a name in two languages, the English comes last and starts with a word like "Input".
    let tail = name.rsplit_once(|c: char| c >= '\u{2E80}').map(|(_, tail)| tail);
    let is_word = |word: &&str| matches!(word.as_bytes(), [b'A'..=b'Z', b'a'..=b'z', b'a'..=b'z', ..]);
    let english = tail.and_then(|tail| Some(&tail[tail.find(tail.split(' ').find(is_word)?)?..]));
    let english = translate(english.unwrap_or(name));
    (!english.contains('?')).then(|| split(&english)).filter(|words| !words.is_empty())
}

/// The name in snake case, for a key or an enum label. A long name is cut at the end of a word.
pub fn slug(name: &str) -> Option<String> {
    let slug = words(name)?.join("_");
    match slug.get(..MAX_KEY_BYTES) {
        Some(start) if start != slug => Some(start.rsplit_once('_').map_or(start, |(words, _)| words).into()),
        _ => Some(slug),
    }
}

/// The set of a name's words, with synonyms replaced by the vocabulary's words.
fn canonical_terms(name: &str) -> Option<BTreeSet<String>> {
    // Drop a unit in brackets, or the V of "Voltage (V)" would be read as a phase.
    let is_unit = |inner: &str| super::cells::parse_unit(inner.trim_end_matches([')', ']'])).is_some();
    let name = name.rsplit_once(['(', '[']).filter(|(_, inner)| is_unit(inner)).map_or(name, |(name, _)| name);
    let (words, mut terms) = (words(name)?, BTreeSet::new());
    let fitting = CONTEXT_SYNONYMS.iter().filter(|(.., context)| words.iter().any(|word| is_one_of(word, context)));
    let synonyms: Vec<_> =
        SYNONYMS.iter().copied().chain(fitting.map(|&(words, meaning, _)| (words, meaning))).collect();
    // "AC" adds nothing, except as the last word, where it may mean phases A and C.
    for word in words.iter().filter(|word| *word != "ac" || words.last() == Some(word)) {
        let meaning = synonyms.iter().find(|(words, _)| is_one_of(word, words)).map_or(word.as_str(), |it| it.1);
        terms.extend(meaning.split_whitespace().map(String::from));
    }
    Some(terms)
}

/// The quantity that a name measures, such as "voltage". A state, such as "Voltage low", has none.
pub fn quantity(name: &str) -> Option<&'static str> {
    let terms = canonical_terms(name)?;
    let is_state = "failure low high alarm status over mode".split(' ').any(|word| terms.contains(word));
    let mut quantities = "voltage current frequency factor apparent reactive power load temperature".split(' ');
    quantities.find(|quantity| terms.contains(*quantity) && !is_state)
}

/// The vocabulary's key with the same meaning as this name, if the point's kind and unit fit that key too.
pub fn common_key(name: &str, kind: TermKind, unit: Option<&str>) -> Option<&'static str> {
    static BY_WORDS: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
        let sorted = |key: &str| Vec::from_iter(key.split('_').collect::<BTreeSet<_>>()).join(" ");
        let own = VOCABULARY.keys.keys().map(|key| (sorted(key), key.as_str()));
        own.chain(PHRASES.iter().map(|(words, key)| ((*words).into(), *key))).collect()
    });
    let mut terms = canonical_terms(name)?;
    // "Line" adds nothing to a name that gives both phases.
    let phases = terms.iter().filter(|word| is_one_of(word, "l1|l2|l3")).count();
    terms.retain(|word| phases < 2 || !is_one_of(word, "line|ll"));
    if terms.contains("bypass") {
        terms.remove("input");
    }
    if terms.contains("load") {
        terms.insert("output".into());
    }
    let find = |terms: &BTreeSet<String>| BY_WORDS.get(&Vec::from_iter(terms.iter().cloned()).join(" ")).copied();
    let key = find(&terms).or_else(|| {
        // Try again with L1 toggled: a name with no phase means L1, and the frequency of L1 is that of all phases.
        if phases == 0 || terms.contains("frequency") { find(&(&terms ^ &BTreeSet::from(["l1".into()]))) } else { None }
    })?;
    let (term, published) = (VOCABULARY.keys.get(key)?, unit.and_then(published_unit).map(|(unit, _)| unit));
    // A bare "temperature" may be the battery's or the room's, and a "runtime" in hours may be the UPS's age.
    let is_vague = terms.len() == 1 && (terms.contains("temperature") || matches!(unit, Some("h" | "d")));
    (term.kind() == kind && term.unit.as_deref() == published && !is_vague).then_some(key)
}
