//! Drops the objects that a use of a pointer cannot touch.

use crate::ir::*;
use crate::pta::sets::ObjectSet;

/// Filters sort so that, for one purpose, each keeps no more than the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Filter {
    purpose: Purpose,
    least_object_size: u32,
    /// What the access names.
    pub member: Option<Member>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Purpose {
    Any,
    Load,
    Store,
    Call,
}

impl Filter {
    pub const NONE: Self = Self { purpose: Purpose::Any, least_object_size: 0, member: None };
    pub const CALLEE: Self = Self { purpose: Purpose::Call, least_object_size: 0, member: None };

    pub fn of_site(program: &Program, function: FunctionId, site: &Site) -> Self {
        let typing = program.typing.as_ref().filter(|it| it.levers.filters);
        let view = typing.and_then(|it| it.of(function).access(site.origin));
        let is_header =
            |it: &Member| typing.is_some_and(|typing| typing.pool_headers.contains(&it.layout));
        let member = view.map(|it| it.member).filter(|it| *it != Member::BARE && !is_header(it));
        let purpose = match site.access {
            // Programs do read their own code, a byte at a time.
            Access::Load if site.size == 1 && member.is_none() => Purpose::Any,
            Access::Load => Purpose::Load,
            Access::Store => Purpose::Store,
        };
        Self { purpose, least_object_size: site.least_object_size, member }
    }
}

impl Purpose {
    fn allows(self, object: &Object) -> bool {
        match self {
            Self::Any => true,
            Self::Load => object.kind != ObjectKind::Function,
            Self::Store => !object.read_only,
            Self::Call => object.function.is_some(),
        }
    }
}

/// One bit for each object.
pub struct Mask(Vec<u64>);

impl Mask {
    pub fn of(program: &Program, keeps: impl Fn(ObjectId, &Object) -> bool) -> Self {
        let mut words = vec![0; program.objects.len().div_ceil(64)];
        for (id, object) in program.objects.iter_enumerated() {
            words[id.index() / 64] |= u64::from(keeps(id, object)) << (id.index() % 64);
        }
        Self(words)
    }

    pub fn apply(&self, set: &ObjectSet) -> ObjectSet {
        set.masked(&self.0)
    }

    fn remove(&mut self, object: ObjectId) {
        self.0[object.index() / 64] &= !(1 << (object.index() % 64));
    }
}

/// The solver has already sifted a larger set, by stricter rules.
const MOST_SIFTED: usize = 64;

/// Leaves out the objects whose whole layout is known, and has no room for `member`.
pub fn holders_of(member: Member, set: &ObjectSet, typing: &Typing) -> Option<ObjectSet> {
    let could_hold = |object: &ObjectId| {
        let is_reused = typing.reuses_blocks && !typing.declared.contains_key(object);
        let known =
            typing.type_of(*object).filter(|it| it.is_closed && it.start == 0 && !is_reused);
        known.is_none_or(|it| typing.layouts.holds(it.layout, member))
    };
    (set.len() <= MOST_SIFTED).then(|| set.iter().filter(could_hold).collect())
}

/// Makes the masks for an ascending run of filters, each by narrowing the last.
pub struct MaskSweep<'a> {
    program: &'a Program,
    current: Option<(Purpose, Mask)>,
    /// The objects of known size that the mask still has, smallest last.
    sized: Vec<(u64, ObjectId)>,
}

impl<'a> MaskSweep<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, current: None, sized: Vec::new() }
    }

    pub fn advance(&mut self, filter: Filter) -> &Mask {
        self.current.take_if(|(purpose, _)| *purpose != filter.purpose);
        let (_, mask) = self.current.get_or_insert_with(|| {
            let objects = self.program.objects.iter_enumerated();
            self.sized = objects.filter_map(|(id, object)| Some((object.size?, id))).collect();
            self.sized.sort_unstable_by(|a, b| b.cmp(a));
            let mask = Mask::of(self.program, |id, object| {
                id == Program::EXTERNAL
                    || (id != Program::FROM_INTEGER && filter.purpose.allows(object))
            });
            (filter.purpose, mask)
        });
        let least = u64::from(filter.least_object_size);
        while let Some((_, object)) = self.sized.pop_if(|(size, _)| *size < least) {
            mask.remove(object);
        }
        mask
    }
}
