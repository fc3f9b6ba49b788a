//! Call graphs from types alone: class hierarchy analysis, and rapid type analysis, which asks
//! only the classes that reachable code has objects of.

use crate::ir::{CallKind, Callee, FunctionId, Linker, SelectorId, Statement, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
struct Search {
    functions: FxHashSet<FunctionId>,
    classes: FxHashSet<TypeId>,
    selectors: FxHashSet<SelectorId>,
    /// For each type, the classes under it and the selectors asked of it.
    under: FxHashMap<TypeId, (Vec<TypeId>, Vec<SelectorId>)>,
    /// The class that is under every type, once it has been met.
    unseen: Option<TypeId>,
    pending: Vec<FunctionId>,
}

/// Loads every function that the roots can reach, and finds each selector's targets.
pub fn link(linker: &mut dyn Linker, asks_every_class: bool) {
    let mut search = Search { pending: linker.program().roots.clone(), ..Search::default() };
    if asks_every_class {
        linker.concrete_classes().into_iter().for_each(|class| search.add_class(linker, class));
    }
    let (mut classes, mut selectors) = (Vec::new(), Vec::new());
    while let Some(function) = search.pending.pop() {
        if !search.functions.insert(function) {
            continue;
        }
        linker.load(function);
        let program = linker.program();
        let body = program.body(function);
        for statement in &body.statements {
            if let Statement::Allocate { object, .. } | Statement::AddressOf { object, .. } =
                *statement
            {
                classes.extend(program.objects[object].class);
                search.pending.extend(program.objects[object].function);
            }
        }
        for call in body.calls.iter().filter(|call| call.kind != CallKind::Replaced) {
            match call.callee {
                Callee::Direct(callee) => search.pending.push(callee),
                Callee::Virtual(selector) => selectors.push(selector),
                Callee::Indirect(_) => {}
            }
        }
        classes.drain(..).for_each(|class| search.add_class(linker, class));
        selectors.drain(..).for_each(|selector| search.add_selector(linker, selector));
    }
}

impl Search {
    fn add_class(&mut self, linker: &mut dyn Linker, class: TypeId) {
        if !self.classes.insert(class) {
            return;
        }
        if linker.program().types.list[class].lineage.fits_anything {
            self.unseen = Some(class);
            return self
                .pending
                .extend(self.selectors.iter().filter_map(|&it| linker.select(class, it)));
        }
        for &supertype in linker.program().types.list[class].lineage.supertypes.clone().iter() {
            let (classes, selectors) = self.under.entry(supertype).or_default();
            classes.push(class);
            self.pending.extend(selectors.iter().filter_map(|&it| linker.select(class, it)));
        }
    }

    fn add_selector(&mut self, linker: &mut dyn Linker, selector: SelectorId) {
        if self.selectors.insert(selector) {
            let receiver = linker.program().types.selectors[selector].receiver;
            let (classes, selectors) = self.under.entry(receiver).or_default();
            selectors.push(selector);
            let classes = classes.iter().chain(&self.unseen);
            self.pending.extend(classes.filter_map(|&it| linker.select(it, selector)));
        }
    }
}
