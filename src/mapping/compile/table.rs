//! Compiles all points, each after the points that it depends on.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;

use super::models::{ModelSet, Models};
use super::names::{Names, Usage};
use super::point::{self, PointVariant, require_flag};
use super::{Compiled, variants};
use crate::mapping::spec::MappingSpec;
use crate::mapping::vocabulary::{ALARM_COUNT, BATTERY_LOW, SHUTDOWN_REASON, STATUS, TermKind, VOCABULARY};
use crate::mapping::{Expr, Kind, Point, Ref, ShutdownReason, Status};
use crate::text::{InputError, Place};

/// Values are evaluated by recursion, so these limits bound the depth of the stack and the time taken.
const MAX_CHAIN_DEPTH: usize = 128;
const MAX_STEPS: usize = 200_000;

/// One key, with its point for each set of models.
pub struct Entry {
    pub variants: Vec<(ModelSet, Arc<Point>)>,
    pub kind: Kind,
    depth: usize,
    steps: usize,
}

pub struct PointTable {
    pub names: Names,
    /// The keys in dependency order: each comes after all that it depends on.
    pub entries: IndexMap<Ref, Entry>,
    pub module_count: u8,
    pub fitted: Option<Arc<Expr>>,
    pub warnings: Vec<InputError>,
}

impl PointTable {
    /// The UPS's point `key`, if it is computed from other points on every model.
    pub fn computed_point(&self, key: &str) -> Option<Ref> {
        let point = self.names.find_in_ups(key)?;
        self.entries.get(&point)?.variants.iter().all(|(_, variant)| variant.register().is_none()).then_some(point)
    }

    pub fn compile(spec: &MappingSpec, models: &Models, file: &Place) -> Compiled<Self> {
        let module_count = match &spec.modules {
            Some(modules) => modules.count.ok_or_else(|| modules.place.error("`modules` needs its `count`"))?.0 as u8,
            None => 0,
        };
        let (variants, names) = variants::collect(spec, models, module_count, file)?;
        let written = spec.modules.as_ref().and_then(|modules| modules.fitted.as_ref());
        let fitted =
            written.map(|text| names.parse(text, &text.place, Usage::Module).map_err(|cause| text.place.error(cause)));
        let mut table = Self {
            fitted: fitted.transpose()?.map(Arc::new),
            names,
            entries: IndexMap::new(),
            module_count,
            warnings: Vec::new(),
        };

        let mut by_key: BTreeMap<Ref, Vec<&PointVariant>> = BTreeMap::new();
        for variant in &variants {
            if let Some(reference) = table.names.find(&variant.key, variant.block.is_some()) {
                by_key.entry(reference).or_default().push(variant);
            }
        }
        for (reference, variants) in table.sort_by_dependency(by_key)? {
            table.add(reference, &variants, spec)?;
        }
        table.add_bridge_keys(models.all(), file);

        let kind_of = |reference| table.kind_of(reference);
        for variant in &variants {
            if let Some(unless) = &variant.unless {
                require_flag(unless, &kind_of).map_err(|cause| point_error(variant, &cause))?;
            }
        }
        if let Some((fitted, written)) = table.fitted.as_ref().zip(written) {
            require_flag(fitted, &kind_of).map_err(|cause| written.place.error(cause))?;
        }
        Ok(table)
    }

    pub fn condition(&self, text: &str, written_at: &Place, usage: Usage) -> Result<Expr, String> {
        let expr = self.names.parse(text, written_at, usage)?;
        require_flag(&expr, &|reference| self.kind_of(reference)).map(|()| expr)
    }

    fn kind_of(&self, reference: Ref) -> Kind {
        // Only `battery_low` can be named before it has an entry.
        self.entries.get(&reference).map_or(Kind::Flag, |entry| entry.kind.clone())
    }

    /// The expressions that a key's value depends on. `any_module` also evaluates `fitted`.
    fn expressions<'a>(&'a self, variants: &'a [&PointVariant]) -> impl Iterator<Item = &'a Expr> {
        let own = variants.iter().flat_map(|variant| variant.value.iter().chain(&variant.valid_if));
        own.flat_map(|expr| {
            let fitted = if expr.uses_any_module() { self.fitted.as_deref() } else { None };
            std::iter::once(expr).chain(fitted)
        })
    }

    /// Sorts the keys topologically, and reports a circular reference as an error.
    fn sort_by_dependency<'a>(
        &self,
        mut pending: BTreeMap<Ref, Vec<&'a PointVariant>>,
    ) -> Compiled<Vec<(Ref, Vec<&'a PointVariant>)>> {
        let mut waits_for: HashMap<Ref, usize> = HashMap::new();
        let mut users: HashMap<Ref, Vec<Ref>> = HashMap::new();
        for (&user, variants) in &pending {
            for used in self.expressions(variants).flat_map(Expr::references).filter(|used| pending.contains_key(used))
            {
                *waits_for.entry(user).or_default() += 1;
                users.entry(used).or_default().push(user);
            }
        }
        let mut ready: Vec<Ref> = pending.keys().rev().filter(|key| !waits_for.contains_key(key)).copied().collect();
        let mut ordered = Vec::new();
        while let Some(reference) = ready.pop() {
            ordered.extend(pending.remove_entry(&reference));
            for user in users.remove(&reference).unwrap_or_default() {
                if *waits_for.entry(user).and_modify(|count| *count -= 1).or_default() == 0 {
                    ready.push(user);
                }
            }
        }
        // Any key that is left is in a cycle or depends on one. Follow references until a key repeats, so that the
        // error names a point inside the cycle.
        let next = |key: &Ref| {
            self.expressions(&pending[key]).flat_map(Expr::references).find(|used| pending.contains_key(used))
        };
        let mut seen = HashSet::new();
        let in_cycle = std::iter::successors(pending.keys().next().copied(), next).find(|key| !seen.insert(*key));
        match in_cycle.and_then(|key| pending[&key].first()) {
            Some(variant) => Err(point_error(variant, "its value depends on itself; remove the circular reference")),
            None => Ok(ordered),
        }
    }

    fn add(&mut self, reference: Ref, variants: &[&PointVariant], spec: &MappingSpec) -> Compiled<()> {
        let (mut depth, mut steps) = (0, 0usize);
        for expr in self.expressions(variants) {
            let used = || expr.references().filter_map(|used| self.entries.get(&used));
            let repeats = if expr.uses_any_module() { usize::from(self.module_count.max(1)) } else { 1 };
            depth = depth.max(expr.depth() + used().map(|entry| entry.depth).max().unwrap_or(0));
            steps =
                steps.saturating_add(repeats * (expr.nodes().count() + used().map(|entry| entry.steps).sum::<usize>()));
        }
        let mut compiled: Vec<(ModelSet, Arc<Point>)> = Vec::new();
        let mut joined: Option<Kind> = None;
        for variant in variants.iter().filter(|variant| !variant.is_default || self.has_operands(variant)) {
            if depth > MAX_CHAIN_DEPTH || steps > MAX_STEPS {
                return Err(point_error(
                    variant,
                    "it depends on too long a chain of computed points; shorten the chain",
                ));
            }
            if let Some((_, other)) = compiled.iter().find(|(models, _)| models & variant.models != 0) {
                return Err(point_error(variant, &format!("duplicate key, also at {}; rename one", other.place)));
            }
            let term = VOCABULARY.keys.get(&*variant.key);
            let point = point::point(variant, term, spec, &|used| self.kind_of(used))
                .map_err(|cause| point_error(variant, &cause))?;
            let kind = joined.as_ref().unwrap_or(&point.kind).join(&point.kind);
            joined = Some(kind.ok_or_else(|| {
                point_error(variant, "its kind differs between models; make it a flag, a number or a text for all")
            })?);
            compiled.push((variant.models, Arc::new(point)));
        }
        if let Some((_, own)) =
            compiled.iter().find(|(_, point)| point.term.is_none() && VOCABULARY.keys.contains_key(&*point.key))
        {
            self.warnings.push(own.place.error(format!(
                "`{}` is a common key, but this point has another kind or unit and is not treated as that key; \
                 rename the point, so that it does not take the common key's place",
                own.key
            )));
        }
        if let Some(kind) = joined {
            self.entries.insert(reference, Entry { variants: compiled, kind, depth, steps });
        }
        Ok(())
    }

    fn has_operands(&self, total: &PointVariant) -> bool {
        total.value.iter().flat_map(Expr::references).all(|used| self.entries.contains_key(&used))
    }

    fn add_bridge_keys(&mut self, all: ModelSet, file: &Place) {
        for (key, term) in VOCABULARY.keys.iter().filter(|(_, term)| term.bridge) {
            let kind = match term.kind() {
                _ if key == STATUS => Kind::Label(Status::ALL.iter().map(|status| status.as_str().into()).collect()),
                _ if key == SHUTDOWN_REASON => {
                    Kind::Label(ShutdownReason::ALL.iter().map(|reason| reason.as_str().into()).collect())
                }
                TermKind::Flag => Kind::Flag,
                TermKind::Number => Kind::Number { decimals: 0 },
                TermKind::Label | TermKind::Text => Kind::Text,
            };
            let point = Arc::new(point::with_defaults(&key.as_str().into(), kind.clone(), Some(term), file));
            // `alarm_count` is the only key that the bridge computes for each module as well as for the UPS.
            let in_module = if key == ALARM_COUNT { self.names.find_in_module(key) } else { None };
            for reference in self.names.find_in_ups(key).into_iter().chain(in_module) {
                let empty = Entry { variants: Vec::new(), kind: kind.clone(), depth: 0, steps: 0 };
                let entry = self.entries.entry(reference).or_insert(empty);
                // A model with no low-battery flag of its own still gets one, from the thresholds.
                if entry.variants.is_empty() || key == BATTERY_LOW {
                    entry.variants.push((all, point.clone()));
                }
            }
        }
    }
}

fn point_error(variant: &PointVariant, cause: &str) -> InputError {
    variant.place.error(format!("point `{}`: {cause}", variant.key))
}
