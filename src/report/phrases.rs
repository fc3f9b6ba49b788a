//! How places, objects and answers read in text.

use crate::ir::{FunctionId, FunctionKind, ObjectId, ObjectKind, Origin, Position, Program};
use crate::query::graph::NamedGraph;
use crate::query::why::Link;
use crate::query::{Answer, Verdict};
use crate::sets::SetPool;
use crate::solution::Instantiation;

/// A set in a list is cut short after this many members.
pub const MOST_MEMBERS: usize = 8;

#[derive(Clone, Copy)]
pub struct Phrases<'a> {
    pub program: &'a Program,
    pub sets: &'a SetPool,
}

impl Phrases<'_> {
    pub fn line(self, position: Position) -> String {
        format!("{}:{}", self.program.files[position.file], position.line)
    }

    pub fn place(self, function: FunctionId, origin: Origin) -> String {
        let name = &self.program.functions[function].name;
        match origin.position {
            Some(position) => format!("{} in {name}", self.line(position)),
            None => format!("instruction {} in {name}", origin.instruction),
        }
    }

    /// Where a step of `why` is, and what happens there.
    pub fn link(self, link: &Link) -> String {
        let functions = &self.program.functions;
        let place = match (link.function, link.origin.position) {
            (Some(function), None) if functions[function].kind != FunctionKind::Defined => {
                format!("in {}: ", functions[function].name)
            }
            (Some(function), _) => format!("{}: ", self.place(function, link.origin)),
            (None, Some(position)) => format!("{}: ", self.line(position)),
            (None, None) => String::new(),
        };
        let note = if link.is_merged { " (backwards, by unification)" } else { "" };
        format!("{place}{}{note}", link.actions.join(", "))
    }

    /// With its kind and where it is made.
    pub fn object(self, id: ObjectId) -> String {
        let object = &self.program.objects[id];
        let kind = super::kind_name(object.kind);
        match object.position {
            _ if object.kind == ObjectKind::External => object.name.clone(),
            Some(position) => format!("{} ({kind}, {})", object.name, self.line(position)),
            None => format!("{} ({kind})", object.name),
        }
    }

    /// The names of the first `most` targets.
    pub fn members(self, answer: Answer, most: usize) -> String {
        let set = &self.sets[answer.set];
        let names = set.iter().map(|object| self.program.objects[object].name.as_str());
        shortened(names, set.len(), most)
    }

    /// On one line.
    pub fn answer(self, answer: Answer) -> String {
        let members = format!("{{{}}}", self.members(answer, MOST_MEMBERS));
        match answer.verdict {
            Verdict::Known => members,
            Verdict::Unknown(cause) => {
                format!("{members} unknown: {}", cause.describe(self.program))
            }
            Verdict::Unreachable => "unreachable".to_owned(),
        }
    }
}

/// The first `most` of `count` names.
pub fn shortened<'a>(names: impl Iterator<Item = &'a str>, count: usize, most: usize) -> String {
    let list = names.take(most).collect::<Vec<_>>().join(", ");
    match count.saturating_sub(most) {
        0 => list,
        more if most == 0 => format!("{more} not listed"),
        more => format!("{list}, and {more} more"),
    }
}

/// Cuts short an assumption that ends in a long list. JSON has all of it.
pub fn assumption(text: &str) -> String {
    let Some((title, list)) = text.split_once("): ") else { return text.to_owned() };
    let names = list.split(", ");
    format!("{title}): {}", shortened(names.clone(), names.count(), MOST_MEMBERS))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A type's name, then the objects that start at it, then its variables.
pub fn type_labels(program: &Program, named: &NamedGraph, node: usize) -> Vec<String> {
    let objects = named.graph.nodes[node].objects.iter().filter(|&&id| id != Program::FROM_INTEGER);
    let objects = objects.map(|&object| program.objects[object].name.as_str());
    let variables = &named.variables[node];
    let objects = shortened(objects.clone(), objects.count(), MOST_MEMBERS);
    let variables = shortened(variables.iter().map(String::as_str), variables.len(), MOST_MEMBERS);
    let mut labels = vec![format!("t{node}")];
    labels.extend((!objects.is_empty()).then(|| format!("{{{objects}}}")));
    labels.extend((!variables.is_empty()).then_some(variables));
    labels
}

pub fn polarity(edge: &Instantiation) -> &'static str {
    match (edge.positive, edge.negative) {
        (true, true) => "+-",
        (true, false) => "+",
        (false, true) => "-",
        (false, false) => "none",
    }
}
