//! Splits the part of a line that follows its names.

use anyhow::{Result, anyhow, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    Word(&'a str),
    Number(i64),
    Text(&'a str),
    Ellipsis,
    Mark(char),
    End,
}

impl std::fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Word(word) => write!(f, "`{word}`"),
            Self::Number(number) => write!(f, "`{number}`"),
            Self::Text(_) => f.write_str("a quoted text"),
            Self::Ellipsis => f.write_str("`...`"),
            Self::Mark(mark) => write!(f, "`{}`", mark.escape_debug()),
            Self::End => f.write_str("the end of the line"),
        }
    }
}

pub fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$' | '.')
}

pub struct Tokens<'a> {
    /// The next token is the last.
    reversed: Vec<Token<'a>>,
}

impl<'a> Tokens<'a> {
    pub fn new(mut text: &'a str) -> Result<Self> {
        let mut tokens = Vec::new();
        loop {
            text = text.trim_start();
            let (token, length) = match text.chars().next() {
                None | Some('#') => break,
                Some('"') => {
                    let Some(end) = text[1..].find('"') else { bail!("a quote is never closed") };
                    (Token::Text(&text[1..=end]), end + 2)
                }
                Some('.') if text.starts_with("...") => (Token::Ellipsis, 3),
                Some(first) if is_word_character(first) => {
                    let length = text.find(|c| !is_word_character(c)).unwrap_or(text.len());
                    (word_or_number(&text[..length])?, length)
                }
                Some(mark) => (Token::Mark(mark), mark.len_utf8()),
            };
            tokens.push(token);
            text = &text[length..];
        }
        tokens.reverse();
        Ok(Self { reversed: tokens })
    }

    pub fn remaining(&self) -> usize {
        self.reversed.len()
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.reversed.iter().rev().nth(distance).copied().unwrap_or(Token::End)
    }

    pub fn take(&mut self) -> Token<'a> {
        self.reversed.pop().unwrap_or(Token::End)
    }

    pub fn accept(&mut self, mark: char) -> bool {
        self.reversed.pop_if(|token| *token == Token::Mark(mark)).is_some()
    }

    pub fn expect(&mut self, mark: char) -> Result<()> {
        match self.take() {
            token if token == Token::Mark(mark) => Ok(()),
            other => bail!("expected `{mark}`, found {other}"),
        }
    }

    pub fn word(&mut self) -> Result<&'a str> {
        match self.take() {
            Token::Word(word) => Ok(word),
            other => bail!("expected a name, found {other}"),
        }
    }
}

fn word_or_number(word: &str) -> Result<Token<'_>> {
    if !word.starts_with(|first: char| first.is_ascii_digit()) {
        return Ok(Token::Word(word));
    }
    let number = word.parse().map_err(|_| anyhow!("`{word}` is no decimal number below 2^63"))?;
    Ok(Token::Number(number))
}
