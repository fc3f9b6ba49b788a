//! What the solver keeps apart, and what it does at its bounds.

use super::andersen;
use crate::ir::*;
use crate::pta::solution::{Goal, Solution, Step};
use crate::support::Limits;

/// A root with a record whose words each hold the address of a different object.
struct Example {
    program: Program,
    builder: BodyBuilder,
    record: Var,
    held: Vec<ObjectId>,
    /// Variables, each with the words whose contents it must have.
    expected: Vec<(Var, Vec<usize>)>,
}

impl Example {
    fn new(words: i64) -> Self {
        let mut builder = BodyBuilder::default();
        let (program, record) =
            (Program { limits: Limits::small().into(), ..Program::new(8) }, builder.pointer());
        let mut example = Self { program, builder, record, held: Vec::new(), expected: Vec::new() };
        example.record = example.allocate(None).0;
        for word in 0..words {
            let (from, object) = example.allocate(None);
            example.held.push(object);
            let to = Place::at(example.record, word * 8, 8);
            example.builder.push(Statement::Store { to, from });
        }
        example
    }

    fn allocate(&mut self, size: Option<u64>) -> (Var, ObjectId) {
        let object =
            self.program.objects.push(Object { size, ..Object::new("", ObjectKind::Heap) });
        let to = self.builder.pointer();
        self.builder.push(Statement::Allocate { to, object });
        (to, object)
    }

    fn expect(&mut self, base: Var, offset: i64, words: &[usize]) -> Var {
        let loaded = self.builder.load(Place::at(base, offset, 8), VarKind::Pointer);
        self.expected.push((loaded, words.to_vec()));
        loaded
    }

    fn check_and(mut self, more: impl FnOnce(&dyn Solution, FunctionId, &[ObjectId])) {
        let function = self.program.add_function("main", FunctionKind::Defined);
        self.program.functions[function].body = self.builder.finish();
        self.program.roots.push(function);
        let solution = andersen(&self.program, true);
        for (var, words) in self.expected {
            let expected = words.iter().map(|&word| self.held[word]).collect();
            assert_eq!(solution.targets(Value { function, var }), expected, "words {words:?}");
        }
        more(&*solution, function, &self.held);
    }

    fn check(self) {
        self.check_and(|solution, _, _| assert_eq!(widenings(solution), 0));
    }
}

fn widenings(solution: &dyn Solution) -> u64 {
    solution.widenings().iter().map(|&(_, count)| count).sum()
}

#[test]
fn a_blurred_pointer_leaves_exact_ones_exact() {
    let mut example = Example::new(4);
    let record = example.record;
    let anywhere = example.builder.shifted(record, Shift::ANY);
    let odd = example.builder.shifted(record, Shift::new(8, 16));
    let last = example.builder.shifted(record, Shift::exact(24));
    example.expect(anywhere, 0, &[0, 1, 2, 3]);
    example.expect(odd, 0, &[1, 3]);
    example.expect(last, -8, &[2]);
    example.expect(record, 4, &[0, 1]);
    example.check();
}

#[test]
fn a_cycle_gives_the_stride_that_it_adds() {
    for (back, words) in [(8, &[1, 3][..]), (-8, &[1])] {
        let mut example = Example::new(4);
        let cursor = example.builder.pointer();
        example.builder.push(Statement::Copy { to: cursor, from: example.record });
        let from = example.builder.shifted(cursor, Shift::exact(8));
        example.builder.push(Statement::Offset { to: cursor, from, shift: Shift::exact(back) });
        example.expect(from, 0, words);
        example.expect(example.record, 0, &[0]);
        example.check();
    }
}

#[test]
fn a_copy_takes_only_its_bytes_and_only_what_fits() {
    for (size, capacity, last) in
        [(16, None, &[][..]), (Place::OPEN_ENDED, None, &[3]), (Place::OPEN_ENDED, Some(16), &[])]
    {
        let mut example = Example::new(4);
        let from = example.builder.shifted(example.record, Shift::exact(8));
        let to = example.allocate(capacity).0;
        example.builder.push(Statement::CopyMemory { to, from, size });
        example.expect(to, 0, &[1]);
        example.expect(to, 8, &[2]);
        example.expect(to, 16, last);
        example.check();
    }
}

#[test]
fn a_copy_that_slides_for_ever_stops_at_the_bound() {
    let mut example = Example::new(1);
    let from = example.record;
    let to = example.builder.shifted(from, Shift::exact(8));
    example.builder.push(Statement::CopyMemory { to, from, size: Place::OPEN_ENDED });
    example.expect(from, 1 << 20, &[0]);
    example.check_and(|solution, _, _| assert!(widenings(solution) > 0));
}

#[test]
fn a_long_chain_of_offsets_stops_at_the_bound() {
    let mut example = Example::new(1);
    let mut cursor = example.record;
    for _ in 0..50_000 {
        cursor = example.builder.shifted(cursor, Shift::exact(8));
    }
    example.expect(cursor, -400_000, &[0]);
    example.check_and(|solution, _, _| assert!(widenings(solution) > 0));
}

#[test]
fn an_explanation_goes_through_the_right_field() {
    let mut example = Example::new(1);
    let first = example.expect(example.record, 0, &[0]);
    example.builder.push(Statement::Store { to: Place::at(example.record, 8, 8), from: first });
    let var = example.expect(example.record, 8, &[0]);
    example.check_and(|solution, function, held| {
        let chain = (1..6).map(|index| Step::Statement(function, StatementId::new(index)));
        let goal = Goal::Value(Value { function, var });
        assert_eq!(solution.explain(goal, held[0]), Some(chain.collect()));
    });
}
