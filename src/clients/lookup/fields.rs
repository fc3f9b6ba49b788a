//! Access paths as Java spells them.

use super::names::not_found;
use crate::flow::Register;
use crate::flow::must::Path;
use crate::ir::{Code, FieldId, Program, SourceVariable, TypeId};
use anyhow::{Result, bail};

/// `local` is the variable that it starts with, if any, and `text` then starts with its name.
pub fn parse(
    program: &Program,
    local: Option<(&Code, &SourceVariable)>,
    text: &str,
) -> Result<Path> {
    let types = &program.types;
    let class_of = |field: FieldId| types.fields[field].holds.map(|test| types.tests[test].is);
    let (mut path, mut class, rest) = if let Some((code, local)) = local {
        (Path::of(Register::of(code, local.local)), local.class, &text[local.name.len()..])
    } else if text == "null" {
        (Path::of(Register::NULL), None, "")
    } else {
        let statics = types.fields.iter_enumerated().filter(|(_, field)| field.cell.is_some());
        let rest_after = |name: &str| {
            text.strip_prefix(name).filter(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let Some((id, rest)) =
            statics.clone().find_map(|(id, field)| Some((id, rest_after(&field.name)?)))
        else {
            let problem = format!("no static field starts `{text}` (a local is `method:{text}`)");
            return Err(not_found(problem, text, statics.map(|(_, field)| field.name.as_str())));
        };
        (Path::of(Register::STATICS).then(&[id]), class_of(id), rest)
    };
    for name in rest.split('.').skip(1) {
        let id = field(program, class, name)?;
        (path, class) = (path.then(&[id]), class_of(id));
    }
    Ok(path)
}

/// The nearest one that `class` has; failing that, the only one of that name.
pub fn field(program: &Program, class: Option<TypeId>, name: &str) -> Result<FieldId> {
    let types = &program.types;
    let all =
        types.fields.iter_enumerated().filter(|(_, it)| it.cell.is_none() && it.holds.is_some());
    let all = all.filter_map(|(id, it)| Some((id, it.name.rsplit_once('.')?)));
    let named: Vec<_> = all.clone().filter(|(_, (_, own))| *own == name).collect();
    let supertypes = class
        .into_iter()
        .flat_map(|class| types.list[class].lineage.supertypes.iter())
        .map(|&it| &types.list[it]);
    let inherited = supertypes.filter_map(|it| {
        Some((it.lineage.supertypes.len(), named.iter().find(|field| field.1.0 == it.name)?.0))
    });
    match (inherited.max(), &named[..]) {
        (Some((_, id)), _) | (None, &[(id, _)]) => Ok(id),
        (None, []) => Err(not_found(
            format!("no code uses a reference field named `{name}`"),
            name,
            all.map(|it| it.1.1),
        )),
        (None, _) => {
            bail!("several classes have a field `{name}`, and the declared type is none of them")
        }
    }
}

pub fn show(program: &Program, local: Option<&SourceVariable>, path: &Path) -> String {
    let mut fields = path.fields.iter().map(|&field| program.types.fields[field].name.as_str());
    let root = match path.root {
        Register::NULL => "null",
        Register::STATICS => fields.next().unwrap_or_default(),
        _ => local.map_or("", |it| &it.name),
    };
    fields
        .fold(root.to_owned(), |text, field| text + "." + field.rsplit('.').next().unwrap_or(field))
}
