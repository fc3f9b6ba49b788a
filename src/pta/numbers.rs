//! Decides which casts of an integer to a pointer may yield an address that no flow brings there.
//!
//! The frontend leaves each doubtful cast unknown, and lets it read every exposed address. Most
//! real ones only undo a tag, or keep a count in a pointer, so this takes back what it can.

use super::{Options, unify};
use crate::ir::*;
use crate::support::Limit;
use rustc_hash::{FxHashMap, FxHashSet};

/// What the integer of a cast may be.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    /// An address that the analysis follows.
    Address,
    /// No address that the analysis follows. It is a count, unless it is an exposed address again.
    Computed,
    /// A fixed address, or a number from outside the program.
    Foreign,
}

pub fn settle(program: &mut Program, follows_integers: bool) {
    let Numbers { exposed, doubtful_casts } = std::mem::take(&mut program.numbers);
    // The typing is not complete yet.
    let typing = program.typing.take();
    let mut contents: FxHashMap<_, _> =
        doubtful_casts.iter().map(|cast| (cast.at, Content::Address)).collect();
    if follows_integers && !contents.is_empty() {
        classify(program, exposed, &mut contents);
    }
    for cast in doubtful_casts.iter().filter(|cast| !cast.is_count) {
        if contents[&cast.at] == Content::Computed {
            contents.insert(cast.at, Content::Foreign);
        }
    }
    narrow(program, &contents);
    let foreign = contents.values().filter(|&&it| it == Content::Foreign).count() as u64;
    if foreign > 0 {
        *program.widenings.entry(Numbers::WIDENING.to_owned()).or_default() += foreign;
    }
    if let Some(exposed) = exposed {
        forget_unless_read(program, exposed);
    }
    program.typing = typing.map(|it| Typing { exposed, ..it });
}

fn classify(program: &Program, exposed: Option<ObjectId>, contents: &mut FxHashMap<Spot, Content>) {
    let reachable = Reachable::find(program);
    let graph = CopyGraph::new(program, &reachable);
    let (mut foreign, mut operands) = (Vec::new(), Vec::new());
    for function in reachable.functions(program) {
        let body = program.body(function);
        for (statement, origin) in body.statements.iter().zip(&body.origins) {
            let cast = (function, origin.instruction);
            match *statement {
                Statement::AddressOf { to, object } if object == Program::FROM_INTEGER => {
                    if body.vars[to] == VarKind::Data {
                        foreign.push(graph.numbering.of(function, to));
                    } else if let Some(content) = contents.get_mut(&cast) {
                        *content = Content::Computed;
                    }
                }
                Statement::Copy { to, from } | Statement::Offset { to, from, .. }
                    if body.vars[to] != body.vars[from] && contents.contains_key(&cast) =>
                {
                    operands.push((cast, Value { function, var: from }));
                }
                _ => {}
            }
        }
    }

    // Solving is for the integers that come out of memory.
    let [foreign, addresses, loaded] = graph.data_reached_by(program, foreign);
    operands.retain(|&(cast, Value { function, var })| {
        let number = graph.numbering.of(function, var) as usize;
        if foreign[number] {
            contents.insert(cast, Content::Foreign);
        } else if addresses[number] && contents[&cast] == Content::Computed {
            contents.insert(cast, Content::Address);
        }
        loaded[number] && !foreign[number]
    });
    if !operands.is_empty()
        && !program.unmodelled.is_empty()
        && program.limits.is_passed(Limit::InstructionsSolvedTwice, program.instructions as usize)
    {
        contents.extend(operands.drain(..).map(|(cast, _)| (cast, Content::Foreign)));
    }
    if operands.is_empty() {
        return;
    }
    let (mut marked, stored_as_pointer) = with_marks(program, contents);
    exposed.into_iter().for_each(|exposed| forget_unless_read(&mut marked, exposed));
    let options = Options::of(unify::POLY);
    let values: Vec<_> = operands.iter().map(|&(_, value)| value).collect();
    let found = unify::solve(&marked, options).targets_of_all(&values);
    for ((cast, _), set) in operands.into_iter().zip(found.sets) {
        let set = &found.pool[set];
        // Memory that is given pointers too is a union or a pool, and is read as it was written.
        if set.contains(Program::FROM_INTEGER) && !set.contains(stored_as_pointer) {
            contents.insert(cast, Content::Foreign);
        } else if !set.is_empty() && contents[&cast] == Content::Computed {
            contents.insert(cast, Content::Address);
        }
    }
}

/// A program in which [`Program::FROM_INTEGER`] marks only foreign numbers, and the object that is
/// returned marks whatever was stored as a pointer.
fn with_marks(program: &Program, casts: &FxHashMap<Spot, Content>) -> (Program, ObjectId) {
    let mut marked = program.clone();
    narrow(&mut marked, &casts.keys().map(|&cast| (cast, Content::Address)).collect());
    let object = marked.objects.push(marked.objects[Program::FROM_INTEGER].clone());
    for function in &mut marked.functions {
        let mut out =
            BodyBuilder { body: std::mem::take(&mut function.body), ..Default::default() };
        for id in out.body.statements.indices() {
            let is_pointer = |var: Var| out.body.vars[var] == VarKind::Pointer;
            match out.body.statements[id] {
                Statement::Store { to, from } if is_pointer(from) => {
                    let from = out.var(VarKind::Data);
                    out.push(Statement::AddressOf { to: from, object });
                    out.push(Statement::Store { to, from });
                }
                Statement::AddressOf { to, object: Program::FROM_INTEGER } if is_pointer(to) => {
                    out.body.statements[id] = Statement::Copy { to, from: to };
                }
                _ => {}
            }
        }
        function.body = out.body;
    }
    (marked, object)
}

fn narrow(program: &mut Program, contents: &FxHashMap<Spot, Content>) {
    let functions: FxHashSet<_> = contents.keys().map(|&(function, _)| function).collect();
    for function in functions {
        program.functions[function].body.retain_at(|statement, origin| {
            let needs = match statement {
                Statement::Unknown { .. } => Content::Foreign,
                Statement::Load { .. } => Content::Computed,
                _ => return true,
            };
            contents.get(&(function, origin.instruction)).is_none_or(|&it| it >= needs)
        });
    }
}

/// Otherwise the exposed objects would be unified for nothing.
fn forget_unless_read(program: &mut Program, exposed: ObjectId) {
    let pointers_to_it = |body: &Body| -> FxHashSet<_> {
        let addresses = body.statements.iter().filter_map(|statement| match *statement {
            Statement::AddressOf { to, object } if object == exposed => Some(to),
            _ => None,
        });
        addresses.collect()
    };
    let users = program.functions.iter_enumerated().map(|(id, it)| (id, pointers_to_it(&it.body)));
    let users: Vec<_> = users.filter(|(_, pointers)| !pointers.is_empty()).collect();
    let is_read = users.iter().any(|(function, pointers)| {
        let mut statements = program.body(*function).statements.iter();
        statements
            .any(|it| matches!(it, Statement::Load { from, .. } if pointers.contains(&from.base)))
    });
    if is_read {
        return;
    }
    program.objects[exposed].initializers.clear();
    for (function, pointers) in users {
        program.functions[function].body.retain(|statement| match statement {
            Statement::AddressOf { to, .. }
            | Statement::Store { to: Place { base: to, .. }, .. } => !pointers.contains(to),
            _ => true,
        });
    }
}
