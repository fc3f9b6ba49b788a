mod clones;
mod contexts;
mod fields;
mod random;
mod rules;
mod symbolic;
mod typed_programs;

use crate::ir::Program;
use crate::solution::Solution;
use crate::solver::{Analysis, Options, solve};

fn andersen(program: &Program, fields: bool) -> Box<dyn Solution + '_> {
    solve(program, Options { analysis: Analysis::Andersen, fields, plain: false })
}
