//! Looks for a better order by running the start of the program under its neighbours.

use super::evaluate::{Evaluation, Halt};
use super::order::{Layout, Order};
use super::space::Usage;
use crate::datalog::{Rules, Tables};
use rustc_hash::FxHashSet;
use std::time::{Duration, Instant};

/// The first trial, which sets the length of all, gets this fraction of the time.
const TRIALS_WANTED: u32 = 30;
/// A trial's table may be this many times the first one's. It bounds a single bad operation.
const TABLE_ALLOWANCE: usize = 4;

/// Climbs from `best` to the order that creates the fewest nodes, for about `time`.
pub fn search(
    rules: &Rules,
    inputs: &Tables,
    mut best: Order,
    time: Duration,
    most_nodes: usize,
) -> Order {
    let start = Instant::now();
    let trial = |order: &Order, most_nodes, goes_on: &mut dyn FnMut(u64, Usage) -> bool| {
        let layout = Layout::new(rules, order);
        let mut evaluation = Evaluation::new(rules, &layout, most_nodes);
        let is_full = matches!(evaluation.run(inputs, goes_on), Err(Halt::OutOfNodes(_)));
        (evaluation.applications, evaluation.space.usage(), is_full)
    };
    let mut loaded = None;
    let (length, first, is_full) = trial(&best, most_nodes, &mut |_, _| {
        loaded.get_or_insert_with(Instant::now).elapsed() < time / TRIALS_WANTED
    });
    let most_nodes = most_nodes.min(first.capacity * TABLE_ALLOWANCE);
    let mut fewest = if is_full { u64::MAX } else { first.created_nodes };
    let mut tried = FxHashSet::from_iter([best.clone()]);
    // After a gain the next kind of change has its turn, so that every block gets one.
    let mut turn = 0;
    while start.elapsed() < time {
        let candidates = neighbours(&best);
        let mut turns = (0..candidates.len()).map(|it| (turn + it) % candidates.len());
        let Some(next) = turns.find(|&it| tried.insert(candidates[it].clone())) else { break };
        turn = next + 1;
        let (_, usage, is_full) = trial(&candidates[next], most_nodes, &mut |done, usage| {
            done < length && usage.created_nodes < fewest
        });
        if !is_full && usage.created_nodes < fewest {
            (best, fewest) = (candidates[next].clone(), usage.created_nodes);
        }
    }
    best
}

/// One block split, joined to the next, or moved; the boldest changes first.
fn neighbours(Order(blocks): &Order) -> Vec<Order> {
    let mut orders = Vec::new();
    let mut add = |change: &dyn Fn(&mut Vec<Vec<_>>)| {
        let mut blocks = blocks.clone();
        change(&mut blocks);
        orders.push(Order(blocks));
    };
    for (index, block) in blocks.iter().enumerate() {
        if block.len() > 1 {
            add(&|it| drop(it.splice(index..=index, block.iter().map(|&member| vec![member]))));
        }
        if let Some(next) = blocks.get(index + 1).filter(|next| next[0].domain == block[0].domain) {
            add(&|it| drop(it.splice(index..index + 2, [[&block[..], next].concat()])));
        }
    }
    for distance in (1..blocks.len()).rev() {
        for upper in 0..blocks.len() - distance {
            add(&|it| it[upper..=upper + distance].rotate_left(1));
            add(&|it| it[upper..=upper + distance].rotate_right(1));
        }
    }
    orders
}
