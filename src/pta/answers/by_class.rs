//! Answers that depend on the classes of objects.

use super::{Answer, Answers, Filter, Request, Verdict};
use crate::ir::{ObjectId, TypeId};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use rustc_hash::FxHashMap;

impl Answers<'_> {
    /// A variable holds only what fits its type, whatever unification has merged it with.
    pub(super) fn narrow_to_types(
        &mut self,
        requests: &[Request],
        keys: &mut [Option<(Filter, SetId)>],
        pool: &mut SetPool,
    ) {
        let mut known = FxHashMap::default();
        for (Request { value, .. }, key) in requests.iter().zip(keys) {
            let class = self.program.body(value.function).declared_type(value.var);
            if let (Some(class), Some((_, set))) = (class, key) {
                *set = *known.entry((class, *set)).or_insert_with(|| {
                    pool.intern(pool[*set].intersection(self.extents.of(self.program, class)))
                });
            }
        }
    }

    /// Whether any of the objects may be of this type.
    pub fn any_fits(&mut self, objects: &ObjectSet, class: TypeId) -> bool {
        objects.intersects(self.extents.of(self.program, class))
    }

    pub fn any_of_set_fits(&mut self, set: SetId, class: TypeId) -> bool {
        self.sets[set].intersects(self.extents.of(self.program, class))
    }

    /// The part of an answer that may be of this type.
    pub fn fitting(&mut self, answer: Answer, class: TypeId) -> Answer {
        let kept = self.sets[answer.set].intersection(self.extents.of(self.program, class));
        self.part_of(answer, kept)
    }

    /// The part of an answer that may not be of this type.
    pub fn misfitting(&mut self, answer: Answer, class: TypeId) -> Answer {
        let (program, set) = (self.program, &self.sets[answer.set]);
        let fitting = set.intersection(self.extents.of(program, class));
        let is_in_doubt = |object: &ObjectId| {
            let own = program.objects[*object]
                .class
                .map(|it| &program.types.list[program.types.certain(it)]);
            own.is_none_or(|it| it.lineage.supertypes.binary_search(&class).is_err())
        };
        let in_doubt = ObjectSet::from_many(fitting.shared(&self.extents.open).filter(is_in_doubt));
        self.part_of(answer, set.symmetric_difference(&fitting).union(&in_doubt))
    }

    /// The part of an answer that is among the objects.
    pub fn among(&mut self, answer: Answer, objects: &ObjectSet) -> Answer {
        self.part_of(answer, self.sets[answer.set].intersection(objects))
    }

    /// Whether an unknown object of either may be an object of the other.
    pub(super) fn may_be_one(&self, a: Answer, b: Answer) -> bool {
        let types = &self.program.types;
        let classes = [a, b].map(|it| self.classes_in(it));
        let stands_for = |own: &[TypeId], others: &[TypeId]| {
            let mut bounds = own.iter().filter_map(|it| types.bounds.get(it));
            bounds.any(|&bound| others.iter().any(|&it| types.is_subtype(it, bound)))
        };
        [a, b].contains(&Answer::UNFOLLOWED)
            || stands_for(&classes[0], &classes[1])
            || stands_for(&classes[1], &classes[0])
    }

    /// Whether either has an object that stands for one of the other's.
    pub(super) fn meet_by_summary(&self, a: Answer, b: Answer) -> bool {
        let (a, b) = (&self.sets[a.set], &self.sets[b.set]);
        self.summaries.iter().any(|(summary, others)| {
            a.contains(*summary) && b.intersects(others)
                || b.contains(*summary) && a.intersects(others)
        })
    }

    /// Sorted, without repeats.
    pub fn classes_in(&self, answer: Answer) -> Vec<TypeId> {
        self.dispatcher.classes(&self.sets[answer.set])
    }

    fn part_of(&mut self, answer: Answer, part: ObjectSet) -> Answer {
        let is_settled =
            answer.is_unknown() && !part.intersects(&self.unseen) && answer != Answer::UNFOLLOWED;
        self.intern(if is_settled { Verdict::Known } else { answer.verdict }, part)
    }
}
