//! Reads the rules that say which functions allocate, free, and take in or use untrusted text.
//! `docs/guide/check.md` describes their format.

use super::data_files::{read_text, spell_with};
use crate::ir::ssa::{Effect, Port, Proof};
use anyhow::{Context, Result, anyhow, bail, ensure};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;

const MOST_ARGUMENTS: usize = 256;
const CLAUSES: &str = "source, sink, sanitizer, copies, appends, formats, parameter, allocates, frees, \
    reallocates, returns, finds, pure, borrows, zeroes, never-fails, moves-bytes and fills-bytes";

#[derive(Default)]
pub struct Rules {
    built_in: Table,
    of_user: Table,
    /// Each of the user's lines, by its place, with its names.
    users_lines: Vec<(String, Vec<String>)>,
}

#[derive(Default)]
struct Table {
    exact: FxHashMap<String, Vec<Effect>>,
    /// For the names that end in `*`. They serve a function with no rule of its own.
    prefixes: Vec<(String, Vec<Effect>)>,
}

impl Table {
    fn get(&self, names: [&str; 2]) -> &[Effect] {
        let by_prefix =
            || self.prefixes.iter().find(|it| names.iter().any(|name| name.starts_with(&it.0)));
        let exact = names.iter().find_map(|name| self.exact.get(*name));
        exact.or_else(|| by_prefix().map(|it| &it.1)).map_or(&[], Vec::as_slice)
    }

    fn has_name_starting(&self, start: &str) -> bool {
        let fits = |prefix: &str| prefix.starts_with(start) || start.starts_with(prefix);
        self.exact.keys().any(|it| it.starts_with(start))
            || self.prefixes.iter().any(|it| fits(&it.0))
    }

    /// Returns the place and the names of each line.
    fn read(&mut self, file: &str, text: &str) -> Result<Vec<(String, Vec<String>)>> {
        let mut lines = Vec::new();
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let place = format!("{file}:{number}");
            let names = self.line(line).map_err(|cause| anyhow!("{place}: {cause}"))?;
            lines.extend((!names.is_empty()).then_some((place, names)));
        }
        Ok(lines)
    }

    fn line(&mut self, line: &str) -> Result<Vec<String>> {
        ensure!(!line.trim().contains('\r'), "a carriage return alone does not end a line");
        let (line, mut names) = (line.split('#').next().unwrap_or_default().trim(), Vec::new());
        if line.is_empty() {
            return Ok(names);
        }
        let parts = line.rsplit_once(':').filter(|it| !it.0.ends_with(':'));
        let (words, clauses) = parts.context("expected `NAMES: CLAUSE; CLAUSE`")?;
        let is_allowed = |it: char| it.is_alphanumeric() || "_$.:~<>+=[]()!*".contains(it);
        words.split_whitespace().try_for_each(|word| spell_with(word, &mut names, is_allowed))?;
        ensure!(!names.is_empty(), "the line starts with no name");
        let has_inner_star = |name: &String| name.strip_suffix('*').unwrap_or(name).contains('*');
        ensure!(!names.iter().any(has_inner_star), "a name cannot hold `*` but at its end");
        let clauses = clauses.split(';').filter(|it| !it.trim().is_empty());
        let effects = clauses.map(clause).collect::<Result<Vec<_>>>()?;
        ensure!(!effects.is_empty(), "nothing follows the colon");
        for name in &names {
            match name.strip_suffix('*') {
                Some(prefix) => self.prefixes.push((prefix.to_owned(), effects.clone())),
                None => self.exact.entry(name.clone()).or_default().extend(effects.clone()),
            }
        }
        Ok(names)
    }
}

impl Rules {
    /// `built_in` is the text of a language's own rules.
    pub fn load(built_in: &str, user_files: &[PathBuf]) -> Result<Self> {
        let mut rules = Self::default();
        rules.built_in.read("library.rules", built_in)?;
        for path in user_files {
            let name = path.display().to_string();
            let text =
                read_text(path, "a file of rules").map_err(|cause| anyhow!("{name}: {cause}"))?;
            let lines = rules.of_user.read(&name, &text)?;
            rules.users_lines.extend(lines);
        }
        Ok(rules)
    }

    /// For a function with this linker's name and this plain name.
    pub fn built_in(&self, names: [&str; 2]) -> &[Effect] {
        self.built_in.get(names)
    }

    /// Whether any rule is for a function whose name starts so.
    pub fn has_name_starting(&self, start: &str) -> bool {
        self.built_in.has_name_starting(start) || self.of_user.has_name_starting(start)
    }

    pub fn of_user(&self, names: [&str; 2]) -> Vec<Effect> {
        self.of_user.get(names).to_vec()
    }

    /// The places of the user's lines that have none of these names.
    pub fn idle_lines(&self, names: impl Iterator<Item = String>) -> Vec<&str> {
        let known = FxHashSet::from_iter(names.take_while(|_| !self.users_lines.is_empty()));
        let is_known = |name: &String| match name.strip_suffix('*') {
            Some(prefix) => known.iter().any(|it| it.starts_with(prefix)),
            None => known.contains(name),
        };
        self.users_lines
            .iter()
            .filter(|it| !it.1.iter().any(is_known))
            .map(|it| it.0.as_str())
            .collect()
    }
}

fn clause(text: &str) -> Result<Effect> {
    let words = Vec::from_iter(text.split_whitespace());
    let label =
        |words: &[&str]| if words.is_empty() { "input".into() } else { words.join(" ").into() };
    Ok(match words[..] {
        ["source", at, ref origin @ ..] => Effect::Source(port(at)?, label(origin)),
        ["parameter", at, ref origin @ ..] => Effect::Parameter(given(at)?, label(origin)),
        ["sink", at, kind] => Effect::Sink { at: given(at)?, kind: kind.into(), shell: None },
        ["sink", at, kind, "if", "shell", program] => {
            Effect::Sink { at: given(at)?, kind: kind.into(), shell: Some(argument(program)?) }
        }
        ["sanitizer", at] => Effect::Sanitizer(port(at)?, Proof::Always),
        ["sanitizer", at, "if", ref test @ ..] => Effect::Sanitizer(given(at)?, proof(test)?),
        [verb @ ("copies" | "appends"), from, "to", to] => {
            Effect::Copies { from: given(from)?, to: port(to)?, appends: verb == "appends" }
        }
        ["formats", format] => Effect::Formats { format: argument(format)?, to: None },
        ["formats", format, "to", to] => {
            Effect::Formats { format: argument(format)?, to: Some(port(to)?) }
        }
        ["allocates", to] => Effect::Allocates { to: made(to)?, without: None },
        ["allocates", to, "without", null] => {
            Effect::Allocates { to: made(to)?, without: Some(given(null)?) }
        }
        ["frees", block] => Effect::Frees(argument(block)?),
        ["reallocates", block] => Effect::Reallocates(argument(block)?),
        ["returns", pointer] => Effect::Returns(argument(pointer)?),
        ["finds", pointer] => Effect::Finds(argument(pointer)?),
        ["never-fails"] => Effect::NeverFails,
        ["zeroes"] => Effect::Zeroes,
        ["pure"] => Effect::Pure,
        ["borrows"] => Effect::Borrows,
        ["moves-bytes"] => Effect::MovesBytes,
        ["fills-bytes"] => Effect::FillsBytes,
        [verb, ..] => match form_of(verb) {
            Some(form) => {
                bail!("expected `{}`, not `{}`", [verb, form].join(" ").trim(), words.join(" "))
            }
            None => bail!("no clause starts with `{verb}`; there are {CLAUSES}"),
        },
        [] => bail!("a clause is empty"),
    })
}

fn form_of(verb: &str) -> Option<&'static str> {
    Some(match verb {
        "source" | "parameter" => "VALUE [WORDS]",
        "sink" => "VALUE KIND",
        "sanitizer" => "VALUE [if TEST]",
        "copies" | "appends" => "VALUE to VALUE",
        "formats" => "N [to VALUE]",
        "allocates" => "VALUE [without VALUE]",
        "frees" | "reallocates" | "returns" | "finds" => "N",
        "never-fails" | "zeroes" | "pure" | "borrows" | "moves-bytes" | "fills-bytes" => "",
        _ => return None,
    })
}

fn proof(words: &[&str]) -> Result<Proof> {
    Ok(match *words {
        ["zero"] => Proof::ResultIsZero,
        ["nonzero"] => Proof::ResultIsNotZero,
        ["equals", other] => Proof::Equals(argument(other)?),
        ["lacks", characters] => Proof::Lacks(argument(characters)?),
        ["spans", characters] => Proof::Spans(argument(characters)?),
        _ => bail!("expected `zero`, `nonzero`, `equals N`, `lacks N` or `spans N` after `if`"),
    })
}

fn argument(word: &str) -> Result<usize> {
    let position = word.parse().ok().filter(|&it| it < MOST_ARGUMENTS);
    position.with_context(|| {
        format!("`{word}` is no argument's position, from 0 to {}", MOST_ARGUMENTS - 1)
    })
}

fn port(word: &str) -> Result<Port> {
    let found = match (word.strip_prefix('*'), word.strip_suffix("..")) {
        _ if word == "result" => Ok(Port::Result),
        (Some(position), _) => argument(position).map(Port::Through),
        (_, Some(position)) => argument(position).map(Port::From),
        _ => argument(word).map(Port::Argument),
    };
    found.map_err(|_| {
        anyhow!("`{word}` is no value; expected `result`, or a position such as `0`, `*0` or `0..`")
    })
}

/// One that the caller gives.
fn given(word: &str) -> Result<Port> {
    Some(port(word)?)
        .filter(|&it| it != Port::Result)
        .context("expected an argument here, not `result`")
}

/// One that the callee sets.
fn made(word: &str) -> Result<Port> {
    let is_set = |it: &Port| matches!(it, Port::Result | Port::Through(_));
    Some(port(word)?)
        .filter(is_set)
        .with_context(|| format!("expected `result` or `*N`, not `{word}`"))
}
