//! Finds the pointers (WHAT) and objects (OBJECT) that users name.

use super::names::{self, Location, not_found};
use super::selection::{self, Selection, Start};
use crate::graphs::Graphs;
use crate::graphs::members::{self, Field, Held, Source};
use crate::ir::*;
use crate::pta::answers::{Answer, Request, Verdict};
use crate::pta::sets::ObjectSet;
use anyhow::{Context, Result, bail, ensure};
use std::collections::{BTreeMap, BTreeSet};

/// What a WHAT stands for: one name may mean several values, and its answer covers them all.
#[derive(Default)]
pub struct Subject {
    pub text: String,
    pointers: Vec<Request>,
    /// Variables that live in memory, each with its function unless it is a global.
    cells: Vec<(ObjectId, Option<FunctionId>)>,
    /// In place of those: the members that are selected from them.
    selections: BTreeMap<Selection, Self>,
}

impl Subject {
    pub fn find(program: &Program, text: &str) -> Result<Self> {
        // No name in C has an arrow, and the suggestions for one would take time.
        let plain =
            text.split_once("->").filter(|it| !it.0.ends_with("operator")).map_or(text, |it| it.0);
        let mut error = match Self::plain(program, plain) {
            Ok(start) if plain != text => {
                return start
                    .select(program, &text[plain.len()..])
                    .with_context(|| format!("in `{text}`"));
            }
            Ok(subject) => return Ok(subject),
            Err(error) => error,
        };
        // A name may have dots of its own, so the longest is tried first.
        let variable = plain.rfind(':').map_or(0, |at| at + 1);
        let ends = plain.rmatch_indices(['.', '[']).map(|it| it.0);
        for (name, members) in ends.filter(|&it| it > variable).map(|it| text.split_at(it)) {
            match Self::plain(program, name) {
                Ok(start) => {
                    return start.select(program, members).with_context(|| format!("in `{text}`"));
                }
                Err(shorter) if variable > 0 || !program.has_classes() => error = shorter,
                Err(_) => {}
            }
        }
        Err(error)
    }

    fn select(self, program: &Program, members: &str) -> Result<Self> {
        let mut found = Self { text: [&self.text, members].concat(), ..Self::default() };
        let mut first_error = None;
        let mut parse = |start| {
            let parsed = selection::parse(program, start, members);
            parsed.map_err(|error| _ = first_error.get_or_insert(error)).ok()
        };
        for pointer in self.pointers {
            if let Some(selection) = starts(program, pointer.value).into_iter().find_map(&mut parse)
            {
                found.selections.entry(selection).or_default().pointers.push(pointer);
            }
        }
        for cell in self.cells {
            if let Some(selection) = parse(Start::Variable(cell.0)) {
                found.selections.entry(selection).or_default().cells.push(cell);
            }
        }
        match first_error.filter(|_| found.selections.is_empty()) {
            Some(error) => Err(error),
            None => Ok(found),
        }
    }

    fn plain(program: &Program, text: &str) -> Result<Self> {
        let mut subject = Self { text: text.to_owned(), ..Self::default() };
        subject
            .cells
            .extend(globals(program).filter(|&(_, name)| name == text).map(|it| (it.0, None)));
        if let Some(location) = Location::parse(program, text).filter(|_| subject.is_empty()) {
            subject.add_location(program, &location?)?;
            return Ok(subject);
        }
        match variables(program, text) {
            Some(Ok(holders)) => subject.add_holders(holders),
            _ if !subject.is_empty() => {}
            Some(Err(error)) => return Err(error),
            None if !names::functions_named(program, text).is_empty() => {
                bail!("`{text}` is a function; name one of its variables, as in `{text}:NAME`")
            }
            None => {
                let problem = format!("no global is named `{text}` (a local is `function:{text}`)");
                return Err(not_found(problem, text, globals(program).map(|(_, name)| name)));
            }
        }
        Ok(subject)
    }

    /// Together they are its answer.
    pub fn parts(&self, graphs: &mut Graphs) -> Result<Vec<Held>> {
        let answers = &mut graphs.answers;
        let found = answers.of_all(&self.pointers)?.into_iter().zip(&self.pointers);
        let mut parts = Vec::from_iter(
            found.map(|(answer, it)| Held { answer, source: Source::Value(it.value) }),
        );
        parts.extend(self.cells.iter().map(|&(object, owner)| Held {
            answer: answers.of_contents(object, owner),
            source: Source::Within([object].into_iter().collect()),
        }));
        for (selection, start) in &self.selections {
            parts.extend(start.selected_parts(selection, graphs)?);
        }
        Ok(parts)
    }

    fn selected_parts(&self, selection: &Selection, graphs: &mut Graphs) -> Result<Vec<Held>> {
        let (program, calls) = (graphs.answers.program, graphs.calls()?);
        let is_of_record = |it: &Option<Field>| matches!(it, Some(Field::Member(..)));
        let index =
            selection.loads.iter().any(is_of_record).then(|| graphs.members()).transpose()?;
        let mut parts = self.parts(graphs)?;
        let answers = &mut graphs.answers;
        // The first load is from a variable itself, and not from what it holds.
        for (part, &(cell, _)) in parts[self.pointers.len()..].iter_mut().zip(&self.cells) {
            if part.answer.verdict != Verdict::Unreachable {
                part.answer = answers.exactly([cell].into_iter().collect());
            }
        }
        for field in &selection.loads {
            let holders = answers.merge(&Vec::from_iter(parts.iter().map(|it| it.answer)));
            if holders == Answer::UNREACHABLE {
                break;
            }
            parts = members::held(answers, (&calls, index.as_deref()), holders, field.as_ref())?;
            if let Some(Field::OfClass(field)) = *field
                && let Some(test) = program.types.fields[field].holds
            {
                parts.iter_mut().for_each(|it| {
                    it.answer = answers.fitting(it.answer, program.types.tests[test].is)
                });
            }
        }
        Ok(parts)
    }

    /// The record that it is declared to point to, if that is one alone.
    pub fn pointee(&self, program: &Program) -> Option<SourceTypeId> {
        let types = &program.source_types;
        let of_pointers = self.pointers.iter().flat_map(|&Request { value, .. }| {
            program.body(value.function).source.pointees_of(value.var).map(|it| it.of_type)
        });
        let of_cells =
            self.cells.iter().map(|it| match types.list[*types.of_objects.get(&it.0)?].kind {
                SourceKind::Pointer(to) => to,
                _ => None,
            });
        let all = of_pointers.chain(of_cells).chain(self.selections.keys().map(|it| it.pointee));
        let records = BTreeSet::from_iter(all.flatten().filter(|&it| types.record(it).is_some()));
        records.first().copied().filter(|_| records.len() == 1)
    }

    fn is_empty(&self) -> bool {
        self.pointers.is_empty() && self.cells.is_empty()
    }

    fn add_holders(&mut self, holders: impl IntoIterator<Item = (FunctionId, Holder)>) {
        for (function, holder) in holders.into_iter().collect::<BTreeSet<_>>() {
            match holder {
                Holder::Var(var) => self.pointers.push(Request::of(function, var)),
                Holder::Memory(object) => self.cells.push((object, Some(function))),
            }
        }
    }

    /// Takes the first of these that the location has: dereferenced addresses, pointers that are
    /// assigned, pointers that are computed, variables in memory that are declared.
    fn add_location(&mut self, program: &Program, location: &Location) -> Result<()> {
        for (function, body) in program.defined_functions() {
            let sites = body.sites.iter().filter(|site| location.has(site.origin.position));
            self.pointers.extend(sites.map(|site| Request::of_site(program, function, site)));
        }
        for holders_of in [assigned_pointers, computed_pointers, variables_in_memory] {
            if self.is_empty() {
                self.add_holders(program.defined_functions().flat_map(|(function, body)| {
                    let here = holders_of(body).into_iter().filter(|&(at, _)| location.has(at));
                    here.map(move |(_, holder)| (function, holder))
                }));
            }
        }
        if self.is_empty() {
            let here =
                globals(program).filter(|&(id, _)| location.has(program.objects[id].position));
            self.cells.extend(here.map(|(id, _)| (id, None)));
        }
        let others = program.defined_functions().flat_map(|(_, body)| {
            let sites = body.sites.iter().map(|site| site.origin.position);
            sites.chain(assigned_pointers(body).into_iter().map(|(at, _)| at))
        });
        ensure!(
            !self.is_empty(),
            "no pointer is used at {}{}",
            self.text,
            location.nearest(others)
        );
        Ok(())
    }
}

/// A value that is cast has several types.
fn starts(program: &Program, Value { function, var }: Value) -> Vec<Start> {
    let body = program.body(function);
    if program.has_classes() {
        let named = body.names.iter().filter(|it| it.holder == Holder::Var(var));
        let classes = named.map(|it| it.declared).chain([body.declared_type(var)]);
        return classes.map(Start::Reference).collect();
    }
    let declared =
        body.source.pointees_of(var).filter(|it| it.start == 0).filter_map(|it| it.of_type);
    declared.map(Some).chain([None]).map(Start::Pointer).collect()
}

type PlacedHolders = Vec<(Option<Position>, Holder)>;

fn assigned_pointers(body: &Body) -> PlacedHolders {
    let named =
        body.names.iter().filter(|name| name.is_from_source()).map(|name| match name.holder {
            Holder::Var(var) => (name.position, Some(var)),
            Holder::Memory(_) => (name.position, None),
        });
    let stored =
        body.statements.iter().zip(&body.origins).map(|(statement, at)| match *statement {
            Statement::Store { from, .. } => (at.position, Some(from)),
            _ => (at.position, None),
        });
    pointers_among(body, named.chain(stored))
}

fn computed_pointers(body: &Body) -> PlacedHolders {
    let statements = body.statements.iter().zip(&body.origins);
    let defined = statements.map(|(statement, at)| (at.position, statement.defines()));
    let results = body.calls.iter().map(|call| (call.origin.position, call.result));
    // The address of a variable is not what users mean by the line that declares it.
    let slots: BTreeSet<_> = variables_in_memory(body).into_iter().map(|(at, _)| at).collect();
    pointers_among(body, defined.chain(results).filter(|(at, _)| !slots.contains(at)))
}

fn variables_in_memory(body: &Body) -> PlacedHolders {
    let names = body.names.iter().filter(|name| matches!(name.holder, Holder::Memory(_)));
    names.map(|name| (name.position, name.holder)).collect()
}

fn pointers_among(
    body: &Body,
    vars: impl Iterator<Item = (Option<Position>, Option<Var>)>,
) -> PlacedHolders {
    let is_pointer = |&var: &Var| body.vars[var] == VarKind::Pointer;
    vars.filter_map(|(at, var)| Some((at, Holder::Var(var.filter(is_pointer)?)))).collect()
}

fn globals(program: &Program) -> impl Iterator<Item = (ObjectId, &str)> {
    let objects = program.objects.iter_enumerated();
    objects.filter(|(_, it)| it.kind == ObjectKind::Global).map(|(id, it)| (id, it.name.as_str()))
}

/// `None` if `text` does not have the form `function:variable`.
fn variables(program: &Program, text: &str) -> Option<Result<Vec<(FunctionId, Holder)>>> {
    // Either side may have colons of its own, as `f[abi:cxx11]` does.
    let colons = text.rmatch_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..]));
    let mut splits = colons.filter(|(left, right)| !left.ends_with(':') && !right.starts_with(':'));
    let names_function =
        |&(left, _): &(&str, &str)| !names::functions_named(program, left).is_empty();
    let (function, variable) = splits.clone().find(names_function).or_else(|| splits.next())?;
    Some(names::functions(program, function).and_then(|functions| {
        let all = (functions.iter()).flat_map(|&function| {
            program.body(function).names.iter().map(move |it| (function, it))
        });
        let found = all.clone().filter(|(_, name)| name.text == variable);
        let found: Vec<_> = found.map(|(function, name)| (function, name.holder)).collect();
        if !found.is_empty() {
            return Ok(found);
        }
        let mut problem =
            format!("`{function}` has no variable `{variable}` that can hold an address");
        let wants_source_name = !variable.starts_with('%');
        let lacks_names = program.has_classes()
            && functions.iter().all(|&it| program.body(it).lacks_source_names());
        if wants_source_name && (program.files.is_empty() || lacks_names) {
            problem += " (the input has no debug information; compile it with -g)";
        }
        let alike = all.filter(|(_, name)| name.is_from_source() == wants_source_name);
        Err(not_found(problem, variable, alike.map(|(_, name)| name.text.as_str())))
    }))
}

/// The objects that an OBJECT stands for. An allocation site brings its copies along.
pub fn objects(program: &Program, text: &str) -> Result<ObjectSet> {
    let all = || program.objects.iter_enumerated().filter(|&(id, _)| id != Program::FROM_INTEGER);
    let mut found: Vec<_> = all().filter(|(_, it)| it.name == text).map(|(id, _)| id).collect();
    let functions = names::functions_named(program, text);
    found.extend(functions.into_iter().map(|function| program.functions[function].object));
    if let Some(location) = Location::parse(program, text).filter(|_| found.is_empty()) {
        let location = location?;
        // A Java method is no value, and its position is that of its first statement.
        let made = || all().filter(|(_, it)| !program.has_classes() || it.function.is_none());
        found.extend(made().filter(|(_, it)| location.has(it.position)).map(|(id, _)| id));
        let others = made().map(|(_, object)| object.position);
        ensure!(!found.is_empty(), "no object is made at {text}{}", location.nearest(others));
    }
    if let Some(Ok(holders)) = variables(program, text).filter(|_| found.is_empty()) {
        found.extend(holders.into_iter().filter_map(|(_, holder)| match holder {
            Holder::Memory(object) => Some(object),
            Holder::Var(_) => None,
        }));
        ensure!(!found.is_empty(), "`{text}` is no object: its address is never taken");
    }
    if found.is_empty() {
        let names = all().map(|(_, object)| object.name.as_str());
        return Err(not_found(format!("no object is named `{text}`"), text, names));
    }
    let found: ObjectSet = found.into_iter().collect();
    let copies = all().map(|(id, _)| id).filter(|&id| found.contains(program.site_of(id)));
    Ok(found.union(&copies.collect()))
}
