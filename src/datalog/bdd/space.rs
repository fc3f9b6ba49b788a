//! BDD operations on OxiDD, in a table that grows with the live nodes.
//!
//! OxiDD fixes the sizes of its node table and its cache at the start, so to grow is to move
//! every function to a new manager. A [`Bdd`] is a handle that survives the move.

use super::diagram::{Diagram, Level};
use super::transfer::{self, Exporter, Manager};
use oxidd::bdd::{BDDFunction, BDDManagerRef};
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, BooleanFunctionQuant, BooleanOperator, Manager as _, ManagerRef};
use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

const FIRST_CAPACITY: usize = 1 << 16;
/// Up to here memory is cheap, and the table grows sooner and faster to spare its cache.
const SMALL_CAPACITY: usize = 1 << 22;
pub const LARGEST_CAPACITY: usize = 1 << 31;
const NODES_PER_CACHE_ENTRY: usize = 2;
/// A node, with its shares of the unique table, the cache and the exporter.
pub const BYTES_PER_NODE: u64 = 48;

/// The node table cannot grow any further.
#[derive(Debug)]
pub struct OutOfNodes {
    capacity: usize,
}

impl fmt::Display for OutOfNodes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "out of memory: the BDDs need more than {} nodes", self.capacity)
    }
}

impl std::error::Error for OutOfNodes {}

pub type Outcome<T = Bdd> = Result<T, OutOfNodes>;

/// An index into [`Space::roots`].
#[derive(Clone, Debug)]
pub struct Bdd(Rc<Cell<usize>>);

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The most that a collection found alive.
    pub peak_nodes: u64,
    pub created_nodes: u64,
    pub collections: u64,
    pub capacity: usize,
}

pub struct Space {
    manager: BDDManagerRef,
    exporter: Exporter,
    roots: Vec<(Bdd, BDDFunction)>,
    roots_in_use: usize,
    levels: Level,
    most_nodes: usize,
    usage: Usage,
}

fn new_manager(levels: Level, capacity: usize) -> BDDManagerRef {
    let cache_entries = 1 << (capacity / NODES_PER_CACHE_ENTRY).max(1).ilog2();
    let manager = oxidd::bdd::new_manager(capacity, cache_entries, 1);
    manager.with_manager_exclusive(|manager| manager.add_vars(levels));
    manager
}

impl Space {
    pub fn new(levels: Level, most_nodes: usize) -> Self {
        let capacity = FIRST_CAPACITY.min(most_nodes);
        Self {
            manager: new_manager(levels, capacity),
            exporter: Exporter::new(capacity),
            roots: Vec::new(),
            roots_in_use: 0,
            levels,
            most_nodes,
            usage: Usage { capacity, ..Usage::default() },
        }
    }

    pub fn usage(&self) -> Usage {
        self.usage
    }

    fn function(&self, bdd: &Bdd) -> &BDDFunction {
        &self.roots[bdd.0.get()].1
    }

    pub fn is_empty(&self, bdd: &Bdd) -> bool {
        !self.function(bdd).satisfiable()
    }

    pub fn are_equal(&self, one: &Bdd, other: &Bdd) -> bool {
        self.function(one) == self.function(other)
    }

    pub fn constant(&mut self, value: bool) -> Bdd {
        let make = |it: &Manager| if value { BDDFunction::t(it) } else { BDDFunction::f(it) };
        self.hold(self.manager.with_manager_shared(make))
    }

    pub fn and(&mut self, one: &Bdd, other: &Bdd) -> Outcome {
        self.run(|space| space.function(one).and(space.function(other)))
    }

    pub fn or(&mut self, one: &Bdd, other: &Bdd) -> Outcome {
        self.run(|space| space.function(one).or(space.function(other)))
    }

    pub fn minus(&mut self, whole: &Bdd, part: &Bdd) -> Outcome {
        self.run(|space| space.function(part).imp_strict(space.function(whole)))
    }

    /// The relational product: `one` and `other`, with the levels of the cube `dropped` projected away.
    pub fn product(&mut self, one: &Bdd, other: &Bdd, dropped: &Bdd) -> Outcome {
        self.run(|space| {
            let [one, other, dropped] = [one, other, dropped].map(|it| space.function(it));
            one.apply_exists(BooleanOperator::And, other, dropped)
        })
    }

    /// As [`Self::product`], with `part` negated.
    pub fn product_without(&mut self, whole: &Bdd, part: &Bdd, dropped: &Bdd) -> Outcome {
        self.run(|space| {
            let [whole, part, dropped] = [whole, part, dropped].map(|it| space.function(it));
            part.apply_exists(BooleanOperator::ImpStrict, whole, dropped)
        })
    }

    /// Moves each pair's first level to its second. This takes linear time if it keeps their order.
    pub fn rename(&mut self, bdd: &Bdd, moves: &[(Level, Level)]) -> Outcome {
        if moves.is_empty() {
            return Ok(bdd.clone());
        }
        let mut targets: Vec<_> = (0..self.levels).collect();
        moves.iter().for_each(|&(from, to)| targets[from as usize] = to);
        let mut diagram = self.export(bdd);
        for node in &mut diagram.nodes {
            node.level = targets.get(node.level as usize).copied().unwrap_or(node.level);
        }
        self.import(&diagram)
    }

    pub fn import(&mut self, diagram: &Diagram) -> Outcome {
        if diagram.nodes.len() > self.usage.capacity / 2 && self.usage.capacity < self.most_nodes {
            self.grow(diagram.nodes.len())?;
        }
        self.run(|space| {
            let import = |manager: &Manager| transfer::import(manager, diagram, &[diagram.root]);
            Ok(space.manager.with_manager_shared(import)?.remove(0))
        })
    }

    pub fn export(&mut self, bdd: &Bdd) -> Diagram {
        let function = &self.roots[bdd.0.get()].1;
        self.manager.with_manager_shared(|manager| self.exporter.export(manager, [function]).0)
    }

    /// Tries `operation` until the table has room for it.
    fn run(&mut self, operation: impl Fn(&Self) -> AllocResult<BDDFunction>) -> Outcome {
        let mut is_last_try = false;
        loop {
            let before = self.nodes();
            let result = operation(self);
            let after = self.nodes();
            self.usage.created_nodes += after.saturating_sub(before) as u64;
            match result {
                Ok(function) => {
                    let bdd = self.hold(function);
                    if after > self.usage.capacity / 4 * 3 {
                        self.make_room()?;
                    }
                    return Ok(bdd);
                }
                Err(_) if self.usage.capacity < self.most_nodes => self.grow(0)?,
                Err(_) if std::mem::replace(&mut is_last_try, true) => return Err(self.full()),
                Err(_) => drop(self.collect()),
            }
        }
    }

    fn full(&self) -> OutOfNodes {
        OutOfNodes { capacity: self.most_nodes }
    }

    fn nodes(&self) -> usize {
        self.manager.with_manager_shared(|manager| manager.num_inner_nodes())
    }

    fn hold(&mut self, function: BDDFunction) -> Bdd {
        if self.roots.len() > 2 * self.roots_in_use {
            self.release_unused_roots();
        }
        let bdd = Bdd(Rc::new(Cell::new(self.roots.len())));
        self.roots.push((bdd.clone(), function));
        bdd
    }

    fn release_unused_roots(&mut self) {
        self.roots.retain(|(bdd, _)| Rc::strong_count(&bdd.0) > 1);
        self.roots.iter().enumerate().for_each(|(index, (bdd, _))| bdd.0.set(index));
        self.roots_in_use = self.roots.len();
    }

    fn make_room(&mut self) -> Outcome<()> {
        let (live, capacity) = (self.collect(), self.usage.capacity);
        if capacity == self.most_nodes {
            // Past this, nearly every operation would be followed by a collection.
            return if live > capacity / 10 * 7 { Err(self.full()) } else { Ok(()) };
        }
        let share = if capacity < SMALL_CAPACITY { 16 } else { 3 };
        if live > capacity / share { self.grow(0) } else { Ok(()) }
    }

    /// Frees the dead nodes, which also empties the cache. Returns how many are left.
    pub fn collect(&mut self) -> usize {
        self.release_unused_roots();
        // Exclusive, so as to wait for a collection that OxiDD has started in the background.
        let live = self.manager.with_manager_exclusive(|manager| {
            manager.gc();
            manager.num_inner_nodes()
        });
        self.usage.collections += 1;
        self.usage.peak_nodes = self.usage.peak_nodes.max(live as u64);
        live
    }

    /// Leaves room for at least `more` nodes.
    fn grow(&mut self, more: usize) -> Outcome<()> {
        self.release_unused_roots();
        let (handles, functions): (Vec<_>, Vec<_>) = self.roots.drain(..).unzip();
        let (diagram, links) =
            self.manager.with_manager_shared(|manager| self.exporter.export(manager, &functions));
        let factor = if self.usage.capacity < SMALL_CAPACITY { 4 } else { 2 };
        let filled = ((diagram.nodes.len() + more) / 2 * 3).next_power_of_two();
        let capacity = (self.usage.capacity * factor).max(filled).min(self.most_nodes);
        // The old table goes before the new one comes, or the two would add up.
        drop(functions);
        self.manager = new_manager(0, 1);
        self.exporter = Exporter::new(capacity);
        self.manager = new_manager(self.levels, capacity);
        self.usage.capacity = capacity;
        self.usage.peak_nodes = self.usage.peak_nodes.max(diagram.nodes.len() as u64);
        let moved = self.manager.with_manager_shared(|it| transfer::import(it, &diagram, &links));
        self.roots = handles.into_iter().zip(moved.map_err(|_| self.full())?).collect();
        Ok(())
    }
}
