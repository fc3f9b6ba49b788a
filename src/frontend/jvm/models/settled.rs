//! The JDK's branches that go the same way in every run: on assertions, on debugging switches, and
//! on a security manager that nobody installs.

use super::super::Jvm;
use super::super::bytecode::{Bytecode, Flow, Invocation, Op};
use super::super::class_file::Reference;
use super::super::control::Control;
use super::super::resolve::Declared;
use super::super::ssa::{Source, Ssa};
use crate::ir::{Access, TypeId};
use noak::AccessFlags;
use rustc_hash::FxHashMap;

/// A constant is followed through this many methods and initializers.
const MOST_LAYERS: u8 = 3;
/// Of a method that is asked for its result.
const MOST_INSTRUCTIONS: usize = 32;
/// Each round sees the values that the dead branches of the last no longer give.
const MOST_ROUNDS: usize = 4;

/// Whether a value is zero or null. `None` if it is not always the same.
type Zero = Option<bool>;

/// By the member and the layers left, so that the order of asking makes no difference.
#[derive(Default)]
pub struct Settled {
    results: FxHashMap<(TypeId, usize, u8), Zero>,
    null_fields: FxHashMap<(TypeId, u8), Vec<Box<str>>>,
}

impl Jvm {
    /// For each block of a method of the JDK, whether it may run.
    pub(in super::super) fn live_blocks(&mut self, code: Control) -> Vec<bool> {
        self.live_within(code, MOST_LAYERS)
    }

    fn live_within(&mut self, code: Control, layers: u8) -> Vec<bool> {
        let mut live = Vec::from_iter(code.ssa.blocks.iter().map(|it| it.height.is_some()));
        let mut dead = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let edges = code.tests().filter_map(|test| {
                let is_zero = self.is_zero(code, &live, (test.of, test.is_reference), layers)?;
                Some(if is_zero { test.otherwise } else { test.if_zero })
            });
            let edges = Vec::from_iter(edges);
            if edges == dead {
                break;
            }
            dead = edges;
            live = code.reached_without(&dead);
        }
        live
    }

    fn is_zero(&mut self, code: Control, live: &[bool], value: (Source, bool), layers: u8) -> Zero {
        let (source, is_reference) = value;
        let inputs = match source {
            Source::Phi(id) => &code.ssa.phis[id as usize].inputs[..],
            _ => std::slice::from_ref(&source),
        };
        let is_live = |it: &&Source| code.maker(**it).is_none_or(|it| live[code.block_of(it.1)]);
        the_same(inputs.iter().filter(is_live).map(|&input| match code.maker(input) {
            Some((Op::Integer(number), _)) => Some(*number == 0),
            Some((Op::Static(Access::Load, field), _)) => self.is_zero_field(field, layers),
            Some((Op::Invoke(how, method), _)) => self.is_zero_result(*how, method, layers),
            _ => (is_reference && input == Source::Nothing).then_some(true),
        }))
    }

    fn is_zero_field(&mut self, field: &Reference, layers: u8) -> Zero {
        if let Some(is_zero) = self.setting(field) {
            return Some(is_zero);
        }
        let named = self.type_named(&field.class);
        let found = self.resolve_field(named, &field.name, &field.descriptor)?;
        let key = (found.owner, layers.checked_sub(1)?);
        if !found.field().is(AccessFlags::FINAL) || found.file().name == "java/lang/System" {
            return None;
        }
        if !self.facts.settled.null_fields.contains_key(&key) {
            let fields = self.fields_left_zero(key.0, key.1).unwrap_or_default();
            self.facts.settled.null_fields.insert(key, fields);
        }
        // Any other constant could be read before its initializer has run.
        self.facts.settled.null_fields[&key].contains(&found.field().name).then_some(true)
    }

    fn fields_left_zero(&mut self, class: TypeId, layers: u8) -> Option<Vec<Box<str>>> {
        let method = self.own_method(class, "<clinit>", "()V")?;
        let bytecode = &Bytecode::decode(method.file(), method.method(), false).ok()??;
        let code = Control { bytecode, ssa: &Ssa::build(bytecode).ok()? };
        let (live, mut stored) = (self.live_within(code, layers), FxHashMap::default());
        for at in code.positions().filter(|&at| live[code.block_of(at)]) {
            if let Op::Static(Access::Store, field) = code.op(at) {
                let value = (code.operands(at)[0], field.descriptor.len() > 1);
                let is_zero = self.is_zero(code, &live, value, layers) == Some(true);
                *stored.entry(&*field.name).or_insert(true) &= is_zero;
            }
        }
        // The JVM itself fills in the constants of `UnsafeConstants`.
        stored.retain(|_, is_zero| *is_zero && !method.file().name.ends_with("Constants"));
        Some(stored.into_keys().map(Into::into).collect())
    }

    fn is_zero_result(&mut self, how: Invocation, method: &Reference, layers: u8) -> Zero {
        if let Some(is_zero) = self.setting(method) {
            return Some(is_zero);
        }
        let named = self.type_named(&method.class);
        let found = self.resolve_method(named, &method.name, &method.descriptor)?;
        let is_only_target = how != Invocation::Virtual || found.method().is(AccessFlags::PRIVATE);
        let key = (found.owner, found.index, layers.checked_sub(1).filter(|_| is_only_target)?);
        if let Some(&known) = self.facts.settled.results.get(&key) {
            return known;
        }
        let is_zero = self.returns_zero(&found, key.2);
        self.facts.settled.results.insert(key, is_zero);
        is_zero
    }

    fn returns_zero(&mut self, method: &Declared, layers: u8) -> Zero {
        let bytecode = &Bytecode::decode(method.file(), method.method(), false).ok()??;
        if bytecode.instructions.len() > MOST_INSTRUCTIONS {
            return None;
        }
        let code = Control { bytecode, ssa: &Ssa::build(bytecode).ok()? };
        let live = self.live_within(code, layers);
        let returns = code.positions().filter(|&at| {
            let leaves = matches!(&bytecode.instructions[at].flow, Flow::Jump(to) if to.is_empty());
            leaves && !matches!(code.op(at), Op::Throw) && live[code.block_of(at)]
        });
        the_same(returns.map(|at| {
            let value = (*code.operands(at).first()?, matches!(code.op(at), Op::ReturnReference));
            self.is_zero(code, &live, value, layers)
        }))
    }
}

fn the_same(mut values: impl Iterator<Item = Zero>) -> Zero {
    let first = values.next()??;
    values.all(|it| it == Some(first)).then_some(first)
}
