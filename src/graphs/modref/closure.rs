//! Everything that some objects lead to through the addresses that they hold.

use crate::pta::answers::Answers;
use crate::pta::sets::ObjectSet;
use crate::pta::solution::SharedSets;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Closure {
    /// Of every object.
    contents: Option<SharedSets>,
}

impl Closure {
    pub fn of(&mut self, objects: &ObjectSet, answers: &Answers) -> ObjectSet {
        let SharedSets { pool, sets } = self.contents.get_or_insert_with(|| {
            answers.solution.contents_of_all(&answers.program.objects.indices().collect::<Vec<_>>())
        });
        let mut found: FxHashSet<_> = objects.iter().collect();
        let mut newest: Vec<_> = objects.iter().collect();
        let mut followed = FxHashSet::default();
        while !newest.is_empty() {
            let held = newest.iter().map(|object| sets[object.index()]);
            let held: Vec<_> =
                held.filter(|&set| followed.insert(set)).map(|set| &pool[set]).collect();
            newest =
                ObjectSet::union_of(&held).iter().filter(|&object| found.insert(object)).collect();
        }
        found.into_iter().collect()
    }
}
