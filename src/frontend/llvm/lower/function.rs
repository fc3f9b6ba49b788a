//! Walks one function, and maps its values to variables.

use super::address::{Address, previous_link};
use super::constants::may_hold_address;
use super::shapes::Shape;
use super::{Lowerer, prune};
use crate::frontend::llvm::api::{Opcode, SourceType, Value, ValueKind, Whereabouts};
use crate::ir::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What the tags of one function's accesses have shown so far.
#[derive(Default)]
pub struct Tagged<'m> {
    /// The struct that each pointer is first tagged with, and how far on that starts.
    pub roots: FxHashMap<Value<'m>, (LayoutId, i32)>,
    /// The constant steps from a pointer, by instruction.
    pub moves: Vec<(u32, Value<'m>, i32)>,
    /// The narrow accesses that have a subscript, by their place among the views.
    pub subscripts: Vec<(usize, Address<'m>)>,
}

pub const ASSEMBLY: &str = "inline assembly";

/// The types of a function's variables, by the values that hold them or their addresses.
pub type Variables<'m> = FxHashMap<(Value<'m>, Whereabouts), Vec<Option<SourceType<'m>>>>;

/// Tables that are emptied, not freed, between functions.
#[derive(Default)]
pub struct Scratch<'m> {
    /// The parameters, then the instructions.
    pub locals: Vec<Local<'m>>,
    /// Into `locals`, or for a block its number.
    indices: FxHashMap<Value<'m>, u32>,
    addresses: Vec<Address<'m>>,
    globals: FxHashMap<Value<'m>, Var>,
    builder: BodyBuilder,
    pruner: prune::Pruner,
}

#[derive(Clone, Copy)]
pub struct Local<'m> {
    pub value: Value<'m>,
    /// Made only once something flows into the value, or if it is used before it is lowered.
    pub var: Option<Var>,
    /// Of a wide load: the first of the consecutive variables that hold its words.
    pub words: Option<Var>,
    /// Into `Scratch::addresses`.
    address: Option<u32>,
}

pub struct FunctionLowerer<'a, 'm> {
    pub module: &'a mut Lowerer<'m>,
    pub scratch: &'a mut Scratch<'m>,
    pub function: Value<'m>,
    pub name: String,
    /// The index in `Scratch::locals` of the value being lowered.
    current: usize,
    /// The instruction being lowered, until its position has been looked up.
    unlocated: Option<Value<'m>>,
    /// Stack slots and `byval` parameters.
    pub slots: Vec<(Value<'m>, ObjectId)>,
    /// Points to the variadic arguments.
    pub variadic_area: Option<Var>,
    pub typing: FunctionTyping,
    pub tagged: Tagged<'m>,
    /// Read when they are first needed.
    pub variables: Option<Variables<'m>>,
    /// The types that addresses are computed with are the source's.
    pub trusts_address_types: bool,
}

pub fn lower<'m>(module: &mut Lowerer<'m>, scratch: &mut Scratch<'m>, function: Value<'m>) {
    let id = module.function_id(function);
    let name = module.program.functions[id].name.clone();
    let trusts_address_types = module.types.as_ref().is_some_and(|it| !it.typing.is_optimized);
    let mut lowerer = FunctionLowerer {
        trusts_address_types,
        tagged: Tagged::default(),
        variables: None,
        module,
        scratch,
        function,
        name,
        current: 0,
        unlocated: None,
        slots: Vec::new(),
        variadic_area: None,
        typing: FunctionTyping::default(),
    };
    let param_count = lowerer.index_values();
    lowerer.module.program.instructions += (lowerer.scratch.locals.len() - param_count) as u64;
    lowerer.lower_signature();
    lowerer.record_own_text();
    for index in param_count..lowerer.scratch.locals.len() {
        let instruction = lowerer.scratch.locals[index].value;
        lowerer.current = index;
        lowerer.unlocated = Some(instruction);
        lowerer.scratch.builder.origin.instruction = (index - param_count) as u32;
        lowerer.lower_instruction(instruction);
    }
    lowerer.current = lowerer.scratch.locals.len();
    lowerer.share_signs();
    lowerer.attach_names();
    lowerer.record_array_members();
    let pool = lowerer.module.types.is_some().then(|| lowerer.find_pool()).flatten();
    let mut body = lowerer.scratch.pruner.extract(&mut lowerer.scratch.builder.body);
    body.source = lowerer.describe_source();
    body.code = lowerer.lower_in_order(&body).map(Into::into);
    let typing = lowerer.typing;
    if let Some(types) = &mut module.types {
        let signature = types.typing.of(id).signature;
        types.typing.functions.insert(id, FunctionTyping { signature, pool, ..typing });
    }
    module.program.functions[id].body = body;
}

impl<'m> FunctionLowerer<'_, 'm> {
    /// Fills `locals` and the blocks, and returns the number of parameters.
    fn index_values(&mut self) -> usize {
        let Scratch { locals, indices, addresses, globals, builder, .. } = &mut *self.scratch;
        // Clearing a table takes time in proportion to its capacity, so a huge one must not stay.
        indices.clear();
        indices.shrink_to(locals.len().max(512));
        globals.clear();
        globals.shrink_to(64);
        locals.clear();
        addresses.clear();

        let local = |value| Local { value, var: None, words: None, address: None };
        locals.extend(self.function.params().map(local));
        let param_count = locals.len();
        let mut terminators = Vec::new();
        for block in self.function.blocks() {
            let first_instruction = (locals.len() - param_count) as u32;
            let id = builder
                .body
                .outline
                .push(OutlineBlock { first_instruction, ..OutlineBlock::default() });
            indices.insert(block, id.raw());
            locals.extend(block.instructions().map(local));
            terminators.extend(locals.last().map(|last| last.value));
        }
        indices.extend(locals.iter().zip(0..).map(|(local, index)| (local.value, index)));
        for (block, terminator) in builder.body.outline.iter_mut().zip(terminators) {
            let targets = terminator.successors().map(|to| BlockId::from_raw(indices[&to]));
            block.successors.extend(targets);
            if terminator.opcode() == Some(Opcode::LLVMInvoke) {
                block.handlers.extend(block.successors.pop());
            }
            block.successors.sort_unstable();
            block.successors.dedup();
        }
        param_count
    }

    fn lower_signature(&mut self) {
        let object = self.module.symbols[&self.function].object;
        let position = self.module.program.objects[object].position;
        self.scratch.builder.origin = Origin { instruction: 0, position };
        for (index, param) in self.function.params().enumerate() {
            self.current = index;
            let mut var = self.define();
            if let Some(ty) = self.function.type_attribute(index, self.module.byval)
                && let Some(to) = var
            {
                let (shape, from) = (self.module.shapes.of(ty), self.out().pointer());
                let object = self.allocate(to, param, shape.pitch);
                self.module.declare_type(object, ty);
                self.out().push(Statement::CopyMemory { to, from, size: shape.place_size() });
                if self.module.side_effects {
                    let (access, size, origin) =
                        (Access::Load, shape.place_size(), self.out().origin);
                    let site = Site {
                        base: from,
                        shift: Shift::NONE,
                        access,
                        size,
                        least_object_size: 0,
                        origin,
                    };
                    self.out().body.accesses.push(site);
                }
                var = Some(from);
            }
            self.out().body.params.push(var);
        }
        let signature = self.function.value_type();
        let result = self.module.shapes.of(signature.result()).kind;
        let second = result.filter(|_| self.module.returns_pair(self.function));
        let out = self.out();
        out.body.thrown = second.map(|kind| out.var(kind));
        out.body.rest = signature.is_variadic().then(|| out.pointer());
        out.body.result = result.map(|kind| out.var(kind));
        if self.module.replaceable.contains(&self.function) {
            self.module.count_widening("definition that may be replaced");
            super::declared::act_as_unseen_code(self.out());
        } else if self.function.has_attribute(self.module.naked) {
            // Its assembly finds the arguments, and leaves the result, where the ABI puts them.
            self.let_escape(ASSEMBLY, std::iter::empty());
            super::declared::act_as_unseen_code(self.out());
        }
    }

    fn share_signs(&mut self) {
        let Scratch { locals, builder, .. } = &mut *self.scratch;
        // An instruction of its own, so that it has no other's types.
        builder.origin.instruction = locals.len() as u32;
        for &Local { value, var, .. } in locals.iter() {
            if let Some(var) = var.filter(|_| self.module.is_sign(value)) {
                self.module.share_with_other_end(value, var, builder);
            }
        }
    }

    /// The builder, with its origin at the current instruction.
    pub fn out(&mut self) -> &mut BodyBuilder {
        self.parts().1
    }

    pub fn parts(&mut self) -> (&mut Lowerer<'m>, &mut BodyBuilder) {
        if let Some(instruction) = self.unlocated.take() {
            let files = &mut self.module.program.files;
            self.scratch.builder.origin.position =
                self.module.positions.convert(instruction.location(), files);
        }
        (self.module, &mut self.scratch.builder)
    }

    pub fn shape(&mut self, value: Value<'m>) -> Shape {
        self.module.shapes.of(value.ty())
    }

    pub fn current(&mut self) -> &mut Local<'m> {
        &mut self.scratch.locals[self.current]
    }

    pub fn local(&self, value: Value<'m>) -> Option<&Local<'m>> {
        self.scratch.indices.get(&value).map(|&index| &self.scratch.locals[index as usize])
    }

    /// Once the function's statements have been pruned.
    pub fn final_var(&self, value: Value<'m>) -> Option<Var> {
        self.scratch.pruner.new_name(self.local(value)?.var?)
    }

    /// The variable of the value being lowered, if its type can hold an address.
    pub fn define(&mut self) -> Option<Var> {
        self.local_var(self.current)
    }

    fn local_var(&mut self, index: usize) -> Option<Var> {
        let Local { value, var, .. } = self.scratch.locals[index];
        if var.is_some() {
            return var;
        }
        let var = self.shape(value).kind.map(|kind| self.scratch.builder.var(kind));
        self.scratch.locals[index].var = var;
        var
    }

    /// The variable of an operand, unless it plainly holds no address.
    pub fn var(&mut self, value: Value<'m>) -> Option<Var> {
        match value.kind() {
            ValueKind::LLVMInstructionValueKind | ValueKind::LLVMArgumentValueKind => {
                let Some(&index) = self.scratch.indices.get(&value) else {
                    return self.constant_var(value);
                };
                let index = index as usize;
                let is_lowered = index < self.current;
                if is_lowered { self.scratch.locals[index].var } else { self.local_var(index) }
            }
            kind if may_hold_address(kind) => self.constant_var(value),
            _ if self.module.is_fixed_address(value) => Some(self.out().foreign_number()),
            _ => None,
        }
    }

    /// As [`Self::var`], but a null pointer gets a variable that nothing defines.
    pub fn var_or_null(&mut self, value: Value<'m>) -> Option<Var> {
        self.var(value).or_else(|| value.ty().is_pointer().then(|| self.out().pointer()))
    }

    fn constant_var(&mut self, constant: Value<'m>) -> Option<Var> {
        if let Some(&var) = self.scratch.globals.get(&constant) {
            return Some(var);
        }
        let addresses = self.module.addresses_in(constant);
        let kind = self.shape(constant).kind?;
        let var = self.var_holding(&addresses, kind)?;
        // Two uses of a function are two occurrences, and two uses of a string need share nothing.
        let is_shared = |address: &Initializer| {
            let object = &self.module.program.objects[address.target];
            object.function.is_none() && !object.is_inert() && address.target != Program::EXTERNAL
        };
        if addresses.iter().all(is_shared) {
            self.scratch.globals.insert(constant, var);
        }
        Some(var)
    }

    pub fn var_holding(&mut self, addresses: &[Initializer], kind: VarKind) -> Option<Var> {
        if addresses.is_empty() {
            return None;
        }
        let is_number = addresses.iter().any(|address| address.target == Program::FROM_INTEGER);
        let cause = if is_number { Cause::IntegerAddress } else { Cause::UnseenCode };
        let out = self.out();
        let to = out.var(kind);
        for &Initializer { target, shift, .. } in addresses {
            if target == Program::EXTERNAL {
                out.push(Statement::Unknown { to, cause });
            } else if shift == Shift::NONE && kind == VarKind::Pointer
                || target == Program::FROM_INTEGER
            {
                out.push(Statement::AddressOf { to, object: target });
            } else {
                let from = out.address_of(target);
                out.push(moved(to, from, shift));
            }
        }
        Some(to)
    }

    /// Makes the value being lowered take the addresses in `operand`, moved by `shift`.
    pub fn flow(&mut self, operand: Value<'m>, shift: Shift) {
        let from = self.var(operand);
        self.flow_from(from, shift);
    }

    pub fn flow_from(&mut self, from: Option<Var>, shift: Shift) {
        if let Some(from) = from
            && let Some(to) = self.define()
        {
            self.out().push(moved(to, from, shift));
        }
    }

    /// The variable of the root of `pointer`'s chain, which a null pointer has too.
    pub fn base(&mut self, pointer: Value<'m>, root: Value<'m>) -> Option<Var> {
        let base = self.var_or_null(root)?;
        if !self.module.target.is_in_segment(pointer) {
            return Some(base);
        }
        let to = self.out().pointer();
        self.out().push(Statement::Offset { to, from: base, shift: Shift::ANY });
        self.make_from_number(to);
        Some(to)
    }

    pub fn address(&mut self, pointer: Value<'m>) -> Address<'m> {
        let mut links = SmallVec::<[_; 4]>::new();
        let mut value = pointer;
        let mut address = loop {
            let Some(previous) = previous_link(value) else { break Address::at(value) };
            let Scratch { locals, indices, addresses, .. } = &mut *self.scratch;
            let mut entry = None;
            if let Some(&index) = indices.get(&value) {
                let known = &mut locals[index as usize].address;
                if let Some(known) = *known {
                    break addresses[known as usize];
                }
                // Code that never runs may hold a chain that loops; this entry ends it.
                entry = Some(addresses.len());
                *known = Some(addresses.len() as u32);
                addresses.push(Address::at(value));
            }
            links.push((value, entry));
            value = previous;
        };
        for (link, entry) in links.into_iter().rev() {
            address = address.then(link, &mut self.module.shapes);
            if self.module.models.are_for_optimizer {
                address = address.unbounded();
            }
            if let Some(entry) = entry {
                self.scratch.addresses[entry] = address;
            }
        }
        address
    }

    /// Gives `slot` a stack object, which is named once the function's variables are known.
    pub fn allocate(&mut self, to: Var, slot: Value<'m>, size: Option<u64>) -> ObjectId {
        let (module, out) = self.parts();
        let position = out.origin.position;
        let object = Object { size, position, ..Object::new("", ObjectKind::Stack) };
        let object = module.program.objects.push(object);
        out.push(Statement::Allocate { to, object });
        module.values.push((object, slot));
        self.slots.push((slot, object));
        object
    }

    /// Lets `operands` escape, and makes the value being lowered unknown.
    pub fn widen(
        &mut self,
        construct: &str,
        cause: Cause,
        operands: impl Iterator<Item = Value<'m>>,
    ) {
        self.let_escape(construct, operands);
        if let Some(to) = self.define() {
            self.out().push(Statement::Unknown { to, cause });
        }
    }

    pub fn let_escape(&mut self, construct: &str, operands: impl Iterator<Item = Value<'m>>) {
        self.module.count_widening(construct);
        self.module.visitors.may_know_all = true;
        for operand in operands {
            if let Some(from) = self.var(operand) {
                self.out().push(Statement::Escape { from });
            }
        }
    }
}

fn moved(to: Var, from: Var, shift: Shift) -> Statement {
    match shift {
        Shift::NONE => Statement::Copy { to, from },
        _ => Statement::Offset { to, from, shift },
    }
}
