//! What the JVM and the JDK do that no bytecode shows.

mod annotations;
mod calls;
mod candidates;
mod classes;
mod engines;
mod factories;
mod field_constants;
mod handles;
mod hash_tables;
mod hooks;
mod lookups;
mod natives;
mod proxies;
mod raw_access;
mod reflection;
mod serialization;
mod settled;
mod strings;
mod summaries;
mod tokens;
mod unseen;
mod witnesses;

use super::Jvm;
use super::code::Emitter;
use super::descriptor::OBJECT;
use super::helpers::{Duty, Helper};
use super::hierarchy::Role;
use super::ledger::SiteId;
use super::members::{Lookup, Mirrored, Pattern};
use crate::ir::{FunctionId, FunctionKind, TypeId};
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::rc::Rc;

/// What the models have worked out about the program.
#[derive(Default)]
pub struct Facts {
    summaries: summaries::Summaries,
    settled: settled::Settled,
    providers: BTreeMap<String, Vec<String>>,
    /// For each name of a field, and of a method, the `indexed` classes that have one.
    owners: [FxHashMap<Rc<str>, FxHashSet<TypeId>>; 2],
    indexed: FxHashSet<TypeId>,
    /// For a class, the names of its methods that look a member up.
    lookup_methods: FxHashMap<TypeId, FxHashSet<Box<str>>>,
    looks_up_members: FxHashMap<TypeId, bool>,
    /// Whether the application has a proxy run a default method, once that has been looked up.
    invokes_defaults: Option<bool>,
    loads_classes: FxHashMap<TypeId, bool>,
    breadths: FxHashMap<(Option<SiteId>, Lookup, bool), candidates::Breadth>,
    named: FxHashMap<Lookup, Rc<candidates::Named>>,
    loaded: FxHashMap<(Pattern, candidates::Breadth), Helper>,
    annotations: Option<Rc<annotations::Uses>>,
    /// For a method, those that make by reflection what it may return.
    factories: FxHashMap<FunctionId, Rc<[FunctionId]>>,
    /// For a class, the fields that each of its static offsets, handles and updaters stands for.
    handles: FxHashMap<TypeId, Rc<field_constants::Handles>>,
}

impl Jvm {
    pub(super) fn learn_facts(&mut self) -> Result<()> {
        if !self.options.follows_whole_jdk {
            self.facts.summaries = self.built_in_summaries();
        }
        self.define_unseen_class();
        self.facts.providers = self.path.providers()?;
        Ok(())
    }
}

impl Helper {
    pub fn describe(&self, jvm: &Jvm) -> (String, FunctionKind) {
        let name = |id: &TypeId| &jvm.program.types.list[*id].name;
        let text = match self {
            Self::Start => "<start>".into(),
            Self::Lambda(id, descriptor) => format!("<{}{descriptor}>", &jvm.name_of(*id)[1..]),
            Self::ProxyMethod(id, method, descriptor) => {
                format!("<proxy of {}.{method}{descriptor}>", name(id))
            }
            Self::HandleProxyMethod(descriptor) => format!("<proxy of a handle{descriptor}>"),
            Self::Concatenation => super::CONCATENATION.into(),
            Self::Fresh(id) => format!("<the JVM makes {}>", name(id)),
            Self::Unknown(id) => format!("<some {}>", name(id)),
            Self::Unresolved(_) => "<unresolved reflection>".into(),
            Self::UnknownMethod(descriptor) => format!("<unknown method{descriptor}>"),
            Self::UnseenMethod(descriptor) => format!("<unseen method{descriptor}>"),
            Self::UnseenCode => "<unseen code>".into(),
            Self::UseClass(id) | Self::UseObject(id) => format!("<unseen code uses {}>", name(id)),
            Self::Mirror(Mirrored::Class(id)) | Self::Load(id) => {
                format!("<the class {}>", name(id))
            }
            Self::Mirror(_) | Self::LoadSome { .. } => "<some class>".into(),
            Self::Construct(id, Some(0)) => format!("<Class.newInstance of {}>", name(id)),
            Self::Construct(id, _) | Self::Instantiate(id) => {
                format!("<Constructor.newInstance of {}>", name(id))
            }
            Self::ConstructSubtypes { of, .. } => format!("<reflection makes some {}>", name(of)),
            Self::ConstructByCast(..) => "<reflection makes what is cast>".into(),
            Self::PassName(lookup) => format!("<reflection on {}>", lookup.name),
            Self::Token(..) => "<reflection finds a member>".into(),
            Self::UseMembers(members, _) => {
                format!("<reflection on members of {}>", name(&members[0].0))
            }
            Self::Providers(id) => format!("<providers of {}>", name(id)),
            Self::Engines(id) => format!("<engines of {}>", name(id)),
            Self::EnumConstants(id) => format!("<constants of {}>", name(id)),
            Self::CompareKeys => "<a hash table compares keys>".into(),
            Self::Annotations => "<annotations>".into(),
            Self::Element((id, index)) => format!("<element {index} of @{}>", name(id)),
            Self::Serialize(id) => format!("<serialization of {}>", name(id)),
            Self::Revive(id) => format!("<deserialization of {}>", name(id)),
            Self::ReviveSubtypes(id, _) => format!("<deserialization of some {}>", name(id)),
            Self::ReviveLambdas => "<deserialization of lambdas>".into(),
            Self::Framework(duty) => jvm.describe_duty(*duty),
        };
        let kind = match self {
            Self::Start | Self::UseClass(_) | Self::UseObject(_) => FunctionKind::Synthetic,
            Self::UnknownMethod(_) | Self::UnseenMethod(_) | Self::UnseenCode => {
                FunctionKind::Unmodelled
            }
            _ => FunctionKind::Bridge,
        };
        (text, kind)
    }

    /// The class that it acts for.
    fn owner(&self, jvm: &mut Jvm) -> TypeId {
        match *self {
            Self::Construct(class, _) | Self::UseClass(class) | Self::Revive(class) => class,
            Self::Element((class, _)) | Self::Instantiate(class) => class,
            Self::Framework(Duty::Make(class) | Duty::Manage(class) | Duty::Fill(class)) => class,
            Self::Lambda(id, _) => match &jvm.class(id).role {
                Role::Lambda(lambda) => lambda.host,
                _ => id,
            },
            _ => jvm.type_named(OBJECT),
        }
    }

    pub fn lower(self, jvm: &mut Jvm, function: FunctionId) {
        let owner = self.owner(jvm);
        let mut code = Emitter::new(jvm, function, owner);
        match self {
            Self::Start => code.start(),
            Self::Lambda(id, descriptor) => {
                if let Role::Lambda(lambda) = &code.jvm.class(id).role {
                    code.lambda_bridge(lambda, &descriptor)
                }
            }
            Self::ProxyMethod(class, name, descriptor) => {
                code.proxy_method(class, name, &descriptor)
            }
            Self::HandleProxyMethod(descriptor) => code.handle_proxy_method(&descriptor),
            Self::Concatenation => {}
            Self::Fresh(class) => code.make_fresh(class),
            Self::Unknown(class) => code.make_unknown(class),
            Self::Unresolved(classes) => code.return_unknown(&classes),
            Self::UnknownMethod(descriptor) => code.unknown_method(&descriptor),
            Self::UnseenMethod(descriptor) => code.unseen_method(&descriptor),
            Self::UnseenCode => code.unseen_code(),
            Self::UseClass(class) => code.use_class(class),
            Self::UseObject(class) => code.use_object(class),
            Self::Mirror(mirrored) => code.return_mirrors(&[], &[mirrored]),
            Self::Load(class) => code.return_mirrors(&[class], &[Mirrored::Class(class)]),
            Self::LoadSome { initialized, mirrors } => code.return_mirrors(&initialized, &mirrors),
            Self::Instantiate(class) => code.return_instance(class),
            Self::Construct(class, arity) => code.construct_any(class, arity),
            Self::ConstructSubtypes { of, arity, makes_each, makes_unknown } => {
                code.construct_subtypes(of, arity, [makes_each, makes_unknown])
            }
            Self::ConstructByCast(site, mirrored) => code.construct_by_cast(site, mirrored),
            Self::PassName(lookup) => code.pass_name(lookup),
            Self::Token(owner, lookup) => code.return_token(owner, lookup),
            Self::UseMembers(members, action) => code.use_members(&members, action),
            Self::Providers(service) => code.providers(service),
            Self::Engines(kind) => code.engines(kind),
            Self::EnumConstants(class) => code.enum_constants(class),
            Self::CompareKeys => code.compare_all_keys(),
            Self::Annotations => code.annotations(),
            Self::Element(method) => code.element(method),
            Self::Serialize(class) => code.serialize(class),
            Self::Revive(class) => code.revive(class),
            Self::ReviveSubtypes(class, site) => code.revive_subtypes(class, site),
            Self::ReviveLambdas => code.revive_lambdas(),
            Self::Framework(duty) => code.do_duty(duty),
        }
        code.finish();
    }
}
