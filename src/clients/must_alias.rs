//! Which expressions are certain to be the same pointer.

use super::lookup::expression::{self, Expressions, Speller};
use super::query::{Asked, Need, Query, Question, Takes, question};
use crate::flow::Register;
use crate::flow::must::{self, CodePoint, Path, Visit};
use crate::graphs::Graphs;
use crate::ir::{Code, FunctionId, Origin, Point, Position, Program, SourceVariable};
use crate::report::csv::{Csv, csv_field};
use crate::report::json::Json;
use crate::report::phrases::counted;
use crate::report::table::{Cell, ORIGIN_HEADINGS, Table};
use crate::report::text::Page;
use crate::report::{Findings, verdict_of_reach};
use anyhow::{Result, ensure};
use std::io;

const PHASE: &str = "must-alias";

pub const QUERY: Query = Query {
    needs: &[Need::OrderedCode, Need::WholeCallGraph],
    takes: &[Takes::At, Takes::Only],
    ..Query::new("must-alias", "[WHAT [WHAT]]", "what is certain to be the same pointer", ask)
};

fn ask<'a>(program: &'a Program, asked: &'a Asked) -> Result<Question<'a>> {
    check(program, asked.must)?;
    if asked.words.is_empty() {
        return question(|graphs| listing(graphs, asked.must, asked.on_phase));
    }
    let expressions = expression::find(program, asked.words, asked.at)?;
    question(move |graphs| {
        let runs = graphs.answers.runs(expressions.function);
        let (found, limits) = must::analyse(graphs, asked.must, |visit| {
            (asked.on_phase)(PHASE);
            at_point(program, runs.then_some(visit), &expressions, asked.must.most_fields)
        })?;
        Ok(AtPoint { widenings: limits.widenings(), ..found })
    })
}

pub fn check(program: &Program, options: must::Options) -> Result<()> {
    ensure!(
        program.has_classes() || !options.lists_pairs,
        "--explicit-pairs is not available for C and C++"
    );
    ensure!(
        !program.flow_assumptions.is_empty(),
        "the query `must-alias` is not available for C and C++ in a file that an earlier tig-pta saved; save it again"
    );
    Ok(())
}

/// Each line that has any aliases.
pub struct Listing {
    pub lines: Vec<Line>,
    widenings: Vec<(&'static str, u64)>,
}

pub struct AtPoint {
    pub function: FunctionId,
    pub origin: Origin,
    pub what: Vec<String>,
    pub is_reached: bool,
    /// Of two.
    pub must_alias: Option<bool>,
    /// Of the first.
    pub aliases: Vec<String>,
    widenings: Vec<(&'static str, u64)>,
}

/// What holds as a line starts; or a block, in a method with no line numbers.
pub struct Line {
    pub function: FunctionId,
    pub origin: Origin,
    pub point: Point,
    pub classes: Vec<Vec<Path>>,
}

impl Line {
    pub fn shown(&self, program: &Program) -> Vec<Vec<String>> {
        let code = program.body(self.function).code.as_deref().expect("it has a line");
        let speller = Speller::new(program, code, &locals_before(code, self.point));
        let show = |path| speller.show(path);
        self.classes.iter().map(|class| class.iter().filter_map(show).collect()).collect()
    }
}

fn locals_before(code: &Code, point: Point) -> Vec<&SourceVariable> {
    code.variables.iter().filter(|local| local.scope.contains(&point)).collect()
}

fn roots(code: &Code, locals: &[&SourceVariable]) -> Vec<Register> {
    let locals = locals.iter().map(|it| Register::of(code, it.local));
    let mut roots: Vec<_> = locals.chain([Register::NULL, Register::STATICS]).collect();
    roots.sort_unstable();
    roots.dedup();
    roots
}

/// The address of a variable in memory is one more step, where memory has no fields.
fn path_length(program: &Program, most_fields: usize) -> usize {
    most_fields + usize::from(!program.has_classes())
}

/// `visit` is `None` if the function never runs.
fn at_point(
    program: &Program,
    visit: Option<Visit>,
    asked: &Expressions,
    most_fields: usize,
) -> AtPoint {
    let &Expressions { function, point, position, ref paths } = asked;
    let code = program.body(function).code.as_deref().expect("the expressions were found in it");
    let locals: Vec<_> = expression::in_scope(code, point.before).collect();
    let mut found = AtPoint {
        function,
        origin: Origin { instruction: code.instruction_at(point.before), position },
        what: paths.iter().map(|(text, _)| text.clone()).collect(),
        is_reached: false,
        must_alias: (paths.len() == 2).then_some(false),
        aliases: Vec::new(),
        widenings: Vec::new(),
    };
    let Some(visit) = visit else { return found };
    visit(function, &[point], &mut |_, aliases| {
        found.is_reached = true;
        found.must_alias = paths.get(1).map(|second| aliases.must_alias(&paths[0].1, &second.1));
        let all = aliases.all_aliases(
            &paths[0].1,
            &roots(code, &locals),
            path_length(program, most_fields),
        );
        let speller = Speller::new(program, code, &locals);
        let is_in_memory = |root| {
            root == Register::STATICS || speller.local(root).is_some_and(|it| it.is_in_memory)
        };
        let is_short = |path: &&Path| path.fields.len() <= most_fields || is_in_memory(path.root);
        found.aliases = all.iter().filter(is_short).filter_map(|path| speller.show(path)).collect();
    });
    found
}

pub fn listing(
    graphs: &mut Graphs,
    options: must::Options,
    on_phase: &dyn Fn(&'static str),
) -> Result<Listing> {
    let (program, calls) = (graphs.answers.program, graphs.calls()?);
    let reported = graphs.answers.reported_functions();
    let (lines, limits) = must::analyse(graphs, options, |visit| {
        on_phase(PHASE);
        let functions = reported.iter().copied().filter(|&(id, _)| calls.runs(id));
        let codes = functions.filter_map(|(id, body)| Some((id, body.code.as_deref()?)));
        codes.flat_map(|code| lines(program, code, visit, options.most_fields)).collect()
    })?;
    Ok(Listing { lines, widenings: limits.widenings() })
}

fn lines(
    program: &Program,
    (function, code): (FunctionId, &Code),
    visit: Visit,
    most_fields: usize,
) -> Vec<Line> {
    // Without classes, a line has a run in each of its blocks.
    let is_same = |a: &(_, Position), b: &(_, Position)| {
        !program.has_classes() && (a.1.file, a.1.line) == (b.1.file, b.1.line)
    };
    let mut starts: Vec<_> = code.lines.chunk_by(is_same).map(|runs| runs[0].0).collect();
    if starts.is_empty() {
        let blocks = code.blocks.iter().filter(|block| !block.points.is_empty());
        // A block's first instructions may be phis, which nothing precedes.
        starts.extend(
            blocks
                .map(|it| if program.has_classes() { it.points.start } else { it.points.end - 1 }),
        );
    }
    let points =
        starts.into_iter().map(|before| CodePoint { block: code.block_with(before), before });
    let mut lines = Vec::new();
    visit(function, &Vec::from_iter(points), &mut |CodePoint { before: point, .. }, aliases| {
        let locals = locals_before(code, point);
        let mut classes =
            aliases.basic_classes(&roots(code, &locals), path_length(program, most_fields));
        if !program.has_classes() && !classes.is_empty() {
            let speller = Speller::new(program, code, &locals);
            classes.iter_mut().for_each(|class| class.retain(|path| speller.show(path).is_some()));
        }
        classes.retain(|class| class.len() > 1);
        let line = code.lines.binary_search_by_key(&point, |line| line.0).ok();
        let origin = Origin {
            instruction: code.instruction_at(point),
            position: line.map(|at| code.lines[at].1),
        };
        lines.extend((!classes.is_empty()).then_some(Line { function, origin, point, classes }));
    });
    lines
}

impl Findings for AtPoint {
    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let (place, what) =
            (page.phrases.place(self.function, self.origin), self.what.join(" and "));
        page.line(match self.must_alias {
            _ if !self.is_reached => format!("the end of {place} is unreachable"),
            Some(true) => format!("{what} must alias after {place}"),
            Some(false) => format!("{what} are not known to alias after {place}"),
            None => {
                let others = counted(self.aliases.len(), "other expression");
                format!("{what} must alias {others} after {place}")
            }
        })
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("answer", verdict_of_reach(self.is_reached))?;
        json.optional("must_alias", self.must_alias)
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        let mut aliases = self.aliases.iter().filter(|_| self.must_alias.is_none());
        aliases.try_for_each(|alias| page.line(format!("  {alias}")))
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.field("what", &self.what)?;
        json.place(self.function, self.origin.position)?;
        json.field("aliases", &self.aliases)
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        let table = Table::of("", std::slice::from_ref(self))
            .line(|it| (Some(it.function), it.origin.position))
            .column("what", |it| Cell::text(it.what.join(", ")))
            .column("answer", |it| Cell::text(verdict_of_reach(it.is_reached)))
            .column("must_alias", |it| it.must_alias.map_or(Cell::Null, Cell::Flag))
            .column("aliases", |it| Cell::text(it.aliases.join(", ")));
        csv.table(&table.table())
    }

    fn widenings(&self) -> Vec<(&'static str, u64)> {
        self.widenings.clone()
    }
}

impl Findings for Listing {
    fn headline(&self, page: &mut Page) -> io::Result<()> {
        let (sets, lines) = (counted(self.classes(), "set"), counted(self.lines.len(), "line"));
        page.line(format!("{sets} of expressions must alias, as {lines} start"))
    }

    fn json_headline(&self, json: &mut Json) -> io::Result<()> {
        json.field("classes", self.classes())
    }

    fn text(&self, page: &mut Page) -> io::Result<()> {
        self.lines.iter().try_for_each(|line| {
            let classes =
                Vec::from_iter(line.shown(page.phrases.program).iter().map(|it| it.join(" ~ ")));
            let place = page.phrases.place(line.function, line.origin);
            page.line(format!("  {place}: {}", classes.join("; ")))
        })
    }

    fn json(&self, json: &mut Json) -> io::Result<()> {
        json.rows("lines", &self.lines, |row, line| {
            row.origin(line.function, line.origin)?;
            row.field("classes", line.shown(row.program))
        })
    }

    fn csv(&self, csv: &mut Csv) -> io::Result<()> {
        csv.line(format!("{ORIGIN_HEADINGS},aliases"))?;
        self.lines.iter().try_for_each(|line| {
            let origin = csv.origin(line.function, line.origin);
            let mut classes = line.shown(csv.phrases.program).into_iter();
            classes.try_for_each(|class| {
                csv.line(format!("{origin},{}", csv_field(&class.join(", "))))
            })
        })
    }

    fn widenings(&self) -> Vec<(&'static str, u64)> {
        self.widenings.clone()
    }
}

impl Listing {
    fn classes(&self) -> usize {
        self.lines.iter().map(|line| line.classes.len()).sum()
    }
}
