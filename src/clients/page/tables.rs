//! The tables that the others refer to by row. `assets/data.js` gives the meaning of each column.

use crate::ir::{FunctionId, Position, Program};
use crate::pta::answers::Answer;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::report::{cause_of, printable, verdict_name};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::hash::Hash;

/// An index into one of the tables.
pub type Row = u32;
/// File, line and column.
pub type Place = Option<(u32, u32, u32)>;
pub type VerdictRow = (&'static str, Option<String>, Row, u32);

/// Gives each distinct item a row, in order of first use.
pub struct Table<T> {
    pub rows: Vec<T>,
    numbers: FxHashMap<T, Row>,
}

impl<T: Clone + Eq + Hash> Table<T> {
    pub fn new() -> Self {
        Self { rows: Vec::new(), numbers: FxHashMap::default() }
    }

    pub fn row(&mut self, item: T) -> Row {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.rows.push(item.clone());
            self.rows.len() as Row - 1
        })
    }
}

pub struct Tables<'a> {
    pub program: &'a Program,
    pub texts: Table<String>,
    pub sets: Table<SetId>,
    pub verdicts: Table<VerdictRow>,
}

impl<'a> Tables<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, texts: Table::new(), sets: Table::new(), verdicts: Table::new() }
    }

    pub fn object_of(&self, function: FunctionId) -> Row {
        self.program.functions[function].object.raw()
    }

    pub fn text(&mut self, text: &str) -> Row {
        self.texts.row(printable(text).into())
    }

    pub fn verdict(&mut self, Answer { verdict, set, size }: Answer) -> Row {
        let cause = cause_of(verdict, self.program).map(|it| printable(&it).into());
        self.verdicts.row((verdict_name(verdict), cause, self.sets.row(set), size))
    }
}

pub fn place(position: Option<Position>) -> Place {
    position.map(|at| (at.file.raw(), at.line.get(), at.column))
}

/// Each set is one more than the row of its base, or 0, and then the gaps between the objects in
/// which it differs from that base. Spaces separate the numbers.
pub fn spell_all(sets: &[SetId], pool: &SetPool) -> Vec<String> {
    let sets: Vec<&ObjectSet> = sets.iter().map(|&set| &pool[set]).collect();
    let spell = |(base, difference): (Option<usize>, Cow<ObjectSet>)| {
        let mut last = 0;
        let gaps = difference
            .iter()
            .map(|object| object.index() - std::mem::replace(&mut last, object.index()));
        [base.map_or(0, |base| base + 1)]
            .into_iter()
            .chain(gaps)
            .map(|it| it.to_string())
            .collect::<Vec<_>>()
            .join(" ")
    };
    crate::pta::sets::as_differences(&sets).map(spell).collect()
}
