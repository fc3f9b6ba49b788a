//! The rows of the queries about classes.

use super::Rows;
use super::writer::Fields;
use crate::ir::TypeId;
use crate::query::casts::CastAnswer;
use crate::query::types::Declaration;
use std::io::{Result, Write};

impl Rows<'_> {
    pub(super) fn cast(&self, row: &mut Fields<impl Write>, cast: &CastAnswer) -> Result<()> {
        self.origin(row, cast.function, cast.cast.origin)?;
        row.field("type", &self.program.types.list[cast.cast.to].name)?;
        row.field("may_fail", cast.may_fail())?;
        self.answer(row, cast.failing)
    }

    pub(super) fn declaration(&self, row: &mut Fields<impl Write>, it: &Declaration) -> Result<()> {
        let (kind, function) = crate::report::declaration_kind(it.kind);
        let name = |class: TypeId| &self.program.types.list[class].name;
        row.field("kind", kind)?;
        row.field("name", it.name)?;
        row.field("function", function.map(|function| &self.program.functions[function].name))?;
        self.position(row, it.position)?;
        row.field("declared", name(it.declared))?;
        row.field("narrower", it.narrower.iter().map(|&class| name(class)).collect::<Vec<_>>())?;
        self.answer(row, it.answer)
    }
}
