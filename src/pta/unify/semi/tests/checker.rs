//! Confirms a result without the solver's own look-ups: every constraint holds, and every closure
//! rule has nothing left to do.

use super::*;

pub fn check(rules: &[Rule], solved: &Solved) {
    let (checker, variables) = (Checker(&solved.solver.types), &solved.variables);
    let mut indices = (0..).map(Index::new);
    for &rule in rules {
        let holds = match rule {
            Equal(a, b, offset) => checker.equal(variables[a], variables[b].moved(offset)),
            Child(parent, constructor, start, size, child) => {
                let found =
                    checker.covering(variables[parent], constructor, Field::new(start, size));
                found
                    .and_then(|field| field.child)
                    .is_some_and(|found| checker.equal(found, variables[child]))
            }
            Stride(a, stride) => checker.equal(variables[a], variables[a].moved(stride as i64)),
            Global(a) => checker.0.is_monomorphic(variables[a].node),
            Instance(a, b) => checker.instantiates(
                variables[a],
                variables[b],
                indices.next().unwrap(),
                Polarity::POSITIVE,
            ),
            Solve => true,
        };
        assert!(holds, "{rule:?} fails in {rules:?}");
    }
    for root in checker.0.structured() {
        assert!(checker.is_well_formed(root), "{root:?} is malformed in {rules:?}");
        for edge in checker.0.edges(root) {
            assert!(checker.is_closed(root, edge), "{edge:?} of {root:?} is open in {rules:?}");
        }
    }
}

struct Checker<'a>(&'a Types);

impl Checker<'_> {
    fn congruent(&self, node: NodeId, constructor: Constructor, a: i64, b: i64) -> bool {
        (a - b).checked_rem(self.0.stride(node, constructor).into()).unwrap_or(a - b) == 0
    }

    fn equal(&self, a: Pointer, b: Pointer) -> bool {
        a.node == b.node && self.congruent(a.node, Memory, a.offset, b.offset)
    }

    fn contains(&self, node: NodeId, constructor: Constructor, field: &Field, byte: i64) -> bool {
        (field.start..field.end).any(|own| self.congruent(node, constructor, own, byte))
    }

    /// The one field that has every byte of `wanted`.
    fn covering(&self, at: Pointer, constructor: Constructor, wanted: Field) -> Option<&Field> {
        let origin = if constructor == Memory { at.offset } else { 0 };
        let mut fields = self.0.fields(at.node, constructor).iter();
        fields.find(|field| {
            (wanted.start..wanted.end)
                .all(|byte| self.contains(at.node, constructor, field, origin + byte))
        })
    }

    fn instantiates(
        &self,
        generic: Pointer,
        instance: Pointer,
        index: Index,
        polarity: Polarity,
    ) -> bool {
        if self.0.is_monomorphic(generic.node) {
            return self.equal(generic, instance);
        }
        self.0.edges(generic.node).iter().any(|edge| {
            edge.index == index
                && self.equal(edge.target.moved(generic.offset), instance)
                && (edge.polarity.positive || !polarity.positive)
                && (edge.polarity.negative || !polarity.negative)
        })
    }

    /// Fields are disjoint, an index has one target, and a global's children are global.
    fn is_well_formed(&self, root: NodeId) -> bool {
        let indices: BTreeSet<_> = self.0.edges(root).iter().map(|edge| edge.index).collect();
        let global = self.0.is_monomorphic(root);
        let fields_hold = Constructor::BOTH.into_iter().all(|constructor| {
            let fields = self.0.fields(root, constructor);
            fields.iter().enumerate().all(|(position, field)| {
                let overlaps = |other| {
                    (field.start..field.end)
                        .any(|byte| self.contains(root, constructor, other, byte))
                };
                let child_holds =
                    field.child.is_none_or(|child| !global || self.0.is_monomorphic(child.node));
                child_holds && !fields[..position].iter().any(overlaps)
            })
        });
        fields_hold && indices.len() == self.0.edges(root).len() && (!global || indices.is_empty())
    }

    /// The instance has the generic's stride and fields, and their children are instantiated.
    fn is_closed(&self, generic: NodeId, edge: &Edge) -> bool {
        let Polarity { positive, negative } = edge.polarity;
        let stride_holds =
            self.equal(edge.target, edge.target.moved(self.0.stride(generic, Memory).into()));
        stride_holds
            && Constructor::BOTH.into_iter().all(|constructor| {
                self.0.fields(generic, constructor).iter().all(|&field| {
                    let polarity = match (constructor, field.start) {
                        (Memory, _) => Polarity { positive: true, negative: true },
                        (Function, RESULT_SLOT) => Polarity { positive, negative },
                        (Function, _) => Polarity { positive: negative, negative: positive },
                    };
                    self.covering(edge.target, constructor, field).is_some_and(|copy| {
                        match (field.child, copy.child) {
                            (Some(child), Some(copy)) => {
                                self.instantiates(child, copy, edge.index, polarity)
                            }
                            (child, _) => child.is_none(),
                        }
                    })
                })
            })
    }
}
