//! What a function may do with each pointer that it is given, whatever the order.

use crate::ir::ssa::*;
use std::ops::{BitOr, BitOrAssign};

/// A set of the constants below, and of the parameters that the pointer may be stored through.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Uses(u32);

impl Uses {
    pub const READ: Self = Self(1);
    pub const WRITE: Self = Self(1 << 1);
    /// As bytes, and so perhaps in any member.
    pub const OVERWRITE: Self = Self(1 << 2);
    pub const FREE: Self = Self(1 << 3);
    /// Stored where it is not followed.
    pub const KEEP: Self = Self(1 << 4);
    pub const RETURN: Self = Self(1 << 5);
    const FIRST_PARAMETER: u32 = 8;
    pub const STORE_THROUGH_ANY: Self = Self(u32::MAX << Self::FIRST_PARAMETER);

    fn store_through(parameter: usize) -> Self {
        1_u32
            .checked_shl(Self::FIRST_PARAMETER.saturating_add(parameter as u32))
            .map_or(Self::KEEP, Self)
    }

    pub fn stores_through(self, parameter: usize) -> bool {
        self.has(Self::store_through(parameter).only(Self::STORE_THROUGH_ANY))
    }

    /// Any of them.
    pub fn has(self, wanted: Self) -> bool {
        self.0 & wanted.0 != 0
    }

    pub fn only(self, kept: Self) -> Self {
        Self(self.0 & kept.0)
    }

    pub fn without(self, dropped: Self) -> Self {
        Self(self.0 & !dropped.0)
    }

    fn when(self, holds: bool) -> Self {
        if holds { self } else { Self(0) }
    }
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Usage {
    pub own: Uses,
    /// Of the pointers that it leads to, however far.
    pub deep: Uses,
}

impl BitOrAssign for Usage {
    fn bitor_assign(&mut self, other: Self) {
        (self.own, self.deep) = (self.own | other.own, self.deep | other.deep);
    }
}

impl Usage {
    fn own(own: Uses) -> Self {
        Self { own, deep: Uses(0) }
    }

    fn both(uses: Uses) -> Self {
        Self { own: uses, deep: uses }
    }

    /// Of an address that such a pointer is loaded from.
    fn behind(self) -> Self {
        Self { own: Uses::READ, deep: self.own | self.deep }
    }

    pub fn all(self) -> Uses {
        self.own | self.deep
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Summary {
    /// The last serves all later arguments.
    pub arguments: Vec<Usage>,
}

impl Summary {
    pub fn of_unseen_code() -> Self {
        let anything = Uses::READ | Uses::WRITE | Uses::OVERWRITE | Uses::KEEP;
        Self { arguments: vec![Usage::both(anything)] }
    }

    pub fn of_behaviour(behaviour: &Behaviour) -> Self {
        let mut summary = Self::default();
        summary.arguments.extend(behaviour.arguments.iter().map(|it| {
            let own = Uses::READ.when(it.reads) | (Uses::WRITE | Uses::OVERWRITE).when(it.writes);
            let own = own | Uses::KEEP.when(it.keeps) | Uses::RETURN.when(it.may_return);
            Usage { own, deep: Uses::KEEP.when(it.keeps_contents) }
        }));
        for effect in &behaviour.effects {
            let (position, usage) = match *effect {
                // It may grow the block that is there.
                Effect::Allocates { without: Some(Port::Through(position)), .. } => {
                    (position, Usage { own: Uses::WRITE, deep: Uses::KEEP })
                }
                Effect::Reallocates(position) => {
                    (position, Usage { own: Uses::FREE, deep: Uses::RETURN })
                }
                Effect::Frees(position) => (position, Usage::own(Uses::FREE)),
                Effect::Returns(position) | Effect::Finds(position) => {
                    (position, Usage::own(Uses::RETURN))
                }
                Effect::MovesBytes => (1, Usage { own: Uses::READ, deep: Uses::store_through(0) }),
                _ => continue,
            };
            summary.arguments.get_mut(position).into_iter().for_each(|it| *it |= usage);
        }
        summary
    }

    pub fn of_argument(&self, position: usize) -> Usage {
        self.arguments.get(position).or(self.arguments.last()).copied().unwrap_or_default()
    }

    /// Adds what another callee of the same call may do.
    pub fn absorb(&mut self, other: &Self) {
        let last = self.arguments.last().copied().unwrap_or_default();
        self.arguments.resize(self.arguments.len().max(other.arguments.len()), last);
        self.arguments
            .iter_mut()
            .enumerate()
            .for_each(|(position, it)| *it |= other.of_argument(position));
    }
}

/// What a temporary plainly points into.
#[derive(Clone, Copy)]
pub enum Pointee {
    Local(Temporary),
    Parameter(usize),
    Other,
}

pub struct Pointees(Vec<Pointee>);

impl Pointees {
    pub fn of(routine: &Routine) -> Self {
        let mut found = Self(vec![Pointee::Other; routine.temporaries]);
        (0..routine.parameters).for_each(|it| found.0[it] = Pointee::Parameter(it));
        for (operation, _) in routine.blocks.iter().flat_map(|it| &it.operations) {
            match *operation {
                Operation::Slot(to) | Operation::Record(to) => {
                    found.0[to.index()] = Pointee::Local(to)
                }
                Operation::Index { to, from, .. } | Operation::Copy { to, from } => {
                    found.0[to.index()] = found.get(from)
                }
                _ => {}
            }
        }
        found
    }

    pub fn get(&self, address: Input) -> Pointee {
        address.temporary().map_or(Pointee::Other, |it| self.0[it.index()])
    }
}

/// Goes back from each use to the parameters, given what each call does.
pub fn summarize<'a>(
    routine: &Routine,
    pointer_size: u32,
    callee: impl Fn(&Invocation) -> &'a Summary,
) -> Summary {
    let usages = vec![Usage::default(); routine.temporaries];
    let mut flow = Backflow {
        usages,
        pointees: Pointees::of(routine),
        has_grown: true,
        variadic: Usage::default(),
        pointer_size,
    };
    while std::mem::take(&mut flow.has_grown) {
        for block in routine.blocks.iter().rev() {
            for &(to, from) in block.edges.iter().flat_map(|it| &it.moves) {
                flow.add(from, flow.usages[to.index()]);
            }
            match &block.exit {
                Terminator::Return(value) => flow.add(*value, Usage::own(Uses::RETURN)),
                Terminator::Call(call) => flow.call(call, callee(call)),
                _ => {}
            }
            block.operations.iter().rev().for_each(|it| flow.operation(it.0));
        }
    }
    // A block that points into itself is no more held than before.
    let named = flow.usages[..routine.parameters].iter().enumerate().map(|(position, it)| Usage {
        own: it.own.without(Uses::store_through(position).only(Uses::STORE_THROUGH_ANY)),
        deep: it.deep,
    });
    let arguments = named.chain([flow.variadic]);
    Summary { arguments: arguments.collect() }
}

struct Backflow {
    usages: Vec<Usage>,
    pointees: Pointees,
    has_grown: bool,
    variadic: Usage,
    pointer_size: u32,
}

impl Backflow {
    fn add(&mut self, input: Input, usage: Usage) {
        if let Some(known) = input.temporary().map(|it| &mut self.usages[it.index()]) {
            let before = *known;
            *known |= usage;
            self.has_grown |= *known != before;
        }
    }

    fn of_result(&self, call: &Invocation) -> Usage {
        call.result.map_or(Usage::default(), |it| self.usages[it.index()])
    }

    /// What may become of a pointer that is stored at the address.
    fn stored_in(&self, address: Input) -> Uses {
        match self.pointees.get(address) {
            Pointee::Local(slot) => {
                let Usage { own, deep } = self.usages[slot.index()];
                deep | own.only(Uses::KEEP | Uses::RETURN | Uses::STORE_THROUGH_ANY)
            }
            Pointee::Parameter(position) => Uses::store_through(position),
            Pointee::Other => Uses::KEEP,
        }
    }

    fn operation(&mut self, operation: Operation) {
        match operation {
            Operation::Copy { to, from } | Operation::Index { to, from, .. } => {
                self.add(from, self.usages[to.index()])
            }
            Operation::Compute { to, operator, left, right, bits } => {
                use Operator::*;
                if matches!(operator, Add | Subtract | And | Or | Xor)
                    && u32::from(bits) == self.pointer_size * 8
                {
                    [left, right].into_iter().for_each(|it| self.add(it, self.usages[to.index()]));
                }
            }
            Operation::Load { to, at } if at.size == self.pointer_size => {
                self.add(at.address, self.usages[to.index()].behind());
            }
            Operation::Load { at, .. } => self.add(at.address, Usage::own(Uses::READ)),
            Operation::Store { at, value } => {
                self.add(at.address, Usage::own(Uses::WRITE));
                if at.is_pointer || at.size == self.pointer_size {
                    self.add(value, Usage::both(self.stored_in(at.address)));
                }
            }
            Operation::CopyMemory { to, from, .. } => {
                self.add(to, Usage::own(Uses::WRITE | Uses::OVERWRITE));
                self.add(from, Usage::both(self.stored_in(to)).behind());
            }
            Operation::Fill { to, .. } => self.add(to, Usage::own(Uses::WRITE | Uses::OVERWRITE)),
            // The list itself is written, and moved along.
            Operation::StartArguments(list) => {
                let uses = self
                    .stored_in(list)
                    .only(Uses::FREE | Uses::KEEP | Uses::WRITE | Uses::OVERWRITE);
                self.variadic |= Usage::own(uses | Uses::READ);
            }
            _ => {}
        }
    }

    fn call(&mut self, call: &Invocation, callee: &Summary) {
        let result = self.of_result(call);
        for (position, &arg) in call.args.iter().enumerate() {
            let Usage { own, deep } = callee.of_argument(position);
            let here = |uses: Uses| {
                let holders = call.args.iter().enumerate().filter(|it| uses.stores_through(it.0));
                let stored = holders.fold(Uses(0), |all, it| all | self.stored_in(*it.1));
                (uses.without(Uses::RETURN | Uses::STORE_THROUGH_ANY), stored)
            };
            let ((own_uses, own_stored), (deep_uses, deep_stored)) = (here(own), here(deep));
            let own_returned = |uses: Uses| uses.when(own.has(Uses::RETURN));
            let deep_returned = result.all().when(deep.has(Uses::RETURN));
            self.add(
                arg,
                Usage {
                    own: own_uses | own_stored | own_returned(result.own),
                    deep: deep_uses
                        | deep_stored
                        | own_stored
                        | own_returned(result.deep)
                        | deep_returned,
                },
            );
        }
    }
}
