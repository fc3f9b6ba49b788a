//! The facts of classes, tests and dispatch.

use super::Facts;
use crate::datalog::Element;
use crate::ir::{FieldId, TestId, TypeId};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The types of objects that have no class, after those of the program.
pub const CLASSLESS: [&str; 2] = ["<memory>", "<constant>"];

impl Facts<'_> {
    pub(super) fn add_types(&mut self) {
        let (program, types) = (self.program, &self.program.types);
        let [memory, constant] = [0, 1].map(|position| (types.list.len() + position) as Element);
        // One test more than the program has, which every object passes.
        let anything = types.tests.len() as Element;
        let mut classes = BTreeSet::new();
        for (id, heap) in self.numbering.objects.clone().into_iter().zip(0..) {
            let object = &program.objects[id];
            classes.extend(object.class);
            let classless = if object.read_only { constant } else { memory };
            self.add("hT", &[heap, object.class.map_or(classless, number)]);
        }
        self.add("elementTest", &[memory, anything]);
        for test in 0..=anything {
            [memory, constant].into_iter().for_each(|class| self.add("passes", &[test, class]));
        }
        let mut tests_for = FxHashMap::<TypeId, Vec<TestId>>::default();
        types
            .tests
            .iter_enumerated()
            .for_each(|(id, test)| tests_for.entry(test.is).or_default().push(id));
        for class in classes {
            let lineage = &types.list[class].lineage;
            let mut candidates: Vec<_> =
                types.tests.indices().filter(|_| lineage.is_open()).collect();
            candidates
                .extend(lineage.supertypes.iter().filter_map(|it| tests_for.get(it)).flatten());
            for test in candidates.into_iter().filter(|&test| types.tests[test].admits(lineage)) {
                self.add("passes", &[test.raw().into(), number(class)]);
            }
            self.add("passes", &[anything, number(class)]);
            if let Some(test) = types.list[class].element {
                self.add("elementTest", &[number(class), test.raw().into()]);
            }
            let others = types.list.iter_enumerated().filter(|_| lineage.is_open());
            for (other, _) in others.filter(|(_, it)| it.is_array || lineage.fits_anything) {
                self.add("aT", &[number(other), number(class)]);
            }
        }
        for (id, class) in types.list.iter_enumerated() {
            class
                .lineage
                .supertypes
                .iter()
                .for_each(|&it| self.add("aT", &[number(it), number(id)]));
            if !class.is_hidden {
                self.add("type", &[number(id)]);
            }
        }
        for (id, field) in types.fields.iter_enumerated().filter(|&(id, _)| id != FieldId::ELEMENT)
        {
            field
                .holds
                .iter()
                .for_each(|test| self.add("fieldTest", &[id.raw().into(), test.raw().into()]));
        }
        for (id, selector) in types.selectors.iter_enumerated() {
            for &(class, target) in &selector.targets {
                if let Some(method) = self.numbering.function(target) {
                    self.add("cha", &[number(class), id.raw().into(), method]);
                }
            }
        }
        for function in self.numbering.functions.clone() {
            for (var, class) in program.body(function).types.iter_enumerated() {
                class
                    .iter()
                    .for_each(|&it| self.add("vT", &[self.variable(function, var), number(it)]));
            }
        }
    }
}

fn number(class: TypeId) -> Element {
    class.raw().into()
}
