//! What a built-in mapping has gained since its release makes way for a file that extends it.
//!
//! The file may be older than the addition, and mean something else by its name. The addition then
//! goes on under another name, hidden, since the mapping's rules may rest on it.

use std::cell::RefCell;
use std::collections::HashSet;

use indexmap::IndexMap;

use super::Expr;
use super::spec::{BlockSpec, Codes, MappingSpec, ModulesSpec, Origin, PointSpec, PointSpecs, Settings};
use crate::text::{Flag, InputError, Located, Text};

const SUFFIX: &str = "__built_in";

/// The names that the file takes over.
struct Taken {
    ups_keys: HashSet<String>,
    module_keys: HashSet<String>,
    enums: HashSet<String>,
}

/// Prepares `base` for a merge with `file`. Gives a warning for each key taken, or fails if there is no way.
pub fn make_way(
    base: &mut MappingSpec,
    released: &MappingSpec,
    file: &MappingSpec,
) -> Result<Vec<InputError>, InputError> {
    let has_own_modules = |modules: &&Located<ModulesSpec>| modules.count.is_some() && blocks(file).any(is_new);
    if let Some(modules) = file.modules.as_ref().filter(has_own_modules)
        && released.modules.is_none()
        && base.modules.is_some()
    {
        return Err(modules.place.error("the built-in mapping has `modules` now; take these out to get them"));
    }
    let mut warnings = Vec::new();
    let mut taken_keys = |ours: Vec<&mut PointSpecs>, in_module| {
        let mut taken = HashSet::new();
        for (key, point) in ours.into_iter().flatten() {
            let is_addition = find(released, key, in_module).next().is_none();
            point.value.origin = if is_addition { Origin::Addition } else { Origin::BuiltIn };
            let own = find(file, key, in_module).find(|own| own.has_source());
            if let Some(own) = own.filter(|_| is_addition && taken.insert(key.clone())) {
                let cause = "is now a built-in point too, which this one replaces; rename it to get both";
                warnings.push(own.place.error(format!("`{key}` {cause}")));
            }
        }
        taken
    };
    let our_blocks = base.modules.iter_mut().flat_map(|modules| modules.value.blocks.values_mut());
    let taken = Taken {
        module_keys: taken_keys(our_blocks.map(|block| &mut block.value.points).collect(), true),
        ups_keys: taken_keys(vec![&mut base.points], false),
        enums: file.enums.keys().filter(|name| !released.enums.contains_key(*name)).cloned().collect(),
    };
    taken.rename_in(base);
    if let Some(ours) = &mut base.modules {
        rename(&mut ours.value.blocks, |name| block(released, name).is_none() && block(file, name).is_some_and(is_new));
    }
    Ok(warnings)
}

fn blocks(spec: &MappingSpec) -> impl Iterator<Item = &Located<BlockSpec>> {
    spec.modules.iter().flat_map(|modules| modules.blocks.values())
}

fn block<'a>(spec: &'a MappingSpec, name: &str) -> Option<&'a Located<BlockSpec>> {
    spec.modules.as_ref()?.blocks.get(name)
}

/// Whether a block stands by itself, and is no correction.
fn is_new(block: &Located<BlockSpec>) -> bool {
    !block.points.is_empty() && block.points.values().all(|point| point.has_source())
}

/// The UPS's point of this key, or each block's.
fn find<'a>(spec: &'a MappingSpec, key: &str, in_module: bool) -> impl Iterator<Item = &'a Located<PointSpec>> {
    let of_blocks = blocks(spec).filter(move |_| in_module).map(|block| &block.points);
    (!in_module).then_some(&spec.points).into_iter().chain(of_blocks).filter_map(move |points| points.get(key))
}

fn rename<T>(entries: &mut IndexMap<String, T>, is_taken: impl Fn(&str) -> bool) {
    let renamed = |(name, entry): (String, T)| (if is_taken(&name) { name + SUFFIX } else { name }, entry);
    *entries = std::mem::take(entries).into_iter().map(renamed).collect();
}

impl Taken {
    fn has(&self, key: &str, in_module: bool) -> bool {
        if in_module { self.module_keys.contains(key) } else { self.ups_keys.contains(key) }
    }

    /// Every section that can name a point or an enum must be here.
    fn rename_in(&self, base: &mut MappingSpec) {
        rename(&mut base.enums, |name| self.enums.contains(name));
        self.rename_points(&mut base.points, false);
        base.status.values_mut().for_each(|rule| self.rewrite(&mut rule.value, false));
        if let Some(signs) = &mut base.shutdown {
            let all = signs.test_flags.iter_mut().flatten().chain(&mut signs.pending).chain(&mut signs.imminent);
            all.chain(&mut signs.input_live).for_each(|sign| self.rewrite(&mut sign.value, false));
        }
        base.identity.iter_mut().flatten().for_each(|check| self.rewrite(&mut check.value.check, false));
        for command in base.commands.values_mut().map(|command| &mut command.value) {
            command.requires.iter_mut().for_each(|check| self.rewrite(&mut check.value.check, false));
            command.read_back.iter_mut().for_each(|key| self.rewrite(key, false));
        }
        if let Some(modules) = base.modules.as_mut().map(|modules| &mut modules.value) {
            modules.fitted.iter_mut().for_each(|fitted| self.rewrite(&mut fitted.value, true));
            modules.blocks.values_mut().for_each(|block| self.rename_points(&mut block.value.points, true));
        }
        if let Some(simulator) = &mut base.simulator {
            let is_taken =
                |key: &str| key.strip_prefix("module.").map_or(self.has(key, false), |key| self.has(key, true));
            let scenes = simulator.by_model.values_mut().chain(simulator.scenes.values_mut());
            scenes
                .chain([&mut simulator.values, &mut simulator.without_power])
                .for_each(|values: &mut Settings| rename(values, is_taken));
            rename(&mut simulator.module_values, |key| self.has(key, true));
        }
    }

    fn rename_points(&self, points: &mut PointSpecs, in_module: bool) {
        for (key, point) in points.iter_mut() {
            self.rewrite_point(&mut point.value, in_module);
            if self.has(key, in_module) {
                point.value.hidden = Some(Flag(true));
            }
        }
        rename(points, |key| self.has(key, in_module));
    }

    fn rewrite_point(&self, point: &mut PointSpec, in_module: bool) {
        for expression in [&mut point.value, &mut point.valid_if, &mut point.unless].into_iter().flatten() {
            self.rewrite(expression, in_module);
        }
        if let Some(Codes::Named(name)) = &mut point.codes
            && self.enums.contains(name)
        {
            name.push_str(SUFFIX);
        }
        point.by_model.iter_mut().flatten().for_each(|(_, form)| self.rewrite_point(form, in_module));
    }

    /// The parser finds the keys, since only it knows which are the UPS's and which a module's.
    fn rewrite(&self, Text(expression): &mut Text, in_module: bool) {
        let ends = RefCell::new(Vec::new());
        let note_end = |key: &str, in_module| {
            let end = key.as_ptr().addr() + key.len() - expression.as_ptr().addr();
            ends.borrow_mut().extend(self.has(key, in_module).then_some(end));
            Ok(Expr::Absent)
        };
        let _the_compiler_reports_faults = Expr::parse(expression, in_module, &note_end);
        ends.take().into_iter().rev().for_each(|end| expression.insert_str(end, SUFFIX));
    }
}
