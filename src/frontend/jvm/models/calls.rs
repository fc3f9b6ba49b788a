//! Calls that are modelled where they are made, so that no two of them share anything.

use super::super::bytecode::Invocation;
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{OBJECT, Signature};
use super::super::hierarchy::Role;
use crate::ir::{Access, CallKind, FieldId, Footprint, Shift, Site, Var};

/// What is left for the real method to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rest {
    Nothing,
    /// It runs, but the model has given the result.
    SideEffects,
    Everything,
}

impl Emitter<'_> {
    pub fn invoke(&mut self, site: &CallSite) {
        let rest = self
            .summarise_call(site)
            .or_else(|| self.model_call(site))
            .or_else(|| self.make_engine(site))
            .or_else(|| self.skip_tree(site))
            .or_else(|| self.build_name(site))
            .or_else(|| self.read_annotations(site))
            .or_else(|| self.reflect(site));
        let rest = rest.or_else(|| self.access_raw(site)).or_else(|| self.use_handle(site));
        // Where the framework is not among the inputs, its model is all that there is.
        let is_replaced = self.call_framework(site);
        let (kind, result) = match rest.unwrap_or(Rest::Everything) {
            _ if is_replaced => (CallKind::Replaced, site.result),
            Rest::Nothing => (CallKind::Replaced, site.result),
            Rest::SideEffects => (CallKind::Plain, None),
            Rest::Everything => (CallKind::Plain, site.result),
        };
        self.call(kind, site.invocation, site.method, site.args, result);
        let named = self.jvm.type_named(&site.method.class);
        if site.result.is_some()
            && !is_replaced
            && self.jvm.path.source(&site.method.class).is_none()
            && !self.jvm.class(named).is_complete
        {
            // What a missing class returns may be of any type that it is cast to.
            for class in site.casts() {
                let class = self.jvm.type_named(class);
                let unknown = self.unknown(class);
                self.copy(site.result, Some(unknown));
            }
        } else if let Some(callee) =
            self.out.body.calls.last().and_then(|call| call.callee.direct())
            && kind == CallKind::Replaced
        {
            // The model's own loads and stores are all that it touches.
            self.jvm.program.functions[callee].footprint = Some(Footprint::default());
        }
    }

    /// Notes an access of a model, for the query of side effects.
    pub fn touch(&mut self, base: Option<Var>, shift: Shift, access: Access) {
        if let Some(base) = base.filter(|_| self.jvm.options.side_effects) {
            let origin = self.out.origin;
            self.out.body.accesses.push(Site {
                base,
                shift,
                access,
                size: 1,
                least_object_size: 0,
                origin,
            });
        }
    }

    fn model_call(&mut self, site: &CallSite) -> Option<Rest> {
        let Reference { class, name, descriptor } = site.method;
        let (first, result) = (site.arg(0), site.result);
        let is_of_references = descriptor.starts_with("([Ljava/lang/Object;");
        Some(match (&**class, &**name) {
            ("java/lang/System", "arraycopy") => {
                self.copy_elements(site.arg(2), first);
                Rest::Nothing
            }
            // A copy counts as its original: it has the same class and starts with the same fields.
            (_, "clone") if self.is_plain_clone(site) => {
                self.copy(result, first);
                Rest::Nothing
            }
            ("java/util/Arrays", "copyOf" | "copyOfRange") if is_of_references => {
                let copy = match descriptor.contains("Ljava/lang/Class;") {
                    true => Some(self.any_array()),
                    false => first,
                };
                self.copy_elements(copy, first.filter(|_| copy != first));
                self.copy(result, copy);
                Rest::Nothing
            }
            ("java/lang/reflect/Array", "newInstance") => {
                let array = Some(self.any_array());
                self.store_element(array, array.filter(|_| descriptor.contains("[I")));
                self.copy(result, array);
                Rest::Nothing
            }
            ("java/lang/reflect/Array", "get") => {
                let element = self.elements(first);
                self.touch(first, Shift::to_field(FieldId::ELEMENT), Access::Load);
                self.copy(result, Some(element));
                Rest::Everything
            }
            ("java/lang/reflect/Array", "set") => {
                self.store_element(first, site.arg(2));
                self.touch(first, Shift::to_field(FieldId::ELEMENT), Access::Store);
                Rest::Nothing
            }
            ("java/util/Objects", "requireNonNull")
            | ("java/lang/Class", "asSubclass")
            | ("java/lang/StringBuilder" | "java/lang/StringBuffer", "append") => {
                self.copy(result, first);
                Rest::SideEffects
            }
            ("java/lang/Class", "cast") => {
                self.copy(result, site.arg(1));
                Rest::Nothing
            }
            ("java/security/AccessController", "doPrivileged" | "doPrivilegedWithCombiner") => {
                self.run_action(site)?
            }
            _ => return None,
        })
    }

    fn is_plain_clone(&mut self, site: &CallSite) -> bool {
        let Reference { class, name, descriptor } = site.method;
        if class.starts_with('[') || site.invocation != Invocation::Special {
            return class.starts_with('[');
        }
        let parent = self.jvm.class(self.owner).superclass;
        let found = parent.and_then(|parent| self.jvm.resolve_method(parent, name, descriptor));
        found.is_some_and(|method| method.file().name == OBJECT)
    }

    fn copy_elements(&mut self, to: Option<Var>, from: Option<Var>) {
        let elements = Shift::to_field(FieldId::ELEMENT);
        self.touch(from, elements, Access::Load);
        self.touch(to, elements, Access::Store);
        let holds_references = |var: &Var| {
            let name = self.out.body.types[*var].map(|class| self.jvm.name_of(class));
            name.is_none_or(|name| !name.starts_with('[') || name.len() > 2)
        };
        if let (Some(to), Some(from)) = (to.filter(holds_references), from.filter(holds_references))
        {
            let copied = self.elements(Some(from));
            self.store_element(Some(to), Some(copied));
        }
    }

    /// A new array whose element type is known only when the program runs.
    pub(super) fn any_array(&mut self) -> Var {
        let parent = self.jvm.type_named("[Ljava/lang/Object;");
        let class = self.jvm.hidden_type("array", Role::Marker, &[parent]);
        self.jvm.program.types.list[class].lineage.fits_any_array = true;
        self.allocate(class)
    }

    fn run_action(&mut self, site: &CallSite) -> Option<Rest> {
        let action = super::super::descriptor::class_of(
            Signature::of(&site.method.descriptor).params.first()?,
        )?;
        let thrown = self.catching(|code| {
            let result =
                code.call_named(&format!("{action}.run()Ljava/lang/Object;"), &[site.arg(0)]);
            code.copy(site.result, result);
        });
        self.copy(self.out.thrown, Some(thrown));
        if action.ends_with("ExceptionAction") {
            self.throw_wrapped(
                "java/security/PrivilegedActionException",
                "(Ljava/lang/Exception;)V",
                thrown,
            );
        }
        Some(Rest::Nothing)
    }

    pub fn throw_wrapped(&mut self, wrapper: &str, constructor: &str, cause: Var) {
        let args = self.spread(cause, constructor);
        let is_application = std::mem::take(&mut self.is_application);
        let wrapped = self.construct(wrapper, constructor, &args);
        self.is_application = is_application;
        self.copy(self.out.thrown, wrapped);
    }
}
