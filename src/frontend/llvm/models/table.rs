//! Finds models by name.

use super::Channel;
use super::syntax::{LibraryObject, Model};
use super::tokens::is_word_character;
use crate::frontend::data_files::{MAX_NAME_LENGTH, spell_with};
use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    BuiltIn,
    Carriers(Channel),
    User,
}

/// A line of the user's that describes functions or variables.
pub struct UsersLine {
    /// The file and the line's number.
    pub place: String,
    pub names: Vec<String>,
}

#[derive(Default)]
pub struct Table {
    pub users_lines: Vec<UsersLine>,
    pub functions: Symbols<Arc<Model>>,
    /// What stands in for some of those where addresses travel as bytes.
    pub carriers: Symbols<(Channel, Arc<Model>)>,
    pub variables: Symbols<Arc<LibraryObject>>,
    pub definitions: Symbols<Arc<Model>>,
    pub objects: Symbols<Arc<LibraryObject>>,
    /// How many files have been started.
    pub files: usize,
}

impl Table {
    pub fn object(&self, name: &str) -> Option<&Arc<LibraryObject>> {
        self.objects.get(name).or_else(|| self.variables.get(name))
    }

    pub fn callable(&self, name: &str) -> Option<&Arc<Model>> {
        if self.is_helper(name) { self.definitions.get(name) } else { self.functions.get(name) }
    }

    /// A function of a later file hides a helper of its name.
    pub fn is_helper(&self, name: &str) -> bool {
        let file = |symbols: &Symbols<_>| symbols.exact.get(name).map(|&(_, file)| file);
        self.definitions.get(name).is_some() && file(&self.functions) <= file(&self.definitions)
    }
}

/// Each entry comes with the number of its file.
pub struct Symbols<T> {
    pub exact: FxHashMap<String, (T, usize)>,
    prefixes: Vec<(String, T, usize)>,
}

impl<T> Default for Symbols<T> {
    fn default() -> Self {
        Self { exact: FxHashMap::default(), prefixes: Vec::new() }
    }
}

impl<T: Clone> Symbols<T> {
    /// A later file wins; within a file, the whole name, and then the longest prefix.
    pub fn get(&self, name: &str) -> Option<&T> {
        let exact = self.exact.get(name).map(|(value, file)| ((*file, usize::MAX), value));
        let prefixes = self.prefixes.iter().filter(|(prefix, ..)| name.starts_with(prefix));
        let prefixes = prefixes.map(|(prefix, value, file)| ((*file, prefix.len()), value));
        prefixes.chain(exact).max_by_key(|&(rank, _)| rank).map(|(_, value)| value)
    }

    pub fn add(&mut self, name: String, value: &T, file: usize) -> Result<()> {
        if let Some(prefix) = name.strip_suffix('*') {
            self.prefixes.push((prefix.to_owned(), value.clone(), file));
            return Ok(());
        }
        let entry = self.exact.entry(name);
        if let std::collections::hash_map::Entry::Occupied(earlier) = &entry {
            ensure!(earlier.get().1 != file, "this file already describes `{}`", earlier.key());
        }
        entry.insert_entry((value.clone(), file));
        Ok(())
    }
}

/// Whether a line can have `symbol` as its name.
pub fn can_spell(symbol: &str) -> bool {
    (1..=MAX_NAME_LENGTH).contains(&symbol.len()) && symbol.chars().all(is_word_character)
}

/// Appends the names that `word` stands for: `sin{,f}` is `sin` and `sinf`.
pub fn spell(word: &str, names: &mut Vec<String>) -> Result<()> {
    spell_with(word, names, is_word_character)
}
