//! How values are spelled in a saved file. `docs/internals/saved-format.md` has the layout.

use index_vec::{Idx, IndexVec};
use smallvec::SmallVec;
use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::Arc;

/// Reading gives `None` for anything that writing could not have made.
pub trait Stored: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(from: &mut Reader) -> Option<Self>;
}

pub struct Reader<'a> {
    pub bytes: &'a [u8],
    pub counts: Counts,
}

/// How many ids of each kind there are; a larger one is refused.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub functions: usize,
    pub objects: usize,
    pub files: usize,
    pub types: usize,
    pub tests: usize,
    pub fields: usize,
    pub selectors: usize,
    pub layouts: usize,
    pub signatures: usize,
    pub source_types: usize,
    pub paths: usize,
    /// These three are of the body that is being read.
    pub vars: usize,
    pub calls: usize,
    pub blocks: usize,
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn take<T: Stored>(&mut self) -> Option<T> {
        T::take(self)
    }

    /// What [`put_part`] wrote, which can be skipped unread.
    pub fn part(&mut self) -> Option<Self> {
        let length = self.take()?;
        Some(Self { bytes: self.bytes.split_off(..length)?, counts: self.counts })
    }

    /// No item is spelled in less than a byte, so this bounds what a file can make us allocate.
    pub fn length(&mut self) -> Option<usize> {
        self.take().filter(|&length| length <= self.bytes.len())
    }
}

pub fn put_part(out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    let mut part = Vec::new();
    fill(&mut part);
    part.len().put(out);
    out.extend_from_slice(&part);
}

/// A struct, as its fields in the order given here.
macro_rules! record {
    ($type:ty { $($field:ident),* } $(..$others:expr)?) => {
        impl Stored for $type {
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)*
            }
            #[inline]
            fn take(from: &mut Reader) -> Option<Self> {
                Some(Self { $($field: from.take()?,)* $(..$others)? })
            }
        }
    };
}

/// An enum, as the byte given here and then the variant's fields.
macro_rules! choice {
    ($type:ty { $($tag:literal => $variant:ident $({ $($field:ident),* })? $(($item:ident))?),* $(,)? }) => {
        impl Stored for $type {
            fn put(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$variant $({ $($field),* })? $(($item))? => {
                        out.push($tag);
                        $($($field.put(out);)*)?
                        $($item.put(out);)?
                    })*
                }
            }
            #[inline]
            fn take(reader: &mut Reader) -> Option<Self> {
                match reader.bytes.split_off_first()? {
                    $($tag => {
                        $($(let $field = reader.take()?;)*)?
                        $(let $item = reader.take()?;)?
                        Some(Self::$variant $({ $($field),* })? $(($item))?)
                    })*
                    _ => None,
                }
            }
        }
    };
}

/// A type that is spelled as another is.
macro_rules! like {
    ($type:ty as $other:ty, $to:expr, $back:expr) => {
        impl Stored for $type {
            fn put(&self, out: &mut Vec<u8>) {
                let to: fn(&Self) -> $other = $to;
                to(self).put(out);
            }
            #[inline]
            fn take(from: &mut Reader) -> Option<Self> {
                let back: fn($other, &Counts) -> Option<Self> = $back;
                back(from.take()?, &from.counts)
            }
        }
    };
}

pub(super) use {choice, like, record};

/// LEB128.
impl Stored for u64 {
    fn put(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    #[inline]
    fn take(from: &mut Reader) -> Option<Self> {
        let (mut number, mut shift) = (0, 0);
        loop {
            let &byte = from.bytes.split_off_first()?;
            number |= u64::from(byte & 0x7F).checked_shl(shift)?;
            if byte < 0x80 {
                return Some(number);
            }
            shift += 7;
        }
    }
}

like!(u32 as u64, |&it| it.into(), |it, _| it.try_into().ok());
like!(usize as u64, |&it| it as u64, |it, _| it.try_into().ok());
like!(bool as u64, |&it| it.into(), |it, _| (it < 2).then_some(it == 1));
like!(NonZeroU32 as u32, |it| it.get(), |it, _| Self::new(it));
like!(i32 as u32, |&it| (it << 1 ^ it >> 31) as u32, |it, _| Some(
    (it >> 1) as i32 ^ -((it & 1) as i32)
));
record!(Range<u32> { start, end });

impl Stored for String {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        out.extend_from_slice(self.as_bytes());
    }

    fn take(from: &mut Reader) -> Option<Self> {
        str::from_utf8(from.part()?.bytes).ok().map(Into::into)
    }
}

impl<T: Stored> Stored for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    #[inline]
    fn take(from: &mut Reader) -> Option<Self> {
        if from.take()? { from.take().map(Some) } else { Some(None) }
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(from: &mut Reader) -> Option<Self> {
        Some((from.take()?, from.take()?))
    }
}

/// Its length, and then its items.
macro_rules! list {
    ([$($bounds:tt)*] $type:ty) => {
        impl<$($bounds)*> Stored for $type {
            fn put(&self, out: &mut Vec<u8>) {
                self.len().put(out);
                self.iter().for_each(|item| item.put(out));
            }
            fn take(from: &mut Reader) -> Option<Self> {
                take_items(from).map(Self::from_iter)
            }
        }
    };
}

list!([T: Stored] Vec<T>);
list!([T: Stored] Arc<[T]>);
list!([T: Stored] Box<[T]>);
list!([T: Stored + Ord] BTreeSet<T>);
list!([I: Idx, T: Stored] IndexVec<I, T>);

fn take_items<T: Stored>(from: &mut Reader) -> Option<Vec<T>> {
    let length = from.length()?;
    let mut items = Vec::with_capacity(length);
    for _ in 0..length {
        items.push(from.take()?);
    }
    Some(items)
}

impl<A: smallvec::Array<Item: Stored>> Stored for SmallVec<A> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(from: &mut Reader) -> Option<Self> {
        (0..from.length()?).map(|_| from.take()).collect()
    }
}

impl<K: Stored + Ord, V: Stored> Stored for BTreeMap<K, V> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        for (key, value) in self {
            key.put(out);
            value.put(out);
        }
    }

    fn take(from: &mut Reader) -> Option<Self> {
        take_items(from).map(Self::from_iter)
    }
}
