//! Says in the source's terms what each pointer is to, and which member each access names.
//!
//! A value has the types of the variables that hold it, or of the member that it is loaded from.
//! A struct that an address is computed with overrules those, as a cast does.

mod bit_fields;
mod catalogue;
mod paths;
mod records;

use super::Lowerer;
use super::address::{Address, previous_link};
use super::function::FunctionLowerer;
use super::layouts::is_optimized;
use super::text::signature_of;
use crate::frontend::llvm::api::{self, Opcode, Type, Value, Whereabouts};
use crate::frontend::llvm::models::Lengths;
use crate::ir::*;
use catalogue::Catalogue;
use paths::{Clues, Form};
use records::{Candidates, Records};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What each value is declared to point to.
type Pointees<'m> = FxHashMap<Value<'m>, SmallVec<[Referent; 1]>>;

/// What the functions of a module share.
pub struct SourceTables<'m> {
    catalogue: Catalogue<'m>,
    records: Records<'m>,
    /// Addresses are computed in bytes.
    is_optimized: bool,
    /// By function, until it is lowered.
    declared: FxHashMap<Value<'m>, Pointees<'m>>,
    /// What each function's result points to.
    results: FxHashMap<Value<'m>, Referent>,
    paths: FxHashMap<MemberPath, PathId>,
    lengths: Lengths,
}

impl<'m> SourceTables<'m> {
    pub fn add(
        &mut self,
        ty: api::SourceType<'m>,
        types: &mut SourceTypes,
    ) -> Option<SourceTypeId> {
        self.catalogue.add(ty, types)
    }
}

fn whole(of_type: SourceTypeId) -> Referent {
    Referent { of_type: Some(of_type), start: 0 }
}

/// `None` unless the type is a pointer.
fn referent(types: &SourceTypes, pointer: SourceTypeId) -> Option<Referent> {
    let SourceKind::Pointer(of_type) = types.list[pointer].kind else { return None };
    Some(Referent { of_type, start: 0 })
}

fn form_of(ty: Type) -> Form {
    match ty {
        _ if ty.is_pointer() => Form::Pointer,
        _ if ty.integer_bits().is_some() => Form::Integer,
        _ if ty.is_struct() || ty.element().is_some() => Form::Aggregate,
        _ => Form::Real,
    }
}

impl<'m> Lowerer<'m> {
    /// Must precede the functions, any of which may cast to a record that only a later one declares.
    pub(super) fn read_source_types(&mut self) {
        let (mut catalogue, types) = (Catalogue::new(self.module), &mut self.program.source_types);
        for variable in self.module.variables() {
            let declared =
                variable.variable_declaration().and_then(|it| it.0.source_type(variable));
            let id = declared.and_then(|it| catalogue.add(it, types));
            types.of_objects.extend(self.symbols.get(&variable).map(|it| it.object).zip(id));
        }
        let (mut declared, mut results) = (FxHashMap::default(), FxHashMap::default());
        for function in self.module.functions().filter(|it| !it.is_declaration()) {
            let (mut pointees, mut known) = (Pointees::default(), FxHashMap::default());
            for it in function.whole_variables() {
                let add = || catalogue.add(it.variable.source_type(function)?, types);
                let pointee =
                    known.entry(it.variable.identity()).or_insert_with(add).and_then(|id| match it
                        .whereabouts
                    {
                        Whereabouts::InValue => referent(types, id),
                        Whereabouts::InMemory => Some(whole(id)),
                    });
                if let Some(pointee) = pointee.filter(|_| !it.value.is_constant()) {
                    add_pointee(&mut pointees, it.value, pointee);
                }
            }
            declared.insert(function, pointees);
            let result = signature_of(function).first().copied().flatten();
            let result = result.and_then(|it| catalogue.add(it, types));
            results.extend(result.and_then(|it| Some((function, referent(types, it)?))));
        }
        self.module.retained_types().into_iter().for_each(|it| _ = catalogue.add(it, types));
        self.source = Some(SourceTables {
            records: Records::new(types, self.module.compiled_files().len() == 1),
            catalogue,
            is_optimized: is_optimized(self.module),
            declared,
            results,
            paths: FxHashMap::default(),
            lengths: Lengths::new(),
        });
    }
}

fn add_pointee<'m>(pointees: &mut Pointees<'m>, value: Value<'m>, pointee: Referent) {
    let known = pointees.entry(value).or_default();
    if !known.contains(&pointee) {
        known.push(pointee);
    }
}

impl<'m> FunctionLowerer<'_, 'm> {
    /// Once the function's statements have been pruned.
    pub fn describe_source(&mut self) -> SourceUses {
        let Some(mut tables) = self.module.source.take() else { return SourceUses::default() };
        let pointees = tables.declared.remove(&self.function).unwrap_or_default();
        let mut reader =
            Reader { lowerer: self, tables: &mut tables, pointees, uses: SourceUses::default() };
        reader.read();
        let uses = reader.uses;
        self.module.source = Some(tables);
        uses
    }
}

struct Reader<'r, 'a, 'm> {
    lowerer: &'r mut FunctionLowerer<'a, 'm>,
    tables: &'r mut SourceTables<'m>,
    pointees: Pointees<'m>,
    uses: SourceUses,
}

/// What lies at an address.
#[derive(Default)]
struct Found {
    path: Option<PathId>,
    of_type: Option<SourceTypeId>,
}

/// A struct that the code takes a pointer to be to.
struct Cast {
    records: Candidates,
    /// From the pointer to it, and from it to the address.
    start: i32,
    offset: u64,
    /// `start` grows by any multiple of this.
    stride: u32,
}

impl<'m> Reader<'_, '_, 'm> {
    fn types(&self) -> &SourceTypes {
        &self.lowerer.module.program.source_types
    }

    fn read(&mut self) {
        let function = self.lowerer.function;
        for &(slot, object) in &self.lowerer.slots {
            let declared = self.pointees.get(&slot).and_then(|it| it[0].of_type);
            let types = &mut self.lowerer.module.program.source_types;
            types.of_objects.extend(declared.map(|it| (object, it)));
        }
        let instructions = || (0..).zip(function.blocks().flat_map(Value::instructions));
        instructions().for_each(|(index, it)| self.instruction(index, it));
        for (index, call) in instructions().filter(|it| it.1.is_call()) {
            let pointees = self.pointees.get(&call).into_iter().flatten();
            let types = pointees.filter(|it| it.start == 0).filter_map(|it| it.of_type);
            let result = types.min_by_key(|&it| self.types().record(it).is_none());
            self.uses.results.extend(result.map(|it| (index, it)));
        }
        for (&value, pointees) in &self.pointees {
            let Some(var) = self.lowerer.final_var(value) else { continue };
            self.uses.pointees.extend(pointees.iter().map(|&it| (var, it)));
        }
        self.uses.pointees.sort_unstable();
    }

    fn instruction(&mut self, index: u32, instruction: Value<'m>) {
        use Opcode::*;
        match instruction.opcode() {
            Some(LLVMLoad) => {
                let held = self.access(index, instruction, 0, instruction);
                self.infer(instruction, held);
            }
            Some(LLVMStore) => {
                let value = instruction.operand(0);
                let held = self.access(index, instruction, 1, value);
                self.expect(value, held);
            }
            Some(LLVMAtomicRMW | LLVMAtomicCmpXchg) => {
                self.access(index, instruction, 0, instruction.operand(1));
            }
            Some(LLVMGetElementPtr) if self.lowerer.final_var(instruction).is_some() => {
                self.address(index, instruction);
            }
            Some(LLVMPHI | LLVMSelect) if instruction.ty().is_pointer() => {
                let inputs = instruction.operands().filter_map(|it| self.pointees.get(&it));
                let first = inputs.map(|it| it[0]).find(|it| it.start == 0);
                self.infer(instruction, first);
            }
            Some(LLVMRet) if instruction.operand_count() == 1 => {
                let result = self.tables.results.get(&self.lowerer.function).copied();
                self.expect(instruction.operand(0), result);
            }
            Some(LLVMCall | LLVMInvoke) if instruction.callee().is_function() => {
                let result = self.tables.results.get(&instruction.callee()).copied();
                self.infer(instruction, result);
                let length = self.tables.lengths.of(instruction);
                self.uses.lengths.extend(length.map(|it| (index, it)));
            }
            _ => {}
        }
    }

    fn infer(&mut self, value: Value<'m>, pointee: Option<Referent>) {
        if let Some(pointee) = pointee.filter(|_| value.ty().is_pointer()) {
            add_pointee(&mut self.pointees, value, pointee);
        }
    }

    /// A result that goes straight into a member, or back to the caller, has that type.
    fn expect(&mut self, value: Value<'m>, pointee: Option<Referent>) {
        let is_void = |it: &Referent| it.of_type.is_none();
        if value.is_call() && self.pointees.get(&value).is_none_or(|it| it.iter().all(is_void)) {
            self.infer(value, pointee);
        }
    }

    /// Returns what the pointer that is loaded or stored is declared to point to.
    fn access(
        &mut self,
        index: u32,
        instruction: Value<'m>,
        operand: u32,
        moved: Value<'m>,
    ) -> Option<Referent> {
        let is_little_endian = self.lowerer.module.shapes.layout.is_little_endian();
        let clues = Clues {
            size: self.lowerer.shape(moved).size,
            form: Some(form_of(moved.ty())),
            bit: bit_fields::first_bit(instruction).filter(|_| is_little_endian),
            pointee: self.pointees.get(&moved).and_then(|all| all.iter().find_map(|it| it.of_type)),
            within: &[],
        };
        let Found { path, of_type } =
            self.find(instruction.operand(operand), Some(instruction), clues);
        self.uses.accesses.extend(path.map(|it| (index, it)));
        referent(self.types(), of_type?)
    }

    fn address(&mut self, index: u32, pointer: Value<'m>) {
        let pointee = self.lowerer.address(pointer).pointee().filter(|_| !self.tables.is_optimized);
        let size = pointee.and_then(|it| self.lowerer.module.shapes.of(it).pitch);
        let clues = Clues { size, form: pointee.map(form_of), ..Clues::default() };
        let Found { path, of_type } = self.find(pointer, None, clues);
        self.uses.addresses.extend(path.map(|it| (index, it)));
        self.infer(pointer, of_type.map(whole));
    }

    fn find(&mut self, pointer: Value<'m>, access: Option<Value<'m>>, clues: Clues) -> Found {
        let address = self.lowerer.address(pointer);
        let declared = self.declared(address.root);
        let cast = self.cast(address, access);
        let placed = match &cast {
            Some(cast) => self.place_cast(address.root, cast, &declared),
            None => declared.iter().find_map(|&it| self.place_plainly(pointer, address, it)),
        };
        let Some((Referent { of_type: Some(outer), start }, offset)) = placed else {
            return Found::default();
        };
        let Lowerer { program, shapes, .. } = &mut *self.lowerer.module;
        let types = &mut program.source_types;
        let innermost = address.innermost.filter(|_| address.view.is_some_and(|it| it.is_in_union));
        let within = innermost.map(|it| self.tables.records.of_struct(it.ty, types, shapes));
        let clues = Clues { within: within.as_deref().unwrap_or_default(), ..clues };
        let select = |offset, clues| paths::select(types, outer, offset, clues);
        let is_bit_field = |it: &(Vec<MemberId>, _)| {
            it.0.last().is_some_and(|&it| types.member(it).bits.is_some())
        };
        let bit_field = clues.bit.map(|bit| {
            select(
                offset + u64::from(bit / 8),
                Clues { bit: Some(bit % 8), size: Some(1), ..clues },
            )
        });
        let (steps, of_type) = bit_field
            .filter(is_bit_field)
            .unwrap_or_else(|| select(offset, Clues { bit: None, ..clues }));
        // In a variable that is an array of records, the steps start at an element.
        let offset = match types.is_array(outer) {
            true => offset % types.list[types.element(outer)].size.max(1),
            false => offset,
        };
        let path = u32::try_from(offset).ok().filter(|_| !steps.is_empty()).map(|offset| {
            let known = self.tables.paths.entry(MemberPath { steps, start, offset });
            *known.or_insert_with_key(|path| types.paths.push(path.clone()))
        });
        Found { path, of_type: Some(of_type) }
    }

    fn declared(&self, root: Value<'m>) -> SmallVec<[Referent; 1]> {
        let global = self.lowerer.module.symbols.get(&root).filter(|_| root.is_variable());
        let of_global = global.and_then(|it| self.types().of_objects.get(&it.object));
        let declared = of_global.map(|&it| [whole(it)].into());
        declared.or_else(|| self.pointees.get(&root).cloned()).unwrap_or_default()
    }

    fn cast(&mut self, address: Address<'m>, access: Option<Value<'m>>) -> Option<Cast> {
        let Lowerer { program, shapes, .. } = &mut *self.lowerer.module;
        let stride =
            address.view.filter(|_| !self.tables.is_optimized).map_or(0, |it| it.start.stride);
        let (records, start, offset) = if self.tables.is_optimized {
            let (tag, offset) = access?.tbaa_member()?;
            let start = address.shift.offset.checked_sub(offset.try_into().ok()?)?;
            (self.tables.records.of_tag(tag), start, offset)
        } else {
            let view = address.view?;
            let records = self.tables.records.of_struct(view.ty, &program.source_types, shapes);
            let in_union =
                u64::try_from(i64::from(address.shift.offset) - i64::from(view.start.offset));
            let offset = in_union.ok().filter(|&it| view.is_in_union && it >= view.offset);
            (records, view.start.offset, offset.unwrap_or(view.offset))
        };
        (!records.is_empty()).then_some(Cast { records, start, offset, stride })
    }

    /// The outermost type that the address is known to be in, and how far into that it is.
    fn place_cast(
        &mut self,
        root: Value<'m>,
        cast: &Cast,
        declared: &[Referent],
    ) -> Option<(Referent, u64)> {
        let types = self.types();
        let around =
            declared.iter().filter(|it| it.start != Referent::FURTHER_ON).find_map(|&pointee| {
                let (outer, from_outer) =
                    (pointee.of_type?, i64::from(cast.start) - i64::from(pointee.start));
                // A pointer to a record is one into an array of them.
                let inside = from_outer.checked_rem_euclid(types.list[outer].size as i64)? as u64;
                let is_cast = |it: &Part| it.inside == 0 && cast.records.contains(&it.of_type);
                let has_it = inside == 0 && cast.records.contains(&outer)
                    || types.parts_at(outer, inside).iter().any(is_cast);
                let start = cast.start.checked_sub(inside.try_into().ok()?)?;
                has_it.then_some((Referent { start, ..pointee }, inside + cast.offset))
            });
        around.or_else(|| {
            let pointee = |&it| Referent { of_type: Some(it), start: cast.start };
            if !root.is_constant() {
                let is_by_element =
                    u64::from(cast.stride).is_multiple_of(self.types().list[cast.records[0]].size);
                let start = if is_by_element { cast.start } else { Referent::FURTHER_ON };
                for record in cast.records.iter() {
                    add_pointee(&mut self.pointees, root, Referent { start, ..pointee(record) });
                }
            }
            (cast.records.len() == 1).then(|| (pointee(&cast.records[0]), cast.offset))
        })
    }

    /// For an address that is computed with no struct. It names no member if it counts through a
    /// record in other units than its members.
    fn place_plainly(
        &self,
        pointer: Value<'m>,
        address: Address<'m>,
        pointee: Referent,
    ) -> Option<(Referent, u64)> {
        let (types, Address { root, shift, .. }) = (self.types(), address);
        let outer = pointee.of_type.filter(|_| pointee.start == 0)?;
        let pitch = types.list[types.element(outer)].size;
        let is_by_element = u64::from(shift.stride).checked_rem(pitch)? == 0;
        if types.record(types.element(outer)).is_none() {
            return is_by_element.then_some((pointee, 0));
        }
        let offset = if is_by_element { shift.offset } else { address.fixed_offset };
        let inside = i64::from(offset).rem_euclid(pitch as i64) as u64;
        let is_variable = root.is_variable() || root.opcode() == Some(Opcode::LLVMAlloca);
        let is_union = types.is_union(types.element(outer));
        let steps = std::iter::successors(Some(pointer), |&it| previous_link(it));
        let mut steps = steps.filter(|it| it.opcode() == Some(Opcode::LLVMGetElementPtr));
        let is_in_array = || {
            let is_array = |it: &Part| it.member.is_some() && types.is_array(it.of_type);
            types.parts_at(outer, inside).iter().any(is_array)
        };
        let is_named = match self.tables.is_optimized {
            true => is_by_element || inside > 0 && is_in_array(),
            false if is_by_element && address.is_of_struct() => true,
            false if is_variable || is_union => steps.all(|it| {
                it.is_constant() || it.indexed_type().is_array() || inside > 0 && is_in_array()
            }),
            false => false,
        };
        let start = offset.checked_sub(inside.try_into().ok()?)?;
        is_named.then_some((Referent { start, ..pointee }, inside))
    }
}
