//! Must-aliases as explicit pairs, as in chapter 5 of the thesis. It is there to check and measure
//! the alias graph against.

use super::paths::{Aliases, FieldAliases, Path};
use crate::flow::Register;
use crate::ir::FieldId;
use rustc_hash::{FxHashMap, FxHashSet};

/// Stands in for a register that is read and written by one step.
const SCRATCH: Register = Register::from_raw_unchecked(u32::MAX - 1);

/// Symmetric and transitive. If `p ~ q` and `p.f` is in some pair, then `p.f ~ q.f` is one too.
#[derive(Clone, Debug, PartialEq)]
pub struct Pairs {
    partners: FxHashMap<Path, FxHashSet<Path>>,
    most_fields: usize,
}

impl Pairs {
    fn has(&self, a: &Path, b: &Path) -> bool {
        self.partners.get(a).is_some_and(|partners| partners.contains(b))
    }

    fn class_of(&self, path: &Path) -> Vec<Path> {
        self.partners.get(path).into_iter().flatten().chain([path]).cloned().collect()
    }

    fn add(&mut self, a: Path, b: Path) {
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            if a == b || a.fields.len().max(b.fields.len()) > self.most_fields || self.has(&a, &b) {
                continue;
            }
            let (left, right) = (self.class_of(&a), self.class_of(&b));
            for (ours, theirs) in [(&left, &right), (&right, &left)] {
                for path in ours {
                    self.partners.entry(path.clone()).or_default().extend(theirs.iter().cloned());
                }
                // What goes on from one side now goes on from the other.
                for known in self.partners.keys() {
                    for path in ours
                        .iter()
                        .filter(|it| it.root == known.root && known.fields.len() > it.fields.len())
                    {
                        if let Some(rest) = known.fields.strip_prefix(&path.fields[..]) {
                            pending.extend(
                                theirs.iter().map(|other| (known.clone(), other.then(rest))),
                            );
                        }
                    }
                }
            }
            for path in [a, b] {
                for length in 0..path.fields.len() {
                    let others = self.partners.get(&path.prefix(length)).into_iter().flatten();
                    pending.extend(
                        others.map(|other| (path.clone(), other.then(&path.fields[length..]))),
                    );
                }
            }
        }
    }

    fn remove(&mut self, is_gone: impl Fn(&Path) -> bool) {
        let gone: FxHashSet<_> =
            self.partners.keys().filter(|path| is_gone(path)).cloned().collect();
        if gone.is_empty() {
            return;
        }
        self.partners.retain(|path, partners| {
            partners.retain(|partner| !gone.contains(partner));
            !gone.contains(path) && !partners.is_empty()
        });
    }

    fn pairs(&self) -> impl Iterator<Item = (&Path, &Path)> {
        self.partners.iter().flat_map(|(a, partners)| partners.iter().map(move |b| (a, b)))
    }

    /// Follows from the pairs of shorter paths.
    fn is_extension(&self, a: &Path, b: &Path) -> bool {
        let shared =
            a.fields.iter().rev().zip(b.fields.iter().rev()).take_while(|(a, b)| a == b).count();
        (1..=shared)
            .any(|cut| self.has(&a.prefix(a.fields.len() - cut), &b.prefix(b.fields.len() - cut)))
    }
}

impl FieldAliases for Pairs {
    fn new(most_fields: usize) -> Self {
        Self { partners: FxHashMap::default(), most_fields }
    }

    fn forget(&mut self, registers: std::ops::Range<usize>) {
        self.remove(|path| registers.contains(&path.root.index()));
    }

    fn assign(&mut self, to: Register, from: &Path) {
        if from.root == to {
            self.assign(SCRATCH, from);
            self.assign(to, &Path::of(SCRATCH));
            return self.remove(|path| path.root == SCRATCH);
        }
        self.remove(|path| path.root == to);
        self.add(Path::of(to), from.clone());
    }

    fn store(&mut self, base: Register, field: FieldId, from: Register, apart: &[Register]) {
        let is_apart =
            |path: Path| apart.iter().any(|&register| self.must_alias(&path, &Path::of(register)));
        let may_change = |path: &&Path| {
            (0..path.fields.len()).any(|at| path.fields[at] == field && !is_apart(path.prefix(at)))
        };
        let changed: FxHashSet<_> = self.partners.keys().filter(may_change).cloned().collect();
        self.remove(|path| changed.contains(path));
        self.add(Path::of(base).then(&[field]), Path::of(from));
    }

    fn invalidate(&mut self, changes: &dyn Fn(FieldId) -> bool) {
        self.remove(|path| path.fields.iter().any(|&field| changes(field)));
    }

    fn join(&self, other: &Self) -> Self {
        let mut joined = Self::new(self.most_fields);
        for (first, second) in [(self, other), (other, self)] {
            for (a, b) in first.pairs().filter(|(a, b)| second.must_alias(a, b)) {
                joined.partners.entry(a.clone()).or_default().insert(b.clone());
            }
        }
        joined
    }
}

impl Aliases for Pairs {
    fn must_alias(&self, a: &Path, b: &Path) -> bool {
        a == b || self.has(a, b) || self.is_extension(a, b)
    }

    fn classes(&self, roots: &[Register], most_fields: usize) -> Vec<Vec<Path>> {
        let is_shown = |path: &Path| {
            roots.contains(&path.root)
                && path.fields.len() <= if path.root == Register::NULL { 0 } else { most_fields }
        };
        let classes = self.partners.keys().filter(|path| is_shown(path)).map(|path| {
            let mut class: Vec<_> = self.class_of(path).into_iter().filter(is_shown).collect();
            class.sort();
            class
        });
        let mut classes: Vec<_> = classes.filter(|class| class.len() > 1).collect();
        classes.sort();
        classes.dedup();
        classes
    }
}
