//! Objects, each with the context that it was allocated in.

use super::contexts::Element;
use crate::ir::ObjectId;
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

dense_id!(Instance);

#[derive(Default)]
pub struct Instances {
    list: IndexVec<Instance, (ObjectId, Element)>,
    ids: FxHashMap<(ObjectId, Element), Instance>,
    by_object: IndexVec<ObjectId, smallvec::SmallVec<[Instance; 2]>>,
}

impl Instances {
    pub fn intern(&mut self, object: ObjectId, context: Element) -> Instance {
        *self.ids.entry((object, context)).or_insert_with(|| {
            let instance = self.list.push((object, context));
            super::entry(&mut self.by_object, object).push(instance);
            instance
        })
    }

    pub fn object(&self, instance: Instance) -> ObjectId {
        self.list[instance].0
    }

    pub fn context(&self, instance: Instance) -> Element {
        self.list[instance].1
    }

    pub fn of(&self, object: ObjectId) -> &[Instance] {
        self.by_object.get(object).map_or(&[], |instances| instances)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Instance, ObjectId, Element)> + '_ {
        self.list
            .iter_enumerated()
            .map(|(instance, &(object, context))| (instance, object, context))
    }

    /// Makes each instance one of the object that `object_for` gives. Nothing can be added after.
    pub fn rename(&mut self, object_for: impl Fn(Instance, ObjectId, Element) -> ObjectId) {
        self.by_object.clear();
        for (instance, (object, context)) in self.list.iter_mut_enumerated() {
            *object = object_for(instance, *object, *context);
            super::entry(&mut self.by_object, *object).push(instance);
        }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }
}
