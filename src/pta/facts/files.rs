//! The files that rules can include: those that we ship, and those that describe the program.

use super::Facts;
use super::names::Domain;
use crate::datalog::{self, Files, Rules};
use anyhow::{Context, Result};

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
/// These need the events. A file of the user's with the same name comes first, as rules that were
/// written without them may have one.
pub const OF_EVENTS: [(&str, &str); 3] = shipped!["after-free.dl", "format.dl", "source.dl"];
pub const DOMAINS: &str = "domains.dl";
pub const EVENT_DOMAIN: &str = "source-domains.dl";
/// No file can have this name.
const MAIN: &str = "";

pub fn is_shipped(name: &str) -> bool {
    SHIPPED.iter().chain(&OF_EVENTS).any(|file| file.0 == name)
}

/// Whether the rules in `main` read the events, which take time to find.
pub fn needs_events(main: &str, others: &dyn Files) -> Result<bool> {
    let included = datalog::included(&Outline { main, others: Some(others) }, MAIN)?;
    Ok(included.iter().any(|name| name == EVENT_DOMAIN))
}

/// The rules alone, with no program.
struct Outline<'a> {
    main: &'a str,
    others: Option<&'a dyn Files>,
}

impl Files for Outline<'_> {
    fn read(&self, name: &str) -> Result<String> {
        let ours =
            |files: &[(&str, &str)]| Some(files.iter().find(|it| it.0 == name)?.1.to_owned());
        let users = || self.others.with_context(|| format!("{name}: no such file"))?.read(name);
        match (name, ours(&SHIPPED)) {
            (_, Some(text)) => Ok(text),
            (MAIN, _) => Ok(self.main.to_owned()),
            (DOMAINS | EVENT_DOMAIN, _) => Ok(String::new()),
            _ => users().or_else(|error| ours(&OF_EVENTS).ok_or(error)),
        }
    }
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
        let line = |(name, size, map): Domain| format!("{name} {size} {}\n", map.unwrap_or(""));
        match (name, self.facts.names(name)) {
            (DOMAINS, _) => Ok(self.facts.domains().into_iter().map(line).collect()),
            (EVENT_DOMAIN, _) => Ok(line(self.facts.event_domain())),
            (_, Some(names)) => {
                let mut text = Vec::new();
                datalog::formats::write_map(names, &mut text)?;
                Ok(String::from_utf8(text)?)
            }
            (_, None) => Outline { main: &self.main, others: self.others }.read(name),
        }
    }
}
