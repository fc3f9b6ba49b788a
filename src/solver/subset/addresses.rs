//! Sets of addresses: objects, each with what is known of the offset into it.

use super::bits::{Bits, BitsPool};
use crate::ir::{ObjectId, Program, Shift, gcd};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// Past this many distinct offsets into one object, new ones are known only within a word.
const MOST_OFFSETS: u32 = if cfg!(test) { 12 } else { 512 };

/// Each kind of address is numbered and stored apart, as most operations need only one or two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Of an object that can neither hold an address nor be called.
    Inert,
    /// Of an object that can be called.
    Code,
    /// Of any byte of an object.
    Whole,
    /// Of an exact or strided offset into an object.
    Field,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Inert, Self::Code, Self::Whole, Self::Field];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Addresses(pub [Bits; 4]);

impl Addresses {
    pub const EMPTY: Self = Self([Bits::EMPTY; 4]);
}

impl std::ops::Index<Kind> for Addresses {
    type Output = Bits;

    fn index(&self, kind: Kind) -> &Bits {
        &self.0[kind as usize]
    }
}

impl std::ops::IndexMut<Kind> for Addresses {
    fn index_mut(&mut self, kind: Kind) -> &mut Bits {
        &mut self.0[kind as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub object: ObjectId,
    pub at: Shift,
}

#[derive(Clone, Default)]
struct Numbers {
    /// For each kind but `Field`.
    by_kind: [Option<u32>; 3],
    field_count: u32,
}

/// Numbers locations as they turn up, which keeps sets dense.
pub struct AddressSpace<'a> {
    program: &'a Program,
    fields: bool,
    pub pool: BitsPool,
    locations: [Vec<Location>; 4],
    numbers: IndexVec<ObjectId, Numbers>,
    field_numbers: FxHashMap<Location, u32>,
    /// The `Whole` and `Field` parts that a `Field` part becomes.
    shifted: FxHashMap<(Bits, Shift), (Bits, Bits)>,
    /// What is left of a `Field` part beside a `Whole` part.
    pruned: FxHashMap<(Bits, Bits), Bits>,
    pub widened_offsets: u64,
}

impl<'a> AddressSpace<'a> {
    pub fn new(program: &'a Program, fields: bool) -> Self {
        Self {
            program,
            fields,
            pool: BitsPool::default(),
            locations: Default::default(),
            numbers: index_vec![Numbers::default(); program.objects.len()],
            field_numbers: FxHashMap::default(),
            shifted: FxHashMap::default(),
            pruned: FxHashMap::default(),
            widened_offsets: 0,
        }
    }

    pub fn location(&self, kind: Kind, number: u32) -> Location {
        self.locations[kind as usize][number as usize]
    }

    pub fn locations(&self, set: Addresses, kind: Kind) -> impl Iterator<Item = Location> {
        self.pool.members(set[kind]).map(move |number| self.location(kind, number))
    }

    pub fn location_count(&self) -> usize {
        self.locations.iter().map(Vec::len).sum()
    }

    /// May repeat an object.
    pub fn objects(&self, set: Addresses) -> impl Iterator<Item = ObjectId> {
        let locations = Kind::ALL.into_iter().flat_map(move |kind| self.locations(set, kind));
        locations.map(|location| location.object)
    }

    pub fn points_into(&self, set: Addresses, object: ObjectId) -> bool {
        let numbers = &self.numbers[object];
        let mut parts = numbers.by_kind.iter().zip(set.0);
        parts.any(|(number, part)| number.is_some_and(|number| self.pool.contains(part, number)))
            || numbers.field_count > 0
                && self.locations(set, Kind::Field).any(|location| location.object == object)
    }

    pub fn fields_not_whole(&self, set: Addresses) -> impl Iterator<Item = Location> {
        self.locations(set, Kind::Field).filter(move |field| !self.has_whole(set, field.object))
    }

    fn has_whole(&self, set: Addresses, object: ObjectId) -> bool {
        let number = self.numbers[object].by_kind[Kind::Whole as usize];
        number.is_some_and(|number| self.pool.contains(set[Kind::Whole], number))
    }

    pub fn address_of(&mut self, id: ObjectId, at: Shift) -> Addresses {
        let object = &self.program.objects[id];
        let code = object.function.map(|_| (Kind::Code, self.object_number(Kind::Code, id)));
        let data = if object.is_inert() {
            Some((Kind::Inert, self.object_number(Kind::Inert, id)))
        } else if !object.has_memory() {
            None
        } else if self.fields && id != Program::EXTERNAL {
            Some(self.data_number(id, at))
        } else {
            Some(self.data_number(id, Shift::ANY))
        };
        let mut set = Addresses::EMPTY;
        for (kind, number) in code.into_iter().chain(data) {
            set[kind] = self.pool.set_of(&mut [number]);
        }
        set
    }

    fn object_number(&mut self, kind: Kind, object: ObjectId) -> u32 {
        *self.numbers[object].by_kind[kind as usize].get_or_insert_with(|| {
            let locations = &mut self.locations[kind as usize];
            locations.push(Location { object, at: Shift::ANY });
            locations.len() as u32 - 1
        })
    }

    fn data_number(&mut self, object: ObjectId, at: Shift) -> (Kind, u32) {
        if at.stride == 1 {
            return (Kind::Whole, self.object_number(Kind::Whole, object));
        }
        let location = Location { object, at: canonical(at) };
        if let Some(&number) = self.field_numbers.get(&location) {
            return (Kind::Field, number);
        }
        let stride = gcd(at.stride.into(), self.program.pointer_size.into()) as u32;
        if self.numbers[object].field_count >= MOST_OFFSETS && stride != at.stride {
            self.widened_offsets += 1;
            return self.data_number(object, Shift { stride, ..at });
        }
        self.numbers[object].field_count += 1;
        let locations = &mut self.locations[Kind::Field as usize];
        let number = locations.len() as u32;
        locations.push(location);
        self.field_numbers.insert(location, number);
        (Kind::Field, number)
    }

    pub fn union(&mut self, a: Addresses, b: Addresses) -> Addresses {
        Addresses(std::array::from_fn(|kind| self.pool.union(a.0[kind], b.0[kind])))
    }

    pub fn union_of(&mut self, sets: &[Addresses]) -> Addresses {
        match *sets {
            [] => Addresses::EMPTY,
            [only] => only,
            _ => {
                let (left, right) = sets.split_at(sets.len() / 2);
                let (left, right) = (self.union_of(left), self.union_of(right));
                self.union(left, right)
            }
        }
    }

    pub fn shift(&mut self, mut set: Addresses, shift: Shift) -> Addresses {
        if shift == Shift::NONE || set[Kind::Field] == Bits::EMPTY {
            return set;
        }
        let key = (set[Kind::Field], shift);
        let (whole, fields) = self.shifted.get(&key).copied().unwrap_or_else(|| {
            let (mut whole, mut fields) = (Vec::new(), Vec::new());
            for Location { object, at } in self.locations(set, Kind::Field).collect::<Vec<_>>() {
                match self.data_number(object, at.then(shift)) {
                    (Kind::Field, number) => fields.push(number),
                    (_, number) => whole.push(number),
                }
            }
            let parts = (self.pool.set_of(&mut whole), self.pool.set_of(&mut fields));
            self.shifted.insert(key, parts);
            parts
        });
        set[Kind::Whole] = self.pool.union(set[Kind::Whole], whole);
        set[Kind::Field] = fields;
        set
    }

    /// Drops the fields of objects that the set has whole.
    pub fn prune(&mut self, mut set: Addresses) -> Addresses {
        let (whole, fields) = (set[Kind::Whole], set[Kind::Field]);
        if whole == Bits::EMPTY || fields == Bits::EMPTY {
            return set;
        }
        set[Kind::Field] = self.pruned.get(&(whole, fields)).copied().unwrap_or_else(|| {
            let is_needed =
                |&field: &u32| !self.has_whole(set, self.location(Kind::Field, field).object);
            let mut needed: Vec<_> = self.pool.members(fields).filter(is_needed).collect();
            let needed = self.pool.set_of(&mut needed);
            self.pruned.insert((whole, fields), needed);
            needed
        });
        set
    }

    pub fn collect_garbage(&mut self, live: impl Iterator<Item = Addresses>) {
        self.pool.collect_garbage(live.flat_map(|set| set.0));
        self.shifted.clear();
        self.pruned.clear();
    }
}

/// The same shift, written so that equal ones compare equal.
pub fn canonical(shift: Shift) -> Shift {
    match shift.stride {
        0 => shift,
        stride => Shift { offset: shift.offset.rem_euclid(stride as i32), stride },
    }
}
