//! Lowers one method's bytecode.

pub mod ordered;
mod proven;

use super::bytecode::{Bytecode, Instruction, Invocation, Op};
use super::call_site::CallSite;
use super::class_file::{Constant, Reference};
use super::clues::Surroundings;
use super::code::{Arguments, Emitter};
use super::control::Control;
use super::descriptor::{self, OBJECT, Signature, THROWABLE};
use super::resolve::Declared;
use super::ssa::{Source, Ssa};
use super::symbols::Storage;
use crate::ir::*;
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::num::NonZeroU32;

/// Of the values that are looked at to find the class of a phi.
const MOST_MERGED: usize = 64;

pub struct Lowering<'a, 'j> {
    pub code: &'a mut Emitter<'j>,
    pub method: &'a Declared,
    pub bytecode: &'a Bytecode<'a>,
    pub ssa: &'a Ssa,
    file: FileId,
    pub vars: FxHashMap<Source, Var>,
    /// Phis that have a variable, but no copies yet.
    open_phis: Vec<u32>,
    /// Elements of an array that a phi gives: the phi, what is loaded, and what fits its class.
    open_elements: Vec<(Source, Var, Var, Origin)>,
    /// What is thrown under each list of handlers.
    thrown: FxHashMap<&'a [(usize, usize)], Var>,
    /// The positions of the casts that a test has already passed.
    proven_casts: FxHashSet<usize>,
}

pub fn lower(code: &mut Emitter, method: &Declared, bytecode: &Bytecode) -> Result<()> {
    let ssa = &Ssa::build(bytecode)?;
    let file = code.jvm.source_of(method);
    let (vars, open_phis, open_elements, thrown) = Default::default();
    let control = Control { bytecode, ssa };
    let proven_casts = proven::casts(code.jvm, control);
    // The application's code is kept whole, since reports list all of it.
    let live = (!code.is_application).then(|| code.jvm.live_blocks(control));
    let mut lowering = Lowering {
        code,
        method,
        bytecode,
        ssa,
        file,
        vars,
        open_phis,
        open_elements,
        thrown,
        proven_casts,
    };
    lowering.bind_parameters();
    if lowering.code.is_application && method.method().is(noak::AccessFlags::SYNCHRONIZED) {
        lowering.move_to(0);
        let out = &mut lowering.code.out;
        let receiver = out.body.receiver(0).filter(|_| out.body.has_receiver);
        out.body.locks.extend(receiver.map(|on| Lock { on, origin: out.origin }));
    }
    for (id, block) in ssa.blocks.iter().enumerate() {
        if block.height.is_none() || live.as_ref().is_some_and(|live| !live[id]) {
            continue;
        }
        lowering.move_to(block.range.start);
        lowering.code.out.thrown = lowering.thrown_under(&block.handlers);
        block.range.clone().try_for_each(|position| lowering.instruction(position))?;
    }
    if lowering.code.is_application && lowering.code.jvm.options.names {
        lowering.add_names();
    }
    lowering.close_elements();
    lowering.close_phis();
    if lowering.code.jvm.options.ordered {
        lowering.code.out.body.code = ordered::lower(&mut lowering).map(Into::into);
    }
    if let Some(at) = lowering.position_at(0) {
        code.jvm.positions.push((code.function, at));
    }
    Ok(())
}

impl<'a> Lowering<'a, '_> {
    fn bind_parameters(&mut self) {
        let params = Signature::of(&self.method.method().descriptor).params;
        let receiver = self.code.out.body.has_receiver.then_some(1);
        let sizes = receiver.into_iter().chain(params.into_iter().map(descriptor::slots));
        let mut slot = 0;
        for (&param, size) in self.code.out.body.params.iter().zip(sizes) {
            self.vars.extend(param.map(|var| (Source::Parameter(slot as u16), var)));
            slot += size;
        }
    }

    pub fn position_at(&self, offset: u32) -> Option<Position> {
        let line = NonZeroU32::new(self.bytecode.line_at(offset)?)?;
        Some(Position { file: self.file, line, column: 0 })
    }

    fn around(&self, position: usize) -> Surroundings<'a> {
        let code = Control { bytecode: self.bytecode, ssa: self.ssa };
        Surroundings { method: self.method, code, position }
    }

    fn move_to(&mut self, position: usize) {
        let instruction = self.bytecode.instructions[position].offset;
        self.code.out.origin = Origin { instruction, position: self.position_at(instruction) };
    }

    /// `None` for null.
    fn value(&mut self, source: Source) -> Option<Var> {
        (source != Source::Nothing).then(|| self.var(source))
    }

    pub fn var(&mut self, source: Source) -> Var {
        *self.vars.entry(source).or_insert_with(|| {
            if let Source::Phi(id) = source {
                self.open_phis.push(id);
            }
            self.code.var(None)
        })
    }

    /// The verifier has made sure that the operand is of this class.
    fn var_of_class(&mut self, source: Source, class: &str) -> Var {
        let var = self.var(source);
        if source != Source::Nothing && self.code.out.body.types[var].is_none() {
            self.code.out.body.types[var] = Some(self.code.jvm.type_named(class));
        }
        var
    }

    fn define(&mut self, position: usize, value: Var) {
        // A backward jump may have used the result before we came to it.
        let known = *self.vars.entry(Source::Made(position as u32)).or_insert(value);
        self.code.copy(Some(known).filter(|&known| known != value), Some(value));
    }

    fn close_phis(&mut self) {
        while let Some(id) = self.open_phis.pop() {
            let (phi, to) = (&self.ssa.phis[id as usize], self.var(Source::Phi(id)));
            self.move_to(self.ssa.blocks[phi.block].range.start);
            for &input in &phi.inputs {
                let from = self.value(input);
                self.code.copy(Some(to), from);
            }
        }
    }

    /// Each handler gets what it catches and no earlier one does; the rest leaves the method.
    fn thrown_under(&mut self, handlers: &'a [(usize, usize)]) -> Option<Var> {
        if handlers.is_empty() {
            return self.code.out.body.thrown;
        }
        if let Some(&known) = self.thrown.get(handlers) {
            return Some(known);
        }
        let from = self.code.var(None);
        self.thrown.insert(handlers, from);
        let catches =
            |&(entry, _): &(usize, usize)| self.bytecode.handlers[entry].catches.as_deref();
        if handlers.iter().any(|handler| catches(handler).is_some()) {
            self.code.load_exceptions_of_jvm(from);
        }
        let caught = handlers.iter().map(|it| (catches(it), Some(Source::Caught(it.1 as u32))));
        let mut earlier = Vec::new();
        for (class, handler) in caught.chain([(None, None)]) {
            let to = handler.map(|it| self.var(it)).or(self.code.out.body.thrown)?;
            let is_last = class.is_none_or(|class| class == THROWABLE);
            let class = self.code.jvm.type_named(class.unwrap_or(THROWABLE));
            if is_last && earlier.is_empty() {
                self.code.copy(Some(to), Some(from));
            } else {
                let test = self.code.jvm.program.types.test(class, &earlier);
                self.code.out.push(Statement::Cast { to, from, test });
            }
            if is_last {
                break;
            }
            earlier.push(class);
        }
        Some(from)
    }

    fn instruction(&mut self, position: usize) -> Result<()> {
        let Instruction { op, .. } = &self.bytecode.instructions[position];
        if op.is_of_numbers()
            || matches!(
                op,
                Op::Null | Op::Shuffle(_) | Op::Load(_) | Op::Store(_) | Op::Overwrite(..)
            )
        {
            return Ok(());
        }
        self.move_to(position);
        let operands = self.ssa.operands(self.bytecode, position);
        let result = match op {
            Op::Constant(constant) => self.constant(constant)?,
            Op::New(class, 0) => {
                let class = self.code.jvm.type_named(class);
                let object = self.code.instantiate(class);
                self.code.adopt_module(class, object);
                Some(object)
            }
            Op::New(array, dimensions) => Some(self.new_array(array, *dimensions)),
            Op::Element(access, element) => self.element(*access, element, operands),
            Op::Field(access, field) => self.field(*access, field, operands, false),
            Op::Static(access, field) => self.field(*access, field, operands, true),
            Op::Invoke(invocation, method) => self.invoke(*invocation, method, position),
            Op::InvokeDynamic(site) => {
                let args = self.arguments(operands, &Signature::of(&site.descriptor));
                self.code.invoke_dynamic(self.around(position), site, &args)?
            }
            Op::Cast(class) => {
                let (from, to) = (self.var(operands[0]), self.code.jvm.type_named(class));
                self.code.expect_engine(class);
                let (passed, origin) = (self.code.cast(from, to), self.code.out.origin);
                let from = if self.proven_casts.contains(&position) { passed } else { from };
                self.code.out.body.casts.push(CheckedCast { from, to, origin });
                Some(passed)
            }
            Op::Throw | Op::ReturnReference => {
                let (from, out) = (self.value(operands[0]), &self.code.out);
                self.code.copy(if let Op::Throw = op { out.thrown } else { out.body.result }, from);
                None
            }
            Op::Lock if self.code.is_application => {
                let lock = Lock { on: self.var(operands[0]), origin: self.code.out.origin };
                self.code.out.body.locks.push(lock);
                None
            }
            _ => None,
        };
        if let Some(result) = result {
            self.define(position, result);
        }
        Ok(())
    }

    fn constant(&mut self, constant: &Constant) -> Result<Option<Var>> {
        Ok(match constant {
            Constant::Dynamic(dynamic) => {
                self.code.dynamic_constant(self.method.file(), dynamic)?
            }
            _ => self.code.constant(constant),
        })
    }

    fn new_array(&mut self, array: &str, dimensions: u8) -> Var {
        let outermost = self.code.allocate_named(array);
        let (mut outer, mut class) = (outermost, array);
        for _ in 1..dimensions {
            let Some(inner) = class.strip_prefix('[').filter(|it| it.starts_with('[')) else {
                break;
            };
            let rows = self.code.allocate_named(inner);
            self.code.store_element(Some(outer), Some(rows));
            (outer, class) = (rows, inner);
        }
        outermost
    }

    fn note_access(&mut self, place: Place, access: Access, descriptor: &str, is_site: bool) {
        let (Place { base, shift, .. }, origin) = (place, self.code.out.origin);
        let size = descriptor::bytes(descriptor);
        let site = Site { base, shift, access, size, least_object_size: 0, origin };
        let body = &mut self.code.out.body;
        body.sites.extend((is_site && self.code.is_application).then_some(site));
        body.accesses.extend(self.code.jvm.options.side_effects.then_some(site));
    }

    fn element(&mut self, access: Access, element: &str, operands: &[Source]) -> Option<Var> {
        let array = match element {
            "L" => self.var_of_class(operands[0], "[Ljava/lang/Object;"),
            _ => self.var(operands[0]),
        };
        self.note_access(Place::field(array, FieldId::ELEMENT), access, element, true);
        if element != "L" {
            return None;
        }
        if access == Access::Store {
            let value = self.value(operands[2]);
            self.code.store_element(Some(array), value);
            return None;
        }
        // An array that reflection makes takes anything, so what it gives is checked here.
        let loaded = self.code.elements(Some(array));
        if let Source::Phi(_) = operands[0] {
            let checked = self.code.var(None);
            self.open_elements.push((operands[0], loaded, checked, self.code.out.origin));
            return Some(checked);
        }
        let class = self.element_class(self.code.out.body.types[array]);
        Some(self.code.cast(loaded, class))
    }

    fn element_class(&mut self, array: Option<TypeId>) -> TypeId {
        let class = array.map(|class| self.code.jvm.name_of(class));
        let class = class.as_ref().and_then(|it| descriptor::class_of(it.strip_prefix('[')?));
        self.code.jvm.type_named(class.unwrap_or(OBJECT))
    }

    /// The class of an array that a phi gives is known once all its inputs have been lowered.
    fn close_elements(&mut self) {
        let mut known = FxHashMap::default();
        for (array, loaded, checked, origin) in std::mem::take(&mut self.open_elements) {
            let array = *known.entry(array).or_insert_with(|| self.common_class(array));
            let class = self.element_class(array);
            self.code.out.origin = origin;
            self.code.cast_into(checked, loaded, class);
        }
    }

    /// The class of all that a phi merges, if that is one.
    fn common_class(&self, phi: Source) -> Option<TypeId> {
        let (mut pending, mut seen, mut common) = (vec![phi], FxHashSet::default(), None);
        while let Some(source) = pending.pop() {
            match source {
                Source::Nothing => {}
                _ if !seen.insert(source) => {}
                _ if seen.len() > MOST_MERGED => return None,
                Source::Phi(id) => pending.extend(&self.ssa.phis[id as usize].inputs),
                _ => {
                    let class = self.code.out.body.types[*self.vars.get(&source)?]?;
                    (*common.get_or_insert(class) == class).then_some(())?;
                }
            }
        }
        common
    }

    fn field(
        &mut self,
        access: Access,
        field: &Reference,
        operands: &[Source],
        is_static: bool,
    ) -> Option<Var> {
        let named = self.code.jvm.type_named(&field.class);
        let class = self.code.jvm.type_of(&field.descriptor);
        let is_wanted = self.code.is_application || self.code.jvm.options.side_effects;
        if class.is_none() && !is_static && !is_wanted {
            return None;
        }
        let base = (!is_static).then(|| self.var_of_class(operands[0], &field.class));
        let found = self.code.jvm.resolve_field(named, &field.name, &field.descriptor);
        let found = found.filter(|it| it.field().is(noak::AccessFlags::STATIC) == is_static);
        let storage = match &found {
            Some(found) => {
                if is_static {
                    self.code.initialize(found.owner);
                }
                if class.is_none() && is_static && !self.code.jvm.options.side_effects {
                    return None;
                }
                self.code.jvm.storage_of(found)
            }
            None => {
                self.code.note_unlinked(named, field);
                let name = format!("{}.{}", descriptor::source_name(&field.class), field.name);
                match is_static {
                    true => self.code.jvm.cell(&name),
                    false => Storage::Instance(self.code.jvm.hidden_field(&name)),
                }
            }
        };
        let place = self.code.place(base, storage)?;
        self.note_access(place, access, &field.descriptor, !is_static);
        let class = class?;
        if access == Access::Store {
            let value = self.value(*operands.last()?);
            self.code.store(base, storage, value);
            return None;
        }
        // Lists start with a shared empty array, and a grown copy counts as its original, so all lists
        // would be one. The array has no elements and never leaves the class: each gets its own.
        if &*field.class == "java/util/ArrayList" && field.name.ends_with("EMPTY_ELEMENTDATA") {
            return Some(self.code.allocate(class));
        }
        let loaded = self.code.load(base, storage, Some(class));
        let hidden = match found {
            Some(found) => self.code.written_by_jvm(&found, class),
            None => Some(self.code.unknown(class)),
        };
        self.code.copy(Some(loaded), hidden);
        Some(loaded)
    }

    /// Of the parameters that the signature lists.
    fn arguments(&mut self, mut operands: &[Source], signature: &Signature) -> Arguments {
        let mut args = SmallVec::new();
        for param in &signature.params {
            // Users can ask about a null that their own code passes.
            let is_shown = self.code.is_application || operands[0] != Source::Nothing;
            args.push(
                (descriptor::class_of(param).is_some() && is_shown).then(|| self.var(operands[0])),
            );
            operands = &operands[descriptor::slots(param)..];
        }
        args
    }

    fn invoke(
        &mut self,
        invocation: Invocation,
        method: &Reference,
        position: usize,
    ) -> Option<Var> {
        let operands = self.ssa.operands(self.bytecode, position);
        let (receiver, rest) = operands.split_at(usize::from(invocation != Invocation::Static));
        let signature = Signature::of(&method.descriptor);
        let mut args = self.arguments(rest, &signature);
        let mut words = rest;
        for (arg, param) in args.iter_mut().zip(&signature.params) {
            if let Source::Made(at) = words[0]
                && let Op::Constant(Constant::String(text)) =
                    &self.bytecode.instructions[at as usize].op
            {
                *arg = self.code.as_name(text, method).or(*arg);
            }
            words = &words[descriptor::slots(param)..];
        }
        if let [receiver] = *receiver {
            args.insert(0, Some(self.var_of_class(receiver, &method.class)));
        }
        let result = self.code.var_for(signature.result);
        let around = Some(self.around(position));
        self.code.invoke(&CallSite { invocation, method, args: &args, result, around });
        result
    }
}
