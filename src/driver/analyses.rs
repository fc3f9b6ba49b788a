//! The table of analyses.

use crate::flow::defensive;
use crate::pta::{Analysis, subset, symbolic, unify};

pub fn all() -> impl Iterator<Item = Analysis> {
    [unify::POLY, unify::MONO, subset::ANDERSEN].into_iter().chain(subset::with_contexts()).chain([
        subset::SELECTIVE,
        symbolic::BDD,
        symbolic::CLONING,
        defensive::DEFENSIVE,
    ])
}

pub fn named(name: &str) -> Result<Analysis, String> {
    all().find(|it| it.name == name).ok_or_else(|| {
        let names: Vec<_> = all().map(|it| it.name).collect();
        format!("not available; the analyses are {}", names.join(", "))
    })
}
