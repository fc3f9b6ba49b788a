//! The targets of each dereference site.

use super::{Answer, Answers, Request, defined_functions};
use crate::ir::{FunctionId, Site};
use anyhow::Result;

#[derive(Clone)]
pub struct SiteAnswer<'a> {
    pub function: FunctionId,
    pub site: &'a Site,
    pub answer: Answer,
}

pub fn answer<'a>(answers: &mut Answers<'a>) -> Result<Vec<SiteAnswer<'a>>> {
    let program = answers.program;
    let sites = || {
        defined_functions(program)
            .flat_map(|(function, body)| body.sites.iter().map(move |site| (function, site)))
    };
    let requests: Vec<_> =
        sites().map(|(function, site)| Request::of_site(function, site)).collect();
    let found = sites().zip(answers.of_all(&requests)?);
    Ok(found.map(|((function, site), answer)| SiteAnswer { function, site, answer }).collect())
}
