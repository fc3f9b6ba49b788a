//! What the JVM and the JDK do that no bytecode shows.

mod calls;
mod engines;
mod factories;
mod handles;
mod hooks;
mod lookups;
mod natives;
mod proxies;
mod raw_access;
mod reflection;
mod settled;
mod summaries;
mod unseen;

use super::Jvm;
use super::code::Emitter;
use super::descriptor::OBJECT;
use super::helpers::Helper;
use super::hierarchy::Role;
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
    /// For a method, those that make by reflection what it may return.
    factories: FxHashMap<FunctionId, Rc<[FunctionId]>>,
    /// For a class, the fields that each of its static offsets, handles and updaters stands for.
    handles: FxHashMap<TypeId, Rc<raw_access::Handles>>,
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
        use FunctionKind::{Bridge, Synthetic, Unmodelled};
        let name = |id: &TypeId| &jvm.program.types.list[*id].name;
        match self {
            Self::Start => ("<start>".into(), Synthetic),
            Self::Lambda(id, descriptor) => {
                (format!("<{}{descriptor}>", &jvm.name_of(*id)[1..]), Bridge)
            }
            Self::ProxyMethod(id, method, descriptor) => {
                (format!("<proxy of {}.{method}{descriptor}>", name(id)), Bridge)
            }
            Self::Fresh(id) => (format!("<the JVM makes {}>", name(id)), Bridge),
            Self::Unknown(id) | Self::Unresolved(id) => (format!("<some {}>", name(id)), Bridge),
            Self::UnknownMethod(descriptor) => {
                (format!("<unknown method{descriptor}>"), Unmodelled)
            }
            Self::UnseenMethod(descriptor) => (format!("<unseen method{descriptor}>"), Unmodelled),
            Self::UnseenCode => ("<unseen code>".into(), Unmodelled),
            Self::UseClass(id) | Self::UseObject(id) => {
                (format!("<unseen code uses {}>", name(id)), Synthetic)
            }
            Self::Mirror(None) => ("<some class>".into(), Bridge),
            Self::Mirror(Some(id)) | Self::Load(id) => {
                (format!("<the class {}>", name(id)), Bridge)
            }
            Self::Construct(id, false) => (format!("<Class.newInstance of {}>", name(id)), Bridge),
            Self::Construct(id, true) => {
                (format!("<Constructor.newInstance of {}>", name(id)), Bridge)
            }
            Self::ConstructSubtypes(id, _) => {
                (format!("<reflection makes some {}>", name(id)), Bridge)
            }
            Self::ConstructByCast(..) => ("<reflection makes what is cast>".into(), Bridge),
            Self::PassName(_, member) => (format!("<reflection on {member}>"), Bridge),
            Self::Token(_) => ("<reflection finds a member>".into(), Bridge),
            Self::UseMember(id, _, member) => {
                (format!("<reflection on {}.{member}>", name(id)), Bridge)
            }
            Self::Providers(id) => (format!("<providers of {}>", name(id)), Bridge),
            Self::Engines(id) => (format!("<engines of {}>", name(id)), Bridge),
            Self::EnumConstants(id) => (format!("<constants of {}>", name(id)), Bridge),
        }
    }

    pub fn lower(self, jvm: &mut Jvm, function: FunctionId) {
        let lambda = match self {
            Self::Lambda(id, _) => match &jvm.class(id).role {
                Role::Lambda(lambda) => Some(lambda.clone()),
                _ => None,
            },
            _ => None,
        };
        let owner = match self {
            Self::Construct(class, _) | Self::UseClass(class) => class,
            _ => lambda.as_ref().map_or_else(|| jvm.type_named(OBJECT), |lambda| lambda.host),
        };
        let mut code = Emitter::new(jvm, function, owner);
        match self {
            Self::Start => code.start(),
            Self::Lambda(_, descriptor) => {
                lambda.iter().for_each(|it| code.lambda_bridge(it, &descriptor))
            }
            Self::ProxyMethod(class, name, descriptor) => {
                code.proxy_method(class, name, &descriptor)
            }
            Self::Fresh(class) => code.make_fresh(class),
            Self::Unknown(class) => code.make_unknown(class),
            Self::Unresolved(class) => code.return_unknown(Some(class)),
            Self::UnknownMethod(descriptor) => code.unknown_method(&descriptor),
            Self::UnseenMethod(descriptor) => code.unseen_method(&descriptor),
            Self::UnseenCode => code.unseen_code(),
            Self::UseClass(class) => code.use_class(class),
            Self::UseObject(class) => code.use_object(class),
            Self::Mirror(class) => code.return_mirror(class),
            Self::Load(class) => {
                code.initialize(class);
                code.return_mirror(Some(class));
            }
            Self::Construct(class, with_arguments) => code.construct_any(class, with_arguments),
            Self::ConstructSubtypes(class, with_arguments) => {
                code.construct_subtypes(class, with_arguments)
            }
            Self::ConstructByCast(maker, with_arguments) => {
                code.construct_by_cast(maker, with_arguments)
            }
            Self::PassName(is_method, name) => code.pass_name(is_method, name),
            Self::Token(member) => code.return_token(member),
            Self::UseMember(class, action, name) => code.use_member(class, action, &name),
            Self::Providers(service) => code.providers(service),
            Self::Engines(kind) => code.engines(kind),
            Self::EnumConstants(class) => code.enum_constants(class),
        }
        code.finish();
    }
}
