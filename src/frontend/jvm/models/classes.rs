//! Classes that are loaded by their names, and the objects that reflection makes of them.

use super::super::Jvm;
use super::super::call_site::CallSite;
use super::super::code::Emitter;
use super::super::descriptor::{CLASS, OBJECT, STRING, Signature, package_of};
use super::super::helpers::{Arity, Helper, Hook};
use super::super::hierarchy::Role;
use super::super::ledger::SiteId;
use super::super::members::{ANY_NAME, Mirrored, Pattern, Skipped, matches, prefix_of};
use super::super::resolve::Declared;
use super::candidates::Breadth;
use crate::ir::{Statement, TypeId, Var};
use noak::AccessFlags;

/// The types in its most general packages that the JDK makes by name.
const PLUGINS: [&str; 4] = [
    "java/lang/ClassLoader",
    "java/lang/SecurityManager",
    "java/lang/Throwable",
    "java/util/ResourceBundle",
];
/// Holds the classes that the application defines, or that its own loaders find.
const GENERATED: &str = "<generated classes>";

impl Jvm {
    pub(in super::super) fn constructors(&mut self, id: TypeId, arity: Arity) -> Vec<Declared> {
        let class = self.class(id);
        let is_makeable =
            class.file().is_some_and(|it| it.is_concrete()) && !class.is(AccessFlags::ENUM);
        let mut found = if is_makeable { self.own_methods(id) } else { Vec::new() };
        found.retain(|it| {
            *it.method().name == *"<init>"
                && arity.is_none_or(|arity| {
                    Signature::of(&it.method().descriptor).params.len() == arity
                })
        });
        found
    }

    /// The JDK makes an object in order to call it, by a type of its own. Only `java.beans` makes any.
    pub(super) fn is_of_use_to_jdk(&mut self, class: TypeId) -> bool {
        self.supertypes(class).iter().any(|&it| {
            let name = self.name_of(it);
            let is_general = matches!(package_of(&name), "java/lang" | "java/util" | "java/io");
            it == class && !self.class(it).is_application()
                || !self.class(it).is_application() && (!is_general || PLUGINS.contains(&&*name))
        })
    }

    /// For a name that is known in part, or not at all, or that no class has.
    pub(super) fn load_unnamed(&mut self, site: SiteId, name: &Pattern) -> Option<Helper> {
        if self.ledger.sites[site].is_closed() {
            return None;
        }
        let (pattern, is_blind) = (name.replace('.', "/"), **name == *ANY_NAME);
        let breadth = match self.ledger.sites[site].witness {
            _ if !name.contains('*') => return None,
            Some(_) => Breadth::Nothing,
            None if is_blind => self.breadth(|jvm, class| jvm.weight_of(class, true)),
            None => self.breadth(|jvm, class| matches(&pattern, &jvm.name_of(class)).into()),
        };
        let key = (name.clone(), breadth);
        let loaded = match self.facts.loaded.get(&key) {
            Some(known) => known.clone(),
            None => self.loaded_by(&pattern, breadth),
        };
        self.facts.loaded.insert(key, loaded.clone());
        let is_resolved = matches!(&loaded, Helper::LoadSome { mirrors, .. } if matches!(mirrors.last(), Some(Mirrored::Class(_))));
        let site = &mut self.ledger.sites[site];
        site.meets_unknown |= !is_resolved;
        if breadth != Breadth::All {
            site.skip(Skipped::Initializers(pattern.into()));
        }
        Some(loaded)
    }

    fn loaded_by(&mut self, pattern: &str, breadth: Breadth) -> Helper {
        let is_blind = pattern == ANY_NAME;
        let mut initialized = self.hierarchy.application.clone();
        initialized.retain(|&it| self.follows(breadth, it) && matches(pattern, &self.name_of(it)));
        // Without their names, the cast on what is made of them chooses among the classes.
        let mut mirrors =
            Vec::from_iter(initialized.iter().filter(|_| !is_blind).map(|&it| Mirrored::Class(it)));
        if is_blind || breadth != Breadth::All {
            mirrors.push(Mirrored::Any);
        } else if self
            .path
            .library_classes(prefix_of(pattern))
            .iter()
            .any(|it| matches(pattern, it))
        {
            mirrors.push(Mirrored::OfJdk);
        } else if mirrors.is_empty() {
            mirrors.push(Mirrored::Outside);
        }
        Helper::LoadSome { initialized: initialized.into(), mirrors: mirrors.into() }
    }

    /// For an object of a class that is not known, which is cast to `of`.
    pub(super) fn construct_cast(
        &mut self,
        id: SiteId,
        mirrored: Mirrored,
        of: TypeId,
    ) -> Option<Helper> {
        let (site, is_any) = (&self.ledger.sites[id], mirrored == Mirrored::Any);
        let (arity, is_guessed) =
            (site.usage.arity(), site.is_application && site.witness.is_none());
        let makes_each = is_any
            && (*self.name_of(of) != *OBJECT
                || is_guessed
                    && self.breadth(|jvm, it| {
                        let is_made = !jvm.constructors(it, arity).is_empty();
                        jvm.weight_of(it, is_made)
                    }) == Breadth::All);
        if is_any && !makes_each {
            self.ledger.sites[id].skip(Skipped::Constructors(of));
        }
        if is_any && self.ledger.sites[id].is_tested {
            let anything = self.type_named(OBJECT);
            self.ledger.sites[id].skip(Skipped::Constructors(anything));
        }
        let makes_unknown =
            is_guessed && (mirrored == Mirrored::Outside || !self.class(of).is_application());
        (makes_each || makes_unknown).then_some(Helper::ConstructSubtypes {
            of,
            arity,
            makes_each,
            makes_unknown,
        })
    }
}

impl Emitter<'_> {
    pub(super) fn load_class(&mut self, call: &CallSite, api: &'static str, name: Option<Var>) {
        let known = self.constant_name(name).and_then(|(_, class)| class);
        if let (Some(class), Some(result)) = (known, call.result) {
            self.out.body.types[result] = Some(self.jvm.mirror(Mirrored::Class(class)));
        }
        let site = self.site(api);
        self.ask(STRING, Hook::ClassNamed(self.scope()), &[name], call.result);
        self.throw_fresh("java/lang/ClassNotFoundException");
        if known.is_some() {
            return;
        }
        self.consult_witnesses(site, [None, None], call.result);
        if self.jvm.ledger.sites[site].is_closed() {
            return;
        }
        let is_written = call.around.is_some_and(|it| it.has_text_operand());
        if self.is_application && !is_written {
            self.ask(STRING, Hook::NoClassNamed(site), &[name], call.result);
        } else {
            let mirrored = if is_written { Mirrored::Outside } else { Mirrored::Any };
            self.jvm.ledger.sites[site].meets_unknown = true;
            self.call_helper(Helper::Mirror(mirrored), &[], call.result);
        }
        if self.is_application && call.args.len() > 1 {
            let cell = self.jvm.cell(GENERATED);
            let generated = self.load(None, cell, None);
            self.copy(call.result, Some(generated));
        }
    }

    /// What a class that the application defines does is not known.
    pub(super) fn define_class(&mut self, call: &CallSite, api: &'static str) -> Option<Var> {
        let (site, generated) = (self.site(api), Some(self.var(None)));
        self.consult_witnesses(site, [None, None], None);
        if !self.jvm.ledger.sites[site].is_closed() {
            self.jvm.ledger.sites[site].skip(Skipped::Everything);
            self.call_helper(Helper::Mirror(Mirrored::Outside), &[], generated);
            self.offer_to_loaders(generated);
        }
        generated.filter(|_| call.method.descriptor.ends_with(")Ljava/lang/Class;"))
    }

    /// Any loader may give these classes, for any name that is not a constant.
    pub(super) fn offer_to_loaders(&mut self, classes: Option<Var>) {
        let cell = self.jvm.cell(GENERATED);
        self.store(None, cell, classes);
    }

    /// For a call that hands the JDK data which says what to run.
    pub(super) fn run_anything(&mut self, call: &CallSite, api: &'static str) {
        let site = self.site(api);
        self.jvm.ledger.sites[site].skip(Skipped::Everything);
        let classes = self.unknown_results(call);
        self.call_helper(Helper::Unresolved(classes), &[], call.result);
    }

    pub(super) fn return_mirrors(&mut self, initialized: &[TypeId], mirrors: &[Mirrored]) {
        let (_, result) = self.start_helper(0);
        initialized.iter().for_each(|&class| self.initialize(class));
        for &mirrored in mirrors {
            let mirror = self.jvm.mirror(mirrored);
            let mirror = self.shared(mirror);
            self.copy(Some(result), Some(mirror));
        }
    }

    /// `args` is `None` for a call that takes none.
    pub(super) fn new_instance(
        &mut self,
        call: &CallSite,
        api: &'static str,
        class: Option<Var>,
        args: Option<Option<Var>>,
    ) {
        let site = self.site(api);
        let usage = match (args, call.around) {
            (None, _) => Some(Vec::new()),
            (Some(Some(_)), Some(around)) => self.argument_types(around, 1),
            _ => None,
        };
        let arity = usage.as_ref().map(Vec::len);
        self.jvm.ledger.sites[site].usage.args = usage;
        self.jvm.ledger.sites[site].stand_ins = self.unknown_results(call);
        self.jvm.ledger.sites[site].is_tested =
            self.is_application && call.around.is_some_and(|it| it.is_tested());
        self.offer_own_casts(call);
        // The JDK's factories are handed every class that it knows by name.
        let only = match call.casts()[..] {
            [only] if !self.is_application => Some(only),
            _ => call.around.and_then(|it| it.immediate_cast()),
        };
        // A class that is plain to see is made even if the cast then fails.
        let declared = class.and_then(|it| self.out.body.types[it]).map(|it| self.jvm.class(it));
        let is_plain = declared.is_some_and(|it| matches!(it.role, Role::Mirror(_)));
        let only = only.filter(|_| !is_plain).map(|it| self.jvm.type_named(it));
        let is_for_jdk = !self.is_application && !self.jvm.name_of(self.owner).contains("/beans/");
        let args = [class, args.map(|array| self.elements(array))];
        self.reflectively(|code| {
            code.consult_witnesses(site, [None, args[1]], call.result);
            code.ask(CLASS, Hook::Construct { arity, only, is_for_jdk }, &args, call.result);
            let unnamed = class.map(|it| code.unnamed_classes(it));
            code.ask(CLASS, Hook::ConstructUnknown(site), &[unnamed, args[1]], call.result);
        });
    }

    /// So that a hook with a site of its own is not asked of every class.
    fn unnamed_classes(&mut self, from: Var) -> Var {
        let (to, class, named) =
            (self.var(None), self.jvm.type_named(CLASS), self.jvm.named_mirrors());
        let test = self.jvm.program.types.test(class, &[named]);
        self.out.push(Statement::Cast { to, from, test });
        to
    }

    pub(super) fn construct_any(&mut self, class: TypeId, arity: Arity) {
        // A handle to a constructor passes the values third, as to any member.
        let (params, result) = self.start_helper(3);
        self.copy(Some(params[1]), Some(params[2]));
        let object = match arity {
            Some(0) => self.instantiate(class),
            _ => self.var_of_helper(Helper::Instantiate(class), class),
        };
        for constructor in self.jvm.constructors(class, arity) {
            let args = self.spread(params[1], &constructor.method().descriptor);
            self.call_method(&constructor, [Some(object)].into_iter().chain(args), None);
        }
        self.copy(Some(result), Some(object));
    }

    pub(super) fn return_instance(&mut self, class: TypeId) {
        let ((_, result), object) = (self.start_helper(0), self.instantiate(class));
        self.copy(Some(result), Some(object));
    }

    pub(super) fn construct_subtypes(
        &mut self,
        of: TypeId,
        arity: Arity,
        [each, unknown]: [bool; 2],
    ) {
        let (params, result) = self.start_helper(2);
        for class in self.jvm.concrete_application_subtypes(of).into_iter().filter(|_| each) {
            if !self.jvm.constructors(class, arity).is_empty() {
                self.call_helper(
                    Helper::Construct(class, arity),
                    &[None, Some(params[1])],
                    Some(result),
                );
            }
        }
        let unknown = unknown.then(|| self.unknown(of));
        self.copy(Some(result), unknown);
    }

    pub(super) fn construct_by_cast(&mut self, site: SiteId, mirrored: Mirrored) {
        let (params, result) = self.start_helper(2);
        let maker = self.jvm.ledger.sites[site].function;
        let (cell, class) = (self.jvm.casts_cell(maker), self.jvm.cast_tokens());
        let tokens = self.load(None, cell, Some(class));
        let hook = Hook::ConstructCast(site, mirrored);
        self.ask(CLASS, hook, &[Some(tokens), Some(params[1])], Some(result));
    }

    pub(super) fn providers(&mut self, service: TypeId) {
        let (_, result) = self.start_helper(0);
        for provider in self.jvm.facts.providers[&*self.jvm.name_of(service)].clone() {
            let class = self.jvm.type_named(&provider);
            self.jvm.note_missing(class);
            let mut factories = self.jvm.members_named(class, "provider", true);
            factories.retain(|it| {
                it.method().is(AccessFlags::STATIC) && it.method().descriptor.starts_with("()L")
            });
            factories.iter().for_each(|factory| self.call_method(factory, [], Some(result)));
            if !self.jvm.constructors(class, Some(0)).is_empty() {
                self.call_helper(Helper::Construct(class, Some(0)), &[], Some(result));
            }
        }
    }

    pub(super) fn enum_constants(&mut self, class: TypeId) {
        let (_, result) = self.start_helper(0);
        let name = self.jvm.name_of(class);
        if let Some(values) = self.jvm.own_method(class, "values", &format!("()[L{name};")) {
            self.call_method(&values, [], Some(result));
        }
    }

    /// Asks the JDK for them, as the code that a model stands for would.
    pub fn constants_of(&mut self, class: TypeId) -> Var {
        let mirror = self.jvm.mirror(Mirrored::Class(class));
        let (mirror, all) = (Some(self.shared(mirror)), Some(self.var(None)));
        self.call_named("java/lang/Class.getEnumConstantsShared()[Ljava/lang/Object;", &[mirror]);
        self.call_helper(Helper::EnumConstants(class), &[], all);
        self.elements(all)
    }
}
