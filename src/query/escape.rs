//! Which objects leave the thread that makes them, and which locks are needless.

use super::{Answers, defined_functions, relations};
use crate::datalog::Engine;
use crate::facts::Library;
use crate::ir::{FunctionId, Lock, ObjectId, Statement, Value};
use anyhow::Result;
use rustc_hash::FxHashSet;

/// `None` stands for code that never runs.
pub struct Escapes<'a> {
    /// Each allocation site of the user's, and whether another thread may use its objects.
    pub objects: Vec<(ObjectId, Option<bool>)>,
    /// Each lock that the user's code takes, and whether another thread may take it too.
    pub locks: Vec<(FunctionId, &'a Lock, Option<bool>)>,
}

pub fn answer<'a>(answers: &mut Answers<'a>, engine: &Engine) -> Result<Escapes<'a>> {
    let facts = relations::facts(answers)?;
    let rules =
        Library { facts: &facts, main: ".include \"threads.dl\"".into(), others: None }.parse()?;
    let tables = engine.solve(&rules, facts.inputs(&rules))?.tables;
    let [escaping, needed] = ["escapes", "neededSync"].map(|name| {
        let relation = rules.relation_named(name).expect("our own rules declare it");
        tables[relation].elements.iter().copied().map(Some).collect::<FxHashSet<_>>()
    });
    let mut found = Escapes { objects: Vec::new(), locks: Vec::new() };
    for (function, body) in defined_functions(answers.program) {
        let runs = answers.runs(function);
        for statement in &body.statements {
            if let Statement::Allocate { object, .. } = *statement {
                found.objects.push((
                    object,
                    runs.then(|| escaping.contains(&facts.numbering.object(object))),
                ));
            }
        }
        for lock in &body.locks {
            let variable = facts.numbering.variable(Value { function, var: lock.on });
            found.locks.push((function, lock, runs.then(|| needed.contains(&variable))));
        }
    }
    Ok(found)
}

impl Escapes<'_> {
    /// The objects that stay in their thread, and the needless locks.
    pub fn gains(&self) -> [usize; 2] {
        let captured = self.objects.iter().filter(|it| it.1 == Some(false)).count();
        [captured, self.locks.iter().filter(|it| it.2 == Some(false)).count()]
    }
}
