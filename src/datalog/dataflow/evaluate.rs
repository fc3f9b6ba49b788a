//! One worker's part in a run. Every worker builds the same dataflows, one stage after another.

use super::mapping::Pair;
use super::operators::{self, Arrangement, Pairs, Round, Trace};
use super::plan::{Chain, Plan, ScanId, Stage, Start};
use super::row::{Layout, Row};
use crate::datalog::RelationId;
use differential_dataflow::collection::concatenate;
use differential_dataflow::operators::iterate::Variable;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use timely::dataflow::Scope;
use timely::worker::Worker;

/// The rows of each relation that one worker holds.
pub type Rows = IndexVec<RelationId, Vec<Row>>;

/// Returns the sorted outputs on the first worker of the first process, and no rows elsewhere.
/// An output that is only counted has a row for each worker: the size of its share.
pub fn evaluate(worker: &mut Worker, plan: &Plan, inputs: Rows) -> Rows {
    let mut outputs: Rows = inputs.iter().map(|_| Vec::new()).collect();
    let rows = inputs.into_iter().map(|mut rows| {
        rows.sort_unstable();
        rows.dedup();
        Rc::new(rows)
    });
    let mut store = Store { plan, rows: rows.collect(), traces: FxHashMap::default() };
    for (index, stage) in plan.stages.iter().enumerate() {
        store.arrange_finished_relations(worker, stage);
        store.derive(worker, stage, &plan.stages[index + 1..]);
    }
    for &relation in &plan.outputs {
        let gathered = Rc::default();
        run(worker, &mut |scope| {
            let mut rows = std::mem::take(&mut store.rows[relation]);
            if plan.counted.contains(&relation) {
                rows = Rc::new(vec![Layout::of_count().pack([rows.len() as u64].into_iter())]);
            }
            operators::gather(operators::source(scope, as_keys(rows)), Rc::clone(&gathered));
        });
        outputs[relation] = gathered.take();
        outputs[relation].sort_unstable();
    }
    outputs
}

/// Builds a dataflow, and returns once it has ended on all workers.
fn run(worker: &mut Worker, build: &mut dyn FnMut(Scope<Round>)) {
    worker.dataflow(build);
    while worker.has_dataflows() {
        worker.step_or_park(None);
    }
}

fn as_keys(rows: Rc<Vec<Row>>) -> Box<dyn Iterator<Item = Pair>> {
    Box::new((0..rows.len()).map(move |index| (rows[index].clone(), Row::EMPTY)))
}

/// What outlives a stage.
struct Store<'a> {
    plan: &'a Plan,
    rows: IndexVec<RelationId, Rc<Vec<Row>>>,
    /// Only of relations that are finished.
    traces: FxHashMap<ScanId, Trace>,
}

impl Store<'_> {
    fn read<'scope>(&self, scope: Scope<'scope, Round>, scan: ScanId) -> Pairs<'scope> {
        let scan = &self.plan.scans[scan];
        let rows = operators::source(scope, as_keys(Rc::clone(&self.rows[scan.relation])));
        operators::map_keys(rows, scan.mapping.clone())
    }

    /// In a dataflow of their own, so that a negation never looks into half a relation.
    fn arrange_finished_relations(&mut self, worker: &mut Worker, stage: &Stage) {
        run(worker, &mut |scope| {
            for scan in stage.chains.iter().flat_map(Chain::arranged_scans) {
                let is_finished = !stage.relations.contains(&self.plan.scans[scan].relation);
                if is_finished && !self.traces.contains_key(&scan) {
                    let trace = operators::arrange(self.read(scope, scan)).trace;
                    self.traces.insert(scan, trace);
                }
            }
        });
    }

    fn derive(&mut self, worker: &mut Worker, stage: &Stage, later: &[Stage]) {
        let found: Vec<_> = stage.relations.iter().map(|_| Rc::default()).collect();
        run(worker, &mut |scope| {
            let (loops, growing): (Vec<_>, Vec<_>) =
                stage.relations.iter().map(|_| Variable::new(scope, 1)).unzip();
            let growing = stage.relations.iter().copied().zip(growing).collect();
            let mut builder =
                Builder { store: self, scope, growing, arrangements: FxHashMap::default() };
            for ((&relation, variable), found) in stage.relations.iter().zip(loops).zip(&found) {
                let pairs = builder.relation(stage, relation);
                variable.set(operators::distinct(pairs, Rc::clone(found)));
            }
            // The operators now hold what they read, and let go of it as they end.
            self.keep_only_for(later);
        });
        for (&relation, found) in stage.relations.iter().zip(found) {
            self.rows[relation] = Rc::new(found.take().into_iter().collect());
        }
    }

    fn keep_only_for(&mut self, later: &[Stage]) {
        let mut is_scanned = index_vec::index_vec![false; self.plan.scans.len()];
        let mut is_read = index_vec::index_vec![false; self.rows.len()];
        for chain in later.iter().flat_map(|stage| &stage.chains) {
            is_read[chain.head] = true;
            for scan in chain.scans() {
                is_scanned[scan] = true;
                is_read[self.plan.scans[scan].relation] = true;
            }
        }
        self.plan.outputs.iter().for_each(|&relation| is_read[relation] = true);
        self.traces.retain(|&scan, _| is_scanned[scan]);
        for (relation, rows) in self.rows.iter_mut_enumerated() {
            if !is_read[relation] {
                *rows = Rc::default();
            }
        }
    }
}

/// Builds the dataflow of one stage.
struct Builder<'a, 'scope> {
    store: &'a Store<'a>,
    scope: Scope<'scope, Round>,
    /// The stage's own relations, a round late.
    growing: FxHashMap<RelationId, Pairs<'scope>>,
    arrangements: FxHashMap<ScanId, Arrangement<'scope>>,
}

impl<'scope> Builder<'_, 'scope> {
    /// Its input rows and whatever its rules derive, with repeats.
    fn relation(&mut self, stage: &Stage, relation: RelationId) -> Pairs<'scope> {
        let inputs = as_keys(Rc::clone(&self.store.rows[relation]));
        let mut facts = Vec::new();
        let mut parts = Vec::new();
        for chain in stage.chains.iter().filter(|chain| chain.head == relation) {
            match &chain.start {
                // There may be thousands, and an operator for each would be slow.
                Start::Constants(_) if chain.steps.is_empty() => {
                    facts.extend(self.constants(chain))
                }
                _ => parts.push(self.chain(chain)),
            }
        }
        parts.push(operators::source(self.scope, Box::new(inputs.chain(facts))));
        concatenate(self.scope, parts)
    }

    fn constants(&self, chain: &Chain) -> Option<Pair> {
        match &chain.start {
            Start::Constants(mapping) if self.scope.index() == 0 => {
                mapping.apply(&[], &mut Vec::new())
            }
            _ => None,
        }
    }

    fn chain(&mut self, chain: &Chain) -> Pairs<'scope> {
        let (mut pairs, steps) = match (&chain.start, &chain.steps[..]) {
            (&Start::Scan(scan), [step, rest @ ..]) if !step.is_negated => {
                let (left, right) = (self.arrangement(scan), self.arrangement(step.scan));
                (operators::join(left, right, step.then.clone()), rest)
            }
            (&Start::Scan(scan), steps) => (self.scan(scan), steps),
            (Start::Constants(_), steps) => {
                (operators::source(self.scope, Box::new(self.constants(chain).into_iter())), steps)
            }
        };
        for step in steps {
            let then = step.then.clone();
            pairs = if step.is_negated {
                operators::antijoin(pairs, &self.store.traces[&step.scan], then)
            } else {
                operators::join(operators::arrange(pairs), self.arrangement(step.scan), then)
            };
        }
        pairs
    }

    fn scan(&self, id: ScanId) -> Pairs<'scope> {
        let scan = &self.store.plan.scans[id];
        match self.growing.get(&scan.relation) {
            Some(rows) => operators::map_keys(rows.clone(), scan.mapping.clone()),
            None => self.store.read(self.scope, id),
        }
    }

    fn arrangement(&mut self, scan: ScanId) -> Arrangement<'scope> {
        if !self.arrangements.contains_key(&scan) {
            let arrangement = match self.store.traces.get(&scan) {
                Some(trace) => trace.clone().import(self.scope),
                None => operators::arrange(self.scan(scan)),
            };
            self.arrangements.insert(scan, arrangement);
        }
        self.arrangements[&scan].clone()
    }
}
