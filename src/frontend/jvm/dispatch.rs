//! Selectors: what virtual calls ask of their receivers, and what each class answers.

use super::Jvm;
use super::helpers::{Duty, Helper, Hook};
use super::hierarchy::Role;
use super::members::Mirrored;
use super::resolve::Declared;
use crate::ir::{FunctionId, Selector, SelectorId, TypeId};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Question {
    /// By its name and descriptor.
    Method(Rc<str>, Rc<str>),
    Hook(Hook),
}

#[derive(Default)]
pub struct Selectors {
    list: IndexVec<SelectorId, Asked>,
    ids: FxHashMap<(TypeId, Question), SelectorId>,
}

struct Asked {
    question: Question,
    /// The method that the call names, once it has been looked for.
    resolved: Option<Option<Declared>>,
    answers: FxHashMap<TypeId, FunctionId>,
}

impl Jvm {
    pub(super) fn selector(&mut self, receiver: TypeId, question: Question) -> SelectorId {
        *self.selectors.ids.entry((receiver, question)).or_insert_with_key(|(_, question)| {
            let types = &mut self.program.types;
            let name = match question {
                Question::Method(name, descriptor) => {
                    format!("{}.{name}{descriptor}", types.list[receiver].name)
                }
                Question::Hook(_) => "reflective target".to_owned(),
            };
            self.selectors.list.push(Asked {
                question: question.clone(),
                resolved: None,
                answers: FxHashMap::default(),
            });
            types.selectors.push(Selector {
                name,
                receiver,
                targets: Vec::new(),
                stand_in: None,
                sealed: None,
            })
        })
    }

    pub(super) fn question_of(&self, selector: SelectorId) -> Question {
        self.selectors.list[selector].question.clone()
    }

    pub(super) fn answer(&mut self, class: TypeId, selector: SelectorId) -> Option<FunctionId> {
        if let Some(&known) = self.selectors.list[selector].answers.get(&class) {
            return Some(known);
        }
        let receiver = self.program.types.selectors[selector].receiver;
        // A missing superclass may have any supertypes.
        let is_asked = self.is_subtype(class, receiver) || !self.class(class).is_complete;
        let found = is_asked.then(|| match self.selectors.list[selector].question.clone() {
            Question::Method(name, descriptor) => {
                self.method_for(class, selector, name, descriptor)
            }
            Question::Hook(hook) => self.answer_hook(class, hook).map(|helper| self.helper(helper)),
        });
        let found = found.flatten();
        self.selectors.list[selector].answers.extend(found.map(|function| (class, function)));
        self.program.types.selectors[selector].targets.extend(found.map(|it| (class, it)));
        found
    }

    fn method_for(
        &mut self,
        id: TypeId,
        selector: SelectorId,
        name: Rc<str>,
        descriptor: Rc<str>,
    ) -> Option<FunctionId> {
        let class = self.class(id);
        let resolved = self.selectors.list[selector].resolved.clone().unwrap_or_else(|| {
            let named = self.program.types.selectors[selector].receiver;
            let resolved = self.resolve_method(named, &name, &descriptor);
            self.selectors.list[selector].resolved.insert(resolved).clone()
        });
        let is_abstract =
            resolved.as_ref().is_none_or(|it| it.method().is(noak::AccessFlags::ABSTRACT));
        let helper = match &class.role {
            Role::Lambda(lambda) if lambda.implements(&name, &descriptor) => {
                Helper::Lambda(id, descriptor)
            }
            Role::Proxy
                if !resolved
                    .as_ref()
                    .is_some_and(|it| it.method().is(noak::AccessFlags::FINAL)) =>
            {
                Helper::ProxyMethod(
                    self.program.types.selectors[selector].receiver,
                    name,
                    descriptor,
                )
            }
            Role::HandleProxy if is_abstract => Helper::HandleProxyMethod(descriptor),
            &Role::Annotation(interface) if &*name == "annotationType" => {
                Helper::Mirror(Mirrored::Class(interface))
            }
            Role::Annotation(interface)
                if resolved.as_ref().is_some_and(|it| it.owner == *interface) =>
            {
                Helper::Element((*interface, resolved?.index))
            }
            Role::Provider if descriptor.ends_with(")Ljava/lang/Object;") => {
                Helper::Framework(Duty::Provide)
            }
            Role::Provider if is_abstract => Helper::UnknownMethod(descriptor),
            Role::Unseen => Helper::UnseenMethod(descriptor),
            Role::Unknown => {
                self.ledger.asked_of_unknown.push(selector);
                Helper::UnknownMethod(descriptor)
            }
            _ => match self.select_method(id, resolved, &name, &descriptor) {
                Some(method) => return Some(self.function_of(&method)),
                None if class.is_complete => return None,
                None => Helper::UnknownMethod(descriptor),
            },
        };
        Some(self.helper(helper))
    }
}
