//! Which declarations could have a narrower type.

use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::ir::*;
use crate::pta::answers::{Answer, Answers, Filter, Request, Verdict};
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::{Result, ensure};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io;

pub const QUERY: Query = Query {
    needs: &[Need::Names],
    takes: &[Takes::Only, Takes::CsvSummary, Takes::Top(Format::Csv)],
    ..Query::new("types", "", "Java: the declarations that could be narrower", ask)
};

fn ask<'a>(program: &'a Program, _: &'a Asked) -> Result<Question<'a>> {
    ensure!(
        program.has_classes(),
        "the query `types` is not available for C and C++, where no type is checked as the program runs"
    );
    question(|graphs| answer(&mut graphs.answers))
}

struct Declaration<'a> {
    name: &'a str,
    kind: Kind,
    position: Option<Position>,
    declared: TypeId,
    /// What it may hold.
    answer: Answer,
    /// The most specific types that all those objects have, if they are below `declared`.
    narrower: Vec<TypeId>,
}

#[derive(Clone, Copy)]
enum Kind {
    Field,
    Variable(FunctionId),
    Result(FunctionId),
}

/// A declaration, and the values that it is given.
type Draft<'a> = (Declaration<'a>, Vec<Value>);

fn answer<'a>(answers: &mut Answers<'a>) -> Result<Vec<Declaration<'a>>> {
    let program = answers.program;
    let mut drafts = fields(answers);
    answers
        .reported_functions()
        .into_iter()
        .for_each(|(function, _)| drafts.extend(of_function(program, function)));
    let values = drafts.iter().flat_map(|(_, values)| values);
    let requests: Vec<_> = values.map(|&value| Request { value, filter: Filter::NONE }).collect();
    let found = answers.of_all(&requests)?;
    let (mut rest, mut known) = (&found[..], FxHashMap::default());
    let declarations = drafts.into_iter().map(|(mut it, values)| {
        let mut parts = rest.split_off(..values.len()).expect("one answer for each value").to_vec();
        parts.push(it.answer);
        let merged = answers.merge(&parts);
        it.answer = answers.fitting(merged, it.declared);
        if it.answer.verdict == Verdict::Known {
            let new = || narrowest(&program.types, &answers.classes_in(it.answer), it.declared);
            it.narrower = known.entry((it.answer.set, it.declared)).or_insert_with(new).clone();
        }
        it
    });
    Ok(declarations.collect())
}

fn declaration(
    name: &str,
    kind: Kind,
    position: Option<Position>,
    declared: TypeId,
) -> Declaration<'_> {
    Declaration {
        name,
        kind,
        position,
        declared,
        answer: Answer::UNREACHABLE,
        narrower: Vec::new(),
    }
}

fn fields<'a>(answers: &mut Answers<'a>) -> Vec<Draft<'a>> {
    let program = answers.program;
    let mut stored = FxHashMap::<_, Vec<_>>::default();
    for function in program.functions.indices().filter(|&function| answers.runs(function)) {
        for statement in &program.body(function).statements {
            if let Statement::Store { to, from: var } = *statement {
                stored.entry(to.shift.field()).or_default().push(Value { function, var });
            }
        }
    }
    // A field is listed with the methods of its class.
    let owner = |name: &'a str| name.rsplit_once('.').map(|it| it.0);
    let classes = answers
        .only
        .as_ref()
        .map(|all| FxHashSet::from_iter(all.iter().map(|&it| owner(program.short_name(it)))));
    let is_listed = |name| classes.as_ref().is_none_or(|it| it.contains(&owner(name)));
    let own = program
        .types
        .fields
        .iter_enumerated()
        .filter(|(_, field)| field.is_defined && is_listed(&field.name));
    let drafts = own.filter_map(|(id, field)| {
        let mut it =
            declaration(&field.name, Kind::Field, None, program.types.tests[field.holds?].is);
        if let Some(cell) = field.cell {
            it.answer = answers.of_contents(cell, None);
            return Some((it, Vec::new()));
        }
        let values = [Some(id), None].into_iter().filter_map(|field| stored.get(&field));
        Some((it, values.flatten().copied().collect()))
    });
    let mut drafts: Vec<_> = drafts.collect();
    drafts.sort_by_key(|(it, _)| it.name);
    drafts
}

fn of_function(program: &Program, function: FunctionId) -> Vec<Draft<'_>> {
    let Function { name, object, body, .. } = &program.functions[function];
    let (mut drafts, mut positions) = (Vec::new(), FxHashMap::default());
    for name in &body.names {
        let (Some(declared), Holder::Var(var)) = (name.declared, name.holder) else { continue };
        let position = *positions.entry((&name.text, declared)).or_insert_with(|| {
            drafts.push((
                declaration(&name.text, Kind::Variable(function), name.position, declared),
                Vec::new(),
            ));
            drafts.len() - 1
        });
        drafts[position].1.push(Value { function, var });
    }
    if let Some((var, declared)) = body.result.and_then(|var| Some((var, body.declared_type(var)?)))
    {
        let result =
            declaration(name, Kind::Result(function), program.objects[*object].position, declared);
        drafts.push((result, vec![Value { function, var }]));
    }
    drafts
}

fn narrowest(types: &Types, classes: &[TypeId], declared: TypeId) -> Vec<TypeId> {
    let Some(&first) = classes.first() else { return Vec::new() };
    let is_below =
        |class: TypeId, of: TypeId| types.list[class].lineage.supertypes.binary_search(&of).is_ok();
    let common = types.list[first].lineage.supertypes.iter().copied().filter(|&it| {
        it != declared
            && !types.list[it].is_hidden
            && is_below(it, declared)
            && classes.iter().all(|&class| is_below(class, it))
    });
    let common: Vec<_> = common.collect();
    let is_lowest = |it: &TypeId| !common.iter().any(|other| other != it && is_below(*other, *it));
    let mut lowest: Vec<_> = common.iter().copied().filter(is_lowest).collect();
    lowest.sort_by_key(|&class| &types.list[class].name);
    lowest
}

impl Kind {
    /// With the function that it is in.
    fn name(self) -> (&'static str, Option<FunctionId>) {
        match self {
            Self::Field => ("field", None),
            Self::Variable(function) => ("variable", Some(function)),
            Self::Result(function) => ("result", Some(function)),
        }
    }
}

impl Declaration<'_> {
    fn is_loose(&self) -> bool {
        !self.narrower.is_empty()
    }

    fn narrower_names<'p>(&self, program: &'p Program) -> Vec<&'p str> {
        self.narrower.iter().map(|&class| program.types.list[class].name.as_str()).collect()
    }
}

impl Findings for Vec<Declaration<'_>> {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        Table::of("declarations", self)
            .column("kind", |it| Cell::text(it.kind.name().0))
            .column("name", |it| Cell::text(it.name))
            .line(|it| (it.kind.name().1, it.position))
            .column("declared", |it| Cell::text(&program.types.list[it.declared].name))
            .column("narrower", |it| Cell::Texts(it.narrower_names(program)))
            .answer(|it| it.answer)
            .table()
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let loose = self.iter().filter(|it| it.is_loose()).count();
        page.line(format!("{}: {loose} could be narrower", counted(self.len(), "declaration")))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("refinable", self.iter().filter(|it| it.is_loose()).count())
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let (program, mut loose) = (page.phrases.program, self.iter().filter(|it| it.is_loose()));
        page.heading_of(loose.clone(), "Could be narrower:")?;
        loose.try_for_each(|it| {
            let what = match it.kind {
                Kind::Field => format!("field {}", it.name),
                Kind::Variable(function) => {
                    format!("{}:{}", program.functions[function].name, it.name)
                }
                Kind::Result(_) => format!("result of {}", it.name),
            };
            let line =
                it.position.map(|at| format!(" ({})", page.phrases.line(at))).unwrap_or_default();
            let (declared, narrower) =
                (&program.types.list[it.declared].name, it.narrower_names(program));
            page.line(format!("  {what}{line}: {declared} -> {}", narrower.join(" or ")))
        })
    }
}
