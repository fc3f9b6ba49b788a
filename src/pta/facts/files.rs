//! The files that rules can include: those that we ship, and those that describe the program.

use super::Facts;
use crate::datalog::{self, Files, Rules};
use anyhow::Result;

macro_rules! shipped {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("rules/", $name)))),*] };
}

pub const SHIPPED: [(&str, &str); 16] = shipped![
    "clones.dl",
    "cloning.dl",
    "facts.dl",
    "filtered.dl",
    "heap.dl",
    "insensitive.dl",
    "key.dl",
    "leak.dl",
    "modref.dl",
    "on-the-fly.dl",
    "paths.dl",
    "plain.dl",
    "refine.dl",
    "result.dl",
    "threads.dl",
    "types.dl"
];
/// No file can have this name.
const MAIN: &str = "";

pub fn is_shipped(name: &str) -> bool {
    SHIPPED.iter().any(|file| file.0 == name)
}

/// Our own files come before the user's.
pub struct Library<'a> {
    pub facts: &'a Facts<'a>,
    pub main: String,
    pub others: Option<&'a dyn Files>,
}

impl Library<'_> {
    pub fn parse(&self) -> Result<Rules> {
        datalog::parse(self, MAIN)
    }
}

impl Files for Library<'_> {
    fn read(&self, name: &str) -> Result<String> {
        if let Some((_, text)) = SHIPPED.iter().find(|file| file.0 == name) {
            return Ok((*text).to_owned());
        }
        match (name, self.facts.names(name), self.others) {
            (MAIN, ..) => Ok(self.main.clone()),
            ("domains.dl", ..) => {
                let line = |(name, size, map): (_, _, Option<_>)| {
                    format!("{name} {size} {}\n", map.unwrap_or(""))
                };
                Ok(self.facts.domains().into_iter().map(line).collect())
            }
            (_, Some(names), _) => {
                let mut text = Vec::new();
                datalog::formats::write_map(names, &mut text)?;
                Ok(String::from_utf8(text)?)
            }
            (_, None, Some(others)) => others.read(name),
            (_, None, None) => anyhow::bail!("{name}: no such file"),
        }
    }
}
