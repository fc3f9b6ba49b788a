//! Type inference: hands the constraints to the semi-unification solver.
//!
//! Only *typed* variables are unified. A pointer that is merely looked at needs no type, and an
//! integer gets one only once an address is seen to travel through it to a dereference.

use super::constraints::{Cell, Constraint, Constraints};
use super::flow::Node;
use super::semi::{Field, Index, Pointer, Solver};
use crate::ir::{FunctionId, Shift};
use index_vec::{IndexVec, index_vec};

pub struct Inference {
    pub solver: Solver,
    polymorphic: bool,
    /// How many fields one occurrence may copy.
    budget: u32,
    /// Per variable, whether it takes part in unification.
    pub typed: Vec<bool>,
    types: Vec<Option<Pointer>>,
    /// The function behind each index, and the position of its constraint.
    pub occurrences: IndexVec<Index, (FunctionId, u32)>,
}

impl Inference {
    pub fn new(
        constraints: &Constraints,
        typed: Vec<bool>,
        polymorphic: bool,
        fields: bool,
    ) -> Self {
        let mut inference = Self {
            solver: Solver::new(fields),
            budget: constraints.limits.most(constraints.budget()) as u32,
            polymorphic,
            types: vec![None; typed.len()],
            typed,
            occurrences: IndexVec::new(),
        };
        for &global in constraints.globals.iter().chain([&constraints.thrown]).flatten() {
            let pointer = inference.require_type(global);
            inference.solver.make_monomorphic(pointer);
        }
        for &(variable, global) in &constraints.presets {
            if inference.typed[variable as usize] {
                let global = inference.require_type(global);
                inference.bind(variable, global);
            }
        }
        let monomorphic = constraints.groups.iter().filter(|it| it.is_monomorphic);
        for &function in monomorphic.flat_map(|it| &it.functions) {
            let signature = inference.require_type(constraints.signatures[function]);
            inference.solver.make_monomorphic(signature);
        }
        inference.solver.solve();
        // Callees first: a type that is complete is copied once.
        let mut in_group = index_vec![false; constraints.signatures.len()];
        for group in &constraints.groups {
            group.functions.iter().for_each(|&function| in_group[function] = true);
            for position in group.constraints.clone() {
                match constraints.list[position] {
                    Constraint::Occurrence { to, function } => {
                        let generic = inference.require_type(constraints.signatures[function]);
                        inference.occurrence(
                            generic,
                            to,
                            in_group[function],
                            (function, position as u32),
                        );
                    }
                    constraint => inference.add(constraint),
                }
            }
            inference.solver.solve();
            group.functions.iter().for_each(|&function| in_group[function] = false);
        }
        inference.settle();
        inference
    }

    /// Gives types to more variables, and solves again.
    pub fn extend(&mut self, constraints: &Constraints, newly_typed: &[bool]) {
        self.typed.iter_mut().zip(newly_typed).for_each(|(typed, new)| *typed |= new);
        self.solver.renew_budgets(self.budget);
        let new = |node: Node| newly_typed[node as usize];
        for group in &constraints.groups {
            for &constraint in &constraints.list[group.constraints.clone()] {
                let affected = match constraint {
                    Constraint::Assign { to, from, .. } => new(to) || new(from),
                    Constraint::Load { to: value, from: cell }
                    | Constraint::Store { to: cell, from: value } => new(value) || new(cell.base),
                    Constraint::Address { to, .. } => new(to),
                    Constraint::Occurrence { .. } => false,
                };
                if affected {
                    self.add(constraint);
                }
            }
            self.solver.solve();
        }
        self.settle();
    }

    /// In terms of its class's root.
    pub fn type_of(&self, node: Node) -> Option<Pointer> {
        self.types[node as usize]
    }

    fn settle(&mut self) {
        self.solver.settle();
        for pointer in self.types.iter_mut().flatten() {
            *pointer = self.solver.types.resolve(*pointer);
        }
    }

    fn occurrence(
        &mut self,
        generic: Pointer,
        to: Node,
        recursive: bool,
        source: (FunctionId, u32),
    ) {
        if self.polymorphic {
            let instance = self.require_type(to);
            self.solver.instantiate(generic, instance, recursive, self.budget);
            self.occurrences.push(source);
        } else {
            self.bind(to, generic);
        }
    }

    fn add(&mut self, constraint: Constraint) {
        match constraint {
            Constraint::Address { to, .. } if self.typed[to as usize] => {
                self.require_type(to);
            }
            Constraint::Assign { to, from, shift }
                if self.typed[to as usize] && self.typed[from as usize] =>
            {
                let pointer = self.shifted(from, shift);
                self.bind(to, pointer);
            }
            Constraint::Load { to: value, from: cell }
            | Constraint::Store { to: cell, from: value } => {
                self.access(cell, value);
            }
            _ => {}
        }
    }

    fn access(&mut self, cell: Cell, value: Node) {
        let pointer = self.shifted(cell.base, Shift { offset: 0, ..cell.shift });
        let mut field = Field::new(cell.shift.offset.into(), cell.size);
        if self.typed[value as usize] {
            // Taking over the child that is there saves a node and a union.
            if let Some(child) = self.solver.require_field(pointer, cell.constructor, field) {
                return self.bind(value, child);
            }
            field.child = Some(self.require_type(value));
        }
        self.solver.require_field(pointer, cell.constructor, field);
    }

    fn shifted(&mut self, node: Node, shift: Shift) -> Pointer {
        let pointer = self.require_type(node);
        self.solver.add_stride(pointer.node, shift.stride.into());
        pointer.moved(shift.offset.into())
    }

    fn require_type(&mut self, node: Node) -> Pointer {
        *self.types[node as usize].get_or_insert_with(|| self.solver.fresh())
    }

    fn bind(&mut self, node: Node, pointer: Pointer) {
        match self.types[node as usize] {
            Some(known) => self.solver.equate(known, pointer),
            None => self.types[node as usize] = Some(pointer),
        }
    }
}
