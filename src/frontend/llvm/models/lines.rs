//! Reads model files line by line.

use super::parse::Parser;
use super::syntax::LibraryObject;
use super::table::{Source, Table, UsersLine, spell};
use anyhow::{Result, anyhow, ensure};
use std::sync::Arc;

impl Table {
    /// Its lines override those of earlier files.
    pub fn read(&mut self, file: &str, text: &str, source: Source) -> Result<()> {
        self.files += 1;
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        for (index, line) in text.lines().enumerate() {
            let place = || format!("{file}:{}", index + 1);
            self.line(line.trim(), source, place)
                .map_err(|cause| anyhow!("{}: {cause}", place()))?;
        }
        Ok(())
    }

    fn line(&mut self, line: &str, source: Source, place: impl Fn() -> String) -> Result<()> {
        ensure!(!line.contains('\r'), "a carriage return alone does not end a line");
        let (head, rest) = line.split_at(line.find(['(', ':', '=', '#']).unwrap_or(line.len()));
        let words: Vec<_> = head.split_whitespace().collect();
        if words.is_empty() {
            ensure!(rest.is_empty() || rest.starts_with('#'), "the line starts with no name");
            return Ok(());
        }
        let (read_only, words) = match &words[..] {
            ["readonly", words @ ..] if matches!(words, ["object" | "variable", _, ..]) => {
                (true, words)
            }
            words => (false, words),
        };
        let (keyword, words) = match words {
            [keyword @ ("object" | "variable" | "define"), _, ..] => (*keyword, &words[1..]),
            _ => ("", words),
        };
        let mut names = Vec::with_capacity(words.len());
        for word in words {
            spell(word, &mut names)?;
        }

        if source == Source::User && matches!(keyword, "" | "variable") {
            self.users_lines.push(UsersLine { place: place(), names: names.clone() });
        }

        let file = self.files;
        let parser = Parser::new(rest, self, source != Source::User)?;
        match keyword {
            "object" | "variable" if rest.starts_with('=') => {
                let object = parser.alias()?;
                let symbols =
                    if keyword == "object" { &mut self.objects } else { &mut self.variables };
                names.into_iter().try_for_each(|name| symbols.add(name, &object, file))
            }
            "object" | "variable" => {
                let layout = Arc::new(parser.layout(read_only)?);
                let is_variable = keyword == "variable";
                for name in names {
                    self.check_replaceable(&name)?;
                    let shown = if is_variable { name.clone() } else { format!("<{name}>") };
                    let object = Arc::new(LibraryObject { name: shown, layout: layout.clone() });
                    let symbols = if is_variable { &mut self.variables } else { &mut self.objects };
                    symbols.add(name, &object, file)?;
                }
                Ok(())
            }
            _ => {
                let model = Arc::new(parser.model()?);
                names.into_iter().try_for_each(|name| match source {
                    _ if keyword == "define" => self.definitions.add(name, &model, file),
                    Source::Carriers(it) => self.carriers.add(name, &(it, model.clone()), file),
                    Source::BuiltIn | Source::User => self.functions.add(name, &model, file),
                })
            }
        }
    }

    /// Models that mention an object keep it, so a second one would split its contents.
    fn check_replaceable(&self, name: &str) -> Result<()> {
        let earlier = self.objects.exact.get(name).or_else(|| self.variables.exact.get(name));
        let in_use = earlier.is_some_and(|(object, _)| Arc::strong_count(object) > 1);
        ensure!(!in_use, "`{name}` is already declared, and other models use it");
        Ok(())
    }
}
