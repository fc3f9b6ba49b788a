//! Sets of addresses: objects, each with what is known of the offset into it.

use super::bits::{Bits, BitsPool};
use super::contexts::Element;
use super::guards::{GuardId, Guards};
use super::instances::{Instance, Instances};
use super::keys::Tag;
use super::locations::{Kind, Location};
use super::type_filter::TypeFilter;
use crate::ir::{Lineage, ObjectId, Program, Shift, TestId, TypeId, gcd};
use crate::pta::sets::ObjectSet;
use crate::support::{Limit, Limits};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A set with more addresses of memory than this is large.
const MOST_IN_SMALL_SET: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Addresses(pub [Bits; 5]);

impl Addresses {
    pub const EMPTY: Self = Self([Bits::EMPTY; 5]);

    pub fn of_part((kind, set): (Kind, Bits)) -> Self {
        let mut addresses = Self::EMPTY;
        addresses[kind] = set;
        addresses
    }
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

#[derive(Clone, Default)]
struct Numbers {
    /// For each kind but `Field`.
    by_kind: [Option<u32>; 3],
    fields: SmallVec<[u32; 4]>,
}

/// Numbers locations as they turn up, which keeps sets dense.
#[derive(Default)]
pub struct AddressSpace {
    pointer_size: u32,
    fields: bool,
    pub pool: BitsPool,
    pub instances: Instances,
    /// For the `Whole` part.
    pub type_filter: TypeFilter,
    /// For each `Whole` location, so that dispatch need not look at the objects.
    pub classes: Vec<Option<TypeId>>,
    pub guards: Guards,
    pub locations: [Vec<Location>; 4],
    numbers: IndexVec<Instance, Numbers>,
    field_numbers: FxHashMap<Location, u32>,
    /// The `Whole` and `Field` parts that a `Field` part becomes.
    shifted: FxHashMap<(Bits, Shift), (Bits, Bits)>,
    /// What is left of a `Field` part beside a `Whole` part.
    pruned: FxHashMap<(Bits, Bits), Bits>,
    wholes: FxHashMap<Bits, Bits>,
    /// The instance that stands for the spill area, once one does.
    spill: Option<Instance>,
    /// With the hits of the whole solve.
    pub limits: Limits,
}

impl AddressSpace {
    pub fn new(pointer_size: u32, fields: bool, limits: Limits) -> Self {
        Self { pointer_size, fields, limits, ..Self::default() }
    }

    pub fn location(&self, kind: Kind, number: u32) -> Location {
        self.locations[kind.numbering() as usize][number as usize]
    }

    pub fn locations(&self, set: Addresses, kind: Kind) -> impl Iterator<Item = Location> {
        self.pool.members(set[kind]).map(move |number| self.location(kind, number))
    }

    /// Goes through the set or through the objects, whichever is shorter.
    pub fn locations_in(&self, set: Addresses, kind: Kind, objects: &ObjectSet) -> Vec<Location> {
        if self.pool.words(set[kind]).len() <= objects.len() {
            let is_wanted = |it: &Location| objects.contains(self.instances.object(it.instance));
            return self.locations(set, kind).filter(is_wanted).collect();
        }
        let instances = objects.iter().flat_map(|it| self.instances.of(it));
        let numbers = instances.flat_map(|&it| match kind.numbering() {
            Kind::Field => &self.numbers[it].fields[..],
            kind => self.numbers[it].by_kind[kind as usize].as_slice(),
        });
        let numbers = numbers.filter(|&&it| self.pool.contains(set[kind], it));
        numbers.map(|&it| self.location(kind, it)).collect()
    }

    pub fn location_count(&self) -> usize {
        self.locations.iter().map(Vec::len).sum()
    }

    pub fn count(&self, set: Addresses) -> usize {
        set.0.iter().map(|&part| self.pool.count(part)).sum()
    }

    pub fn points_into(&self, set: Addresses, object: ObjectId) -> bool {
        let numbers = self.instances.of(object).iter().map(|&instance| &self.numbers[instance]);
        let is_there = |(number, part): (&Option<u32>, Bits)| {
            number.is_some_and(|number| self.pool.contains(part, number))
        };
        numbers.clone().any(|numbers| numbers.by_kind.iter().zip(set.0).any(is_there))
            || numbers
                .clone()
                .any(|it| is_there((&it.by_kind[Kind::Whole as usize], set[Kind::Inside])))
            || numbers.clone().any(|numbers| !numbers.fields.is_empty())
                && (self.locations(set, Kind::Field))
                    .any(|location| self.instances.object(location.instance) == object)
    }

    fn has_whole(&self, set: Addresses, instance: Instance) -> bool {
        let number = self.numbers[instance].by_kind[Kind::Whole as usize];
        number.is_some_and(|number| self.pool.contains(set[Kind::Whole], number))
    }

    pub fn instance(&mut self, object: ObjectId, context: Element) -> Instance {
        let instance = self.instances.intern(object, context);
        super::entry(&mut self.numbers, instance);
        instance
    }

    pub fn address_of(
        &mut self,
        program: &Program,
        (id, context): (ObjectId, Element),
        at: Shift,
        tag: Option<Tag>,
    ) -> Addresses {
        let (object, instance) = (&program.objects[id], self.instance(id, context));
        let code = object.function.map(|_| (Kind::Code, self.object_number(Kind::Code, instance)));
        let data = if let Some(class) = object.class {
            let class = (class, &program.types.list[class].lineage);
            Some((Kind::Whole, self.typed_number(Kind::Whole, instance, Some(class))))
        } else if object.is_inert() {
            Some((Kind::Inert, self.object_number(Kind::Inert, instance)))
        } else if !object.has_memory() {
            None
        } else if self.fields && id != Program::EXTERNAL {
            Some(self.data_number(Location { instance, at, tag }))
        } else {
            Some((Kind::Whole, self.object_number(Kind::Whole, instance)))
        };
        let mut set = Addresses::EMPTY;
        for (kind, number) in code.into_iter().chain(data) {
            set[kind] = self.pool.set_of(&mut [number]);
        }
        set
    }

    /// It is shown as the mark of a number, since it stands for no object of the program.
    pub fn spill(&mut self) -> Instance {
        let instance =
            self.spill.unwrap_or_else(|| self.instance(Program::FROM_INTEGER, Element::Spilled));
        *self.spill.insert(instance)
    }

    /// The address of unseen code's text, which holds no address and cannot be called.
    pub fn foreign_text(&mut self) -> Addresses {
        let instance = self.instance(Program::EXTERNAL, Element::Text);
        let number = self.object_number(Kind::Inert, instance);
        Addresses::of_part((Kind::Inert, self.pool.set_of(&mut [number])))
    }

    /// The address of a member's cell in the spill area.
    pub fn spilled(&mut self, tag: Tag) -> Addresses {
        let instance = self.spill();
        self.set_of([Location { instance, at: Shift::ANY, tag: Some(tag) }])
    }

    /// How many addresses in the set lead to memory.
    pub fn data_count(&self, set: Addresses) -> usize {
        [Kind::Whole, Kind::Field, Kind::Inside].iter().map(|&it| self.pool.count(set[it])).sum()
    }

    pub fn is_large(&self, set: Addresses) -> bool {
        let parts = [Kind::Whole, Kind::Field, Kind::Inside].into_iter();
        let mut count = 0;
        parts.flat_map(|kind| self.pool.words(set[kind])).any(|word| {
            count += word.bits.count_ones() as usize;
            count > MOST_IN_SMALL_SET
        })
    }

    /// A set with many addresses in each is not counted as having few.
    pub fn has_few_objects(&self, set: Addresses, most: usize) -> bool {
        let mut locations = Kind::ALL.into_iter().flat_map(|kind| self.locations(set, kind));
        let instances = locations.by_ref().take(4 * most).map(|it| it.instance);
        super::has_at_most(most, instances) && locations.next().is_none()
    }

    /// The objects that a `Field` part is of, as a `Whole` part.
    pub fn wholes_of(&mut self, fields: Bits) -> Bits {
        self.wholes.get(&fields).copied().unwrap_or_else(|| {
            let instances =
                self.pool.members(fields).map(|it| self.location(Kind::Field, it).instance);
            let instances: Vec<_> = instances.filter(|&it| Some(it) != self.spill).collect();
            let mut numbers: Vec<_> =
                instances.into_iter().map(|it| self.object_number(Kind::Whole, it)).collect();
            let wholes = self.pool.set_of(&mut numbers);
            self.wholes.insert(fields, wholes);
            wholes
        })
    }

    /// Each must be of an instance that is known to have memory.
    pub fn set_of(&mut self, locations: impl IntoIterator<Item = Location>) -> Addresses {
        let (mut whole, mut fields) = (Vec::new(), Vec::new());
        for location in locations {
            match self.data_number(location) {
                (Kind::Field, number) => fields.push(number),
                (_, number) => whole.push(number),
            }
        }
        let mut set = Addresses::EMPTY;
        set[Kind::Whole] = self.pool.set_of(&mut whole);
        set[Kind::Field] = self.pool.set_of(&mut fields);
        set
    }

    fn object_number(&mut self, kind: Kind, instance: Instance) -> u32 {
        self.typed_number(kind, instance, None)
    }

    fn typed_number(
        &mut self,
        kind: Kind,
        instance: Instance,
        class: Option<(TypeId, &Lineage)>,
    ) -> u32 {
        *self.numbers[instance].by_kind[kind as usize].get_or_insert_with(|| {
            let locations = &mut self.locations[kind as usize];
            if kind == Kind::Whole {
                self.type_filter.add(locations.len() as u32, class.map(|it| it.1));
                self.classes.push(class.map(|it| it.0));
            }
            locations.push(Location { instance, at: Shift::ANY, tag: None });
            locations.len() as u32 - 1
        })
    }

    fn data_number(&mut self, Location { instance, at, tag }: Location) -> (Kind, u32) {
        if at.stride == 1 && tag.is_none_or(|tag| tag.member.is_none()) {
            return (Kind::Whole, self.object_number(Kind::Whole, instance));
        }
        let location = Location { instance, at: canonical(at), tag };
        if let Some(&number) = self.field_numbers.get(&location) {
            return (Kind::Field, number);
        }
        let stride = gcd(at.stride.into(), self.pointer_size.into()) as u32;
        if stride != at.stride
            && self
                .limits
                .is_passed(Limit::OffsetsInObject, self.numbers[instance].fields.len() + 1)
        {
            return self.data_number(Location { at: Shift { stride, ..at }, ..location });
        }
        let locations = &mut self.locations[Kind::Field as usize];
        let number = locations.len() as u32;
        locations.push(location);
        self.field_numbers.insert(location, number);
        self.numbers[instance].fields.push(number);
        (Kind::Field, number)
    }

    pub fn passing(&mut self, mut set: Addresses, test: TestId) -> Addresses {
        set[Kind::Whole] = self.type_filter.apply(&mut self.pool, set[Kind::Whole], test);
        set
    }

    pub fn guarded(&mut self, mut set: Addresses, guard: GuardId) -> Addresses {
        if self.guards.drops_code(guard) {
            set[Kind::Code] = Bits::EMPTY;
        }
        for part in Kind::ALL {
            let (kind, pool) = (part.numbering(), &mut self.pool);
            set[part] =
                self.guards.apply(pool, (kind, set[part]), &self.locations[kind as usize], guard);
        }
        set
    }

    /// Whether a struct within a struct could go on being taken from the instance without end.
    pub fn is_crowded(&self, instance: Instance) -> bool {
        let is_closed =
            self.guards.types.get(instance).is_some_and(|it| it.is_some_and(|it| it.is_closed));
        !is_closed
            && self.numbers[instance].fields.len() > self.limits.most(Limit::OffsetsInObject) / 16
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
        if shift.stride == 0 && shift.offset < 0 {
            set[Kind::Whole] = self.pool.union(set[Kind::Whole], set[Kind::Inside]);
        }
        if shift == Shift::NONE || set[Kind::Field] == Bits::EMPTY {
            return set;
        }
        let key = (set[Kind::Field], shift);
        let (whole, fields) = self.shifted.get(&key).copied().unwrap_or_else(|| {
            let word = self.pointer_size;
            let moved = self.locations(set, Kind::Field).map(|it| match Some(it.instance) {
                instance if instance == self.spill => it,
                _ => it.moved(shift, word),
            });
            let moved = self.set_of(moved.collect::<Vec<_>>());
            let parts = (moved[Kind::Whole], moved[Kind::Field]);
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
            let is_needed = |&field: &u32| {
                let Location { instance, tag, .. } = self.location(Kind::Field, field);
                tag.is_some_and(|tag| tag.member.is_some()) || !self.has_whole(set, instance)
            };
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
        self.wholes.clear();
        self.guards.known.clear();
        self.type_filter.known.clear();
    }
}

/// The same shift, written so that equal ones compare equal.
pub fn canonical(shift: Shift) -> Shift {
    match shift.stride {
        0 => shift,
        stride => Shift { offset: shift.offset.rem_euclid(stride as i32), stride },
    }
}
