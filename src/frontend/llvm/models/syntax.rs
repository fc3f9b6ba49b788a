//! Models as the parser leaves them. `docs/guide/models.md` describes the language.

use crate::ir::Shift;
use std::sync::Arc;

/// The model of one function.
#[derive(Debug, Default)]
pub struct Model {
    /// Parameters take the first slots, and each `Action::Bind` the next one.
    pub(super) params: usize,
    pub(super) actions: Vec<Action>,
    /// Its offsets and sizes then hold for 64-bit targets only.
    pub(super) built_in: bool,
    pub(super) reads_strings: bool,
    /// Which parameters have the names `bytes`, `size` and `count`.
    pub(super) buffer: [Option<usize>; 3],
    /// How deep applying it recurses.
    pub(super) depth: usize,
    /// Its terms, with those of the models that it calls.
    pub(super) terms: usize,
}

#[derive(Debug)]
pub enum Action {
    /// A `recursive` value mentions its own name.
    Bind {
        value: Expression,
        recursive: bool,
    },
    Store {
        to: Place,
        value: Expression,
    },
    Return(Expression),
    CopyMemory {
        to: Expression,
        from: Expression,
        size: Amount,
    },
    Escape(Expression),
    /// What `scanf` stores, given the parameter that holds its format.
    Scan {
        format: usize,
    },
    Assume(String),
    Evaluate(Expression),
}

#[derive(Debug)]
pub enum Expression {
    Nothing,
    Slot(usize),
    /// Every argument past the named ones.
    Rest,
    Unknown,
    /// An integer that could be any address.
    Number,
    Object(Arc<LibraryObject>),
    Function(LibraryFunction),
    New {
        size: Amount,
        library_owned: bool,
    },
    /// The program's own definitions of the name that this parameter points to.
    Symbol(usize),
    /// The bytes of its arguments that `printf` copies, given the parameter that holds its format.
    Printed(usize),
    Load(Box<Place>),
    Moved(Box<Expression>, Vec<Amount>),
    Either(Vec<Expression>),
    Callback(Box<Expression>, Vec<Expression>),
    Expand(Arc<Model>, Vec<Expression>),
}

#[derive(Debug)]
pub struct Place {
    pub address: Expression,
    /// `None` for one pointer.
    pub size: Option<Amount>,
}

/// A number of bytes: the product of all its parts.
#[derive(Clone, Debug)]
pub struct Amount {
    pub number: i64,
    pub params: Vec<usize>,
    /// Has a factor that may be any integer.
    pub open: bool,
}

impl Amount {
    pub const ANY: Self = Self { number: 1, params: Vec::new(), open: true };
}

/// A function whose address the library hands out, such as an entry of one of its vtables.
#[derive(Debug)]
pub struct LibraryFunction {
    pub name: String,
    /// The linker knows the name, so a program may declare or define the function too.
    pub is_symbol: bool,
    pub model: Arc<Model>,
}

#[derive(Debug)]
pub struct LibraryObject {
    /// As reports show it; unique.
    pub name: String,
    pub layout: Arc<Layout>,
}

#[derive(Debug, Default)]
pub struct Layout {
    pub read_only: bool,
    pub built_in: bool,
    pub members: Vec<Member>,
    /// How deep making the object recurses.
    pub depth: usize,
}

/// An address that an object holds from the start.
#[derive(Debug)]
pub struct Member {
    /// `None` stands for every offset.
    pub offsets: Vec<Option<u64>>,
    pub target: Target,
    pub moves: Vec<Amount>,
}

#[derive(Debug)]
pub enum Target {
    Itself,
    Unknown,
    /// Unknown if any unseen code runs, which may leave an address here and take one.
    Unseen,
    /// An address that is only a number to the library.
    Number,
    Object(Arc<LibraryObject>),
    Function(LibraryFunction),
}

pub fn shift_of(moves: &[Amount], exact: bool, constant: impl Fn(usize) -> Option<u64>) -> Shift {
    moves.iter().fold(Shift::NONE, |shift, amount| {
        shift.then(match multiply(amount, exact, &constant) {
            (stride, true) => Shift::new(0, stride.unsigned_abs()),
            (offset, false) => Shift::exact(offset),
        })
    })
}

/// The product of the known factors, and whether there are others.
pub fn multiply(
    amount: &Amount,
    exact: bool,
    constant: impl Fn(usize) -> Option<u64>,
) -> (i64, bool) {
    const ANY: (i64, bool) = (1, true);
    if !exact && amount.number.abs() > 1 {
        return ANY;
    }
    let (mut product, mut open) = (amount.number, amount.open);
    for &param in &amount.params {
        // A constant's width is not known here, so one that may be a negative `int` is no help.
        match constant(param).and_then(|factor| i32::try_from(factor).ok()) {
            None => open = true,
            Some(factor) => match product.checked_mul(factor.into()) {
                Some(next) => product = next,
                None => return ANY,
            },
        }
    }
    (product, open)
}
