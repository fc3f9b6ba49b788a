//! Layouts for optimized code, where only the tags of accesses still name structs.
//!
//! A tag gives each member's offset but not its size, and calls an array or a union `char`.

use crate::frontend::llvm::api::TbaaType;
use crate::ir::{Layout, Leaf, LeafKind};
use crate::support::{Limit, Limits};

const CHAR: &[u8] = b"omnipotent char";

/// `None` for a type that is too large, or is not spelled as clang does.
pub fn flatten(whole: TbaaType, word: u32, limits: &Limits) -> Option<Layout> {
    let name = String::from_utf8_lossy(whole.name()?);
    let name = if name.is_empty() { "anon" } else { name.trim_start_matches("_ZTS") };
    let mut layout = Layout { name: format!("struct {name}"), ..Layout::default() };
    // Each struct is put back once its members are done, to be told where it ends.
    let (mut pending, mut parts) = (vec![(whole, 0, None)], 0);
    while let Some((ty, offset, position)) = pending.pop() {
        if let Some(position) = position {
            layout.structs[position] = (offset, layout.leaves.last()?.offset + 1);
            continue;
        }
        parts += 1;
        let members =
            ty.members().filter(|_| !limits.is_passed(Limit::PartsOfTaggedStruct, parts))?;
        if members.len() > 1 || ty == whole || is_wrapper(&members) {
            pending.push((ty, offset, Some(layout.structs.len())));
            layout.structs.push((offset, offset));
            for (member, at) in members.into_iter().rev() {
                pending.push((
                    member,
                    offset.checked_add(u32::try_from(at).ok()?).filter(|&it| it < 1 << 30)?,
                    None,
                ));
            }
        } else if !members.is_empty()
            && layout.leaves.last().is_none_or(|last| last.offset < offset)
        {
            let kind = kind_of(ty)?;
            layout.leaves.push(Leaf {
                offset,
                size: if kind == LeafKind::Pointer { word } else { 1 },
                kind,
            });
        }
    }
    layout.size = layout.leaves.last()?.offset + word;
    let ends: Vec<_> =
        layout.leaves.iter().skip(1).map(|it| Some(it.offset)).chain([None]).collect();
    for (leaf, end) in layout.leaves.iter_mut().zip(ends) {
        if let LeafKind::Array { open, .. } = &mut leaf.kind {
            (*open, leaf.size) = (end.is_none(), end.map_or(1, |end| end - leaf.offset));
        }
    }
    Some(layout)
}

/// A struct of one member looks like a scalar, unless that member is a struct.
fn is_wrapper(members: &[(TbaaType, u64)]) -> bool {
    members
        .first()
        .is_some_and(|&(ty, offset)| offset > 0 || ty.members().is_some_and(|it| it.len() > 1))
}

/// The compiler takes an access of such a type to touch no pointer.
pub fn is_number(ty: TbaaType) -> bool {
    let names = ["int", "long", "long long", "short", "float", "double", "_Bool", "bool"];
    names.iter().any(|it| ty.name() == Some(it.as_bytes()))
}

fn kind_of(ty: TbaaType) -> Option<LeafKind> {
    let mut ancestors = std::iter::successors(Some(ty), |it| Some(it.members()?.first()?.0))
        .take(8)
        .map(TbaaType::name);
    Some(match ty.name()? {
        _ if is_number(ty) => LeafKind::Number,
        name if name != CHAR && ancestors.any(|it| it == Some(b"any pointer")) => LeafKind::Pointer,
        _ => LeafKind::Array { element: 1, of_pointers: false, open: false },
    })
}
