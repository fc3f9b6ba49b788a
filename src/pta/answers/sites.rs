//! The targets of accesses to memory.

use super::{Answer, Answers, Request};
use crate::ir::{FunctionId, Site};
use anyhow::Result;

#[derive(Clone)]
pub struct SiteAnswer<'a> {
    pub function: FunctionId,
    pub site: &'a Site,
    pub answer: Answer,
}

impl<'a> Answers<'a> {
    /// Every dereference site of the code that is reported.
    pub fn dereferences(&mut self) -> Result<Vec<SiteAnswer<'a>>> {
        let functions = self.reported_functions().into_iter();
        let sites = functions.flat_map(|(id, body)| body.sites.iter().map(move |site| (id, site)));
        self.of_sites(sites.collect())
    }

    pub fn of_sites<'s>(
        &mut self,
        sites: Vec<(FunctionId, &'s Site)>,
    ) -> Result<Vec<SiteAnswer<'s>>> {
        let requests: Vec<_> =
            sites.iter().map(|&(id, it)| Request::of_site(self.program, id, it)).collect();
        let found = sites.into_iter().zip(self.of_all(&requests)?);
        Ok(found.map(|((function, site), answer)| SiteAnswer { function, site, answer }).collect())
    }
}
