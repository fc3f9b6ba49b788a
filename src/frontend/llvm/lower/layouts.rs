//! Flattens LLVM's types into layouts, and numbers signatures.

use super::shapes::{Shapes, saturate};
use crate::frontend::llvm::api::{ModuleView, TbaaType, Type, Value};
use crate::ir::*;
use crate::support::{Limit, Limits};
use rustc_hash::FxHashMap;

/// Linking merges types of one shape whatever their names, so a union is told by its shape: one
/// member, and perhaps padding.
pub fn may_be_union(ty: Type) -> bool {
    let is_padding = |ty: Type| ty.element().is_some_and(|it| it.integer_bits() == Some(8));
    ty.field_count() == 1 || ty.field_count() == 2 && is_padding(ty.field(1))
}

/// Calling conventions have struct types of their own, as do initializers.
pub fn is_source_struct(ty: Type) -> bool {
    ty.struct_name().is_some()
}

/// An array whose initializer ends in zeros, or a table of virtual functions.
fn is_split_array(ty: Type) -> bool {
    let scalar = |field| std::iter::successors(Some(ty.field(field)), |it| it.element()).last();
    let fields = || 0..ty.field_count();
    ty.is_struct()
        && !is_source_struct(ty)
        && fields().any(|field| ty.field(field).is_array())
        && fields().all(|field| scalar(field) == scalar(0))
}

/// Programs run past a struct's last array. clang may put padding, typed as bytes, after it.
pub fn is_trailing(of: Type, field: u32) -> bool {
    let could_be_padding = |ty: Type| ty.element().unwrap_or(ty).integer_bits() == Some(8);
    match of.field_count() - field {
        1 => true,
        2 => could_be_padding(of.field(field + 1)),
        _ => false,
    }
}

/// Only an optimizer gives a symbol this mark, and it gives one to `main` at the least.
pub fn is_optimized(module: ModuleView) -> bool {
    module.symbols().any(Value::has_locally_unnamed_address)
}

pub struct TypeTables<'m> {
    pub typing: Typing,
    /// By the type, and whether it is known to be no union.
    layouts: FxHashMap<(Type<'m>, bool), Option<LayoutId>>,
    tagged: FxHashMap<TbaaType<'m>, Option<LayoutId>>,
    text: Option<LayoutId>,
    type_numbers: FxHashMap<Type<'m>, u32>,
    signatures: FxHashMap<Signature, SignatureId>,
}

/// A part of a type that is yet to be flattened.
struct Part<'m> {
    ty: Type<'m>,
    offset: u32,
    depth: usize,
    is_trailing: bool,
}

impl<'m> TypeTables<'m> {
    pub fn new(module: ModuleView<'m>, levers: Levers) -> Self {
        let is_optimized = is_optimized(module);
        Self {
            typing: Typing { is_optimized, ..Typing::new(levers, module.layout().pointer_size()) },
            layouts: FxHashMap::default(),
            tagged: FxHashMap::default(),
            text: None,
            type_numbers: FxHashMap::default(),
            signatures: FxHashMap::default(),
        }
    }

    /// The member of the struct `ty` that holds the `size` bytes at `offset`, if one does.
    pub fn member(
        &mut self,
        ty: Type<'m>,
        (offset, size): (u64, u32),
        shapes: &mut Shapes<'m>,
    ) -> Option<Member> {
        let id = self.layout(ty, true, shapes)?;
        let layout = &self.typing.layouts.list[id];
        let (leaf, inside) = layout.leaf_at(offset.try_into().ok()?)?;
        let found = layout.leaves[leaf as usize];
        let fits = found.is_open() || inside.saturating_add(size) <= found.size;
        fits.then_some(Member { layout: id, leaf })
    }

    /// The member that starts at `offset` in a struct that a tag names.
    pub fn tagged_member(
        &mut self,
        ty: TbaaType<'m>,
        offset: u64,
        limits: &Limits,
    ) -> Option<Member> {
        let layouts = &mut self.typing.layouts;
        let word = layouts.leaf(Member::BARE).size;
        let new = || Some(layouts.list.push(super::tbaa::flatten(ty, word, limits)?));
        let layout = (*self.tagged.entry(ty).or_insert_with(new))?;
        let (leaf, inside) = layouts.list[layout].leaf_at(offset.try_into().ok()?)?;
        // With no tag on the address of a member, a bare word may be any.
        Some(Member { layout, leaf }).filter(|&it| inside == 0 && !layouts.is_vague(it))
    }

    pub fn declare(&mut self, object: ObjectId, ty: Type<'m>, shapes: &mut Shapes<'m>) {
        if self.typing.is_optimized {
            return;
        }
        if let Some(layout) = self.layout(ty, false, shapes).filter(|_| !is_split_array(ty)) {
            self.typing.declared.insert(object, layout);
        }
    }

    /// A block that is used as the largest struct in a union may be used as the others too.
    pub fn note_union(&mut self, ty: Type<'m>, shapes: &mut Shapes<'m>) {
        if ty.is_struct() && may_be_union(ty) && ty.field(0).is_struct() {
            let arm = self.layout(ty.field(0), true, shapes);
            self.typing.union_arms.extend(arm);
        }
    }

    /// A member is private if the innermost struct around it is the program's own.
    pub fn mark_own(
        &mut self,
        shapes: &mut Shapes<'m>,
        is_own: impl Fn(Type<'m>, &mut Shapes<'m>) -> bool,
    ) {
        let Typing { layouts, own_structs, private_members, .. } = &mut self.typing;
        for (&(whole, _), &layout) in &self.layouts {
            let Some(layout) = layout else { continue };
            own_structs.extend(is_own(whole, shapes).then_some(layout));
            let mut pending = vec![(whole, 0, false)];
            for _ in 0..shapes.limits.most(Limit::LeavesInStruct) {
                let Some((ty, offset, is_private)) = pending.pop() else { break };
                let found =
                    u32::try_from(offset).ok().and_then(|it| layouts.list[layout].leaf_at(it));
                let Some((leaf, 0)) = found else { continue };
                let member = Member { layout, leaf };
                if ty.is_struct() {
                    let is_private = is_own(ty, shapes);
                    pending.extend((0..ty.field_count()).rev().filter_map(|field| {
                        let at = offset + shapes.member_offset(ty, field.into())?;
                        Some((ty.field(field), at, is_private))
                    }));
                } else if let Some(element) = ty.element() {
                    pending.push((element, offset, is_private));
                } else if is_private && layouts.leaf(member).kind != LeafKind::Union {
                    private_members.insert(member);
                }
            }
        }
    }

    pub fn text_layout(&mut self) -> LayoutId {
        let leaves = vec![Leaf { offset: 0, size: u32::MAX, kind: LeafKind::Text }];
        let text = Layout { name: "text".into(), size: u32::MAX, leaves, ..Layout::default() };
        *self.text.get_or_insert_with(|| self.typing.layouts.list.push(text))
    }

    pub fn declare_text(&mut self, object: ObjectId) {
        let layout = self.text_layout();
        self.typing.declared.insert(object, layout);
    }

    pub fn signature(
        &mut self,
        result: Type<'m>,
        params: impl Iterator<Item = Type<'m>>,
        is_variadic: bool,
    ) -> SignatureId {
        let mut number = |ty| {
            let next = self.type_numbers.len() as u32;
            *self.type_numbers.entry(ty).or_insert(next)
        };
        let (result, mut takes_number) = (number(result), false);
        let params = params.inspect(|it| takes_number |= it.integer_bits().is_some());
        let params = params.map(number).collect();
        let signature = Signature { result, params, is_variadic, takes_number };
        let known = self.signatures.entry(signature);
        *known.or_insert_with_key(|it| self.typing.signatures.push(it.clone()))
    }

    fn layout(
        &mut self,
        ty: Type<'m>,
        is_struct: bool,
        shapes: &mut Shapes<'m>,
    ) -> Option<LayoutId> {
        let is_struct = is_struct || !may_be_union(ty);
        *self
            .layouts
            .entry((ty, is_struct))
            .or_insert_with(|| Some(self.typing.layouts.list.push(flatten(ty, is_struct, shapes)?)))
    }
}

/// `None` for a type with no fixed size, or one too large for a shift.
fn flatten<'m>(whole: Type<'m>, is_struct: bool, shapes: &mut Shapes<'m>) -> Option<Layout> {
    let size = shapes.of(whole).pitch.filter(|&it| it < 1 << 30)? as u32;
    let is_loose = whole.is_struct() && !is_source_struct(whole);
    let mut layout = Layout { name: name_of(whole), size, is_loose, ..Layout::default() };
    let mut pending = vec![Part { ty: whole, offset: 0, depth: 0, is_trailing: false }];
    let mut repeats = Vec::new();
    for step in 0.. {
        let Some(Part { ty, offset, depth, is_trailing: open }) = pending.pop() else { break };
        let mut add = |size, kind| {
            // An array of no elements shares its offset with whatever follows.
            layout.leaves.pop_if(|last| last.offset >= offset);
            layout.leaves.push(Leaf { offset, size, kind });
        };
        if shapes.limits.is_passed(Limit::LeavesInStruct, step) {
            add(size.saturating_sub(offset), LeafKind::Union);
            repeats.retain(|it: &Leaf| it.offset < offset);
            break;
        }
        let pitch = saturate(shapes.of(ty).pitch?);
        let mut element = ty;
        while let Some(inner) = element.element().filter(|_| element.is_array()) {
            element = inner;
        }
        let element_pitch = saturate(shapes.of(element).pitch?);
        let is_known_struct = depth == 0 && is_struct && element == ty;
        if element.is_struct() {
            if pitch > element_pitch || open && element != ty {
                // The last array of a struct goes on for as long as its block does.
                let size = if open { u32::MAX } else { pitch - element_pitch };
                let kind = LeafKind::Repeat { pitch: element_pitch };
                repeats.push(Leaf { offset: offset + element_pitch, size, kind });
            }
            let may_be_any = may_be_union(element) || !is_source_struct(element);
            if may_be_any && !is_known_struct || shapes.limits.is_passed(Limit::StructDepth, depth)
            {
                layout.is_loose |= depth == 0;
                add(element_pitch, LeafKind::Union);
                continue;
            }
            layout.structs.push((offset, offset + element_pitch));
            for field in (0..element.field_count()).rev() {
                pending.push(Part {
                    ty: element.field(field),
                    offset: offset + shapes.member_offset(element, field.into())? as u32,
                    depth: depth + 1,
                    is_trailing: (depth == 0 && element == ty || open)
                        && is_trailing(element, field),
                });
            }
        } else if element != ty {
            // A variable that is one array may be an arena, whatever its elements are.
            let of_pointers = element.is_pointer() && depth > 0;
            let kind = LeafKind::Array { element: element_pitch, of_pointers, open };
            add(pitch.max(element_pitch), kind);
        } else if ty.element().is_some() {
            add(pitch, LeafKind::Union);
        } else {
            let size = saturate(shapes.of(ty).size?);
            // An initializer's own type spells bit fields and unions as it pleases.
            let kind = match ty.is_pointer() {
                true => LeafKind::Pointer,
                false if is_loose => {
                    LeafKind::Array { element: size, of_pointers: false, open: false }
                }
                false => LeafKind::Number,
            };
            add(size, kind);
        }
    }
    let starts: Vec<_> = layout.leaves.iter().map(|it| it.offset).collect();
    layout
        .leaves
        .extend(repeats.into_iter().filter(|it| starts.binary_search(&it.offset).is_err()));
    layout.leaves.sort_by_key(|it| it.offset);
    Some(layout)
}

/// As the source has it, as far as the type's own name tells.
fn name_of(ty: Type) -> String {
    let Some(name) = ty.struct_name() else { return String::new() };
    let name = String::from_utf8_lossy(name);
    let is_suffix = |it: &str| it == "base" || it.bytes().all(|it| it.is_ascii_digit());
    let parts: Vec<_> = name.split('.').filter(|it| !is_suffix(it)).collect();
    parts.join(" ")
}
