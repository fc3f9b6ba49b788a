//! Rewrites of the IR that every solver gains from.

use crate::ir::Program;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Unsound, for comparison with tools that ignore addresses held in integers.
    pub assume_no_integer_pointers: bool,
    /// Unsound, for comparison with tools that ignore code they cannot see.
    pub assume_no_unseen_code: bool,
    /// Gives each call of an allocation wrapper an object of its own.
    pub split_wrappers: bool,
}

pub fn run(_program: &mut Program, _options: Options) {}
