//! What a path knows of its symbols, and arithmetic in the light of that.
//!
//! Arithmetic on symbols is taken not to overflow, and unsigned numbers to be below 2^63.

use super::interval::Interval;
use super::symbols::{Formula, Meaning, SymbolId, Symbols, Term};
use crate::ir::ssa::Operator::{self, *};

/// Sorted.
#[derive(Clone, Default, PartialEq)]
pub struct Facts(pub Vec<(SymbolId, Interval)>);

impl Facts {
    pub fn get(&self, symbol: SymbolId) -> Option<Interval> {
        self.0.binary_search_by_key(&symbol, |it| it.0).ok().map(|it| self.0[it].1)
    }

    pub fn range(&self, symbols: &Symbols, term: Term) -> Interval {
        match term.as_number() {
            Some(number) => Interval::only(number),
            None => self.get(term.symbol).unwrap_or(symbols[term.symbol].range).plus(term.offset),
        }
    }

    /// A number, if it can be only one.
    pub fn settled(&self, symbols: &Symbols, term: Term) -> Term {
        self.range(symbols, term).single().map_or(term, Term::number)
    }

    /// Whether it is not zero, if that is known.
    pub fn truth(&self, symbols: &Symbols, term: Term) -> Option<bool> {
        let range = self.range(symbols, term);
        match symbols[term.symbol].meaning {
            _ if !range.has(0) => Some(true),
            _ if range.single().is_some() => Some(false),
            Meaning::Expression(Formula::Operator(test @ (Equal | Less)), left, right)
                if term.offset == 0 =>
            {
                self.decide(symbols, test, left, right)
            }
            _ => None,
        }
    }

    fn decide(&self, symbols: &Symbols, test: Operator, left: Term, right: Term) -> Option<bool> {
        if left.symbol == right.symbol {
            return Some(if test == Equal { left == right } else { left.offset < right.offset });
        }
        let (a, b) = (self.range(symbols, left), self.range(symbols, right));
        match test {
            Equal if right == Term::ZERO => self.truth(symbols, left).map(|it| !it),
            Equal if a.meet(b).is_none() || are_apart(symbols, (left, a), (right, b)) => {
                Some(false)
            }
            Equal => (a.single().is_some() && a == b).then_some(true),
            _ if a.most < b.least => Some(true),
            _ => (a.least >= b.most).then_some(false),
        }
    }

    /// Returns whether the path can go on.
    pub fn assume(&mut self, symbols: &Symbols, term: Term, holds: bool) -> bool {
        self.restrict(symbols, term, if holds { Interval::NOT_ZERO } else { Interval::ZERO })
    }

    pub fn restrict(&mut self, symbols: &Symbols, term: Term, to: Interval) -> bool {
        let before = self.range(symbols, Term::of(term.symbol));
        let Some(range) = before.meet(to.plus(term.offset.wrapping_neg())) else { return false };
        if range == before || term.as_number().is_some() {
            return true;
        }
        match self.0.binary_search_by_key(&term.symbol, |it| it.0) {
            Ok(at) => self.0[at].1 = range,
            Err(at) => self.0.insert(at, (term.symbol, range)),
        }
        let Meaning::Expression(Formula::Operator(operator), left, right) =
            symbols[term.symbol].meaning
        else {
            return true;
        };
        let holds = !range.has(0);
        match operator {
            _ if !holds && range != Interval::ZERO => true,
            Equal | Less => self.relate(symbols, (operator, holds), left, right),
            And if holds => self.assume(symbols, left, true) && self.assume(symbols, right, true),
            Or if !holds => self.assume(symbols, left, false) && self.assume(symbols, right, false),
            _ => true,
        }
    }

    fn relate(
        &mut self,
        symbols: &Symbols,
        relation: (Operator, bool),
        left: Term,
        right: Term,
    ) -> bool {
        let (a, b) = (self.range(symbols, left), self.range(symbols, right));
        let other_than = |it: Interval| it.single().map_or(Interval::ALL, Interval::all_but);
        let (from, up_to) = (|it| Interval::new(it, i64::MAX), |it| Interval::new(i64::MIN, it));
        let (to_left, to_right) = match relation {
            (Equal, true) => (b, a),
            (Equal, false) => (other_than(b), other_than(a)),
            (_, true) => (up_to(b.most).plus(-1), from(a.least).plus(1)),
            (_, false) => (from(b.least), up_to(a.most)),
        };
        self.restrict(symbols, left, to_left) && self.restrict(symbols, right, to_right)
    }

    /// `bits` is 0 for pointers.
    pub fn compute(
        &mut self,
        symbols: &mut Symbols,
        operator: Operator,
        [left, right]: [Term; 2],
        bits: u8,
    ) -> Term {
        let (left, right) = (self.settled(symbols, left), self.settled(symbols, right));
        if let Some(folded) =
            left.as_number().zip(right.as_number()).and_then(|it| fold(operator, it, bits))
        {
            return Term::number(folded);
        }
        let commutes = matches!(operator, Add | Multiply | And | Or | Xor | Equal | NotEqual);
        let (left, right) = if commutes
            && right.symbol > left.symbol
            && (left.as_number().is_some() || operator != Add)
        {
            (right, left)
        } else {
            (left, right)
        };
        match (operator, right.as_number()) {
            (Truncate | ZeroExtend, _)
            | (Or | Xor, Some(0))
            | (Multiply | Divide | DivideUnsigned, Some(1)) => left,
            (Add, Some(number)) => left.plus(number),
            (Subtract | Distance, Some(number)) => left.plus(number.wrapping_neg()),
            (Subtract | Distance, _) if left.symbol == right.symbol => {
                Term::number(left.offset.wrapping_sub(right.offset))
            }
            (And | Multiply, Some(0)) => Term::ZERO,
            (And, Some(1)) if Interval::BOOLEAN.covers(self.range(symbols, left)) => left,
            (Xor, Some(1)) if bits == 1 => self.test(symbols, Equal, left, Term::ZERO),
            // The address of a member is not null.
            (Equal | NotEqual, Some(0))
                if bits == 0 && left.offset != 0 && symbols.base(left) == left.symbol =>
            {
                Term::number((operator == NotEqual).into())
            }
            (Equal | Less | Below, _) => self.test(symbols, operator, left, right),
            (NotEqual | NotLess | NotBelow, _) => {
                let opposite = if operator == NotEqual {
                    Equal
                } else if operator == NotLess {
                    Less
                } else {
                    Below
                };
                let test = self.test(symbols, opposite, left, right);
                self.test(symbols, Equal, test, Term::ZERO)
            }
            (And, Some(mask)) => masked(symbols, left, mask),
            _ => {
                let are_flags = [left, right]
                    .iter()
                    .all(|&it| Interval::BOOLEAN.covers(symbols[it.symbol].range.plus(it.offset)));
                let range = if are_flags && matches!(operator, And | Or | Xor) {
                    Interval::BOOLEAN
                } else {
                    Interval::ALL
                };
                let candidates = [left, right].into_iter().take(match operator {
                    Add | Or | Xor | And => 2,
                    Subtract => 1,
                    _ => 0,
                });
                let pointer = candidates.into_iter().find(|&it| symbols.is_made(symbols.base(it)));
                symbols.expression((Formula::Operator(operator), left, right), range, pointer)
            }
        }
    }

    fn test(&mut self, symbols: &mut Symbols, mut test: Operator, left: Term, right: Term) -> Term {
        let is_flag = left.offset == 0 && symbols[left.symbol].range == Interval::BOOLEAN;
        match (test, right.as_number(), symbols[left.symbol].meaning) {
            (Equal, Some(1), _) if is_flag => return left,
            (Equal, Some(0), Meaning::Expression(Formula::Operator(Equal), inner, Term::ZERO))
                if is_flag
                    && inner.offset == 0
                    && symbols[inner.symbol].range == Interval::BOOLEAN =>
            {
                return inner;
            }
            _ => {}
        }
        if test == Below {
            let is_plain =
                |it: Term| it == Term::of(it.symbol) || self.range(symbols, it).least >= 0;
            if is_plain(left)
                && is_plain(right)
                && [left, right].iter().all(|&it| self.range(symbols, it).most >= 0)
            {
                [left, right]
                    .into_iter()
                    .for_each(|it| _ = self.restrict(symbols, it, Interval::NATURAL));
                test = Less;
            }
        }
        if let Some(holds) =
            (test != Below).then(|| self.decide(symbols, test, left, right)).flatten()
        {
            return Term::number(holds.into());
        }
        let expression =
            symbols.expression((Formula::Operator(test), left, right), Interval::BOOLEAN, None);
        self.settled(symbols, expression)
    }
}

/// Sees through the flags that have been set and cleared.
fn masked(symbols: &mut Symbols, mut value: Term, mut mask: i64) -> Term {
    while let (0, Meaning::Expression(Formula::Operator(operator), inner, other)) =
        (value.offset, symbols[value.symbol].meaning)
    {
        match (operator, other.as_number()) {
            (Or, Some(set)) if set & mask == mask => return Term::number(mask),
            (Or, Some(set)) if set & mask == 0 => value = inner,
            (And, Some(kept)) if kept & mask == 0 => return Term::ZERO,
            (And, Some(kept)) => (value, mask) = (inner, mask & kept),
            _ => break,
        }
    }
    let range = if mask >= 0 { Interval::new(0, mask) } else { Interval::ALL };
    let pointer = (mask < 0 && symbols.is_made(symbols.base(value))).then_some(value);
    symbols.expression((Formula::Operator(And), value, Term::number(mask)), range, pointer)
}

/// Whether the two point into different objects.
fn are_apart(symbols: &Symbols, left: (Term, Interval), right: (Term, Interval)) -> bool {
    let is_exact =
        |it: Term| !symbols[it.symbol].is_uncertain && !symbols[symbols.base(it)].is_uncertain;
    let is_object = |it| !matches!(symbols[it].meaning, Meaning::Unknown | Meaning::Expression(..));
    let (a, b) = (symbols.base(left.0), symbols.base(right.0));
    // Nothing that was there before points to what is made later.
    let differ = is_object(a) && is_object(b) || symbols.is_made(a.max(b));
    a != b
        && differ
        && is_exact(left.0)
        && is_exact(right.0)
        && !(left.1.has(0) && right.1.has(0))
        && left.0.as_number().or(right.0.as_number()).is_none()
}

pub fn sign_extended(number: i64, bits: u8) -> i64 {
    match bits {
        0 | 64.. => number,
        1 => number & 1,
        _ => number << (64 - bits) >> (64 - bits),
    }
}

/// `None` where the result is not defined.
fn fold(operator: Operator, (a, b): (i64, i64), bits: u8) -> Option<i64> {
    let unsigned =
        |it: i64| if (1..64).contains(&bits) { it as u64 & ((1 << bits) - 1) } else { it as u64 };
    let (x, y) = (unsigned(a), unsigned(b));
    let result = match operator {
        Add => a.wrapping_add(b),
        Subtract | Distance => a.wrapping_sub(b),
        Multiply => a.wrapping_mul(b),
        Divide => a.checked_div(b)?,
        DivideUnsigned => x.checked_div(y)? as i64,
        Remainder => a.checked_rem(b)?,
        RemainderUnsigned => x.checked_rem(y)? as i64,
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        ShiftLeft => a.checked_shl(y.try_into().ok()?)?,
        ShiftRight => a.checked_shr(y.try_into().ok()?)?,
        ShiftRightUnsigned => x.checked_shr(y.try_into().ok()?)? as i64,
        Truncate => a,
        ZeroExtend => return Some(x as i64),
        Equal | NotEqual => return Some(((x == y) == (operator == Equal)).into()),
        Less | NotLess => return Some(((a < b) == (operator == Less)).into()),
        Below | NotBelow => return Some(((x < y) == (operator == Below)).into()),
    };
    Some(sign_extended(result, bits))
}
