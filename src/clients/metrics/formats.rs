//! How the figures are written.

use super::{Clients, Figures, Metrics, SizeRange};
use crate::clients::deref::site_columns;
use crate::ir::Program;
use crate::pta::answers::{SiteAnswer, Summary};
use crate::report::Findings;
use crate::report::csv::Csv;
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use std::io;

impl Findings for Metrics<'_> {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        let sizes = Table::of("largest_sets", &self.largest_sets)
            .column("set_size", |it| Cell::Number(it.first.answer.size.into()))
            .column("sites", |it| Cell::Number(it.sites as u64));
        site_columns(sizes, program, |it| &it.first).answer(|it| it.first.answer).table()
    }

    fn summary(&self, _: &Program) -> Summary {
        self.summary
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let Figures { functions, reachable_functions, indirect_calls, mean_callees, .. } =
            self.figures;
        let figures = &self.figures;
        page.summary("dereference site")?;
        page.line(format!("unknown: {:.2}% of reachable sites", 100.0 * figures.unknown_share))?;
        page.line(format!("functions: {reachable_functions} of {functions} reachable"))?;
        page.line(format!("call edges: {}", figures.call_edges))?;
        page.line(format!("indirect calls: {indirect_calls}, mean callees {mean_callees:.2}"))?;
        if let Some(callees) = figures.signature_callees {
            page.line(format!("mean callees by signature alone: {callees:.2}"))?;
        }
        if let Some(rate) = figures.alias_rate {
            page.line(format!(
                "alias rate: {:.2}% of pairs of a store and an access",
                100.0 * rate
            ))?;
        }
        if let Some(it) = &figures.coverage {
            let share = |count: usize| 100.0 * count as f64 / it.variables.max(1) as f64;
            let (all, some) = (share(it.in_all_contexts), share(it.in_some_context));
            page.line(format!(
                "coverage of {}: {all:.1}% in all contexts, {some:.1}% in some; mean size {:.2}",
                counted(it.variables, "variable"),
                it.mean_size
            ))?;
            page.line(format!("indirect calls that could be direct: {}", it.direct_calls))?;
        }
        match figures.application.as_ref().zip(figures.everything.as_ref()) {
            Some((application, everything)) => write_clients(page, application, everything),
            None => Ok(()),
        }
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("metrics", &self.figures)
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        page.heading("    set size     sites")?;
        for &SizeRange { from, to, sites } in &self.figures.size_distribution {
            let range = if from == to { to.to_string() } else { format!("{from}-{to}") };
            page.line(format!("{range:>12} {sites:>9}"))?;
        }
        page.heading_of(&self.largest_sets, "Largest sets:")?;
        self.largest_sets.iter().try_for_each(|set| {
            let SiteAnswer { function, site, answer } = set.first;
            let (sites, place) =
                (counted(set.sites, "site"), page.phrases.place(function, site.origin));
            page.line(format!("{:>6}  at {sites}, such as {place}", answer.size))?;
            page.line(format!("        {}", page.phrases.answer(answer)))
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("functions", &self.functions, |row, &(id, runs, coverage)| {
            row.field("function", &row.program.functions[id].name)?;
            row.field("reachable", runs)?;
            row.optional("variables", coverage.map(|it| it.variables))?;
            row.optional("in_all_contexts", coverage.map(|it| it.always))?;
            row.optional("in_some_context", coverage.map(|it| it.somewhere))
        })?;
        json.table(&self.rows(json.program))
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        csv.line("figure,value")?;
        write_figures("summary", &serde_json::to_value(self.summary)?, csv.out)?;
        write_figures("", &serde_json::to_value(&self.figures)?, csv.out)
    }
}

fn write_clients(page: &mut Page, application: &Clients, everything: &Clients) -> io::Result<()> {
    page.heading(format!("{:22}{:>12}{:>12}", "", "application", "everything"))?;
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
        .try_for_each(|((title, own), (_, all))| page.line(format!("{title:22}{own:>12}{all:>12}")))
}

/// Named as in JSON. They nest three deep at most.
fn write_figures(name: &str, value: &serde_json::Value, out: &mut dyn io::Write) -> io::Result<()> {
    let inner = |key: &str| if name.is_empty() { key.to_owned() } else { format!("{name}.{key}") };
    match value {
        serde_json::Value::Object(fields) => {
            fields.iter().try_for_each(|(key, value)| write_figures(&inner(key), value, out))
        }
        serde_json::Value::Array(ranges) => ranges.iter().try_for_each(|range| {
            write_figures(
                &inner(&format!("{}-{}", range["from"], range["to"])),
                &range["sites"],
                out,
            )
        }),
        _ => writeln!(out, "{name},{value}"),
    }
}
