//! Which calls and objects get a context.

use super::contexts::{BY_OWNER, Context, Element, Flavour};
use crate::ir::{CallId, FunctionId, ObjectId, Program, TypeId};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Policy {
    pub flavour: Option<&'static Flavour>,
    /// Follows the program's typing, and gives contexts to its allocators alone.
    pub heeds_types: bool,
    /// Gives contexts to the program's selection alone.
    pub is_selective: bool,
    pub plain_objects: FxHashSet<ObjectId>,
    pub plain_calls: FxHashSet<(FunctionId, CallId)>,
    pub plain_functions: FxHashSet<FunctionId>,
}

impl Policy {
    pub fn everywhere(flavour: &'static Flavour) -> Self {
        Self { flavour: Some(flavour), ..Self::default() }
    }

    pub fn typed() -> Self {
        Self { heeds_types: true, ..Self::default() }
    }

    pub fn selective() -> Self {
        Self { is_selective: true, ..Self::everywhere(&BY_OWNER) }
    }

    /// The class whose code makes a receiver; `None` if the receiver tells no contexts apart.
    pub fn maker(&self, program: &Program, receiver: ObjectId) -> Option<TypeId> {
        program.objects[receiver].made_in.filter(|_| !self.passes_over(program, receiver))
    }

    fn passes_over(&self, program: &Program, object: ObjectId) -> bool {
        let is_selected = |class| program.selection.classes.contains(&class);
        self.is_selective && !program.objects[object].class.is_some_and(is_selected)
    }

    pub fn record(&self, program: &Program, object: ObjectId, context: Context) -> Element {
        if self.heeds_types {
            return context[0];
        }
        if self.passes_over(program, object) {
            return Element::Star;
        }
        let flavour = self.flavour.filter(|_| !self.plain_objects.contains(&object));
        flavour.map_or(Element::Star, |flavour| (flavour.record)(context))
    }

    /// `None` where the call gets no context.
    pub fn merge(
        &self,
        program: &Program,
        (caller, call): (FunctionId, CallId),
        context: Context,
        has_receiver: bool,
    ) -> Option<Context> {
        if self.heeds_types {
            let request = program.typing.as_ref()?.of(caller).request(call)?;
            let inherits = request.is_passed_on && context[0] != Element::Star;
            let own = [Element::Call(caller, call), Element::Star, Element::Star];
            return Some(if inherits { context } else { own });
        }
        let flavour = self.flavour.filter(|_| !self.plain_calls.contains(&(caller, call)))?;
        let merge = if has_receiver { flavour.merge } else { flavour.merge_static };
        Some(merge(Element::Call(caller, call), context))
    }

    pub fn refines_function(&self, program: &Program, function: FunctionId) -> bool {
        match program.typing.as_ref().filter(|_| self.heeds_types) {
            Some(typing) => typing.of(function).is_allocator,
            None if self.is_selective => program.selection.functions.contains(&function),
            None => self.flavour.is_some() && !self.plain_functions.contains(&function),
        }
    }

    pub fn statistics(&self) -> [(&'static str, usize); 3] {
        [
            ("objects not refined", self.plain_objects.len()),
            ("calls not refined", self.plain_calls.len()),
            ("functions not refined", self.plain_functions.len()),
        ]
    }
}
