//! Finds the casts that run only after `instanceof` has passed their operand.

use crate::frontend::jvm::Jvm;
use crate::frontend::jvm::bytecode::Op;
use crate::frontend::jvm::control::Control;
use rustc_hash::{FxHashMap, FxHashSet};

/// By their positions.
pub fn casts(jvm: &mut Jvm, code: Control) -> FxHashSet<usize> {
    // For each value, the edges that prove it to be of a class, or else null.
    let mut proofs = FxHashMap::<_, Vec<_>>::default();
    for test in code.tests() {
        let (value, proof) = match code.maker(test.of) {
            Some((Op::InstanceOf(class), at)) => {
                (code.operands(at)[0], (test.otherwise, Some(class)))
            }
            _ if test.is_reference => (test.of, (test.if_zero, None)),
            _ => continue,
        };
        proofs.entry(value).or_default().push(proof);
    }
    proofs.retain(|_, proofs| proofs.iter().any(|it| it.1.is_some()));
    let mut unproven = FxHashMap::default();
    let proven = code.positions().filter(|&at| {
        let Op::Cast(target) = code.op(at) else { return false };
        let value = code.operands(at)[0];
        let Some(proofs) = proofs.get(&value) else { return false };
        let blocks = unproven.entry((value, target)).or_insert_with(|| {
            let fitting = proofs.iter().filter(|(_, class)| {
                class.is_none_or(|class| {
                    let class = jvm.type_named(class);
                    jvm.is_a(class, target)
                })
            });
            code.reached_without(&Vec::from_iter(fitting.map(|it| it.0)))
        });
        !blocks[code.block_of(at)]
    });
    proven.collect()
}
