//! The functions and selectors of our own making, which `models` gives their behaviour.

use super::ledger::SiteId;
use super::members::{Action, Lookup, MemberId, Mirrored};
use crate::ir::TypeId;
use std::rc::Rc;

/// How many parameters a constructor or method has, if that is known.
pub type Arity = Option<usize>;

/// A function of our own making. Those that answer a [`Hook`] take its receiver first.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Helper {
    Start,
    /// By the descriptor that it is called with.
    Lambda(TypeId, Rc<str>),
    /// By the class, name and descriptor that it is called with.
    ProxyMethod(TypeId, Rc<str>, Rc<str>),
    /// By the descriptor that it is called with.
    HandleProxyMethod(Rc<str>),
    /// Stands for a concatenation. It is never called.
    Concatenation,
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
    /// Returns the `Class` object.
    Mirror(Mirrored),
    /// The same, having initialized the class.
    Load(TypeId),
    /// Initializes classes whose names are not known, and returns `Class` objects.
    LoadSome {
        initialized: Rc<[TypeId]>,
        mirrors: Rc<[Mirrored]>,
    },
    Construct(TypeId, Arity),
    /// Returns the one object that all its constructors with parameters are run on.
    Instantiate(TypeId),
    /// Makes the application's classes of this type, or something unknown of it, or both.
    ConstructSubtypes {
        of: TypeId,
        arity: Arity,
        makes_each: bool,
        makes_unknown: bool,
    },
    /// Constructs whatever the casts of the site's function, and of its callers, ask for.
    ConstructByCast(SiteId, Mirrored),
    /// Hands the name on to the class.
    PassName(Lookup),
    /// Returns the token of some members.
    Token(Mirrored, Lookup),
    UseMembers(Rc<[MemberId]>, Action),
    /// Returns something unknown of each type.
    Unresolved(Rc<[TypeId]>),
    Providers(TypeId),
    /// Makes the security providers' engines of this kind.
    Engines(TypeId),
    EnumConstants(TypeId),
    CompareKeys,
    /// Returns each annotation that the application has.
    Annotations,
    /// Of an annotation's interface: returns the values of one element.
    Element(MemberId),
    Serialize(TypeId),
    /// Makes an object as deserialization does; and the same for each class of a type.
    Revive(TypeId),
    ReviveSubtypes(TypeId, SiteId),
    ReviveLambdas,
    Framework(Duty),
}

/// What a framework does with the application's classes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Duty {
    /// Calls the entry points.
    Enter,
    /// Has each bean managed.
    ManageAll,
    /// Makes a bean, and returns it.
    Make(TypeId),
    /// Injects the beans of this class, and calls them back.
    Manage(TypeId),
    /// Returns what is injected where this type is wanted.
    Supply(TypeId),
    /// A method of a provider that was injected.
    Provide,
    /// Makes an object of this class from outside data, and returns it.
    Fill(TypeId),
    /// Returns outside data as this type, or as the type that this class is a token of.
    Read(TypeId),
    ReadAs(TypeId),
    /// Returns the properties of an object of this class.
    Write(TypeId),
    /// Returns an object of a subclass that the framework generates.
    Extend(TypeId),
}

/// A selector of our own. The calls of one share its answers, so only those that note something
/// unknown have a site.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Hook {
    /// Of any object.
    ClassOf,
    /// Of any object: unseen code has it.
    Use,
    /// Of any object: code that is not followed has it.
    Handed,
    /// Of a string, from a scope.
    ClassNamed(Scope),
    /// Of a string that names no one class.
    NoClassNamed(SiteId),
    /// Of a string, with the class: gives a token. The look-up's own name is left out.
    MemberNamed(Lookup),
    /// Of a class, likewise.
    Member(Lookup),
    /// Of the token of one name in one class; with the receiver and the values.
    UseMember(Action, Arity),
    /// Of any other token, likewise.
    UseSomeMember(SiteId),
    /// Of any other token: gives what the members that are not followed return.
    Unresolved(SiteId),
    /// Of a class; with the arguments. `only` leaves out all but its subtypes.
    Construct {
        arity: Arity,
        only: Option<TypeId>,
        is_for_jdk: bool,
    },
    /// Of a class that is not known, likewise.
    ConstructUnknown(SiteId),
    /// Of a cast's token, likewise.
    ConstructCast(SiteId, Mirrored),
    Superclass,
    /// Of a class: has it initialized.
    Initialize,
    Providers,
    EnumConstants,
    /// Of any object.
    Serialize,
    Framework(Request),
}

/// What a framework asks of an object, or of the class that it is the `Class` of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Request {
    Make,
    MakeAgain,
    Manage,
    Supply,
    FillAgain,
    Read,
    Write,
}

/// The package of the JDK in which a class's name is followed; `None` for everywhere.
pub type Scope = Option<Rc<str>>;
