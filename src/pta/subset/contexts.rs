//! The flavours of context, as Kastrinis defines them: Record, Merge and MergeStatic.

use crate::ir::{CallId, FunctionId, ObjectId, TypeId};
use crate::support::dense_id;
use Element::{Heap, HeapClass, HeapContext, Owner, Star};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

dense_id!(Carving);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    Star,
    Call(FunctionId, CallId),
    Object(ObjectId),
    Class(TypeId),
    /// Of an object: the pool that it comes from, and what for.
    Carved(Carving),
    /// Of the object that stands for the spill area.
    Spilled,
    /// Of unseen memory that the program gets as text.
    Text,
    // Merge is evaluated once for a call, and leaves these for each receiver to fill in.
    Heap,
    HeapContext,
    /// The class whose code allocates the receiver.
    HeapClass,
    /// The receiver's context if it has one, and otherwise the receiver.
    Owner,
}

pub type Context = [Element; 3];

#[derive(Debug)]
pub struct Flavour {
    pub name: &'static str,
    /// An object's context, from that of the function that allocates it.
    pub record: fn(Context) -> Element,
    /// A callee's context, from the call site and the caller's context.
    pub merge: fn(Element, Context) -> Context,
    /// The same for a call with no receiver.
    pub merge_static: fn(Element, Context) -> Context,
}

impl Flavour {
    pub fn needs_receivers(&self) -> bool {
        is_pattern((self.merge)(Star, [Star; 3]))
    }
}

fn is_pattern(context: Context) -> bool {
    context.iter().any(|element| matches!(element, Heap | HeapContext | HeapClass | Owner))
}

pub static FLAVOURS: [Flavour; 13] = [
    Flavour {
        name: "1call",
        record: |_| Star,
        merge: |call, _| [call, Star, Star],
        merge_static: |call, _| [call, Star, Star],
    },
    Flavour {
        name: "1call+H",
        record: |[first, ..]| first,
        merge: |call, _| [call, Star, Star],
        merge_static: |call, _| [call, Star, Star],
    },
    Flavour {
        name: "2call+H",
        record: |[first, ..]| first,
        merge: |call, [first, ..]| [call, first, Star],
        merge_static: |call, [first, ..]| [call, first, Star],
    },
    Flavour {
        name: "1obj",
        record: |_| Star,
        merge: |_, _| [Heap, Star, Star],
        merge_static: |_, caller| caller,
    },
    Flavour {
        name: "2obj+H",
        record: |[first, ..]| first,
        merge: |_, _| [Heap, HeapContext, Star],
        merge_static: |_, caller| caller,
    },
    Flavour {
        name: "2type+H",
        record: |[first, ..]| first,
        merge: |_, _| [HeapClass, HeapContext, Star],
        merge_static: |_, caller| caller,
    },
    Flavour {
        name: "U-1obj",
        record: |_| Star,
        merge: |call, _| [Heap, call, Star],
        merge_static: |call, [first, ..]| [first, call, Star],
    },
    Flavour {
        name: "U-2obj+H",
        record: |[first, ..]| first,
        merge: |call, _| [Heap, HeapContext, call],
        merge_static: |call, [first, second, _]| [first, second, call],
    },
    Flavour {
        name: "U-2type+H",
        record: |[first, ..]| first,
        merge: |call, _| [HeapClass, HeapContext, call],
        merge_static: |call, [first, second, _]| [first, second, call],
    },
    Flavour {
        name: "SA-1obj",
        record: |_| Star,
        merge: |_, _| [Heap, Star, Star],
        merge_static: |call, _| [call, Star, Star],
    },
    Flavour {
        name: "SB-1obj",
        record: |_| Star,
        merge: |_, _| [Heap, Star, Star],
        merge_static: |call, [first, ..]| [first, call, Star],
    },
    Flavour {
        name: "S-2obj+H",
        record: |[first, ..]| first,
        merge: |_, _| [Heap, HeapContext, Star],
        merge_static: |call, [first, second, _]| [first, call, second],
    },
    Flavour {
        name: "S-2type+H",
        record: |[first, ..]| first,
        merge: |_, _| [HeapClass, HeapContext, Star],
        merge_static: |call, [first, second, _]| [first, call, second],
    },
];

/// A container, and all that its methods make, have one context: the outermost container, or the
/// call of the static method that made it. So the depth of nesting costs nothing.
pub static BY_OWNER: Flavour = Flavour {
    name: "selective",
    record: |[first, ..]| first,
    merge: |_, _| [Owner, Star, Star],
    merge_static: |call, [first, ..]| [if first == Star { call } else { first }, Star, Star],
};

dense_id!(ContextId);

impl ContextId {
    pub const ROOT: Self = Self::from_raw_unchecked(0);
}

/// Numbers the contexts, and the patterns that Merge leaves.
pub struct Contexts {
    list: IndexVec<ContextId, Context>,
    ids: FxHashMap<Context, ContextId>,
}

impl Default for Contexts {
    fn default() -> Self {
        let ids = FxHashMap::from_iter([([Star; 3], ContextId::ROOT)]);
        Self { list: index_vec![[Star; 3]], ids }
    }
}

impl Contexts {
    pub fn intern(&mut self, context: Context) -> ContextId {
        *self.ids.entry(context).or_insert_with(|| self.list.push(context))
    }

    pub fn find(&self, context: Context) -> Option<ContextId> {
        self.ids.get(&context).copied()
    }

    pub fn get(&self, id: ContextId) -> Context {
        self.list[id]
    }

    pub fn depends_on_receiver(&self, id: ContextId) -> bool {
        is_pattern(self.list[id])
    }

    pub fn names_a_call(&self, id: ContextId) -> bool {
        self.list[id].iter().any(|element| matches!(element, Element::Call(..)))
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }
}

/// Fills in a pattern. Objects that no one place allocates, such as constants, tell nothing apart.
pub fn for_receiver(
    pattern: Context,
    object: ObjectId,
    made_in: Option<TypeId>,
    heap_context: Element,
) -> Context {
    pattern.map(|element| match element {
        Owner if heap_context != Star => heap_context,
        Heap | Owner => made_in.map_or(Star, |_| Element::Object(object)),
        HeapClass => made_in.map_or(Star, Element::Class),
        HeapContext => heap_context,
        other => other,
    })
}
