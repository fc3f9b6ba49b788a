//! All that the HTML page shows.

use super::Answers;
use super::callgraph::{self, CallAnswer};
use super::deref::{self, SiteAnswer};
use super::metrics::{self, Metrics};
use super::moves::{self, Moves};
use anyhow::Result;

pub struct Overview<'a> {
    pub sites: Vec<SiteAnswer<'a>>,
    pub calls: Vec<CallAnswer<'a>>,
    pub metrics: Metrics<'a>,
    pub moves: Moves,
}

pub fn answer<'a>(answers: &mut Answers<'a>, top: usize) -> Result<Overview<'a>> {
    let sites = deref::answer(answers)?;
    Ok(Overview {
        calls: callgraph::answer(answers)?,
        metrics: metrics::of_sites(answers, sites.clone(), top)?,
        moves: moves::find(answers)?,
        sites,
    })
}
