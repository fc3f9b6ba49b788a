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
    let sites = defined_functions(answers.program)
        .flat_map(|(function, body)| body.sites.iter().map(move |site| (function, site)));
    of_sites(answers, sites.collect())
}

pub fn of_sites<'a>(
    answers: &mut Answers,
    sites: Vec<(FunctionId, &'a Site)>,
) -> Result<Vec<SiteAnswer<'a>>> {
    let program = answers.program;
    let requests: Vec<_> =
        sites.iter().map(|&(id, it)| Request::of_site(program, id, it)).collect();
    let found = sites.into_iter().zip(answers.of_all(&requests)?);
    Ok(found.map(|((function, site), answer)| SiteAnswer { function, site, answer }).collect())
}
