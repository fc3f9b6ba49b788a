//! How places, objects and answers read in text.

use crate::ir::{FunctionId, ObjectId, ObjectKind, Origin, Position, Program};
use crate::query::{Answer, Verdict};
use crate::sets::SetPool;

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

    /// With its kind and where it is made.
    pub fn object(self, id: ObjectId) -> String {
        let object = &self.program.objects[id];
        let kind = crate::report::kind_name(object.kind);
        match object.position {
            _ if object.kind == ObjectKind::External => object.name.clone(),
            Some(position) => format!("{} ({kind}, {})", object.name, self.line(position)),
            None => format!("{} ({kind})", object.name),
        }
    }

    /// On one line.
    pub fn answer(self, answer: Answer) -> String {
        let set = &self.sets[answer.set];
        let names = set.iter().map(|object| self.program.objects[object].name.as_str());
        let members = format!("{{{}}}", shortened(names, set.len(), MOST_MEMBERS));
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
    if count > most { format!("{list}, and {} more", count - most) } else { list }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
