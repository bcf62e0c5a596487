//! Expands each point of a spec into its variants, one for each set of models that it differs for, and parses their
//! expressions.

use super::Compiled;
use super::models::{ModelSet, Models};
use super::names::{Names, Usage, check_key};
use super::point::{Block, Draft};
use crate::mapping::spec::{BlockSpec, MappingSpec, PointSpec, PointSpecs};
use crate::mapping::vocabulary::VOCABULARY;
use crate::mapping::{Addressing, Class, Expr, Show, Window};
use crate::modbus::is_vendor_function;
use crate::text::{Located, Place, Text};

/// The limit on points. Together with the bridge's own keys, their number must fit in a `Slot`.
const MAX_POINTS: usize = 60_000;

pub fn collect(spec: &MappingSpec, models: &Models, module_count: u8, file: &Place) -> Compiled<(Vec<Draft>, Names)> {
    let mut drafts = Vec::new();
    add(&mut drafts, &spec.points, models, (models.all(), None, None))?;
    for block in spec.modules.iter().flat_map(|modules| modules.blocks.values()) {
        let shared = addressing(block).and_then(|addressing| {
            let last_module = block.count.map_or(module_count, |count| module_count.min(count.0 as u8));
            Ok((models.listed(block.models.as_ref())?, Some(Block { addressing, last_module }), block.poll))
        });
        add(&mut drafts, &block.points, models, shared.map_err(|cause| block.place.error(cause))?)?;
    }
    if drafts.len() > MAX_POINTS {
        return Err(file.error(format!(
            "the mapping is over the limit of {MAX_POINTS} points; leave out those that you don't need"
        )));
    }

    let keys =
        |in_module| drafts.iter().filter(|draft| draft.block.is_some() == in_module).map(|draft| &*draft.key).collect();
    let names = Names::new(keys(false), keys(true), file);
    for draft in &mut drafts {
        let usage = if draft.block.is_some() { Usage::Module } else { Usage::Ups };
        let parse = |text: &Option<Located<Text>>| {
            let parsed = text.as_ref().map(|text| names.parse(text, &text.place, usage)).transpose();
            parsed.map_err(|cause| draft.place.error(format!("point `{}`: {cause}", draft.key)))
        };
        (draft.value, draft.valid_if, draft.unless) =
            (parse(&draft.spec.value)?, parse(&draft.spec.valid_if)?, parse(&draft.spec.unless)?);
    }
    add_computed(&mut drafts, &names, models, None, file)?;
    if module_count > 0 {
        let block = Block { addressing: Addressing::Fixed, last_module: module_count };
        add_computed(&mut drafts, &names, models, Some(block), file)?;
    }
    Ok((drafts, names))
}

fn addressing(block: &BlockSpec) -> Result<Addressing, String> {
    let window = match (block.stride, block.window) {
        (None, None) => return Ok(Addressing::Fixed),
        (Some(stride), None) => return Ok(Addressing::Stride(stride.0 as u32)),
        (Some(_), Some(_)) => return Err("give a block `stride` or `window`, not both".into()),
        (None, Some(window)) => window,
    };
    let function = window.function.map(|function| function.0 as u8);
    if function.is_some_and(|function| !is_vendor_function(function)) {
        return Err("a window's `function` must be one that Modbus leaves to vendors: 65-72 or 100-110".into());
    }
    let selector_and_echo = window.selector.zip(window.echo).map(|(selector, echo)| (selector.0 as u32, echo.0 as u32));
    if selector_and_echo.is_none() && (function.is_none() || window.selector.is_some()) {
        return Err("a window needs a `function`, or a `selector` with its `echo`, or all three".into());
    }
    Ok(Addressing::Window(Window { function, selector_and_echo }))
}

/// Adds the variants of `points`. They are limited to the models in `allowed`, and `poll` is their default polling
/// class.
fn add(
    drafts: &mut Vec<Draft>,
    points: &PointSpecs,
    models: &Models,
    shared: (ModelSet, Option<Block>, Option<Class>),
) -> Compiled<()> {
    let (allowed, block, poll) = shared;
    for (key, point) in points {
        let forms = check_key(key).and_then(|()| forms(point, models, allowed));
        for (mut spec, models) in forms.map_err(|cause| point.place.error(cause))? {
            spec.poll = spec.poll.or(poll);
            let place = point.place.clone();
            drafts.push(Draft { key: key.as_str().into(), spec, models, block, place, ..Draft::default() });
        }
    }
    Ok(())
}

/// The point's fields for each set of models. If two `by_model` entries cover a model, the first applies.
fn forms(point: &PointSpec, models: &Models, allowed: ModelSet) -> Result<Vec<(PointSpec, ModelSet)>, String> {
    let mut remaining = allowed & models.listed(point.models.as_ref())?;
    let mut base = point.clone();
    let mut forms = Vec::new();
    for (name, changes) in base.by_model.take().into_iter().flatten() {
        let covered = remaining & models.named(&name)?;
        let mut form = base.clone();
        form.merge(changes);
        forms.push((form, covered));
        remaining &= !covered;
    }
    forms.push((base, remaining));
    forms.retain(|(_, models)| *models != 0);
    Ok(forms)
}

/// Adds the vocabulary's computed keys, such as totals, for the models that lack them. A layout later drops those for
/// which the model has no operand.
fn add_computed(
    drafts: &mut Vec<Draft>,
    names: &Names,
    models: &Models,
    block: Option<Block>,
    file: &Place,
) -> Compiled<()> {
    let in_module = block.is_some();
    for (key, term) in &VOCABULARY.keys {
        let Some(default) = &term.default else { continue };
        let own = drafts.iter().filter(|draft| *draft.key == **key && draft.block.is_some() == in_module);
        let lacking = own.fold(models.all(), |lacking, draft| lacking & !draft.models);
        if lacking == 0 {
            continue;
        }
        let resolve = |name: &str, in_module| Ok(names.find(name, in_module).map_or(Expr::Absent, Expr::Point));
        let value = Some(Expr::parse(default, in_module, &resolve).map_err(|cause| file.error(cause))?);
        let show = term.show.filter(|show| in_module && *show == Show::Main && key.starts_with("output"));
        let spec = PointSpec { show, unit: term.unit.clone().map(Text), ..PointSpec::default() };
        let (key, place) = (key.as_str().into(), file.clone());
        drafts.push(Draft { key, spec, models: lacking, block, place, value, is_default: true, ..Draft::default() });
    }
    Ok(())
}
