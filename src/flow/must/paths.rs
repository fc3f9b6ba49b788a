//! Access paths, and what can be asked of those that must alias.

use crate::flow::Register;
use crate::ir::FieldId;
use smallvec::SmallVec;

/// A register, then fields.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Path {
    pub root: Register,
    pub fields: SmallVec<[FieldId; 4]>,
}

impl Path {
    pub fn of(root: Register) -> Self {
        Self { root, fields: SmallVec::new() }
    }

    pub fn then(&self, fields: &[FieldId]) -> Self {
        Self { root: self.root, fields: self.fields.iter().chain(fields).copied().collect() }
    }

    pub fn prefix(&self, length: usize) -> Self {
        Self { root: self.root, fields: self.fields[..length].into() }
    }
}

/// The paths that must alias at one point.
pub trait Aliases {
    fn must_alias(&self, a: &Path, b: &Path) -> bool;
    /// The classes of several paths from `roots` that are written out, sorted. Extending all the
    /// paths of a class by the same fields gives the others.
    fn classes(&self, roots: &[Register], most_fields: usize) -> Vec<Vec<Path>>;

    /// Less the classes that only extend a shorter one by a field.
    fn basic_classes(&self, roots: &[Register], most_fields: usize) -> Vec<Vec<Path>> {
        let split = |path: &Path| {
            let (&last, rest) = path.fields.split_last()?;
            Some((path.prefix(rest.len()), last))
        };
        let extends = |class: &[Path]| {
            let (base, field) = split(&class[0])?;
            let is_alike = |(other, last)| last == field && self.must_alias(&base, &other);
            class.iter().all(|path| split(path).is_some_and(is_alike)).then_some(())
        };
        let mut classes = self.classes(roots, most_fields);
        classes.retain(|class| extends(class).is_none());
        classes
    }

    /// The thesis's all-aliases, less `path` itself.
    fn all_aliases(&self, path: &Path, roots: &[Register], most_fields: usize) -> Vec<Path> {
        let mut found = Vec::new();
        let singles = roots.iter().map(|&root| vec![Path::of(root)]);
        for class in self.classes(roots, most_fields).into_iter().chain(singles) {
            for length in
                (0..=path.fields.len()).filter(|&it| self.must_alias(&class[0], &path.prefix(it)))
            {
                found.extend(class.iter().map(|member| member.then(&path.fields[length..])));
            }
        }
        found.retain(|it| {
            it != path
                && *it != Path::of(Register::STATICS)
                && it.fields.len() <= most_fields
                && (it.root != Register::NULL || it.fields.is_empty())
        });
        found.sort_by(|a, b| (a.fields.len(), a).cmp(&(b.fields.len(), b)));
        found.dedup();
        found
    }
}

/// How they change where memory is fields of objects.
pub trait FieldAliases: Aliases + Clone + PartialEq {
    fn new(most_fields: usize) -> Self;
    /// Nothing is known of the register any more.
    fn forget(&mut self, registers: std::ops::Range<usize>);
    /// `from` has at most one field, and may start at `to`.
    fn assign(&mut self, to: Register, from: &Path);
    /// `apart` are registers that are certain to differ from `base`.
    fn store(&mut self, base: Register, field: FieldId, from: Register, apart: &[Register]);
    /// These fields of any object may have changed.
    fn invalidate(&mut self, changes: &dyn Fn(FieldId) -> bool);
    fn join(&self, other: &Self) -> Self;
    /// Drops what says nothing.
    fn tidy(&mut self) {}
}
