//! Parses text into an [`Expr`], by recursive descent.

use super::{Expr, Op};
use crate::mapping::Value;
use crate::mapping::value::decimals_of;
use crate::text::{Number, Scalar, excerpt, suggest};

const MAX_CHARACTERS: usize = 4000;
const MAX_DEPTH: usize = 32;

const MANY: usize = usize::MAX;
/// Each function's name and operator, and its minimum and maximum number of operands.
const FUNCTIONS: &[(&str, Op, usize, usize)] = &[
    ("if", Op::If, 3, 3),
    ("known", Op::Known, 1, 1),
    ("between", Op::Between, 3, 3),
    ("abs", Op::Abs, 1, 1),
    ("sum", Op::Sum, 1, MANY),
    ("avg", Op::Avg, 1, MANY),
    ("min", Op::Min, 1, MANY),
    ("max", Op::Max, 1, MANY),
    ("first", Op::First, 1, MANY),
    ("bit", Op::Bit, 2, 2),
    ("bit_count", Op::BitCount, 1, 1),
    ("mask", Op::Mask, 1, 1),
    ("join", Op::Join, 2, MANY),
    ("length", Op::Length, 1, 1),
    ("starts_with", Op::StartsWith, 2, 2),
    ("any_module", Op::AnyModule, 1, 1),
];

type Parsed = Result<Expr, String>;

/// Resolves a key to an expression. The `bool` is true for a module's key.
pub type Resolver<'a> = &'a dyn Fn(&str, bool) -> Parsed;

impl Expr {
    pub fn parse(text: &str, in_module: bool, resolve: Resolver<'_>) -> Parsed {
        if text.len() > MAX_CHARACTERS {
            return Err(format!("the expression is over {MAX_CHARACTERS} characters; split it into hidden points"));
        }
        let mut parser = Parser { rest: text, resolve, in_module, depth: 0 };
        let expr = parser.or()?;
        if !parser.peek().is_empty() {
            return Err(parser.expected("an operator"));
        }
        if expr.depth() > MAX_DEPTH { Err(too_deep()) } else { Ok(expr) }
    }
}

fn too_deep() -> String {
    format!("the expression has over {MAX_DEPTH} levels; split it into hidden points")
}

fn not(expr: Expr) -> Expr {
    Expr::Apply(Op::Not, vec![expr])
}

struct Parser<'a> {
    rest: &'a str,
    resolve: Resolver<'a>,
    in_module: bool,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// The next token; empty at the end.
    fn peek(&self) -> &'a str {
        let rest = self.rest.trim_start();
        let is_name_char = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.';
        let length = match rest.chars().next() {
            None => 0,
            Some('\'') => rest[1..].find('\'').map_or(1, |end| end + 2),
            Some(first) if is_name_char(first) => rest.find(|c| !is_name_char(c)).unwrap_or(rest.len()),
            Some('=' | '!' | '<' | '>') if rest[1..].starts_with('=') => 2,
            Some(first) => first.len_utf8(),
        };
        &rest[..length]
    }

    fn advance(&mut self) {
        self.rest = &self.rest.trim_start()[self.peek().len()..];
    }

    fn take(&mut self, token: &str) -> bool {
        let found = self.peek().eq_ignore_ascii_case(token);
        if found {
            self.advance();
        }
        found
    }

    fn require(&mut self, token: &str) -> Result<(), String> {
        if self.take(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("the expression ends where {what} should follow; if it has a comma, put it in double quotes"),
            rest => format!("expected {what} at `{}`", excerpt(rest)),
        }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed) -> Parsed {
        self.depth += 1;
        let parsed = if self.depth > MAX_DEPTH { Err(too_deep()) } else { parse(self) };
        self.depth -= 1;
        parsed
    }

    fn or(&mut self) -> Parsed {
        self.joined("or", Op::Or, |parser| parser.joined("and", Op::And, Self::negation))
    }

    fn joined(&mut self, keyword: &str, op: Op, operand: fn(&mut Self) -> Parsed) -> Parsed {
        let first = operand(self)?;
        if !self.peek().eq_ignore_ascii_case(keyword) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.take(keyword) {
            operands.push(operand(self)?);
        }
        Ok(Expr::Apply(op, operands))
    }

    fn negation(&mut self) -> Parsed {
        if self.take("not") { self.nested(Self::negation).map(not) } else { self.comparison() }
    }

    fn comparison(&mut self) -> Parsed {
        let left = self.addition()?;
        let negated = self.take("not");
        if negated || self.peek().eq_ignore_ascii_case("in") {
            self.require("in")?;
            self.require("[")?;
            let among = Expr::Apply(Op::In, [vec![left], self.list("]")?].concat());
            return Ok(if negated { not(among) } else { among });
        }
        let operator = self.peek();
        let op = match operator {
            "==" | "!=" => Op::In,
            "<" | ">=" => Op::Less,
            "<=" | ">" => Op::LessOrEqual,
            _ => return Ok(left),
        };
        self.advance();
        let compared = Expr::Apply(op, vec![left, self.addition()?]);
        Ok(if matches!(operator, "!=" | ">=" | ">") { not(compared) } else { compared })
    }

    fn addition(&mut self) -> Parsed {
        self.chain([("+", Op::Add), ("-", Op::Subtract)], |parser| {
            parser.chain([("*", Op::Multiply), ("/", Op::Divide)], Self::atom)
        })
    }

    fn chain(&mut self, operators: [(&str, Op); 2], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some((_, op)) = operators.into_iter().find(|(operator, _)| self.take(operator)) {
            left = Expr::Apply(op, vec![left, operand(self)?]);
            if left.depth() > MAX_DEPTH {
                return Err(too_deep());
            }
        }
        Ok(left)
    }

    fn atom(&mut self) -> Parsed {
        if self.take("-") {
            let zero = Expr::Constant(Value::number(0.0, 0));
            return Ok(Expr::Apply(Op::Subtract, vec![zero, self.nested(Self::atom)?]));
        }
        if self.take("(") {
            let inner = self.nested(Self::or)?;
            return self.require(")").map(|()| inner);
        }
        let token = self.peek();
        let constant = if let Some(label) = token.strip_prefix('\'').and_then(|token| token.strip_suffix('\'')) {
            Value::Text(label.into())
        } else if token.starts_with(|c: char| c.is_ascii_digit()) {
            let Number(number) = Number::parse(token)?;
            Value::number(number, decimals_of(number))
        } else if let Ok(flag) = token.to_ascii_lowercase().parse() {
            Value::Flag(flag)
        } else if token.starts_with(|c: char| c.is_ascii_alphabetic()) {
            self.advance();
            let (key, in_module) = token.strip_prefix("ups.").map_or((token, self.in_module), |key| (key, false));
            return if self.take("(") { self.call(token) } else { (self.resolve)(key, in_module) };
        } else {
            return Err(self.expected("a key, a number or a 'label'"));
        };
        self.advance();
        Ok(Expr::Constant(constant))
    }

    fn call(&mut self, name: &str) -> Parsed {
        let &(_, op, fewest, most) = FUNCTIONS.iter().find(|function| function.0 == name).ok_or_else(|| {
            format!("`{name}` is not a function; {}", suggest(name, FUNCTIONS.iter().map(|function| function.0)))
        })?;
        let was_in_module = self.in_module;
        if op == Op::AnyModule {
            if was_in_module {
                return Err("`any_module` can't be used in an expression about a module".into());
            }
            self.in_module = true;
        }
        let operands = self.list(")")?;
        self.in_module = was_in_module;
        if !(fewest..=most).contains(&operands.len()) {
            let more = if most == MANY { " or more" } else { "" };
            return Err(format!("`{name}` takes {fewest}{more} values, not {}", operands.len()));
        }
        Ok(Expr::Apply(op, operands))
    }

    fn list(&mut self, close: &str) -> Result<Vec<Expr>, String> {
        let mut items = vec![self.nested(Self::or)?];
        while self.take(",") {
            items.push(self.nested(Self::or)?);
        }
        self.require(close).map(|()| items)
    }
}
