//! The text of the queries that are Datalog rules.

use super::Page;
use crate::query::escape::Escapes;
use crate::query::rules::Output;
use crate::report::phrases::counted;
use crate::report::printable;
use std::io::{Result, Write};

impl<W: Write> Page<'_, W> {
    pub(super) fn escapes(&mut self, found: &Escapes) -> Result<()> {
        let [captured, needless] = found.gains();
        let escaped = found.objects.iter().filter(|it| it.1 == Some(true)).count();
        let needed = found.locks.iter().filter(|it| it.2 == Some(true)).count();
        let (sites, locks) = (
            counted(escaped + captured, "reachable allocation site"),
            counted(needed + needless, "reachable lock"),
        );
        say!(self, "{sites}: {captured} stay in their thread, {escaped} may escape")?;
        say!(self, "{locks}: {needless} needless, {needed} may be needed")?;
        if self.report.summary_only {
            return Ok(());
        }
        if escaped > 0 {
            self.heading("May escape:")?;
        }
        for &(object, _) in found.objects.iter().filter(|it| it.1 == Some(true)) {
            say!(self, "  {}", self.phrases.object(object))?;
        }
        if needless > 0 {
            self.heading("Needless locks:")?;
        }
        let mut locks = found.locks.iter().filter(|it| it.2 == Some(false));
        locks.try_for_each(|&(function, lock, _)| {
            say!(self, "  {}", self.phrases.place(function, lock.origin))
        })
    }

    pub(super) fn outputs(&mut self, outputs: &[Output]) -> Result<()> {
        for output in outputs {
            say!(
                self,
                "{}({}): {}",
                output.name,
                output.attributes.join(", "),
                counted(output.size as usize, "tuple")
            )?;
            for row in output.rows().filter(|_| !self.report.summary_only) {
                let cells: Vec<_> =
                    row.iter().map(|cell| printable(&cell.to_string()).to_string()).collect();
                writeln!(self.out, "  {}", cells.join("\t"))?;
            }
        }
        Ok(())
    }
}
