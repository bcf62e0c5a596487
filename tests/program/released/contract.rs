//! The file format for facts. Words that have the same set of sentences are listed together.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::facts::Facts;

const HEAD: &str =
    "# For each UPS or command under `on`, each sentence of `holds` is true with each word of `for` as `*`.\n";
const WIDTH: usize = 115;

#[derive(Deserialize)]
struct Group {
    on: String,
    holds: Vec<String>,
    #[serde(rename = "for")]
    words: String,
}

pub fn read(path: &str) -> Facts {
    let groups: Vec<Group> = serde_saphyr::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let mut facts = Facts::default();
    for Group { on, holds, words } in &groups {
        for (ups, word) in on.split_whitespace().flat_map(|ups| words.split_whitespace().map(move |word| (ups, word))) {
            holds.iter().for_each(|sentence| facts.add(ups, sentence, word));
        }
    }
    assert!(facts.0.len() > 1000, "{path} is cut short");
    facts
}

pub fn write(path: &str, facts: &Facts) {
    let mut sentences: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for (fact, upss) in &facts.0 {
        sentences.entry((upss, fact.word.as_str())).or_default().push(&fact.sentence);
    }
    let mut groups: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for ((upss, word), sentences) in sentences {
        groups.entry((upss, sentences)).or_default().push(word);
    }
    let mut text = String::from(HEAD);
    for ((upss, sentences), words) in groups {
        let upss = folded(upss.iter().map(String::as_str));
        let sentences = folded(sentences.iter().map(|sentence| format!("'{sentence}',")).collect::<Vec<_>>());
        text += &format!("- on: {upss}\n  holds: [{}]\n  for: '{}'\n", sentences.trim_end_matches(','), folded(words));
    }
    std::fs::write(path, text).unwrap();
}

fn folded(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut().filter(|line| line.len() + word.as_ref().len() < WIDTH) {
            Some(line) => *line += &format!(" {}", word.as_ref()),
            None => lines.push(word.as_ref().into()),
        }
    }
    lines.join("\n    ")
}
