//! What a query gives the formats.

use super::csv::Csv;
use super::dot::Dot;
use super::json::Json;
use super::table::Table;
use super::text::Page;
use crate::ir::Program;
use crate::pta::answers::offsets::Offsets;
use crate::pta::answers::{Answer, Summary};
use crate::pta::sets::ObjectSet;
use std::io::{ErrorKind, Result};

/// Rows give every format. A query overrides one only to lay it out in a way of its own.
pub trait Findings {
    fn rows<'t>(&'t self, _program: &'t Program) -> Table<'t> {
        Table::default()
    }

    /// The text that `--summary` keeps.
    fn headline(&self, page: &mut Page) -> Result<()> {
        page.summary("answer")
    }

    /// The keys that `--summary` keeps, beside the summary itself.
    fn json_headline(&self, _json: &mut Json) -> Result<()> {
        Ok(())
    }

    fn text(&self, page: &mut Page) -> Result<()> {
        page.table(&self.rows(page.phrases.program))
    }

    fn json(&self, json: &mut Json) -> Result<()> {
        json.table(&self.rows(json.program))
    }

    fn csv(&self, csv: &mut Csv) -> Result<()> {
        csv.table(&self.rows(csv.phrases.program))
    }

    fn dot(&self, dot: &mut Dot) -> Result<()> {
        dot.table(&self.rows(dot.phrases.program))
    }

    /// Only the overview of a whole program has a page.
    fn html(&self, _page: &mut Page) -> Result<()> {
        Err(ErrorKind::Unsupported.into())
    }

    /// All that any format shows, in order.
    fn answers(&self, program: &Program) -> Vec<Answer> {
        self.rows(program).answers().collect()
    }

    fn summary(&self, program: &Program) -> Summary {
        Summary::of(self.answers(program))
    }

    /// Those that JSON names outside the answers.
    fn other_objects(&self) -> ObjectSet {
        ObjectSet::default()
    }

    /// If there are any, their sets take the place of the answers' in JSON.
    fn offsets(&self) -> Option<&Offsets> {
        None
    }

    /// Beyond those of the program.
    fn assumptions(&self) -> Vec<String> {
        Vec::new()
    }

    /// Beyond those of the solution.
    fn widenings(&self) -> Vec<(&'static str, u64)> {
        Vec::new()
    }
}
