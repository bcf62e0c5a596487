//! The expression language of mappings, with a three-valued logic of true, false and unknown.
//!
//! [`Expr::parse`] turns text into an [`Expr`], [`Expr::kind`] type-checks it, and [`super::Scope::eval`] evaluates it.

mod check;
mod parse;

use super::{Ref, Value};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Constant(Value),
    Point(Ref),
    /// A key that no model has, in one of the vocabulary's defaults.
    Absent,
    ModuleNumber,
    Apply(Op, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    And,
    Or,
    Not,
    /// The first operand equals one of the others.
    In,
    Less,
    LessOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    If,
    Known,
    Between,
    Abs,
    Sum,
    Avg,
    Min,
    Max,
    First,
    Bit,
    BitCount,
    Mask,
    Join,
    Length,
    StartsWith,
    AnyModule,
}

impl Expr {
    /// This expression and all its subexpressions.
    pub fn nodes(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            if let Self::Apply(_, operands) = node {
                pending.extend(operands.iter().rev());
            }
            Some(node)
        })
    }

    pub fn references(&self) -> impl Iterator<Item = Ref> {
        self.nodes().filter_map(|node| if let Self::Point(reference) = node { Some(*reference) } else { None })
    }

    /// The point `x`, if the expression is `first(x, ...)`.
    pub fn first_choice(&self) -> Option<Ref> {
        let Self::Apply(Op::First, operands) = self else { return None };
        if let Self::Point(reference) = operands.first()? { Some(*reference) } else { None }
    }

    pub fn uses_any_module(&self) -> bool {
        self.nodes().any(|node| matches!(node, Self::Apply(Op::AnyModule, _)))
    }

    pub fn depth(&self) -> usize {
        match self {
            Self::Apply(_, operands) => 1 + operands.iter().map(Self::depth).max().unwrap_or(0),
            _ => 1,
        }
    }
}
