//! Folds a chain of `getelementptr`s and casts into one shift from the chain's root.

use super::layouts::{is_source_struct, is_trailing, may_be_union};
use super::shapes::{Shapes, saturate};
use super::subscripts;
use crate::frontend::llvm::api::{Opcode, Type, Value, ValueKind};
use crate::ir::{Place, Shift, Var};

const LARGEST_NULL_OFFSET: u64 = 4 << 10;

#[derive(Clone, Copy)]
pub struct Address<'m> {
    pub root: Value<'m>,
    pub shift: Shift,
    /// Where the steps had got to before the first with a variable subscript.
    pub fixed_offset: i32,
    /// Every step was `inbounds`, constant and forwards.
    is_in_bounds: bool,
    /// What the last step arrived at.
    pointee: Option<Type<'m>>,
    /// The pointee is an array that is followed by other members of its struct.
    is_inner_array: bool,
    /// The array member that the address stays within.
    window: Option<Window>,
    /// The pointee is an element of an array.
    is_element: bool,
    pub view: Option<WithinStruct<'m>>,
    /// The struct that a member was last selected from.
    pub innermost: Option<WithinStruct<'m>>,
    /// The size of the narrowest scalar that was counted in, or 0 if a member was selected.
    pub narrowest_step: u32,
}

/// The outermost struct that an address was reached through.
#[derive(Clone, Copy)]
pub struct WithinStruct<'m> {
    pub ty: Type<'m>,
    /// From the root to the struct.
    pub start: Shift,
    /// From the struct to the address, with every subscript 0.
    pub offset: u64,
    /// From the root to the member that was last selected.
    pub member: Shift,
    /// The address is somewhere in the union at `offset`.
    pub is_in_union: bool,
}

#[derive(Clone, Copy)]
struct Window {
    start: Shift,
    size: u32,
    has_variable_subscript: bool,
}

/// The value that `value` is a step away from, if it is part of a chain.
pub fn previous_link(value: Value<'_>) -> Option<Value<'_>> {
    let is_link = match value.opcode() {
        Some(Opcode::LLVMGetElementPtr) => !indexes_null(value),
        Some(Opcode::LLVMBitCast | Opcode::LLVMAddrSpaceCast) => value.ty().is_pointer(),
        Some(_) => false,
        // `dso_local_equivalent @f` and `no_cfi @f` run the code of `f`.
        None if value.is_unnamed_constant() => {
            value.operand_count() == 1 && value.operand(0).is_global()
        }
        None => value.kind() == ValueKind::LLVMGlobalAliasValueKind,
    };
    is_link.then(|| value.operand(0))
}

/// What a constant chain, such as an alias, starts from.
pub fn root_of(constant: Value<'_>) -> Value<'_> {
    std::iter::successors(Some(constant), |&link| previous_link(link)).last().unwrap_or(constant)
}

/// `(char *)0 + n` is another way to write a cast from an integer.
pub fn indexes_null(gep: Value) -> bool {
    use ValueKind::*;
    // A smaller constant is the offset of a member, as in `&((struct s *)0)->member`.
    let is_offset = |index: Value| index.unsigned().is_some_and(|it| it <= LARGEST_NULL_OFFSET);
    matches!(
        gep.operand(0).kind(),
        LLVMConstantPointerNullValueKind | LLVMConstantAggregateZeroValueKind
    ) && !gep.operands().skip(1).all(is_offset)
}

impl<'m> Address<'m> {
    pub fn at(root: Value<'m>) -> Self {
        Self {
            root,
            shift: Shift::NONE,
            fixed_offset: 0,
            is_in_bounds: true,
            pointee: None,
            is_inner_array: false,
            window: None,
            is_element: false,
            view: None,
            innermost: None,
            narrowest_step: u32::MAX,
        }
    }

    /// Follows `link`, whose [`previous_link`] has this address.
    pub fn then(self, link: Value<'m>, shapes: &mut Shapes<'m>) -> Self {
        if link.opcode() != Some(Opcode::LLVMGetElementPtr) {
            return self;
        }
        let Some(step) = Step::of(link, shapes) else {
            let anywhere = Self { shift: Shift::ANY, is_in_bounds: false, ..Self::at(self.root) };
            return Self { narrowest_step: 0, ..anywhere };
        };
        let source = link.indexed_type();
        let mut window = None;
        if step.stays_in_pointee && self.pointee == Some(source) {
            window = self.window;
            if self.is_inner_array && !window.is_some_and(|outer| outer.has_variable_subscript) {
                let size = shapes.of(source).size.filter(|&size| size > 0).map(saturate);
                let start = self.shift;
                window = size.map(|size| Window { start, size, has_variable_subscript: false });
            }
        }
        if let Some(window) = &mut window {
            window.has_variable_subscript |= step.shift.stride != 0;
        }
        let stays_in_member = step.stays_in_pointee || self.is_element;
        let view = match self.view.filter(|_| stays_in_member) {
            Some(view) if view.is_in_union && step.stays_in_pointee => Some(view),
            Some(view) if view.is_in_union && self.pointee == Some(source) => Some(view),
            Some(view) if self.pointee == Some(source) => Some(WithinStruct {
                offset: view.offset + step.members.0,
                is_in_union: step.members.1,
                member: step.member.map_or(view.member, |it| self.shift.then(it)),
                ..view
            }),
            _ => step.view.map(|it| WithinStruct {
                start: self.shift.then(it.start),
                member: self.shift.then(it.member),
                ..it
            }),
        };
        let is_forwards = step.shift.stride == 0 && step.shift.offset >= 0;
        Self {
            root: self.root,
            shift: self.shift.then(step.shift),
            fixed_offset: if self.shift.stride == 0 {
                self.shift.offset
            } else {
                self.fixed_offset
            },
            is_in_bounds: self.is_in_bounds && is_forwards && link.is_in_bounds(),
            pointee: Some(step.pointee),
            is_inner_array: step.is_inner_array,
            window,
            is_element: step.is_element || self.is_element && link.operand_count() == 2,
            view,
            innermost: step.view.or(self.innermost),
            narrowest_step: self.narrowest_step.min(step.narrowest),
        }
    }

    /// The bytes that an access of `size` may touch, where `base` is the root's variable.
    pub fn place(&self, base: Var, size: u32, shapes: &mut Shapes<'m>) -> Place {
        if let Some(window) = self.window.filter(|window| window.has_variable_subscript)
            && self.pointee.is_some_and(|pointee| size <= shapes.of(pointee).place_size())
        {
            return Place { base, shift: window.start, size: window.size };
        }
        Place { base, shift: self.shift, size }
    }

    /// The size of the array member that the address is in.
    pub fn array_size(&self, shapes: &mut Shapes<'m>) -> Option<u64> {
        let own = self.pointee.filter(|_| self.is_inner_array).and_then(|it| shapes.of(it).size);
        self.window.map(|window| window.size.into()).or(own).filter(|&size| size > 0)
    }

    /// As opposed to that of a struct, from which the program may go on to any member.
    pub fn is_of_one_member(&self) -> bool {
        let elements = std::iter::successors(self.pointee, |it| it.element());
        self.view.is_some_and(|it| it.is_in_union)
            || elements.last().is_some_and(|it| !it.is_struct())
    }

    pub fn pointee(&self) -> Option<Type<'m>> {
        self.pointee
    }

    pub fn is_of_struct(&self) -> bool {
        std::iter::successors(self.pointee, |it| it.element()).any(Type::is_struct)
    }

    /// The same address, but with no trust that a subscript stays within its array.
    pub fn unbounded(self) -> Self {
        Self { window: None, is_inner_array: false, ..self }
    }

    pub fn least_object_size(&self, size: u32) -> u32 {
        let is_exact = self.is_in_bounds && self.shift.stride == 0;
        if is_exact { size.saturating_add_signed(self.shift.offset) } else { size }
    }
}

/// One `getelementptr`.
struct Step<'m> {
    shift: Shift,
    pointee: Type<'m>,
    /// The first index is 0.
    stays_in_pointee: bool,
    is_inner_array: bool,
    is_element: bool,
    /// The offsets of the members selected, up to any union, and whether one was come to.
    members: (u64, bool),
    /// Where the last of those is.
    member: Option<Shift>,
    narrowest: u32,
    /// The first struct that a member is selected from.
    view: Option<WithinStruct<'m>>,
}

impl<'m> Step<'m> {
    /// `None` if the offset cannot be worked out, as through a scalable vector.
    fn of(gep: Value<'m>, shapes: &mut Shapes<'m>) -> Option<Self> {
        let mut step = Self {
            shift: Shift::NONE,
            pointee: gep.indexed_type(),
            stays_in_pointee: true,
            is_inner_array: false,
            is_element: false,
            members: (0, false),
            member: None,
            narrowest: u32::MAX,
            view: None,
        };
        for (depth, index) in gep.operands().skip(1).enumerate() {
            let (outer, constant) = (step.pointee, index.integer());
            let shift = if depth > 0 && outer.is_struct() {
                let field = constant? as u32;
                step.pointee = outer.field(field);
                step.is_inner_array = step.pointee.is_array() && !is_trailing(outer, field);
                let offset = shapes.member_offset(outer, field.into())?;
                step.select(outer, offset);
                Shift::exact(offset.try_into().ok()?)
            } else {
                if depth == 0 {
                    step.stays_in_pointee = constant == Some(0);
                } else {
                    step.pointee = outer.element()?;
                    step.is_inner_array = false;
                }
                let pitch = shapes.of(step.pointee).pitch?;
                match constant {
                    Some(count) => Shift::exact(count.checked_mul(pitch.try_into().ok()?)?),
                    None => subscripts::shift_by(index, pitch),
                }
            };
            step.shift = step.shift.then(shift);
            step.is_element = depth > 0 && !outer.is_struct();
            if depth > 0 && step.pointee.is_struct() {
                let may_be_any = may_be_union(step.pointee) || !is_source_struct(step.pointee);
                step.members.1 |= may_be_any;
                step.view.iter_mut().for_each(|view| view.is_in_union |= may_be_any);
            }
        }
        let scalar = std::iter::successors(Some(step.pointee), |it| it.element()).last()?;
        if !scalar.is_struct() {
            step.narrowest = step.narrowest.min(shapes.of(scalar).place_size());
        }
        Some(step)
    }

    fn select(&mut self, ty: Type<'m>, offset: u64) {
        let member = self.shift.then(Shift::exact(offset as i64));
        self.narrowest = 0;
        if !self.members.1 {
            self.members.0 += offset;
            self.member = Some(member);
        }
        match &mut self.view {
            Some(view) if view.is_in_union => {}
            Some(view) => (view.offset, view.member) = (view.offset + offset, member),
            None if !is_source_struct(ty) => {}
            None => {
                let (start, is_in_union) = (self.shift, false);
                self.view = Some(WithinStruct { ty, start, offset, member, is_in_union });
            }
        }
    }
}
