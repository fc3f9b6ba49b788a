//! Where text comes from, and errors that point into it.

use std::fmt;

/// An excerpt shows this many characters on each side of the caret.
const EXCERPT_REACH: usize = 80;

/// Serves programs, the files that they include, and maps, each by the name as written.
pub trait Files {
    fn read(&self, name: &str) -> anyhow::Result<String>;
}

/// Pairs of a name and a text.
impl<const N: usize> Files for [(&str, &str); N] {
    fn read(&self, name: &str) -> anyhow::Result<String> {
        let file = self.iter().find(|file| file.0 == name);
        file.map(|file| file.1.to_owned()).ok_or_else(|| anyhow::anyhow!("no such file"))
    }
}

/// A file's text with no byte order mark, and with `\n` for every line break.
pub(super) struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Self { name: name.to_owned(), text }
    }

    /// An error at `part`, which is a slice of the text.
    pub fn error_in(&self, part: &str, message: impl fmt::Display) -> anyhow::Error {
        self.error(part.as_ptr().addr() - self.text.as_ptr().addr(), message)
    }

    pub fn error(&self, offset: usize, message: impl fmt::Display) -> anyhow::Error {
        let (before, after) = self.text.split_at(offset);
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.split('\n').next().unwrap_or_default();
        let column = before.chars().count() + 1;
        let shown_before = visible(before.chars().skip(column.saturating_sub(EXCERPT_REACH)));
        let shown_after = visible(after.chars().take(EXCERPT_REACH));
        let indent = " ".repeat(shown_before.chars().count());
        let headline = format!("{}:{line}:{column}: {message}", self.name);
        anyhow::Error::new(SourceError {
            headline: visible(headline.chars()),
            excerpt: format!("\n    {shown_before}{shown_after}\n    {indent}^"),
        })
    }
}

/// Escapes what would move the cursor, so that the caret stays under its character.
fn visible(characters: impl Iterator<Item = char>) -> String {
    let mut text = String::new();
    for character in characters {
        match character {
            '\t' => text.push(' '),
            '\\' | '"' | '\'' => text.push(character),
            _ => text.extend(character.escape_debug()),
        }
    }
    text
}

/// Displays as `file:line:column: message`, the source line, and a caret.
#[derive(Debug)]
pub struct SourceError {
    headline: String,
    excerpt: String,
}

impl SourceError {
    /// The source line and the caret, each after a line break.
    pub fn excerpt(&self) -> &str {
        &self.excerpt
    }
}

impl fmt::Display for SourceError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", self.headline, self.excerpt)
    }
}

impl std::error::Error for SourceError {}
