//! Type-checks an expression, so that a mistake shows when the file loads rather than in an outage.

use super::{Expr, Op};
use crate::mapping::value::MAX_DECIMALS;
use crate::mapping::{Kind, Ref, Value};
use crate::text::suggest;

const WHOLE: Kind = Kind::Number { decimals: 0 };

impl Expr {
    pub fn kind(&self, kind_of: &dyn Fn(Ref) -> Kind) -> Result<Kind, String> {
        let (op, operands) = match self {
            Self::Constant(Value::Number { decimals, .. }) => return Ok(Kind::Number { decimals: *decimals }),
            Self::Constant(Value::Text(label)) => return Ok(Kind::of_labels([label])),
            Self::Constant(_) => return Ok(Kind::Flag),
            Self::Point(reference) => return Ok(kind_of(*reference)),
            Self::Absent | Self::ModuleNumber => return Ok(WHOLE),
            Self::Apply(op, operands) => (*op, operands),
        };
        let kinds = operands.iter().map(|operand| operand.kind(kind_of)).collect::<Result<Vec<_>, _>>()?;
        let numbers = || joined(WHOLE, &kinds);
        match (op, kinds.as_slice()) {
            (Op::And | Op::Or | Op::Not | Op::AnyModule, _) => joined(Kind::Flag, &kinds),
            (Op::In, [left, others @ ..]) => {
                check_labels(left, &operands[0], &operands[1..])?;
                if let [right] = others {
                    check_labels(right, &operands[1], &operands[..1])?;
                }
                joined(left.clone(), others).map(|_| Kind::Flag)
            }
            (Op::Less | Op::LessOrEqual | Op::Between | Op::Bit, _) => numbers().map(|_| Kind::Flag),
            (Op::Multiply, [Kind::Number { decimals: a }, Kind::Number { decimals: b }]) => {
                Ok(Kind::Number { decimals: (a + b).min(MAX_DECIMALS) })
            }
            (Op::Divide, _) => joined(Kind::Number { decimals: 2 }, &kinds),
            (Op::BitCount | Op::Mask, _) => numbers().map(|_| WHOLE),
            (Op::If, [condition, yes, no]) => {
                joined(Kind::Flag, std::slice::from_ref(condition))?;
                joined(yes.clone(), std::slice::from_ref(no))
            }
            (Op::First, [first, others @ ..]) => joined(first.clone(), others),
            (Op::Known, _) => Ok(Kind::Flag),
            (Op::Join, _) => Ok(Kind::Text),
            (Op::Length, _) => joined(Kind::Text, &kinds).map(|_| WHOLE),
            (Op::StartsWith, _) => joined(Kind::Text, &kinds).map(|_| Kind::Flag),
            _ => numbers(),
        }
    }
}

fn joined(first: Kind, others: &[Kind]) -> Result<Kind, String> {
    others.iter().try_fold(first, |known, kind| {
        known
            .join(kind)
            .ok_or_else(|| format!("the expression has a {} where a {} is needed", kind.as_str(), known.as_str()))
    })
}

/// Rejects a comparison with a label that the point does not have, since it could never be true.
fn check_labels(kind: &Kind, compared: &Expr, others: &[Expr]) -> Result<(), String> {
    let (Kind::Label(labels), Expr::Point(_) | Expr::Apply(..)) = (kind, compared) else {
        return Ok(());
    };
    for other in others {
        if let Expr::Constant(Value::Text(label)) = other
            && !labels.contains(label)
        {
            let nearest = suggest(label, labels.iter().map(AsRef::as_ref));
            return Err(format!("'{label}' is not one of the point's labels; {nearest}"));
        }
    }
    Ok(())
}
