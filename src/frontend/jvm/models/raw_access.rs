//! `Unsafe`, `VarHandle` and `AtomicReferenceFieldUpdater`.

use super::super::bytecode::Invocation;
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{self, Signature};
use super::super::symbols::Storage;
use super::calls::Rest;
use crate::ir::{Access, FieldId, Place, Statement, Var};

impl Emitter<'_> {
    pub(super) fn access_raw(&mut self, site: &CallSite) -> Option<Rest> {
        let Reference { class, name, descriptor } = site.method;
        if class == "sun/misc/Unsafe" && name == "staticFieldBase" && self.is_application {
            // The `Field` stands for the base, so that an access can tell which field is meant.
            self.copy(site.result, site.arg(1));
            return Some(Rest::Nothing);
        }
        let verbs = [
            "get",
            "set",
            "put",
            "lazySet",
            "compareAnd",
            "weakCompareAnd",
            "updateAnd",
            "accumulateAnd",
        ];
        if site.invocation != Invocation::Virtual
            || !verbs.iter().any(|verb| name.starts_with(verb))
        {
            return None;
        }
        let constant = match &**class {
            "sun/misc/Unsafe" | "jdk/internal/misc/Unsafe"
                if descriptor.starts_with("(Ljava/lang/Object;J") =>
            {
                site.static_behind(2)
            }
            "java/lang/invoke/VarHandle"
            | "java/util/concurrent/atomic/AtomicReferenceFieldUpdater"
                if name != "getClass" =>
            {
                site.static_behind(0)
            }
            _ => return None,
        };
        let storages = constant.map_or(Vec::new(), |constant| self.jvm.fields_behind(constant));
        let base = site.arg(1);
        let mut places: Vec<_> = storages.iter().filter_map(|&it| self.place(base, it)).collect();
        if storages.is_empty() {
            places.extend(base.map(|base| self.unknown_place(base)));
        }
        let only_reads = name.starts_with("get") && !name.starts_with("getAnd");
        let only_writes = ["set", "put", "lazySet"].iter().any(|verb| name.starts_with(verb));
        let held = self.var(None);
        let mut value = site.args.last().copied().flatten().filter(|_| !only_reads);
        let last = Signature::of(descriptor).params.last().copied().unwrap_or_default();
        if class.ends_with("VarHandle") && self.is_application {
            // It converts between numbers and their boxes.
            value = self.boxed(value, last).filter(|_| !only_reads);
            if site.result.is_some() && storages.iter().any(|&it| self.holds_number(it)) {
                self.copy_any_box(Some(held));
            }
        }
        if let Some(operator) = descriptor::class_of(last)
            .filter(|_| name.contains("pdate") || name.contains("ccumulate"))
        {
            value = self.apply_operator(operator, [value, Some(held), site.arg(2)]);
            self.copy(Some(held), value);
        }
        if storages.is_empty() {
            self.access_static(site, value);
        }
        for place in places {
            if !only_writes {
                self.touch(Some(place.base), place.shift, Access::Load);
            }
            if !only_reads {
                self.touch(Some(place.base), place.shift, Access::Store);
            }
            if site.result.is_some() {
                self.out.push(Statement::Load { to: held, from: place });
            }
            if let Some(from) = value {
                self.store_fitting(place, from);
            }
        }
        self.assign(site.result, held);
        Some(Rest::Nothing)
    }

    fn holds_number(&self, storage: Storage) -> bool {
        let field = match storage {
            Storage::Instance(field) => field,
            Storage::Static(cell) => self.jvm.field_in(cell),
        };
        self.jvm.program.types.fields[field].holds.is_none()
    }

    /// A static field is in no object, so only its handle or its base can tell it.
    fn access_static(&mut self, site: &CallSite, value: Option<Var>) {
        let (api, args) = match &*site.method.class {
            "java/lang/invoke/VarHandle" => ("VarHandle access", site.args),
            "sun/misc/Unsafe" => ("Unsafe access", &site.args[1..]),
            _ => return,
        };
        self.use_fields(&CallSite { args, ..*site }, api, None, value);
    }

    /// The JDK computes offsets only into arrays, but for reflection and serialization.
    fn unknown_place(&mut self, base: Var) -> Place {
        let is_array =
            self.out.body.types[base].is_some_and(|it| self.jvm.program.types.list[it].is_array);
        if is_array || !self.is_application {
            return Place::field(base, FieldId::ELEMENT);
        }
        *self.jvm.program.widenings.entry("raw access to any field".into()).or_default() += 1;
        Place::anywhere(base)
    }

    fn store_fitting(&mut self, to: Place, mut from: Var) {
        let is_instance = self.out.body.types[to.base].is_some();
        let field = to.shift.field().filter(|_| is_instance);
        if let Some(test) = field.and_then(|field| self.jvm.program.types.fields[field].holds) {
            from = self.cast(from, self.jvm.program.types.tests[test].is);
        }
        self.out.push(Statement::Store { to, from });
    }

    fn apply_operator(&mut self, operator: &str, args: [Option<Var>; 3]) -> Option<Var> {
        let arity = if operator.ends_with("UnaryOperator") { 1 } else { 2 };
        let method =
            format!("{operator}.apply({})Ljava/lang/Object;", "Ljava/lang/Object;".repeat(arity));
        self.call_named(&method, &args[..=arity])
    }
}
