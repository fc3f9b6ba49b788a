//! Which field or method a name means, and which method a virtual call runs (JVMS 5.4.3 to 5.4.6).

use super::Jvm;
use super::class_file::{self, ClassFile, Member};
use super::descriptor::package_of;
use super::hierarchy::Class;
use crate::ir::TypeId;
use noak::AccessFlags;
use std::rc::Rc;

const NOT_INHERITED: AccessFlags = AccessFlags::PRIVATE.union(AccessFlags::STATIC);
pub const VISIBLE_OUTSIDE: AccessFlags = AccessFlags::PUBLIC.union(AccessFlags::PROTECTED);

/// A field or method, where it is declared.
#[derive(Clone)]
pub struct Declared {
    pub owner: TypeId,
    pub class: Rc<Class>,
    pub index: usize,
}

impl Declared {
    pub fn file(&self) -> &ClassFile {
        self.class.file().expect("only a class file declares members")
    }

    pub fn method(&self) -> &Member {
        &self.file().methods[self.index]
    }

    pub fn field(&self) -> &Member {
        &self.file().fields[self.index]
    }
}

impl Jvm {
    pub(super) fn declared(&mut self, (owner, index): (TypeId, usize)) -> Declared {
        Declared { owner, class: self.class(owner), index }
    }

    /// Declared by the class itself.
    pub(super) fn own_method(
        &mut self,
        owner: TypeId,
        name: &str,
        descriptor: &str,
    ) -> Option<Declared> {
        let class = self.class(owner);
        let index = class.file()?.find_method(name, descriptor)?;
        Some(Declared { owner, class, index })
    }

    pub(super) fn own_methods(&mut self, owner: TypeId) -> Vec<Declared> {
        let class = self.class(owner);
        let count = class.file().map_or(0, |file| file.methods.len());
        (0..count).map(|index| Declared { owner, class: class.clone(), index }).collect()
    }

    pub(super) fn own_fields(&mut self, owner: TypeId) -> Vec<Declared> {
        let class = self.class(owner);
        let count = class.file().map_or(0, |file| file.fields.len());
        (0..count).map(|index| Declared { owner, class: class.clone(), index }).collect()
    }

    /// All that the class declares or inherits under this name, whatever their descriptors.
    pub(super) fn members_named(
        &mut self,
        id: TypeId,
        name: &str,
        are_methods: bool,
    ) -> Vec<Declared> {
        let mut found = Vec::new();
        for &owner in self.supertypes(id).iter() {
            let class = self.class(owner);
            let Some(file) = class.file() else { continue };
            let indices =
                class_file::named(if are_methods { &file.methods } else { &file.fields }, name);
            found.extend(indices.map(|index| Declared { owner, class: class.clone(), index }));
        }
        found
    }

    pub(super) fn resolve_field(
        &mut self,
        id: TypeId,
        name: &str,
        descriptor: &str,
    ) -> Option<Declared> {
        let (mut pending, mut seen) = (smallvec::SmallVec::<[_; 8]>::from_elem(id, 1), Vec::new());
        while let Some(owner) = pending.pop() {
            let class = self.class(owner);
            if let Some(index) =
                class.file().and_then(|it| class_file::find(&it.fields, name, descriptor))
            {
                return Some(Declared { owner, class, index });
            }
            if !seen.contains(&owner) {
                seen.push(owner);
                pending
                    .extend(class.superclass.iter().chain(class.interfaces.iter().rev()).copied());
            }
        }
        None
    }

    pub(super) fn resolve_method(
        &mut self,
        id: TypeId,
        name: &str,
        descriptor: &str,
    ) -> Option<Declared> {
        let is_interface = self.class(id).is(AccessFlags::INTERFACE);
        let mut next = Some(id);
        while let Some(owner) = next {
            // An interface inherits only the public methods of `Object`.
            let is_inherited =
                |it: &Declared| !is_interface || owner == id || it.method().is(AccessFlags::PUBLIC);
            if let Some(found) = self.own_method(owner, name, descriptor).filter(is_inherited) {
                return Some(found);
            }
            next = self.class(owner).superclass;
        }
        let candidates = self.most_specific(id, name, descriptor);
        candidates.into_iter().min_by_key(|it| it.method().is(AccessFlags::ABSTRACT))
    }

    /// What runs on an object of `id`. `resolved` is `None` if the class that was named is missing.
    pub(super) fn select_method(
        &mut self,
        id: TypeId,
        resolved: Option<Declared>,
        name: &str,
        descriptor: &str,
    ) -> Option<Declared> {
        if resolved.as_ref().is_some_and(|it| it.method().is(AccessFlags::PRIVATE)) {
            return resolved;
        }
        let chain = self.chain(id).into_iter();
        let mut candidates = chain
            .filter_map(|(owner, _)| self.own_method(owner, name, descriptor))
            .filter(|it| !it.method().is(NOT_INHERITED));
        let found = match resolved.filter(|it| !it.method().is(VISIBLE_OUTSIDE)) {
            None => candidates.next(),
            Some(resolved) => {
                let below: Vec<_> =
                    candidates.take_while(|it| it.owner != resolved.owner).collect();
                Some(last_overrider(resolved, below))
            }
        };
        let is_concrete = |it: &Declared| !it.method().is(AccessFlags::ABSTRACT);
        match found {
            Some(found) => Some(found).filter(is_concrete),
            None => self.most_specific(id, name, descriptor).into_iter().find(is_concrete),
        }
    }

    /// The superinterfaces' methods that no other among them overrides.
    fn most_specific(&mut self, id: TypeId, name: &str, descriptor: &str) -> Vec<Declared> {
        let supertypes = self.supertypes(id);
        let all = supertypes.iter().filter_map(|&owner| self.own_method(owner, name, descriptor));
        let all: Vec<_> = all
            .filter(|it| it.class.is(AccessFlags::INTERFACE) && !it.method().is(NOT_INHERITED))
            .collect();
        let types = &self.program.types;
        let is_overridden = |it: &Declared| {
            all.iter()
                .any(|other| other.owner != it.owner && types.is_subtype(other.owner, it.owner))
        };
        all.iter().filter(|it| !is_overridden(it)).cloned().collect()
    }
}

/// A package-private method is overridden from its own package, or through an overrider that is
/// more visible. `below` has the subclasses' methods, lowest first.
fn last_overrider(resolved: Declared, below: Vec<Declared>) -> Declared {
    let (mut last, mut is_open) = (resolved.clone(), false);
    for method in below.into_iter().rev() {
        if is_open || package_of(&method.file().name) == package_of(&resolved.file().name) {
            is_open |= method.method().is(VISIBLE_OUTSIDE);
            last = method;
        }
    }
    last
}
