//! The functions and selectors of our own making, which `models` gives their behaviour.

use super::ledger::SiteId;
use crate::ir::{FunctionId, TypeId};
use std::rc::Rc;

/// A function of our own making. Those that answer a [`Hook`] take its receiver first.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Helper {
    Start,
    /// By the descriptor that it is called with.
    Lambda(TypeId, Rc<str>),
    /// By the class, name and descriptor that it is called with.
    ProxyMethod(TypeId, Rc<str>, Rc<str>),
    /// Returns an object that the JVM makes.
    Fresh(TypeId),
    /// Returns an object of which only this supertype is known.
    Unknown(TypeId),
    UnknownMethod(Rc<str>),
    UnseenMethod(Rc<str>),
    UnseenCode,
    /// What unseen code can do with a class, and with one of its objects.
    UseClass(TypeId),
    UseObject(TypeId),
    /// Returns the `Class` object; `None` for a class that is not known.
    Mirror(Option<TypeId>),
    /// The same, having initialized the class.
    Load(TypeId),
    /// With the constructor that takes nothing, or with any.
    Construct(TypeId, bool),
    ConstructSubtypes(TypeId, bool),
    /// Constructs whatever the casts of this function's callers ask for.
    ConstructByCast(FunctionId, bool),
    /// Hands the name on to the class.
    PassName(bool, Rc<str>),
    /// Returns the token of a member; `None` for one that is not known.
    Token(Option<(TypeId, Rc<str>)>),
    UseMember(TypeId, Action, Rc<str>),
    /// Returns something unknown, of the type that the result is cast to.
    Unresolved(TypeId),
    Providers(TypeId),
    /// Makes the security providers' engines of this kind.
    Engines(TypeId),
    EnumConstants(TypeId),
}

/// A selector of our own. The calls of one share its answers, so only those that note something
/// unknown have a site.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Hook {
    /// Of any object.
    ClassOf,
    /// Of any object: unseen code has it.
    Use,
    /// Of a string, from a scope.
    ClassNamed(Scope),
    /// Of a string: it notes one that names no class.
    NoClassNamed(SiteId),
    /// Of a string, with the class: gives the token of a method, or else of a field.
    MemberNamed {
        is_method: bool,
    },
    /// Of a class, likewise.
    Member {
        is_method: bool,
        name: Rc<str>,
    },
    /// Of a member's token; with the receiver and the values.
    UseMember(SiteId, Action),
    /// Of a class or a cast's token; with the arguments. `only` leaves out all but its subtypes.
    Construct {
        with_arguments: bool,
        only: Option<TypeId>,
    },
    /// Of a class that is not known, likewise.
    ConstructUnknown {
        site: SiteId,
        with_arguments: bool,
    },
    Superclass,
    Providers,
    EnumConstants,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Action {
    Invoke,
    Get,
    Set,
}

/// The package of the JDK in which a class's name is followed; `None` for everywhere.
pub type Scope = Option<Rc<str>>;
