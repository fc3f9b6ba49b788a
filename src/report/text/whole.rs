//! The text of the queries about the whole program.

use super::Page;
use crate::ir::CallKind;
use crate::query::args::ArgsAnswer;
use crate::query::callgraph::CallAnswer;
use crate::query::causes::Blame;
use crate::query::deref::SiteAnswer;
use crate::query::graph::NamedGraph;
use crate::query::metrics::{Metrics, SizeRange};
use crate::query::modref::{Effects, ModRef};
use crate::query::{Query, Summary, Verdict};
use crate::report::access_name;
use crate::report::phrases::{counted, polarity, type_labels};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::io::{Result, Write};

impl<W: Write> Page<'_, W> {
    /// Each source line is shown once, by its largest site.
    pub(super) fn deref(&mut self, sites: &[SiteAnswer]) -> Result<()> {
        self.summary("dereference site")?;
        if self.report.summary_only {
            return Ok(());
        }
        let sites = sites.iter().filter(|site| site.answer.verdict != Verdict::Unreachable);
        let mut sites: Vec<_> = sites.collect();
        sites.sort_by_key(|site| Reverse(site.answer.size));
        let mut lines = FxHashSet::default();
        let sites = sites.into_iter().filter(|site| {
            site.site.origin.position.is_none_or(|at| lines.insert((at.file, at.line)))
        });
        for (rank, site) in sites.take(self.report.top).enumerate() {
            if rank == 0 {
                self.heading("Largest sites:")?;
            }
            let place = self.phrases.place(site.function, site.site.origin);
            say!(self, "{:>6}  {place}, {}", site.answer.size, access_name(site.site.access))?;
            say!(self, "        {}", self.phrases.answer(site.answer))?;
        }
        Ok(())
    }

    pub(super) fn args(&mut self, calls: &[ArgsAnswer]) -> Result<()> {
        let aliased = calls.iter().filter(|call| call.may_alias == Some(true)).count();
        let count = counted(calls.len(), "call");
        say!(self, "{count}; the first two pointers may alias in {aliased}")?;
        self.summary("pointer argument")?;
        if self.report.summary_only {
            return Ok(());
        }
        calls.iter().try_for_each(|call| self.args_of_call(call))
    }

    fn args_of_call(&mut self, call: &ArgsAnswer) -> Result<()> {
        let place = self.phrases.place(call.call.function, call.call.call.origin);
        if call.call.answer.verdict == Verdict::Unreachable {
            return self.heading(&format!("{place}: unreachable"));
        }
        let alias = match call.may_alias {
            Some(true) => ": may alias",
            Some(false) => ": no alias",
            None => "",
        };
        self.heading(&format!("{place}{}{alias}", call_note(&call.call)))?;
        for (number, arg) in (1..).zip(&call.args) {
            if let Some(answer) = *arg {
                say!(self, "  argument {number}: {}", self.phrases.answer(answer))?;
            }
        }
        Ok(())
    }

    pub(super) fn call_graph(&mut self, calls: &[CallAnswer]) -> Result<()> {
        self.summary("call site")?;
        if self.report.summary_only || calls.is_empty() {
            return Ok(());
        }
        self.heading("Calls:")?;
        calls.iter().try_for_each(|call| {
            let place = self.phrases.place(call.function, call.call.origin);
            let is_safe = self.report.head.is_defensive() && call.could_be_direct();
            let note = if is_safe { " (could be direct)" } else { call_note(call) };
            say!(self, "  {place}{note} -> {}", self.phrases.answer(call.answer))
        })
    }

    /// Calls are listed only for a function that was asked about by name.
    pub(super) fn modref(&mut self, found: &ModRef) -> Result<()> {
        let program = self.phrases.program;
        say!(
            self,
            "{}, {}",
            counted(found.functions.len(), "function"),
            counted(found.calls.len(), "call")
        )?;
        self.summary("set")?;
        if self.report.summary_only {
            return Ok(());
        }
        for &(function, effects) in &found.functions {
            self.heading(&self.phrases.object(program.functions[function].object))?;
            self.effects(effects)?;
        }
        let lists_calls = matches!(self.report.query, Query::ModRef(Some(_)));
        found.calls.iter().filter(|_| lists_calls).try_for_each(|&(function, call, effects)| {
            let callee = program.callee_name(call.callee).unwrap_or("a pointer");
            self.heading(&format!(
                "{}: call of {callee}",
                self.phrases.place(function, call.origin)
            ))?;
            self.effects(effects)
        })
    }

    fn effects(&mut self, Effects { reads, writes }: Effects) -> Result<()> {
        say!(self, "  reads:  {}", self.phrases.answer(reads))?;
        say!(self, "  writes: {}", self.phrases.answer(writes))
    }

    pub(super) fn metrics(
        &mut self,
        Metrics { figures, largest_sets, .. }: &Metrics,
    ) -> Result<()> {
        self.summary("dereference site")?;
        say!(self, "unknown: {:.2}% of reachable sites", 100.0 * figures.unknown_share)?;
        say!(
            self,
            "functions: {} of {} reachable",
            figures.reachable_functions,
            figures.functions
        )?;
        say!(self, "call edges: {}", figures.call_edges)?;
        say!(
            self,
            "indirect calls: {}, mean callees {:.2}",
            figures.indirect_calls,
            figures.mean_callees
        )?;
        if let Some(callees) = figures.signature_callees {
            say!(self, "mean callees by signature alone: {callees:.2}")?;
        }
        if let Some(rate) = figures.alias_rate {
            say!(self, "alias rate: {:.2}% of pairs of a store and an access", 100.0 * rate)?;
        }
        if let Some(it) = &figures.coverage {
            let share = |count: usize| 100.0 * count as f64 / it.variables.max(1) as f64;
            let (all, some) = (share(it.in_all_contexts), share(it.in_some_context));
            say!(
                self,
                "coverage of {}: {all:.1}% in all contexts, {some:.1}% in some; mean size {:.2}",
                counted(it.variables, "variable"),
                it.mean_size
            )?;
            say!(self, "indirect calls that could be direct: {}", it.direct_calls)?;
        }
        if let Some((application, everything)) =
            figures.application.as_ref().zip(figures.everything.as_ref())
        {
            self.clients(application, everything)?;
        }
        if self.report.summary_only {
            return Ok(());
        }
        self.heading("    set size     sites")?;
        for &SizeRange { from, to, sites } in &figures.size_distribution {
            let range = if from == to { to.to_string() } else { format!("{from}-{to}") };
            say!(self, "{range:>12} {sites:>9}")?;
        }
        if !largest_sets.is_empty() {
            self.heading("Largest sets:")?;
        }
        largest_sets.iter().try_for_each(|set| {
            let SiteAnswer { function, site, answer } = set.first;
            let (sites, place) =
                (counted(set.sites, "site"), self.phrases.place(function, site.origin));
            say!(self, "{:>6}  at {sites}, such as {place}", answer.size)?;
            say!(self, "        {}", self.phrases.answer(answer))
        })
    }

    pub(super) fn causes(&mut self, ranked: &[Blame]) -> Result<()> {
        self.summary("dereference site")?;
        if self.report.summary_only {
            return Ok(());
        }
        let program = self.phrases.program;
        let (large, unknown): (Vec<&Blame>, _) =
            ranked.iter().partition(|it| it.culprit.is_merge());
        for (title, all) in [("Sites made unknown:", unknown), ("Sites made large:", large)] {
            if !all.is_empty() {
                self.heading(title)?;
            }
            for &&Blame { culprit, sites } in all.iter().take(self.report.top) {
                say!(self, "{sites:>6}  {}", culprit.describe(program))?;
                say!(self, "        {}", culprit.advice(program))?;
            }
            if all.len() > self.report.top {
                say!(self, "        and {} more", all.len() - self.report.top)?;
            }
        }
        Ok(())
    }

    pub(super) fn type_graph(&mut self, named: &NamedGraph) -> Result<()> {
        let (nodes, edges) = (&named.graph.nodes, &named.graph.instantiations);
        say!(self, "{}, {}", counted(nodes.len(), "type"), counted(edges.len(), "instantiation"))?;
        if self.report.summary_only {
            return Ok(());
        }
        self.heading("Types:")?;
        for (index, node) in nodes.iter().enumerate() {
            let mut parts = type_labels(self.phrases.program, named, index);
            parts.extend(node.monomorphic.then(|| "monomorphic".to_owned()));
            parts.extend(node.children.iter().map(|(label, child)| format!("{label}: t{child}")));
            say!(self, "  {}", parts.join("; "))?;
        }
        self.heading("Instantiations:")?;
        edges.iter().try_for_each(|edge| {
            let (generic, instance, polarity) = (edge.generic, edge.instance, polarity(edge));
            say!(
                self,
                "  t{generic} to t{instance} at occurrence {}, polarity {polarity}",
                edge.index
            )
        })
    }

    pub(super) fn summary(&mut self, noun: &str) -> Result<()> {
        let summary = self.report.findings.summary();
        let Summary { sites, unknown, unreachable, empty, mean, median, max } = summary;
        let (sites, known) = (counted(sites, noun), summary.known());
        let others = format!("{unknown} unknown, {unreachable} unreachable");
        say!(self, "{sites}: {known} known ({empty} empty), {others}")?;
        say!(self, "set size: mean {mean:.2}, median {median}, max {max}")?;
        self.report.main_causes.iter().try_for_each(|&Blame { culprit, sites }| {
            let program = self.phrases.program;
            let (sites, advice) = (counted(sites, "site"), culprit.advice(program));
            say!(self, "{sites} unknown through {}: {advice}", culprit.describe(program))
        })
    }
}

fn call_note(call: &CallAnswer) -> &'static str {
    match call.call.kind {
        CallKind::Callback | CallKind::Spawn => " (callback)",
        CallKind::Initializer => " (class initializer)",
        _ if call.is_indirect() => " (indirect)",
        _ => "",
    }
}
