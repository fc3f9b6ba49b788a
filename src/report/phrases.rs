//! How places, objects and answers read in text.

use super::table::Cell;
use crate::ir::{FunctionId, ObjectId, ObjectKind, Origin, Position, Program};
use crate::pta::answers::{Answer, Verdict};
use crate::pta::sets::SetPool;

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

    /// `None` for a cell with nothing to say.
    pub fn cell(self, name: &str, cell: Cell) -> Option<String> {
        match cell {
            Cell::Origin(function, origin) => Some(self.place(function, origin)),
            Cell::Line(_, position) => position.map(|at| self.line(at)),
            Cell::Answer(answer) => Some(self.answer(answer)),
            Cell::Verdict(verdict) => Some(super::words::verdict_name(verdict).to_owned()),
            Cell::Text(text) => Some(text.into_owned()),
            Cell::Texts(texts) => Some(texts.join(", ")),
            Cell::Flag(flag) => flag.then(|| name.to_owned()),
            Cell::Number(number) => Some(format!("{name} {number}")),
            Cell::Null | Cell::Absent => None,
        }
    }

    /// With its kind and where it is made.
    pub fn object(self, id: ObjectId) -> String {
        let object = &self.program.objects[id];
        let kind = super::words::kind_name(object.kind);
        let kind =
            block_type(self.program, id).map_or(kind.to_owned(), |it| format!("{kind} {it}"));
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
        let set = &self.sets[answer.set];
        let names = set.iter().take(MOST_MEMBERS).map(|id| {
            let name = &self.program.objects[id].name;
            block_type(self.program, id).map_or(name.clone(), |it| format!("{name} ({it})"))
        });
        let names = Vec::from_iter(names);
        let members =
            format!("{{{}}}", shortened(names.iter().map(|it| &**it), set.len(), MOST_MEMBERS));
        match answer.verdict {
            Verdict::Known => members,
            Verdict::Unknown(cause) => {
                format!("{members} unknown: {}", cause.describe(self.program))
            }
            Verdict::Unreachable => "unreachable".to_owned(),
        }
    }
}

/// Of a block of the heap whose name does not say it.
fn block_type(program: &Program, id: ObjectId) -> Option<String> {
    let object = &program.objects[id];
    (object.kind == ObjectKind::Heap && object.class.is_none()).then_some(())?;
    program.type_name(id).filter(|it| !object.name.ends_with(&format!("<{it}>")))
}

/// What people would call the object. A block is its type, and the line that asks for it.
pub fn label(program: &Program, id: ObjectId) -> String {
    let object = &program.objects[id];
    let Some(at) = object.position.filter(|_| object.kind == ObjectKind::Heap) else {
        return object.name.clone();
    };
    let what = program.type_name(id).unwrap_or_else(|| "block".to_owned());
    format!("{what} allocated at {}:{}", program.files[at.file], at.line)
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

/// One line for all the assumptions, or one for each.
pub fn assumed<'a>(all: impl ExactSizeIterator<Item = &'a String>, in_full: bool) -> Vec<String> {
    match all.len() {
        count if count > 0 && !in_full => {
            vec![format!("assumes: {}; --assumptions lists them", counted(count, "thing"))]
        }
        _ => all.map(|text| format!("assumes: {}", assumption(text))).collect(),
    }
}

/// Cuts short an assumption that ends in a long list. JSON has all of it.
fn assumption(text: &str) -> String {
    let Some((title, list)) = text.split_once("): ") else { return text.to_owned() };
    let names = list.split(", ");
    format!("{title}): {}", shortened(names.clone(), names.count(), MOST_MEMBERS))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
