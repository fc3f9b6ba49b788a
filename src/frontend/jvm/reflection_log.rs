//! What reflection did in some runs, in the format of TamiFlex (Bodden et al., ICSE 2011).
//!
//! A line is `KIND;TARGET;CALLER;LINE;` and then fields that are ignored.

use super::descriptor::{self, Signature};
use crate::frontend::data_files::for_each_line;
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Load,
    NewInstance,
    Construct,
    Invoke,
    Get,
    Set,
}

impl Kind {
    const ALL: [Self; 6] =
        [Self::Load, Self::NewInstance, Self::Construct, Self::Invoke, Self::Get, Self::Set];

    pub fn name(self) -> &'static str {
        match self {
            Self::Load => "Class.forName",
            Self::NewInstance => "Class.newInstance",
            Self::Construct => "Constructor.newInstance",
            Self::Invoke => "Method.invoke",
            Self::Get => "Field.get*",
            Self::Set => "Field.set*",
        }
    }

    /// By a log's name for it, or by the method that is called.
    pub fn named(name: &str) -> Option<Self> {
        let name = if name == "ClassLoader.loadClass" { Self::Load.name() } else { name };
        Self::ALL
            .into_iter()
            .find(|it| it.name().trim_end_matches('*') == name.trim_end_matches('*'))
    }
}

#[derive(Clone)]
pub struct Target {
    /// Its internal name.
    pub class: String,
    /// Empty for a class.
    pub member: String,
    /// As in the source.
    pub parameters: Vec<String>,
}

/// By the kind and the caller, each with its line if the log has that.
type Targets = FxHashMap<(Kind, String), Vec<(Option<u32>, Target)>>;

#[derive(Default)]
pub struct ReflectionLog(Targets);

impl ReflectionLog {
    pub fn read(files: &[PathBuf]) -> Result<Self> {
        let mut log = Self::default();
        for file in files {
            for_each_line(file, "a reflection log", |line| log.add(line))?;
        }
        Ok(log)
    }

    fn add(&mut self, line: &str) -> Result<()> {
        let [kind, target, caller, ref rest @ ..] =
            Vec::from_iter(line.split(';').map(str::trim))[..]
        else {
            bail!("expected `KIND;TARGET;CALLER;LINE;`");
        };
        let is_method = |name: &str| name.contains('.') && !name.contains(char::is_whitespace);
        ensure!(is_method(kind), "`{kind}` is no reflective method, such as `Method.invoke`");
        // TamiFlex logs look-ups too, which the calls that follow them make needless.
        let Some(kind) = Kind::named(kind) else { return Ok(()) };
        ensure!(is_method(caller), "`{caller}` is no caller, such as `pkg.Class.method`");
        let line = match rest.first().copied().unwrap_or_default() {
            "" => None,
            text => {
                let line: i64 =
                    text.parse().ok().with_context(|| format!("`{text}` is no line"))?;
                line.try_into().ok().filter(|&it| it > 0)
            }
        };
        let (found, form) = match kind {
            Kind::Load | Kind::NewInstance => (class_target(target), "pkg.Class"),
            Kind::Get | Kind::Set => (member_target(target), "<pkg.Class: int name>"),
            _ => (member_target(target), "<pkg.Class: void name(int)>"),
        };
        let target = found.with_context(|| format!("`{target}` is not of the form `{form}`"))?;
        self.0.entry((kind, caller.to_owned())).or_default().push((line, target));
        Ok(())
    }

    /// `caller` has no descriptor.
    pub fn targets(&self, kind: Kind, caller: &str, line: Option<u32>) -> Vec<Target> {
        let all = self.0.get(&(kind, caller.to_owned())).into_iter().flatten();
        let here = all.filter(|it| it.0.zip(line).is_none_or(|(logged, line)| logged == line));
        here.map(|it| it.1.clone()).collect()
    }
}

fn class_target(name: &str) -> Option<Target> {
    let class = name.trim_end_matches("[]").replace('.', "/");
    let is_name = !class.is_empty() && !class.contains(['[', '<', ' ']);
    is_name.then(|| Target { class, member: String::new(), parameters: Vec::new() })
}

fn member_target(text: &str) -> Option<Target> {
    let (class, member) = text.strip_prefix('<')?.strip_suffix('>')?.split_once(": ")?;
    let (_, member) = member.split_once(' ')?;
    let (member, parameters) = member.split_once('(').unwrap_or((member, ")"));
    let parameters = parameters.strip_suffix(')')?.split(',').map(str::trim);
    let parameters = parameters.filter(|it| !it.is_empty()).map(Into::into).collect();
    Some(Target { member: member.into(), parameters, ..class_target(class)? })
}

/// A type as a log spells it.
pub fn spell_type(descriptor: &str) -> String {
    let primitive = descriptor::PRIMITIVES.iter().find(|it| it.0 == descriptor).map(|it| it.1);
    let class = descriptor::class_of(descriptor).map(descriptor::source_name);
    class.unwrap_or_else(|| primitive.unwrap_or("void").into())
}

/// A line of a log. `descriptor` is that of the member, if the kind has one.
pub fn spell_line(
    kind: Kind,
    [class, member, descriptor]: [&str; 3],
    caller: &str,
    line: Option<u32>,
) -> String {
    let class = descriptor::source_name(class);
    let target = match kind {
        Kind::Load | Kind::NewInstance => class,
        Kind::Get | Kind::Set => format!("<{class}: {} {member}>", spell_type(descriptor)),
        Kind::Construct | Kind::Invoke => {
            let Signature { params, result } = Signature::of(descriptor);
            let params = Vec::from_iter(params.into_iter().map(spell_type)).join(",");
            format!("<{class}: {} {member}({params})>", spell_type(result))
        }
    };
    let line = line.map(|it| it.to_string()).unwrap_or_default();
    format!("{};{target};{caller};{line};;", kind.name())
}
