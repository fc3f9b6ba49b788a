//! Finds the access paths that users name, and the point at which they mean them.

use super::names::{self, Location, not_found};
use super::{fields, members};
use crate::flow::Register;
use crate::flow::must::{CodePoint, Path};
use crate::ir::{Code, FunctionId, Point, Position, Program, SourceVariable, Var};
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;

/// Expressions of one function, at one point of it.
pub struct Expressions {
    pub function: FunctionId,
    pub point: CodePoint,
    pub position: Option<Position>,
    /// Each as the user wrote it.
    pub paths: Vec<(String, Path)>,
}

/// `function:*&rest`, in its parts.
struct Written<'a> {
    function: Option<&'a str>,
    prefix: String,
    rest: &'a str,
}

impl<'a> Written<'a> {
    fn split(program: &Program, text: &'a str) -> Self {
        let strip =
            |text: &'a str| text.split_at(text.len() - text.trim_start_matches(['&', '*']).len());
        let (outer, text) = if program.has_classes() { ("", text) } else { strip(text) };
        // `::` is part of a name, and a static local is a global with a colon in its name.
        let is_alone = |&at: &usize| !text[..at].ends_with(':') && !text[at + 1..].starts_with(':');
        let colon = text.rmatch_indices(':').map(|it| it.0).find(is_alone);
        let is_global = |rest: &str| {
            !program.has_classes() && !members::globals_starting(program, None, rest).is_empty()
        };
        match colon.filter(|_| !is_global(text)) {
            Some(at) => {
                let (inner, rest) = if program.has_classes() {
                    ("", &text[at + 1..])
                } else {
                    strip(&text[at + 1..])
                };
                Self { function: Some(&text[..at]), prefix: [outer, inner].concat(), rest }
            }
            None => Self { function: None, prefix: outer.to_owned(), rest: text },
        }
    }

    fn starts_with(&self, variable: &SourceVariable) -> bool {
        self.rest
            .strip_prefix(&variable.name)
            .is_some_and(|it| it.is_empty() || it.starts_with(['.', '-', '[']))
    }

    fn path(&self, program: &Program, code: &Code, end: Point) -> Result<Path> {
        let local =
            in_scope(code, end).filter(|it| self.function.is_some() && self.starts_with(it)).last();
        match program.has_classes() {
            true => fields::parse(program, local.map(|it| (code, it)), self.rest),
            false => members::parse(program, code, local, &self.prefix, self.rest),
        }
    }
}

/// `at` is a line: the point is its end. By default it is the last at which all are in scope.
pub fn find(program: &Program, texts: &[String], at: Option<&str>) -> Result<Expressions> {
    let location = at.map(|at| {
        Location::parse(program, at).with_context(|| format!("--at takes FILE:LINE, not `{at}`"))?
    });
    let location = location.transpose()?;
    let written = Vec::from_iter(texts.iter().map(|text| Written::split(program, text)));
    let locals = Vec::from_iter(written.iter().filter(|it| it.function.is_some()));
    let noun = if program.has_classes() { "method" } else { "function" };
    ensure!(
        location.is_some() || !locals.is_empty(),
        "must-alias needs --at FILE:LINE, as no variable tells the {noun}"
    );
    let codes = candidates(program, &locals, noun)?;
    let mut found = codes.iter().filter_map(|&(function, code)| {
        let has_all = |&end: &Point| {
            locals.iter().all(|local| in_scope(code, end).any(|it| local.starts_with(it)))
        };
        let end = match &location {
            Some(location) => end_of_line(program, code, location).filter(has_all)?,
            None => code.variables.iter().map(|it| it.scope.end).filter(has_all).max()?,
        };
        Some((function, code, end))
    });
    let Some((function, code, end)) = found.next() else {
        let all = codes.iter().flat_map(|(_, code)| &code.variables);
        if let Some(local) =
            locals.iter().find(|local| all.clone().all(|it| !local.starts_with(it)))
        {
            let root = local.rest.split(['.', '-', '[']).next().unwrap_or_default();
            let problem = match program.has_classes() {
                true => {
                    format!("no variable is named `{root}` (without `javac -g`, slot 3 is `%3`)")
                }
                false => format!(
                    "no variable that is given a pointer is named `{root}` (without -g, stack slot 3 is `%3`)"
                ),
            };
            return Err(not_found(problem, root, all.map(|it| it.name.as_str())));
        }
        bail!(
            "there is no code {} that has all of these in scope",
            at.map_or("there".into(), |at| format!("at {at}"))
        );
    };
    let advice = if program.has_classes() { "descriptor" } else { "parameter list" };
    ensure!(found.next().is_none(), "several {noun}s fit; add the {advice}, or --at FILE:LINE");
    let paths = texts.iter().zip(&written).map(|(text, written)| {
        Ok((
            text.clone(),
            written.path(program, code, end).with_context(|| format!("in `{text}`"))?,
        ))
    });
    let position = code.lines.iter().rev().find(|line| line.0 < end).map(|line| line.1);
    let point = CodePoint { block: code.block_with(end.saturating_sub(1)), before: end };
    Ok(Expressions { function, point, position, paths: paths.collect::<Result<_>>()? })
}

/// The functions that all of `locals` name.
fn candidates<'a>(
    program: &'a Program,
    locals: &[&Written],
    noun: &str,
) -> Result<Vec<(FunctionId, &'a Code)>> {
    let mut functions: Vec<_> = program.defined_functions().map(|(id, _)| id).collect();
    for local in locals {
        ensure!(
            local.rest.parse::<u32>().is_err(),
            "must-alias takes {}:VARIABLE.FIELD..., and the line as --at FILE:LINE",
            noun.to_uppercase()
        );
        let named = names::defined_functions(program, local.function.unwrap_or_default())?;
        functions.retain(|it| named.contains(it));
        ensure!(!functions.is_empty(), "must-alias needs both expressions to be in one {noun}");
    }
    let codes = Vec::from_iter(
        functions.iter().filter_map(|&id| Some((id, program.body(id).code.as_deref()?))),
    );
    let lacking = match program.has_classes() {
        true => "method with subroutines (`jsr`)",
        false => "function that is all assembly, or that the linker may replace",
    };
    ensure!(!codes.is_empty(), "must-alias is not available in a {lacking}");
    Ok(codes)
}

/// Of its last run of instructions.
fn end_of_line(program: &Program, code: &Code, location: &Location) -> Option<Point> {
    let last = code.lines.iter().rposition(|line| location.has(Some(line.1)))?;
    let start = code.lines[last].0;
    let end_of_function = code.variables.iter().map(|it| it.scope.end).max().unwrap_or(Point::MAX);
    let end = code.lines.get(last + 1).map_or(end_of_function.max(start + 1), |next| next.0);
    // Without classes, each block starts a run of its own.
    Some(if program.has_classes() {
        end
    } else {
        end.min(code.blocks[code.block_with(start)].points.end)
    })
}

/// Just after the instruction that ends at `end`.
pub fn in_scope(code: &Code, end: Point) -> impl Iterator<Item = &SourceVariable> {
    code.variables.iter().filter(move |it| it.scope.start <= end && end <= it.scope.end)
}

/// Writes paths as expressions, in terms of the locals that are in scope at one point.
pub struct Speller<'a> {
    program: &'a Program,
    code: &'a Code,
    locals: FxHashMap<Register, &'a SourceVariable>,
    /// Of those that share a name, the one that hides the others.
    innermost: FxHashMap<&'a str, Var>,
}

impl<'a> Speller<'a> {
    pub fn new(program: &'a Program, code: &'a Code, locals: &[&'a SourceVariable]) -> Self {
        let innermost = locals.iter().map(|it| (it.name.as_str(), it.local)).collect();
        let locals = locals.iter().map(|&it| (Register::of(code, it.local), it)).collect();
        Self { program, code, locals, innermost }
    }

    pub fn local(&self, root: Register) -> Option<&'a SourceVariable> {
        self.locals.get(&root).copied()
    }

    /// `None` for a path that has no plain spelling.
    pub fn show(&self, path: &Path) -> Option<String> {
        let local = self.local(path.root);
        if self.program.has_classes() {
            return Some(fields::show(self.program, local, path));
        }
        let is_hidden = local.is_some_and(|it| self.innermost[it.name.as_str()] != it.local);
        members::show(self.program, self.code, local, path).filter(|_| !is_hidden)
    }
}
