//! The types that memory and functions are used at, in a language that does not enforce them.
//!
//! It lies beside the statements, keyed by instruction, so a solver is free to ignore it.

use super::*;
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// The struct that an object is declared with, or allocated for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ObjectType {
    pub layout: LayoutId,
    /// Past an allocator's header.
    pub start: u32,
    /// The object is that struct or an array of them, with nothing after.
    pub is_closed: bool,
}

dense_id!(SignatureId);

#[derive(Clone, Debug)]
pub struct Typing {
    pub levers: Levers,
    /// The types that addresses are computed with mean nothing, and few accesses have a view.
    pub is_optimized: bool,
    pub layouts: Layouts,
    pub signatures: IndexVec<SignatureId, Signature>,
    pub functions: FxHashMap<FunctionId, FunctionTyping>,
    /// The layout that each variable is declared with. The heap has none.
    pub declared: BTreeMap<ObjectId, LayoutId>,
    /// The heap objects whose own function takes them for a struct, and those that solving made.
    pub allocated: BTreeMap<ObjectId, ObjectType>,
    /// The heap objects that an allocator returns, whose type is for its caller to say.
    pub issued: BTreeSet<ObjectId>,
    /// What a pool's object for each struct is known to be.
    pub carved: BTreeMap<LayoutId, ObjectType>,
    /// The structs that an array of unions is indexed by the size of. Not needed after the passes.
    pub union_arms: BTreeSet<LayoutId>,
    /// The structs that pools lay over their blocks.
    pub pool_headers: BTreeSet<LayoutId>,
    /// Some function that is not followed as a pool may hand out a block again.
    pub reuses_blocks: bool,
    /// The type of unseen code's text. Unless there is one, all that such code is handed escapes.
    pub foreign_text: Option<LayoutId>,
    /// Holds the addresses that the program lets out as numbers.
    pub exposed: Option<ObjectId>,
    /// The structs of the program's own files, if all unseen code is in linked libraries.
    pub own_structs: BTreeSet<LayoutId>,
    /// Their members, which those libraries may copy but do not look at.
    pub private_members: BTreeSet<Member>,
    /// The objects that solving made, each for an object of the statements.
    pub copies: BTreeMap<(ObjectId, HeapContext), ObjectId>,
    /// The sites that stand for any of their objects that a pool carves up.
    pub arenas: BTreeSet<ObjectId>,
}

/// What is made of the types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Levers {
    /// An allocator is analysed anew for each call. This alone assumes nothing.
    pub allocators: bool,
    /// A pool hands out one object for each type.
    pub pools: bool,
    /// Members of different structs are different cells.
    pub members: bool,
    /// An access leaves out the variables that cannot hold its struct.
    pub filters: bool,
    /// A call leaves out the functions of other signatures.
    pub signatures: bool,
}

impl Levers {
    pub const NONE: Self =
        Self { allocators: false, pools: false, members: false, filters: false, signatures: false };
    pub const ALL: Self =
        Self { allocators: true, pools: true, members: true, filters: true, signatures: true };

    pub fn trust_types(self) -> bool {
        Self { allocators: false, ..self } != Self::NONE
    }
}

#[derive(Clone, Debug, Default)]
pub struct FunctionTyping {
    pub signature: Option<SignatureId>,
    /// In the order of the instructions, as are the next two. An access that is not here may touch
    /// memory of any type.
    pub accesses: Vec<(u32, View)>,
    /// The bare stores among them that are through a pointer to a struct.
    pub first_members: Vec<u32>,
    /// An address that is moved in a way that is not here may arrive at any member.
    pub moves: Vec<(u32, Move)>,
    /// Of the indirect calls.
    pub calls: Vec<(u32, SignatureId)>,
    /// Of the calls that may run unseen code.
    pub texts: Vec<(u32, TextAtCall)>,
    /// Of its own parameters and result.
    pub own_text: TextAtCall,
    /// It stands for unseen code, and so its indirect call for every callback.
    pub is_unseen_code: bool,
    /// The constants that are passed, alone or as a factor, to the calls that return a pointer.
    pub sizes: Vec<(u32, u32)>,
    pub pool: Option<Pool>,
    /// It is analysed anew for each call.
    pub is_allocator: bool,
    /// Its calls of allocators and pools, in order.
    pub requests: Vec<(CallId, BlockRequest)>,
    /// These point into the memory that it cuts up for a free list.
    pub arenas: Vec<Var>,
    /// Those that get their value from a [`Move::Probe`], in order.
    pub probes: Vec<Var>,
    /// From this one on, each variable is a site's pointer, less the objects of other types.
    pub first_guarded: Option<Var>,
}

/// What is text, or a number that is no address, and what a declaration promises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TextAtCall {
    /// One bit for each of the first arguments.
    pub args: u32,
    pub result: bool,
    /// One bit for each argument that is only read, and not kept.
    pub lent: u32,
    /// The callee writes nothing and returns no address.
    pub is_pure: bool,
}

fn has_bit(bits: u32, position: usize) -> bool {
    position < u32::BITS as usize && bits >> position & 1 == 1
}

impl TextAtCall {
    pub fn has_argument(self, position: usize) -> bool {
        has_bit(self.args, position)
    }

    pub fn lends(self, position: usize) -> bool {
        self.is_pure || has_bit(self.lent, position)
    }
}

/// A pointer is taken for one to a struct, to get at a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct View {
    pub member: Member,
    /// If that is a union: the member of the struct in it, if the code names one.
    pub inner: Option<Member>,
    /// From the pointer to the start of the struct.
    pub start: Shift,
    /// From the pointer to the start of the member.
    pub at: Shift,
    /// How many of its bytes are touched.
    pub size: u32,
}

impl View {
    /// The size of a bare view of narrow numbers that may be parts of anything.
    pub const BYTES: u32 = 1;
    /// The same, where the compiler takes them for no part of a pointer.
    pub const NUMBERS: u32 = 2;

    pub fn of_bare(at: Shift, size: u32) -> Self {
        Self { member: Member::BARE, inner: None, start: Shift::NONE, at, size }
    }

    pub fn is_bare_word(self) -> bool {
        self.member == Member::BARE && self.size > Self::NUMBERS
    }
}

/// Where pointer arithmetic leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    ToMember(View),
    /// The view is of the struct that it is a member of.
    ToStruct(Option<View>),
    /// Along an array of pointers, or of numbers as wide.
    ToElement,
    /// One address less another.
    Distance,
    /// From a foreign number to memory that is used only as numbers.
    Probe,
}

impl Move {
    pub fn view(self) -> Option<View> {
        match self {
            Self::ToMember(view) => Some(view),
            Self::ToStruct(view) => view,
            Self::ToElement | Self::Distance | Self::Probe => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockRequest {
    pub purpose: Purpose,
    /// Of a new block.
    pub fresh: Option<ObjectType>,
    /// The caller is an allocator, and returns the block.
    pub is_passed_on: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    /// Each type has a number.
    pub result: u32,
    pub params: Vec<u32>,
    pub is_variadic: bool,
    pub takes_number: bool,
}

impl Signature {
    /// A call's signature has the types of its arguments.
    pub fn accepts(&self, call: &Self) -> bool {
        let params_match = match self.is_variadic {
            true => call.params.starts_with(&self.params),
            false => call.params == self.params,
        };
        params_match && self.result == call.result
    }

    /// Whether it differs as programs commonly let it: in the result, and by a few last arguments.
    pub fn resembles(&self, call: &Self) -> bool {
        self.params.iter().zip(&call.params).all(|(a, b)| a == b)
            && (self.is_variadic || self.params.len().abs_diff(call.params.len()) <= 2)
    }
}

/// How a function takes the memory that it returns out of what it keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pool {
    /// It moves a cursor on by a size that it is given.
    Bump { is_static: bool },
    /// It unlinks the head of a list.
    FreeList,
}

/// What tells apart the objects of one allocation site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum HeapContext {
    /// The outermost call of an allocator.
    Call(FunctionId, CallId),
    /// Carved out of the site's memory by this pool.
    Carved(FunctionId, Purpose),
}

/// What the caller of an allocator does with the memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Purpose {
    Struct(LayoutId),
    /// It has no struct type, and is kept in this member.
    KeptIn(Member),
    Bytes,
}

fn entry_at<T: Copy>(table: &[(u32, T)], origin: Origin) -> Option<T> {
    let position = table.binary_search_by_key(&origin.instruction, |it| it.0).ok()?;
    Some(table[position].1)
}

impl FunctionTyping {
    pub fn access(&self, origin: Origin) -> Option<View> {
        entry_at(&self.accesses, origin)
    }

    pub fn move_at(&self, origin: Origin) -> Option<Move> {
        entry_at(&self.moves, origin)
    }

    pub fn request(&self, call: CallId) -> Option<BlockRequest> {
        let position = self.requests.binary_search_by_key(&call, |it| it.0).ok()?;
        Some(self.requests[position].1)
    }

    pub fn passes_size(&self, origin: Origin, size: u32) -> bool {
        self.sizes.binary_search(&(origin.instruction, size)).is_ok()
    }

    pub fn is_probe(&self, var: Var) -> bool {
        self.probes.binary_search(&var).is_ok()
    }

    pub fn text_at(&self, origin: Origin) -> TextAtCall {
        entry_at(&self.texts, origin).unwrap_or_default()
    }

    pub fn call(&self, origin: Origin) -> Option<SignatureId> {
        entry_at(&self.calls, origin)
    }
}

impl Typing {
    pub fn new(levers: Levers, pointer_size: u32) -> Self {
        Self {
            levers,
            is_optimized: false,
            layouts: Layouts::new(pointer_size),
            signatures: IndexVec::new(),
            functions: FxHashMap::default(),
            declared: BTreeMap::new(),
            allocated: BTreeMap::new(),
            issued: BTreeSet::new(),
            carved: BTreeMap::new(),
            union_arms: BTreeSet::new(),
            pool_headers: BTreeSet::new(),
            reuses_blocks: false,
            foreign_text: None,
            exposed: None,
            own_structs: BTreeSet::new(),
            private_members: BTreeSet::new(),
            copies: BTreeMap::new(),
            arenas: BTreeSet::new(),
        }
    }

    /// The member of a variable that holds the byte at `offset`, going by its declaration.
    pub fn declared_member(&self, object: ObjectId, offset: i64) -> Option<Member> {
        let layout = *self.declared.get(&object)?;
        let (leaf, _) = self.layouts.list[layout].leaf_at(offset.try_into().ok()?)?;
        Some(Member { layout, leaf })
    }

    /// Leaves what costs no more than an analysis without types.
    pub fn simplify(&mut self) {
        self.levers = Levers { allocators: false, pools: false, members: false, ..self.levers };
        self.foreign_text = None;
        self.open_own_structs();
        for function in self.functions.values_mut() {
            (function.pool, function.is_allocator) = (None, false);
            (function.requests, function.arenas) = (Vec::new(), Vec::new());
        }
        // The caller's part of a block's type is now unknown.
        self.allocated.retain(|object, it| it.is_closed || !self.issued.contains(object));
    }

    pub fn has_probes(&self) -> bool {
        self.functions.values().any(|it| !it.probes.is_empty())
    }

    pub fn open_own_structs(&mut self) {
        self.own_structs.clear();
        self.private_members.clear();
    }

    pub fn type_of(&self, object: ObjectId) -> Option<ObjectType> {
        let declared = self.declared.get(&object);
        let declared = declared.map(|&layout| ObjectType { layout, start: 0, is_closed: true });
        declared.or_else(|| self.allocated.get(&object).copied())
    }

    pub fn of(&self, function: FunctionId) -> &FunctionTyping {
        static UNTYPED: FunctionTyping = FunctionTyping {
            signature: None,
            accesses: Vec::new(),
            first_members: Vec::new(),
            moves: Vec::new(),
            calls: Vec::new(),
            texts: Vec::new(),
            own_text: TextAtCall { args: 0, result: false, lent: 0, is_pure: false },
            is_unseen_code: false,
            sizes: Vec::new(),
            first_guarded: None,
            pool: None,
            is_allocator: false,
            requests: Vec::new(),
            arenas: Vec::new(),
            probes: Vec::new(),
        };
        self.functions.get(&function).unwrap_or(&UNTYPED)
    }

    pub fn describe(&self, purpose: Purpose) -> String {
        match purpose {
            Purpose::Struct(layout) => self.layouts.list[layout].name.clone(),
            Purpose::KeptIn(member) => {
                let (layout, leaf) = (&self.layouts.list[member.layout], self.layouts.leaf(member));
                format!("kept in {}+{}", layout.name, leaf.offset)
            }
            Purpose::Bytes => "bytes".to_owned(),
        }
    }

    /// A function with no signature, such as unseen code, accepts any call.
    pub fn accepts(&self, function: FunctionId, call: SignatureId) -> bool {
        let own = self.of(function).signature;
        own.is_none_or(|own| self.signatures[own].accepts(&self.signatures[call]))
    }
}
