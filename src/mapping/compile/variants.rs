//! Expands each point of a spec into its variants, one for each set of models that it differs for, and parses their
//! expressions.

use super::Compiled;
use super::models::{ModelSet, Models};
use super::names::{Names, Usage, check_key};
use super::point::{ModuleBlock, PointVariant};
use crate::mapping::spec::{BlockSpec, MappingSpec, PointSpec, PointSpecs};
use crate::mapping::vocabulary::VOCABULARY;
use crate::mapping::{Addressing, Class, Expr, Show, Window};
use crate::modbus::is_vendor_function;
use crate::text::{Located, Place, Text};

/// The limit on points. Together with the bridge's own keys, their number must fit in a `Slot`.
const MAX_POINTS: usize = 60_000;

pub fn collect(
    spec: &MappingSpec,
    models: &Models,
    module_count: u8,
    file: &Place,
) -> Compiled<(Vec<PointVariant>, Names)> {
    let mut variants = Vec::new();
    add(&mut variants, &spec.points, models, models.all(), None, None)?;
    for block in spec.modules.iter().flat_map(|modules| modules.blocks.values()) {
        let addressing = addressing(block).map_err(|cause| block.place.error(cause))?;
        let allowed = models.listed(block.models.as_ref()).map_err(|cause| block.place.error(cause))?;
        let last_module = block.count.map_or(module_count, |count| module_count.min(count.0 as u8));
        add(&mut variants, &block.points, models, allowed, Some(ModuleBlock { addressing, last_module }), block.poll)?;
    }
    if variants.len() > MAX_POINTS {
        return Err(file.error(format!(
            "the mapping is over the limit of {MAX_POINTS} points; leave out those that you don't need"
        )));
    }

    let ups_keys = variants.iter().filter(|variant| variant.block.is_none()).map(|variant| &*variant.key);
    let module_keys = variants.iter().filter(|variant| variant.block.is_some()).map(|variant| &*variant.key);
    let names = Names::new(ups_keys.collect(), module_keys.collect(), file);
    for variant in &mut variants {
        let usage = if variant.block.is_some() { Usage::Module } else { Usage::Ups };
        let parse = |text: &Option<Located<Text>>| {
            let parsed = text.as_ref().map(|text| names.parse(text, &text.place, usage)).transpose();
            parsed.map_err(|cause| variant.place.error(format!("point `{}`: {cause}", variant.key)))
        };
        (variant.value, variant.valid_if, variant.unless) =
            (parse(&variant.spec.value)?, parse(&variant.spec.valid_if)?, parse(&variant.spec.unless)?);
    }
    add_computed(&mut variants, &names, models, None, file)?;
    if module_count > 0 {
        let block = ModuleBlock { addressing: Addressing::Fixed, last_module: module_count };
        add_computed(&mut variants, &names, models, Some(block), file)?;
    }
    Ok((variants, names))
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
    variants: &mut Vec<PointVariant>,
    points: &PointSpecs,
    models: &Models,
    allowed: ModelSet,
    block: Option<ModuleBlock>,
    poll: Option<Class>,
) -> Compiled<()> {
    for (key, point) in points {
        check_key(key).map_err(|cause| point.place.error(cause))?;
        for (mut spec, models) in specs_by_model(point, models, allowed).map_err(|cause| point.place.error(cause))? {
            spec.poll = spec.poll.or(poll);
            let place = point.place.clone();
            variants.push(PointVariant {
                key: key.as_str().into(),
                spec,
                models,
                block,
                place,
                ..PointVariant::default()
            });
        }
    }
    Ok(())
}

/// The point's fields for each set of models. If two `by_model` entries cover a model, the first applies.
fn specs_by_model(point: &PointSpec, models: &Models, allowed: ModelSet) -> Result<Vec<(PointSpec, ModelSet)>, String> {
    let mut remaining = allowed & models.listed(point.models.as_ref())?;
    let mut base = point.clone();
    let mut specs = Vec::new();
    for (name, changes) in base.by_model.take().into_iter().flatten() {
        let covered = remaining & models.named(&name)?;
        let mut spec = base.clone();
        spec.merge(changes);
        specs.push((spec, covered));
        remaining &= !covered;
    }
    specs.push((base, remaining));
    specs.retain(|(_, models)| *models != 0);
    Ok(specs)
}

/// Adds the vocabulary's computed keys, such as totals, for the models that lack them. A layout later drops those for
/// which the model has no operand.
fn add_computed(
    variants: &mut Vec<PointVariant>,
    names: &Names,
    models: &Models,
    block: Option<ModuleBlock>,
    file: &Place,
) -> Compiled<()> {
    let in_module = block.is_some();
    for (key, term) in &VOCABULARY.keys {
        let Some(default) = &term.default else { continue };
        let own = variants.iter().filter(|variant| *variant.key == **key && variant.block.is_some() == in_module);
        let lacking = own.fold(models.all(), |lacking, variant| lacking & !variant.models);
        if lacking == 0 {
            continue;
        }
        let resolve = |name: &str, in_module| Ok(names.find(name, in_module).map_or(Expr::Absent, Expr::Point));
        let value = Some(Expr::parse(default, in_module, &resolve).map_err(|cause| file.error(cause))?);
        let show = term.show.filter(|show| in_module && *show == Show::Main && key.starts_with("output"));
        let spec = PointSpec { show, unit: term.unit.clone().map(Text), ..PointSpec::default() };
        let (key, place) = (key.as_str().into(), file.clone());
        variants.push(PointVariant {
            key,
            spec,
            models: lacking,
            block,
            place,
            value,
            is_default: true,
            ..PointVariant::default()
        });
    }
    Ok(())
}
