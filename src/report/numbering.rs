//! Numbers the objects and sets that a report mentions.

use crate::ir::{ObjectId, Program};
use crate::pta::answers::Answer;
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use index_vec::{IndexVec, index_vec};

#[derive(Default)]
pub struct Numbers {
    /// In order of first use.
    pub sets: Vec<SetId>,
    /// In the program's order, so that each set's numbers ascend.
    pub objects: ObjectSet,
    set_numbers: IndexVec<SetId, Option<u32>>,
    object_numbers: IndexVec<ObjectId, u32>,
}

impl Numbers {
    pub fn new(program: &Program, pool: &SetPool, answers: &[Answer], others: ObjectSet) -> Self {
        let mut sets = Vec::new();
        let mut set_numbers = index_vec![None; pool.len()];
        for answer in answers {
            set_numbers[answer.set].get_or_insert_with(|| {
                sets.push(answer.set);
                sets.len() as u32 - 1
            });
        }
        let members: Vec<_> = sets.iter().map(|&set| &pool[set]).chain([&others]).collect();
        let mut objects = ObjectSet::union_of(&members);
        // A copy names its allocation site, so the site is listed too.
        objects = objects.union(&objects.iter().map(|object| program.site_of(object)).collect());
        let mut object_numbers = index_vec![0; program.objects.len()];
        for (object, number) in objects.iter().zip(0..) {
            object_numbers[object] = number;
        }
        Self { sets, objects, set_numbers, object_numbers }
    }

    pub fn set(&self, set: SetId) -> u32 {
        self.set_numbers[set].expect("every answer of the findings was numbered")
    }

    pub fn object(&self, object: ObjectId) -> u32 {
        self.object_numbers[object]
    }
}
