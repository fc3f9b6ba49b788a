//! Access paths as C spells them: `p->next`, `s.items[2]`, `&x`. Where debug information names no
//! member, `@8` stands for the pointer 8 bytes in.

use super::names::not_found;
use crate::flow::Register;
use crate::flow::must::{Hop, Path};
use crate::ir::*;
use anyhow::{Context, Result, bail, ensure};

/// Where an expression has got to.
struct Cursor<'a> {
    types: &'a SourceTypes,
    path: Path,
    /// With an offset, the expression is the memory that far from where the path points. Without,
    /// it is the path's own value.
    offset: Option<i64>,
    /// Of the expression.
    of_type: Option<SourceTypeId>,
}

impl<'a> Cursor<'a> {
    fn of_local(program: &'a Program, code: &Code, local: &SourceVariable) -> Self {
        let (path, offset) =
            (Path::of(Register::of(code, local.local)), local.is_in_memory.then_some(0));
        let types = &program.source_types;
        Self { types, path, offset, of_type: holding_pointers(types, local.source_type) }
    }

    /// A function stands for its address.
    fn of_global(program: &'a Program, object: ObjectId) -> Option<Self> {
        let (types, path) = (&program.source_types, Path::of(Register::STATICS));
        let offset = (program.objects[object].kind == ObjectKind::Global).then_some(0);
        Some(Self {
            types,
            path: path.then(&[Hop::Address(object).field()?]),
            offset,
            of_type: holding_pointers(types, types.of_objects.get(&object).copied()),
        })
    }

    fn kind(&self) -> Option<&'a SourceKind> {
        self.of_type.map(|it| &self.types.list[it].kind)
    }

    fn hop(&mut self, kind: fn(i32) -> Hop, offset: i64) -> Result<()> {
        let field = offset.try_into().ok().and_then(|it| kind(it).field());
        self.path.fields.push(field.context("the offset is too large")?);
        Ok(())
    }

    fn take_address(&mut self) -> Result<()> {
        match self.offset.take() {
            Some(0) => Ok(()),
            Some(offset) => self.hop(Hop::Offset, offset),
            None if self.path.root == Register::STATICS && self.path.fields.len() == 1 => Ok(()),
            None => bail!("its address is never taken"),
        }
    }

    /// An array stands for its address.
    fn take_value(&mut self) -> Result<()> {
        match self.kind() {
            Some(SourceKind::Record(_)) => bail!("it is no pointer"),
            Some(SourceKind::Array { .. }) => self.take_address(),
            _ => self.offset.take().map_or(Ok(()), |offset| self.hop(Hop::Load, offset)),
        }
    }

    fn subscript(&mut self, index: i64, word: u32) -> Result<()> {
        self.of_type = match self.kind() {
            Some(&SourceKind::Array { element, .. }) => Some(element),
            kind => {
                self.take_value()?;
                if let Some(&SourceKind::Pointer(to)) = kind {
                    holding_pointers(self.types, to)
                } else {
                    None
                }
            }
        };
        let pitch = self.of_type.map_or(word.into(), |it| self.types.list[it].size);
        self.offset =
            Some(self.offset.unwrap_or(0).saturating_add(index.saturating_mul(pitch as i64)));
        Ok(())
    }

    fn select(&mut self, name: &str) -> Result<()> {
        let start = self.offset.with_context(|| format!("it is a pointer, so write `->{name}`"))?;
        let (offset, of_type) = match name.strip_prefix('@') {
            Some(offset) => (offset.parse().ok().context("`@` takes a number of bytes")?, None),
            None => {
                ensure!(
                    !matches!(self.kind(), Some(SourceKind::Pointer(_))),
                    "it is a pointer, so write `->{name}`"
                );
                let whole = self.of_type.with_context(|| {
                    format!("debug information gives it no type with members; write `@OFFSET` for `{name}`")
                })?;
                let last = |steps: &[MemberId]| self.types.member(steps[steps.len() - 1]);
                let mut members = self.types.visible_members(whole);
                members.retain(|it| holding_pointers(self.types, Some(last(it).of_type)).is_some());
                let Some(steps) = members.iter().find(|it| last(it).name == name) else {
                    let problem = format!("no member that can hold a pointer is named `{name}`");
                    return Err(not_found(problem, name, members.iter().map(|it| &*last(it).name)));
                };
                (self.types.offset_of(steps) as i64, Some(last(steps).of_type))
            }
        };
        (self.offset, self.of_type) = (Some(start.saturating_add(offset)), of_type);
        Ok(())
    }
}

/// A path has no use for the type of a number.
fn holding_pointers(types: &SourceTypes, of_type: Option<SourceTypeId>) -> Option<SourceTypeId> {
    of_type.filter(|&it| {
        let is_flat = !matches!(types.list[it].kind, SourceKind::Array { dimensions: 2.., .. });
        is_flat
            && matches!(
                types.list[types.element(it)].kind,
                SourceKind::Pointer(_) | SourceKind::Record(_)
            )
    })
}

/// How to get to the pointer at `offset`, as in `.items[2].next`, and its type.
fn pointer_at(
    types: &SourceTypes,
    whole: SourceTypeId,
    offset: u64,
) -> Option<(String, SourceTypeId)> {
    let mut pending = vec![(String::new(), whole, offset)];
    for _ in 0..MOST_PARTS {
        let (text, part, offset) = pending.pop()?;
        match &types.list[part].kind {
            SourceKind::Pointer(_) if offset == 0 => return Some((text, part)),
            &SourceKind::Array { element, dimensions: 1 } => {
                let pitch = types.list[element].size.max(1);
                pending.push((format!("{text}[{}]", offset / pitch), element, offset % pitch));
            }
            SourceKind::Record(record) => {
                for SourceMember { name, offset: start, of_type, .. } in record.members.iter().rev()
                {
                    // An array at the end may have no size.
                    let size =
                        Some(types.list[*of_type].size).filter(|&it| it > 0).unwrap_or(u64::MAX);
                    let dot = if name.is_empty() { "" } else { "." };
                    let inner = offset.checked_sub(*start).filter(|&it| it < size);
                    pending.extend(inner.map(|it| (format!("{text}{dot}{name}"), *of_type, it)));
                }
            }
            _ => {}
        }
    }
    None
}

/// The global or function with the longest name that starts `text`. Of several, those that `code` uses.
pub fn globals_starting(program: &Program, code: Option<&Code>, text: &str) -> Vec<ObjectId> {
    let starts = |name: &str| {
        text.strip_prefix(name)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '-', '[']))
    };
    let mut found =
        Vec::from_iter(globals(program).filter(|&it| starts(&program.objects[it].name)));
    let longest = found.iter().map(|&it| program.objects[it].name.len()).max();
    found.retain(|&it| Some(program.objects[it].name.len()) == longest);
    let is_used = |id: &ObjectId| {
        let mut all = code.into_iter().flat_map(Code::instructions);
        all.any(|it| matches!(it, Instruction::Exact(Statement::AddressOf { object, .. }) if object == id))
    };
    if found.iter().any(is_used) {
        found.retain(is_used);
    }
    found
}

fn globals(program: &Program) -> impl Iterator<Item = ObjectId> {
    let objects = program.objects.iter_enumerated();
    objects
        .filter(|(_, it)| matches!(it.kind, ObjectKind::Global | ObjectKind::Function))
        .map(|it| it.0)
}

/// `local` is the variable that it starts with, if any, and `text` then starts with its name.
/// `prefix` has the `&` and `*` before that.
pub fn parse(
    program: &Program,
    code: &Code,
    local: Option<&SourceVariable>,
    prefix: &str,
    text: &str,
) -> Result<Path> {
    let (mut cursor, name) = match (local, &globals_starting(program, Some(code), text)[..]) {
        (Some(local), _) => (Cursor::of_local(program, code, local), &local.name),
        (None, _) if prefix.is_empty() && matches!(text, "null" | "NULL" | "nullptr") => {
            return Ok(Path::of(Register::NULL));
        }
        (None, &[object]) => (
            Cursor::of_global(program, object).context("there are too many objects")?,
            &program.objects[object].name,
        ),
        (None, []) => {
            let problem = format!("no global starts `{text}` (a local is `function:{text}`)");
            return Err(not_found(
                problem,
                text,
                globals(program).map(|it| program.objects[it].name.as_str()),
            ));
        }
        (None, _) => bail!("several files have a global of that name"),
    };
    let (word, mut rest) = (program.pointer_size, &text[name.len()..]);
    while !rest.is_empty() {
        if let Some((index, after)) = rest.strip_prefix('[').and_then(|it| it.split_once(']')) {
            cursor.subscript(index.parse().ok().context("a subscript must be a number")?, word)?;
            rest = after;
            continue;
        }
        if rest.starts_with("->") {
            cursor.subscript(0, word)?;
        }
        let member = rest.strip_prefix("->").or_else(|| rest.strip_prefix('.'));
        let member = member.with_context(|| format!("`{rest}` is no member and no subscript"))?;
        let end =
            [".", "->", "["].iter().filter_map(|it| member.find(it)).min().unwrap_or(member.len());
        cursor.select(&member[..end])?;
        rest = &member[end..];
    }
    let stars = prefix.strip_prefix('&').unwrap_or(prefix);
    ensure!(!stars.contains('&'), "`&` must come first");
    stars.chars().try_for_each(|_| cursor.subscript(0, word))?;
    if stars == prefix {
        cursor.take_value()?
    } else {
        cursor.take_address()?
    }
    Ok(cursor.path)
}

/// `None` for a path that has no plain spelling.
pub fn show(
    program: &Program,
    code: &Code,
    local: Option<&SourceVariable>,
    path: &Path,
) -> Option<String> {
    let mut hops = path.fields.iter().map(|&it| Hop::of(it));
    let (cursor, mut text) = match (path.root, local) {
        (Register::NULL, _) => return Some("null".to_owned()),
        (_, Some(local)) => (Cursor::of_local(program, code, local), local.name.clone()),
        (_, None) => {
            let Hop::Address(object) = hops.next()? else { return None };
            (Cursor::of_global(program, object)?, program.objects[object].name.clone())
        }
    };
    let (types, mut is_memory, mut of_type) =
        (cursor.types, cursor.offset.is_some(), cursor.of_type);
    for hop in hops {
        let Hop::Load(offset) = hop else { return None };
        let whole = match of_type.map(|it| &types.list[it].kind) {
            _ if is_memory => of_type,
            Some(&SourceKind::Pointer(to)) => holding_pointers(types, to),
            _ => None,
        };
        let pitch = whole.map(|it| types.list[it].size as i64).filter(|&it| it > 0 && !is_memory);
        let (index, within) = pitch.map_or((0, offset.into()), |it| {
            (i64::from(offset).div_euclid(it), i64::from(offset).rem_euclid(it))
        });
        let found =
            whole.zip(within.try_into().ok()).and_then(|(it, at)| pointer_at(types, it, at));
        text += &match (&found, is_memory) {
            (Some((route, _)), true) => route.clone(),
            (Some((route, _)), false) if index == 0 && route.starts_with('.') => {
                format!("->{}", &route[1..])
            }
            (Some((route, _)), false) => format!("[{index}]{route}"),
            (None, true) if offset == 0 && whole.is_none() => String::new(),
            (None, true) => format!(".@{offset}"),
            (None, false) => format!("->@{offset}"),
        };
        (is_memory, of_type) = (false, found.map(|it| it.1));
    }
    Some(if is_memory { format!("&{text}") } else { text })
}
