//! Follows the members after a variable, as in `->next->data` or `.items[0].name`.
//!
//! `.` and `->` mean the same, and a subscript means every element.

use super::{field, fields};
use crate::graphs::members::{Field, Root};
use crate::ir::*;
use anyhow::{Context, Result, bail};

/// What a selection starts from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Start {
    /// A pointer to this.
    Pointer(Option<SourceTypeId>),
    Reference(Option<TypeId>),
    Variable(ObjectId),
}

/// The loads that lead from the start to the value. `None` loads from any byte of the objects.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Selection {
    pub loads: Vec<Option<Field>>,
    /// What the value is declared to point to.
    pub pointee: Option<SourceTypeId>,
}

/// Each member's name, or `None` for a subscript.
fn split(mut text: &str) -> Result<Vec<Option<&str>>> {
    let mut found = Vec::new();
    while !text.is_empty() {
        if let Some((_, after)) = text.strip_prefix('[').and_then(|it| it.split_once(']')) {
            found.push(None);
            text = after;
            continue;
        }
        let member = text.strip_prefix("->").or_else(|| text.strip_prefix('.'));
        let member = member.with_context(|| format!("`{text}` is no member and no subscript"))?;
        let end = [".", "->", "["].iter().filter_map(|it| member.find(it)).min();
        let name;
        (name, text) = member.split_at(end.unwrap_or(member.len()));
        found.push(Some(name));
    }
    Ok(found)
}

pub fn parse(program: &Program, start: Start, text: &str) -> Result<Selection> {
    let (types, selectors) = (&program.source_types, split(text)?);
    let mut cursor = match start {
        Start::Reference(class) => return of_fields(program, class, Vec::new(), &selectors),
        Start::Variable(cell) if program.has_classes() => {
            let field = program.types.fields.iter().find(|it| it.cell == Some(cell));
            return of_fields(
                program,
                field.and_then(|it| class_in(program, it)),
                vec![None],
                &selectors,
            );
        }
        Start::Pointer(pointee) => Cursor::at(types, pointee),
        Start::Variable(object) => {
            let cursor = Cursor::at(types, types.of_objects.get(&object).copied());
            let is_global = program.objects[object].kind == ObjectKind::Global;
            Cursor { root: is_global.then_some(Root::Variable(object)).or(cursor.root), ..cursor }
        }
    };
    // The first subscript of a pointer leads to where the cursor is already.
    let skips = matches!(start, Start::Pointer(_)) && selectors.first() == Some(&None);
    let mut loads = Vec::new();
    for selector in selectors.into_iter().skip(skips.into()) {
        let is_array = cursor.of_type.is_some_and(|it| types.is_array(it));
        cursor.of_type = cursor.of_type.map(|it| types.element(it));
        let pointee = cursor.pointee(types);
        if selector.is_none() && !is_array || selector.is_some() && pointee.is_some() {
            loads
                .push(std::mem::replace(&mut cursor, Cursor::at(types, pointee.flatten())).field());
        }
        let Some(name) = selector else { continue };
        let Some(record) = cursor.of_type else {
            bail!(
                "what has `{name}` is of no known type, as behind a `void *`{}",
                field::lack_of_types(program)
            );
        };
        cursor.steps.extend(field::member(types, types.element(record), name)?);
        cursor.of_type = cursor.steps.last().map(|&it| types.member(it).of_type);
    }
    let pointee = cursor.pointee(types).flatten();
    loads.push(cursor.field());
    Ok(Selection { loads, pointee })
}

/// Memory that an expression has got to.
struct Cursor {
    root: Option<Root>,
    steps: Vec<MemberId>,
    of_type: Option<SourceTypeId>,
}

impl Cursor {
    fn at(types: &SourceTypes, of_type: Option<SourceTypeId>) -> Self {
        let record = of_type.map(|it| types.element(it)).filter(|&it| types.record(it).is_some());
        Self { root: record.map(Root::Record), steps: Vec::new(), of_type }
    }

    /// `None` unless it holds a pointer.
    fn pointee(&self, types: &SourceTypes) -> Option<Option<SourceTypeId>> {
        let SourceKind::Pointer(to) = types.list[types.element(self.of_type?)].kind else {
            return None;
        };
        Some(to)
    }

    fn field(self) -> Option<Field> {
        (!self.steps.is_empty()).then_some(Field::Member(self.root?, self.steps))
    }
}

fn class_in(program: &Program, field: &crate::ir::Field) -> Option<TypeId> {
    field.holds.map(|test| program.types.tests[test].is)
}

fn of_fields(
    program: &Program,
    mut class: Option<TypeId>,
    mut loads: Vec<Option<Field>>,
    selectors: &[Option<&str>],
) -> Result<Selection> {
    for selector in selectors {
        let field =
            selector.map_or(Ok(FieldId::ELEMENT), |it| fields::field(program, class, it))?;
        let element = class.and_then(|it| program.types.list[it].element);
        class = match selector {
            Some(_) => class_in(program, &program.types.fields[field]),
            None => element.map(|test| program.types.tests[test].is),
        };
        loads.push(Some(Field::OfClass(field)));
    }
    Ok(Selection { loads, pointee: None })
}
