use super::Options;
use crate::ir::Program;
use crate::solution::Solution;

pub fn solve(_program: &Program, _options: Options) -> Box<dyn Solution + '_> {
    unimplemented!("this solver is not built yet")
}
