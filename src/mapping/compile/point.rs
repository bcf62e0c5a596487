//! Compiles one point, once the kinds of the points that it depends on are known.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::models::ModelSet;
use super::register::{self, RegisterContext};
use crate::mapping::kind::Labels;
use crate::mapping::point::AlarmRule;
use crate::mapping::register::Decoding;
use crate::mapping::spec::{Codes, MappingSpec, Origin, PointSpec};
use crate::mapping::vocabulary::{Term, VOCABULARY, published_unit};
use crate::mapping::{Addressing, Expr, Kind, Point, Ref, Show, Source};
use crate::text::{Place, key_in_words, suggest};

/// The definition of a point for one set of models, with its expressions parsed.
#[derive(Default)]
pub struct PointVariant {
    pub key: Arc<str>,
    pub spec: PointSpec,
    pub models: ModelSet,
    /// `None` for the UPS's own points.
    pub block: Option<ModuleBlock>,
    pub place: Place,
    pub value: Option<Expr>,
    pub valid_if: Option<Expr>,
    pub unless: Option<Expr>,
    /// Whether this is the vocabulary's default expression, used because the mapping lacks the key.
    pub is_default: bool,
}

/// The settings that a point takes from its entry under `modules.blocks`.
#[derive(Clone, Copy)]
pub struct ModuleBlock {
    pub addressing: Addressing,
    pub last_module: u8,
}

pub fn require_flag(expr: &Expr, kind_of: &dyn Fn(Ref) -> Kind) -> Result<(), String> {
    match expr.kind(kind_of)? {
        Kind::Flag => Ok(()),
        other => Err(format!(
            "the expression gives a {}, but must be true or false; compare it with something",
            other.as_str()
        )),
    }
}

/// A point whose value the bridge computes, with every other field at its default.
pub fn with_defaults(key: &Arc<str>, kind: Kind, term: Option<&'static Term>, place: &Place) -> Point {
    Point {
        key: key.clone(),
        name: term.and_then(|term| term.name.clone()).unwrap_or_else(|| key_in_words(key)).into(),
        kind,
        unit: term.and_then(|term| term.unit.as_deref()),
        source: Source::Bridge,
        range: None,
        valid_if: None,
        alarm: None,
        poll: None,
        show: term.and_then(|term| term.show).unwrap_or(Show::Disabled),
        hidden: false,
        repeats_total: false,
        last_module: u8::MAX,
        term,
        place: place.clone(),
        origin: Origin::Own,
    }
}

/// Compiles a variant of a point. `term` is the vocabulary's entry for its key.
///
/// A key with a metric must have the entry's kind and unit, because the metric's name and the shutdown rule rely on
/// them. For any other key, a point that differs from the entry is treated as the file's own point.
pub fn point(
    variant: &PointVariant,
    term: Option<&'static Term>,
    mapping: &MappingSpec,
    kind_of: &dyn Fn(Ref) -> Kind,
) -> Result<Point, String> {
    let spec = &variant.spec;
    let mandatory_term = term.filter(|term| term.metric.is_some());
    let (unit, unit_factor) = unit(spec, mandatory_term)?;
    let context = RegisterContext {
        addressing: variant.block.map_or(Addressing::Fixed, |block| block.addressing),
        labels: spec.codes.as_ref().map(|codes| labels(codes, mapping)).transpose()?,
        unit_factor,
        no_data: mapping.no_data.as_ref(),
    };
    let (source, kind) = source(variant, context, kind_of)?;
    check_kind(&kind, spec, mandatory_term)?;
    let term = term.filter(|term| term.kind().as_str() == kind.as_str() && term.unit.as_deref() == unit);
    if let Some(valid_if) = &variant.valid_if {
        require_flag(valid_if, kind_of)?;
    }
    let defaults = with_defaults(&variant.key, kind, term, &variant.place);
    Ok(Point {
        name: spec.name.as_deref().map_or(defaults.name.clone(), Arc::from),
        unit,
        source,
        range: spec.range.map(|range| range.map(|bound| bound.0)),
        valid_if: variant.valid_if.clone(),
        alarm: alarm(variant, &defaults.kind, term)?,
        poll: spec.poll,
        show: spec.show.unwrap_or(if variant.block.is_some() { Show::Disabled } else { defaults.show }),
        hidden: spec.hidden.is_some_and(|flag| flag.0),
        last_module: variant.block.map_or(u8::MAX, |block| block.last_module),
        origin: spec.origin,
        ..defaults
    })
}

fn source(
    variant: &PointVariant,
    context: RegisterContext<'_>,
    kind_of: &dyn Fn(Ref) -> Kind,
) -> Result<(Source, Kind), String> {
    let spec = &variant.spec;
    match (spec.addresses().collect::<Vec<_>>().as_slice(), &variant.value) {
        (&[_], None) if variant.block.is_some() && context.addressing == Addressing::Fixed => {
            Err("a module's point with an address needs a block with `stride` or `window`".into())
        }
        (&[address], None) => {
            let register = register::register(spec, address, context)?;
            let kind = match &register.decoding {
                Decoding::Flag { .. } => Kind::Flag,
                Decoding::Label(labels) => Kind::of_labels(labels.values()),
                Decoding::Number { decimals, .. } => Kind::Number { decimals: *decimals },
                Decoding::Version | Decoding::Text { .. } => Kind::Text,
            };
            Ok((Source::Register(register), kind))
        }
        ([], Some(expr)) => {
            let reads = spec.scale.is_some() || spec.offset.is_some() || spec.names_bits();
            if reads || spec.invert.is_some() || spec.no_data.is_some() || spec.format.is_some() {
                return Err("a computed point has no `type`, `scale`, `offset`, bits, `invert` or `no_data`; put that on the point that it names".into());
            }
            if context.unit_factor != 1.0 {
                return Err("a computed point's `unit` is not converted; use the published unit: W, VA, var, Wh or s".into());
            }
            let kind = match (expr.kind(kind_of)?, &context.labels, spec.precision) {
                (Kind::Number { .. }, Some(labels), _) => Kind::of_labels(labels.values()),
                (_, Some(_), _) => return Err("with an `enum`, the expression must give a number".into()),
                (Kind::Number { .. }, None, Some(precision)) => Kind::Number { decimals: precision.0 as u8 },
                (kind, ..) => kind,
            };
            Ok((Source::Expression { expr: expr.clone(), labels: context.labels }, kind))
        }
        ([], None) => Err("give one of `holding`, `input`, `discrete`, `coil` and `value`; to correct a built-in point, use its key from `upsbridge mapping show`".into()),
        _ => Err("give only one of `holding`, `input`, `discrete`, `coil` and `value`".into()),
    }
}

/// The published unit, and the factor that converts the written unit to it.
fn unit(spec: &PointSpec, term: Option<&'static Term>) -> Result<(Option<&'static str>, f64), String> {
    let common = term.and_then(|term| term.unit.as_deref());
    let Some(written) = spec.unit.as_deref() else { return Ok((common, 1.0)) };
    let (unit, factor) = published_unit(written).ok_or_else(|| {
        format!(
            "the vocabulary has no unit `{written}`; {}",
            suggest(written, VOCABULARY.units.keys().map(String::as_str))
        )
    })?;
    if term.is_some() && common != Some(unit) {
        return Err(format!(
            "the vocabulary forbids the unit `{written}` here; this key is in {}",
            common.unwrap_or("no unit")
        ));
    }
    Ok((Some(unit), factor))
}

fn check_kind(kind: &Kind, spec: &PointSpec, term: Option<&Term>) -> Result<(), String> {
    if let Some(wanted) = term.map(Term::kind)
        && wanted.as_str() != kind.as_str()
    {
        return Err(format!("the vocabulary has this key as a {wanted}, but here it is a {}", kind.as_str()));
    }
    if !matches!(kind, Kind::Number { .. }) && (spec.unit.is_some() || spec.range.is_some()) {
        return Err(format!("a {} has no `unit` or `range`", kind.as_str()));
    }
    match spec.range {
        Some([low, high]) if low.0 > high.0 => Err("the `range` is reversed; write it as [low, high]".into()),
        _ => Ok(()),
    }
}

fn labels(codes: &Codes, mapping: &MappingSpec) -> Result<Labels, String> {
    let listed = match codes {
        Codes::Listed(listed) => listed,
        Codes::Named(name) => match mapping.enums.get(name) {
            Some(Codes::Listed(listed)) => listed,
            _ => {
                return Err(format!(
                    "`enums` has no table `{name}`; {}",
                    suggest(name, mapping.enums.keys().map(String::as_str))
                ));
            }
        },
    };
    let mut labels = BTreeMap::new();
    for (code, label) in listed {
        // The labels `none` and `unknown` would be mistaken for an unknown value.
        if label.is_empty() || label.len() > 200 || ["none", "unknown"].contains(&label.to_lowercase().as_str()) {
            return Err(format!("code {} needs a short label other than `none` and `unknown`", code.0));
        }
        if labels.insert(code.0, Arc::from(&**label)).is_some() {
            return Err(format!("duplicate code {} in the enum; keep one of the two", code.0));
        }
    }
    if labels.is_empty() { Err("the enum has no codes".into()) } else { Ok(Arc::new(labels)) }
}

fn alarm(variant: &PointVariant, kind: &Kind, term: Option<&Term>) -> Result<Option<AlarmRule>, String> {
    let active: Vec<String> =
        variant.spec.active.iter().flat_map(|active| &active.0).map(|label| label.0.clone()).collect();
    let Some(severity) = variant.spec.alarm else {
        let is_plain = active.is_empty() && variant.unless.is_none() && variant.spec.snmp_alarm.is_none();
        return if is_plain { Ok(None) } else { Err("`snmp_alarm`, `active` and `unless` need `alarm`".into()) };
    };
    match kind {
        Kind::Flag if active.is_empty() => {}
        Kind::Label(labels)
            if !active.is_empty() && active.iter().all(|label| labels.iter().any(|known| **known == **label)) => {}
        _ => return Err("an alarm must be a flag, or an enum with some of its labels under `active`".into()),
    }
    let well_known = variant.spec.snmp_alarm.or(term.and_then(|term| term.snmp_alarm));
    Ok(Some(AlarmRule { severity, well_known, active, unless: variant.unless.clone() }))
}
