//! Drops the objects that a use of a pointer cannot touch.

use crate::ir::{Access, Object, ObjectId, ObjectKind, Program, Site};
use crate::sets::ObjectSet;

/// Filters sort so that, for one purpose, each keeps no more than the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Filter {
    purpose: Purpose,
    least_object_size: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Purpose {
    Any,
    Load,
    Store,
    Call,
}

impl Filter {
    pub const NONE: Self = Self { purpose: Purpose::Any, least_object_size: 0 };
    pub const CALLEE: Self = Self { purpose: Purpose::Call, least_object_size: 0 };

    pub fn of_site(site: &Site) -> Self {
        let purpose = match site.access {
            // Programs do read their own code, a byte at a time.
            Access::Load if site.size == 1 => Purpose::Any,
            Access::Load => Purpose::Load,
            Access::Store => Purpose::Store,
        };
        Self { purpose, least_object_size: site.least_object_size }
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
