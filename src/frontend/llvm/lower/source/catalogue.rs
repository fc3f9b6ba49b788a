//! Copies the source's types out of debug information, each once.

use crate::frontend::llvm::api::{self, Composition, ModuleView};
use crate::frontend::llvm::lower::own_files::OwnFiles;
use crate::ir::{Record, SourceKind, SourceMember, SourceType, SourceTypeId, SourceTypes};
use rustc_hash::{FxHashMap, FxHashSet};

/// Of pointers and arrays around one type. Damaged debug information may have a cycle.
const MOST_LAYERS: usize = 32;

/// Each compile unit has its own copy of a header's types, which these tell to be one.
#[derive(PartialEq, Eq, Hash)]
enum Key<'m> {
    Scalar(&'m [u8], u64),
    Pointer(Option<SourceTypeId>),
    Array(SourceTypeId, u64, usize),
    /// Its name, size, file and line. One with no name is told by those of its members too.
    Record(Vec<u8>, u64, Option<(&'m [u8], u32)>, Vec<&'m [u8]>),
}

pub struct Catalogue<'m> {
    pointer_size: u64,
    files: OwnFiles<'m>,
    known: FxHashMap<api::SourceType<'m>, Option<SourceTypeId>>,
    by_key: FxHashMap<Key<'m>, SourceTypeId>,
    /// The first record with each tag, which a bare declaration is taken to mean.
    by_tag: FxHashMap<Vec<u8>, SourceTypeId>,
    /// No definition of these has been seen.
    only_declared: FxHashSet<SourceTypeId>,
    names: FxHashSet<(Vec<u8>, SourceTypeId)>,
    /// The records whose members have yet to be read.
    pending: Vec<(SourceTypeId, api::SourceType<'m>)>,
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl<'m> Catalogue<'m> {
    pub fn new(module: ModuleView<'m>) -> Self {
        Self {
            pointer_size: module.layout().pointer_size().into(),
            files: OwnFiles::new(module),
            known: FxHashMap::default(),
            by_key: FxHashMap::default(),
            by_tag: FxHashMap::default(),
            only_declared: FxHashSet::default(),
            names: FxHashSet::default(),
            pending: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        whole: api::SourceType<'m>,
        types: &mut SourceTypes,
    ) -> Option<SourceTypeId> {
        let whole = self.id_of(whole, types);
        while let Some((id, record)) = self.pending.pop() {
            let members = record.members().into_iter().filter_map(|it| {
                let api::Member { name, offset_in_bits, width, of_type } = it;
                let first = (offset_in_bits % 8) as u32;
                Some(SourceMember {
                    name: text(name),
                    offset: offset_in_bits / 8,
                    of_type: self.id_of(of_type, types)?,
                    bits: width.map(|width| first..first.saturating_add(width as u32)),
                })
            });
            let members: Vec<_> = members.collect();
            if let SourceKind::Record(record) = &mut types.list[id].kind
                && record.members.is_empty()
            {
                record.members = members;
            }
        }
        whole
    }

    fn id_of(&mut self, ty: api::SourceType<'m>, types: &mut SourceTypes) -> Option<SourceTypeId> {
        if let Some(&known) = self.known.get(&ty) {
            return known;
        }
        let inner = |it: &api::SourceType<'m>| match it.composition() {
            Composition::Pointer(inner) | Composition::Array(inner, _) => inner,
            _ => None,
        };
        let layers = Vec::from_iter(std::iter::successors(Some(ty), inner).take(MOST_LAYERS));
        layers.into_iter().rev().fold(None, |inner, layer| {
            let known = self.known.get(&layer).copied();
            let id = known.unwrap_or_else(|| self.new_id(layer, inner, types));
            self.known.insert(layer, id);
            id
        })
    }

    /// `inner` is what a pointer or an array is of.
    fn new_id(
        &mut self,
        ty: api::SourceType<'m>,
        inner: Option<SourceTypeId>,
        types: &mut SourceTypes,
    ) -> Option<SourceTypeId> {
        let (size, own_name) = (ty.size(), || text(ty.name));
        let (key, name, size, kind) = match ty.composition() {
            Composition::Record(keyword) => return Some(self.record(ty, keyword, types)),
            Composition::Pointer(_) => {
                if let Some(record) = inner.filter(|&it| types.record(it).is_some()) {
                    self.name(ty.written, record, types);
                }
                (Key::Pointer(inner), String::new(), self.pointer_size, SourceKind::Pointer(inner))
            }
            Composition::Array(_, count) => {
                let kind = SourceKind::Array { element: inner?, dimensions: count as u32 };
                (Key::Array(inner?, size, count), String::new(), size, kind)
            }
            Composition::Function => {
                (Key::Scalar(b"()", 0), "function".into(), 0, SourceKind::Function)
            }
            Composition::Real => (Key::Scalar(ty.name, size), own_name(), size, SourceKind::Real),
            Composition::Integer => {
                (Key::Scalar(ty.name, size), own_name(), size, SourceKind::Integer)
            }
        };
        let new = || types.list.push(SourceType { name, size, kind });
        Some(*self.by_key.entry(key).or_insert_with(new))
    }

    fn record(
        &mut self,
        ty: api::SourceType<'m>,
        keyword: &str,
        types: &mut SourceTypes,
    ) -> SourceTypeId {
        let (tag, file) = (ty.qualified_name(), ty.file());
        let name = if tag.is_empty() { ty.name } else { &tag };
        let record = Record {
            keyword: if tag.is_empty() && !name.is_empty() { "" } else { keyword }.to_owned(),
            is_union: keyword == "union",
            is_own: file.is_some_and(|it| self.files.contains(it.0)),
            is_installed: file.is_some_and(|it| it.0.name().starts_with(b"/usr/include/")),
            members: Vec::new(),
        };
        let described =
            SourceType { name: text(name), size: ty.size(), kind: SourceKind::Record(record) };
        let id = if ty.is_only_declared() {
            *self.by_tag.entry(tag.clone()).or_insert_with(|| {
                self.only_declared.insert(types.list.next_idx());
                types.list.push(described)
            })
        } else {
            let members = if tag.is_empty() { ty.members() } else { Vec::new() };
            let place = file.map(|(file, line)| {
                (file.name().rsplit(|&it| it == b'/').next().unwrap_or_default(), line)
            });
            let members = members.iter().map(|it| it.name).collect();
            self.define(
                Key::Record(tag.clone(), ty.size(), place, members),
                &tag,
                ty,
                described,
                types,
            )
        };
        for name in [name, ty.name, ty.written] {
            self.name(name, id, types);
        }
        id
    }

    fn define(
        &mut self,
        key: Key<'m>,
        tag: &[u8],
        ty: api::SourceType<'m>,
        described: SourceType,
        types: &mut SourceTypes,
    ) -> SourceTypeId {
        if let Some(&id) = self.by_key.get(&key) {
            // This unit may define what a member points to, where the first only declared it.
            let lacks_target = |it: &SourceMember| {
                let kind = &types.list[types.element(it.of_type)].kind;
                matches!(kind, SourceKind::Pointer(Some(to)) if self.only_declared.contains(to))
            };
            self.pending.extend(types.members(id).iter().any(lacks_target).then_some((id, ty)));
            return id;
        }
        let id = match self.by_tag.get(tag).filter(|it| self.only_declared.remove(it)) {
            Some(&id) => {
                types.list[id] = described;
                id
            }
            None => types.list.push(described),
        };
        if !tag.is_empty() {
            self.by_tag.entry(tag.to_vec()).or_insert(id);
        }
        self.by_key.insert(key, id);
        self.pending.push((id, ty));
        id
    }

    fn name(&mut self, name: &[u8], record: SourceTypeId, types: &mut SourceTypes) {
        if !name.is_empty() && self.names.insert((name.to_vec(), record)) {
            types.names.push((text(name), record));
        }
    }
}
