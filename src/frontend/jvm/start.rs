//! Where a Java program starts: the JVM's own set-up, then `main` or the callers of a library.

use super::Jvm;
use super::code::Emitter;
use super::descriptor::{STRING, Signature};
use super::helpers::Helper;
use super::resolve::{Declared, VISIBLE_OUTSIDE};
use crate::frontend::Scope;
use crate::ir::{Statement, TypeId};
use anyhow::{Result, bail, ensure};
use noak::AccessFlags;

const MOST_MAINS_LISTED: usize = 8;

impl Jvm {
    pub(super) fn choose_start(&mut self) -> Result<()> {
        let given = self.options.main.as_ref().map(|name| name.replace('.', "/"));
        let is_library = self.options.scope == Some(Scope::Library);
        // A library's own tool is not what an application with entry points runs.
        let declared = self.path.main_class().map(String::from).filter(|name| {
            let id = self.type_named(name);
            !self.has_entries() || self.is_own(id)
        });
        if let Some(name) = given.clone().or(declared) {
            let id = self.type_named(&name);
            let shown = name.replace('/', ".");
            let exists = !name.starts_with('[') && self.class(id).file().is_some();
            self.main = exists.then(|| self.main_of(id)).flatten().map(|main| (id, main));
            if self.main.is_none() && (given.is_some() || !is_library) {
                let problem =
                    if exists { "has no method `main`" } else { "is not among the inputs" };
                bail!("the main class `{shown}` {problem}{}", self.hint_of_mains());
            }
        } else if let [only] = &self.mains()[..] {
            self.main = Some(only.clone());
        } else {
            let is_whole = self.options.scope == Some(Scope::WholeProgram);
            ensure!(
                is_library || !self.options.entries.is_empty() || self.mains().is_empty(),
                "there are several main classes{}",
                self.hint_of_mains()
            );
            ensure!(
                !is_whole || self.has_entries(),
                "there is no `main`, so this is not a whole program"
            );
        }
        if self.main.is_some() {
            self.keep_declared_entries();
        }
        let start = self.helper(Helper::Start);
        self.program.roots.push(start);
        let entries = "the entry points that flags and models name";
        let scope = match self.main_class() {
            _ if self.is_library() => {
                "library: unseen code may use all that is public or protected".to_owned()
            }
            Some(main) if self.has_entries() => {
                format!("whole program, from {main}.main and {entries}")
            }
            Some(main) => format!("whole program, from {main}.main"),
            None => format!("whole program, from {entries}"),
        };
        self.program.assumptions.push(format!("{scope}, on JDK {}", self.path.jdk().version));
        self.check()
    }

    fn is_library(&self) -> bool {
        self.options.scope == Some(Scope::Library) || self.main.is_none() && !self.has_entries()
    }

    /// Since Java 25, it may lack its parameter and need not be static or public (JLS 12.1.4).
    fn main_of(&mut self, class: TypeId) -> Option<Declared> {
        ["([Ljava/lang/String;)V", "()V"].into_iter().find_map(|descriptor| {
            let main = self.resolve_method(class, "main", descriptor)?;
            (!main.method().is(AccessFlags::PRIVATE | AccessFlags::ABSTRACT)).then_some(main)
        })
    }

    /// The classes that declare a `main`; those of the older, strict form if there are any.
    fn mains(&mut self) -> Vec<(TypeId, Declared)> {
        let classes = self.hierarchy.application.clone().into_iter();
        let mut mains: Vec<_> = classes
            .filter_map(|class| Some((class, self.main_of(class).filter(|it| it.owner == class)?)))
            .collect();
        mains.retain(|it| !self.has_entries() || self.is_own(it.0));
        let is_strict = |(_, main): &(_, Declared)| {
            main.method().is(AccessFlags::STATIC) && *main.method().descriptor != *"()V"
        };
        if self.path.jdk().version < 25 || mains.iter().any(is_strict) {
            mains.retain(is_strict);
        }
        mains
    }

    fn hint_of_mains(&mut self) -> String {
        let mains = self.mains();
        let names = mains.iter().map(|&(class, _)| self.program.types.list[class].name.as_str());
        let names: Vec<_> = names.take(MOST_MAINS_LISTED).collect();
        let more = mains.len() - names.len();
        let more = if more == 0 { String::new() } else { format!(" and {more} more") };
        match names.join(", ") {
            names if names.is_empty() => names,
            names => format!("; choose with --main among {names}{more}"),
        }
    }
}

impl Emitter<'_> {
    pub fn start(&mut self) {
        let thread = self.start_jvm();
        let uncaught = self.catching(|code| {
            if let Some((class, main)) = code.jvm.main.clone() {
                code.run_main(class, &main);
            }
            code.start_frameworks();
            if code.jvm.is_library() {
                code.use_library();
            }
        });
        self.end_thread(thread, uncaught);
        self.call_named("java/lang/Shutdown.shutdown()V", &[]);
    }

    fn run_main(&mut self, class: TypeId, main: &Declared) {
        self.initialize(class);
        let mut args = Vec::new();
        if !main.method().is(AccessFlags::STATIC) {
            args.push(self.construct(&self.jvm.name_of(class), "()V", &[]));
        }
        if !Signature::of(&main.method().descriptor).params.is_empty() {
            let (words, word) =
                (self.allocate_named("[Ljava/lang/String;"), self.shared_named(STRING));
            self.store_element(Some(words), Some(word));
            args.push(Some(words));
        }
        self.call_method(main, args, None);
    }

    fn use_library(&mut self) {
        for class in self.jvm.hierarchy.application.clone() {
            if self.jvm.class(class).is(AccessFlags::PUBLIC) {
                self.call_helper(Helper::UseClass(class), &[], None);
            }
        }
    }

    /// All that unseen code can do with a public class, without having an object of it.
    pub fn use_class(&mut self, class: TypeId) {
        let unseen = self.run_unseen_code(&[], None);
        self.initialize(class);
        let mut methods = self.jvm.own_methods(class);
        methods
            .retain(|it| it.method().is(VISIBLE_OUTSIDE) && !it.method().is(AccessFlags::ABSTRACT));
        let can_be_made = methods.iter().any(|it| *it.method().name == *"<init>");
        if can_be_made || self.jvm.class(class).is(AccessFlags::INTERFACE) {
            let object = self.instantiate(class);
            self.out.push(Statement::Escape { from: object });
        }
        methods.iter().for_each(|method| self.call_from_outside(method, unseen));
        for field in self.jvm.own_fields(class) {
            let member = field.field();
            let is_open = member.is(VISIBLE_OUTSIDE) && member.is(AccessFlags::STATIC);
            let Some(holds) = self.jvm.type_of(&member.descriptor).filter(|_| is_open) else {
                continue;
            };
            let storage = self.jvm.storage_of(&field);
            let from = self.load(None, storage, Some(holds));
            self.out.push(Statement::Escape { from });
            let value = (!member.is(AccessFlags::FINAL)).then(|| self.cast(unseen, holds));
            self.store(None, storage, value);
        }
    }
}
