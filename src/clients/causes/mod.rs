//! The lines to blame for answers that are unknown or large, ranked by the sites that they affect.

mod classes;
mod count;
mod spread;
mod suspects;

use crate::clients::query::{Asked, Need, Query, Question, Takes, question};
use crate::graphs::Graphs;
use crate::ir::*;
use crate::pta;
use crate::pta::answers::{Answer, Answers, Culprit, SiteAnswer, Summary, Verdict};
use crate::pta::sets::ObjectSet;
use crate::pta::solution::{Goal, SharedSets, Solution};
use crate::report::phrases::counted;
use crate::report::table::{Cell, Table};
use crate::report::text::Page;
use crate::report::{Findings, Format};
use anyhow::Result;
use rustc_hash::FxHashMap;
use spread::{Fact, Marks, Node, Paths, Spread};
use std::cmp::Reverse;
use std::io;
use suspects::{MOST_IN_SMALL_SET, Seed, Suspect};

/// How many a summary names.
const MAIN_CAUSES: usize = 3;

pub const QUERY: Query = Query {
    needs: &[Need::WholeCallGraph],
    takes: &[Takes::Only, Takes::CsvSummary, Takes::Top(Format::Text)],
    ..Query::new("causes", "", "the lines that make answers unknown or large", ask)
};

fn ask<'a>(_: &'a Program, _: &'a Asked) -> Result<Question<'a>> {
    question(|graphs| answer(&mut graphs.answers))
}

const MOST_MERGES_LISTED: usize = 5;

struct Causes {
    pub summary: Summary,
    /// Those of unknown answers first.
    pub ranked: Vec<Blame>,
}

#[derive(Clone, Copy)]
pub struct Blame {
    pub culprit: Culprit,
    /// That it would affect on its own. Two lines may affect one site.
    pub sites: usize,
}

fn answer(answers: &mut Answers) -> Result<Causes> {
    if answers.program.has_classes() {
        let sites = answers.dereferences()?;
        let summary = Summary::of(sites.iter().map(|it| it.answer));
        return Ok(Causes { summary, ranked: classes::rank(answers, &sites)? });
    }
    let inquiry = Inquiry::new(answers)?;
    let mut ranked = inquiry.unknowns().0;
    ranked.extend(inquiry.merges().0.into_iter().take(MOST_MERGES_LISTED));
    Ok(Causes { summary: inquiry.summary, ranked })
}

/// Has later answers that are unknown name the line to blame. Returns a line of text for each of
/// the main causes.
pub fn trace(graphs: &mut Graphs) -> Result<Vec<String>> {
    let program = graphs.answers.program;
    let ranked = if program.has_classes() {
        answer(&mut graphs.answers)?.ranked
    } else {
        let (ranked, culprits) = Inquiry::new(&mut graphs.answers)?.unknowns();
        graphs.answers.culprits = culprits;
        graphs.forget_causes();
        ranked
    };
    let lines = ranked.into_iter().take(MAIN_CAUSES).map(|Blame { culprit, sites }| {
        let (sites, advice) = (counted(sites, "site"), culprit.advice(program));
        format!("{sites} unknown through {}: {advice}", culprit.describe(program))
    });
    Ok(lines.collect())
}

#[derive(Default)]
pub struct Blamed {
    /// Those of unknown answers first.
    pub ranked: Vec<Blame>,
    /// For each value whose set is unknown or large, the first to blame.
    pub culprits: FxHashMap<Goal, Culprit>,
}

/// A site's own filter may make its answer smaller than its pointer's set.
pub fn explains(culprit: Culprit, answer: Answer) -> bool {
    if culprit.is_merge() { is_large(answer) } else { answer.is_unknown() }
}

fn is_large(answer: Answer) -> bool {
    answer.verdict == Verdict::Known && answer.size as usize > MOST_IN_SMALL_SET
}

/// As [`trace`], and with the merges too.
pub fn trace_all(graphs: &mut Graphs) -> Result<Blamed> {
    let inquiry = Inquiry::new(&mut graphs.answers)?;
    let ((mut ranked, of_unknown), (merges, mut culprits)) = (inquiry.unknowns(), inquiry.merges());
    ranked.extend(merges);
    culprits.extend(&of_unknown);
    graphs.answers.culprits = of_unknown;
    graphs.forget_causes();
    Ok(Blamed { ranked, culprits })
}

struct Inquiry<'a> {
    program: &'a Program,
    running: Vec<FunctionId>,
    sites: Vec<SiteAnswer<'a>>,
    summary: Summary,
    numbering: Numbering,
    /// The targets of each value, and the contents of each object.
    sets: [SharedSets; 2],
}

fn all_sets(program: &Program, solution: &dyn Solution) -> [SharedSets; 2] {
    let (values, objects) =
        (Vec::from_iter(program.values()), Vec::from_iter(program.objects.indices()));
    rayon::join(|| solution.targets_of_all(&values), || solution.contents_of_all(&objects)).into()
}

impl<'a> Inquiry<'a> {
    fn new(answers: &mut Answers<'a>) -> Result<Self> {
        let (program, sites) = (answers.program, answers.dereferences()?);
        Ok(Self {
            program,
            running: answers.running(),
            summary: Summary::of(sites.iter().map(|it| it.answer)),
            sites,
            numbering: Numbering::of_all(program),
            sets: all_sets(program, answers.solution),
        })
    }

    fn marks(&self, is_marked: impl Fn(&ObjectSet) -> bool) -> Marks {
        let [values, holders] = self.sets.each_ref().map(|SharedSets { pool, sets }| {
            let mut known = FxHashMap::default();
            let marks =
                sets.iter().map(|&set| *known.entry(set).or_insert_with(|| is_marked(&pool[set])));
            marks.collect::<Vec<_>>()
        });
        Marks {
            values,
            holders: self.program.objects.indices().filter(|it| holders[it.index()]).collect(),
        }
    }

    fn unknowns(&self) -> (Vec<Blame>, FxHashMap<Goal, Culprit>) {
        let suspects = suspects::of_unknowns(self.program, &self.running);
        let marks = self.marks(|set| set.contains(Program::EXTERNAL));
        // Where much has escaped, every unknown set has all of it, and so says nothing of who did.
        let unspoilt = (suspects.len() > 1 && self.summary.is_much_unknown()).then(|| {
            let mut program = self.program.clone();
            program.ignore_unseen_code();
            program.roots.clone_from(&self.running);
            all_sets(&program, &*pta::solve_quickly(&program))
        });
        let sites = self.sites.iter().filter(|it| it.answer.is_unknown());
        self.rank(&suspects, unspoilt.as_ref().unwrap_or(&self.sets), (&marks, true), sites)
    }

    fn merges(&self) -> (Vec<Blame>, FxHashMap<Goal, Culprit>) {
        let marks =
            self.marks(|set| set.len() > MOST_IN_SMALL_SET && !set.contains(Program::EXTERNAL));
        let targets = (&self.numbering, &self.sets[0]);
        let suspects = suspects::of_large_sets(self.program, &self.running, targets, &marks.values);
        self.rank(
            &suspects,
            &self.sets,
            (&marks, false),
            self.sites.iter().filter(|it| is_large(it.answer)),
        )
    }

    /// Returns too, for each value and object that is marked, the first to blame.
    fn rank<'s>(
        &self,
        suspects: &[Suspect],
        [targets, contents]: &[SharedSets; 2],
        (marks, follows_escapes): (&Marks, bool),
        sites: impl Iterator<Item = &'s SiteAnswer<'s>>,
    ) -> (Vec<Blame>, FxHashMap<Goal, Culprit>) {
        let paths = Paths { numbering: &self.numbering, targets, contents };
        let mut spread = Spread::new(self.program, paths, marks, follows_escapes);
        let is_own = |&&it: &&FunctionId| {
            let Function { kind, body, .. } = &self.program.functions[it];
            let is_unseen =
                |it: &_| matches!(*it, Statement::Unknown { cause: Cause::UnseenCode, .. });
            *kind != FunctionKind::Synthetic || !body.statements.iter().any(is_unseen)
        };
        self.running.iter().filter(is_own).for_each(|&function| spread.add_function(function));
        let mut node_of = |seed: &Seed| {
            let fact = match *seed {
                Seed::Value(value) => Fact::Marked(value),
                Seed::TargetsEscape(value) => Fact::AllEscape(spread.targets(value)),
                Seed::Escapes(object) => Fact::Escapes(object),
            };
            spread.node(fact)
        };
        let seeds: Vec<Vec<Node>> =
            suspects.iter().map(|it| it.seeds.iter().filter_map(&mut node_of).collect()).collect();
        let (graph, nodes) = spread.finish();

        let node_at = |it: &SiteAnswer| {
            nodes.get(&Fact::Marked(Value { function: it.function, var: it.site.base }))
        };
        let sites: Vec<_> = sites.filter_map(node_at).copied().collect();
        let counts = count::sites_reached(&graph, &seeds, &sites);
        let mut order: Vec<_> = counts.into_iter().enumerate().collect();
        order.sort_by_key(|&(index, sites)| {
            (Reverse(sites), !suspects[index].culprit.is_loader(self.program))
        });

        let mut first = vec![None; graph.nodes()];
        for &(index, _) in &order {
            let mut pending = seeds[index].clone();
            while let Some(node) = pending.pop() {
                if first[node as usize].is_none() {
                    first[node as usize] = Some(index);
                    pending.extend(graph.of(node));
                }
            }
        }
        let culprits = nodes.iter().filter_map(|(&fact, &node)| {
            let goal = match fact {
                Fact::Marked(value) => Goal::Value(value),
                Fact::Holds(object) => Goal::Contents(object),
                _ => return None,
            };
            Some((goal, suspects[first[node as usize]?].culprit))
        });
        let ranked = order.iter().filter(|it| it.1 > 0);
        let ranked =
            ranked.map(|&(index, sites)| Blame { culprit: suspects[index].culprit, sites });
        (ranked.collect(), culprits.collect())
    }
}

impl Findings for Causes {
    fn rows<'t>(&'t self, program: &'t Program) -> Table<'t> {
        Table::of("causes", &self.ranked)
            .column("kind", |it| Cell::text(it.culprit.kind(program)))
            .column("what", |it| Cell::text(it.culprit.what(program)))
            .column("symbol", |it| it.culprit.symbol(program).map_or(Cell::Absent, Cell::text))
            .only_in(Format::Json)
            .line(|it| (it.culprit.at.map(|at| at.0), it.culprit.position(program)))
            .column("column", |it| {
                it.culprit.position(program).map_or(Cell::Null, |at| Cell::Number(at.column.into()))
            })
            .only_in(Format::Json)
            .column("sites", |it| Cell::Number(it.sites as u64))
            .column("advice", |it| Cell::text(it.culprit.advice(program)))
            .table()
    }

    fn summary(&self, _: &Program) -> Summary {
        self.summary
    }

    fn headline(&self, page: &mut Page) -> io::Result<()> {
        page.summary("dereference site")
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let (program, top) = (page.phrases.program, page.top);
        let (large, unknown): (Vec<&Blame>, _) =
            self.ranked.iter().partition(|it| it.culprit.is_merge());
        for (title, all) in [("Sites made unknown:", unknown), ("Sites made large:", large)] {
            page.heading_of(&all, title)?;
            for &&Blame { culprit, sites } in all.iter().take(top) {
                page.line(format!("{sites:>6}  {}", culprit.describe(program)))?;
                page.line(format!("        {}", culprit.advice(program)))?;
            }
            if all.len() > top {
                page.line(format!("        and {} more", all.len() - top))?;
            }
        }
        Ok(())
    }
}
