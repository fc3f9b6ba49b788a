//! The chain of source lines that carries an object to a pointer.

use super::Answers;
use super::points_to::PointerAnswer;
use super::subject::Subject;
use crate::ir::{Callee, FunctionId, ObjectId, Origin, Program, Statement, StatementId};
use crate::sets::ObjectSet;
use crate::solution::{Goal, Step};
use anyhow::{Context, Result};

pub struct Explanation {
    pub pointer: PointerAnswer,
    /// `None` if the pointer cannot have any of the objects.
    pub object: Option<ObjectId>,
    pub links: Vec<Link>,
}

/// The steps that follow one another on one source line.
pub struct Link {
    /// `None` for a global's initializer.
    pub function: Option<FunctionId>,
    pub origin: Origin,
    pub actions: Vec<String>,
    /// Unification carries the address against the direction of a statement here.
    pub is_merged: bool,
}

pub fn answer(
    answers: &mut Answers,
    subject: &Subject,
    objects: &ObjectSet,
) -> Result<Explanation> {
    let parts = subject.answer_parts(answers)?;
    let pointer = PointerAnswer { what: subject.text.clone(), answer: answers.merge(&parts) };
    let values = subject.pointers.iter().map(|pointer| Goal::Value(pointer.value));
    let goals = values.chain(subject.cells.iter().map(|&(cell, _)| Goal::Contents(cell)));
    let reached = goals.zip(&parts).find_map(|(goal, part)| {
        Some((goal, answers.sets()[part.set].intersection(objects).iter().next()?))
    });
    let Some((goal, object)) = reached else {
        return Ok(Explanation { pointer, object: None, links: Vec::new() });
    };
    let steps = answers.solution.explain(goal, object).with_context(|| {
        let (what, name) = (&subject.text, &answers.program.objects[object].name);
        format!("`{what}` may point to `{name}`, but this analysis finds no chain to show for it")
    })?;
    let mut links: Vec<Link> = Vec::new();
    for link in steps.into_iter().map(|step| Link::of(answers.program, step)) {
        match links.last_mut().filter(|last| last.shares_line_with(&link)) {
            Some(last) => last.absorb(link),
            None => links.push(link),
        }
    }
    Ok(Explanation { pointer, object: Some(object), links })
}

impl Link {
    pub fn of(program: &Program, step: Step) -> Self {
        match step {
            Step::Initializer(global) => {
                let global = &program.objects[global];
                Self {
                    function: None,
                    origin: Origin { instruction: 0, position: global.position },
                    actions: vec![format!("initializer of {}", global.name)],
                    is_merged: false,
                }
            }
            Step::Birth(function, statement, object) => Self {
                actions: vec![format!("allocation of {}", program.objects[object].name)],
                ..Self::of(program, Step::Statement(function, statement))
            },
            Step::Statement(function, statement) | Step::Merged(function, statement) => Self {
                function: Some(function),
                origin: program.body(function).origins[statement],
                actions: vec![action(program, function, statement)],
                is_merged: matches!(step, Step::Merged(..)),
            },
        }
    }

    fn shares_line_with(&self, other: &Self) -> bool {
        let line = |link: &Self| link.origin.position.map(|at| (at.file, at.line));
        self.function == other.function
            && line(self) == line(other)
            && (line(self).is_some() || self.origin == other.origin)
    }

    fn absorb(&mut self, other: Self) {
        self.is_merged |= other.is_merged;
        for action in other.actions {
            if !self.actions.contains(&action) {
                self.actions.push(action);
            }
        }
    }
}

fn action(program: &Program, function: FunctionId, statement: StatementId) -> String {
    let body = program.body(function);
    let name = |object: ObjectId| &program.objects[object].name;
    match body.statements[statement] {
        Statement::Allocate { object, .. } => format!("allocation of {}", name(object)),
        Statement::AddressOf { object, .. } => format!("address of {}", name(object)),
        Statement::Copy { .. } => "copy".into(),
        Statement::Cast { test, .. } => {
            format!("cast to {}", program.types.list[program.types.tests[test].is].name)
        }
        Statement::Offset { .. } => "pointer arithmetic".into(),
        Statement::Load { .. } => "load".into(),
        Statement::Store { .. } => "store".into(),
        Statement::CopyMemory { .. } => "copy of memory".into(),
        Statement::Unknown { .. } => "value from unseen code".into(),
        Statement::Escape { .. } => "escape to unseen code".into(),
        Statement::Call(call) => match body.calls[call].callee {
            Callee::Direct(callee) => format!("call of {}", program.functions[callee].name),
            Callee::Virtual(it) => format!("virtual call of {}", program.types.selectors[it].name),
            Callee::Indirect(_) => "indirect call".into(),
        },
    }
}
