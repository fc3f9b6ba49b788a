//! Classes, fields and virtual dispatch, for languages whose objects have a type that is enforced.

use super::{FunctionId, ObjectId};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::sync::Arc;

dense_id!(TypeId);
dense_id!(TestId);
dense_id!(FieldId);
dense_id!(SelectorId);

impl FieldId {
    /// All the elements of an array.
    pub const ELEMENT: Self = Self::from_raw_unchecked(0);
}

#[derive(Clone, Debug, Default)]
pub struct Types {
    pub list: IndexVec<TypeId, Type>,
    pub tests: IndexVec<TestId, TypeTest>,
    pub fields: IndexVec<FieldId, Field>,
    pub selectors: IndexVec<SelectorId, Selector>,
    /// The test that every object passes.
    pub anything: Option<TestId>,
    /// A virtual call reaches every target of its selector, whatever its receiver points to.
    pub ignores_receivers: bool,
    /// For a type whose object stands for others, as an unknown one does: all that it is sure to be.
    /// It may be the same as any object of that type. Its supertypes are all that it may be.
    pub bounds: BTreeMap<TypeId, TypeId>,
    /// Kept only while the program is being built.
    pub test_ids: FxHashMap<TypeTest, TestId>,
}

impl Types {
    /// The test for `is`, less each of `is_not`.
    pub fn test(&mut self, is: TypeId, is_not: &[TypeId]) -> TestId {
        let test = TypeTest { is_not: is_not.into(), ..self.is_a(is) };
        *self.test_ids.entry(test).or_insert_with_key(|test| self.tests.push(test.clone()))
    }

    pub fn is_a(&self, is: TypeId) -> TypeTest {
        TypeTest { is, is_array: self.list[is].is_array, is_not: SmallVec::new() }
    }

    /// Whether every object has the type, so that it filters nothing.
    pub fn is_erased(&self, class: TypeId) -> bool {
        self.anything.is_some_and(|it| self.tests[it].is == class)
    }

    /// A type of the frontend's own goes by the nearest one that users know.
    pub fn shown_name(&self, class: TypeId) -> &str {
        let class = self.certain(class);
        let known = self.list[class].lineage.supertypes.iter().map(|&it| &self.list[it]);
        let nearest = known.filter(|it| !it.is_hidden).max_by_key(|it| it.lineage.supertypes.len());
        &nearest.unwrap_or(&self.list[class]).name
    }

    /// The type that an object of this one is sure to have.
    pub fn certain(&self, class: TypeId) -> TypeId {
        self.bounds.get(&class).copied().unwrap_or(class)
    }

    /// `class` is the type of some object, or a supertype of one.
    pub fn is_subtype(&self, class: TypeId, of: TypeId) -> bool {
        self.is_a(of).admits(&self.list[class].lineage)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Type {
    pub name: String,
    /// Filled for the type of every object, and for its supertypes.
    pub lineage: Lineage,
    pub is_array: bool,
    /// For an array of references: what may be stored in it.
    pub element: Option<TestId>,
    /// Made by the frontend, so users cannot write its name.
    pub is_hidden: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Lineage {
    /// Sorted; the type itself is among them.
    pub supertypes: Arc<[TypeId]>,
    /// An array whose element type is known only when the program runs.
    pub fits_any_array: bool,
    /// Of [`super::Program::EXTERNAL`], which may be of any class.
    pub fits_anything: bool,
}

impl Lineage {
    /// Whether it fits more types than its supertypes.
    pub fn is_open(&self) -> bool {
        self.fits_any_array || self.fits_anything
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TypeTest {
    pub is: TypeId,
    pub is_array: bool,
    pub is_not: SmallVec<[TypeId; 2]>,
}

impl TypeTest {
    pub fn admits(&self, lineage: &Lineage) -> bool {
        let has = |supertype: &TypeId| lineage.supertypes.binary_search(supertype).is_ok();
        let fits = has(&self.is) || self.is_array && lineage.fits_any_array;
        lineage.fits_anything || fits && !self.is_not.iter().any(has)
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    /// Its declared type; `None` for a primitive.
    pub holds: Option<TestId>,
    /// Declared in the user's program.
    pub is_defined: bool,
    /// For a static field: the object that holds it.
    pub cell: Option<ObjectId>,
    /// For a final field that some [`super::Code`] uses: the functions that may write it.
    pub writers: Vec<FunctionId>,
}

/// What a virtual call asks of its receiver.
#[derive(Clone, Debug)]
pub struct Selector {
    pub name: String,
    /// Only its subtypes answer.
    pub receiver: TypeId,
    /// For each class that was asked and answers; sorted once the program is complete.
    pub targets: Vec<(TypeId, FunctionId)>,
    /// A function that calls all the targets, for analyses that do not dispatch as they solve.
    pub stand_in: Option<FunctionId>,
    /// Its one target, if no class could override that and some [`super::Code`] calls it.
    pub sealed: Option<FunctionId>,
}

impl Selector {
    pub fn target(&self, class: TypeId) -> Option<FunctionId> {
        let found = self.targets.binary_search_by_key(&class, |&(class, _)| class);
        found.ok().map(|position| self.targets[position].1)
    }

    /// Sorted, without repeats.
    pub fn functions(&self) -> Vec<FunctionId> {
        let mut functions: Vec<_> = self.targets.iter().map(|&(_, function)| function).collect();
        functions.sort_unstable();
        functions.dedup();
        functions
    }
}
