//! Parses the body of one model, or the members of one object.

use super::syntax::*;
use super::table::Table;
use super::tokens::{Token, Tokens};
use anyhow::{Result, bail, ensure};
use std::sync::Arc;

/// Of parentheses, loads, and models or objects that mention others.
const MAX_DEPTH: usize = 64;
/// In one model, counting the models that it calls.
const MAX_TERMS: usize = 10_000;

const KEYWORDS: [&str; 10] =
    ["return", "copy", "escape", "scan", "assume", "new", "handle", "symbol", "unknown", "self"];

pub struct Parser<'a> {
    tokens: Tokens<'a>,
    table: &'a Table,
    slots: Vec<&'a str>,
    /// Whether the newest slot has been read since it was named.
    newest_slot_read: bool,
    depth: usize,
    model: Model,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, table: &'a Table, built_in: bool) -> Result<Self> {
        let tokens = Tokens::new(text)?;
        let model = Model { built_in, ..Model::default() };
        let terms = tokens.remaining();
        let mut parser =
            Self { tokens, table, slots: Vec::new(), newest_slot_read: false, depth: 0, model };
        parser.count_terms(terms)?;
        Ok(parser)
    }

    /// `(PARAMETER, ...): ACTION; ...`
    pub fn model(mut self) -> Result<Model> {
        if self.tokens.accept('(') {
            self.list(|parser| match parser.tokens.peek() {
                Token::Ellipsis if parser.tokens.ahead(1) == Token::Mark(')') => {
                    parser.tokens.take();
                    Ok(())
                }
                _ => parser.name_slot(),
            })?;
        }
        self.model.params = self.slots.len();
        if self.model.built_in {
            self.model.buffer = ["bytes", "size", "count"].map(|name| self.find_parameter(name));
        }
        self.model.actions = self.sequence(Self::action)?;
        Ok(self.model)
    }

    /// `: OFFSET... = TARGET; ...`
    pub fn layout(mut self, read_only: bool) -> Result<Layout> {
        let members = self.sequence(Self::member)?;
        Ok(Layout { read_only, built_in: self.model.built_in, members, depth: self.model.depth })
    }

    /// `= @OBJECT`
    pub fn alias(mut self) -> Result<Arc<LibraryObject>> {
        self.tokens.expect('=')?;
        self.tokens.expect('@')?;
        let object = self.object()?;
        let next = self.tokens.peek();
        ensure!(next == Token::End, "expected the end of the line, found {next}");
        Ok(object)
    }

    fn sequence<T>(&mut self, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.tokens.expect(':')?;
        let mut items = Vec::new();
        while self.tokens.peek() != Token::End {
            items.push(item(self)?);
            if self.tokens.peek() != Token::End {
                self.tokens.expect(';')?;
            }
        }
        Ok(items)
    }

    /// The items after an opening parenthesis, and the closing one.
    fn list<T>(&mut self, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.tokens.accept(')') {
            if !items.is_empty() && !self.tokens.accept(',') {
                bail!("expected `,` or `)`, found {}", self.tokens.peek());
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn parenthesized<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.tokens.expect('(')?;
        let value = inside(self)?;
        self.tokens.expect(')')?;
        Ok(value)
    }

    fn name_slot(&mut self) -> Result<()> {
        let name = self.tokens.word()?;
        ensure!(!KEYWORDS.contains(&name), "`{name}` is a keyword");
        ensure!(name == "_" || !self.slots.contains(&name), "`{name}` is named twice");
        self.slots.push(name);
        self.newest_slot_read = false;
        Ok(())
    }

    fn member(&mut self) -> Result<Member> {
        let mut offsets = Vec::new();
        while offsets.is_empty() || !self.tokens.accept('=') {
            offsets.push(match self.tokens.take() {
                Token::Number(offset) => Some(offset.unsigned_abs()),
                Token::Mark('?') => None,
                other => bail!("expected an offset and `=`, found {other}"),
            });
        }
        let target = match self.tokens.take() {
            Token::Word("self") => Target::Itself,
            Token::Word("unknown") => Target::Unknown,
            Token::Word("unseen") => Target::Unseen,
            Token::Word("number") => Target::Number,
            Token::Mark('@') => Target::Object(self.object()?),
            Token::Mark('&') => Target::Function(self.function()?),
            other => bail!("expected `@object`, `&function`, `self` or `unknown`, found {other}"),
        };
        Ok(Member { offsets, target, moves: self.moves()? })
    }

    fn action(&mut self) -> Result<Action> {
        match (self.tokens.peek(), self.tokens.ahead(1)) {
            (Token::Word(_), Token::Mark('=')) => {
                self.name_slot()?;
                self.tokens.take();
                let value = self.expression()?;
                Ok(Action::Bind { value, recursive: self.newest_slot_read })
            }
            (Token::Word(keyword @ ("return" | "copy" | "escape" | "scan" | "assume")), _) => {
                self.tokens.take();
                self.keyword_action(keyword)
            }
            _ => match self.expression()? {
                Expression::Load(to) => {
                    self.tokens.expect('=')?;
                    Ok(Action::Store { to: *to, value: self.expression()? })
                }
                call @ (Expression::Callback(..) | Expression::Expand(..)) => {
                    Ok(Action::Evaluate(call))
                }
                _ => bail!("this value is not used: return it, store it or name it"),
            },
        }
    }

    fn keyword_action(&mut self, keyword: &str) -> Result<Action> {
        match keyword {
            "return" => self.expression().map(Action::Return),
            "escape" => self.parenthesized(Self::expression).map(Action::Escape),
            "scan" => Ok(Action::Scan { format: self.string_parameter()? }),
            "copy" => self.parenthesized(|parser| {
                let to = parser.expression()?;
                parser.tokens.expect(',')?;
                let from = parser.expression()?;
                parser.tokens.expect(',')?;
                Ok(Action::CopyMemory { to, from, size: parser.amount()? })
            }),
            _ => match self.tokens.take() {
                Token::Text(text) => Ok(Action::Assume(text.to_owned())),
                other => bail!("expected a quoted text, found {other}"),
            },
        }
    }

    fn expression(&mut self) -> Result<Expression> {
        let first = self.sum()?;
        if self.tokens.peek() != Token::Mark('|') {
            return Ok(first);
        }
        let mut choices = vec![first];
        while self.tokens.accept('|') {
            choices.push(self.sum()?);
        }
        Ok(Expression::Either(choices))
    }

    fn sum(&mut self) -> Result<Expression> {
        let base = self.unary()?;
        let moves = self.moves()?;
        Ok(if moves.is_empty() { base } else { Expression::Moved(Box::new(base), moves) })
    }

    fn moves(&mut self) -> Result<Vec<Amount>> {
        let mut moves = Vec::new();
        while let Token::Mark(sign @ ('+' | '-')) = self.tokens.peek() {
            self.tokens.take();
            let mut amount = self.amount()?;
            if sign == '-' {
                amount.number = -amount.number;
            }
            moves.push(amount);
        }
        Ok(moves)
    }

    fn amount(&mut self) -> Result<Amount> {
        let mut amount = Amount { open: false, ..Amount::ANY };
        loop {
            match self.tokens.take() {
                Token::Mark('?') => amount.open = true,
                Token::Word(name) => amount.params.push(self.parameter(name)?),
                Token::Number(number) => match amount.number.checked_mul(number) {
                    Some(product) => amount.number = product,
                    None => bail!("this product is not below 2^63"),
                },
                other => bail!("expected a number, a parameter or `?`, found {other}"),
            }
            if !self.tokens.accept('*') {
                return Ok(amount);
            }
        }
    }

    fn unary(&mut self) -> Result<Expression> {
        self.depth += 1;
        self.reach(0)?;
        let value = if self.tokens.accept('*') {
            Expression::Load(Box::new(self.place()?))
        } else {
            let value = self.primary()?;
            if self.tokens.accept('(') {
                Expression::Callback(Box::new(value), self.list(Self::expression)?)
            } else {
                value
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    /// What follows a `*`.
    fn place(&mut self) -> Result<Place> {
        if !self.tokens.accept('[') {
            return Ok(Place { address: self.unary()?, size: None });
        }
        let address = self.expression()?;
        self.tokens.expect(',')?;
        let size = Some(self.amount()?);
        self.tokens.expect(']')?;
        Ok(Place { address, size })
    }

    fn primary(&mut self) -> Result<Expression> {
        if self.tokens.peek() == Token::Mark('(') {
            return self.parenthesized(Self::expression);
        }
        Ok(match self.tokens.take() {
            Token::Mark('@') => Expression::Object(self.object()?),
            Token::Mark('&') => Expression::Function(self.function()?),
            Token::Ellipsis => Expression::Rest,
            Token::Word("_") => Expression::Nothing,
            Token::Word("unknown") => Expression::Unknown,
            Token::Word("symbol") => Expression::Symbol(self.string_parameter()?),
            Token::Word("printed") if self.model.built_in => {
                Expression::Printed(self.string_parameter()?)
            }
            Token::Word(keyword @ ("new" | "handle")) => {
                let sized = self.tokens.peek() == Token::Mark('(');
                let size = if sized { self.parenthesized(Self::amount)? } else { Amount::ANY };
                Expression::New { size, library_owned: keyword == "handle" }
            }
            Token::Word(name) => self.named(name)?,
            other => bail!("expected a value, found {other}"),
        })
    }

    fn named(&mut self, name: &str) -> Result<Expression> {
        if let Some(slot) = self.slots.iter().position(|&slot| slot == name) {
            self.newest_slot_read |= slot + 1 == self.slots.len();
            return Ok(Expression::Slot(slot));
        }
        // It is no keyword, so that a parameter or a function may have the name.
        if name == "number" && self.tokens.peek() != Token::Mark('(') {
            return Ok(Expression::Number);
        }
        ensure!(self.tokens.accept('('), "`{name}` is no parameter and has not been given a value");
        let model = self.earlier_model(name)?;
        self.count_terms(model.terms)?;
        self.model.reads_strings |= model.reads_strings;
        Ok(Expression::Expand(model, self.list(Self::expression)?))
    }

    fn parameter(&self, name: &str) -> Result<usize> {
        let Some(slot) = self.find_parameter(name) else { bail!("`{name}` is no parameter") };
        Ok(slot)
    }

    /// It makes no error, since each takes a backtrace where `RUST_BACKTRACE` is set.
    fn find_parameter(&self, name: &str) -> Option<usize> {
        self.slots[..self.model.params].iter().position(|&slot| slot == name)
    }

    fn string_parameter(&mut self) -> Result<usize> {
        self.model.reads_strings = true;
        let name = self.parenthesized(|parser| parser.tokens.word())?;
        self.parameter(name)
    }

    fn object(&mut self) -> Result<Arc<LibraryObject>> {
        let name = self.tokens.word()?;
        let Some(object) = self.table.object(name) else {
            bail!("no earlier line declares the object `{name}`")
        };
        self.reach(object.layout.depth + 1)?;
        Ok(object.clone())
    }

    fn function(&mut self) -> Result<LibraryFunction> {
        let name = self.tokens.word()?;
        let is_symbol = !self.table.is_helper(name);
        Ok(LibraryFunction { name: name.to_owned(), is_symbol, model: self.earlier_model(name)? })
    }

    fn earlier_model(&mut self, name: &str) -> Result<Arc<Model>> {
        let Some(model) = self.table.callable(name) else {
            bail!("`{name}` is no parameter, and no earlier line models it")
        };
        self.reach(model.depth + 1)?;
        Ok(model.clone())
    }

    fn reach(&mut self, further: usize) -> Result<()> {
        self.model.depth = self.model.depth.max(self.depth + further);
        ensure!(self.model.depth <= MAX_DEPTH, "nested more than {MAX_DEPTH} deep");
        Ok(())
    }

    fn count_terms(&mut self, terms: usize) -> Result<()> {
        self.model.terms += terms;
        ensure!(self.model.terms <= MAX_TERMS, "the model has more than {MAX_TERMS} terms");
        Ok(())
    }
}
