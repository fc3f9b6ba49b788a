//! A program as written, before any name is looked up.

use crate::datalog::Comparison;
use crate::datalog::source::Source;
use std::fmt;

#[derive(Clone, Copy)]
pub struct Cursor {
    pub file: usize,
    pub offset: usize,
    pub line: usize,
}

#[derive(Default)]
pub struct Program {
    pub sources: Vec<Source>,
    pub domains: Vec<Domain>,
    pub relations: Vec<Relation>,
    pub outputs: Vec<Word>,
    pub rules: Vec<Rule>,
    pub order: Option<Word>,
}

impl Program {
    pub fn error(&self, word: &Word, message: impl fmt::Display) -> anyhow::Error {
        self.sources[word.start.file].error(word.start.offset, message)
    }

    /// `file:line`
    pub fn place(&self, word: &Word) -> String {
        format!("{}:{}", self.sources[word.start.file].name, word.start.line)
    }
}

pub enum Statement {
    End,
    Ignored,
    Include(Word),
    Order(Word),
    Domain(Domain),
    Relation(Relation),
    Output(Word),
    Rule(Rule),
}

pub struct Word {
    pub text: String,
    pub start: Cursor,
}

impl fmt::Display for Word {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "`{}`", self.text)
    }
}

pub struct Domain {
    pub name: Word,
    pub size: Word,
    pub map: Option<Word>,
}

pub struct Relation {
    pub name: Word,
    /// Each name, and its domain.
    pub attributes: Vec<(Word, Word)>,
    pub options: Vec<Word>,
}

pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
}

pub enum Literal {
    Positive(Atom),
    Negative(Atom),
    Compare(Term, Comparison, Term),
}

pub struct Atom {
    pub relation: Word,
    pub terms: Vec<Term>,
}

pub struct Term {
    pub kind: TermKind,
    pub word: Word,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TermKind {
    Variable,
    Number,
    Quoted,
    Any,
}
