//! The touches that may fall in one record or variable, and which of its members each may mean.

use super::flow::Route;
use super::index::{Index, Touches};
use super::position::{Bytes, Position};
use super::touches::{Length, Touch};
use super::trace::Trace;
use super::whole::Root;
use crate::ir::*;
use crate::pta::sets::ObjectSet;
use crate::pta::solution::{Pointee, Solution};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// Why a touch is taken to mean a member. The earlier, the surer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Evidence {
    /// The source names it.
    Named,
    /// The source names the same member of a record that may be this one.
    NamedInAnother,
    /// The source names something that shares its bytes, such as the whole record or another arm
    /// of a union.
    Overlap,
    /// The pointer may be its address.
    Pointer,
}

enum Contact {
    /// The steps of its path from this one on are within the whole.
    Named(usize),
    /// With whether its pointer is declared as one to the whole.
    Bytes(SmallVec<[Bytes; 1]>, bool),
}

pub struct Reach<'a> {
    program: &'a Program,
    index: &'a Index,
    touches: &'a Touches,
    pub trace: Trace<'a>,
    /// Of the holders that exact sets have: where each starts.
    starts: FxHashMap<ObjectId, SmallVec<[Position; 1]>>,
    /// Sorted by touch.
    contacts: Vec<(u32, Contact)>,
}

impl<'a> Reach<'a> {
    pub fn new(
        (program, solution): (&'a Program, &dyn Solution),
        index: &'a Index,
        touches: &'a Touches,
        trace: Trace<'a>,
    ) -> Self {
        let mut reach = Self {
            program,
            index,
            touches,
            trace,
            starts: FxHashMap::default(),
            contacts: Vec::new(),
        };
        reach.find_starts(solution);
        reach.find_contacts(solution);
        reach
    }

    fn find_starts(&mut self, solution: &dyn Solution) {
        let index = self.index;
        self.trace
            .globals
            .iter()
            .for_each(|&(global, at)| self.starts.entry(global).or_default().push(at));
        let Root::Record(record) = self.trace.whole.root else { return };
        // The pointer of a site has only the objects that fit its struct, and so may be exact.
        let types = self.trace.whole.types;
        let starts = types.paths.iter().map(|MemberPath { steps, start, .. }| {
            let before = &steps[..steps.iter().position(|it| it.record == record)?];
            let offset = i64::from(*start) + types.offset_of(before) as i64;
            (!types.extent_of(before).1).then_some(Position::exact(-offset))
        });
        let (starts, program) = (Vec::from_iter(starts), self.program);
        let functions = self
            .trace
            .seeds
            .chunk_by(|a, b| a.0.function == b.0.function)
            .map(|it| it[0].0.function);
        let guarded = functions.flat_map(|function| {
            let (body, starts) = (program.body(function), &starts);
            body.source.accesses.iter().filter_map(move |&(instruction, path)| {
                let start = starts[path.index()]?;
                let site = body
                    .sites
                    .binary_search_by_key(&instruction, |it| it.origin.instruction)
                    .ok()?;
                Some((Value { function, var: body.sites[site].base }, start))
            })
        });
        let pointers = guarded.chain(self.trace.seeds.iter().copied());
        for (value, at) in
            FxHashSet::from_iter(pointers.filter(|it| index.is_exact(index.sets.of(it.0))))
        {
            let set = index.sets.of(value);
            let is_cast = set.iter().all(|it| !self.may_hold(it));
            let kept: ObjectSet = set.iter().filter(|&it| is_cast || self.may_hold(it)).collect();
            let pointees =
                if kept.is_empty() { Vec::new() } else { solution.offsets(value, &kept) };
            for object in
                kept.iter().filter(|&it| !index.is_pool(it) && it != Program::FROM_INTEGER)
            {
                let declared = self.declared_type(object).and_then(|it| self.trace.around.get(&it));
                let found =
                    declared.map_or_else(|| starts_in(object, &pointees, at), |it| it[..].into());
                let known = self.starts.entry(object).or_default();
                found.into_iter().for_each(|it| known.extend((!known.contains(&it)).then_some(it)));
            }
        }
    }

    fn declared_type(&self, object: ObjectId) -> Option<SourceTypeId> {
        let declared = self.trace.whole.types.of_objects.get(&object).copied();
        declared.filter(|_| self.program.objects[object].kind != ObjectKind::Heap)
    }

    /// Not if it is known as a record that has no room for the whole.
    fn may_hold(&self, object: ObjectId) -> bool {
        let (types, described) = (self.trace.whole.types, &self.program.objects[object]);
        let is_other = |&it: &SourceTypeId| {
            !self.trace.around.contains_key(&it)
                && match described.kind {
                    ObjectKind::Heap => types.record(it).is_some(),
                    _ => !types.is_byte(types.element(it)),
                }
        };
        described.function.is_none()
            && !(self.index.is_typed && types.of_objects.get(&object).is_some_and(is_other))
    }

    fn find_contacts(&mut self, solution: &dyn Solution) {
        let (index, touches, whole) = (self.index, self.touches, self.trace.whole);
        let exact: ObjectSet = self.starts.keys().copied().collect();
        let mut candidates = touches.within_objects(index, &exact);
        candidates.extend(self.trace.positions.keys().flat_map(|&it| touches.through(index, it)));
        match whole.root {
            Root::Record(_) => {
                candidates.extend(self.trace.around.keys().flat_map(|&it| touches.naming(it)))
            }
            Root::Variable(global) => candidates.extend(touches.of_global(global)),
        }
        candidates.sort_unstable();
        candidates.dedup();
        let mut meets = FxHashMap::default();
        for id in candidates {
            let touch = &touches.list[id as usize];
            let set_id = index.sets.id_of(touch.guarded_pointer());
            let is_whole = touch.global.is_some_and(|it| whole.root == Root::Variable(it));
            let (set, is_declared) =
                (index.sets.get(set_id), is_whole || self.trace.declared.contains(touch.pointer()));
            let may_meet = is_whole
                || *meets.entry(set_id).or_insert_with(|| set.intersects(&self.trace.holders));
            let steps = touch.path.map_or(&[][..], |it| &whole.types.paths[it].steps);
            if let Some(first) = steps.iter().position(|it| Some(it.record) == whole.element()) {
                if may_meet || matches!(whole.root, Root::Record(_)) {
                    self.contacts.push((id, Contact::Named(first)));
                }
                continue;
            }
            // The names of a container's other members say that they have none of the whole.
            if self.trace.whole.is_beside(steps, &self.trace.around)
                && touch.length == Length::Fixed
            {
                continue;
            }
            let mut positions = SmallVec::<[_; 2]>::from_iter(is_whole.then_some(Position::START));
            // A subscript leads to another of the same record, which holds a whole too.
            if let Some(places) = steps.first().and_then(|it| self.trace.around.get(&it.record)) {
                let start = touch.path.map_or(0, |it| whole.types.paths[it].start);
                positions.extend(places.iter().map(|it| it.plus((-start).into())));
            }
            if is_declared && steps.is_empty() {
                positions.extend(self.in_other_union(touch));
            }
            let by_objects = index.is_exact(set) && !is_declared;
            if by_objects {
                let shared = set.intersection(&exact);
                let pointees = if shared.is_empty() {
                    Vec::new()
                } else {
                    solution.offsets(touch.guarded_pointer(), &shared)
                };
                for object in shared.iter() {
                    positions.extend(
                        self.starts[&object]
                            .iter()
                            .flat_map(|&it| positions_in(object, &pointees, it)),
                    );
                }
                // Where offsets are not known, another record is taken for another object.
                positions.retain(|it: &mut Position| {
                    !index.is_typed || steps.is_empty() || *it != Position::ANYWHERE
                });
            }
            if may_meet && !is_whole {
                let is_decided =
                    by_objects && set.shared(&self.trace.holders).all(|it| exact.contains(it));
                let followed = self.trace.positions.get(&touch.pointer()).into_iter().flatten();
                let is_of_another = !steps.is_empty() && !whole.types.extent_of(steps).1;
                let counts = |&&(at, route): &&(Position, Route)| match route {
                    _ if is_of_another && at == Position::ANYWHERE => false,
                    Route::Direct => true,
                    _ if is_decided => false,
                    Route::TypedMemory => true,
                    Route::Opaque => touch.is_of_any_bytes() || whole.fits(at, touch),
                    Route::Retyped => {
                        touch.is_of_any_bytes()
                            || at.is_confined()
                                && touch.length == Length::Fixed
                                && whole.fits(at, touch)
                    }
                };
                positions.extend(followed.filter(counts).map(|it| it.0));
            }
            let bytes = positions.into_iter().map(|at| whole.touched(at, touch));
            let bytes: SmallVec<_> = bytes.filter(|it| it.overlap(whole.bytes_of(&[]))).collect();
            if !bytes.is_empty() {
                self.contacts.push((id, Contact::Bytes(bytes, is_declared)));
            }
        }
    }

    /// Code need not tell the arm of a union, and then no path says that a subscript leads to another.
    fn in_other_union(&self, touch: &Touch) -> impl Iterator<Item = Position> {
        let (types, offset) = (self.trace.whole.types, i64::from(touch.site.shift.offset));
        let declared = self.program.body(touch.function).source.pointees_of(touch.site.base);
        let unions = declared
            .filter_map(|it| it.of_type.filter(|&union| it.start == 0 && types.is_union(union)));
        unions.flat_map(move |union| {
            let within = offset.checked_rem_euclid(types.list[union].size as i64).unwrap_or(offset);
            self.trace
                .around
                .get(&union)
                .into_iter()
                .flatten()
                .map(move |it| it.plus(within - offset))
        })
    }

    /// Those that may touch the member, or the whole if there are no steps; in the order of the code.
    pub fn of_member(&self, steps: &[MemberId]) -> impl Iterator<Item = (&'a Touch, Evidence)> {
        let wanted = self.trace.whole.bytes_of(steps);
        self.contacts.iter().filter_map(move |&(id, ref contact)| {
            let touch = &self.touches.list[id as usize];
            let evidence = match contact {
                &Contact::Named(first) => self.by_name(touch, first, steps)?,
                Contact::Bytes(all, _) if !all.iter().any(|it| it.overlap(wanted)) => return None,
                Contact::Bytes(all, _)
                    if touch.global.is_some()
                        && touch.path.is_none()
                        && all.iter().all(|it| it.lie_within(wanted)) =>
                {
                    Evidence::Named
                }
                Contact::Bytes(_, true) if touch.global.is_some() && steps.is_empty() => {
                    Evidence::Named
                }
                Contact::Bytes(_, true) => Evidence::Overlap,
                Contact::Bytes(..) => Evidence::Pointer,
            };
            Some((touch, evidence))
        })
    }

    fn by_name(&self, touch: &Touch, first: usize, wanted: &[MemberId]) -> Option<Evidence> {
        let types = self.trace.whole.types;
        let path = &types.paths[touch.path?];
        let (before, own) = path.steps.split_at(first);
        let common = own.iter().zip(wanted).take_while(|(a, b)| a == b).count();
        if common == wanted.len() {
            let is_this_one = match self.trace.whole.root {
                Root::Record(_) => true,
                Root::Variable(_) => {
                    touch.global.is_some() || self.index.sets.of(touch.guarded_pointer()).len() == 1
                }
            };
            return Some(if is_this_one { Evidence::Named } else { Evidence::NamedInAnother });
        }
        if common == own.len()
            || types.is_union(own[common].record)
                && self.arms_overlap(&own[common..], &wanted[common..])
        {
            return Some(Evidence::Overlap);
        }
        // Two members of one struct meet only in a bit-field's unit, or in an access that runs on.
        let start = u64::from(path.offset).saturating_sub(types.offset_of(before));
        let is_array = types.is_array(types.member(own[own.len() - 1]).of_type);
        let end = match touch.length {
            Length::Fixed if touch.site.shift.stride == 0 || !is_array => {
                start + u64::from(touch.site.size)
            }
            Length::Open if !is_array => u64::MAX,
            _ => return None,
        };
        let (&last, outer) = wanted.split_last()?;
        let (offset, bytes) = (types.offset_of(outer), types.bytes(last));
        (start < offset + bytes.end && offset + bytes.start < end).then_some(Evidence::Overlap)
    }

    fn arms_overlap(&self, a: &[MemberId], b: &[MemberId]) -> bool {
        let [a, b] = [a, b].map(|it| self.trace.whole.types.extent_of(it).0);
        a.start < b.end && b.start < a.end
    }

    /// Where the object starts; empty if that is not known.
    pub fn starts_of(&self, holder: ObjectId) -> &[Position] {
        self.starts.get(&holder).map_or(&[], |it| it.as_slice())
    }

    /// Whether unseen code has the address of an object that may hold the whole.
    pub fn escapes(&self) -> bool {
        let mut escaped = self.trace.holders.shared(&self.index.escaped);
        escaped
            .any(|it| it == Program::EXTERNAL || it != Program::FROM_INTEGER && self.may_hold(it))
    }
}

/// Where the object starts, given that a pointer into it is `at`.
fn starts_in(object: ObjectId, pointees: &[Pointee], at: Position) -> SmallVec<[Position; 1]> {
    let own = pointees.iter().filter(|it| it.object == object).map(|it| {
        let start = at.shifted(Shift { offset: -it.at.offset, ..it.at });
        start.backwards(1, it.extent.saturating_sub(1).into())
    });
    let found: SmallVec<_> = own.collect();
    if found.is_empty() { [Position::ANYWHERE].into() } else { found }
}

/// Where a pointer into the object is, given where that starts.
fn positions_in(
    object: ObjectId,
    pointees: &[Pointee],
    start: Position,
) -> SmallVec<[Position; 1]> {
    let own = pointees.iter().filter(|it| it.object == object && start != Position::ANYWHERE);
    let own = own.map(|it| match it.extent {
        0 => start.shifted(it.at),
        extent => start.shifted(it.at).confined_to(0..extent.into()),
    });
    let found: SmallVec<_> = own.collect();
    if found.is_empty() { [Position::ANYWHERE].into() } else { found }
}
