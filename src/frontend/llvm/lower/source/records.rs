//! Finds the records of the source that one of LLVM's structs may stand for.
//!
//! Linking merges the structs of one shape, so a struct's own name is only a hint.

use crate::frontend::llvm::api::{TbaaType, Type};
use crate::frontend::llvm::lower::shapes::Shapes;
use crate::ir::{SourceKind, SourceMember, SourceTypeId, SourceTypes};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub type Candidates = Rc<[SourceTypeId]>;

pub struct Records<'m> {
    /// Nothing was linked, so the names of structs hold.
    trusts_names: bool,
    by_size: FxHashMap<u64, Vec<SourceTypeId>>,
    /// By the last part of each name, less any arguments of a template.
    by_name: FxHashMap<String, Vec<SourceTypeId>>,
    of_structs: FxHashMap<Type<'m>, Candidates>,
    of_tags: FxHashMap<TbaaType<'m>, Candidates>,
}

fn bare_name(name: &str) -> &str {
    let name = name.split('<').next().unwrap_or(name);
    name.rsplit("::").next().unwrap_or(name)
}

impl<'m> Records<'m> {
    pub fn new(types: &SourceTypes, trusts_names: bool) -> Self {
        let (mut by_size, mut by_name) = (FxHashMap::default(), FxHashMap::default());
        for (id, it) in types.list.iter_enumerated().filter(|it| !types.members(it.0).is_empty()) {
            by_size.entry(it.size).or_insert_with(Vec::new).push(id);
            by_name.entry(bare_name(&it.name).to_owned()).or_insert_with(Vec::new).push(id);
        }
        let (of_structs, of_tags) = Default::default();
        Self { trusts_names, by_size, by_name, of_structs, of_tags }
    }

    pub fn of_struct(
        &mut self,
        ty: Type<'m>,
        types: &SourceTypes,
        shapes: &mut Shapes<'m>,
    ) -> Candidates {
        let find = || {
            // As in `class.space::name.base.12`.
            let name = String::from_utf8_lossy(ty.struct_name().unwrap_or_default());
            let name = bare_name(name.split('.').nth(1).unwrap_or_default());
            let named = self.by_name.get(if name == "anon" { "" } else { name });
            let sized = shapes.of(ty).pitch.and_then(|size| self.by_size.get(&size));
            let mut fitting = |all: Option<&Vec<SourceTypeId>>| {
                let all = all.into_iter().flatten().copied();
                Vec::from_iter(all.filter(|&it| fits(ty, types.members(it), types, shapes)))
            };
            // A base is laid out without the padding at its end, and so has another size.
            let mut found = fitting(named);
            if found.is_empty() || !self.trusts_names {
                found.extend(fitting(sized));
            }
            found.sort_unstable();
            found.dedup();
            found.into()
        };
        self.of_structs.entry(ty).or_insert_with(find).clone()
    }

    /// A tag is never merged, and has its struct's name: in C++, mangled.
    pub fn of_tag(&mut self, tag: TbaaType<'m>) -> Candidates {
        let find = || {
            let name = String::from_utf8_lossy(tag.name().unwrap_or_default());
            let demangled = name
                .strip_prefix("_ZTS")
                .and_then(|it| cpp_demangle::Symbol::new(it).ok()?.demangle().ok());
            let name = bare_name(demangled.as_deref().unwrap_or(&name));
            self.by_name.get(name).filter(|_| !name.is_empty()).cloned().unwrap_or_default().into()
        };
        self.of_tags.entry(tag).or_insert_with(find).clone()
    }
}

/// Whether each member has a field of its kind, and each field but padding a member.
fn fits<'m>(
    ty: Type<'m>,
    members: &[SourceMember],
    types: &SourceTypes,
    shapes: &mut Shapes<'m>,
) -> bool {
    let fields = (0..ty.field_count())
        .filter_map(|it| Some((shapes.member_offset(ty, it.into())?, ty.field(it))));
    let fields: Vec<_> = fields.collect();
    let has_field = |member: &SourceMember| {
        let of_type = &types.list[member.of_type];
        let start = fields.partition_point(|it| it.0 < member.offset);
        let mut here = fields[start..].iter().take_while(|it| it.0 == member.offset).map(|it| it.1);
        match &of_type.kind {
            _ if member.bits.is_some() => true,
            SourceKind::Record(record) => record.members.is_empty() || here.next().is_some(),
            SourceKind::Pointer(_) => here.any(Type::is_pointer),
            SourceKind::Array { .. } => here.any(|it| it.element().is_some()),
            kind => here.any(|it| {
                !it.is_pointer()
                    && shapes.of(it).pitch == Some(of_type.size)
                    && (it.is_struct()
                        || it.integer_bits().is_some() != matches!(kind, SourceKind::Real))
            }),
        }
    };
    let has_bits = members.iter().any(|it| it.bits.is_some());
    let has_member = |&(offset, field): &(u64, Type)| {
        let width = field.element().unwrap_or(field).integer_bits();
        width == Some(8)
            || has_bits && width.is_some()
            || members.iter().any(|it| it.offset == offset)
    };
    fields.iter().all(has_member) && members.iter().all(has_field)
}
