//! One statement at a time. Nothing in the format nests, so nothing here recurses.

use super::scanner::{Scanner, is_in_name};
use super::syntax::*;
use crate::datalog::Comparison;
use anyhow::Result;

const HEADINGS: [&str; 3] = ["DOMAINS", "RELATIONS", "RULES"];
/// These tune bddbddb and leave its answers as they are.
const IGNORED_DIRECTIVES: [&str; 13] = [
    "basedir",
    "bddcache",
    "bddminfree",
    "bddnodes",
    "dot",
    "findbestorder",
    "incremental",
    "noisy",
    "report_stats",
    "singleignore",
    "split_all_rules",
    "strict",
    "trace",
];
const IGNORED_RULE_OPTIONS: [&str; 6] =
    ["cacheafterrename", "findbestorder", "pri", "split", "trace", "tracefull"];
/// These change bddbddb's answers, so to ignore them would mislead.
const REFUSED_RULE_OPTIONS: [&str; 3] = ["maxiter", "number", "single"];
/// A mark comes before any other that it starts with.
const COMPARISONS: [(&str, Comparison); 7] = [
    ("!=", Comparison::NotEqual),
    ("<=", Comparison::LessOrEqual),
    (">=", Comparison::GreaterOrEqual),
    ("==", Comparison::Equal),
    ("=", Comparison::Equal),
    ("<", Comparison::Less),
    (">", Comparison::Greater),
];

impl Scanner<'_> {
    pub fn statement(&mut self) -> Result<Statement> {
        if self.skip_lines().peek().is_none() {
            return Ok(Statement::End);
        }
        let statement = if self.eat(".") {
            self.directive()?
        } else if self.sees(starts_atom) && !self.sees(starts_declaration) {
            return self.rule().map(Statement::Rule);
        } else {
            self.declaration()?
        };
        if self.is_at_line_end() {
            Ok(statement)
        } else {
            Err(self.expected("the end of the line"))
        }
    }

    fn directive(&mut self) -> Result<Statement> {
        let name = self.name("a directive")?;
        match name.text.as_str() {
            "include" => self.argument("a file name").map(Statement::Include),
            "bddvarorder" => self.argument("an order").map(Statement::Order),
            other if IGNORED_DIRECTIVES.contains(&other) => {
                self.word(|it| it != '\n');
                Ok(Statement::Ignored)
            }
            other => Err(self.error(&name, format!("unknown directive `.{other}`"))),
        }
    }

    fn argument(&mut self, what: &str) -> Result<Word> {
        let word = self.quoted()?.or_else(|| self.word(|it| !it.is_whitespace()));
        word.ok_or_else(|| self.expected(what))
    }

    fn declaration(&mut self) -> Result<Statement> {
        let mut options = Vec::new();
        let mut name = self.name("a declaration or a rule")?;
        while matches!(name.text.as_str(), "input" | "output") && self.peek() != Some('(') {
            options.push(std::mem::replace(&mut name, self.name("the name of a relation")?));
        }
        if self.eat("(") {
            return self.relation(name, options).map(Statement::Relation);
        }
        match &options[..] {
            [only] if only.text == "output" => Ok(Statement::Output(name)),
            [] if self.peek().is_some_and(|it| it.is_ascii_digit()) => {
                let size = self.argument("a size")?;
                let map = (!self.is_at_line_end()).then(|| self.argument("a map")).transpose()?;
                Ok(Statement::Domain(Domain { name, size, map }))
            }
            [] if HEADINGS.iter().any(|it| it.eq_ignore_ascii_case(&name.text)) => {
                Ok(Statement::Ignored)
            }
            [] => Err(self.expected("`(` or the size of a domain")),
            _ => Err(self.expected("`(`")),
        }
    }

    fn relation(&mut self, name: Word, mut options: Vec<Word>) -> Result<Relation> {
        let attributes = self.list(|this| {
            let attribute = this.name("the name of an attribute")?;
            if !this.skip_lines().eat(":") {
                return Err(this.expected("`:` and a domain"));
            }
            Ok((attribute, this.skip_lines().name("a domain")?))
        })?;
        while let Some(option) = self.word(|it| is_in_name(it) || matches!(it, '<' | '=')) {
            options.push(option);
        }
        Ok(Relation { name, attributes, options })
    }

    /// One or more items, up to the closing bracket.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        loop {
            items.push(item(self.skip_lines())?);
            if self.skip_lines().eat(")") {
                return Ok(items);
            } else if !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
        }
    }

    fn rule(&mut self) -> Result<Rule> {
        let mut rule = Rule { head: self.atom()?, body: Vec::new() };
        let mut separators = [":-"].as_slice();
        while self.sees(|it| separators.iter().any(|mark| it.skip_lines().eat(mark))) {
            separators.iter().any(|mark| self.skip_lines().eat(mark));
            rule.body.push(self.skip_lines().literal()?);
            separators = &[",", "&"];
        }
        // A full stop that starts a later line may belong to a directive.
        let stops_later = |it: &mut Scanner| it.skip_lines().eat(".") && !starts_name(it);
        if self.peek() != Some('.') && !self.sees(stops_later) {
            return Err(self.expected(&format!("`{}` or `.`", separators[0])));
        }
        self.skip_lines().eat(".");
        self.rule_options()?;
        Ok(rule)
    }

    /// Another rule may follow on the same line.
    fn rule_options(&mut self) -> Result<()> {
        while !self.is_at_line_end() && !self.sees(starts_atom) {
            let option = self.name("the end of the line")?;
            if REFUSED_RULE_OPTIONS.contains(&option.text.as_str()) {
                return Err(self.error(&option, format!("rule option {option} is not supported")));
            } else if !IGNORED_RULE_OPTIONS.contains(&option.text.as_str()) {
                return Err(self.error(&option, format!("unknown rule option {option}")));
            } else if self.eat("=") {
                self.argument("a value")?;
            }
        }
        Ok(())
    }

    fn literal(&mut self) -> Result<Literal> {
        if self.eat("!") {
            return self.atom().map(Literal::Negative);
        } else if self.sees(starts_atom) {
            return self.atom().map(Literal::Positive);
        }
        let left = self.term()?;
        match COMPARISONS.iter().find(|(mark, _)| self.skip_lines().eat(mark)) {
            Some(&(_, it)) => Ok(Literal::Compare(left, it, self.skip_lines().term()?)),
            None => Err(self.expected("`(` or a comparison")),
        }
    }

    fn atom(&mut self) -> Result<Atom> {
        let relation = self.name("the name of a relation")?;
        if !self.eat("(") {
            return Err(self.expected("`(`"));
        }
        Ok(Atom { relation, terms: self.list(Self::term)? })
    }

    fn term(&mut self) -> Result<Term> {
        if let Some(word) = self.quoted()? {
            return Ok(Term { kind: TermKind::Quoted, word });
        }
        let is_number = self.peek().is_some_and(|it| it.is_ascii_digit() || it == '-');
        let word = self.word(|it| is_in_name(it) || (is_number && it == '-'));
        let word = word.ok_or_else(|| self.expected("a variable or a constant"))?;
        let kind = match word.text.as_str() {
            "_" => TermKind::Any,
            _ if is_number => TermKind::Number,
            _ => TermKind::Variable,
        };
        Ok(Term { kind, word })
    }
}

fn starts_name(scanner: &mut Scanner) -> bool {
    scanner.rest().starts_with(is_in_name)
}

fn starts_atom(scanner: &mut Scanner) -> bool {
    scanner.word(is_in_name).is_some() && scanner.eat("(")
}

fn starts_declaration(scanner: &mut Scanner) -> bool {
    starts_atom(scanner)
        && scanner.skip_lines().word(is_in_name).is_some()
        && !scanner.skip_lines().eat(":-")
        && scanner.eat(":")
}
