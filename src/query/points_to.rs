//! The targets of one pointer.

use super::subject::Subject;
use super::{Answer, Answers};
use anyhow::Result;

pub struct PointerAnswer {
    /// As the user wrote it.
    pub what: String,
    pub answer: Answer,
}

pub fn answer(answers: &mut Answers, subject: &Subject) -> Result<PointerAnswer> {
    let parts = subject.answer_parts(answers)?;
    Ok(PointerAnswer { what: subject.text.clone(), answer: answers.merge(&parts) })
}
