//! Lowers a method's bytecode to ordered code. Its locals are the JVM's, then its stack.

use super::Lowering;
use crate::frontend::jvm::bytecode::{self, Invocation, Op};
use crate::frontend::jvm::class_file::{Constant, Reference};
use crate::frontend::jvm::descriptor::{self, STRING, Signature};
use crate::frontend::jvm::resolve::Declared;
use crate::frontend::jvm::ssa::Source;
use crate::frontend::jvm::symbols::Storage;
use crate::ir::Instruction::Exact;
use crate::ir::*;
use noak::AccessFlags;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Natives that keep nothing, write no field and run no other code.
const IDLE_NATIVES: [(&str, &str); 8] = [
    ("java/lang/Double", "doubleToRawLongBits"),
    ("java/lang/Double", "longBitsToDouble"),
    ("java/lang/Float", "floatToRawIntBits"),
    ("java/lang/Float", "intBitsToFloat"),
    ("java/lang/Object", "getClass"),
    ("java/lang/Object", "hashCode"),
    ("java/lang/System", "arraycopy"),
    ("java/lang/System", "identityHashCode"),
];
/// `dup2_x2` pushes this many words.
const MOST_SHUFFLED: usize = 6;

pub fn of_idle_native(method: &Declared) -> Option<Code> {
    let (member, result) = (method.method(), Var::FIRST_LOCAL);
    let steps = vec![(0, Instruction::Opaque(result)), (0, Instruction::Return(Some(result)))];
    let blocks = [Block { instructions: steps, ..Block::default() }].into_iter().collect();
    let is_idle = member.is(AccessFlags::NATIVE)
        && IDLE_NATIVES.contains(&(&method.file().name, &member.name));
    is_idle.then(|| Code { blocks, locals: 1, ..Code::default() })
}

struct Builder<'b, 'a, 'j> {
    lowering: &'b mut Lowering<'a, 'j>,
    code: Code,
    objects: FxHashMap<Var, ObjectId>,
    /// The call that is written at each instruction.
    calls: FxHashMap<u32, CallId>,
    instructions: Vec<(u32, Instruction)>,
    offset: u32,
    /// For each word of the stack, the instruction that read it from a local, and that local.
    stack: Vec<Option<(u32, Var)>>,
}

/// `None` for a method with subroutines, across which a local may be of two types.
pub fn lower(lowering: &mut Lowering) -> Option<Code> {
    let (bytecode, ssa, body) = (lowering.bytecode, lowering.ssa, &lowering.code.out.body);
    if bytecode.instructions.iter().any(|it| matches!(it.flow, bytecode::Flow::Subroutine(_))) {
        return None;
    }
    let objects = body.statements.iter().filter_map(|statement| match *statement {
        Statement::Allocate { to, object } | Statement::AddressOf { to, object } => {
            Some((to, object))
        }
        _ => None,
    });
    let calls = body.calls.iter_enumerated().filter(|(_, call)| call.kind.is_written());
    let (objects, calls) =
        (objects.collect(), calls.map(|(id, it)| (it.origin.instruction, id)).collect());
    let mut builder = Builder {
        lowering,
        code: Code::default(),
        objects,
        calls,
        instructions: Vec::new(),
        offset: 0,
        stack: Vec::new(),
    };
    builder.start();
    for block in &ssa.blocks {
        let offset_of =
            |position: usize| bytecode.instructions.get(position).map_or(u32::MAX, |it| it.offset);
        let mut lowered = Block {
            points: offset_of(block.range.start)..offset_of(block.range.end),
            ..Block::default()
        };
        if let Some(height) = block.height {
            builder.stack = vec![None; height];
            block.range.clone().for_each(|position| builder.instruction(position));
            lowered.instructions = std::mem::take(&mut builder.instructions);
            // The first block only takes the parameters.
            lowered.successors =
                block.successors.iter().map(|&next| BlockId::new(next + 1)).collect();
            lowered.handlers =
                block.handlers.iter().map(|&(_, next)| BlockId::new(next + 1)).collect();
            lowered.if_null = builder.test_for_null(block.range.end - 1, &lowered.successors);
        }
        builder.code.blocks.push(lowered);
    }
    if builder.lowering.code.is_application {
        builder.add_names();
    }
    Some(builder.code)
}

fn local(slot: impl Into<usize>) -> Var {
    Var::local(slot.into())
}

impl Builder<'_, '_, '_> {
    fn start(&mut self) {
        let (member, body) = (self.lowering.method.method(), &self.lowering.code.out.body);
        let sizes = Signature::of(&member.descriptor).params.into_iter().map(descriptor::slots);
        let mut slots = 0;
        for (param, size) in
            body.params.iter().zip(body.has_receiver.then_some(1).into_iter().chain(sizes))
        {
            let register = local(slots);
            self.code.parameters.push(param.map(|_| register));
            self.instructions.extend(param.map(|var| {
                (0, Instruction::Observe { local: register, var, is_definition: true })
            }));
            slots += size;
        }
        self.instructions
            .extend(member.is(AccessFlags::SYNCHRONIZED).then_some((0, Instruction::Barrier)));
        let used =
            self.lowering.bytecode.instructions.iter().map(|instruction| match instruction.op {
                Op::Load(slot) | Op::Store(slot) | Op::Overwrite(slot, _) => usize::from(slot) + 2,
                _ => 0,
            });
        self.code.source_locals = used.fold(slots, usize::max);
        self.code.locals = self.code.source_locals + 1;
        let (steps, successors) =
            (std::mem::take(&mut self.instructions), [BlockId::new(1)].into_iter().collect());
        self.code.blocks.push(Block { instructions: steps, successors, ..Block::default() });
    }

    /// Of the instruction that ends the block being built.
    fn test_for_null(&self, position: usize, successors: &[BlockId]) -> Option<(Var, BlockId)> {
        let Lowering { bytecode, ssa, vars, .. } = &*self.lowering;
        let Op::TestNull { jumps_if_null } = bytecode.instructions[position].op else {
            return None;
        };
        let (&var, next) =
            (vars.get(&ssa.operands(bytecode, position)[0])?, self.code.blocks.next_idx() + 1);
        let target = successors.iter().copied().find(|&it| it != next)?;
        Some((var, if jumps_if_null { target } else { next }))
    }

    fn add_names(&mut self) {
        let bytecode = self.lowering.bytecode;
        let jvm = &mut *self.lowering.code.jvm;
        let named = bytecode.locals.iter().filter_map(|it| {
            let class = Some(jvm.type_of(&it.descriptor)?);
            Some(SourceVariable {
                is_in_memory: false,
                source_type: None,
                name: it.name.to_string(),
                local: local(it.slot),
                class,
                scope: it.scope.clone(),
            })
        });
        let slots = if bytecode.locals.is_empty() { self.code.source_locals } else { 0 };
        let unnamed = (0..slots).map(|slot| SourceVariable {
            is_in_memory: false,
            source_type: None,
            name: format!("%{slot}"),
            local: local(slot),
            class: None,
            scope: 0..u32::MAX,
        });
        let locals = Vec::from_iter(named.chain(unnamed));
        self.code.variables = locals.into_iter().filter(|it| it.local < self.word(0)).collect();
        let starts = bytecode.lines.iter().filter(|&&(start, _)| bytecode.at(start).is_ok());
        self.code.lines = starts
            .filter_map(|&(start, _)| Some((start, self.lowering.position_at(start)?)))
            .collect();
        self.code.lines.dedup_by_key(|line| line.0);
    }

    fn push(&mut self, step: Instruction) {
        self.instructions.push((self.offset, step));
    }

    fn word(&self, depth: usize) -> Var {
        local(self.code.source_locals + depth)
    }

    fn instruction(&mut self, position: usize) {
        let (bytecode, ssa) = (self.lowering.bytecode, self.lowering.ssa);
        let bytecode::Instruction { offset, ref op, pops, pushes, ref flow } =
            bytecode.instructions[position];
        let (kept, operands) = (self.stack.len() - pops, ssa.operands(bytecode, position));
        let first = self.word(kept);
        self.offset = offset;
        self.code.locals =
            self.code.locals.max(self.code.source_locals + kept + 2 * MOST_SHUFFLED.max(pops));
        let observes = self.lowering.code.is_application
            && !op.is_of_numbers()
            && !matches!(op, Op::Shuffle(_));
        for (depth, source) in (kept..).zip(operands).filter(|_| observes) {
            if let Some(&var) =
                self.lowering.vars.get(source).filter(|_| *source != Source::Nothing)
            {
                self.push(Instruction::Observe {
                    local: self.word(depth),
                    var,
                    is_definition: false,
                });
                self.code.reads.extend(self.stack[depth].map(|(at, local)| (at, local, var)));
            }
        }
        self.stack.truncate(kept);
        self.stack.resize(kept + pushes, None);
        let made = self.lowering.vars.get(&Source::Made(position as u32)).copied();
        let results =
            self.operation(op, first, made.and_then(|var| self.objects.get(&var).copied()));
        if let Some(var) = made.filter(|_| results > 0 && self.lowering.code.is_application) {
            self.push(Instruction::Observe { local: first, var, is_definition: true });
        }
        let leaves = matches!(flow, bytecode::Flow::Jump(targets) if targets.is_empty());
        if leaves && matches!(op, Op::Other) {
            self.push(Instruction::Return(None));
        } else if pops > results && operands.iter().any(|&source| source != Source::Nothing) {
            self.push(Instruction::Release(first + results));
        }
    }

    /// The operands start at `first`. Returns how many words from there hold references afterwards.
    fn operation(&mut self, op: &Op, first: Var, object: Option<ObjectId>) -> usize {
        let existing = object.map_or(Instruction::Opaque(first), |object| {
            Exact(Statement::AddressOf { to: first, object })
        });
        let (step, results) = match op {
            Op::Other | Op::Integer(_) | Op::InstanceOf(_) => return 0,
            Op::TestNull { .. } | Op::TestZero { .. } => return 0,
            Op::Element(_, "B" | "C" | "S" | "I" | "J" | "F" | "D") => return 0,
            Op::Constant(Constant::Integer(_) | Constant::Number(_)) => return 0,
            Op::Cast(_) => return 1,
            Op::Shuffle(order) => return self.shuffle(order, first),
            Op::Field(access, field) => return self.field(*access, field, Some(first), first),
            Op::Static(access, field) => return self.field(*access, field, None, first),
            Op::Invoke(invocation, method) => return self.invoke(*invocation, method, first),
            &Op::Overwrite(slot, words) => {
                (0..words).for_each(|word| {
                    self.push(Instruction::Forget(local(slot) + usize::from(word)))
                });
                return 0;
            }
            Op::InvokeDynamic(site) => return self.run_unseen(&site.descriptor, first, existing),
            Op::Constant(Constant::Dynamic(constant)) => {
                return self.run_unseen(
                    &format!("(){}", constant.descriptor),
                    first,
                    Instruction::Opaque(first),
                );
            }
            Op::Constant(Constant::String(_) | Constant::Class(_)) => (existing, 1),
            Op::Constant(_) | Op::Element(Access::Load, _) => (Instruction::Opaque(first), 1),
            Op::Element(Access::Store, _) => (Exact(Statement::Escape { from: first + 2 }), 0),
            Op::New(class, _) => {
                let class = self.lowering.code.jvm.type_named(class);
                self.initialize(class);
                let object = object.filter(|_| !self.is_known_to_collector(class));
                (
                    object.map_or(existing, |object| {
                        Exact(Statement::Allocate { to: first, object })
                    }),
                    1,
                )
            }
            Op::Null => (Exact(Statement::Copy { to: first, from: Var::NULL }), 1),
            &Op::Load(slot) => {
                *self.stack.last_mut().expect("it pushes a word") =
                    Some((self.offset, local(slot)));
                (Exact(Statement::Copy { to: first, from: local(slot) }), 1)
            }
            &Op::Store(slot) => (Exact(Statement::Copy { to: local(slot), from: first }), 0),
            Op::Lock => (Instruction::Barrier, 0),
            Op::Throw => (Exact(Statement::Escape { from: first }), 0),
            Op::ReturnReference => (Instruction::Return(Some(first)), 0),
        };
        self.push(step);
        results
    }

    fn shuffle(&mut self, order: &[usize], first: Var) -> usize {
        let pops = order.iter().max().map_or(0, |&last| last + 1);
        let is_in_place = order[..pops].iter().copied().eq(0..pops);
        let sources = if is_in_place { first } else { first + MOST_SHUFFLED };
        for word in (0..pops).filter(|_| !is_in_place) {
            self.push(Exact(Statement::Copy { to: sources + word, from: first + word }));
        }
        for (word, &from) in order.iter().enumerate().skip(if is_in_place { pops } else { 0 }) {
            self.push(Exact(Statement::Copy { to: first + word, from: sources + from }));
        }
        if !is_in_place {
            self.push(Instruction::Release(first + order.len()));
        }
        order.len()
    }

    /// The collector hands such objects to threads of its own.
    fn is_known_to_collector(&mut self, class: TypeId) -> bool {
        let jvm = &mut *self.lowering.code.jvm;
        let finalizer = jvm.resolve_method(class, "finalize", "()V");
        finalizer.is_some_and(|it| it.class.superclass.is_some())
            || jvm.is_a(class, "java/lang/ref/Reference")
            || !jvm.class(class).is_complete
    }

    /// The JDK's initializers are taken to leave the objects that exist alone.
    fn initialize(&mut self, class: TypeId) {
        let (owner, jvm) = (self.lowering.code.owner, &mut *self.lowering.code.jvm);
        let (done, due) = (jvm.initializers(owner), jvm.initializers(class));
        let is_pending = |it: &FunctionId| {
            !done.contains(it) && jvm.program.functions[*it].kind == FunctionKind::Defined
        };
        if due.iter().any(is_pending) || !jvm.class(class).is_complete {
            self.push(Instruction::Barrier);
        }
    }

    fn field(&mut self, access: Access, field: &Reference, base: Option<Var>, first: Var) -> usize {
        let jvm = &mut *self.lowering.code.jvm;
        let named = jvm.type_named(&field.class);
        let found = jvm.resolve_field(named, &field.name, &field.descriptor);
        if base.is_none() {
            self.initialize(found.as_ref().map_or(named, |it| it.owner));
        }
        let found = found.filter(|it| !it.field().is(AccessFlags::VOLATILE));
        if found.is_none() && access == Access::Load {
            self.push(Instruction::Barrier);
        }
        if descriptor::class_of(&field.descriptor).is_none() {
            return 0;
        }
        let from = first + usize::from(base.is_some());
        let (field, base) = (found.and_then(|it| self.followed(&it)), base.unwrap_or(Var::STATICS));
        self.push(match (access, field) {
            (Access::Load, Some(field)) => {
                Exact(Statement::Load { to: first, from: Place::field(base, field) })
            }
            (Access::Store, Some(field)) => {
                Exact(Statement::Store { to: Place::field(base, field), from })
            }
            (Access::Load, None) => Instruction::Opaque(first),
            (Access::Store, None) => Exact(Statement::Escape { from }),
        });
        usize::from(access == Access::Load)
    }

    /// `None` for a field that the JVM writes.
    fn followed(&mut self, field: &Declared) -> Option<FieldId> {
        let (jvm, member) = (&mut *self.lowering.code.jvm, field.field());
        let owner = field.file().name.as_str();
        if matches!(owner, "java/lang/System" | "java/lang/Class" | "java/lang/ref/Reference")
            || field.file().initial_text(member).is_some()
        {
            return None;
        }
        let id = match jvm.storage_of(field) {
            Storage::Instance(id) => id,
            Storage::Static(cell) => jvm.field_in(cell),
        };
        // The JVM makes strings without a constructor.
        if member.is(AccessFlags::FINAL)
            && owner != STRING
            && jvm.program.types.fields[id].writers.is_empty()
        {
            let name = if member.is(AccessFlags::STATIC) { "<clinit>" } else { "<init>" };
            let mut methods = jvm.members_named(field.owner, name, true);
            methods.retain(|it| it.owner == field.owner);
            jvm.program.types.fields[id].writers =
                methods.iter().map(|it| jvm.function_of(it)).collect();
        }
        Some(id)
    }

    fn arguments(descriptor: &str, mut next: Var) -> SmallVec<[Option<Var>; 4]> {
        let params = Signature::of(descriptor).params.into_iter().map(|param| {
            let register = descriptor::class_of(param).map(|_| next);
            next += descriptor::slots(param);
            register
        });
        params.collect()
    }

    fn run_unseen(&mut self, descriptor: &str, first: Var, result: Instruction) -> usize {
        Self::arguments(descriptor, first)
            .into_iter()
            .flatten()
            .for_each(|it| self.push(Exact(Statement::Escape { from: it })));
        self.push(Instruction::Barrier);
        let has_result = descriptor::class_of(Signature::of(descriptor).result).is_some();
        self.instructions.extend(has_result.then_some((self.offset, result)));
        has_result.into()
    }

    fn invoke(&mut self, invocation: Invocation, method: &Reference, first: Var) -> usize {
        let has_receiver = invocation != Invocation::Static;
        let Some((id, callee)) = self.callee(invocation, method) else {
            self.instructions.extend(
                has_receiver.then_some((self.offset, Exact(Statement::Escape { from: first }))),
            );
            return self.run_unseen(
                &method.descriptor,
                first + usize::from(has_receiver),
                Instruction::Opaque(first),
            );
        };
        let mut args = Self::arguments(&method.descriptor, first + usize::from(has_receiver));
        args.insert_many(0, has_receiver.then_some(Some(first)));
        let result = descriptor::class_of(Signature::of(&method.descriptor).result).map(|_| first);
        self.push(Instruction::Call { callee, id, args: args.into_boxed_slice(), result });
        result.is_some().into()
    }

    /// `None` if the statements have only a model of the call.
    fn callee(&mut self, invocation: Invocation, method: &Reference) -> Option<(CallId, Callee)> {
        let (&id, code) = (self.calls.get(&self.offset)?, &mut *self.lowering.code);
        let (callee, kind) = (code.out.body.calls[id].callee, code.out.body.calls[id].kind);
        let named = code.jvm.type_named(&method.class);
        let found = code.jvm.resolve_method(named, &method.name, &method.descriptor)?;
        if invocation == Invocation::Static {
            self.initialize(found.owner);
        }
        let jvm = &mut *self.lowering.code.jvm;
        let is_sealed = found.method().is(AccessFlags::FINAL | AccessFlags::PRIVATE)
            || jvm.class(named).is(AccessFlags::FINAL);
        match callee {
            Callee::Virtual(selector) if is_sealed => {
                let only = jvm.function_of(&found);
                jvm.program.types.selectors[selector].sealed = Some(only);
                Some((id, Callee::Direct(only)))
            }
            _ => (kind == CallKind::Plain || invocation != Invocation::Virtual || is_sealed)
                .then_some((id, callee)),
        }
    }
}
