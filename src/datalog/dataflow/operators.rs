//! The few operators that every plan is made of.
//!
//! A stratum only ever gains tuples, so updates carry no count, and time is the round of the
//! fixed point.

use super::mapping::{Mapping, Pair};
use super::row::Row;
use differential_dataflow::difference::Present;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::cursor::cursor_list;
use differential_dataflow::trace::implementations::{ValBatcher, ValSpine};
use differential_dataflow::trace::{Cursor, TraceReader};
use differential_dataflow::{AsCollection, VecCollection};
use rustc_hash::FxHashSet;
use std::cell::RefCell;
use std::rc::Rc;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Operator, ToStream};

pub type Round = u64;
pub type Pairs<'scope> = VecCollection<'scope, Round, Pair, Present>;
pub type Trace = TraceAgent<ValSpine<Row, Row, Round, Present>>;
pub type Arrangement<'scope> = Arranged<'scope, Trace>;
type Update = (Pair, Round, Present);

/// Which worker an update goes to.
type Route = fn(&Update) -> u64;
const BY_KEY: Route = |((key, _), _, _)| key.spread();
const TO_FIRST_WORKER: Route = |_| 0;

pub fn source<'scope>(
    scope: Scope<'scope, Round>,
    pairs: Box<dyn Iterator<Item = Pair>>,
) -> Pairs<'scope> {
    pairs.map(|pair| (pair, 0, Present)).to_stream(scope).as_collection()
}

/// Applies `mapping` to each key.
pub fn map_keys(pairs: Pairs, mapping: Mapping) -> Pairs {
    let mut columns = Vec::new();
    pairs.flat_map(move |(key, _)| mapping.apply(&[&key], &mut columns))
}

pub fn arrange(pairs: Pairs) -> Arrangement {
    arrange_core(pairs.inner, Exchange::new(BY_KEY), "Arrange", ValBatcher::new)
}

pub fn join<'scope>(
    left: Arrangement<'scope>,
    right: Arrangement<'scope>,
    then: Mapping,
) -> Pairs<'scope> {
    let mut columns = Vec::new();
    left.join_core(right, move |key, left, right| then.apply(&[key, left, right], &mut columns))
}

/// Keeps the pairs whose key is not in `finished`, a trace that will not grow.
pub fn antijoin<'scope>(pairs: Pairs<'scope>, finished: &Trace, then: Mapping) -> Pairs<'scope> {
    let mut batches = Vec::new();
    finished.map_spans(|span| batches.extend(span.inner.clone()));
    let (mut cursor, storage) = cursor_list(batches);
    let mut columns = Vec::new();
    exchange(
        pairs,
        BY_KEY,
        Box::new(move |updates| {
            // A cursor seeks only forwards.
            updates.sort_unstable();
            cursor.rewind_keys(&storage);
            updates.retain_mut(|(pair, _, _)| {
                cursor.seek_key(&storage, &pair.0);
                if cursor.get_key(&storage) == Some(&pair.0) {
                    return false;
                }
                let mapped = then.apply(&[&pair.0, &pair.1], &mut columns);
                mapped.map(|mapped| *pair = mapped).is_some()
            });
        }),
    )
}

/// Passes on each key the first time it comes. `seen` ends as this worker's share of them.
pub fn distinct(pairs: Pairs, seen: Rc<RefCell<FxHashSet<Row>>>) -> Pairs {
    exchange(
        pairs,
        BY_KEY,
        Box::new(move |updates| {
            let mut seen = seen.borrow_mut();
            updates.retain(|((key, _), _, _)| seen.insert(key.clone()));
        }),
    )
}

/// Every key ends in the `gathered` of the first worker of the first process.
pub fn gather(pairs: Pairs, gathered: Rc<RefCell<Vec<Row>>>) {
    exchange(
        pairs,
        TO_FIRST_WORKER,
        Box::new(move |updates| {
            gathered.borrow_mut().extend(updates.drain(..).map(|((key, _), _, _)| key));
        }),
    );
}

/// Boxed, so that its three uses share one compiled operator.
type Edit = Box<dyn FnMut(&mut Vec<Update>)>;

fn exchange(pairs: Pairs, route: Route, mut edit: Edit) -> Pairs {
    let edited = pairs.inner.unary(Exchange::new(route), "Exchange", |_, _| {
        move |input, output| {
            input.for_each(|time, updates| {
                edit(updates);
                if !updates.is_empty() {
                    output.session(&time).give_container(updates);
                }
            });
        }
    });
    edited.as_collection()
}
