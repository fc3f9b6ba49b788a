//! What the analysis of a Java program assumes away. Every report lists it.

use crate::ir::{self, Access, FunctionId, FunctionKind, Origin, Program};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

pub const NO_GENERATED_CLASSES: &str =
    "no class is loaded or generated but those of the inputs and the JDK, each under one name";
pub const NO_DESERIALIZATION: &str =
    "deserialization makes no object and runs no code of the application";
const ALWAYS: [&str; 3] = [
    NO_GENERATED_CLASSES,
    NO_DESERIALIZATION,
    "the JDK's native code and its own use of Unsafe do what their models say, and no more",
];

/// A use of reflection that meets a name or a class that is not known.
pub struct Gap {
    pub function: FunctionId,
    pub instruction: u32,
    /// As the assumptions list it.
    pub name: String,
}

dense_id!(SiteId);

/// A use of reflection.
pub struct Site {
    pub function: FunctionId,
    pub origin: Origin,
    pub api: &'static str,
    pub is_application: bool,
    /// The type of what it gives when it cannot be resolved.
    pub stand_in: Option<crate::ir::TypeId>,
    /// A name or class that is not known reaches it.
    pub meets_unknown: bool,
}

#[derive(Default)]
pub struct Ledger {
    pub missing: BTreeSet<String>,
    /// Members that their classes lack.
    pub unlinked: BTreeSet<String>,
    /// Parts of the JDK that were reached and not followed.
    pub summarised: BTreeSet<String>,
    pub sites: IndexVec<SiteId, Site>,
    /// Functions whose reflection makes objects that some cast tells the class of.
    pub resolved_by_cast: FxHashSet<FunctionId>,
}

impl Ledger {
    pub fn gaps(&self, program: &Program) -> Vec<Gap> {
        let unresolved = self.sites.iter().filter(|site| site.meets_unknown);
        let gap = |it: &Site| Gap {
            function: it.function,
            instruction: it.origin.instruction,
            name: it.describe(program),
        };
        unresolved.map(gap).collect()
    }

    pub fn gaps_of_application(&self) -> Vec<ir::Gap> {
        let unresolved = self.sites.iter().filter(|it| it.meets_unknown && it.is_application);
        let gaps = unresolved.flat_map(|site| {
            let accesses: &[_] = match site.api {
                "Field.get" => &[Some(Access::Load)],
                "Field.set" => &[Some(Access::Store)],
                api if api.ends_with("access") => &[Some(Access::Load), Some(Access::Store)],
                _ => &[None],
            };
            let at = (site.function, site.origin.instruction);
            accesses.iter().map(move |&access| ir::Gap { at, access })
        });
        gaps.collect()
    }

    pub fn assumptions(&self, program: &Program, missing_entries: &[String]) -> Vec<String> {
        let unresolved = self.sites.iter().filter(|site| site.meets_unknown);
        let is_by_cast = |site: &&Site| {
            self.resolved_by_cast.contains(&site.function)
                && (site.api.ends_with("newInstance") || site.api.starts_with("Class"))
        };
        let (by_cast, unresolved): (Vec<_>, Vec<_>) = unresolved.partition(is_by_cast);
        let describe = |sites: &[&Site], in_application: bool| -> BTreeSet<String> {
            let sites = sites.iter().filter(|site| site.is_application == in_application);
            sites.map(|site| site.describe(program)).collect()
        };
        let lists = [
            (
                "the JDK has its default settings, so these parts of it run none of the application",
                self.summarised.clone(),
            ),
            (
                "missing classes, taken to extend nothing, change nothing and call nothing",
                self.missing.clone(),
            ),
            ("missing methods and fields, likewise", self.unlinked.clone()),
            ("missing Class-Path entries", missing_entries.iter().cloned().collect()),
            (
                "unresolved reflection in the application, taken to run nothing",
                describe(&unresolved, true),
            ),
            (
                "unresolved reflection in the JDK, taken to run nothing",
                describe(&unresolved, false),
            ),
            ("reflection taken to make only the application's classes that fit a cast", {
                &describe(&by_cast, true) | &describe(&by_cast, false)
            }),
        ];
        let lists =
            lists.into_iter().filter(|(_, names)| !names.is_empty()).map(|(title, names)| {
                format!("{title} ({}): {}", names.len(), Vec::from_iter(names).join(", "))
            });
        ALWAYS.into_iter().map(String::from).chain(lists).collect()
    }
}

impl Site {
    fn describe(&self, program: &Program) -> String {
        let function = &program.functions[self.function];
        let name = match function.kind {
            FunctionKind::Bridge => &function.name,
            _ => function.name.split('(').next().unwrap_or_default(),
        };
        match self.origin.position {
            Some(at) => format!("{} in {name}:{}", self.api, at.line),
            None => format!("{} in {name}@{}", self.api, self.origin.instruction),
        }
    }
}
