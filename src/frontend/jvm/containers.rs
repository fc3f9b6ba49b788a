//! Finds the classes and methods that gain from contexts, from their class files alone.
//!
//! Precision is lost where values of many types pass through one variable of an erased type, and
//! come out again. A *container* is a class that keeps such values.

use super::Jvm;
use super::bytecode::{Bytecode, Op};
use super::descriptor::{self, OBJECT, Signature};
use super::resolve::Declared;
use crate::ir::TypeId;
use noak::AccessFlags;
use rustc_hash::FxHashMap;

const COLLECTIONS: [&str; 7] = [
    "java/lang/Iterable",
    "java/util/Dictionary",
    "java/util/Enumeration",
    "java/util/Iterator",
    "java/util/Map",
    "java/util/Map$Entry",
    "java/util/Optional",
];
/// They store nothing, and give nothing back that went in.
const OBSERVERS: [&str; 13] = [
    "compareTo",
    "contains",
    "containsAll",
    "containsKey",
    "containsValue",
    "equals",
    "hasMoreElements",
    "hashCode",
    "indexOf",
    "isEmpty",
    "lastIndexOf",
    "size",
    "toString",
];
/// A pipeline has hundreds of methods, and its stages run one another's in no fixed order.
const TOO_COSTLY: [&str; 2] = ["java/util/stream/", "java/lang/invoke/"];
/// Of a method that is no collection's. A longer one does more than pass values on.
const MOST_INSTRUCTIONS: usize = 160;

/// Of a container. A class with more is there to do something else.
const MOST_METHODS: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Plain,
    /// It has a field of an erased type.
    Holder,
    /// It keeps its values in holders of its own.
    Owner,
    Collection,
}

#[derive(Default)]
pub struct Containers(FxHashMap<TypeId, Kind>);

fn element_of(descriptor: &str) -> Option<&str> {
    descriptor::class_of(descriptor.trim_start_matches('['))
}

fn is_erased(descriptor: &str) -> bool {
    element_of(descriptor) == Some(OBJECT)
}

/// Whether a generic signature mentions a type variable.
fn has_variable(signature: &str) -> bool {
    signature.trim_start_matches('[').starts_with('T')
        || ["<T", ";T", "+T", "-T", "[T"].iter().any(|it| signature.contains(it))
}

impl Jvm {
    /// Notes a class of which an object is made.
    pub(super) fn weigh_class(&mut self, class: TypeId) {
        let name = self.name_of(class);
        let is_container = match name.starts_with('[') {
            true => self.carries_values(&name),
            false => self.kind_of(class) != Kind::Plain || self.is_any_array(class),
        };
        self.program.selection.classes.extend(is_container.then_some(class));
    }

    fn is_any_array(&self, class: TypeId) -> bool {
        self.program.types.list[class].lineage.fits_any_array
    }

    pub(super) fn gains_from_contexts(&mut self, method: &Declared, code: &Bytecode) -> bool {
        let member = method.method();
        let Signature { params, result } = Signature::of(&member.descriptor);
        if OBSERVERS.contains(&&*member.name)
            || *member.name == *"<clinit>"
            || TOO_COSTLY.iter().any(|it| method.file().name.starts_with(it))
        {
            return false;
        }
        let (kind, is_short) =
            (self.kind_of(method.owner), code.instructions.len() <= MOST_INSTRUCTIONS);
        let taken = params.iter().filter(|it| self.carries_values(it)).count();
        let gives = self.carries_values(result);
        if member.is(AccessFlags::STATIC) {
            let signature = method.file().signature(Some(member));
            let is_generic = signature.is_some_and(|it| it.starts_with('<'))
                || params.iter().any(|it| is_erased(it))
                || member.is(AccessFlags::SYNTHETIC);
            return is_generic && is_short && (gives || taken > 1);
        }
        let uses_values = code.instructions.iter().any(|it| match &it.op {
            Op::Field(_, field) => self.carries_values(&field.descriptor),
            Op::Invoke(_, called) => called.class == method.file().name,
            _ => false,
        });
        match kind {
            Kind::Plain => false,
            Kind::Collection if !method.class.is_application() => gives || taken > 0 || uses_values,
            _ => is_short && (gives || taken > 0 || uses_values),
        }
    }

    fn carries_values(&mut self, descriptor: &str) -> bool {
        element_of(descriptor).is_some_and(|name| {
            let class = self.type_named(name);
            name == OBJECT || self.kind_of(class) != Kind::Plain
        })
    }

    fn kind_of(&mut self, class: TypeId) -> Kind {
        if let Some(&known) = self.containers.0.get(&class) {
            return known;
        }
        let name = self.name_of(class);
        let kind = if TOO_COSTLY.iter().any(|it| name.starts_with(it))
            || self.is_a(class, descriptor::THROWABLE)
            || *name == *descriptor::CLASS
            || self.is_a(class, "java/lang/Thread")
            || !name.starts_with("java/util/") && self.method_count(class) > MOST_METHODS
        {
            Kind::Plain
        } else if COLLECTIONS.iter().any(|it| self.is_a(class, it)) {
            Kind::Collection
        } else if self.holds_values(class) {
            Kind::Holder
        } else if self.owns_holders(class) {
            Kind::Owner
        } else {
            Kind::Plain
        };
        self.containers.0.insert(class, kind);
        kind
    }

    /// Less those that it has from the JDK's collections.
    fn method_count(&mut self, class: TypeId) -> usize {
        let chain = self.chain(class);
        let files = chain.iter().filter_map(|it| it.1.file());
        files.filter(|it| !it.name.starts_with("java/util/")).map(|it| it.methods.len()).sum()
    }

    fn instance_fields(&mut self, class: TypeId) -> Vec<Declared> {
        let mut fields = Vec::new();
        self.chain(class).into_iter().for_each(|(it, _)| fields.extend(self.own_fields(it)));
        fields.retain(|it| !it.field().is(AccessFlags::STATIC));
        fields
    }

    /// An erased field that no method's signature shows, such as a lock, holds no one's values.
    fn holds_values(&mut self, class: TypeId) -> bool {
        self.instance_fields(class).iter().any(|field| {
            let (file, member) = (field.file(), field.field());
            let takes_value = |it: &super::class_file::Member| {
                !OBSERVERS.contains(&&*it.name)
                    && Signature::of(&it.descriptor).params.into_iter().any(is_erased)
            };
            file.signature(Some(member)).is_some_and(|it| has_variable(&it))
                || is_erased(&member.descriptor)
                    && (file.methods.iter().any(takes_value) || file.name.contains('$'))
        })
    }

    fn owns_holders(&mut self, class: TypeId) -> bool {
        let shows_values = self.own_methods(class).iter().any(|it| {
            is_erased(Signature::of(&it.method().descriptor).result)
                && *it.method().name != *"clone"
        });
        shows_values
            && self.instance_fields(class).iter().any(|field| {
                let held = element_of(&field.field().descriptor).map(|it| self.type_named(it));
                held.is_some_and(|held| {
                    self.holds_values(held) || COLLECTIONS.iter().any(|it| self.is_a(held, it))
                })
            })
    }
}
