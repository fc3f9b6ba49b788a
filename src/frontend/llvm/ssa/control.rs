//! Lowers one function's blocks. Each call ends a block, and a `select` becomes a branch.

use super::Shared;
use super::constants;
use super::inputs::{is_aggregate, number};
use crate::frontend::llvm::api::{Attribute, Location, Opcode, Value, ValueKind, Whereabouts};
use crate::ir::ssa::*;
use crate::ir::{BlockId, CallId, FunctionId, Position};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where compilers keep the library's headers.
const SYSTEM_FOLDERS: [&str; 3] = ["/include/c++/", "/usr/include/", "/lib/clang/"];
const THROWERS: [&[u8]; 2] = [b"__cxa_throw", b"__cxa_rethrow"];

type Assignment<'m> = (u32, Value<'m>, Option<Location<'m>>);

pub struct RoutineLowerer<'a, 'm> {
    pub shared: &'a mut Shared<'m>,
    routine: Routine,
    temporaries: FxHashMap<Value<'m>, Temporary>,
    first_blocks: FxHashMap<Value<'m>, BlockId>,
    /// By the blocks at the two ends of an edge.
    phis: FxHashMap<(Value<'m>, Value<'m>), Vec<(Value<'m>, Value<'m>)>>,
    /// By the index of the instruction.
    calls: FxHashMap<u32, CallId>,
    /// The values that the source gives to its variables.
    assigned: FxHashSet<Value<'m>>,
    current: BlockId,
    position: Option<Position>,
}

pub fn lower<'m>(shared: &mut Shared<'m>, id: FunctionId, function: Value<'m>) -> Routine {
    let calls = shared.program.body(id).calls.iter_enumerated().filter(|it| it.1.kind.is_written());
    let first_blocks: FxHashMap<_, _> = function.blocks().zip((0..).map(BlockId::new)).collect();
    let declared_at = function.function_declaration().and_then(|it| it.location);
    let is_in_system = |at: Location| {
        let path = [at.file.directory(), b"/", at.file.name()].concat();
        SYSTEM_FOLDERS.iter().any(|it| String::from_utf8_lossy(&path).contains(it))
    };
    let name = &shared.program.functions[id].name;
    let is_library = ["std::", "__gnu_cxx::"].iter().any(|it| name.starts_with(it))
        || declared_at.is_some_and(is_in_system);
    let routine = Routine {
        parameters: function.params().count(),
        blocks: first_blocks.iter().map(|_| BasicBlock::default()).collect(),
        has_variables: declared_at.is_some(),
        temporaries: 0,
        is_library,
    };
    let mut lowerer = RoutineLowerer {
        calls: calls.map(|(id, call)| (call.origin.instruction, id)).collect(),
        shared,
        routine,
        first_blocks,
        temporaries: FxHashMap::default(),
        phis: FxHashMap::default(),
        assigned: FxHashSet::default(),
        current: BlockId::new(0),
        position: None,
    };
    lowerer.parameters(function);
    lowerer.blocks(function);
    lowerer.routine.blocks.iter_mut().for_each(|it| it.operations.shrink_to_fit());
    lowerer.routine.blocks.shrink_to_fit();
    lowerer.routine
}

impl<'m> RoutineLowerer<'_, 'm> {
    fn parameters(&mut self, function: Value<'m>) {
        function.params().for_each(|it| _ = self.temporary_of(it));
        let byval = Attribute::named("byval");
        for (index, param) in function.params().enumerate() {
            if let Some(ty) = function.type_attribute(index, byval) {
                let (from, copy) = (self.input(param), self.temporary());
                self.temporaries.insert(param, copy);
                self.push(Operation::Slot(copy));
                self.copy_bytes(Input::Temporary(copy, 0), from, self.shared.size_of(ty));
            }
        }
    }

    fn blocks(&mut self, function: Value<'m>) {
        let mut assignments = self.assignments(function);
        for block in function.blocks() {
            for phi in block.instructions().take_while(|it| it.opcode() == Some(Opcode::LLVMPHI)) {
                for (input, from) in phi.incoming() {
                    self.phis.entry((from, block)).or_default().push((phi, input));
                }
            }
        }
        let mut index = 0;
        for block in function.blocks() {
            (self.current, self.position) = (self.first_blocks[&block], None);
            for instruction in block.instructions() {
                for (variable, value, at) in assignments.remove(&instruction).unwrap_or_default() {
                    self.locate(at);
                    let value = self.input(value);
                    self.push(Operation::Assign { variable, value });
                }
                self.locate(instruction.location());
                self.instruction(block, instruction, index);
                index += 1;
            }
        }
    }

    /// By the instruction that follows them.
    fn assignments(&mut self, function: Value<'m>) -> FxHashMap<Value<'m>, Vec<Assignment<'m>>> {
        let promoted = self.shared.assignments.remove(&function).unwrap_or_default();
        let promoted = promoted.iter().filter_map(|it| {
            Some((it.before, it.slot.1?.identity(), it.value, it.location.map(|at| at.0)))
        });
        let mut all = Vec::from_iter(promoted);
        if all.is_empty() {
            // A debugger's records have no lines of their own.
            all.extend(function.variable_changes().into_iter().filter_map(|it| {
                let (value, _) = it.value.filter(|it| it.1 == Whereabouts::InValue)?;
                Some((it.before, it.variable.identity(), value, None))
            }));
        }
        let (mut numbers, mut found) = (FxHashMap::default(), FxHashMap::<_, Vec<_>>::default());
        for (before, identity, value, at) in all {
            use ValueKind::{LLVMPoisonValueKind, LLVMUndefValueValueKind};
            let is_missing = matches!(value.kind(), LLVMUndefValueValueKind | LLVMPoisonValueKind);
            if value.ty().is_pointer() && !is_missing {
                self.assigned.insert(value);
                let next = numbers.len() as u32;
                found.entry(before).or_default().push((
                    *numbers.entry(identity).or_insert(next),
                    value,
                    at,
                ));
            }
        }
        found
    }

    fn locate(&mut self, at: Option<Location<'m>>) {
        let Shared { positions, program, .. } = self.shared;
        self.position = positions.convert(at, &mut program.files).or(self.position);
    }

    fn instruction(&mut self, block: Value<'m>, instruction: Value<'m>, index: u32) {
        use Opcode::*;
        let exit = match instruction.opcode().expect("an instruction has an opcode") {
            LLVMCall if instruction.callee().is_intrinsic() => return self.intrinsic(instruction),
            LLVMCall => {
                let (exit, next) = (self.call(instruction, index), self.new_block());
                self.end(exit, [Edge { to: next, moves: Vec::new() }]);
                self.current = next;
                return;
            }
            LLVMSelect if !is_aggregate(instruction.operand(0).ty()) => {
                return self.select(instruction);
            }
            LLVMInvoke | LLVMCallBr => self.call(instruction, index),
            LLVMRet => Terminator::Return(
                instruction.operands().next().map_or(Input::Number(0), |it| self.input(it)),
            ),
            LLVMResume => Terminator::Throw,
            LLVMBr if instruction.operand_count() == 3 => {
                Terminator::Branch(self.input(instruction.operand(0)))
            }
            LLVMSwitch => match instruction.cases().map(number).collect() {
                Some(cases) => Terminator::Switch(self.input(instruction.operand(0)), cases),
                None => Terminator::Jump,
            },
            _ if block.terminator() == Some(instruction) => Terminator::Jump,
            _ => return self.operation(instruction),
        };
        let edges = Vec::from_iter(instruction.successors().map(|to| self.edge(block, to)));
        self.end(exit, edges);
    }

    fn call(&mut self, call: Value<'m>, index: u32) -> Terminator {
        if call.callee().is_function() && THROWERS.contains(&call.callee().name()) {
            return Terminator::Throw;
        }
        Terminator::Call(Box::new(Invocation {
            callee: self.input(call.callee()),
            args: call.args().map(|it| self.input(it)).collect(),
            result: (call.users().next().is_some() || self.assigned.contains(&call))
                .then(|| self.temporary_of(call)),
            returns_pointer: call.ty().is_pointer(),
            id: self.calls.get(&index).copied(),
        }))
    }

    fn select(&mut self, select: Value<'m>) {
        let [condition, inputs @ ..] = [0, 1, 2].map(|it| self.input(select.operand(it)));
        let (to, next) = (self.temporary_of(select), self.new_block());
        self.end(
            Terminator::Branch(condition),
            inputs.map(|it| Edge { to: next, moves: vec![(to, it)] }),
        );
        self.current = next;
    }

    fn edge(&mut self, from: Value<'m>, to: Value<'m>) -> Edge {
        let phis = self.phis.get(&(from, to)).cloned().unwrap_or_default();
        let moves =
            phis.into_iter().map(|(phi, input)| (self.temporary_of(phi), self.input(input)));
        Edge { moves: moves.collect(), to: self.first_blocks[&to] }
    }

    fn new_block(&mut self) -> BlockId {
        self.routine.blocks.push(BasicBlock::default())
    }

    fn end(&mut self, exit: Terminator, edges: impl IntoIterator<Item = Edge>) {
        let block = &mut self.routine.blocks[self.current];
        // The normal way on from a throw is never taken.
        let skipped = usize::from(matches!(exit, Terminator::Throw));
        (block.exit, block.position) = (exit, self.position);
        block.edges.extend(edges.into_iter().skip(skipped));
    }

    pub fn push(&mut self, operation: Operation) {
        self.routine.blocks[self.current].operations.push((operation, self.position));
    }

    pub fn temporary(&mut self) -> Temporary {
        self.routine.temporaries += 1;
        Temporary::new(self.routine.temporaries - 1)
    }

    pub fn temporary_of(&mut self, value: Value<'m>) -> Temporary {
        self.temporaries.get(&value).copied().unwrap_or_else(|| {
            let temporary = self.temporary();
            self.temporaries.insert(value, temporary);
            temporary
        })
    }

    pub fn input(&mut self, value: Value<'m>) -> Input {
        let (root, offset) = self.shared.root(value);
        let is_local = root.kind() == ValueKind::LLVMArgumentValueKind
            || root.kind() == ValueKind::LLVMInstructionValueKind && !root.is_constant();
        match root {
            _ if is_local => Input::Temporary(self.temporary_of(root), offset),
            _ if root.is_constant() && is_aggregate(root.ty()) => self.constant_record(root),
            _ => self.shared.constant(root).plus(offset),
        }
    }

    fn constant_record(&mut self, constant: Value<'m>) -> Input {
        let (record, size) = (self.temporary(), self.shared.size_of(constant.ty()));
        let start = Input::Temporary(record, 0);
        self.push(Operation::Record(record));
        self.push(Operation::Fill {
            to: start,
            byte: Input::Number(0),
            size: Input::Number(size.into()),
        });
        for (offset, size, value) in constants::scalars(self.shared, constant) {
            let at = MemoryAccess {
                address: start.plus(offset),
                size,
                field: FieldKey::BYTES,
                is_pointer: false,
            };
            self.push(Operation::Store { at, value });
        }
        start
    }

    pub fn copy_bytes(&mut self, to: Input, from: Input, size: u32) {
        self.push(Operation::CopyMemory { to, from, size: Input::Number(size.into()) });
    }
}
