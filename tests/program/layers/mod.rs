//! The shape of the source, as `docs/architecture.md` gives it.

mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use self::source::{File, Route, files};

/// Each layer may import only from the layers after it.
const LAYERS: [&str; 17] = [
    "cli", "tools", "bridge", "config", "outputs", "bus", "handle", "store", "dialer", "schedule", "servers", "poll",
    "ups", "mapping", "text", "modbus", "backoff",
];
const CORE: [&str; 8] = ["schedule", "servers", "poll", "ups", "mapping", "text", "modbus", "backoff"];

/// The output that `route` lies in. Each folder under `src/outputs/` is one.
fn output(route: &Route) -> Option<&String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/outputs");
    route.get(1).filter(|name| route[0] == "outputs" && folder.join(name).is_dir())
}

fn wrong_imports(file: &File) -> Vec<String> {
    let rank = |route: &Route| LAYERS.iter().position(|layer| *layer == route[0]);
    let Some(own) = rank(&file.module) else { return vec![format!("{} is in no layer", file.module.join("::"))] };
    let is_wrong = |import: &&Route| {
        let is_upwards = rank(import).is_none_or(|other| other < own);
        let goes_to_the_wire = LAYERS[own] == "outputs" && ["bus", "poll"].contains(&import[0].as_str());
        let is_another_output = output(&file.module).zip(output(import)).is_some_and(|(own, other)| own != other);
        is_upwards || goes_to_the_wire || is_another_output
    };
    file.imports.iter().filter(is_wrong).map(|import| names(file, import)).collect()
}

fn runtimes_and_clocks(file: &File) -> Vec<String> {
    let is_impure = |path: &&Route| match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [first, ..] if first.starts_with("tokio") => true,
        [_, .., "now" | "system" | "try_system"] => true,
        _ => path.iter().any(|name| ["SystemTime", "UNIX_EPOCH", "elapsed", "sleep"].contains(&name.as_str())),
    };
    let is_core = CORE.contains(&file.module[0].as_str());
    file.paths.iter().filter(|path| is_core && is_impure(path)).map(|path| names(file, path)).collect()
}

fn names(file: &File, path: &Route) -> String {
    format!("{} names {}", file.module.join("::"), path.join("::"))
}

/// The files or folders that import each other within a folder, directly or by way of others.
fn circles(files: &[File]) -> Vec<String> {
    let mut edges: BTreeMap<Route, BTreeSet<Route>> = BTreeMap::new();
    for (from, import) in files.iter().flat_map(|file| file.imports.iter().map(|import| (&file.module, import))) {
        let shared = from.iter().zip(import).take_while(|(a, b)| a == b).count();
        if let Some(sibling) = import.get(shared).and_then(|name| home(files, &from[..shared], name))
            && from.len() > shared
            && sibling != from[..=shared]
        {
            edges.entry(from[..=shared].to_vec()).or_default().insert(sibling);
        }
    }
    // Prune modules that import none of the remaining ones, or that none imports. Only cycles are left.
    while let Some(end) = edges.iter().find_map(|(from, to)| {
        let is_inside = to.iter().any(|to| edges.contains_key(to)) && edges.values().any(|to| to.contains(from));
        (!is_inside).then(|| from.clone())
    }) {
        edges.remove(&end);
    }
    let inside =
        edges.iter().flat_map(|(from, to)| to.iter().filter(|to| edges.contains_key(*to)).map(move |to| (from, to)));
    inside.map(|(from, to)| format!("{} imports {}", from.join("::"), to.join("::"))).collect()
}

/// The module in `folder` that is called `name`, or from which the folder re-exports `name`.
fn home(files: &[File], folder: &[String], name: &String) -> Option<Route> {
    let module = |name: &String| {
        Some([folder, std::slice::from_ref(name)].concat())
            .filter(|route| files.iter().any(|file| file.module == *route))
    };
    let paths = files.iter().filter(|file| file.module == folder).flat_map(|file| &file.paths);
    let mut passed_on = paths.filter(|path| path.len() > 1 && path.last() == Some(name));
    module(name).or_else(|| passed_on.find_map(|path| module(path.strip_prefix(folder).unwrap_or(path).first()?)))
}

#[track_caller]
fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn imports_run_downwards() {
    assert_none(files().iter().flat_map(wrong_imports).collect());
}

#[test]
fn the_core_names_no_runtime_and_no_clock() {
    assert_none(files().iter().flat_map(runtimes_and_clocks).collect());
}

#[test]
fn no_files_import_each_other() {
    assert_none(circles(&files()));
}

#[test]
fn these_checks_see_each_way_to_break_a_rule() {
    let file = |module: &str, text: &str| File::parse(module.split("::").map(String::from).collect(), text);
    for (module, text, faults) in [
        ("ups::a", "use crate::{text::Range, config::{self, Draft}};", 2),
        ("ups::gate::a", "fn f() { super::super::super::poll::g() }", 1),
        ("ups::a", "use crate::bus::*; use crate::testing::Rig;", 2),
        ("outputs::nut::a", "use crate::{bus::A, poll::B, outputs::http::C}; use super::super::mqtt;", 4),
        ("stray", "", 1),
        ("poll::a", "use tokio::sync::watch; fn f() { g(Instant::now(), Timestamp::now, start.elapsed()) }", 4),
        ("ups::a", "// crate::bus\n#[cfg(test)] mod tests { use crate::bus; } const A: &str = \"tokio\";", 0),
        ("ups::a", "#[cfg(test)] mod tests; use crate::bus;", 1),
        ("ups::a", "use crate::*; use super::super::*; use crate as root;", 3),
        ("ups::a", "struct A { #[cfg(test)] a: u8, b: crate::bus::B }", 1),
        ("ups::a", "fn f() { <Instant>::now() }", 1),
        ("bus::a", "use crate::poll::Poller; fn f() { tokio::spawn(Instant::now()) }", 0),
    ] {
        let file = file(module, text);
        assert_eq!(wrong_imports(&file).len() + runtimes_and_clocks(&file).len(), faults, "{text}");
    }
    let folder = [file("ups", "pub use a::A;"), file("ups::a", "use super::b::B;"), file("ups::b", "use super::A;")];
    assert_eq!(circles(&folder), ["ups::a imports ups::b", "ups::b imports ups::a"]);
}
