//! A call runs the functions of its own signature, and those that must have been cast to it.

use crate::ir::{FunctionId, Program, Signature, SignatureId};
use crate::pta::subset::addresses::{AddressSpace, Addresses};
use crate::pta::subset::bits::Bits;
use crate::pta::subset::engine::Engine;
use crate::pta::subset::graph::Node;
use crate::pta::subset::locations::Kind;
use std::collections::BTreeMap;

/// A set of at most this many functions is taken to have none by mistake.
const MOST_TRUSTED: usize = 4;

type Test = fn(&Signature, &Signature) -> bool;

#[derive(Default)]
pub struct SignatureFilter {
    calls: Vec<MatchSignature>,
}

#[derive(Clone, Copy)]
struct MatchSignature {
    from: Node,
    to: Node,
    signature: SignatureId,
}

impl SignatureFilter {
    pub fn add(&mut self, from: Node, to: Node, signature: SignatureId) {
        self.calls.push(MatchSignature { from, to, signature });
    }
}

fn function_at(program: &Program, space: &AddressSpace, number: u32) -> Option<FunctionId> {
    program.objects[space.instances.object(space.location(Kind::Code, number).instance)].function
}

impl Engine<'_> {
    pub fn sift(&mut self, (kind, set): (Kind, Bits), call: SignatureId, to: Node) {
        let passed = if kind == Kind::Code {
            self.accepting(set, call, Signature::accepts)
        } else {
            let text = self.graph.space.foreign_text()[Kind::Inert];
            self.graph.space.pool.difference(set, text)
        };
        self.graph.add_addresses(to, Addresses::of_part((kind, passed)));
    }

    fn accepting(&mut self, functions: Bits, call: SignatureId, test: Test) -> Bits {
        let (program, space) = (self.linker.program(), &mut self.graph.space);
        let Some(typing) = &program.typing else { return functions };
        let accepts = |&number: &u32| {
            let own = function_at(program, space, number).and_then(|it| typing.of(it).signature);
            own.is_none_or(|own| test(&typing.signatures[own], &typing.signatures[call]))
        };
        let mut kept: Vec<_> = space.pool.members(functions).filter(accepts).collect();
        space.pool.set_of(&mut kept)
    }

    /// A function that no call of its signature accounts for got where it is by a cast. In a set
    /// that is mostly such functions, it may as well have got there by imprecision. It is then let
    /// in only if no call anywhere accounts for it, and the two signatures are alike.
    pub fn admit_cast_callees(&mut self) {
        let mut groups: BTreeMap<Bits, BTreeMap<SignatureId, Vec<Node>>> = BTreeMap::new();
        for &MatchSignature { from, to, signature } in &self.signature_filter.calls {
            let set = self.graph.addresses(from)[Kind::Code];
            groups.entry(set).or_default().entry(signature).or_default().push(to);
        }
        let (mut accounted, mut verdicts) = (Bits::EMPTY, Vec::new());
        for (&set, calls) in &groups {
            let mut matched = Bits::EMPTY;
            for &signature in calls.keys() {
                let accepted = self.accepting(set, signature, Signature::accepts);
                matched = self.graph.space.pool.union(matched, accepted);
            }
            let pool = &mut self.graph.space.pool;
            let strays = pool.difference(set, matched);
            let is_clean =
                pool.count(set) <= MOST_TRUSTED || 2 * pool.count(strays) <= pool.count(set);
            accounted = pool.union(accounted, if is_clean { set } else { matched });
            verdicts.push((strays, is_clean));
        }
        for ((set, calls), (strays, is_clean)) in groups.into_iter().zip(verdicts) {
            let is_few = self.graph.space.pool.count(set) <= MOST_TRUSTED;
            let suspects =
                if is_clean { strays } else { self.graph.space.pool.difference(strays, accounted) };
            for (signature, calls) in calls {
                let has_none = self.accepting(set, signature, Signature::accepts) == Bits::EMPTY;
                let admitted = match (is_few, has_none) {
                    (true, true) => set,
                    (true, false) => strays,
                    (false, true) => self.accepting(set, signature, Signature::resembles),
                    (false, false) => self.accepting(suspects, signature, Signature::resembles),
                };
                let admitted = Addresses::of_part((Kind::Code, admitted));
                calls.into_iter().for_each(|to| self.graph.add_addresses(to, admitted));
            }
        }
    }
}
