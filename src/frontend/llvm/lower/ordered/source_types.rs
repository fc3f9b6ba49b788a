//! Copies from debug information what users' expressions need of the source's types.

use crate::frontend::llvm::api::{self, Composition};
use crate::ir::{SourceKind, SourceMember, SourceType, SourceTypeId, SourceTypes};
use rustc_hash::FxHashMap;

/// A record's name, size, file and line.
type RecordKey<'m> = (&'m [u8], u64, &'m [u8], u32);

#[derive(Default)]
pub struct Interner<'m> {
    known: FxHashMap<api::SourceType<'m>, Option<SourceTypeId>>,
    /// Each compile unit has its own copy of a header's structs.
    records: FxHashMap<RecordKey<'m>, SourceTypeId>,
    /// They have ids, and their parts have none yet.
    pending: Vec<(SourceTypeId, Composition<'m>)>,
}

impl<'m> Interner<'m> {
    pub fn add(
        &mut self,
        whole: api::SourceType<'m>,
        types: &mut SourceTypes,
    ) -> Option<SourceTypeId> {
        let whole = self.id_of(whole, types);
        while let Some((id, composition)) = self.pending.pop() {
            types.list[id].kind = match composition {
                Composition::Pointer(to) => {
                    SourceKind::Pointer(to.and_then(|it| self.id_of(it, types)))
                }
                Composition::Array(element) => match self.id_of(element, types) {
                    Some(element) => SourceKind::Array(element),
                    None => continue,
                },
                Composition::Record(members) => {
                    let members = members.into_iter().filter_map(|(name, offset, of_type)| {
                        let name = String::from_utf8_lossy(name).into_owned();
                        Some(SourceMember { name, offset, of_type: self.id_of(of_type, types)? })
                    });
                    SourceKind::Record(members.collect())
                }
            };
        }
        whole
    }

    fn id_of(&mut self, ty: api::SourceType<'m>, types: &mut SourceTypes) -> Option<SourceTypeId> {
        *self.known.entry(ty).or_insert_with(|| {
            let is_named = ty.is_struct() && !ty.name.is_empty();
            let key = ty
                .file()
                .filter(|_| is_named)
                .map(|(file, line)| (ty.name, ty.size(), file.name(), line));
            key.and_then(|key| self.records.get(&key).copied()).or_else(|| {
                let composition = ty.composition()?;
                let id = types
                    .list
                    .push(SourceType { size: ty.size(), kind: SourceKind::Record(Vec::new()) });
                self.pending.push((id, composition));
                self.records.extend(key.map(|key| (key, id)));
                Some(id)
            })
        })
    }
}
