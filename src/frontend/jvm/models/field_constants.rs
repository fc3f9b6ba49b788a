//! Offsets, var handles and updaters are nearly always static constants, so the class initializer
//! that makes one tells which field it stands for.

use super::super::Jvm;
use super::super::bytecode::{Bytecode, Op};
use super::super::class_file::{Constant, Reference};
use super::super::control::Control;
use super::super::ssa::{Source, Ssa};
use super::super::symbols::Storage;
use crate::ir::{Access, TypeId};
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
    pub(super) fn fields_behind(&mut self, constant: &Reference) -> Vec<Storage> {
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

    fn scan_initializer(&mut self, class: TypeId) -> Option<Handles> {
        let method = self.own_method(class, "<clinit>", "()V")?;
        let bytecode = Bytecode::decode(method.file(), method.method(), false).ok()??;
        Some(match method.class.is_application() {
            true => self.trace_constants(Control {
                bytecode: &bytecode,
                ssa: &Ssa::build(&bytecode).ok()?,
            }),
            false => self.match_constants(class, &bytecode),
        })
    }

    /// A constant stands for a field if each store gives it one that is looked up by literals.
    fn trace_constants(&mut self, code: Control) -> Handles {
        let mut found = FxHashMap::<Box<str>, Option<Vec<Storage>>>::default();
        for at in code.positions() {
            let Op::Static(Access::Store, constant) = code.op(at) else { continue };
            let fields = code.operands(at).first().and_then(|&it| looked_up(code, it)).map(
                |(class, name)| {
                    let class = self.type_named(class);
                    Vec::from_iter(
                        self.members_named(class, name, false).iter().map(|it| self.storage_of(it)),
                    )
                },
            );
            let known = found.entry((*constant.name).into()).or_insert(Some(Vec::new()));
            *known = known.take().zip(fields).map(|(old, new)| [old, new].concat());
        }
        found.into_iter().filter_map(|(name, fields)| Some((name, fields?))).collect()
    }

    /// The JDK passes offsets through variables, but makes and stores one at a time. So a constant
    /// stands for the fields that go by the last string before it, in any class that has been named.
    fn match_constants(&mut self, class: TypeId, bytecode: &Bytecode) -> Handles {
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
        handles
    }
}

/// The class and the name of the field that a value stands for.
fn looked_up(code: Control<'_>, value: Source) -> Option<(&str, &str)> {
    let call = |value, names: &[&str]| match code.maker(value)? {
        (Op::Invoke(_, called), at) if names.contains(&&*called.name) => Some(code.operands(at)),
        _ => None,
    };
    let operands = call(value, &FINDERS)?;
    let operands = call(*operands.last()?, &["getDeclaredField", "getField"]).unwrap_or(operands);
    let constant = |value| match code.maker(value)?.0 {
        Op::Constant(constant) => Some(constant),
        _ => None,
    };
    // The class comes first, but for a receiver that is none, and the name after it.
    let literals = Vec::from_iter(operands.iter().map(|&it| constant(it)));
    match literals[..] {
        [Some(Constant::Class(class)), .., Some(Constant::String(name))]
        | [None, Some(Constant::Class(class)), Some(Constant::String(name)), _] => {
            Some((class, name))
        }
        _ => None,
    }
}
