//! The manual: every link leads somewhere, and every configuration and mapping that it shows loads.

use std::path::{Path, PathBuf};

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TextMergeStream};

use crate::support::run;

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let entries = |folder: &Path| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut pages: Vec<PathBuf> = entries(root).collect();
    let mut folders = vec![root.join("docs")];
    while let Some(folder) = folders.pop() {
        for path in entries(&folder) {
            if path.is_dir() { folders.push(path) } else { pages.push(path) }
        }
    }
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages
}

fn parse(page: &Path) -> Vec<Event<'static>> {
    let text = std::fs::read_to_string(page).unwrap();
    TextMergeStream::new(Parser::new_ext(&text, Options::ENABLE_TABLES)).map(Event::into_static).collect()
}

/// The anchors that GitHub makes of a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let events = parse(page);
    let after_each_heading = events.split(|event| matches!(event, Event::Start(Tag::Heading { .. }))).skip(1);
    let anchor = |events: &[Event<'_>]| {
        let words = events.iter().map_while(|event| match event {
            Event::Text(text) | Event::Code(text) => Some(text.to_lowercase().replace(' ', "-")),
            _ => None,
        });
        words.collect::<String>().replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    after_each_heading.map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let (mut checked, mut broken) = (0, Vec::new());
    for page in pages() {
        for event in parse(&page) {
            let link = match &event {
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => &**dest_url,
                Event::Html(html) => html.split("src=\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap_or(""),
                _ => "",
            };
            if link.is_empty() || link.contains("://") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !target.exists() || !(anchor.is_empty() || anchors(&target).iter().any(|known| known == anchor)) {
                broken.push(format!("{}: {link}", page.display()));
            }
            checked += 1;
        }
    }
    assert!(checked > 100 && broken.is_empty(), "{broken:#?}");
}

/// A YAML block's first line is a comment that says what the block is.
#[test]
fn every_configuration_and_mapping_loads() {
    let mut loaded = 0;
    for page in pages() {
        // A page's configurations can use the mappings that it has shown before.
        let folder = tempfile::tempdir().unwrap();
        for events in parse(&page).windows(2) {
            let [Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(language))), Event::Text(yaml)] = events else {
                continue;
            };
            if &**language != "yaml" {
                continue;
            }
            let title = yaml.lines().next().unwrap();
            let (name, command) = match title.strip_prefix("# mapping: ") {
                Some(name) => (name, ["mapping", "show"]),
                None if ["# upsbridge.yaml", "# /etc/upsbridge/config.yaml"].contains(&title) => {
                    ("upsbridge.yaml", ["check", "--config"])
                }
                None => {
                    let is_configuration = yaml.lines().any(|line| line == "ups:" || line.starts_with("ups: ["));
                    assert!(title.starts_with("# ") && !is_configuration, "{}: untitled block {yaml}", page.display());
                    continue;
                }
            };
            let yaml = yaml.replace("_file: /etc/upsbridge/", "_file: ");
            for rest in ["password_file: ", "community_file: "].iter().flat_map(|key| yaml.split(key).skip(1)) {
                let file = rest.split([',', '}', ' ', '\n']).next().unwrap();
                assert!(Path::new(file).is_relative(), "{}: {file}", page.display());
                std::fs::write(folder.path().join(file), "Tr0ub4dor").unwrap();
            }
            let file = folder.path().join(name);
            std::fs::write(&file, &yaml).unwrap();
            let ended = run(&[command[0], command[1], file.to_str().unwrap()]);
            assert_eq!(ended.code, 0, "{}:\n{yaml}{}", page.display(), ended.stderr);
            loaded += 1;
        }
    }
    assert!(loaded >= 15, "only {loaded} blocks were found");
}
