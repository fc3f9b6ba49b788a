//! Gives each call of the application the rules about untrusted text that apply to it.

use super::descriptor::{class_and_name, source_name};
use super::{CONCATENATION, JavaProgram, Jvm};
use crate::frontend::rules::Rules;
use crate::ir::ssa::{Effect, Port, TextRules};
use crate::ir::{Callee, FunctionKind, Program, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// The rules for Java that every check starts with.
pub const RULES: &str = include_str!("taint.rules");

fn own_callees(program: &Program) -> FxHashSet<Callee> {
    let functions = program.functions.iter();
    let own =
        functions.filter(|it| matches!(it.kind, FunctionKind::Defined | FunctionKind::Bridge));
    own.flat_map(|it| &it.body.calls).map(|it| it.callee).collect()
}

/// The names of a class and of its supertypes.
fn nearest_first<'a>(program: &'a Program, name: &'a str, class: Option<TypeId>) -> Vec<&'a str> {
    let types = &program.types.list;
    let supertypes = class.into_iter().flat_map(|it| &*types[it].lineage.supertypes);
    let mut owners = Vec::from_iter(supertypes.map(|&it| &types[it]));
    owners.sort_by_key(|it| (Reverse(it.lineage.supertypes.len()), &it.name));
    [name].into_iter().chain(owners.into_iter().map(|it| &*it.name)).collect()
}

impl Jvm {
    /// A rule for a method holds for those that override it, so each callee needs its supertypes.
    pub(super) fn load_called_classes(&mut self) {
        let mut classes =
            Vec::from_iter(own_callees(&self.program).into_iter().filter_map(|it| match it {
                Callee::Virtual(selector) => Some(self.program.types.selectors[selector].receiver),
                _ => None,
            }));
        classes.sort_unstable();
        classes.into_iter().for_each(|class| drop(self.class(class)));
    }
}

impl JavaProgram {
    /// With the places of the user's rules that name no method.
    pub fn text_rules(&self, rules: &Rules) -> (TextRules, Vec<String>) {
        let program = &self.program;
        let types = &program.types.list;
        let classes: FxHashMap<&str, TypeId> =
            types.iter_enumerated().map(|(id, it)| (&*it.name, id)).collect();
        let (mut found, mut names) = (TextRules::default(), FxHashSet::default());
        let (mut with_rules, mut has_rules) = (FxHashMap::default(), FxHashMap::default());
        let defined = program.defined_functions().map(|it| Callee::Direct(it.0));
        for callee in own_callees(program).into_iter().chain(defined) {
            let Some(method) = program.callee_name(callee) else { continue };
            let mut effects = Vec::new();
            let (class, name) = class_and_name(method);
            if !class.is_empty() {
                // The nearest rule serves, and a constructor has only its own.
                let owners = with_rules.entry(class).or_insert_with(|| {
                    let mut owners = nearest_first(program, class, classes.get(class).copied());
                    let has_any = |owner: &&str| rules.has_name_starting(&format!("{owner}."));
                    owners.retain(|&it| *has_rules.entry(it).or_insert_with_key(has_any));
                    owners
                });
                let owners = owners.iter().filter(|&&it| name != "<init>" || it == class);
                let spellings = Vec::from_iter(owners.map(|it| format!("{it}.{name}")));
                let of_user = spellings.iter().map(|it| rules.of_user([it, it]));
                let built_in = spellings.iter().map(|it| rules.built_in([it, it]).to_vec());
                effects = of_user.chain(built_in).find(|it| !it.is_empty()).unwrap_or_default();
                names.extend(spellings);
                found
                    .printers
                    .extend((!effects.is_empty() && PRINTERS.contains(&name)).then_some(callee));
            }
            if method == CONCATENATION {
                effects.push(Effect::Copies {
                    from: Port::From(0),
                    to: Port::Result,
                    appends: true,
                });
            }
            found.effects.extend((!effects.is_empty()).then_some((callee, effects)));
        }
        let mains = program
            .roots
            .iter()
            .flat_map(|&it| &program.body(it).calls)
            .filter_map(|it| it.callee.direct());
        let mains = mains.filter(|&it| program.short_name(it).ends_with(".main"));
        let mains = mains.map(|it| (it, "the command line"));
        for (function, origin) in
            mains.chain(self.request_handlers.iter().map(|&it| (it, "a request")))
        {
            let first = Port::From(program.body(function).has_receiver.into());
            found
                .effects
                .entry(Callee::Direct(function))
                .or_default()
                .push(Effect::Parameter(first, origin.into()));
        }
        found.harmless =
            HARMLESS.iter().filter_map(|it| classes.get(&*source_name(it))).copied().collect();
        let selectors = program.types.selectors.iter_enumerated();
        let to_text = selectors.filter(|it| it.1.name.ends_with(".toString()Ljava/lang/String;"));
        found.to_text = to_text.map(|it| it.0).collect();
        found.own_functions.clone_from(&self.own_functions);
        let is_functional = |name: &str| {
            name.starts_with("java.util.function.")
                || matches!(name, "java.lang.Runnable" | "java.util.concurrent.Callable")
        };
        found.functional =
            classes.iter().filter(|it| is_functional(it.0)).map(|it| *it.1).collect();
        (found, rules.idle_lines(names.into_iter()).into_iter().map(Into::into).collect())
    }
}

/// The JDK's methods of these names call `toString` on what they are given.
const PRINTERS: [&str; 6] = ["append", "insert", "print", "println", "toString", "valueOf"];

/// No object of these types holds text that an attacker chose.
const HARMLESS: [&str; 12] = [
    "java/lang/Boolean",
    "java/lang/Character",
    "java/lang/Class",
    "java/lang/ClassLoader",
    "java/lang/Enum",
    "java/lang/Number",
    "java/lang/Throwable",
    "java/time/temporal/TemporalAccessor",
    "java/util/Date",
    "java/util/UUID",
    "jakarta/servlet/ServletResponse",
    "javax/servlet/ServletResponse",
];
