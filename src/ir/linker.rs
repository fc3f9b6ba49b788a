//! How a solver asks for the parts of a program that it reaches.

use super::{FunctionId, Program, SelectorId, TypeId};

/// A program that may grow. Nothing that it has shown ever changes.
pub trait Linker {
    fn program(&self) -> &Program;

    /// Makes sure that `function` has its body.
    fn load(&mut self, function: FunctionId);

    /// What a virtual call runs on an object of `class`.
    fn select(&mut self, class: TypeId, selector: SelectorId) -> Option<FunctionId>;

    /// Every class that could have objects, whether or not any code makes one.
    fn concrete_classes(&mut self) -> Vec<TypeId>;
}

/// A program that is complete.
impl Linker for &Program {
    fn program(&self) -> &Program {
        self
    }

    fn load(&mut self, _: FunctionId) {}

    fn select(&mut self, class: TypeId, selector: SelectorId) -> Option<FunctionId> {
        self.types.selectors[selector].target(class)
    }

    fn concrete_classes(&mut self) -> Vec<TypeId> {
        self.objects.iter().filter_map(|object| object.class).collect()
    }
}
