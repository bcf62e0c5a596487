//! Compiles all points, each after the points that it depends on.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;

use super::models::{ModelSet, Models};
use super::names::{Names, Usage};
use super::point::{self, Draft, require_flag};
use super::{Compiled, drafts};
use crate::mapping::spec::MappingSpec;
use crate::mapping::vocabulary::{ALARM_COUNT, BATTERY_LOW, SHUTDOWN_REASON, STATUS, TermKind, VOCABULARY};
use crate::mapping::{Expr, Kind, Point, Ref, ShutdownReason, Status};
use crate::text::{InputError, Place};

/// Values are evaluated by recursion, so these limits bound the depth of the stack and the time taken.
const MAX_CHAIN_DEPTH: usize = 128;
const MAX_STEPS: usize = 200_000;

/// One key, with its point for each set of models.
pub struct Entry {
    pub forms: Vec<(ModelSet, Arc<Point>)>,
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
    pub fn compile(spec: &MappingSpec, models: &Models, file: &Place) -> Compiled<Self> {
        let module_count = match &spec.modules {
            Some(modules) => modules.count.ok_or_else(|| modules.place.error("`modules` needs its `count`"))?.0 as u8,
            None => 0,
        };
        let (drafts, names) = drafts::collect(spec, models, module_count, file)?;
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

        let mut by_key: BTreeMap<Ref, Vec<&Draft>> = BTreeMap::new();
        for draft in &drafts {
            if let Some(reference) = table.names.find(&draft.key, draft.block.is_some()) {
                by_key.entry(reference).or_default().push(draft);
            }
        }
        for (reference, forms) in table.in_order(by_key)? {
            table.add(reference, &forms, spec)?;
        }
        table.add_bridge_keys(models.all(), file);

        let kind_of = |reference| table.kind_of(reference);
        for draft in &drafts {
            draft
                .unless
                .iter()
                .try_for_each(|unless| require_flag(unless, &kind_of))
                .map_err(|cause| fault(draft, &cause))?;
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

    fn expressions<'a>(&'a self, forms: &'a [&Draft]) -> impl Iterator<Item = &'a Expr> {
        let own = forms.iter().flat_map(|draft| draft.value.iter().chain(&draft.valid_if));
        own.flat_map(|expr| std::iter::once(expr).chain(self.fitted.as_deref().filter(|_| expr.asks_modules())))
    }

    /// Sorts the keys topologically, and reports a circular reference as an error.
    fn in_order<'a>(&self, mut open: BTreeMap<Ref, Vec<&'a Draft>>) -> Compiled<Vec<(Ref, Vec<&'a Draft>)>> {
        let mut waits_for: HashMap<Ref, usize> = HashMap::new();
        let mut users: HashMap<Ref, Vec<Ref>> = HashMap::new();
        for (&user, forms) in &open {
            for used in self.expressions(forms).flat_map(Expr::references).filter(|used| open.contains_key(used)) {
                *waits_for.entry(user).or_default() += 1;
                users.entry(used).or_default().push(user);
            }
        }
        let mut ready: Vec<Ref> = open.keys().rev().filter(|key| !waits_for.contains_key(key)).copied().collect();
        let mut ordered = Vec::new();
        while let Some(reference) = ready.pop() {
            ordered.extend(open.remove_entry(&reference));
            for user in users.remove(&reference).unwrap_or_default() {
                if *waits_for.entry(user).and_modify(|count| *count -= 1).or_default() == 0 {
                    ready.push(user);
                }
            }
        }
        // Any key that is left is in a cycle or depends on one. Follow references until a key repeats, so that the
        // error names a point inside the cycle.
        let next =
            |key: &Ref| self.expressions(&open[key]).flat_map(Expr::references).find(|used| open.contains_key(used));
        let mut seen = HashSet::new();
        let in_circle = std::iter::successors(open.keys().next().copied(), next).find(|key| !seen.insert(*key));
        match in_circle.and_then(|key| open[&key].first()) {
            Some(draft) => Err(fault(draft, "its value rests on itself, or on points that do; break the circle")),
            None => Ok(ordered),
        }
    }

    fn add(&mut self, reference: Ref, drafts: &[&Draft], spec: &MappingSpec) -> Compiled<()> {
        let (mut depth, mut steps) = (0, 0usize);
        for expr in self.expressions(drafts) {
            let used = || expr.references().filter_map(|used| self.entries.get(&used));
            let repeats = if expr.asks_modules() { usize::from(self.module_count.max(1)) } else { 1 };
            depth = depth.max(expr.depth() + used().map(|entry| entry.depth).max().unwrap_or(0));
            steps =
                steps.saturating_add(repeats * (expr.nodes().count() + used().map(|entry| entry.steps).sum::<usize>()));
        }
        let mut forms: Vec<(ModelSet, Arc<Point>)> = Vec::new();
        let mut joined: Option<Kind> = None;
        for draft in drafts.iter().filter(|draft| !draft.is_default || self.has_operands(draft)) {
            if depth > MAX_CHAIN_DEPTH || steps > MAX_STEPS {
                return Err(fault(draft, "it rests on too long a chain of computed points; shorten it"));
            }
            if let Some((_, other)) = forms.iter().find(|(models, _)| models & draft.models != 0) {
                return Err(fault(draft, &format!("duplicate key, also at {}; rename one", other.place)));
            }
            let term = VOCABULARY.keys.get(&*draft.key);
            let point =
                point::point(draft, term, spec, &|used| self.kind_of(used)).map_err(|cause| fault(draft, &cause))?;
            let kind = joined.as_ref().unwrap_or(&point.kind).join(&point.kind);
            joined = Some(kind.ok_or_else(|| fault(draft, "it must be of one kind for all models"))?);
            forms.push((draft.models, Arc::new(point)));
        }
        if let Some((_, own)) =
            forms.iter().find(|(_, point)| point.term.is_none() && VOCABULARY.keys.contains_key(&*point.key))
        {
            let cause = "is a common key of another kind or unit; this point stays your own, so rename it to get both";
            self.warnings.push(own.place.error(format!("`{}` {cause}", own.key)));
        }
        self.entries.extend(joined.map(|kind| (reference, Entry { forms, kind, depth, steps })));
        Ok(())
    }

    fn has_operands(&self, total: &Draft) -> bool {
        total.value.iter().flat_map(Expr::references).all(|used| self.entries.contains_key(&used))
    }

    fn add_bridge_keys(&mut self, all: ModelSet, file: &Place) {
        let terms = VOCABULARY.keys.iter().filter(|(_, term)| term.bridge);
        for ((key, term), in_module) in terms.flat_map(|term| [(term, false), (term, true)]) {
            let Some(reference) = self.names.find(key, in_module).filter(|_| !in_module || key == ALARM_COUNT) else {
                continue;
            };
            let kind = match term.kind() {
                _ if key == STATUS => Kind::Label(Status::ALL.iter().map(|status| status.word().into()).collect()),
                _ if key == SHUTDOWN_REASON => {
                    Kind::Label(ShutdownReason::ALL.iter().map(|reason| reason.word().into()).collect())
                }
                TermKind::Flag => Kind::Flag,
                TermKind::Number => Kind::Number { decimals: 0 },
                TermKind::Label | TermKind::Text => Kind::Text,
            };
            let point = Arc::new(point::plain(&key.as_str().into(), kind.clone(), Some(term), file));
            let entry = self.entries.entry(reference).or_insert(Entry { forms: Vec::new(), kind, depth: 0, steps: 0 });
            // A model with no low-battery flag of its own still gets one, from the thresholds.
            if entry.forms.is_empty() || key == BATTERY_LOW {
                entry.forms.push((all, point));
            }
        }
    }
}

fn fault(draft: &Draft, cause: &str) -> InputError {
    draft.place.error(format!("point `{}`: {cause}", draft.key))
}
