//! The calls into a function, or out of it.

use super::callgraph::Calls;
use super::lookup::callable;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::graphs::routes::{Callable, Routes};
use crate::ir::{FunctionKind, Program};
use crate::pta::answers::Answer;
use crate::report::Findings;
use crate::report::csv::Csv;
use crate::report::dot::Dot;
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::text::Page;
use anyhow::Result;
use std::io;

pub const CALLERS: Query = Query {
    formats: Query::WITH_DOT,
    needs: &[Need::WholeCallGraph],
    takes: &[Takes::Depth, Takes::IncludeLibrary, Takes::Only, Takes::CsvSummary],
    ..Query::new("callers", "FUNCTION", "the calls into it", |program, asked| {
        ask(program, asked, Way::In)
    })
};

pub const CALLEES: Query = Query {
    name: "callees",
    about: "the calls out of it",
    ask: |program, asked| ask(program, asked, Way::Out),
    needs: &[],
    ..CALLERS
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    In,
    Out,
}

fn ask<'a>(program: &'a Program, asked: &'a Asked, way: Way) -> Result<Question<'a>> {
    let centre = callable::find(program, &asked.words[0])?;
    question(move |graphs| answer(graphs, (&asked.words[0], &centre), way, asked.depth))
}

pub struct Neighbours<'a> {
    name: String,
    way: Way,
    pub calls: Calls<'a>,
    /// Unseen code may call it too, or it may call unseen code.
    pub through_unseen: bool,
}

pub fn answer<'a>(
    graphs: &mut Graphs<'a>,
    (name, centre): (&str, &Callable),
    way: Way,
    depth: u32,
) -> Result<Neighbours<'a>> {
    let (graph, answers) = (graphs.calls()?, &mut graphs.answers);
    let (program, routes) = (answers.program, Routes::new(answers, &graph)?);
    let (near, through_unseen) = match way {
        Way::In => {
            let called = routes.called_by_unseen_code(answers);
            let has_gap = program.gaps.iter().any(|it| it.access.is_none() && graph.runs(it.at.0));
            let is_called = |it: &_| {
                called.binary_search(it).is_ok()
                    || has_gap && program.functions[*it].kind == FunctionKind::Defined
            };
            (routes.callers(answers, centre, depth), centre.functions.iter().any(is_called))
        }
        Way::Out => {
            let near = routes.callees(answers, centre, depth);
            let through_unseen = near.iter().any(|it| routes.runs_unseen_code(answers, it));
            (near, through_unseen)
        }
    };
    Ok(Neighbours {
        name: name.to_owned(),
        way,
        calls: Calls::near(centre, near, answers),
        through_unseen,
    })
}

impl Findings for Neighbours<'_> {
    fn answers(&self, program: &Program) -> Vec<Answer> {
        self.calls.answers(program)
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let direct = self.calls.reasons.iter().filter(|it| it.0 == 1).count();
        let (way, unseen) = match self.way {
            Way::In => ("of", "; unseen code may call it too"),
            Way::Out => ("in", "; unseen code may run too"),
        };
        let further = match self.calls.calls.len() - direct {
            0 => String::new(),
            count => format!(", and {count} further out"),
        };
        let unseen = if self.through_unseen { unseen } else { "" };
        page.line(format!("{} {way} {}{further}{unseen}", counted(direct, "call"), self.name))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("through_unseen", self.through_unseen)
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let mut last = 1;
        for (index, &(depth, _)) in self.calls.reasons.iter().enumerate() {
            if std::mem::replace(&mut last, depth) != depth {
                page.heading(format!("At depth {depth}:"))?;
            }
            page.line(format!("  {}", self.calls.phrase(index, page.phrases)))?;
        }
        Ok(())
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        self.calls.json(json)
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        self.calls.csv(csv)
    }

    fn dot(&self, dot: &mut Dot) -> io::Result<()> {
        self.calls.dot(dot)
    }
}
