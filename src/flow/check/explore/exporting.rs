//! Notes what the first function of a search hands to its callers.

use super::Explorer;
use super::calls::Called;
use crate::flow::check::effort;
use crate::flow::check::exports::Parameters;
use crate::flow::check::schedule::reaches;
use crate::flow::check::state::{PathState, Status};
use crate::flow::check::symbols::{Meaning, SymbolId, Term};
use crate::flow::check::trail::Spot;
use crate::flow::check::usage::Uses;
use crate::ir::ssa::{Input, Terminator};

impl Explorer<'_> {
    fn parameter(&self, base: SymbolId) -> Option<usize> {
        self.parameters.iter().position(|it| it.symbol == base)
    }

    /// Whether it depends on a parameter that is not used as a pointer.
    pub(super) fn is_option(&self, tested: Term) -> bool {
        let summary = &self.profiles.of(self.search.start).summary;
        let is_number = |it| summary.of_argument(it).own == Uses::default();
        self.symbols.depends_on(tested.symbol, &|it| self.parameter(it).is_some_and(is_number))
    }

    /// Whether some of the sides of such a branch lead to the spot, and some do not.
    fn is_ruled_by_option(&self, spot: Spot) -> bool {
        self.options.iter().any(|branch| {
            let routine = self.routine_of(branch.frame);
            self.frames.block_in(branch.frame, spot).is_some_and(|goal| {
                let edges = &routine.blocks[branch.block].edges;
                let leading = edges.iter().filter(|it| reaches(routine, it.to, goal, None));
                (1..edges.len()).contains(&leading.count())
            })
        })
    }

    pub(super) fn note_export_of_free(&mut self, block: SymbolId) {
        match (self.parameter(block), self.symbols[block].field) {
            (Some(position), _) => self.searched.exports.frees.insert(position),
            (None, Some(field)) => self.searched.exports.empty(field, 0),
            (None, None) => {}
        }
    }

    /// For a call that is not entered.
    pub(super) fn pass_on_exports(&mut self, state: &PathState, called: Called) {
        let exports = &called.profile.exports;
        if state.tracked.is_some()
            || called.function.is_none_or(|it| self.profiles.ssa.routines[it].is_none())
        {
            return;
        }
        let parameter = |this: &Self, position: usize| {
            this.parameter(this.symbols.base(*called.args.get(position)?))
        };
        for position in exports.fills.iter() {
            parameter(self, position)
                .into_iter()
                .for_each(|it| self.searched.exports.fill(it, exports.fill_hops + 1));
        }
        if (0..called.args.len()).any(|it| parameter(self, it).is_some()) || called.args.is_empty()
        {
            exports
                .empties
                .iter()
                .for_each(|&(field, hops)| self.searched.exports.empty(field, hops + 1));
        }
    }

    /// As the first function returns, or a state ends that nothing more can happen to.
    pub(super) fn note_exports(&mut self, state: &PathState, result: Term) {
        let first = self.search.start;
        let Some(tracked) = state.tracked.as_deref() else { return };
        if tracked.status == Status::Allocated {
            self.releases.entry((tracked.source.0, None)).or_default();
        }
        if self.search.focus.is_some() {
            return;
        }
        let carriers = state.carriers(&self.symbols);
        let is_returned = carriers.contains(&self.symbols.base(result));
        let is_in_global =
            carriers.iter().any(|&it| matches!(self.symbols[it].meaning, Meaning::Global(_)));
        let given = Vec::from_iter(carriers.iter().filter_map(|&it| self.parameter(it)));
        let (is_shared, is_small) =
            (self.is_shared(state), self.profiles.of(first).size <= effort::SMALL_CALLEE);
        let (own_parameter, cells) =
            (self.parameter(tracked.block), state.memory.cells_at(tracked.block));
        if tracked.status == Status::Allocated && (is_shared || is_returned) {
            if is_shared { &mut self.shared } else { &mut self.returned }.insert(tracked.source.0);
        }
        let is_optional =
            (own_parameter.is_some() || is_returned) && self.is_ruled_by_option(tracked.source.0);
        let exports = &mut self.searched.exports;
        match tracked.status {
            Status::Allocated if is_returned && !is_shared => {
                let is_constant = |it: Term| it.as_number().is_some_and(|it| it != 0);
                let contents = cells.iter().filter(|it| it.end() > result.offset);
                let (mut needs, given) =
                    (Parameters::default(), self.parameters.iter().enumerate());
                given
                    .filter(|it| state.facts.truth(&self.symbols, *it.1) == Some(true))
                    .for_each(|it| needs.insert(it.0));
                exports.return_block(needs);
                exports.is_optional |= is_optional;
                exports.zeroes |= contents.clone().any(|it| it.size > 8 && it.value == Term::ZERO);
                exports.constructs |= carriers.len() > 1
                    || contents.clone().any(|it| {
                        is_constant(it.value) && it.size > 1 || self.parameters.contains(&it.value)
                    });
            }
            Status::Allocated => {
                given.into_iter().for_each(|it| exports.fill(it, 0));
                exports.fills_global |= is_in_global && is_small;
            }
            Status::Freed | Status::Used => match own_parameter {
                Some(position) => {
                    let says_nothing = |it: &Terminator| !matches!(it, Terminator::Return(value) if *value != Input::Number(0));
                    if tracked.counted_in.is_none()
                        && !is_optional
                        && self.profiles.ssa.routines[first]
                            .iter()
                            .flat_map(|it| &it.blocks)
                            .all(|it| says_nothing(&it.exit))
                    {
                        exports.releases.insert(position);
                    }
                    let is_new = self.symbols[self.symbols.base(result)].meaning == Meaning::Block;
                    if is_new && state.facts.truth(&self.symbols, result) != Some(false) {
                        exports.resizes.insert(position);
                    }
                }
                None => exports.dangles |= is_returned || is_in_global || !given.is_empty(),
            },
            Status::Tainted => {
                let is_text = self.symbols[result.symbol].is_tainted || is_returned;
                if tracked.source.1 != first && (is_text || is_in_global || !given.is_empty()) {
                    exports.read(self.frames.list[tracked.source.0.frame].depth as u8 + 1);
                }
            }
            Status::HandedOver | Status::Lost => {}
        }
    }
}
