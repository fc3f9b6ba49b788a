//! From bddbddb's text to checked [`Rules`]. `docs/guide/datalog.md` describes the format.

mod declarations;
mod grammar;
mod rule;
mod scanner;
mod strata;
mod syntax;
#[cfg(test)]
mod tests;

use super::source::Source;
use super::{Files, Maps, Rules};
use anyhow::{Context, Result};
use scanner::Scanner;
use syntax::{Cursor, Program, Statement, Word};

const MOST_FILES: usize = 1024;
const MOST_ATTRIBUTES: usize = 16;
const MOST_COPIES: u32 = 64;
const MOST_LITERALS: usize = 64;
const MOST_VARIABLES: usize = 64;
const LARGEST_DOMAIN: u64 = 1 << 63;

/// Reads the file `name` and all that it includes. Declarations may follow their uses.
pub fn parse(files: &dyn Files, name: &str) -> Result<Rules> {
    let program = read(files, name)?;
    let mut declared = declarations::check(&program)?;
    let mut maps = Maps::new(files);
    let checked = program.rules.iter().map(|it| rule::check(&program, &declared, &mut maps, it));
    let checked = checked.collect::<Result<_>>()?;
    declared.rules.strata = strata::stratify(&program, &declared.rules, checked)?;
    if let Some(order) = &program.order {
        super::bdd::check_order(&declared.rules, &order.text)
            .map_err(|error| program.error(order, error))?;
        declared.rules.order = Some(order.text.clone());
    }
    Ok(declared.rules)
}

/// The names of the file `name` and of all that it includes.
pub fn included(files: &dyn Files, name: &str) -> Result<Vec<String>> {
    Ok(read(files, name)?.sources.into_iter().map(|it| it.name).collect())
}

fn read(files: &dyn Files, name: &str) -> Result<Program> {
    let text = files.read(name).with_context(|| format!("cannot read {name}"))?;
    let mut program = Program { sources: vec![Source::new(name, &text)], ..Program::default() };
    let mut open = vec![Cursor::start_of(0)];
    while let Some(cursor) = open.last_mut() {
        match Scanner::new(&program.sources[cursor.file], cursor).statement()? {
            Statement::End => drop(open.pop()),
            Statement::Ignored => {}
            Statement::Include(name) => open.extend(include(files, &mut program, &name)?),
            Statement::Order(order) => program.order = Some(order),
            Statement::Domain(domain) => program.domains.push(domain),
            Statement::Relation(relation) => program.relations.push(relation),
            Statement::Output(name) => program.outputs.push(name),
            Statement::Rule(rule) => program.rules.push(rule),
        }
    }
    Ok(program)
}

/// `None` if the file has been included before.
fn include(files: &dyn Files, program: &mut Program, name: &Word) -> Result<Option<Cursor>> {
    let plain = name.text.trim_start_matches("./");
    if program.sources.iter().any(|source| source.name.trim_start_matches("./") == plain) {
        return Ok(None);
    }
    if program.sources.len() == MOST_FILES {
        return Err(program.error(name, format!("a program may have at most {MOST_FILES} files")));
    }
    let text = files.read(&name.text);
    let text =
        text.map_err(|error| program.error(name, format!("cannot read {name}: {error:#}")))?;
    program.sources.push(Source::new(&name.text, &text));
    Ok(Some(Cursor::start_of(program.sources.len() - 1)))
}
