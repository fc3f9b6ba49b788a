//! What frameworks do by reflection: call entry points, inject beans and bind data. Which classes
//! and members they do it to is data; `docs/guide/frameworks.md` describes it.

mod beans;
mod binding;
mod rules;
mod survey;

pub use survey::Frameworks;

use super::Jvm;
use super::annotations::type_arguments;
use super::call_site::CallSite;
use super::code::Emitter;
use super::descriptor::{self, OBJECT};
use super::helpers::{Duty, Helper, Hook, Request};
use super::hierarchy::Role as ClassRole;
use super::ledger::Witness;
use super::members::{Action, Mirrored};
use super::reflection_log::Kind;
use crate::ir::{TypeId, Var};
use rules::Role;

/// The static fields of ours that hold all the beans, those that a framework made, the objects
/// that it filled and wrote, and what its own reflection passes on.
const BEANS: &str = "<beans>";
const COMPONENTS: &str = "<components>";
const FILLED: &str = "<objects read from data>";
const WRITTEN: &str = "<objects written as data>";
const SUPPLIED: &str = "<supplied by frameworks>";

impl Jvm {
    pub(super) fn duty_for(&mut self, id: TypeId, request: Request) -> Option<Duty> {
        let class = self.class(id);
        Some(match (request, &class.role) {
            (Request::Make, &ClassRole::Mirror(Mirrored::Class(class))) => {
                (!self.bean_constructors(class).is_empty()).then_some(Duty::Make(class))?
            }
            (Request::Supply, &ClassRole::Mirror(Mirrored::Class(class))) => Duty::Supply(class),
            (Request::Read, &ClassRole::Mirror(Mirrored::Class(class))) => Duty::Read(class),
            (Request::Write, ClassRole::Array) => Duty::Write(id),
            (Request::Write, ClassRole::File(..)) => {
                let is_collection =
                    ["java/util/Collection", "java/util/Map"].iter().any(|it| self.is_a(id, it));
                (is_collection || class.is_application()).then_some(Duty::Write(id))?
            }
            _ if !class.is_application() => return None,
            (Request::Read, _) if !self.is_own(id) => return None,
            (Request::Read, _) => {
                self.type_of_token(id).map_or(Duty::Fill(id), |_| Duty::ReadAs(id))
            }
            (Request::Make, _) => {
                let made = self.type_of_token(id)?;
                (!self.bean_constructors(made).is_empty()).then_some(Duty::Make(made))?
            }
            (Request::Supply, _) => Duty::Supply(self.type_of_token(id)?),
            (Request::MakeAgain, _) => Duty::Make(id),
            (Request::FillAgain, _) => Duty::Fill(id),
            (Request::Manage, _) => self.is_managed(id).then_some(Duty::Manage(id))?,
            _ => return None,
        })
    }

    /// A *token* is a class that only gives its superclass a type argument, as `new Key<T>() {}` does.
    fn type_of_token(&mut self, id: TypeId) -> Option<TypeId> {
        let class = self.class(id);
        let file = class.file().filter(|it| it.methods.iter().all(|it| *it.name == *"<init>"))?;
        type_arguments(&file.signature(None)?).first().map(|it| self.type_named(it))
    }

    pub(super) fn describe_duty(&self, duty: Duty) -> String {
        let (verb, class) = match duty {
            Duty::Enter => return "<a framework calls the entry points>".into(),
            Duty::ManageAll => return "<a framework manages its beans>".into(),
            Duty::Provide => return "<a provider gives its bean>".into(),
            Duty::Make(class) => ("makes", class),
            Duty::Manage(class) => ("manages", class),
            Duty::Supply(class) => ("supplies", class),
            Duty::Fill(class) => ("fills", class),
            Duty::Read(class) => ("reads", class),
            Duty::ReadAs(class) => ("reads the type of", class),
            Duty::Write(class) => ("writes", class),
            Duty::Extend(class) => ("extends", class),
        };
        format!("<a framework {verb} {}>", self.program.types.list[class].name)
    }

    /// The methods whose parameters come from a client.
    pub(super) fn request_handlers(&mut self) -> Vec<crate::ir::FunctionId> {
        let entries = self.frameworks.entries.clone().into_iter().filter(|it| it.serves_requests);
        let selected = entries.filter_map(|it| {
            let member = it.method.method();
            let found = self.resolve_method(it.class, &member.name, &member.descriptor)?;
            Some(self.function_of(&found))
        });
        selected.collect()
    }

    /// A program with a `main` often has a servlet or a test that nothing declares, and nothing runs.
    pub(super) fn keep_declared_entries(&mut self) {
        let entries = std::mem::take(&mut self.frameworks.entries).into_iter();
        (self.frameworks.entries, self.frameworks.idle_entries) =
            entries.partition(|it| it.is_declared);
    }

    pub(super) fn idle_entries(&mut self) -> Vec<crate::ir::FunctionId> {
        let entries = self.frameworks.idle_entries.clone().into_iter();
        let methods =
            entries.flat_map(|it| [self.constructors(it.class, None), vec![it.method]].concat());
        Vec::from_iter(methods).iter().map(|it| self.function_of(it)).collect()
    }

    pub(super) fn has_entries(&self) -> bool {
        !self.frameworks.entries.is_empty()
    }
}

impl Emitter<'_> {
    pub fn do_duty(&mut self, duty: Duty) {
        match duty {
            Duty::Enter => self.enter(),
            Duty::ManageAll => self.manage_all(),
            Duty::Make(class) => self.make_bean(class),
            Duty::Manage(class) => self.manage(class),
            Duty::Supply(class) => self.supply(class),
            Duty::Provide => self.provide(),
            Duty::Fill(class) => self.fill(class),
            Duty::Read(class) => self.read(class),
            Duty::ReadAs(class) => self.read_as(class),
            Duty::Write(class) => self.properties(class),
            Duty::Extend(class) => self.extend(class),
        }
    }

    fn perform(&mut self, duty: Duty) -> Var {
        let result = self.var(None);
        self.call_helper(Helper::Framework(duty), &[], Some(result));
        result
    }

    fn read_cell(&mut self, name: &str) -> Var {
        let cell = self.jvm.cell(name);
        self.load(None, cell, None)
    }

    pub fn start_frameworks(&mut self) {
        if self.jvm.has_entries() || !self.jvm.frameworks.components.is_empty() {
            self.perform(Duty::Enter);
        }
    }

    fn roles_of_package(&self) -> Vec<(String, Role)> {
        let (name, is_library) = (self.jvm.name_of(self.owner), !self.jvm.is_own(self.owner));
        let packages = self.jvm.frameworks.rules.packages.iter();
        let is_ours = self.is_application
            && (is_library || self.jvm.has_entries() || self.jvm.main.is_some());
        packages.filter(|it| is_ours && name.starts_with(&it.0)).cloned().collect()
    }

    pub fn is_in_framework(&self) -> bool {
        !self.roles_of_package().is_empty()
    }

    /// Has a reflective call in a framework do what its model says, and returns whether it has one.
    pub fn act_for_framework(
        &mut self,
        kind: Option<Kind>,
        values: Option<Var>,
        result: Option<Var>,
    ) -> Option<Witness> {
        let roles = self.roles_of_package();
        let package = descriptor::source_name(roles.first()?.0.trim_end_matches('/'));
        self.jvm.ledger.modelled.insert(package);
        let has = |role| roles.iter().any(|it| it.1 == role);
        let constructs = matches!(kind, Some(Kind::NewInstance | Kind::Construct));
        let uses_member = matches!(kind, Some(Kind::Invoke | Kind::Get | Kind::Set));
        let requests = [
            (has(Role::Injects) && constructs, COMPONENTS, Request::MakeAgain),
            (has(Role::Injects) && uses_member, BEANS, Request::Manage),
            (has(Role::Binds) && (constructs || uses_member), FILLED, Request::FillAgain),
            (has(Role::Binds) && uses_member, WRITTEN, Request::Write),
        ];
        for (_, cell, request) in requests.into_iter().filter(|it| it.0) {
            let objects = self.read_cell(cell);
            self.ask(OBJECT, Hook::Framework(request), &[Some(objects)], result);
        }
        let cell = self.jvm.cell(SUPPLIED);
        self.store(None, cell, values);
        for (class, role) in &self.jvm.frameworks.rules.clone().classes {
            if constructs
                && *role == Role::Extended
                && class.starts_with(&roles[0].0)
                && self.jvm.path.source(class).is_some()
            {
                let class = self.jvm.type_named(class);
                self.call_helper(Helper::Framework(Duty::Extend(class)), &[], result);
            }
        }
        Some(if has(Role::Partly) { Witness::PartialModel } else { Witness::Model })
    }

    /// Adds what the models say of a call of a framework. Returns whether they give its result.
    pub fn call_framework(&mut self, call: &CallSite) -> bool {
        let rules = self.jvm.frameworks.rules.clone();
        let Some(named) = rules.calls.get(&*call.method.name).filter(|_| self.is_application)
        else {
            return false;
        };
        let (class, is_inside) = (self.jvm.type_named(&call.method.class), self.is_in_framework());
        let mut gives_result = false;
        for rule in named {
            let applies =
                matches!(rule.role, Role::Runs(_)) || is_inside == (rule.role == Role::Reflects);
            if !applies || !self.jvm.is_a(class, &rule.class) {
                continue;
            }
            let made = self.var(None);
            match rule.role {
                Role::Gives(at) => {
                    self.request(Request::Supply, call.arg(at), made);
                    for cast in call.casts() {
                        let class = self.jvm.type_named(cast);
                        self.call_helper(Helper::Framework(Duty::Supply(class)), &[], Some(made));
                    }
                    gives_result = !call.casts().is_empty();
                }
                Role::Makes(at) => self.request(Request::Make, call.arg(at), made),
                Role::Reads(at) => {
                    self.request(Request::Read, call.arg(at), made);
                    gives_result =
                        call.method.descriptor.ends_with("Ljava/lang/Class;)Ljava/lang/Object;");
                }
                Role::Runs(index) => self.run_target(&rules.targets[index], call.args, made),
                Role::Adopts(at) => self.add_bean(call.arg(at)),
                Role::Exposes(at) => _ = self.run_unseen_code(&[call.arg(at)], None),
                Role::Writes(at) => _ = self.write(call.arg(at)),
                _ => {
                    let kind = if call.method.name == "newInstance" {
                        Kind::Construct
                    } else {
                        Kind::Invoke
                    };
                    let values = self.elements(call.args.last().copied().flatten());
                    self.act_for_framework(Some(kind), Some(values), Some(made));
                }
            }
            self.assign(call.result, made);
        }
        gives_result && matches!(self.jvm.class(class).role, ClassRole::Missing)
    }

    /// Any of the arguments may be its receiver, or one of its own.
    fn run_target(&mut self, (class, name): &(String, String), args: &[Option<Var>], result: Var) {
        let (class, values) = (self.jvm.type_named(class), Some(self.var(None)));
        args.iter().for_each(|&arg| self.copy(values, arg));
        let mut methods = self.jvm.members_named(class, name, true);
        methods.retain(|it| it.owner == class);
        let action = if name == "<init>" { Action::InvokeSpecial } else { Action::Invoke };
        if !methods.is_empty() {
            let helper =
                Helper::UseMembers(methods.iter().map(|it| (it.owner, it.index)).collect(), action);
            self.call_helper(helper, &[None, values, values], Some(result));
        }
    }

    /// Of an argument, and of what it holds if it is an array.
    fn request(&mut self, request: Request, of: Option<Var>, result: Var) {
        let asked = self.elements(of);
        let all = self.var(None);
        [of, Some(asked)].into_iter().for_each(|it| self.copy(Some(all), it));
        self.ask(OBJECT, Hook::Framework(request), &[Some(all)], Some(result));
    }
}
