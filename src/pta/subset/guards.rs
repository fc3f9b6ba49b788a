//! Drops the addresses that an access to a struct cannot be through, 64 at a time.

use super::bits::{Bits, BitsPool};
use super::instances::Instance;
use super::locations::{Kind, Location};
use super::verdicts::Verdicts;
use crate::ir::{Guard, Layouts, ObjectType, Shift};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

dense_id!(GuardId);
dense_id!(
    /// An offset into a type. Many locations are the same to every guard.
    Spot
);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Filter {
    Struct(Guard),
    Without(Instance),
}

struct Entry {
    filter: Filter,
    /// For each kind of address that is numbered.
    words: [Vec<Verdicts>; 4],
    spots: IndexVec<Spot, Option<bool>>,
}

#[derive(Default)]
pub struct Guards {
    pub layouts: Option<Layouts>,
    pub types: IndexVec<Instance, Option<ObjectType>>,
    ids: FxHashMap<Filter, GuardId>,
    list: IndexVec<GuardId, Entry>,
    spots: IndexVec<Spot, (ObjectType, Shift)>,
    spot_ids: FxHashMap<(ObjectType, Shift), Spot>,
    /// Of each location that has been numbered; `None` if it may be of any type.
    spots_of: [Vec<Option<Spot>>; 4],
    pub known: FxHashMap<(Kind, Bits, GuardId), Bits>,
}

impl Guards {
    pub fn id_of(&mut self, filter: Filter) -> GuardId {
        let new = || Entry { filter, words: Default::default(), spots: IndexVec::new() };
        *self.ids.entry(filter).or_insert_with(|| self.list.push(new()))
    }

    pub fn drops_code(&self, id: GuardId) -> bool {
        matches!(self.list[id].filter, Filter::Struct(_))
    }

    /// `locations` has all those of `kind`.
    pub fn apply(
        &mut self,
        pool: &mut BitsPool,
        (kind, set): (Kind, Bits),
        locations: &[Location],
        id: GuardId,
    ) -> Bits {
        let Some(layouts) = self.layouts.as_ref().filter(|_| set != Bits::EMPTY) else {
            return set;
        };
        *self.known.entry((kind, set, id)).or_insert_with(|| {
            let spots_of = &mut self.spots_of[kind as usize];
            for &Location { instance, at, tag } in &locations[spots_of.len()..] {
                // An address in an array member is known only by where the array starts.
                let at = if tag.is_some_and(|it| it.extent > 0 && it.member.is_some()) {
                    Shift::ANY
                } else {
                    at
                };
                let spot = self.types.get(instance).copied().flatten().map(|it| (it, at));
                spots_of.push(
                    spot.map(|it| *self.spot_ids.entry(it).or_insert_with(|| self.spots.push(it))),
                );
            }
            let Entry { filter, words, spots } = &mut self.list[id];
            Verdicts::sift(&mut words[kind as usize], pool, set, |number| match *filter {
                Filter::Without(instance) => locations[number].instance != instance,
                Filter::Struct(guard) => spots_of[number].is_none_or(|spot| {
                    let (object, at) = self.spots[spot];
                    *super::entry(spots, spot)
                        .get_or_insert_with(|| layouts.admits(object, at, guard))
                }),
            })
        })
    }
}
