//! Reads the models of frameworks. `docs/guide/frameworks.md` describes their format.

use crate::frontend::data_files::{for_each_line, for_each_line_of, spell_with};
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    // Of a class.
    Component,
    Provider,
    Extended,
    // Of a member.
    Injected,
    Property,
    // Of a method.
    Entry,
    Request,
    Callback,
    Provides,
    // Of a call, with the position of an argument.
    Gives(usize),
    Makes(usize),
    Adopts(usize),
    Exposes(usize),
    Reads(usize),
    Writes(usize),
    Reflects,
    /// By its index among [`Rules::targets`].
    Runs(usize),
    // Of a package.
    Injects,
    Binds,
    Partly,
}

/// Methods of a class, or of its subclasses.
pub struct Named {
    pub class: String,
    pub name: String,
    pub role: Role,
}

/// Names are internal ones.
#[derive(Default)]
pub struct Rules {
    pub annotations: FxHashMap<String, Vec<Role>>,
    pub classes: Vec<(String, Role)>,
    pub methods: Vec<Named>,
    /// By the method's name.
    pub calls: FxHashMap<String, Vec<Named>>,
    /// The class and the name of what a call runs.
    pub targets: Vec<(String, String)>,
    /// Each ends in a slash.
    pub packages: Vec<(String, Role)>,
}

const FORMS: [(&str, &str); 5] = [
    ("class", "component, provider or extended"),
    ("member", "injected or property"),
    ("method", "entry, request, callback or provides"),
    ("call", "gives N, makes N, adopts N, exposes N, reads N, writes N, runs METHOD or reflects"),
    ("package", "injects, binds or partly"),
];

impl Rules {
    pub fn load(user_files: &[PathBuf]) -> Result<Self> {
        let mut rules = Self::default();
        for_each_line_of("built_in.models", include_str!("built_in.models"), |it| rules.add(it))?;
        for file in user_files {
            for_each_line(file, "a model file", |line| rules.add(line))?;
        }
        Ok(rules)
    }

    /// Whether the class is of a framework that binds data.
    pub fn binds(&self, class: &str) -> bool {
        self.packages.iter().any(|it| it.1 == Role::Binds && class.starts_with(&it.0))
    }

    fn add(&mut self, line: &str) -> Result<()> {
        let line = line.split('#').next().unwrap_or_default();
        let (head, clauses) = line.split_once(':').unwrap_or((line, ""));
        let mut words = head.split_whitespace();
        let kind = words.next().unwrap_or_default();
        let Some(&(_, form)) = FORMS.iter().find(|it| it.0 == kind) else {
            bail!(
                "a model for Java starts with class, member, method, call or package, not `{kind}`"
            );
        };
        let (mut names, is_allowed) =
            (Vec::new(), |it: char| it.is_alphanumeric() || "_$.@<>*".contains(it));
        words.try_for_each(|word| spell_with(word, &mut names, is_allowed))?;
        let clauses = Vec::from_iter(clauses.split(';').map(str::trim).filter(|it| !it.is_empty()));
        ensure!(!names.is_empty() && !clauses.is_empty(), "expected `{kind} NAMES: ROLE`");
        for clause in clauses {
            let target = clause
                .strip_prefix("runs ")
                .filter(|_| kind == "call")
                .and_then(|it| it.trim().rsplit_once('.'));
            let runs = target.map(|_| Role::Runs(self.targets.len()));
            self.targets.extend(target.map(|(class, name)| (class.replace('.', "/"), name.into())));
            let role = runs
                .or_else(|| role(kind, clause))
                .with_context(|| format!("expected {form}, not `{clause}`"))?;
            names.iter().try_for_each(|name| self.give(kind, name, role))?;
        }
        Ok(())
    }

    fn give(&mut self, kind: &str, name: &str, role: Role) -> Result<()> {
        let internal = |name: &str| {
            ensure!(
                !name.is_empty() && !name.contains(['*', '@', '<', '>']),
                "`{name}` is no class or package"
            );
            Ok(name.replace('.', "/"))
        };
        match (kind, name.strip_prefix('@')) {
            ("class" | "member" | "method", Some(annotation)) => {
                self.annotations.entry(internal(annotation)?).or_default().push(role)
            }
            ("member", None) => bail!("a member goes by its annotation, as in `@{name}`"),
            ("class", None) => self.classes.push((internal(name)?, role)),
            ("package", _) => self.packages.push((internal(name)? + "/", role)),
            _ => {
                let parts = name.rsplit_once('.');
                let (class, method) =
                    parts.with_context(|| format!("`{name}` is no `pkg.Class.method`"))?;
                let named = Named { class: internal(class)?, name: method.into(), role };
                ensure!(
                    kind == "method" || !method.contains('*'),
                    "a call needs its method's whole name"
                );
                match kind {
                    "method" => self.methods.push(named),
                    _ => self.calls.entry(method.into()).or_default().push(named),
                }
            }
        }
        Ok(())
    }
}

fn role(kind: &str, clause: &str) -> Option<Role> {
    use Role::*;
    Some(match (kind, &Vec::from_iter(clause.split_whitespace())[..]) {
        ("class", ["component"]) => Component,
        ("class", ["provider"]) => Provider,
        ("class", ["extended"]) => Extended,
        ("member", ["injected"]) => Injected,
        ("member", ["property"]) => Property,
        ("method", ["entry"]) => Entry,
        ("method", ["request"]) => Request,
        ("method", ["callback"]) => Callback,
        ("method", ["provides"]) => Provides,
        ("call", ["gives", at]) => Gives(at.parse().ok()?),
        ("call", ["makes", at]) => Makes(at.parse().ok()?),
        ("call", ["adopts", at]) => Adopts(at.parse().ok()?),
        ("call", ["exposes", at]) => Exposes(at.parse().ok()?),
        ("call", ["reads", at]) => Reads(at.parse().ok()?),
        ("call", ["writes", at]) => Writes(at.parse().ok()?),
        ("call", ["reflects"]) => Reflects,
        ("package", ["injects"]) => Injects,
        ("package", ["binds"]) => Binds,
        ("package", ["partly"]) => Partly,
        _ => return None,
    })
}
