//! The page's tables. `assets/data.js` gives the meaning of each column.

use super::Overview;
use crate::clients::metrics::Figures;
use crate::clients::why::Link;
use crate::graphs::value_flow::{FlowNode, MemoryRegion, ValueFlow};
use crate::ir::{FileId, FunctionId, FunctionKind, ObjectId, Position, Program, Value};
use crate::pta::answers::{Answer, Summary, Verdict};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::Step;
use crate::report::text::Page;
use crate::report::{access_name, call_kind_name, cause_of, kind_name, printable, verdict_name};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::hash::Hash;

/// An index into one of the tables.
type Row = u32;
/// File, line and column.
type Place = Option<(u32, u32, u32)>;

pub struct Data<'a> {
    pub answers: AnswerRows<'a>,
    pub moves: MoveRows,
    pub sets: Vec<String>,
    pub shown_files: BTreeSet<FileId>,
}

#[derive(Serialize)]
pub struct AnswerRows<'a> {
    analysis: &'static str,
    caveats: Vec<String>,
    summary: Summary,
    figures: &'a Figures,
    files: Vec<Cow<'a, str>>,
    texts: Vec<String>,
    objects: Vec<(Cow<'a, str>, Row, Place)>,
    verdicts: Vec<(&'static str, Option<String>, Row, u32)>,
    sites: Vec<(u32, Place, u32, Row, Row, Option<FlowNode>)>,
    functions: Vec<u32>,
    calls: Vec<(u32, Row, Row)>,
    largest: Vec<(Row, usize)>,
}

#[derive(Serialize)]
pub struct MoveRows {
    stops: Vec<Option<Row>>,
    steps: Vec<(Option<u32>, Place, Row)>,
    births: Vec<(u32, FlowNode, Row)>,
    copies: Vec<(FlowNode, FlowNode, Option<Row>)>,
    loads: Vec<(Row, Option<i32>, FlowNode, Row)>,
    stores: Vec<(Row, Option<i32>, FlowNode, Row)>,
    transfers: Vec<(Row, Row, Row)>,
    initializers: Vec<(u32, u32, Row)>,
}

/// Gives each distinct item a row, in order of first use.
struct Table<T> {
    rows: Vec<T>,
    numbers: FxHashMap<T, Row>,
}

impl<T: Clone + Eq + Hash> Table<T> {
    fn new() -> Self {
        Self { rows: Vec::new(), numbers: FxHashMap::default() }
    }

    fn row(&mut self, item: T) -> Row {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.rows.push(item.clone());
            self.rows.len() as Row - 1
        })
    }
}

struct Tables<'a> {
    program: &'a Program,
    texts: Table<String>,
    sets: Table<SetId>,
    verdicts: Table<(&'static str, Option<String>, Row, u32)>,
    steps: Table<(Option<u32>, Place, Row)>,
}

pub(super) fn collect<'a, 'p: 'a>(page: &Page<'p>, overview: &'a Overview<'a>) -> Data<'a> {
    let program = page.phrases.program;
    let mut tables = Tables {
        program,
        texts: Table::new(),
        sets: Table::new(),
        verdicts: Table::new(),
        steps: Table::new(),
    };
    let object_of = |function: FunctionId| program.functions[function].object.raw();
    let sites = overview.sites.iter().map(|it| {
        let stop = overview.value_flow.node_of(Value { function: it.function, var: it.site.base });
        let (at, access) = (it.site.origin, tables.text(access_name(it.site.access)));
        (
            object_of(it.function),
            place(at.position),
            at.instruction,
            access,
            tables.verdict(it.answer),
            stop,
        )
    });
    let sites = sites.collect();
    let calls = overview.calls.iter().filter(|it| it.answer.verdict != Verdict::Unreachable);
    let calls = calls.map(|it| {
        (object_of(it.function), tables.text(call_kind_name(it)), tables.verdict(it.answer))
    });
    let calls = Vec::from_iter(calls.collect::<BTreeSet<_>>());
    let largest = overview.metrics.largest_sets.iter().filter_map(|set| {
        let site = overview.sites.iter().position(|it| std::ptr::eq(it.site, set.first.site))?;
        Some((site as Row, set.sites))
    });
    let objects = program.objects.iter();
    let objects = objects
        .map(|it| (printable(&it.name), tables.text(kind_name(it.kind)), place(it.position)));
    let objects = objects.collect();
    let moves = tables.moves(&overview.value_flow);

    let own = program.functions.iter().filter(|it| it.kind == FunctionKind::Defined);
    let bodies = own.clone().flat_map(|it| it.body.sites.iter().map(|site| site.origin.position));
    let declarations = own
        .clone()
        .map(|it| it.object)
        .chain(program.objects.indices().filter(|_| !program.has_classes()));
    let positions = bodies.chain(declarations.map(|object| program.objects[object].position));
    Data {
        answers: AnswerRows {
            analysis: page.analysis,
            caveats: page.caveats.iter().map(|line| printable(line).into()).collect(),
            summary: overview.metrics.summary,
            figures: &overview.metrics.figures,
            files: program.files.iter().map(|name| printable(name)).collect(),
            texts: tables.texts.rows,
            objects,
            verdicts: tables.verdicts.rows,
            sites,
            functions: own.map(|it| it.object.raw()).collect(),
            calls,
            largest: largest.collect(),
        },
        moves,
        sets: spell_all(&tables.sets.rows, page.phrases.sets),
        shown_files: positions.flatten().map(|position| position.file).collect(),
    }
}

impl Tables<'_> {
    fn text(&mut self, text: &str) -> Row {
        self.texts.row(printable(text).into())
    }

    fn verdict(&mut self, Answer { verdict, set, size }: Answer) -> Row {
        let cause = cause_of(verdict, self.program).map(|it| printable(&it).into());
        self.verdicts.row((verdict_name(verdict), cause, self.sets.row(set), size))
    }

    fn step(&mut self, step: Step) -> Row {
        let link = Link::of(self.program, step);
        let function = link.function.map(|it| self.program.functions[it].object.raw());
        let line = place(link.origin.position).map(|(file, line, _)| (file, line, 0));
        let action = self.text(&link.actions());
        self.steps.row((function, line, action))
    }

    fn accesses(
        &mut self,
        all: &[(MemoryRegion, FlowNode, Step)],
    ) -> Vec<(Row, Option<i32>, FlowNode, Row)> {
        let row = |&(bytes, stop, step): &(MemoryRegion, FlowNode, Step)| {
            (self.sets.row(bytes.objects), bytes.offset, stop, self.step(step))
        };
        all.iter().map(row).collect()
    }

    fn moves(&mut self, moves: &ValueFlow) -> MoveRows {
        let holders = self.program.objects.iter_enumerated();
        let held =
            holders.flat_map(|(id, it)| it.initializers.iter().map(move |it| (id, it.target)));
        let held: BTreeSet<(ObjectId, ObjectId)> = held.collect();
        MoveRows {
            stops: moves.sets.iter().map(|set| set.map(|set| self.sets.row(set))).collect(),
            births: moves
                .births
                .iter()
                .map(|&(it, to, step)| (it.raw(), to, self.step(step)))
                .collect(),
            copies: (moves.copies.iter())
                .map(|&(from, to, step)| (from, to, step.map(|step| self.step(step))))
                .collect(),
            loads: self.accesses(&moves.loads),
            stores: self.accesses(&moves.stores),
            transfers: (moves.memory_copies.iter())
                .map(|&(from, to, step)| (self.sets.row(from), self.sets.row(to), self.step(step)))
                .collect(),
            initializers: (held.into_iter())
                .map(|(holder, it)| (holder.raw(), it.raw(), self.step(Step::Initializer(holder))))
                .collect(),
            steps: std::mem::take(&mut self.steps.rows),
        }
    }
}

fn place(position: Option<Position>) -> Place {
    position.map(|at| (at.file.raw(), at.line.get(), at.column))
}

/// Each set is one more than the row of its base, or 0, and then the gaps between the objects in
/// which it differs from that base. Spaces separate the numbers.
fn spell_all(sets: &[SetId], pool: &SetPool) -> Vec<String> {
    let sets: Vec<&ObjectSet> = sets.iter().map(|&set| &pool[set]).collect();
    let spell = |(base, difference): (Option<usize>, Cow<ObjectSet>)| {
        let mut last = 0;
        let gaps = difference
            .iter()
            .map(|object| object.index() - std::mem::replace(&mut last, object.index()));
        [base.map_or(0, |base| base + 1)]
            .into_iter()
            .chain(gaps)
            .map(|it| it.to_string())
            .collect::<Vec<_>>()
            .join(" ")
    };
    crate::pta::sets::as_differences(&sets).map(spell).collect()
}
