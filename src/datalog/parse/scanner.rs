//! Words, marks and blanks. Only `skip_lines` moves past a line break.

use super::syntax::{Cursor, Word};
use crate::datalog::source::Source;
use anyhow::Result;
use std::fmt::Display;

impl Cursor {
    pub fn start_of(file: usize) -> Self {
        Self { file, offset: 0, line: 1 }
    }
}

pub struct Scanner<'a> {
    source: &'a Source,
    cursor: &'a mut Cursor,
}

pub fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source, cursor: &'a mut Cursor) -> Self {
        Self { source, cursor }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text[self.cursor.offset..]
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let passed = &self.rest()[..length];
        self.cursor.offset += length;
        self.cursor.line += passed.matches('\n').count();
        passed
    }

    fn advance_while(&mut self, accepts: impl Fn(char) -> bool) -> &'a str {
        self.advance(self.rest().find(|it| !accepts(it)).unwrap_or(self.rest().len()))
    }

    /// Skips spaces and a comment. As in bddbddb, a backslash joins two lines.
    fn skip_blanks(&mut self) {
        loop {
            self.advance_while(|it| it != '\n' && (it.is_whitespace() || it == '\u{feff}'));
            if !self.rest().starts_with("\\\n") {
                break;
            }
            self.advance(2);
        }
        if self.rest().starts_with('#') {
            self.advance_while(|it| it != '\n');
        }
    }

    pub fn skip_lines(&mut self) -> &mut Self {
        while self.eat("\n") {}
        self
    }

    pub fn peek(&mut self) -> Option<char> {
        self.skip_blanks();
        self.rest().chars().next()
    }

    pub fn is_at_line_end(&mut self) -> bool {
        matches!(self.peek(), None | Some('\n'))
    }

    pub fn eat(&mut self, mark: &str) -> bool {
        self.skip_blanks();
        let is_next = self.rest().starts_with(mark);
        if is_next {
            self.advance(mark.len());
        }
        is_next
    }

    /// Asks `test` about what follows, without moving.
    pub fn sees(&self, test: impl FnOnce(&mut Scanner) -> bool) -> bool {
        test(&mut Scanner::new(self.source, &mut self.cursor.clone()))
    }

    pub fn word(&mut self, accepts: impl Fn(char) -> bool) -> Option<Word> {
        self.skip_blanks();
        let start = *self.cursor;
        let text = self.advance_while(accepts);
        (!text.is_empty()).then(|| Word { text: text.to_owned(), start })
    }

    pub fn name(&mut self, what: &str) -> Result<Word> {
        match self.peek() {
            Some(first) if !first.is_ascii_digit() => self.word(is_in_name),
            _ => None,
        }
        .ok_or_else(|| self.expected(what))
    }

    /// The text between quotes, with its escapes as written.
    pub fn quoted(&mut self) -> Result<Option<Word>> {
        let Some(quote @ ('"' | '\'')) = self.peek() else { return Ok(None) };
        let start = *self.cursor;
        let mut is_escaped = false;
        for (length, character) in self.rest()[1..].char_indices().take_while(|it| it.1 != '\n') {
            if character == quote && !is_escaped {
                let text = self.advance(length + 2)[1..=length].to_owned();
                return Ok(Some(Word { text, start }));
            }
            is_escaped = character == '\\' && !is_escaped;
        }
        Err(self.source.error(start.offset, "this quote is not closed on its line"))
    }

    pub fn expected(&mut self, what: &str) -> anyhow::Error {
        let found = match self.peek() {
            None => "the end of the file".to_owned(),
            Some('\n') => "the end of the line".to_owned(),
            Some(first) if is_in_name(first) => {
                format!("`{}`", self.rest().split(|it| !is_in_name(it)).next().unwrap_or_default())
            }
            Some(mark) => format!("`{mark}`"),
        };
        // The end of the file is shown on the last line that has any text.
        let offset = self.cursor.offset.min(self.source.text.trim_end().len());
        self.source.error(offset, format!("expected {what}, found {found}"))
    }

    pub fn error(&self, word: &Word, message: impl Display) -> anyhow::Error {
        self.source.error(word.start.offset, message)
    }
}
