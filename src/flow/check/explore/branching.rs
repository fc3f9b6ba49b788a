//! Conditions: the sides that a path can take, and what it notes where it has to guess.

use super::{Activation, Explorer, State};
use crate::flow::check::effort;
use crate::flow::check::interval::Interval;
use crate::flow::check::symbols::{Meaning, Term};
use crate::flow::check::trail::TurnKind;
use crate::ir::ssa::Edge;

impl<'a> Explorer<'a> {
    pub(super) fn branch(&mut self, call: &mut Activation<'a>, condition: Term, state: State) {
        let edges = &call.routine.blocks[self.here.block].edges;
        if let Some(holds) = state.facts.truth(&self.symbols, condition) {
            return self.follow(call, &edges[usize::from(!holds)], state);
        }
        for ((mut state, edge), holds) in
            [state.clone(), state].into_iter().zip(edges).zip([true, false])
        {
            let could_fail = self
                .tested_block(condition)
                .filter(|&it| state.facts.truth(&self.symbols, it).is_none());
            if state.facts.assume(&self.symbols, condition, holds) {
                let fails = could_fail
                    .is_some_and(|it| state.facts.truth(&self.symbols, it) == Some(false));
                self.guess(call, edge, (condition, fails), state);
            }
        }
    }

    /// The new block that the condition tests for null.
    fn tested_block(&self, mut condition: Term) -> Option<Term> {
        while let Meaning::Expression(_, inner, Term::ZERO) = self.symbols[condition.symbol].meaning
        {
            condition = inner;
        }
        (self.symbols[condition.symbol].meaning == Meaning::Block).then_some(condition)
    }

    pub(super) fn switch(
        &mut self,
        call: &mut Activation<'a>,
        value: Term,
        cases: &[i64],
        mut state: State,
    ) {
        let (edges, range) =
            (&call.routine.blocks[self.here.block].edges, state.facts.range(&self.symbols, value));
        if let Some(number) = range.single() {
            let case = cases.iter().position(|&it| it == number);
            return self.follow(call, &edges[case.map_or(0, |it| it + 1)], state);
        }
        let mut possible =
            Vec::from_iter(cases.iter().zip(&edges[1..]).filter(|it| range.has(*it.0)));
        possible.sort_by_key(|it| *it.0);
        for &(&case, edge) in &possible {
            let mut state = state.clone();
            self.note_test_of_character(&state, value, case);
            if state.facts.restrict(&self.symbols, value, Interval::only(case)) {
                self.guess(call, edge, (value, false), state);
            }
        }
        if possible
            .iter()
            .all(|it| state.facts.restrict(&self.symbols, value, Interval::all_but(*it.0)))
        {
            self.guess(call, &edges[0], (value, false), state);
        }
    }

    fn guess(
        &mut self,
        call: &mut Activation<'a>,
        edge: &Edge,
        (tested, fails_to_allocate): (Term, bool),
        mut state: State,
    ) {
        let loaded_from = self.symbols[tested.symbol].loaded_from;
        let is_setting = matches!(self.symbols[loaded_from].meaning, Meaning::Global(_));
        if call.routine.is_library
            && !is_setting
            && !fails_to_allocate
            && self.is_lost_in_container(&state, None)
        {
            return;
        }
        let mut edges = call.routine.blocks[self.here.block].edges.iter();
        if edges.any(|it| call.schedule.leaves_loop(self.here.block, it.to)) {
            state.may_loop_long = true;
            if self.is_lost_in_array(call, &state) {
                return;
            }
        }
        match &mut state.tracked {
            None if self.options.len() < effort::OPTIONS && self.is_option(tested) => {
                _ = self.options.insert(self.here)
            }
            Some(_) if fails_to_allocate => self.note_failure(&mut state),
            _ => {}
        }
        let (loaded_from, tests_block) = (loaded_from.raw(), self.tested_block(tested).is_some());
        self.trails.extend(
            &mut state.trail,
            self.here,
            TurnKind::Guess {
                to: edge.to,
                loaded_from,
                fails_to_allocate,
                is_free: self.symbols[tested.symbol].is_free,
                tests_block,
                is_count: self.symbols[tested.symbol].is_count,
            },
        );
        self.follow(call, edge, state);
    }
}
