//! The names that map files give to elements.

use super::source::Source;
use super::{Domain, Element, Files};
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;

/// Line `n` of a map names element `n`, counting from 0. An empty line leaves it unnamed.
#[derive(Debug, Default)]
pub struct Names {
    /// Escaped, as they are written.
    lines: Vec<String>,
    /// The lines that have each name, less the spaces around it.
    elements: OnceCell<FxHashMap<String, Vec<usize>>>,
}

impl Names {
    fn parse(text: &str) -> Self {
        let source = Source::new("", text);
        let lines = source.text.lines().map(|line| escape(&unescape(line)).into_owned());
        Self { lines: lines.collect(), elements: OnceCell::new() }
    }

    pub(super) fn escaped(&self, element: Element) -> Option<&str> {
        let line = self.lines.get(usize::try_from(element).ok()?)?;
        (!line.is_empty()).then_some(line)
    }

    /// Takes the name as written, with its escapes. Spaces around it count only if they tell
    /// several names apart.
    pub(super) fn find(&self, written: &str) -> Result<Option<Element>> {
        let elements = self.elements.get_or_init(|| {
            let mut elements = FxHashMap::<_, Vec<_>>::default();
            for (index, line) in self.lines.iter().enumerate().filter(|it| !it.1.is_empty()) {
                elements.entry(unescape(line).trim().to_owned()).or_default().push(index);
            }
            elements
        });
        let name = unescape(written);
        let Some(similar) = elements.get(name.trim()) else { return Ok(None) };
        let is_meant =
            |&&index: &&usize| similar.len() == 1 || unescape(&self.lines[index]) == name;
        let mut meant = similar.iter().filter(is_meant);
        match (meant.next(), meant.next()) {
            (Some(&index), None) => Ok(Some(index as Element)),
            _ => bail!("several elements are named `{written}`; use a number"),
        }
    }
}

/// Reads each map once, when it is first needed.
pub struct Maps<'a> {
    files: &'a dyn Files,
    read: FxHashMap<String, Rc<Names>>,
}

impl<'a> Maps<'a> {
    pub fn new(files: &'a dyn Files) -> Self {
        Self { files, read: FxHashMap::default() }
    }

    /// Empty for a domain without a map.
    pub fn names(&mut self, domain: &Domain) -> Result<Rc<Names>> {
        let Some(map) = &domain.map else { return Ok(Rc::default()) };
        if !self.read.contains_key(map) {
            let text = self.files.read(map).with_context(|| format!("cannot read map {map}"))?;
            self.read.insert(map.clone(), Rc::new(Names::parse(&text)));
        }
        Ok(self.read[map].clone())
    }
}

impl Domain {
    pub(super) fn numbered(&self, number: &str) -> Result<Element> {
        let digits = number.strip_prefix(['-', '+']).unwrap_or(number);
        ensure!(
            !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()),
            "expected a number of domain {}, found `{number}`",
            self.name
        );
        self.member(number.parse().ok(), number)
    }

    /// A name that the map lacks may be a number.
    pub(super) fn named(&self, names: &Names, written: &str) -> Result<Element> {
        if let Some(element) = names.find(written)? {
            return self.member(Some(element), written);
        }
        match &self.map {
            _ if written.trim().parse::<i128>().is_ok() => self.numbered(written.trim()),
            Some(map) => bail!("`{written}` is not in {map}, the map of domain {}", self.name),
            None => bail!("`{written}` is no number, and domain {} has no map", self.name),
        }
    }

    fn member(&self, element: Option<Element>, written: &str) -> Result<Element> {
        element.filter(|&element| element < self.size).with_context(|| {
            format!(
                "`{written}` is outside domain {}, which holds 0 to {}",
                self.name,
                self.size - 1
            )
        })
    }
}

const ESCAPES: [(char, char); 4] = [('\\', '\\'), ('\t', 't'), ('\n', 'n'), ('\r', 'r')];

pub(super) fn escape(name: &str) -> Cow<'_, str> {
    if !name.contains(ESCAPES.map(|pair| pair.0)) {
        return name.into();
    }
    let mut written = String::new();
    for character in name.chars() {
        match ESCAPES.iter().find(|pair| pair.0 == character) {
            Some(&(_, letter)) => written.extend(['\\', letter]),
            None => written.push(character),
        }
    }
    written.into()
}

/// A backslash that starts no escape stands for itself.
fn unescape(written: &str) -> Cow<'_, str> {
    if !written.contains('\\') {
        return written.into();
    }
    let mut name = String::new();
    let mut characters = written.chars().peekable();
    while let Some(character) = characters.next() {
        let mut escapes = ESCAPES.iter().chain(&[('"', '"'), ('\'', '\'')]);
        match escapes.find(|pair| character == '\\' && characters.peek() == Some(&pair.1)) {
            Some(&(meant, _)) => {
                characters.next();
                name.push(meant);
            }
            None => name.push(character),
        }
    }
    name.into()
}
