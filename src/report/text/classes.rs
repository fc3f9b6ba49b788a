//! The text of the queries about classes.

use super::Page;
use crate::ir::TypeId;
use crate::query::Verdict;
use crate::query::casts::CastAnswer;
use crate::query::metrics::Clients;
use crate::query::types::{Declaration, Kind};
use crate::report::phrases::counted;
use std::io::{Result, Write};

impl<W: Write> Page<'_, W> {
    pub(super) fn casts(&mut self, casts: &[CastAnswer]) -> Result<()> {
        let reachable =
            casts.iter().filter(|it| it.failing.verdict != Verdict::Unreachable).count();
        let risky: Vec<_> = casts.iter().filter(|cast| cast.may_fail()).collect();
        let (all, safe) = (counted(casts.len(), "cast"), reachable - risky.len());
        say!(
            self,
            "{all}: {} may fail, {safe} safe, {} unreachable",
            risky.len(),
            casts.len() - reachable
        )?;
        if self.report.summary_only || risky.is_empty() {
            return Ok(());
        }
        self.heading("May fail:")?;
        risky.into_iter().try_for_each(|it| {
            let class = &self.phrases.program.types.list[it.cast.to].name;
            say!(self, "  {}: cast to {class}", self.phrases.place(it.function, it.cast.origin))?;
            say!(self, "      {}", self.phrases.answer(it.failing))
        })
    }

    pub(super) fn types(&mut self, declarations: &[Declaration]) -> Result<()> {
        let program = self.phrases.program;
        let loose: Vec<_> = declarations.iter().filter(|it| !it.narrower.is_empty()).collect();
        say!(
            self,
            "{}: {} could be narrower",
            counted(declarations.len(), "declaration"),
            loose.len()
        )?;
        if self.report.summary_only || loose.is_empty() {
            return Ok(());
        }
        self.heading("Could be narrower:")?;
        loose.into_iter().try_for_each(|it| {
            let what = match it.kind {
                Kind::Field => format!("field {}", it.name),
                Kind::Variable(function) => {
                    format!("{}:{}", program.functions[function].name, it.name)
                }
                Kind::Result(_) => format!("result of {}", it.name),
            };
            let line =
                it.position.map(|at| format!(" ({})", self.phrases.line(at))).unwrap_or_default();
            let name = |class: TypeId| program.types.list[class].name.as_str();
            let narrower: Vec<_> = it.narrower.iter().map(|&class| name(class)).collect();
            say!(self, "  {what}{line}: {} -> {}", name(it.declared), narrower.join(" or "))
        })
    }

    pub(super) fn clients(&mut self, application: &Clients, everything: &Clients) -> Result<()> {
        self.heading(&format!("{:22}{:>12}{:>12}", "", "application", "everything"))?;
        let [own, all] = [application, everything].map(|it| {
            [
                ("objects per variable", format!("{:.2}", it.objects_per_variable)),
                ("reachable methods", it.reachable_methods.to_string()),
                ("call edges", it.call_edges.to_string()),
                ("virtual calls", it.virtual_calls.to_string()),
                ("polymorphic calls", it.polymorphic_calls.to_string()),
                ("casts", it.casts.to_string()),
                ("casts that may fail", it.may_fail_casts.to_string()),
            ]
        });
        own.iter()
            .zip(all)
            .try_for_each(|((title, own), (_, all))| say!(self, "{title:22}{own:>12}{all:>12}"))
    }
}
