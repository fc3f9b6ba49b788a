//! The variables of a Java program whose types are known before anything is unified.

use super::{Constraints, Dispatch, Generator, Node};
use crate::ir::{Reachable, Statement, Value};
use crate::pta::sets::SetPool;
use index_vec::index_vec;

impl Generator<'_> {
    pub(super) fn is_constant(&self, node: Node) -> bool {
        self.constants.get(node as usize) == Some(&true)
    }

    /// Spares the constraints of the variables whose bounds leave nothing to find out.
    pub(super) fn apply_bounds(&mut self, reachable: &Reachable) {
        let program = self.program;
        let bodies = reachable.functions(program).map(|it| program.body(it));
        for statement in bodies.flat_map(|it| &it.statements) {
            if let Statement::AddressOf { object, .. } = *statement
                && program.objects[object].has_memory()
            {
                self.global(object);
            }
        }
        let Constraints { dispatch, numbering, globals, presets, .. } = &mut self.out;
        let Some(Dispatch { bounds, .. }) = dispatch else { return };
        let only_objects = bounds.only_objects();
        for (value, node) in numbering.values().zip(0..) {
            let bound = bounds.id(numbering, value);
            let global = bound.and_then(|it| globals[only_objects[it]?]);
            self.carrying[node as usize] &= bound != Some(SetPool::EMPTY);
            self.constants.push(global.is_some());
            presets.extend(global.map(|global| (node, global)));
        }
        self.out.given.clone_from(&self.constants);
    }

    /// Where one global object stands for most of a class, as for strings, nearly every variable of
    /// the class would come to have its type. Starting there spares copying it at each call.
    pub(super) fn preset_types(&mut self) {
        let (program, out) = (self.program, &mut self.out);
        let mut of_class = index_vec![None; program.types.list.len()];
        for (object, &global) in program.objects.iter().zip(&out.globals) {
            if let Some(class) = object
                .class
                .filter(|&it| global.is_some() && program.types.list[it].element.is_none())
            {
                of_class[class] = global;
            }
        }
        for (Value { function, var }, node) in out.numbering.values().zip(0..) {
            let class =
                program.body(function).declared_type(var).filter(|_| !out.given[node as usize]);
            let global =
                class.filter(|&it| !program.types.is_erased(it)).and_then(|it| of_class[it]);
            out.presets.extend(global.map(|global| (node, global)));
        }
    }
}
