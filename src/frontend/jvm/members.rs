//! What is known of the members that reflection looks up, and of how it uses them.

use crate::ir::TypeId;
use std::rc::Rc;

/// A name in which `*` stands for any text.
pub type Pattern = Rc<str>;

pub const ANY_NAME: &str = "*";

pub fn matches(pattern: &str, name: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name.strip_prefix(first).and_then(|it| it.strip_suffix(last));
    let mut parts = middle.split('*');
    between.and_then(|it| parts.try_fold(it, |it, part| Some(it.split_once(part)?.1))).is_some()
}

/// What every name that matches starts with.
pub fn prefix_of(pattern: &str) -> &str {
    pattern.split('*').next().unwrap_or_default()
}

/// What a `Class` object stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mirrored {
    Class(TypeId),
    Any,
    OfJdk,
    /// In neither the inputs nor the JDK: generated, or missing.
    Outside,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MemberKind {
    Field,
    Method,
    /// A method that is called as `super` would.
    Special,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    Declared,
    Public,
    All,
}

/// What the code tests a member for before it uses it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    Name(Pattern),
    Annotation(Rc<str>),
}

/// What the code shows of the class that it looks in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bound {
    Exactly(TypeId),
    Under(TypeId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lookup {
    pub kind: MemberKind,
    pub name: Pattern,
    pub reach: Reach,
    /// It passes one of these, if there are any.
    pub filters: Rc<[Filter]>,
    pub bound: Option<Bound>,
    /// Nothing is known of the name that was asked for.
    pub is_blind: bool,
    /// The name is a constant at the look-up itself.
    pub is_written: bool,
}

impl Lookup {
    pub fn of(kind: MemberKind, name: &str) -> Self {
        let (name, filters, is_blind) = (name.into(), [].into(), name == ANY_NAME);
        Self { kind, name, reach: Reach::All, filters, bound: None, is_blind, is_written: false }
    }

    pub fn is_exact(&self) -> bool {
        !self.name.contains('*')
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Action {
    #[default]
    Invoke,
    InvokeSpecial,
    Get,
    Set,
}

/// What a reflective call shows of its target.
#[derive(Clone, Default)]
pub struct Usage {
    pub action: Action,
    /// The type of each argument, or of the value that is set, if their number is known.
    pub args: Option<Vec<Option<TypeId>>>,
    pub receiver: Option<TypeId>,
    pub has_no_receiver: bool,
    /// What the result is cast to at once.
    pub result: Option<TypeId>,
}

impl Usage {
    pub fn of(action: Action) -> Self {
        Self { action, ..Self::default() }
    }

    pub fn of_any(kind: MemberKind) -> Self {
        Self::of(if kind == MemberKind::Field { Action::Get } else { Action::Invoke })
    }

    pub fn arity(&self) -> Option<usize> {
        self.args.as_ref().map(Vec::len)
    }
}

/// What a reflective call may run, and the analysis does not follow.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Skipped {
    Members(Mirrored, Lookup),
    Initializers(Pattern),
    /// Of the classes of this type.
    Constructors(TypeId),
    Deserialization(TypeId),
    /// Generated code may call whatever it can name.
    Everything,
}

/// A field or method: its class, and its index there.
pub type MemberId = (TypeId, usize);

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn a_star_stands_for_any_text() {
        for (pattern, name) in [("*", ""), ("set*", "set"), ("a*b*c", "a.b.b.c"), ("*x", "x")] {
            assert!(matches(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("set", "setX"), ("ab*ba", "aba"), ("a*b*c", "ac"), ("*x", "xy")] {
            assert!(!matches(pattern, name), "{pattern} {name}");
        }
    }
}
