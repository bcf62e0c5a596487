//! Keys from names, and the vocabulary's key where a name says exactly that.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use super::cells::is_among;
use crate::mapping::vocabulary::{TermKind, VOCABULARY, published_unit};

const LONGEST_TERM: usize = 4;
const LONGEST_KEY: usize = 64;

static GLOSSARY: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
    let lines = include_str!("glossary.txt").lines().filter(|line| !line.starts_with('#'));
    let entries = lines.filter_map(|line| line.split_once(' '));
    entries.flat_map(|(word, terms)| terms.split(' ').map(move |term| (term.to_lowercase(), word))).collect()
});

/// Other words for those of the vocabulary, and words that add nothing.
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

/// These count only beside one of the last words, since "total runtime" is not the battery's.
const SYNONYMS_BESIDE: &[(&str, &str, &str)] = &[
    ("remain|remaining|backup|autonomy|estimated", "battery", "time|runtime|capacity|charge|soc"),
    ("time", "runtime", "remain|remaining|backup|autonomy"),
    ("percent|percentage|level", "", "load|capacity|charge|soc|low"),
    ("rate", "", "load"),
    ("total", "", "load|power|energy|kw|kva|kvar|voltage"),
    ("system", "", "input|output|bypass|battery|load|overload|power|temperature"),
    ("line", "", "frequency"),
];

/// Names whose words differ from their key's.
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

/// In lower-case English. What the glossary lacks is `?`.
fn translate(name: &str) -> String {
    let letters: Vec<char> = name.to_lowercase().replace(" 相", "相").chars().collect();
    let (mut english, mut at) = (String::new(), 0);
    while let Some(&letter) = letters.get(at) {
        let term =
            |length: usize| Some((length, *GLOSSARY.get(&letters.get(at..at + length)?.iter().collect::<String>())?));
        let is_chinese = !letter.is_ascii() || letters.get(at + 1) == Some(&'相');
        match is_chinese.then(|| (1..=LONGEST_TERM).rev().find_map(term)).flatten() {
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

/// The English words of a name; `None` if some of it can't be put in English.
fn words(name: &str) -> Option<Vec<String>> {
    let split = |text: &str| text.split_whitespace().map(String::from).collect::<Vec<_>>();
    // In a name in two languages, the English comes last and starts with a word like "Input".
    let tail = name.rsplit_once(|c: char| c >= '\u{2E80}').map(|(_, tail)| tail);
    let is_word = |word: &&str| matches!(word.as_bytes(), [b'A'..=b'Z', b'a'..=b'z', b'a'..=b'z', ..]);
    let english = tail.and_then(|tail| Some(&tail[tail.find(tail.split(' ').find(is_word)?)?..]));
    let english = translate(english.unwrap_or(name));
    (!english.contains('?')).then(|| split(&english)).filter(|words| !words.is_empty())
}

/// A name as a key or a label.
pub fn slug(name: &str) -> Option<String> {
    let slug = words(name)?.join("_");
    let start = slug.get(..LONGEST_KEY).filter(|start| *start != slug);
    Some(start.map_or(&slug[..], |start| start.rsplit_once('_').map_or(start, |(whole_words, _)| whole_words)).into())
}

fn concepts(name: &str) -> Option<BTreeSet<String>> {
    // "Voltage (V)" has no phase V.
    let is_unit = |inner: &str| super::cells::unit(inner.trim_end_matches([')', ']'])).is_some();
    let name = name.rsplit_once(['(', '[']).filter(|(_, inner)| is_unit(inner)).map_or(name, |(name, _)| name);
    let (words, mut concepts) = (words(name)?, BTreeSet::new());
    let fitting = SYNONYMS_BESIDE.iter().filter(|(.., beside)| words.iter().any(|word| is_among(word, beside)));
    let synonyms = SYNONYMS.iter().copied().chain(fitting.map(|&(words, meaning, _)| (words, meaning)));
    // At the end, "AC" may be two phases.
    for word in words.iter().filter(|word| *word != "ac" || words.last() == Some(word)) {
        let meaning = synonyms.clone().find(|(words, _)| is_among(word, words)).map_or(word.as_str(), |it| it.1);
        concepts.extend(meaning.split_whitespace().map(String::from));
    }
    Some(concepts)
}

/// What a name measures.
pub fn quantity(name: &str) -> Option<&'static str> {
    let concepts = concepts(name)?;
    let is_state = "failure low high alarm status over mode".split(' ').any(|word| concepts.contains(word));
    let mut quantities = "voltage current frequency factor apparent reactive power load temperature".split(' ');
    quantities.find(|quantity| concepts.contains(*quantity) && !is_state)
}

/// The vocabulary's key that this name says, if the point's kind and unit are that key's.
pub fn common_key(name: &str, kind: TermKind, unit: Option<&str>) -> Option<&'static str> {
    static BY_WORDS: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
        let sorted = |key: &str| Vec::from_iter(key.split('_').collect::<BTreeSet<_>>()).join(" ");
        let own = VOCABULARY.keys.keys().map(|key| (sorted(key), key.as_str()));
        own.chain(PHRASES.iter().map(|(words, key)| ((*words).into(), *key))).collect()
    });
    let mut concepts = concepts(name)?;
    // A line voltage is between two phases.
    let phases = concepts.iter().filter(|word| is_among(word, "l1|l2|l3")).count();
    concepts.retain(|word| phases < 2 || !is_among(word, "line|ll"));
    if concepts.contains("bypass") {
        concepts.remove("input");
    }
    if concepts.contains("load") {
        concepts.insert("output".into());
    }
    let find = |concepts: &BTreeSet<String>| BY_WORDS.get(&Vec::from_iter(concepts.iter().cloned()).join(" ")).copied();
    let key = find(&concepts).or_else(|| {
        // All phases have one frequency, and a single phase has no name.
        find(&(&concepts ^ &BTreeSet::from(["l1".into()]))).filter(|_| phases == 0 || concepts.contains("frequency"))
    })?;
    let (term, published) = (VOCABULARY.keys.get(key)?, unit.and_then(published_unit).map(|(unit, _)| unit));
    // A bare "temperature" may be the battery's or the room's, and a "runtime" in hours the UPS's age.
    let is_vague = concepts.len() == 1 && (concepts.contains("temperature") || matches!(unit, Some("h" | "d")));
    (term.kind() == kind && term.unit.as_deref() == published && !is_vague).then_some(key)
}
