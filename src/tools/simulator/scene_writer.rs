//! Encodes the values of a mapping's `simulator` section into registers.

use super::Registers;
use crate::mapping::spec::Settings;
use crate::mapping::value::MAX_DECIMALS;
use crate::mapping::{Expr, Kind, Layout, Point, Scope, Source, Value};
use crate::text::{Flag, InputError, Number, Scalar, excerpt};

pub struct SceneWriter<'a> {
    pub registers: &'a mut Registers,
    pub layout: &'a Layout,
    /// The number of fitted modules.
    pub modules: u8,
}

/// The point to write so that `point` shows a value: itself if it has a register, or the `x` of `first(x, ...)`.
pub fn settable<'a>(layout: &'a Layout, point: &'a Point) -> Option<&'a Point> {
    let source = match &point.source {
        Source::Expression { expr, labels: None } => layout.point(expr.first_choice()?)?,
        _ => point,
    };
    source.register().map(|_| source)
}

impl SceneWriter<'_> {
    /// Zeroes all registers, then sets every flag to false, since a register of zeros makes some flags true.
    pub fn reset(&mut self) {
        self.registers.clear();
        let layout = self.layout;
        for module in 0..=self.modules {
            for (_, point) in layout.published(module).filter(|(_, point)| point.kind == Kind::Flag) {
                self.store(point, module, &Value::Flag(false));
            }
        }
    }

    /// Sets all of `settings`, with `prefix` in front of each key.
    pub fn apply(&mut self, settings: &Settings, prefix: &str) -> Result<(), InputError> {
        settings.iter().try_for_each(|(key, text)| {
            self.set(&format!("{prefix}{key}"), text).map_err(|cause| text.place.error(cause))
        })
    }

    /// Sets one point of the UPS, or with a key of the form `module.KEY`, that point in every fitted module.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        let (name, modules) = key.strip_prefix("module.").map_or((key, 0..=0), |name| (name, 1..=self.modules));
        let points = self.layout.points_of(*modules.start());
        if !points.knows(name) {
            return Err(format!("the simulator can't set `{}`: there is no such point", excerpt(key)));
        }
        // There is nothing to set if this model lacks the point, or computes it from others.
        let Some(point) = points.find(name).and_then(|(_, point)| settable(self.layout, point)) else { return Ok(()) };
        for module in modules.filter(|&module| module <= point.last_module) {
            let value = self.parse(point, module, text).map_err(|cause| format!("`{key}`: {cause}"))?;
            self.store(point, module, &value).ok_or_else(|| format!("`{key}`: its register can't show {value}"))?;
        }
        Ok(())
    }

    fn parse(&self, point: &Point, module: u8, text: &str) -> Result<Value, String> {
        if let Some(formula) = text.strip_prefix('=') {
            let resolve = |name: &str, _| match name {
                "module" => Ok(Expr::ModuleNumber),
                "modules" => Ok(Expr::Constant(Value::number(self.modules.into(), 0))),
                _ => Err("only `module` and `modules` can be used here".into()),
            };
            let scope = Scope { layout: self.layout, inputs: &(), module };
            return Ok(scope.eval(&Expr::parse(formula, true, &resolve)?).unwrap_or_default());
        }
        match point.kind {
            _ if text == "None" => Ok(Value::Unknown),
            Kind::Flag => Flag::parse(text).map(|flag| Value::Flag(flag.0)),
            Kind::Number { .. } => Number::parse(text).map(|number| Value::number(number.0, MAX_DECIMALS)),
            Kind::Label(_) | Kind::Text => Ok(Value::Text(text.into())),
        }
    }

    fn store(&mut self, point: &Point, module: u8, value: &Value) -> Option<()> {
        let register = point.register()?;
        let window = if register.window().is_some() { module } else { 0 };
        for (index, encoded) in (0..).zip(register.encode(value)?) {
            self.registers.set(
                register.table,
                window,
                register.address_for(module) + u32::from(index),
                encoded,
                register.mask_of_word(index),
            );
        }
        Some(())
    }
}
