//! The record or variable that a member belongs to, and how pointers move within it.

use super::position::{Bytes, Position};
use super::touches::{Length, Touch};
use crate::ir::*;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Of the scalars at the start of two records, this many are compared.
const MOST_COMPARED: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Root {
    /// Every object of the type.
    Record(SourceTypeId),
    Variable(ObjectId),
}

/// A record itself and each type that holds it, with where that starts.
pub type Around = FxHashMap<SourceTypeId, Vec<Position>>;

/// What the code names when it moves a pointer.
#[derive(Clone, Copy)]
pub enum Naming {
    Member(PathId),
    /// The members of a global are constant distances from its address.
    Variable,
    None,
}

impl Naming {
    pub fn of(touch: &Touch) -> Self {
        touch
            .path
            .map_or(if touch.global.is_some() { Self::Variable } else { Self::None }, Self::Member)
    }
}

#[derive(Clone, Copy)]
pub struct Whole<'a> {
    pub types: &'a SourceTypes,
    pub root: Root,
    /// `None` for a variable with no debug information.
    pub of_type: Option<SourceTypeId>,
    pub size: i64,
    /// The bytes that questions will be about.
    wanted: Bytes,
}

impl<'a> Whole<'a> {
    /// `member` is the only one that questions will be about; with no steps, any may be.
    pub fn new(program: &'a Program, root: Root, member: &[MemberId]) -> Self {
        let types = &program.source_types;
        let (of_type, size) = match root {
            Root::Record(record) => (Some(record), Some(types.list[record].size)),
            Root::Variable(it) => (types.of_objects.get(&it).copied(), program.objects[it].size),
        };
        let size = size.unwrap_or(u64::MAX).min(u32::MAX.into()) as i64;
        let whole =
            Self { types, root, of_type, size, wanted: Bytes { at: Position::START, size: 0 } };
        Self { wanted: whole.bytes_of(member), ..whole }
    }

    /// For questions about pointers to its start alone.
    pub fn without_members(self) -> Self {
        Self { wanted: Bytes { at: Position::exact(i32::MIN.into()), size: 0 }, ..self }
    }

    /// It ends in an array, which may be longer than it is declared.
    pub fn runs_on(self) -> bool {
        !self.parts_at(Position::exact(self.size)).iter().all(|it| it.member.is_none())
    }

    /// Its type, or that of its elements.
    pub fn element(self) -> Option<SourceTypeId> {
        self.of_type.map(|it| self.types.element(it))
    }

    /// Those that the member has; all, if there are no steps.
    pub fn bytes_of(self, steps: &[MemberId]) -> Bytes {
        let (Range { start, end }, _) = self.types.extent_of(steps);
        let at = Position::START.plus(start.try_into().unwrap_or(i64::MAX));
        let array = self.of_type.filter(|&it| self.types.is_array(it) && !steps.is_empty());
        let pitch = array.map(|it| self.types.list[self.types.element(it)].size as u32);
        Bytes { at: pitch.map_or(at, |pitch| at.onwards(pitch)), size: end - start }
    }

    pub fn parts_at(self, at: Position) -> Vec<Part> {
        let found = self.of_type.zip(at.first.try_into().ok());
        found.map(|(whole, offset)| self.types.parts_at(whole, offset)).unwrap_or_default()
    }

    fn confine(self, at: Position) -> Option<Position> {
        let parts = at.is_named().then(|| self.parts_at(at))?;
        let array =
            parts.iter().find(|it| it.member.is_some() && self.types.is_array(it.of_type))?;
        let bytes = self.types.bytes(array.member?);
        Some(at.plus(-(array.inside as i64)).confined_to(0..bytes.end - bytes.start))
    }

    /// The address of a member stays in that member, once it is returned or has been in memory. Code
    /// that steps back from it to the record declares a pointer to that.
    pub fn kept_in_member(self, at: Position) -> Position {
        let parts = if at.is_named() { self.parts_at(at) } else { Vec::new() };
        let member = parts.iter().find(|it| it.inside == 0 && it.member.is_some());
        let own = || member.map_or(at, |it| at.confined_to(0..self.types.list[it.of_type].size));
        self.confine(at).unwrap_or_else(own)
    }

    /// Whether a pointer that is confined there can touch what is asked about.
    pub fn matters(self, at: Position) -> bool {
        Bytes { at, size: at.array.into() }.overlap(self.wanted)
    }

    /// Whether the steps lead, in a record that holds the whole, to a member that does not.
    pub fn is_beside(self, steps: &[MemberId], around: &Around) -> bool {
        let (Some(first), Some(&last)) = (steps.first(), steps.last()) else { return false };
        let may_hold =
            |it: &MemberId| self.root == Root::Record(it.record) || self.types.is_union(it.record);
        around.contains_key(&first.record)
            && !steps.iter().any(may_hold)
            && !around.contains_key(&self.types.element(self.types.member(last).of_type))
    }

    /// The records that are its arms, if it is a union.
    pub fn arms(self) -> impl Iterator<Item = SourceTypeId> {
        let union =
            self.of_type.filter(|&it| self.root == Root::Record(it) && self.types.is_union(it));
        let arms = union.into_iter().flat_map(move |it| self.types.members(it));
        arms.map(|it| it.of_type)
            .filter(move |&it| self.types.record(it).is_some_and(|it| !it.is_installed))
    }

    pub fn moved(self, at: Position, shift: Shift, naming: Naming) -> Position {
        let stepped = at.plus(shift.offset.into());
        if at.is_confined() {
            return at;
        }
        if let Naming::Member(path) = naming {
            let MemberPath { steps, start, offset } = &self.types.paths[path];
            let (record, (extent, is_array)) =
                (at.plus((*start).into()), self.types.extent_of(steps));
            return match shift.stride {
                0 if !is_array || at.is_exact() && (1..=self.size).contains(&stepped.first) => {
                    stepped
                }
                _ if is_array => record.confined_to(extent),
                _ => record.plus((*offset).into()),
            };
        }
        let unconfined = if shift.stride == 0 { stepped } else { stepped.onwards(shift.stride) };
        match naming {
            _ if shift == Shift::NONE => at,
            Naming::Variable if shift.stride == 0 => stepped,
            Naming::Variable => self.confine(stepped).unwrap_or(unconfined),
            // A step back to the start leaves the array, as from a block to its header.
            _ if unconfined.is_exact() && stepped.first <= 0 => stepped,
            _ => self.confine(at).unwrap_or(unconfined.counted()),
        }
    }

    /// What is touched if the pointer is `at`.
    pub fn touched(self, at: Position, touch: &Touch) -> Bytes {
        let at = self.moved(at, touch.site.shift, Naming::of(touch));
        let named = touch.path.map(|it| self.types.extent_of(&self.types.paths[it].steps));
        let at = if touch.length == Length::Fixed { at } else { self.confine(at).unwrap_or(at) };
        let size = match (touch.length, named) {
            (Length::Fixed, _) => touch.site.size.max(at.array).into(),
            _ if at.is_confined() => at.array.into(),
            (Length::Open, _) => u64::MAX,
            (_, Some((extent, _))) => extent.end - extent.start,
            (length, None) => self.size_pointed_to(at, length == Length::OfLibraryType),
        };
        Bytes { at, size }
    }

    /// Whether the touch is of just what lies there, so that it may well be meant.
    pub fn fits(self, at: Position, touch: &Touch) -> bool {
        if let Some(path) = touch.path.map(|it| &self.types.paths[it]) {
            return self.types_at(at.plus(path.start.into())).any(|it| it == path.steps[0].record);
        }
        if touch.length != Length::Fixed {
            return at.is_confined();
        }
        let at = self.moved(at, touch.site.shift, Naming::of(touch));
        let is_it = |it: &Part| {
            it.inside == 0 && self.types.list[it.of_type].size == u64::from(touch.site.size)
        };
        at.first == at.last && (self.of_type.is_none() || self.parts_at(at).iter().any(is_it))
    }

    /// The largest thing that starts there, or the largest that a library can know the type of.
    fn size_pointed_to(self, at: Position, is_librarys: bool) -> u64 {
        let is_own = |it: SourceTypeId| {
            self.types.record(self.types.element(it)).is_some_and(|it| it.is_own)
        };
        if at.is_exact() && at.first < 0 && is_librarys && self.of_type.is_some_and(is_own) {
            return 1;
        }
        let parts = self.parts_at(at).into_iter().filter(|it| at.is_exact() && it.inside == 0);
        let mut types = parts.map(|it| it.of_type).filter(|&it| !(is_librarys && is_own(it)));
        types.next().map(|it| self.types.list[it].size).filter(|&it| it > 0).unwrap_or(u64::MAX)
    }

    /// Of all that starts there, outermost first.
    pub fn types_at(self, at: Position) -> impl Iterator<Item = SourceTypeId> {
        self.parts_at(at).into_iter().filter(|it| it.inside == 0).map(|it| it.of_type)
    }

    /// How many bytes of the record there are laid out as those of `other`, and perhaps named so too.
    pub fn common_start(self, at: Position, other: SourceTypeId, by_name: bool) -> u32 {
        let Some(own) = self.types_at(at).find(|&it| self.types.record(it).is_some()) else {
            return 0;
        };
        let [own, other] = [own, other].map(|it| first_scalars(self.types, it));
        let common = own.iter().zip(&other).take_while(|(a, b)| {
            a.0 == b.0
                && (!by_name || a.1.name == b.1.name)
                && a.1.bits == b.1.bits
                && are_alike(self.types, a.1.of_type, b.1.of_type)
        });
        let end = |it: &(u64, &SourceMember)| it.0 + self.types.list[it.1.of_type].size;
        common.last().map_or(0, |it| end(it.0).try_into().unwrap_or(u32::MAX))
    }
}

/// Programs mix up the integers of one size, and pointers of all kinds.
pub fn are_alike(types: &SourceTypes, a: SourceTypeId, b: SourceTypeId) -> bool {
    let (first, second) = (&types.list[a], &types.list[b]);
    a == b
        || first.size == second.size
            && matches!(
                (&first.kind, &second.kind),
                (SourceKind::Integer, SourceKind::Integer)
                    | (SourceKind::Pointer(_), SourceKind::Pointer(_))
            )
}

/// Each with its offset. An array or a union counts as one.
fn first_scalars(types: &SourceTypes, record: SourceTypeId) -> Vec<(u64, &SourceMember)> {
    let members = |record, start: u64| {
        let first = types.members(record).iter().take(MOST_COMPARED).rev();
        first.map(move |it| (start.saturating_add(it.offset), it))
    };
    let (mut pending, mut found) = (Vec::from_iter(members(record, 0)), Vec::new());
    for _ in 0..MOST_PARTS {
        let Some(next @ (start, member)) = pending.pop().filter(|_| found.len() < MOST_COMPARED)
        else {
            break;
        };
        match types.record(member.of_type).filter(|it| !it.is_union) {
            Some(_) => pending.extend(members(member.of_type, start)),
            None => found.push(next),
        }
    }
    found
}
