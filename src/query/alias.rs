//! Whether two pointers may point into one object.

use super::Answers;
use super::points_to::{self, PointerAnswer};
use super::subject::Subject;
use anyhow::Result;

pub struct AliasAnswer {
    pub pointers: [PointerAnswer; 2],
    pub may_alias: bool,
}

pub fn answer(answers: &mut Answers, left: &Subject, right: &Subject) -> Result<AliasAnswer> {
    let pointers = [points_to::answer(answers, left)?, points_to::answer(answers, right)?];
    let may_alias = answers.may_alias(pointers[0].answer, pointers[1].answer);
    Ok(AliasAnswer { pointers, may_alias })
}
