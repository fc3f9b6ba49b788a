//! Lowers a method's bytecode to exact steps. Its registers are the JVM's locals, then its stack.

use super::bytecode::{self, Instruction, Invocation, Op};
use super::class_file::{Constant, Reference};
use super::descriptor::{self, STRING, Signature};
use super::method::Lowering;
use super::resolve::Declared;
use super::ssa::Source;
use super::symbols::Storage;
use crate::ir::flow::{Flow, FlowBlock, Local, Register, Step};
use crate::ir::{
    Access, BlockId, CallId, CallKind, Callee, FieldId, ObjectId, Statement, TypeId, Var,
};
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

pub fn of_idle_native(method: &Declared) -> Option<Flow> {
    let (member, result) = (method.method(), Register::FIRST_LOCAL);
    let steps = vec![(0, Step::Unknown(result)), (0, Step::Return(Some(result)))];
    let blocks = [FlowBlock { steps, ..FlowBlock::default() }].into_iter().collect();
    let is_idle = member.is(AccessFlags::NATIVE)
        && IDLE_NATIVES.contains(&(&method.file().name, &member.name));
    is_idle.then(|| Flow {
        blocks,
        locals_end: result.index(),
        registers: result.index() + 1,
        ..Flow::default()
    })
}

struct Builder<'b, 'a, 'j> {
    lowering: &'b mut Lowering<'a, 'j>,
    flow: Flow,
    objects: FxHashMap<Var, ObjectId>,
    /// The call that is written at each instruction.
    calls: FxHashMap<u32, CallId>,
    steps: Vec<(u32, Step)>,
    offset: u32,
    /// For each word of the stack, the instruction that read it from a local, and that local.
    stack: Vec<Option<(u32, Register)>>,
}

/// `None` for a method with subroutines, across which a local may be of two types.
pub fn lower(lowering: &mut Lowering) -> Option<Flow> {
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
        flow: Flow::default(),
        objects,
        calls,
        steps: Vec::new(),
        offset: 0,
        stack: Vec::new(),
    };
    builder.start();
    for block in &ssa.blocks {
        let offset_of =
            |position: usize| bytecode.instructions.get(position).map_or(u32::MAX, |it| it.offset);
        let mut lowered = FlowBlock {
            instructions: offset_of(block.range.start)..offset_of(block.range.end),
            ..FlowBlock::default()
        };
        if let Some(height) = block.height {
            builder.stack = vec![None; height];
            block.range.clone().for_each(|position| builder.instruction(position));
            lowered.steps = std::mem::take(&mut builder.steps);
            // The first block of the flow only takes the parameters.
            lowered.successors =
                block.successors.iter().map(|&next| BlockId::new(next + 1)).collect();
            lowered.handlers =
                block.handlers.iter().map(|&(_, next)| BlockId::new(next + 1)).collect();
        }
        builder.flow.blocks.push(lowered);
    }
    if builder.lowering.code.is_application {
        builder.add_names();
    }
    Some(builder.flow)
}

fn local(slot: impl Into<usize>) -> Register {
    Register::FIRST_LOCAL + slot.into()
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
            self.flow.parameters.push(param.map(|_| register));
            self.steps
                .extend(param.map(|var| (0, Step::Observe { register, var, is_definition: true })));
            slots += size;
        }
        self.steps.extend(member.is(AccessFlags::SYNCHRONIZED).then_some((0, Step::Barrier)));
        let used =
            self.lowering.bytecode.instructions.iter().map(|instruction| match instruction.op {
                Op::Load(slot) | Op::Store(slot) | Op::Overwrite(slot, _) => usize::from(slot) + 2,
                _ => 0,
            });
        self.flow.locals_end = local(used.fold(slots, usize::max)).index();
        self.flow.registers = self.flow.locals_end + 1;
        let (steps, successors) =
            (std::mem::take(&mut self.steps), [BlockId::new(1)].into_iter().collect());
        self.flow.blocks.push(FlowBlock { steps, successors, ..FlowBlock::default() });
    }

    fn add_names(&mut self) {
        let bytecode = self.lowering.bytecode;
        let jvm = &mut *self.lowering.code.jvm;
        let named = bytecode.locals.iter().filter_map(|it| {
            let class = Some(jvm.type_of(&it.descriptor)?);
            Some(Local {
                name: it.name.to_string(),
                register: local(it.slot),
                class,
                scope: it.scope.clone(),
            })
        });
        let slots = if bytecode.locals.is_empty() { self.flow.locals_end } else { 0 };
        let unnamed = (0..slots).map(|slot| Local {
            name: format!("%{slot}"),
            register: local(slot),
            class: None,
            scope: 0..u32::MAX,
        });
        let locals = named.chain(unnamed);
        self.flow.locals = locals.filter(|it| it.register.index() < self.flow.locals_end).collect();
        let starts = bytecode.lines.iter().filter(|&&(start, _)| bytecode.at(start).is_ok());
        self.flow.lines = starts
            .filter_map(|&(start, _)| Some((start, self.lowering.position_at(start)?)))
            .collect();
        self.flow.lines.dedup_by_key(|line| line.0);
    }

    fn push(&mut self, step: Step) {
        self.steps.push((self.offset, step));
    }

    fn word(&self, depth: usize) -> Register {
        Register::new(self.flow.locals_end + depth)
    }

    fn instruction(&mut self, position: usize) {
        let (bytecode, ssa) = (self.lowering.bytecode, self.lowering.ssa);
        let Instruction { offset, ref op, pops, pushes, ref flow } =
            bytecode.instructions[position];
        let (kept, operands) = (self.stack.len() - pops, ssa.operands(bytecode, position));
        let first = self.word(kept);
        self.offset = offset;
        self.flow.registers = self.flow.registers.max(first.index() + 2 * MOST_SHUFFLED.max(pops));
        let observes =
            self.lowering.code.is_application && !matches!(op, Op::Other | Op::Shuffle(_));
        for (depth, source) in (kept..).zip(operands).filter(|_| observes) {
            if let Some(&var) =
                self.lowering.vars.get(source).filter(|_| *source != Source::Nothing)
            {
                self.push(Step::Observe { register: self.word(depth), var, is_definition: false });
                self.flow.reads.extend(self.stack[depth].map(|(at, local)| (at, local, var)));
            }
        }
        self.stack.truncate(kept);
        self.stack.resize(kept + pushes, None);
        let made = self.lowering.vars.get(&Source::Made(position as u32)).copied();
        let results =
            self.operation(op, first, made.and_then(|var| self.objects.get(&var).copied()));
        if let Some(var) = made.filter(|_| results > 0 && self.lowering.code.is_application) {
            self.push(Step::Observe { register: first, var, is_definition: true });
        }
        let leaves = matches!(flow, bytecode::Flow::Jump(targets) if targets.is_empty());
        if leaves && matches!(op, Op::Other) {
            self.push(Step::Return(None));
        } else if pops > results && operands.iter().any(|&source| source != Source::Nothing) {
            self.push(Step::Release(first + results));
        }
    }

    /// The operands start at `first`. Returns how many words from there hold references afterwards.
    fn operation(&mut self, op: &Op, first: Register, object: Option<ObjectId>) -> usize {
        let existing =
            object.map_or(Step::Unknown(first), |object| Step::Existing { to: first, object });
        let (step, results) = match op {
            Op::Other | Op::Element(_, "B" | "C" | "S" | "I" | "J" | "F" | "D") => return 0,
            Op::Constant(Constant::Integer(_) | Constant::Number(_)) => return 0,
            Op::Cast(_) => return 1,
            Op::Shuffle(order) => return self.shuffle(order, first),
            Op::Field(access, field) => return self.field(*access, field, Some(first), first),
            Op::Static(access, field) => return self.field(*access, field, None, first),
            Op::Invoke(invocation, method) => return self.invoke(*invocation, method, first),
            &Op::Overwrite(slot, words) => {
                (0..words)
                    .for_each(|word| self.push(Step::Forget(local(slot) + usize::from(word))));
                return 0;
            }
            Op::InvokeDynamic(site) => return self.run_unseen(&site.descriptor, first, existing),
            Op::Constant(Constant::Dynamic(constant)) => {
                return self.run_unseen(
                    &format!("(){}", constant.descriptor),
                    first,
                    Step::Unknown(first),
                );
            }
            Op::Constant(Constant::String(_) | Constant::Class(_)) => (existing, 1),
            Op::Constant(_) | Op::Element(Access::Load, _) => (Step::Unknown(first), 1),
            Op::Element(Access::Store, _) => (Step::Publish(first + 2), 0),
            Op::New(class, _) => {
                let class = self.lowering.code.jvm.type_named(class);
                self.initialize(class);
                let object = object.filter(|_| !self.is_known_to_collector(class));
                (object.map_or(existing, |object| Step::New { to: first, object }), 1)
            }
            Op::Null => (Step::Move { to: first, from: Register::NULL }, 1),
            &Op::Load(slot) => {
                *self.stack.last_mut().expect("it pushes a word") =
                    Some((self.offset, local(slot)));
                (Step::Move { to: first, from: local(slot) }, 1)
            }
            &Op::Store(slot) => (Step::Move { to: local(slot), from: first }, 0),
            Op::Lock => (Step::Barrier, 0),
            Op::Throw => (Step::Publish(first), 0),
            Op::ReturnReference => (Step::Return(Some(first)), 0),
        };
        self.push(step);
        results
    }

    fn shuffle(&mut self, order: &[usize], first: Register) -> usize {
        let pops = order.iter().max().map_or(0, |&last| last + 1);
        let is_in_place = order[..pops].iter().copied().eq(0..pops);
        let sources = if is_in_place { first } else { first + MOST_SHUFFLED };
        for word in (0..pops).filter(|_| !is_in_place) {
            self.push(Step::Move { to: sources + word, from: first + word });
        }
        for (word, &from) in order.iter().enumerate().skip(if is_in_place { pops } else { 0 }) {
            self.push(Step::Move { to: first + word, from: sources + from });
        }
        if !is_in_place {
            self.push(Step::Release(first + order.len()));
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
        let is_pending = |it: &crate::ir::FunctionId| {
            !done.contains(it)
                && jvm.program.functions[*it].kind == crate::ir::FunctionKind::Defined
        };
        if due.iter().any(is_pending) || !jvm.class(class).is_complete {
            self.push(Step::Barrier);
        }
    }

    fn field(
        &mut self,
        access: Access,
        field: &Reference,
        base: Option<Register>,
        first: Register,
    ) -> usize {
        let jvm = &mut *self.lowering.code.jvm;
        let named = jvm.type_named(&field.class);
        let found = jvm.resolve_field(named, &field.name, &field.descriptor);
        if base.is_none() {
            self.initialize(found.as_ref().map_or(named, |it| it.owner));
        }
        let found = found.filter(|it| !it.field().is(AccessFlags::VOLATILE));
        if found.is_none() && access == Access::Load {
            self.push(Step::Barrier);
        }
        if descriptor::class_of(&field.descriptor).is_none() {
            return 0;
        }
        let from = first + usize::from(base.is_some());
        let (field, base) =
            (found.and_then(|it| self.followed(&it)), base.unwrap_or(Register::STATICS));
        self.push(match (access, field) {
            (Access::Load, Some(field)) => Step::Load { to: first, base, field },
            (Access::Store, Some(field)) => Step::Store { base, field, from },
            (Access::Load, None) => Step::Unknown(first),
            (Access::Store, None) => Step::Publish(from),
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

    fn arguments(descriptor: &str, mut next: Register) -> SmallVec<[Option<Register>; 4]> {
        let params = Signature::of(descriptor).params.into_iter().map(|param| {
            let register = descriptor::class_of(param).map(|_| next);
            next += descriptor::slots(param);
            register
        });
        params.collect()
    }

    fn run_unseen(&mut self, descriptor: &str, first: Register, result: Step) -> usize {
        Self::arguments(descriptor, first)
            .into_iter()
            .flatten()
            .for_each(|it| self.push(Step::Publish(it)));
        self.push(Step::Barrier);
        let has_result = descriptor::class_of(Signature::of(descriptor).result).is_some();
        self.steps.extend(has_result.then_some((self.offset, result)));
        has_result.into()
    }

    fn invoke(&mut self, invocation: Invocation, method: &Reference, first: Register) -> usize {
        let has_receiver = invocation != Invocation::Static;
        let Some((id, callee)) = self.callee(invocation, method) else {
            self.steps.extend(has_receiver.then_some((self.offset, Step::Publish(first))));
            return self.run_unseen(
                &method.descriptor,
                first + usize::from(has_receiver),
                Step::Unknown(first),
            );
        };
        let mut args = Self::arguments(&method.descriptor, first + usize::from(has_receiver));
        args.insert_many(0, has_receiver.then_some(Some(first)));
        let result = descriptor::class_of(Signature::of(&method.descriptor).result).map(|_| first);
        self.push(Step::Call { callee, id, args, result });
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
