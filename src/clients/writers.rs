//! The accesses that may write a member or a global, and those that may read it.

use super::lookup::field;
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::frontend::llvm::models::{Role, arguments_with};
use crate::graphs::Graphs;
use crate::graphs::members::{self, Evidence, Field, Means, Touch, classes};
use crate::ir::{Access, FunctionId, Program};
use crate::pta::answers::{Answer, Verdict};
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::io;

pub const WRITERS: Query = Query {
    needs: &[Need::SourceTypes, Need::SideEffects, Need::WholeCallGraph],
    takes: &[Takes::Only, Takes::SourceRoot, Takes::CsvSummary, Takes::Top(Format::Csv)],
    ..Query::new("writers", "FIELD", "what may write a member or a global", |program, asked| {
        ask(program, asked, Access::Store)
    })
};

pub const READERS: Query = Query {
    name: "readers",
    about: "what may read it",
    ask: |program, asked| ask(program, asked, Access::Load),
    ..WRITERS
};

fn ask<'a>(program: &'a Program, asked: &'a Asked, access: Access) -> Result<Question<'a>> {
    let fields = field::find(program, &asked.words[0])?;
    question(move |graphs| answer(graphs, (&asked.words[0], &fields), access))
}

pub struct Accesses {
    name: String,
    access: Access,
    /// The certain ones first.
    pub sites: Vec<(Found, Answer)>,
    /// Unseen code has its address, or reflection that is not resolved may touch it.
    pub through_unseen: bool,
    trusts_types: bool,
}

#[derive(Clone, Copy)]
pub struct Found {
    pub touch: Touch,
    evidence: Evidence,
}

impl Found {
    /// What a function with no footprint does to the member that it is handed is not known.
    pub fn is_certain(&self, program: &Program) -> bool {
        self.evidence == Evidence::Named
            && match self.touch.means {
                Means::Call(callee) => program.functions[callee].footprint.is_some(),
                means => means == Means::Instruction,
            }
    }

    pub fn callee<'a>(&self, program: &'a Program) -> Option<&'a str> {
        let Means::Call(callee) = self.touch.means else { return None };
        Some(program.short_name(callee))
    }

    /// For people: why it is listed. Empty for a plain access of the member.
    pub fn how(&self, program: &Program) -> String {
        let types = &program.source_types;
        let means = match self.touch.means {
            Means::Handover(path) => {
                Some(format!("handed to a library in {}", types.path_name(path)))
            }
            _ => self.callee(program).map(|it| format!("by {it}")),
        };
        let named = self.touch.path.map(|it| types.path_name(it));
        let evidence = match (self.evidence, named) {
            (Evidence::Named, _) => None,
            (Evidence::NamedInAnother, _) => Some("through a pointer that may be to it".to_owned()),
            (Evidence::Overlap, None) => Some("as part of something larger".to_owned()),
            (_, Some(other)) => Some(format!("as {other}")),
            (Evidence::Pointer, None) => Some("through a pointer".to_owned()),
        };
        Vec::from_iter(means.into_iter().chain(evidence)).join(", ")
    }
}

/// Leaves out what is no access of a member, and all but the surest at each instruction.
pub struct Sifter<'a> {
    program: &'a Program,
    releasers: FxHashSet<FunctionId>,
}

impl<'a> Sifter<'a> {
    pub fn new(program: &'a Program) -> Self {
        let names = arguments_with(Role::Releases);
        let all = program.functions.iter_enumerated();
        Self {
            program,
            releasers: all
                .filter(|it| names.contains_key(it.1.linker_name()))
                .map(|it| it.0)
                .collect(),
        }
    }

    /// The certain ones come first.
    pub fn sift(&self, all: impl Iterator<Item = (Touch, Evidence)>, access: Access) -> Vec<Found> {
        let counts = |it: &(Touch, _)| {
            it.0.site.access == access
                && !matches!(it.0.means, Means::Call(callee) if self.releasers.contains(&callee))
        };
        let mut found =
            Vec::from_iter(all.filter(counts).map(|(touch, evidence)| Found { touch, evidence }));
        let spot = |it: &Found| (it.touch.function, it.touch.site.origin.instruction);
        found.sort_by_key(|it| (spot(it), !it.is_certain(self.program), it.evidence));
        found.dedup_by_key(|it| spot(it));
        found.sort_by_key(|it| (!it.is_certain(self.program), it.evidence));
        found
    }
}

pub fn answer(
    graphs: &mut Graphs,
    (name, fields): (&str, &[Field]),
    access: Access,
) -> Result<Accesses> {
    let (program, calls) = (graphs.answers.program, graphs.calls()?);
    let (mut all, mut through_unseen, mut trusts_types) = (Vec::new(), false, false);
    for field in fields {
        match *field {
            Field::OfClass(field) => {
                all.extend(classes::touches(&mut graphs.answers, &calls, field, access)?);
                through_unseen |= classes::escapes(&mut graphs.answers, &calls, field, access);
            }
            Field::Member(root, ref steps) => {
                let members = graphs.members()?;
                let reach = members.reach(&graphs.answers, &calls, root);
                all.extend(reach.of_member(steps).map(|(&touch, evidence)| (touch, evidence)));
                (through_unseen, trusts_types) =
                    (through_unseen || reach.escapes(), members.is_typed());
            }
        }
    }
    let mut found = Sifter::new(program).sift(all.into_iter(), access);
    found.retain(|it| {
        graphs.answers.reports(it.touch.function)
            && (it.is_certain(program) || calls.runs(it.touch.function))
    });
    let pointers = Vec::from_iter(found.iter().map(|it| it.touch.request()));
    let sites = found.into_iter().zip(graphs.answers.of_all(&pointers)?).collect();
    Ok(Accesses { name: name.to_owned(), access, sites, through_unseen, trusts_types })
}

impl Findings for Accesses {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        Table::of("sites", &self.sites)
            .origin(|it| (it.0.touch.function, it.0.touch.site.origin))
            .column("certain", |it| Cell::Flag(it.0.is_certain(program)))
            .column("callee", |it| it.0.callee(program).map_or(Cell::Null, Cell::text))
            .column("how", |it| Cell::text(it.0.how(program)))
            .answer(|it| it.1)
            .table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let (noun, verb) =
            if self.access == Access::Store { ("writer", "write") } else { ("reader", "read") };
        let certain = self.sites.iter().filter(|it| it.0.is_certain(page.phrases.program)).count();
        let (all, possible) = (counted(self.sites.len(), noun), self.sites.len() - certain);
        let unseen = if self.through_unseen {
            format!("; unseen code may {verb} it too")
        } else {
            String::new()
        };
        page.line(format!(
            "{} has {all}: {certain} certain, {possible} possible{unseen}",
            self.name
        ))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("through_unseen", self.through_unseen)
    }

    /// A line that a macro or an expression has several on is shown once.
    fn text(&self, page: &mut Page) -> io::Result<()> {
        let (program, mut seen) = (page.phrases.program, FxHashSet::default());
        for group in self.sites.chunk_by(|a, b| a.0.is_certain(program) == b.0.is_certain(program))
        {
            page.heading(if group[0].0.is_certain(program) { "Certain:" } else { "Possible:" })?;
            for (found @ Found { touch, .. }, answer) in group {
                let dead =
                    if answer.verdict == Verdict::Unreachable { " (unreachable)" } else { "" };
                let (place, how) =
                    (page.phrases.place(touch.function, touch.site.origin), found.how(program));
                let line =
                    format!("  {place}{dead}{}{how}", if how.is_empty() { "" } else { ": " });
                if seen.insert(line.clone()) {
                    page.line(line)?;
                    page.quote(touch.site.origin.position)?;
                }
            }
        }
        Ok(())
    }

    fn assumptions(&self) -> Vec<String> {
        Vec::from_iter(self.trusts_types.then(|| members::ASSUMPTION.to_owned()))
    }
}
