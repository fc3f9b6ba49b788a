//! Which structs start alike, and how far.
//!
//! Each struct is a word whose letters are its leaves, and the words are kept in a trie. Structs
//! that the program uses as one another share the members that they start with: their *header*.

use super::{Layout, LayoutId, Leaf, LeafKind, Member};
use index_vec::{IndexVec, index_vec};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;

const LONG_HEADER: usize = 4;

/// A member, as one of the structs around it has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HeaderPosition {
    /// The struct's leaves up to the member, as a node of the trie.
    pub prefix: u32,
    /// The same for all the structs that share the member.
    pub class: u32,
    /// How many do. It falls where a header ends.
    pub sharers: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Headers {
    positions: IndexVec<LayoutId, Vec<SmallVec<[HeaderPosition; 2]>>>,
    /// Of all the members of each layout, in order.
    classes: IndexVec<LayoutId, Vec<u32>>,
}

impl Headers {
    pub fn new(layouts: &IndexVec<LayoutId, Layout>, kin: &BTreeSet<(LayoutId, LayoutId)>) -> Self {
        let (mut trie, mut words, mut outermost) =
            (FxHashMap::default(), Vec::new(), FxHashMap::default());
        // Each member of each distinct struct, by its prefix and the struct's whole word.
        let mut members = FxHashMap::default();
        for (id, layout) in layouts.iter_enumerated().filter(|it| !it.1.is_loose) {
            for &(start, end) in &layout.structs {
                let first = layout.leaves.partition_point(|it| it.offset < start);
                let is_inside =
                    |leaf: &&Leaf| leaf.offset < end || leaf.offset == end && leaf.is_open();
                let mut prefixes = Vec::new();
                for &leaf in layout.leaves[first..].iter().take_while(is_inside) {
                    let (last, next) = (prefixes.last().copied(), trie.len() as u32);
                    prefixes.push(*trie.entry((last, leaf.letter(start))).or_insert(next));
                }
                // A struct may be followed by an open array, or be spelled without its padding.
                let own = &layout.leaves[first..first + prefixes.len()];
                let is_telling = |leaf: &Leaf| leaf.offset < end && !leaf.may_be_padding();
                let whole = own.iter().rposition(is_telling).map(|it| prefixes[it]);
                let word = prefixes.iter().map(|&prefix| {
                    let next = members.len() as u32;
                    (prefix, *members.entry((prefix, whole)).or_insert(next))
                });
                outermost.entry(id).or_insert(words.len());
                words.push((id, first, word.collect::<Vec<_>>()));
            }
        }
        let mut shared = UnionFind::new(members.len());
        for (a, b) in kin.iter().filter_map(|(a, b)| outermost.get(a).zip(outermost.get(b))) {
            share_start(&mut shared, &words[*a].2, &words[*b].2);
        }
        // Of two structs with a long header in common, one that starts the other is a header too.
        let families = shared.clone().into_labeling();
        let family = |word: &Word| word.get(LONG_HEADER - 1).map(|it| families[it.1 as usize]);
        let by_end =
            words.iter().filter_map(|(_, _, word)| Some(((family(word)?, word.last()?.0), word)));
        let by_end: FxHashMap<_, _> = by_end.collect();
        for (_, _, word) in &words {
            let starts = word.iter().filter_map(|it| by_end.get(&(family(word)?, it.0)));
            starts.for_each(|start| share_start(&mut shared, start, word));
        }
        let (classes, mut sizes) = (shared.into_labeling(), vec![0; members.len()]);
        classes.iter().for_each(|&class| sizes[class as usize] += 1);
        let positions = layouts.iter().map(|it| vec![SmallVec::new(); it.leaves.len()]).collect();
        let mut headers = Self { positions, classes: index_vec![Vec::new(); layouts.len()] };
        for (layout, first, word) in words {
            for (index, (prefix, member)) in word.into_iter().enumerate() {
                let class = classes[member as usize];
                let position = HeaderPosition { prefix, class, sharers: sizes[class as usize] };
                headers.positions[layout][first + index].push(position);
                headers.classes[layout].push(class);
            }
        }
        headers.classes.iter_mut().for_each(|it| it.sort_unstable());
        headers
    }

    pub fn positions(&self, member: Member) -> &[HeaderPosition] {
        &self.positions[member.layout][member.leaf as usize]
    }

    pub fn share_header(&self, a: Member, b: Member) -> bool {
        self.positions(a).iter().any(|it| self.positions(b).contains(it))
    }

    /// Whether any member of `layout` shares a header with it.
    pub fn is_shared_with(&self, member: Member, layout: LayoutId) -> bool {
        self.positions(member)
            .iter()
            .any(|it| self.classes[layout].binary_search(&it.class).is_ok())
    }

    /// Whether their structs are alike up to them, header or not.
    pub fn are_kin(&self, a: Member, b: Member) -> bool {
        self.positions(a).iter().any(|a| self.positions(b).iter().any(|b| a.prefix == b.prefix))
    }
}

/// For each leaf of a struct: the node of the trie, and a number that equal structs agree on.
type Word = Vec<(u32, u32)>;

fn share_start(shared: &mut UnionFind<u32>, a: &Word, b: &Word) {
    for (a, b) in a.iter().zip(b).take_while(|(a, b)| a.0 == b.0) {
        shared.union(a.1, b.1);
    }
}

impl Layout {
    pub fn common_leaves(&self, other: &Self) -> usize {
        self.leaves
            .iter()
            .zip(&other.leaves)
            .take_while(|(a, b)| a.letter(0) == b.letter(0))
            .count()
    }

    /// Whether one is the start of the other. One member is too little to go by.
    pub fn is_headed_like(&self, other: &Self) -> bool {
        let common = self.common_leaves(other);
        let is_all_of = |it: &Self| it.leaves[common..].iter().all(|leaf| leaf.is_open());
        common > 1 && (is_all_of(self) || is_all_of(other))
    }
}

impl Leaf {
    fn may_be_padding(self) -> bool {
        matches!(self.kind, LeafKind::Repeat { .. } | LeafKind::Array { element: 1, .. })
    }

    /// In a struct that starts at `start`. The length of an array is left out, since a header may
    /// declare a shorter one.
    pub fn letter(self, start: u32) -> Self {
        let offset = self.offset - start;
        match self.kind {
            LeafKind::Array { element, of_pointers, .. } => Self {
                offset,
                size: 0,
                kind: LeafKind::Array { element, of_pointers, open: false },
            },
            LeafKind::Repeat { .. } => Self { offset, size: 0, ..self },
            // One struct may have a union of pointers where another has one of them.
            LeafKind::Union => Self { offset, kind: LeafKind::Pointer, ..self },
            _ => Self { offset, ..self },
        }
    }
}
