mod clones;
mod contexts;
mod fields;
mod random;
mod rules;
mod symbolic;
mod typed_programs;

use crate::ir::Program;
use crate::pta::Options;
use crate::pta::solution::Solution;
use crate::pta::subset::ANDERSEN;
use crate::pta::testing::solve;

fn andersen(program: &Program, fields: bool) -> Box<dyn Solution + '_> {
    solve(program, Options { fields, ..Options::of(ANDERSEN) })
}
