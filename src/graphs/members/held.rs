//! What one member of some objects may hold.
//!
//! A solution says only what a whole object holds, so this is narrowed to what the member's
//! writers store.

use super::position::{Bytes, Position};
use super::reach::Reach;
use super::touches::{Means, Touch};
use super::whole::Naming;
use super::{Field, Members, classes};
use crate::graphs::calls::CallGraph;
use crate::ir::*;
use crate::pta::answers::{Answer, Answers, Request};
use crate::pta::sets::ObjectSet;
use anyhow::Result;

/// Some of what a member holds, and how that gets there.
pub struct Held {
    pub answer: Answer,
    pub source: Source,
}

pub enum Source {
    /// It is not held in memory.
    Value(Value),
    /// The value, by this instruction.
    Store(Value, Origin),
    /// By an initializer, a copy of memory or a library, into one of these.
    Within(ObjectSet),
}

/// `None` for the field stands for every byte of the objects.
pub fn held(
    answers: &mut Answers,
    (calls, members): (&CallGraph, Option<&Members>),
    holders: Answer,
    field: Option<&Field>,
) -> Result<Vec<Held>> {
    let (program, objects) = (answers.program, answers.sets()[holders.set].clone());
    let all = answers.held_by(holders);
    let whole = |answer| Held { answer, source: Source::Within(objects.clone()) };
    let field = field.filter(|_| !holders.is_unknown() && !answers.solution.is_open_world());
    let (stores, others) = match (field, members) {
        (Some(&Field::OfClass(field)), _)
            if field == FieldId::ELEMENT || program.types.fields[field].is_defined =>
        {
            let stores = classes::stores(program, calls, field);
            let bases = answers.in_any_context(&Vec::from_iter(
                stores.iter().map(|it| Request::of(it.function, it.site.base)),
            ))?;
            let meets = |it: &(Touch, Answer)| answers.sets()[it.1.set].intersects(&objects);
            (
                stores.into_iter().zip(bases).filter(meets).map(|it| it.0).collect(),
                Some(ObjectSet::default()),
            )
        }
        (Some(Field::Member(root, steps)), Some(members)) => {
            let reach = members.reach_of_stores(answers, calls, *root, steps);
            Search { answers, members, reach: &reach, steps }.run(objects.clone())
        }
        _ => (Vec::new(), None),
    };
    let Some(others) = others else { return Ok(vec![whole(all)]) };
    let stored = stores.iter().filter_map(|it| match it.means {
        Means::Store(var) => Some((Value { function: it.function, var }, it.site.origin)),
        _ => None,
    });
    let stored: Vec<_> = stored.collect();
    let values = answers.in_any_context(&Vec::from_iter(
        stored.iter().map(|it| Request::of(it.0.function, it.0.var)),
    ))?;
    let mut found = vec![whole(answers.among(all, &others))];
    for ((value, origin), answer) in stored.into_iter().zip(values) {
        let set = answers.sets()[answer.set].clone();
        let answer =
            if answer.is_unknown() && set.is_empty() { answer } else { answers.among(all, &set) };
        found.push(Held { answer, source: Source::Store(value, origin) });
    }
    Ok(found)
}

struct Search<'s, 'a> {
    answers: &'s Answers<'a>,
    members: &'s Members,
    reach: &'s Reach<'s>,
    steps: &'s [MemberId],
}

impl Search<'_, '_> {
    /// The stores, and what gets there in other ways; `None` if that may be anything.
    fn run(&self, mut holders: ObjectSet) -> (Vec<Touch>, Option<ObjectSet>) {
        let (program, index) = (self.answers.program, &self.members.index);
        let mut waiting = Vec::from_iter(self.reach.of_member(self.steps).map(|it| *it.0));
        let (mut stores, mut others) = (Vec::new(), Vec::new());
        loop {
            let sites: ObjectSet = holders.iter().map(|it| program.site_of(it)).collect();
            let inner = index.originals.iter().filter(|&it| sites.contains(program.site_of(it)));
            let names = holders.union(&inner.collect());
            let reached =
                waiting.extract_if(.., |it| index.sets.of(it.guarded_pointer()).intersects(&names));
            let (before, reached) = (holders.len(), Vec::from_iter(reached));
            for touch in reached {
                let Means::CopyMemory(var) = touch.means else {
                    stores.push(touch);
                    continue;
                };
                let source = Value { function: touch.function, var };
                let (sources, to) = (index.sets.of(source), self.destination(&touch));
                if to.is_some() && self.position_of(source) == to {
                    holders = holders.union(sources);
                } else if sources.iter().all(|it| program.objects[it].read_only) {
                    others.extend(self.in_constants(source, to));
                } else {
                    let all =
                        self.answers.solution.contents_of_all(&Vec::from_iter(sources.iter()));
                    others.extend(
                        ObjectSet::union_of(&Vec::from_iter(
                            all.sets.iter().map(|&it| &all.pool[it]),
                        ))
                        .iter(),
                    );
                }
            }
            if holders.len() == before {
                break;
            }
        }
        for holder in holders.iter() {
            if program.objects[holder].library_owned || index.escaped.contains(holder) {
                return (Vec::new(), None);
            }
            others.extend(self.initial(holder, self.reach.starts_of(holder)));
        }
        (stores, Some(ObjectSet::from_many(others.into_iter())))
    }

    /// `None` unless it has just one.
    fn position_of(&self, pointer: Value) -> Option<Position> {
        let all = self.reach.trace.positions.get(&pointer)?;
        Some(all.first()?.0).filter(|&first| first.is_exact() && all.iter().all(|it| it.0 == first))
    }

    fn destination(&self, touch: &Touch) -> Option<Position> {
        let at = self.reach.trace.whole.moved(
            self.position_of(touch.pointer())?,
            touch.site.shift,
            Naming::of(touch),
        );
        at.is_exact().then_some(at)
    }

    /// What a copy from constants puts in the member, if it is to the position `to`.
    fn in_constants(&self, source: Value, to: Option<Position>) -> Vec<ObjectId> {
        let (index, sources) = (&self.members.index, self.members.index.sets.of(source));
        let pointees = if index.is_exact(sources) {
            self.answers.solution.offsets(source, sources)
        } else {
            Vec::new()
        };
        let of_each = sources.iter().flat_map(|constant| {
            let own = pointees.iter().filter(|it| it.object == constant);
            let starts = own.map(|it| {
                Some(to?.shifted(Shift { offset: -it.at.offset, ..it.at }))
                    .filter(|_| it.extent == 0)
            });
            self.initial(constant, &starts.collect::<Option<Vec<_>>>().unwrap_or_default())
        });
        of_each.collect()
    }

    /// What the member holds from the start. With no `starts`, it may be anywhere in the object.
    fn initial(&self, holder: ObjectId, starts: &[Position]) -> Vec<ObjectId> {
        let wanted = self.reach.trace.whole.bytes_of(self.steps);
        let overlaps = |it: &&Initializer| {
            let bytes =
                |start: &Position| Bytes { at: start.plus(it.at as i64), size: it.size.into() };
            starts.is_empty()
                || it.at == Initializer::ANYWHERE
                || starts.iter().any(|start| bytes(start).overlap(wanted))
        };
        self.answers.program.objects[holder]
            .initializers
            .iter()
            .filter(overlaps)
            .map(|it| it.target)
            .collect()
    }
}
