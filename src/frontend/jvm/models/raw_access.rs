//! `Unsafe`, `VarHandle` and `AtomicReferenceFieldUpdater`.
//!
//! Their offsets and handles are nearly always static constants, so the class initializer that
//! makes one tells which field it stands for.

use super::super::Jvm;
use super::super::bytecode::{Bytecode, Invocation, Op};
use super::super::call_site::CallSite;
use super::super::class_file::{Constant, Reference};
use super::super::code::Emitter;
use super::super::descriptor::{self, Signature};
use super::super::symbols::Storage;
use super::calls::Rest;
use crate::ir::{Access, FieldId, Place, Statement, TypeId, Var};
use noak::AccessFlags;
use rustc_hash::FxHashMap;
use std::rc::Rc;

const FINDERS: [&str; 6] = [
    "objectFieldOffset",
    "staticFieldOffset",
    "fieldOffset",
    "findVarHandle",
    "findStaticVarHandle",
    "newUpdater",
];

pub type Handles = FxHashMap<Box<str>, Vec<Storage>>;

impl Jvm {
    /// Empty if the constant is not known to stand for a field.
    fn fields_behind(&mut self, constant: &Reference) -> Vec<Storage> {
        let named = self.type_named(&constant.class);
        let field = self.resolve_field(named, &constant.name, &constant.descriptor);
        let Some(field) = field.filter(|it| it.field().is(AccessFlags::FINAL)) else {
            return Vec::new();
        };
        if !self.facts.handles.contains_key(&field.owner) {
            let handles = Rc::new(self.scan_initializer(field.owner).unwrap_or_default());
            self.facts.handles.insert(field.owner, handles);
        }
        self.facts.handles[&field.owner].get(&*constant.name).cloned().unwrap_or_default()
    }

    /// A constant stands for the fields that go by the last string before it is stored, in any
    /// class that the initializer has named.
    fn scan_initializer(&mut self, class: TypeId) -> Option<Handles> {
        let method = self.own_method(class, "<clinit>", "()V")?;
        let bytecode = Bytecode::decode(method.file(), method.method(), false).ok()??;
        let (mut handles, mut classes) = (Handles::default(), vec![class]);
        let (mut name, mut is_found) = (None, false);
        for instruction in &bytecode.instructions {
            match &instruction.op {
                Op::Constant(Constant::String(text)) => name = Some(text),
                Op::Constant(Constant::Class(class)) => {
                    classes.extend(Some(self.type_named(class)).filter(|it| !classes.contains(it)));
                }
                Op::Invoke(_, finder) => is_found |= FINDERS.contains(&&*finder.name),
                Op::Static(Access::Store, constant) => {
                    let Some(name) = name.take().filter(|_| std::mem::take(&mut is_found)) else {
                        continue;
                    };
                    let storages = handles.entry((*constant.name).into()).or_default();
                    for &class in &classes {
                        for field in self.members_named(class, name, false) {
                            storages.extend(
                                Some(self.storage_of(&field)).filter(|it| !storages.contains(it)),
                            );
                        }
                    }
                }
                _ => {}
            }
        }
        Some(handles)
    }
}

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
        let last = Signature::of(descriptor).params.last().and_then(|it| descriptor::class_of(it));
        if let Some(operator) =
            last.filter(|_| name.contains("pdate") || name.contains("ccumulate"))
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
