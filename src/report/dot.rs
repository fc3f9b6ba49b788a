//! Graphs for Graphviz.

use super::Format;
pub use super::escape::dot_label;
use super::phrases::Phrases;
use super::table::{Cell, Table};
use super::words::{cause_of, verdict_name};
use crate::pta::answers::Verdict;
use crate::pta::sets::ObjectSet;
use std::io::{Result, Write};

pub struct Dot<'a> {
    pub out: &'a mut dyn Write,
    pub phrases: Phrases<'a>,
}

impl Dot<'_> {
    /// Each row is a node, with an edge to each target of its answer.
    pub fn table(&mut self, table: &Table) -> Result<()> {
        writeln!(self.out, "  rankdir=LR;")?;
        let pool = self.phrases.sets;
        let sets: Vec<_> = table.answers().map(|answer| &pool[answer.set]).collect();
        self.objects(&ObjectSet::union_of(&sets))?;
        for (index, cells) in table.rows(Format::Dot).enumerate() {
            let (mut lines, mut targets) = (Vec::new(), Vec::new());
            for (name, cell) in cells {
                if let Cell::Answer(answer) = cell {
                    lines.extend(self.verdict(answer.verdict));
                    targets.extend(pool[answer.set].iter());
                } else {
                    lines.extend(self.phrases.cell(name, cell));
                }
            }
            writeln!(self.out, "  p{index} [label={}, shape=ellipse];", dot_label(lines))?;
            targets
                .iter()
                .try_for_each(|it| writeln!(self.out, "  p{index} -> n{};", it.index()))?;
        }
        Ok(())
    }

    pub fn objects(&mut self, objects: &ObjectSet) -> Result<()> {
        objects.iter().try_for_each(|it| {
            writeln!(
                self.out,
                "  n{} [label={}];",
                it.index(),
                dot_label([self.phrases.object(it)])
            )
        })
    }

    /// The lines that a label gets for it. A known answer needs none.
    pub fn verdict(&self, verdict: Verdict) -> impl Iterator<Item = String> + use<> {
        let name = (verdict != Verdict::Known).then(|| verdict_name(verdict).to_owned());
        name.into_iter().chain(cause_of(verdict, self.phrases.program))
    }
}
