//! What flows along each call edge, and which variables can differ between contexts.

use super::Facts;
use super::merging::Source;
use super::paths::Edge;
use crate::datalog::Element;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Flow {
    pub to: Element,
    pub from: Element,
    /// Only the objects that select the callee pass.
    pub is_receiver: bool,
}

pub struct Call {
    pub edge: Edge,
    /// The callee runs in its caller's context.
    pub is_in_cycle: bool,
    pub arguments: Vec<Flow>,
    pub results: Vec<Flow>,
}

impl Call {
    /// Whether the caller's context can change what the callee starts with.
    pub fn passes_context(&self, varies: &[bool]) -> bool {
        !self.edge.is_initializer && self.arguments.iter().any(|it| varies[it.from as usize])
    }
}

pub struct Flows {
    /// A flow that keeps its context and has no filter is a move here, and is in no call.
    pub sources: Vec<(Element, Source)>,
    pub calls: Vec<Call>,
    /// False for a variable that is the same in every context.
    pub varies: Vec<bool>,
}

impl Facts<'_> {
    pub(super) fn rows<const N: usize>(&self, relation: &str) -> &[[Element; N]] {
        self.table(relation).map_or(&[], |table| table.elements.as_chunks().0)
    }

    fn sources(&self) -> impl Iterator<Item = (Element, Source)> {
        let objects = self.rows("vP0").iter().map(|&[to, heap]| (to, Source::Object(heap)));
        let moves = self.rows("move").iter().map(|&[to, from]| (to, Source::Move(from)));
        let casts = self.rows("cast").iter();
        let casts = casts.map(|&[to, from, test]| (to, Source::Cast { from, test }));
        let loads = self.rows("load").iter();
        let loads = loads.map(|&[base, field, to]| (to, Source::Load { base, field }));
        let others = self.rows("loadAny").iter().map(|&[base, to]| (to, Source::LoadAny(base)));
        objects.chain(moves).chain(casts).chain(loads).chain(others)
    }
}

impl Flows {
    /// Leaves out the variables that are not live: they hold nothing.
    pub fn new(facts: &Facts, edges: &[Edge], component_of: &[usize], is_live: &[bool]) -> Self {
        let is_live = |variable: Element| is_live[variable as usize];
        let [formals, actuals, returned, results] =
            ["formal", "actual", "returned", "result"].map(|relation| {
                let mut by_owner = FxHashMap::<_, Vec<_>>::default();
                for &[owner, position, variable] in facts.rows(relation) {
                    by_owner.entry(owner).or_default().push((position, variable));
                }
                by_owner.values_mut().for_each(|all| all.retain(|it| is_live(it.1)));
                by_owner
            });
        let virtuals: FxHashSet<_> = facts.rows("virtual").iter().map(|&[site, _]| site).collect();
        let calls = edges.iter().map(|&edge| {
            let (site, callee) = (&edge.site, &(edge.callee as Element));
            Call {
                edge,
                is_in_cycle: !edge.is_initializer
                    && component_of[edge.caller] == component_of[edge.callee],
                arguments: matched(formals.get(callee), actuals.get(site), virtuals.contains(site)),
                results: matched(results.get(site), returned.get(callee), false),
            }
        });
        let sources =
            facts.sources().filter(|it| is_live(it.0) && it.1.operand().is_none_or(is_live));
        let mut flows = Self {
            sources: sources.collect(),
            calls: calls.collect(),
            varies: vec![false; facts.numbering.variable_count() as usize],
        };
        flows.find_varying();
        flows.turn_into_moves();
        flows
    }

    fn find_varying(&mut self) {
        let mut readers = vec![Vec::new(); self.varies.len()];
        let mut read = |from: Element, to: Element, call| readers[from as usize].push((to, call));
        let mut waiting = Vec::new();
        for &(to, source) in &self.sources {
            source.operand().into_iter().for_each(|from| read(from, to, None));
        }
        for call in &self.calls {
            if call.is_in_cycle {
                call.arguments
                    .iter()
                    .chain(&call.results)
                    .for_each(|it| read(it.from, it.to, None));
                continue;
            }
            waiting.extend(call.arguments.iter().map(|it| it.to));
            // A result varies once both an argument and what is returned do.
            for result in &call.results {
                for flow in call.arguments.iter().chain([result]) {
                    read(flow.from, result.to, Some((call, result.from)));
                }
            }
        }
        let varies = &mut self.varies;
        while let Some(variable) = waiting.pop() {
            if std::mem::replace(&mut varies[variable as usize], true) {
                continue;
            }
            let reached = readers[variable as usize].iter().filter(|(_, through)| {
                through.is_none_or(|(call, it)| varies[it as usize] && call.passes_context(varies))
            });
            waiting.extend(reached.map(|it| it.0));
        }
    }

    fn turn_into_moves(&mut self) {
        for call in &mut self.calls {
            let mut stays = |flow: &Flow, is_move: bool| {
                let source = if is_move { Source::Move(flow.from) } else { Source::Call(flow.to) };
                self.sources.push((flow.to, source));
                !is_move
            };
            call.arguments.retain(|it| stays(it, call.is_in_cycle && !it.is_receiver));
            call.results.retain(|it| stays(it, call.is_in_cycle || !self.varies[it.from as usize]));
        }
    }
}

/// Each a position and its variable.
type Positions<'a> = Option<&'a Vec<(Element, Element)>>;

fn matched(to: Positions, from: Positions, is_virtual: bool) -> Vec<Flow> {
    let flows = to.into_iter().flatten().flat_map(|&(position, to)| {
        let from = from.into_iter().flatten().filter(move |it| it.0 == position);
        from.map(move |it| Flow { to, from: it.1, is_receiver: is_virtual && position == 0 })
    });
    flows.collect()
}
