//! What an address is.

use super::instances::Instance;
use super::keys::Tag;
use crate::ir::Shift;

/// Each kind of address is numbered and stored apart, as most operations need only one or two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Of an object that can neither hold an address nor be called.
    Inert,
    /// Of an object that can be called.
    Code,
    /// Of any byte of an object, or of an object that has a class.
    Whole,
    /// Of an exact or strided offset into an object.
    Field,
    /// Of a member of an object, whose cell is in the spill area. It is numbered as `Whole` is.
    Inside,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub instance: Instance,
    /// With a tag that has an extent, this is where the array starts.
    pub at: Shift,
    pub tag: Option<Tag>,
}

impl Kind {
    pub const ALL: [Self; 5] = [Self::Inert, Self::Code, Self::Whole, Self::Field, Self::Inside];

    pub fn numbering(self) -> Self {
        if self == Self::Inside { Self::Whole } else { self }
    }
}

impl Location {
    /// An address that steps back out of its member is on its way to the struct around it.
    pub fn moved(self, shift: Shift, word: u32) -> Self {
        let Some(tag) = self.tag else { return Self { at: self.at.then(shift), ..self } };
        let back = if shift.stride == 0 { -i64::from(shift.offset) } else { 0 };
        match tag.extent {
            0 if back > 0 => Self { at: self.at.then(shift), tag: None, ..self },
            1.. if back < word.into() => self,
            _ => Self { at: Shift::ANY, tag: Some(Tag { has_strayed: true, ..tag }), ..self },
        }
    }
}
