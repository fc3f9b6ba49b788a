//! The text of the queries about one pointer or object.

use super::Page;
use crate::ir::Position;
use crate::query::Verdict;
use crate::query::alias::AliasAnswer;
use crate::query::flows_to::Flows;
use crate::query::points_to::PointerAnswer;
use crate::query::why::{Explanation, Link};
use crate::report::phrases::{MOST_MEMBERS, counted, shortened};
use crate::sets::ObjectSet;
use std::io::{Result, Write};

const LONGEST_SOURCE_LINE: usize = 160;

impl<W: Write> Page<'_, W> {
    pub(super) fn points_to(
        &mut self,
        PointerAnswer { what, answer }: &PointerAnswer,
    ) -> Result<()> {
        let set = &self.report.sets[answer.set];
        let objects = counted(set.len(), "object");
        match answer.verdict {
            Verdict::Unreachable => say!(self, "{what} is unreachable: no code that runs uses it"),
            Verdict::Known if set.is_empty() => say!(self, "{what} points to nothing"),
            Verdict::Known => say!(self, "{what} may point to {objects}"),
            Verdict::Unknown(cause) => {
                let cause = cause.describe(self.phrases.program);
                say!(self, "{what} is unknown ({cause}), and may point to {objects}")
            }
        }?;
        if self.report.summary_only { Ok(()) } else { self.objects(set) }
    }

    pub(super) fn alias(&mut self, alias: &AliasAnswer) -> Result<()> {
        let [left, right] = &alias.pointers;
        let verb = if alias.may_alias { "may alias" } else { "do not alias" };
        say!(self, "{} and {} {verb}", left.what, right.what)?;
        if self.report.summary_only {
            return Ok(());
        }
        (alias.pointers.iter())
            .try_for_each(|it| say!(self, "  {}: {}", it.what, self.phrases.answer(it.answer)))
    }

    pub(super) fn flows(&mut self, flows: &Flows) -> Result<()> {
        let program = self.phrases.program;
        let names = flows.objects.iter().map(|object| program.objects[object].name.as_str());
        say!(
            self,
            "{} may arrive in {} and {}{}",
            shortened(names, flows.objects.len(), MOST_MEMBERS),
            counted(flows.variables.len(), "variable"),
            counted(flows.holders.len(), "object"),
            if flows.escapes { ", and escapes to unseen code" } else { "" }
        )?;
        if self.report.summary_only {
            return Ok(());
        }
        if !flows.variables.is_empty() {
            self.heading("Variables:")?;
        }
        for &(function, name) in &flows.variables {
            let line = name.position.map(|at| format!(" ({})", self.phrases.line(at)));
            say!(
                self,
                "  {}:{}{}",
                program.functions[function].name,
                name.text,
                line.unwrap_or_default()
            )?;
        }
        if !flows.holders.is_empty() {
            self.heading("Held in:")?;
        }
        self.objects(&flows.holders)?;
        if !flows.initializers.is_empty() || !flows.stores.is_empty() {
            self.heading("Put there by:")?;
        }
        for global in flows.initializers.iter() {
            say!(self, "  the initializer of {}", self.phrases.object(global))?;
        }
        flows.stores.iter().try_for_each(|store| {
            let place = self.phrases.place(store.function, store.origin);
            let action = if store.is_copy { "copy" } else { "store" };
            say!(self, "  {place}: {action} into {}", self.phrases.answer(store.into))
        })
    }

    pub(super) fn why(&mut self, explanation: &Explanation) -> Result<()> {
        let PointerAnswer { what, answer } = &explanation.pointer;
        let Some(object) = explanation.object else {
            return say!(
                self,
                "the object does not reach {what}: {}",
                self.phrases.answer(*answer)
            );
        };
        say!(self, "{what} may point to {}", self.phrases.object(object))?;
        if self.report.summary_only {
            return Ok(());
        }
        explanation.links.iter().try_for_each(|link| self.link(link))
    }

    fn link(&mut self, link: &Link) -> Result<()> {
        say!(self, "  {}", self.phrases.link(link))?;
        match link.origin.position.and_then(|position| self.source_line(position)) {
            Some(source) => say!(self, "      {source}"),
            None => Ok(()),
        }
    }

    /// `None` if the source cannot be found.
    fn source_line(&mut self, position: Position) -> Option<String> {
        let lines = self.sources.entry(position.file).or_insert_with(|| {
            let text = self.report.sources.text(position.file).unwrap_or_default();
            text.lines().map(str::to_owned).collect()
        });
        let line = lines.get(position.line.get() as usize - 1)?.trim().replace('\t', " ");
        (!line.is_empty()).then(|| line.chars().take(LONGEST_SOURCE_LINE).collect())
    }

    fn objects(&mut self, objects: &ObjectSet) -> Result<()> {
        objects.iter().try_for_each(|object| say!(self, "  {}", self.phrases.object(object)))
    }
}
