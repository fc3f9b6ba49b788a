//! Finds the application's methods that only unresolved reflection, or a call on an unknown object,
//! leads to. They are not analysed, and must not be called unreachable.

use super::Jvm;
use super::dispatch::Question;
use super::hierarchy::Role;
use super::members::{Mirrored, Skipped, Usage, matches};
use super::resolve::Declared;
use crate::ir::*;
use noak::AccessFlags;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Past this many classes for one look-up, all of them are taken to reach it.
const MOST_CLASSES: usize = 64;

type Signature = (Rc<str>, Rc<str>);
type BySignature = FxHashMap<Signature, Vec<Declared>>;

fn signature_of(method: &Declared) -> Signature {
    (Rc::from(&*method.method().name), Rc::from(&*method.method().descriptor))
}

impl Jvm {
    /// All the application has been lowered, and the first `explored` sites are in code that runs.
    pub(super) fn find_unfollowed(&mut self, explored: usize) -> Unfollowed {
        let (mut seeds, mut calls) = (FxHashSet::default(), Vec::new());
        let mut found = FxHashMap::default();
        for id in self.ledger.sites.indices().take(explored) {
            let site = &mut self.ledger.sites[id];
            if !site.meets_unknown || !site.is_application && site.skipped.is_empty() {
                continue;
            }
            let (function, origin, api, usage) =
                (site.function, site.origin, site.api, site.usage.clone());
            let (mut own, mut skipped) = (FxHashSet::default(), site.skipped.clone());
            if skipped.len() > MOST_CLASSES {
                skipped.iter_mut().for_each(|it| {
                    if let Skipped::Members(owner, _) = it {
                        *owner = Mirrored::Any;
                    }
                });
            }
            for what in FxHashSet::from_iter(skipped) {
                match what {
                    Skipped::Members(..) => own.extend(self.functions_behind(&what, &usage)),
                    _ => own.extend(
                        found
                            .entry(what)
                            .or_insert_with_key(|it| self.functions_behind(it, &usage))
                            .iter(),
                    ),
                }
            }
            let sites = own.iter().filter(|it| !self.explored.contains(it));
            let sites = sites.map(|&it| self.program.body(it).sites.len() as u64).sum();
            calls.push(UnresolvedCall { function, origin, api: api.into(), sites });
            seeds.extend(own);
        }
        let has_writes = self.ledger.sites.iter().any(|it| !it.skipped.is_empty());
        for class in self.ledger.handed.clone() {
            seeds.extend(self.callbacks_of(class));
        }
        seeds.extend(self.idle_entries());
        let mut functions = Vec::from_iter(self.reached_from(seeds, explored));
        functions.sort_unstable();
        Unfollowed { functions, has_writes, calls }
    }

    /// A method that is followed also runs on the objects of subclasses that are not. So its calls on
    /// `this` may reach their overrides, though its own receivers select none of those.
    pub(super) fn calls_of_unfollowed_overrides(&mut self) -> Vec<Gap> {
        if self.program.unfollowed.functions.is_empty() {
            return Vec::new();
        }
        let mut calls = Vec::new();
        for &function in &self.explored {
            let body = self.program.body(function);
            let Some(this) = body.receiver(0).filter(|_| body.has_receiver) else { continue };
            for call in body.calls.iter().filter(|it| it.kind == CallKind::Plain) {
                if let (Callee::Virtual(selector), Some(class)) =
                    (call.callee, body.declared_type(this))
                    && call.args[0] == Some(this)
                {
                    calls.push(((function, call.origin.instruction), (selector, class)));
                }
            }
        }
        calls.sort_unstable();
        let (index, mut known) = (self.methods_by_signature(), FxHashMap::default());
        calls.retain(|&(_, (selector, class))| {
            *known.entry((selector, class)).or_insert_with(|| {
                let mut methods = self.implementations(&index, selector);
                methods.retain(|it| it.owner != class && self.is_subtype(it.owner, class));
                let mut overrides = self.functions_among(methods).into_iter();
                overrides.any(|it| self.program.unfollowed.has(it) && !self.explored.contains(&it))
            })
        });
        calls.into_iter().map(|(at, _)| Gap { at, access: None }).collect()
    }

    /// The application's methods that have the selector's name and descriptor.
    fn implementations(&self, index: &BySignature, selector: SelectorId) -> Vec<Declared> {
        let Question::Method(name, descriptor) = self.question_of(selector) else {
            return Vec::new();
        };
        index.get(&(name, descriptor)).cloned().unwrap_or_default()
    }

    fn functions_behind(&mut self, what: &Skipped, usage: &Usage) -> Vec<FunctionId> {
        let (classes, names): (_, &[&str]) = match what {
            Skipped::Members(_, lookup) if lookup.kind == super::members::MemberKind::Field => {
                return Vec::new();
            }
            Skipped::Members(owner, lookup) => {
                let methods = self.candidates(*owner, lookup, usage);
                return self.functions_among(methods);
            }
            Skipped::Everything => {
                return self.program.defined_functions().map(|it| it.0).collect();
            }
            Skipped::Initializers(pattern) => {
                let all = self.hierarchy.application.iter().copied();
                (all.filter(|&it| matches(pattern, &self.name_of(it))).collect(), &["<clinit>"])
            }
            Skipped::Constructors(of) => {
                (self.concrete_application_subtypes(*of), &["<clinit>", "<init>"])
            }
            Skipped::Deserialization(of) => {
                let hooks = &[
                    "<clinit>",
                    "<init>",
                    "readExternal",
                    "readObject",
                    "readObjectNoData",
                    "readResolve",
                ];
                (self.serializable_subtypes(*of), hooks)
            }
        };
        let pairs = classes.iter().flat_map(|&class| names.iter().map(move |name| (class, name)));
        let methods =
            pairs.flat_map(|(class, name)| self.members_named(class, name, true)).collect();
        self.functions_among(methods)
    }

    fn functions_among(&mut self, mut methods: Vec<Declared>) -> Vec<FunctionId> {
        methods.retain(|it| it.class.is_application() && !it.method().is(AccessFlags::ABSTRACT));
        methods.iter().map(|it| self.function_of(it)).collect()
    }

    /// By the class hierarchy.
    fn reached_from(
        &mut self,
        seeds: FxHashSet<FunctionId>,
        explored: usize,
    ) -> FxHashSet<FunctionId> {
        let (mut selectors, mut pending) =
            (self.ledger.asked_of_unknown.clone(), Vec::from_iter(seeds));
        let everything = FxHashSet::from_iter(self.program.defined_functions().map(|it| it.0));
        if pending.is_empty() && selectors.is_empty() {
            return FxHashSet::default();
        }
        let reflecting =
            FxHashSet::from_iter(self.ledger.sites.iter().skip(explored).map(|it| it.function));
        let (mut reached, mut asked, mut made) =
            (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
        let (mut by_signature, mut called) = (None, None);
        loop {
            while let Some(function) = pending.pop() {
                if reflecting.contains(&function) {
                    return everything;
                }
                if everything.contains(&function) && reached.insert(function) {
                    let body = self.program.body(function);
                    pending.extend(body.calls.iter().filter_map(|it| it.callee.direct()));
                    selectors.extend(body.calls.iter().filter_map(|it| match it.callee {
                        Callee::Virtual(selector) => Some(selector),
                        _ => None,
                    }));
                    let classes = body.statements.iter().filter_map(|it| match *it {
                        Statement::Allocate { object, .. } => self.program.objects[object].class,
                        _ => None,
                    });
                    for class in Vec::from_iter(classes.filter(|&it| made.insert(it))) {
                        pending.extend(self.callbacks_of(class));
                        let called = called.get_or_insert_with(|| self.called_signatures());
                        pending.extend(self.idle_methods_of(class, called));
                    }
                }
            }
            let Some(selector) = selectors.pop() else { return reached };
            if asked.insert(selector) {
                let receiver = self.program.types.selectors[selector].receiver;
                let index = by_signature.get_or_insert_with(|| self.methods_by_signature());
                let mut methods = self.implementations(index, selector);
                methods.retain(|it| self.may_be_both(it.owner, receiver));
                pending.extend(self.functions_among(methods));
            }
        }
    }

    /// Those of the virtual calls in the code that is followed.
    fn called_signatures(&self) -> FxHashSet<Signature> {
        let calls = self.explored.iter().flat_map(|&it| &self.program.body(it).calls);
        let selectors = FxHashSet::from_iter(calls.filter_map(|it| match it.callee {
            Callee::Virtual(selector) => Some(selector),
            _ => None,
        }));
        FxHashSet::from_iter(selectors.into_iter().filter_map(|it| match self.question_of(it) {
            Question::Method(name, descriptor) => Some((name, descriptor)),
            _ => None,
        }))
    }

    /// An object that is made out of sight may be handed to followed code, which may call these.
    fn idle_methods_of(&mut self, id: TypeId, called: &FxHashSet<Signature>) -> Vec<FunctionId> {
        let mut methods = Vec::new();
        for &supertype in self.supertypes(id).iter().chain([&id]) {
            methods.extend(self.own_methods(supertype));
        }
        methods.retain(|it| called.contains(&signature_of(it)));
        let mut functions = self.functions_among(methods);
        functions.retain(|it| !self.explored.contains(it));
        functions
    }

    fn methods_by_signature(&mut self) -> BySignature {
        let mut index = BySignature::default();
        for class in self.hierarchy.application.clone() {
            for method in self
                .own_methods(class)
                .into_iter()
                .filter(|it| !it.method().is(AccessFlags::STATIC))
            {
                index.entry(signature_of(&method)).or_default().push(method);
            }
        }
        index
    }

    /// What the JDK may call on an object of the class.
    fn callbacks_of(&mut self, id: TypeId) -> Vec<FunctionId> {
        let (class, mut methods) = (self.class(id), Vec::new());
        if let Role::Lambda(lambda) = &class.role {
            let [owner, name, _] = &lambda.target;
            let owner = self.type_named(owner);
            methods = self.members_named(owner, name, true);
        }
        if !class.is_complete {
            // Any of them may override a method of the class that is missing.
            self.chain(id).into_iter().for_each(|it| methods.extend(self.own_methods(it.0)));
            methods.retain(|it| {
                class.file().is_none()
                    || !it.method().is(AccessFlags::PRIVATE | AccessFlags::STATIC)
            });
        }
        for &supertype in self.supertypes(id).iter().filter(|_| class.is_application()) {
            for inherited in
                self.own_methods(supertype).iter().filter(|it| !it.class.is_application())
            {
                methods.extend(self.resolve_method(
                    id,
                    &inherited.method().name,
                    &inherited.method().descriptor,
                ));
            }
        }
        self.functions_among(methods)
    }
}
