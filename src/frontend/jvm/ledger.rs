//! What the analysis of a Java program assumes away. Every report lists it.

use super::members::{Skipped, Usage};
use crate::ir::{self, Access, FunctionId, FunctionKind, Origin, Program, SelectorId, TypeId};
use crate::support::dense_id;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::rc::Rc;

pub const NO_GENERATED_CLASSES: &str =
    "no class is loaded or generated but those of the inputs and the JDK, each under one name";
const ALWAYS: [&str; 3] = [
    NO_GENERATED_CLASSES,
    "a cast that comes straight after a reflective call succeeds, on an object",
    "the JDK's native code and its own use of Unsafe do what their models say, and no more",
];
pub const UNFOLLOWED: &str = "the code that only unresolved reflection or unknown objects lead to is \
    unknown, and changes no set that is known and not empty";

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
    pub usage: Usage,
    /// The types of what it gives when it cannot be resolved.
    pub stand_ins: Rc<[TypeId]>,
    pub witness: Option<Witness>,
    /// A name or class that is not known reaches it.
    pub meets_unknown: bool,
    /// Its result may be of none of the types that it is cast to.
    pub is_tested: bool,
    pub skipped: Vec<Skipped>,
}

/// What says where a reflective call leads, so that nothing needs to be guessed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Witness {
    Log,
    Model,
    /// The call may do more, though it gives nothing more to the application.
    PartialModel,
}

#[derive(Default)]
pub struct Ledger {
    pub missing: BTreeSet<String>,
    /// Members that their classes lack.
    pub unlinked: BTreeSet<String>,
    /// Parts of the JDK that were reached and not followed.
    pub summarised: BTreeSet<String>,
    /// The packages whose reflection a model stands for.
    pub modelled: BTreeSet<String>,
    pub sites: IndexVec<SiteId, Site>,
    /// Functions whose reflection makes objects that some cast tells the class of.
    pub resolved_by_cast: FxHashSet<FunctionId>,
    /// Those that were asked of an unknown object.
    pub asked_of_unknown: Vec<SelectorId>,
    /// The classes of what unknown methods were given.
    pub handed: BTreeSet<TypeId>,
}

impl Ledger {
    pub fn unresolved(&self) -> impl Iterator<Item = &Site> {
        self.sites.iter().filter(|site| site.meets_unknown)
    }

    pub fn gaps(&self, program: &Program) -> Vec<Gap> {
        let gap = |it: &Site| Gap {
            function: it.function,
            instruction: it.origin.instruction,
            name: it.describe(program),
        };
        self.unresolved().map(gap).collect()
    }

    pub fn gaps_of_application(&self) -> Vec<ir::Gap> {
        let gaps = self.unresolved().filter(|it| it.is_application).flat_map(|site| {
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
        let is_by_cast = |site: &&Site| {
            self.resolved_by_cast.contains(&site.function)
                && site.skipped.is_empty()
                && (site.api.ends_with("newInstance") || site.api.starts_with("Class"))
        };
        let (by_cast, unresolved): (Vec<_>, Vec<_>) = self.unresolved().partition(is_by_cast);
        let describe = |sites: &[&Site], in_application: bool| -> BTreeSet<String> {
            let sites = sites.iter().filter(|site| site.is_application == in_application);
            sites.map(|site| site.describe(program)).collect()
        };
        let logged = self.sites.iter().filter(|it| it.witness == Some(Witness::Log));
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
                "unresolved reflection in the application, whose results are unknown",
                describe(&unresolved, true),
            ),
            (
                "unresolved reflection in the JDK, taken to run nothing",
                describe(&unresolved, false),
            ),
            ("reflection taken to make only the application's classes that fit a cast", {
                &describe(&by_cast, true) | &describe(&by_cast, false)
            }),
            (
                "reflection taken to do only what its constants and the log say",
                logged.map(|it| it.describe(program)).collect(),
            ),
            ("frameworks whose reflection does what their models say", self.modelled.clone()),
        ];
        let lists =
            lists.into_iter().filter(|(_, names)| !names.is_empty()).map(|(title, names)| {
                format!("{title} ({}): {}", names.len(), Vec::from_iter(names).join(", "))
            });
        ALWAYS.into_iter().map(String::from).chain(lists).collect()
    }
}

impl Site {
    pub fn skip(&mut self, what: Skipped) {
        self.meets_unknown = true;
        self.skipped.push(what);
    }

    /// Whether all that it does is known, whatever names and classes reach it.
    pub fn is_closed(&self) -> bool {
        matches!(self.witness, Some(Witness::Log | Witness::Model))
    }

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
