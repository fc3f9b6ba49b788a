//! Tarjan's algorithm, backwards from the states asked for and without recursion.

use super::{FlowGraph, State};

const CLOSED: u32 = u32::MAX;

pub struct Components<'a> {
    graph: &'a FlowGraph,
    /// While a state is open: the lowest position in `open` that it reaches, counted from 1.
    low: Vec<u32>,
    open: Vec<State>,
    path: Vec<(State, u32, &'a [State])>,
}

impl<'a> Components<'a> {
    pub fn new(graph: &'a FlowGraph) -> Self {
        Self { graph, low: vec![0; graph.sources.nodes()], open: Vec::new(), path: Vec::new() }
    }

    /// Gives `close` each new component that leads to `start`, after those that lead to it.
    pub fn visit(&mut self, start: State, mut close: impl FnMut(&[State])) {
        if self.low[start as usize] == 0 {
            self.enter(start);
        }
        while let Some((state, position, sources)) = self.path.last_mut() {
            let state = *state as usize;
            let Some(&source) = sources.first() else {
                if self.low[state] == *position {
                    let first = *position as usize - 1;
                    close(&self.open[first..]);
                    self.open.drain(first..).for_each(|it| self.low[it as usize] = CLOSED);
                }
                self.path.pop();
                continue;
            };
            if self.low[source as usize] == 0 {
                self.enter(source);
                continue;
            }
            self.low[state] = self.low[state].min(self.low[source as usize]);
            *sources = &sources[1..];
        }
    }

    fn enter(&mut self, state: State) {
        self.open.push(state);
        self.low[state as usize] = self.open.len() as u32;
        self.path.push((state, self.open.len() as u32, self.graph.followed_sources(state)));
    }
}
