//! Finds the access paths that users name, and the point at which they mean them.

use super::names::{self, Location, not_found};
use crate::ir::flow::{Flow, Local, Register};
use crate::ir::{FieldId, FunctionId, Position, Program, TypeId};
use crate::must::{Path, Point};
use anyhow::{Context, Result, bail, ensure};

/// Expressions of one method, at one point of it.
pub struct Expressions {
    pub function: FunctionId,
    pub point: Point,
    pub position: Option<Position>,
    /// Each as the user wrote it.
    pub paths: Vec<(String, Path)>,
}

/// `at` is a line: the point is its end. By default it is the last at which all are in scope.
pub fn find(program: &Program, texts: &[String], at: Option<&str>) -> Result<Expressions> {
    let location = at.map(|at| {
        Location::parse(program, at).with_context(|| format!("--at takes FILE:LINE, not `{at}`"))?
    });
    let location = location.transpose()?;
    let mut candidates: Vec<_> = super::defined_functions(program).map(|(id, _)| id).collect();
    let locals: Vec<_> = texts.iter().filter_map(|text| text.rsplit_once(':')).collect();
    for &(function, variable) in &locals {
        ensure!(
            variable.parse::<u32>().is_err(),
            "must-alias takes METHOD:VARIABLE.FIELD..., and the line as --at FILE:LINE"
        );
        let named = names::defined_functions(program, function)?;
        candidates.retain(|it| named.contains(it));
        ensure!(!candidates.is_empty(), "must-alias needs both expressions to be in one method");
    }
    ensure!(
        location.is_some() || !locals.is_empty(),
        "must-alias needs --at FILE:LINE, as no variable tells the method"
    );
    let flows: Vec<_> =
        candidates.iter().filter_map(|&id| Some((id, program.body(id).flow.as_deref()?))).collect();
    ensure!(!flows.is_empty(), "must-alias is not available in a method with subroutines (`jsr`)");
    let roots: Vec<_> =
        locals.iter().map(|(_, path)| path.split('.').next().unwrap_or(path)).collect();
    let mut found = flows.iter().filter_map(|&(function, flow)| {
        let has_all =
            |&end: &u32| roots.iter().all(|root| in_scope(flow, end).any(|it| it.name == *root));
        let end = match &location {
            Some(location) => end_of_line(flow, location).filter(has_all)?,
            None => flow.locals.iter().map(|it| it.scope.end).filter(has_all).max()?,
        };
        Some((function, flow, end))
    });
    let Some((function, flow, end)) = found.next() else {
        let all = flows.iter().flat_map(|(_, flow)| &flow.locals).map(|it| it.name.as_str());
        if let Some(root) = roots.iter().find(|root| all.clone().all(|name| name != **root)) {
            return Err(not_found(
                format!("no variable is named `{root}` (without `javac -g`, slot 3 is `%3`)"),
                root,
                all,
            ));
        }
        bail!(
            "there is no code {} that has all of these in scope",
            at.map_or("there".into(), |at| format!("at {at}"))
        );
    };
    ensure!(found.next().is_none(), "several methods fit; add the descriptor, or --at FILE:LINE");
    let paths = texts.iter().map(|text| Ok((text.clone(), path(program, flow, end, text)?)));
    let position = flow.lines.iter().rev().find(|line| line.0 < end).map(|line| line.1);
    let point = Point { block: flow.block_with(end.saturating_sub(1)), before: end };
    Ok(Expressions { function, point, position, paths: paths.collect::<Result<_>>()? })
}

/// Of its last run of instructions.
fn end_of_line(flow: &Flow, location: &Location) -> Option<u32> {
    let last = flow.lines.iter().rposition(|line| location.has(Some(line.1)))?;
    let end_of_method = flow.locals.iter().map(|it| it.scope.end).max().unwrap_or(u32::MAX);
    Some(flow.lines.get(last + 1).map_or(end_of_method.max(flow.lines[last].0 + 1), |next| next.0))
}

/// Just after the instruction that ends at `end`.
pub fn in_scope(flow: &Flow, end: u32) -> impl Iterator<Item = &Local> {
    flow.locals.iter().filter(move |it| it.scope.start <= end && end <= it.scope.end)
}

fn path(program: &Program, flow: &Flow, end: u32, text: &str) -> Result<Path> {
    let types = &program.types;
    let class_of = |field: FieldId| types.fields[field].holds.map(|test| types.tests[test].is);
    let (mut path, mut class, rest) = if let Some((_, local)) = text.rsplit_once(':') {
        let (root, rest) = local.split_at(local.find('.').unwrap_or(local.len()));
        let local = in_scope(flow, end)
            .filter(|it| it.name == root)
            .last()
            .expect("the point has it in scope");
        (Path::of(local.register), local.class, rest)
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
        let id = field(program, class, name).with_context(|| format!("in `{text}`"))?;
        (path, class) = (path.then(&[id]), class_of(id));
    }
    Ok(path)
}

/// The nearest one that `class` has; failing that, the only one of that name.
fn field(program: &Program, class: Option<TypeId>, name: &str) -> Result<FieldId> {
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

/// `locals` are those in scope.
pub fn show(program: &Program, locals: &[&Local], path: &Path) -> String {
    let mut fields = path.fields.iter().map(|&field| program.types.fields[field].name.as_str());
    let root = match path.root {
        Register::NULL => "null",
        Register::STATICS => fields.next().unwrap_or_default(),
        root => locals.iter().rev().find(|it| it.register == root).map_or("", |it| &it.name),
    };
    fields
        .fold(root.to_owned(), |text, field| text + "." + field.rsplit('.').next().unwrap_or(field))
}
