//! Offsets for a solution that keeps none. What any sound analysis says of offsets holds, so they
//! come from the subset solver, which runs when they are first asked for.

use super::sets::ObjectSet;
use super::solution::*;
use super::{Options, subset};
use crate::ir::{CallId, FunctionId, ObjectId, Program, Value};
use std::sync::OnceLock;

struct WithOffsets<'a> {
    program: &'a Program,
    options: Options,
    sets: Box<dyn Solution + 'a>,
    finder: OnceLock<Box<dyn Solution + 'a>>,
}

/// `options` are those that `sets` was solved with.
pub fn with_offsets<'a>(
    program: &'a Program,
    options: Options,
    sets: Box<dyn Solution + 'a>,
) -> Box<dyn Solution + 'a> {
    if sets.has_offsets() || !options.fields || options.analysis.is_defensive() {
        return sets;
    }
    Box::new(WithOffsets { program, options, sets, finder: OnceLock::new() })
}

/// Passes each method on to the solution that has the sets.
macro_rules! forward {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty;)*) => {
        $(fn $name(&self, $($arg: $type),*) -> $result { self.sets.$name($($arg),*) })*
    };
}

impl Solution for WithOffsets<'_> {
    fn has_offsets(&self) -> bool {
        true
    }

    fn offsets(&self, value: Value, among: &ObjectSet) -> Vec<Pointee> {
        if let Some(kept) = self.sets.kept_offsets(value) {
            return kept.into_iter().filter(|it| among.contains(it.object)).collect();
        }
        let Self { program, options, .. } = *self;
        let solve = || match program.typing.is_some() && options.takes_typing() {
            true => subset::solve_typed(program, None),
            false => subset::solve_without_contexts(program, true),
        };
        self.finder.get_or_init(solve).offsets(value, among)
    }

    forward! {
        fn targets(value: Value) -> ObjectSet;
        fn targets_of_all(values: &[Value]) -> SharedSets;
        fn targets_in_call(value: Value, caller: FunctionId, call: CallId) -> Option<ObjectSet>;
        fn is_open_world() -> bool;
        fn reaches(function: FunctionId) -> Option<bool>;
        fn contents(object: ObjectId) -> ObjectSet;
        fn contents_of_all(objects: &[ObjectId]) -> SharedSets;
        fn arrivals(object: ObjectId) -> Arrivals;
        fn explain(goal: Goal, object: ObjectId) -> Option<Vec<Step>>;
        fn coverage(function: FunctionId) -> Option<Coverage>;
        fn statistics() -> Vec<(&'static str, u64)>;
        fn widenings() -> Vec<(&str, u64)>;
        fn type_graph() -> Option<TypeGraph>;
    }
}
