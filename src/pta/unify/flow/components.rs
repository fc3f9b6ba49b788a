//! Tarjan's algorithm, backwards from the states asked for and without recursion.

use super::{FlowGraph, State};

/// Marks a closed state. The other bits are what its component came to.
const CLOSED: u32 = 1 << 31;

/// While a state is open: the lowest position in `open` that it reaches, counted from 1. One table
/// serves for both, as each look into one misses the cache.
pub struct Marks(Vec<u32>);

impl Marks {
    pub fn close(&mut self, state: State, outcome: u32) {
        self.0[state as usize] = CLOSED | outcome;
    }

    /// `None` until the state is closed.
    pub fn outcome(&self, state: State) -> Option<u32> {
        self.0[state as usize].checked_sub(CLOSED)
    }
}

pub struct Components<'a> {
    graph: &'a FlowGraph,
    pub marks: Marks,
    open: Vec<State>,
    path: Vec<(State, u32, &'a [State])>,
}

impl<'a> Components<'a> {
    pub fn new(graph: &'a FlowGraph) -> Self {
        Self {
            graph,
            marks: Marks(vec![0; graph.sources.nodes()]),
            open: Vec::new(),
            path: Vec::new(),
        }
    }

    /// Gives `close` each new component that leads to `start`, after those that lead to it. It
    /// must close each of the states.
    pub fn visit(&mut self, start: State, mut close: impl FnMut(&[State], &mut Marks)) {
        if self.marks.0[start as usize] == 0 {
            self.enter(start);
        }
        while let Some((state, position, sources)) = self.path.last_mut() {
            let state = *state as usize;
            let Some(&source) = sources.first() else {
                if self.marks.0[state] == *position {
                    let first = *position as usize - 1;
                    close(&self.open[first..], &mut self.marks);
                    self.open.truncate(first);
                }
                self.path.pop();
                continue;
            };
            if self.marks.0[source as usize] == 0 {
                self.enter(source);
                continue;
            }
            self.marks.0[state] = self.marks.0[state].min(self.marks.0[source as usize]);
            *sources = &sources[1..];
        }
    }

    fn enter(&mut self, state: State) {
        self.open.push(state);
        self.marks.0[state as usize] = self.open.len() as u32;
        self.path.push((state, self.open.len() as u32, self.graph.followed_sources(state)));
    }
}
