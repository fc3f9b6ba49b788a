//! The paper's rules applied one at a time to sets of facts, until nothing changes. It has no
//! occurs check and no offsets. A global is its own instance at every index, with both polarities.

use super::*;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    Content(i64),
    Result,
    Argument(i64),
}

#[derive(Default)]
struct Facts {
    /// The current name of each variable.
    names: Vec<usize>,
    /// `(parent, label, child)`
    children: BTreeSet<(usize, Label, usize)>,
    /// `(generic, index, instance, positive)`; the top polarity is both facts.
    edges: BTreeSet<(usize, usize, usize, bool)>,
    next_name: usize,
}

impl Facts {
    fn merge(&mut self, old: usize, new: usize) {
        let rename = |name| if name == old { new } else { name };
        self.names = self.names.iter().copied().map(rename).collect();
        self.children =
            self.children.iter().map(|&(a, label, b)| (rename(a), label, rename(b))).collect();
        self.edges = self.edges.iter().map(|&(a, i, b, p)| (rename(a), i, rename(b), p)).collect();
    }

    fn child(&self, parent: usize, label: Label) -> Option<usize> {
        self.children
            .range((parent, label, 0)..=(parent, label, usize::MAX))
            .next()
            .map(|fact| fact.2)
    }

    /// Applies one rule, merging before copying; false if none applies.
    fn step(&mut self) -> bool {
        let children = self.children.iter().zip(self.children.iter().skip(1));
        let mut same_field =
            children.filter(|(a, b)| (a.0, a.1) == (b.0, b.1)).map(|(a, b)| (a.2, b.2));
        let edges = self.edges.iter().zip(self.edges.iter().skip(1));
        let mut same_index =
            edges.filter(|(a, b)| (a.0, a.1) == (b.0, b.1) && a.2 != b.2).map(|(a, b)| (a.2, b.2));
        if let Some((a, b)) = same_field.next().or_else(|| same_index.next()) {
            self.merge(b, a);
            return true;
        }
        let (known, mut missing) = (self.edges.len(), None);
        for (generic, index, instance, positive) in self.edges.clone() {
            for &(_, label, child) in self.children.iter().filter(|fact| fact.0 == generic) {
                let Some(copy) = self.child(instance, label) else {
                    missing = missing.or(Some((instance, label)));
                    continue;
                };
                let polarities = match label {
                    Label::Content(_) => [true, false],
                    Label::Result => [positive; 2],
                    Label::Argument(_) => [!positive; 2],
                };
                self.edges.extend(polarities.map(|positive| (child, index, copy, positive)));
            }
        }
        if self.edges.len() > known {
            return true;
        }
        let Some((instance, label)) = missing else { return false };
        self.next_name += 1;
        assert!(
            self.next_name < 2000,
            "the closure does not end, though the solver needed no check"
        );
        self.children.insert((instance, label, self.next_name))
    }

    /// Any number of positive edges forwards, then of negative edges backwards.
    fn reached_from(&self, start: usize) -> BTreeSet<usize> {
        let mut reached = BTreeSet::from([start]);
        for phase in [true, false] {
            let edges = self.edges.iter().filter(|edge| edge.3 == phase);
            let edges = edges.map(|edge| if phase { (edge.0, edge.2) } else { (edge.2, edge.0) });
            while let Some((_, to)) =
                edges.clone().find(|(from, to)| reached.contains(from) && !reached.contains(to))
            {
                reached.insert(to);
            }
        }
        reached
    }
}

/// Per variable, the variables that flow to it.
pub fn flows(rules: &[Rule]) -> Vec<BTreeSet<usize>> {
    let mut facts =
        Facts { names: (0..VARIABLES).collect(), next_name: VARIABLES, ..Facts::default() };
    for (index, &rule) in rules.iter().enumerate() {
        let names = facts.names.clone();
        match rule {
            Equal(a, b, _) => facts.merge(names[a], names[b]),
            Child(parent, constructor, start, _, child) => {
                let label = match (constructor, start) {
                    (Memory, _) => Label::Content(start),
                    (Function, RESULT_SLOT) => Label::Result,
                    (Function, _) => Label::Argument(start),
                };
                facts.children.insert((names[parent], label, names[child]));
            }
            Global(a) => {
                let indices =
                    (0..rules.len()).filter(|&index| matches!(rules[index], Instance(..)));
                facts.edges.extend(
                    indices.flat_map(|index| [true, false].map(|p| (names[a], index, names[a], p))),
                );
            }
            Instance(a, b) => drop(facts.edges.insert((names[a], index, names[b], true))),
            Stride(..) | Solve => {}
        }
    }
    while facts.step() {}
    let reached: Vec<_> = facts.names.iter().map(|&name| facts.reached_from(name)).collect();
    let sources = |name| (0..VARIABLES).filter(|&from| reached[from].contains(name)).collect();
    facts.names.iter().map(sources).collect()
}
