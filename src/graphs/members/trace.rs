//! The pointers into one record or variable, and the objects that may hold it.

use super::cells::Cell;
use super::flow::{Flow, Positions, Route};
use super::index::Index;
use super::position::Position;
use super::sets::ValueSet;
use super::whole::{Around, Root, Whole};
use crate::ir::*;
use crate::pta::sets::ObjectSet;
use crate::support::Limit;
use rustc_hash::FxHashSet;

const STATES_FOR_SEED: usize = 16;

#[derive(Clone, Copy)]
pub enum Effort {
    Full,
    /// For when every member is asked about, and a few would take most of the time.
    Bounded,
}

pub struct Trace<'a> {
    pub whole: Whole<'a>,
    pub around: Around,
    /// Those that hold the whole, each with the position of its own start.
    pub globals: Vec<(ObjectId, Position)>,
    /// The pointers that are declared as such, sorted, and the same as a set.
    pub seeds: Vec<(Value, Position)>,
    pub declared: ValueSet<'a>,
    pub holders: ObjectSet,
    pub positions: Positions,
    /// Otherwise a bounded search has left some out.
    pub is_complete: bool,
}

impl<'a> Trace<'a> {
    pub fn new(program: &'a Program, index: &'a Index, whole: Whole<'a>, effort: Effort) -> Self {
        let (around, globals) = match whole.root {
            Root::Record(record) => {
                let around = index.types_around(whole.types, record);
                let places =
                    around.iter().flat_map(|(&outer, all)| all.iter().map(move |&at| (outer, at)));
                let globals =
                    places.flat_map(|(outer, at)| index.globals_of(outer).map(move |it| (it, at)));
                let globals = Vec::from_iter(globals);
                (around, globals)
            }
            Root::Variable(global) => (Around::default(), vec![(global, Position::START)]),
        };
        let seeds = declared_pointers(index, &around, &globals);
        let mut holders = globals.iter().map(|it| it.0).collect();
        if let Root::Record(_) = whole.root {
            holders = with_targets(program, index, &holders, &seeds);
        }
        let declared = index.sets.of_values(seeds.iter().map(|it| it.0));
        let most_states = match effort {
            Effort::Full => usize::MAX,
            Effort::Bounded => {
                program.limits.most(Limit::StatesForMember) + STATES_FOR_SEED * seeds.len()
            }
        };
        let (mut positions, is_complete) = match index.is_typed {
            true => Flow::new((program, index, whole, &around), &holders, &declared).follow(
                &seeds,
                &globals,
                most_states,
            ),
            false => (Positions::default(), true),
        };
        positions.reserve(seeds.len());
        seeds
            .iter()
            .for_each(|&(it, at)| positions.entry(it).or_default().push((at, Route::Direct)));
        Self { whole, around, globals, seeds, declared, holders, positions, is_complete }
    }
}

fn declared_pointers(
    index: &Index,
    around: &Around,
    globals: &[(ObjectId, Position)],
) -> Vec<(Value, Position)> {
    let mut seeds = Vec::new();
    for (&outer, places) in around {
        for (value, start) in index.pointers_to(outer) {
            seeds.extend(places.iter().map(|at| (value, at.before(start))));
        }
    }
    for &(global, at) in globals {
        seeds.extend(index.cells.loaded_from(Cell::Origin(global), |_| true).map(|it| (it, at)));
    }
    seeds.sort_by_key(|it| it.0);
    seeds
}

fn with_targets(
    program: &Program,
    index: &Index,
    globals: &ObjectSet,
    seeds: &[(Value, Position)],
) -> ObjectSet {
    let sets = FxHashSet::from_iter(seeds.iter().map(|it| index.sets.id_of(it.0)));
    let mut holders = ObjectSet::union_of(&Vec::from_iter(
        sets.into_iter().map(|it| index.sets.get(it)).chain([globals]),
    ));
    if holders.len() > 1 {
        // Then it only marks a pointer that has been a number.
        holders = holders.iter().filter(|&it| it != Program::FROM_INTEGER).collect();
    }
    // A wrapper knows a block by another name than its callers do.
    let sites = FxHashSet::from_iter(holders.iter().map(|it| program.site_of(it)));
    let originals = index.originals.iter().filter(|&it| sites.contains(&program.site_of(it)));
    let made_here =
        holders.iter().filter(|&it| program.objects[it].has_copies && !index.is_pool(it));
    let made_here = FxHashSet::from_iter(made_here.map(|it| program.site_of(it)));
    let copies = index.copies.iter().filter(|&it| made_here.contains(&program.site_of(it)));
    holders.union(&originals.chain(copies).collect())
}
