//! Evaluates points and expressions from the values that were read.

use super::expr::{Expr, Op};
use super::value::{self, MAX_DECIMALS};
use super::{Cell, Kind, Layout, Point, Ref, Source, Value};

/// The source of the values that expressions are evaluated from.
pub trait Inputs {
    /// The value of a point that has an address, or that the bridge computes.
    fn input(&self, cell: Cell) -> Value;

    /// A final value for this point, which skips its expression and its validity checks.
    fn final_value(&self, _cell: Cell) -> Option<Value> {
        None
    }

    /// The cached result of [`Scope::is_fitted`] for a module, if there is one.
    fn has_module(&self, _module: u8) -> Option<bool> {
        None
    }
}

/// Inputs that are all unknown. Evaluating with them still shows which points a model lacks.
impl Inputs for () {
    fn input(&self, _: Cell) -> Value {
        Value::Unknown
    }
}

/// The context for evaluating expressions about the UPS (module 0) or one module.
///
/// `value` and `eval` return `None` if the model lacks the point, and `Value::Unknown` if it has the point but no
/// value.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub layout: &'a Layout,
    pub inputs: &'a dyn Inputs,
    pub module: u8,
}

impl Scope<'_> {
    pub fn value(self, reference: Ref) -> Option<Value> {
        let cell = reference.cell(self.module);
        let point = self.layout.point_at(cell)?;
        if let Some(finished) = self.inputs.final_value(cell) {
            return Some(finished);
        }
        let scope = Self { module: cell.module, ..self };
        let value = match &point.source {
            Source::Register(_) | Source::Bridge => self.inputs.input(cell),
            Source::Expression { expr, labels } => match (scope.eval(expr)?, labels, &point.kind) {
                (Value::Number { value, .. }, Some(labels), _) => {
                    labels.get(&(value as i64)).cloned().map_or(Value::Unknown, Value::Text)
                }
                (Value::Number { value, .. }, None, Kind::Number { decimals }) => Value::number(value, *decimals),
                (other, ..) => other,
            },
        };
        Some(if scope.is_valid(point, &value) { value } else { Value::Unknown })
    }

    /// Whether a condition is true, or `None` if that is unknown. A condition on points that the model lacks is false.
    pub fn holds(self, expr: &Expr) -> Option<bool> {
        self.eval(expr).map_or(Some(false), |value| value.as_flag())
    }

    pub fn is_fitted(self, module: u8) -> Option<bool> {
        self.layout.fitted.as_ref().map_or(Some(true), |fitted| Self { module, ..self }.holds(fitted))
    }

    fn is_valid(self, point: &Point, value: &Value) -> bool {
        let in_range =
            point.range.zip(value.as_number()).is_none_or(|([low, high], number)| (low..=high).contains(&number));
        in_range
            && point.valid_if.as_ref().and_then(|valid| self.eval(valid)).is_none_or(|valid| valid == Value::Flag(true))
    }

    pub fn eval(self, expr: &Expr) -> Option<Value> {
        let (op, operands) = match expr {
            Expr::Constant(value) => return Some(value.clone()),
            Expr::Point(reference) => return self.value(*reference),
            Expr::Absent => return None,
            Expr::ModuleNumber => return Some(Value::number(self.module.into(), 0)),
            Expr::Apply(op, operands) => (*op, operands.as_slice()),
        };
        let each = operands.iter().map(|operand| self.eval(operand));
        match (op, operands) {
            (Op::Known, [operand]) => Some(Value::Flag(self.eval(operand).is_some_and(|value| value.is_known()))),
            (Op::AnyModule, [condition]) => self.any_module(condition),
            (Op::If, [condition, yes, no]) => choose(&self.eval(condition)?, self.eval(yes), self.eval(no)),
            (Op::And | Op::Or, _) => {
                // Evaluation stops at the operand that decides the result, so the later operands need not be fresh.
                let mut flags = each.flatten().map(|value| value.as_flag()).peekable();
                flags.peek()?;
                Some(if op == Op::And { value::all(flags) } else { value::any(flags) }.into())
            }
            (Op::Sum | Op::Avg | Op::Min | Op::Max | Op::First, _) => {
                let present: Vec<Value> = each.flatten().collect();
                (!present.is_empty()).then(|| apply(op, &present).unwrap_or_default())
            }
            _ => Some(apply(op, &each.collect::<Option<Vec<_>>>()?).unwrap_or_default()),
        }
    }

    fn any_module(self, condition: &Expr) -> Option<Value> {
        // A model that lacks the points for its first module lacks them for all.
        Self { module: 1, ..self }.eval(condition)?;
        let flags = (1..=self.layout.module_count).map(|module| match self.inputs.has_module(module) {
            Some(false) => Some(false),
            fitted => value::all([Self { module, ..self }.holds(condition), fitted.or_else(|| self.is_fitted(module))]),
        });
        Some(value::any(flags).into())
    }
}

fn choose(condition: &Value, yes: Option<Value>, no: Option<Value>) -> Option<Value> {
    yes.as_ref().or(no.as_ref())?;
    let chosen = match condition.as_flag() {
        Some(true) => yes,
        Some(false) => no,
        None => None,
    };
    Some(chosen.unwrap_or_default())
}

/// Applies an operator to its evaluated operands. `None` means that the result is unknown.
fn apply(op: Op, operands: &[Value]) -> Option<Value> {
    let flags = operands.iter().map(Value::as_flag);
    match (op, operands) {
        (Op::Not, _) => value::not(value::all(flags)).map(Value::Flag),
        (Op::First, _) => operands.iter().find(|value| value.is_known()).cloned(),
        (Op::In, [left, others @ ..]) => value::any(others.iter().map(|other| equal(left, other))).map(Value::Flag),
        _ if !operands.iter().all(Value::is_known) => None,
        (Op::Join, [separator, parts @ ..]) => {
            let parts: Vec<String> = parts.iter().map(Value::to_string).collect();
            Some(Value::Text(parts.join(&separator.to_string()).into()))
        }
        (Op::Length, [Value::Text(text)]) => Some(Value::number(text.len() as f64, 0)),
        (Op::StartsWith, [Value::Text(text), Value::Text(start)]) => Some(Value::Flag(text.starts_with(&**start))),
        _ => calculate(op, &operands.iter().map(Value::as_number).collect::<Option<Vec<_>>>()?),
    }
}

fn equal(left: &Value, right: &Value) -> Option<bool> {
    match (left, right) {
        (Value::Unknown, _) | (_, Value::Unknown) => None,
        (Value::Number { value: a, .. }, Value::Number { value: b, .. }) => Some(a == b),
        _ => Some(left == right),
    }
}

fn calculate(op: Op, numbers: &[f64]) -> Option<Value> {
    let each = numbers.iter().copied();
    let number = match (op, numbers) {
        (Op::Less, [a, b]) => return Some(Value::Flag(a < b)),
        (Op::LessOrEqual, [a, b]) => return Some(Value::Flag(a <= b)),
        (Op::Between, [x, low, high]) => return Some(Value::Flag((low..=high).contains(&x))),
        (Op::Bit, &[x, n]) => return Some(Value::Flag((0.0..64.0).contains(&n) && (x as i64) >> (n as u32) & 1 == 1)),
        (Op::Add | Op::Sum, _) => each.sum(),
        (Op::Subtract, [a, b]) => a - b,
        (Op::Multiply, [a, b]) => a * b,
        (Op::Divide, [a, b]) => a / b,
        (Op::Abs, [x]) => x.abs(),
        (Op::Avg, _) => each.sum::<f64>() / numbers.len() as f64,
        (Op::Min, _) => each.reduce(f64::min)?,
        (Op::Max, _) => each.reduce(f64::max)?,
        (Op::BitCount, &[x]) => (x as u64).count_ones().into(),
        (Op::Mask, &[n]) => n.max(0.0).floor().exp2() - 1.0,
        _ => return None,
    };
    Some(Value::number(number, if number.fract() == 0.0 { 0 } else { MAX_DECIMALS }))
}
