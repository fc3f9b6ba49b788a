//! Finds the members and globals (FIELD) that users name.

use super::names::not_found;
use crate::graphs::members::{Field, Root};
use crate::ir::*;
use anyhow::{Result, bail};

/// Several records, or several files' globals, may have one name.
pub fn find(program: &Program, text: &str) -> Result<Vec<Field>> {
    if program.has_classes() {
        return of_class(&program.types, text);
    }
    let keywords = ["struct ", "union ", "class "];
    let text =
        keywords.iter().find_map(|it| text.strip_prefix(it)).unwrap_or(text).replace("->", ".");
    let (types, globals) = (&program.source_types, program.objects.iter_enumerated());
    let globals = globals.filter(|it| it.1.kind == ObjectKind::Global);
    let after = |name: &str| {
        let rest = text.strip_prefix(name)?;
        rest.strip_prefix('.').or_else(|| rest.strip_prefix("::")).or(rest.is_empty().then_some(""))
    };
    let of_records = types.names.iter().filter_map(|(name, record)| {
        let rest = spellings(name).into_iter().find_map(after).filter(|it| !it.is_empty())?;
        Some((Root::Record(*record), Some(*record), rest))
    });
    let of_globals = globals.clone().filter_map(|(id, it)| {
        Some((Root::Variable(id), types.of_objects.get(&id).copied(), after(&it.name)?))
    });
    let mut first_error = None;
    for candidates in [Vec::from_iter(of_records), Vec::from_iter(of_globals)] {
        let mut found = Vec::new();
        for (root, of_type, rest) in candidates {
            match steps(program, of_type, rest) {
                Ok(steps) => found.push(Field::Member(root, steps)),
                Err(error) => _ = first_error.get_or_insert(error),
            }
        }
        found.sort_unstable();
        found.dedup();
        if !found.is_empty() {
            return Ok(found);
        }
    }
    if let Some(error) = first_error {
        return Err(error.context(format!("in `{text}`")));
    }
    let root = text.split('.').next().unwrap_or_default();
    if types.names.iter().any(|it| it.0 == text) {
        bail!("`{text}` is a type; name one of its members, as in `{text}.NAME`");
    }
    let problem =
        format!("no struct, typedef or global is named `{root}`{}", lack_of_types(program));
    let names = types.names.iter().map(|it| &*it.0).chain(globals.map(|it| &*it.1.name));
    Err(not_found(problem, root, names))
}

/// What to add to an error, if the program has none of the source's types.
pub fn lack_of_types(program: &Program) -> &'static str {
    match program.source_types.list.is_empty() {
        true => {
            " (the input has no types: compile it with -g, or save it again if an earlier tig-pta saved it)"
        }
        false => "",
    }
}

/// A C++ type also goes by its name less its namespace, and less the arguments of its template.
fn spellings(name: &str) -> [&str; 3] {
    let template = name.split('<').next().unwrap_or(name);
    [name, template, template.rsplit("::").next().unwrap_or(template)]
}

fn steps(
    program: &Program,
    mut of_type: Option<SourceTypeId>,
    members: &str,
) -> Result<Vec<MemberId>> {
    let (types, mut steps) = (&program.source_types, Vec::new());
    for name in members.split('.').filter(|_| !members.is_empty()) {
        let Some(whole) = of_type else {
            bail!("debug information gives it no members{}", lack_of_types(program));
        };
        steps.extend(member(types, types.element(whole), name.split('[').next().unwrap_or(name))?);
        of_type = steps.last().map(|&it| types.member(it).of_type);
    }
    Ok(steps)
}

/// The way to it from the record.
pub fn member(types: &SourceTypes, record: SourceTypeId, name: &str) -> Result<Vec<MemberId>> {
    if let SourceKind::Pointer(_) = types.list[record].kind {
        bail!("`{name}` is behind a pointer; name it as a member of its own type");
    }
    types.find_member(record, name).ok_or_else(|| {
        let all = types.visible_members(record);
        let names = all.iter().filter_map(|it| Some(&*types.member(*it.last()?).name));
        not_found(format!("`{}` has no member `{name}`", types.spell(record)), name, names)
    })
}

/// The class may be given without its package or the classes around it, and may inherit the field.
fn of_class(types: &Types, text: &str) -> Result<Vec<Field>> {
    let fields = types.fields.iter_enumerated();
    let named = |test: &dyn Fn(&str) -> bool| {
        Vec::from_iter(fields.clone().filter(|it| test(&it.1.name)).map(|it| Field::OfClass(it.0)))
    };
    let ends_with = |full: &str, end: &str| {
        let before = full.len().checked_sub(end.len()).and_then(|at| full.split_at_checked(at));
        before.is_some_and(|(before, own)| {
            own.replace('$', ".") == end.replace('$', ".")
                && (before.is_empty() || before.ends_with(['.', '$']))
        })
    };
    let Some((class, name)) = text.rsplit_once('.') else {
        return Err(not_found(
            format!("`{text}` needs its class, as in `CLASS.{text}`"),
            text,
            fields.map(|it| &*it.1.name),
        ));
    };
    let inherited = || {
        let classes = types.list.iter().filter(|it| ends_with(&it.name, class));
        let supertypes = classes.flat_map(|it| it.lineage.supertypes.iter());
        let names = Vec::from_iter(supertypes.map(|&it| format!("{}.{name}", types.list[it].name)));
        named(&|it| names.iter().any(|name| name == it))
    };
    let tries: [&dyn Fn() -> Vec<Field>; 3] = [
        &|| named(&|it| it == text),
        &|| named(&|it| it.ends_with(name) && ends_with(it, text)),
        &inherited,
    ];
    tries.into_iter().map(|it| it()).find(|it| !it.is_empty()).ok_or_else(|| {
        not_found(
            format!("no code uses a field named `{text}`"),
            text,
            fields.clone().map(|it| &*it.1.name),
        )
    })
}
