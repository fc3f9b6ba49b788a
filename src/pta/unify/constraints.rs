//! The program as a flat list of constraints over numbered variables.
//!
//! A call is stores to and a load from the slots of a function type, so direct and indirect calls
//! differ only in where that type comes from, and no call graph is needed.

use super::flow::Node;
use super::semi::{Constructor, RESULT_SLOT, THROWN_SLOT};
use crate::ir::*;
use crate::pta::solution::Step;
use crate::support::{Limit, Limits};
use index_vec::{IndexVec, index_vec};
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub enum Constraint {
    /// `to` points to the object.
    Address {
        to: Node,
        object: ObjectId,
    },
    /// The type of `to` is an instance of the function's type.
    Occurrence {
        to: Node,
        function: FunctionId,
    },
    Assign {
        to: Node,
        from: Node,
        shift: Shift,
    },
    Load {
        to: Node,
        from: Cell,
    },
    Store {
        to: Cell,
        from: Node,
    },
}

/// Some bytes of what `base` points to, or a slot of the function that it points to.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub base: Node,
    pub constructor: Constructor,
    pub shift: Shift,
    pub size: u32,
}

impl Cell {
    fn bytes(base: Node, shift: Shift, size: u32) -> Self {
        Self { base, constructor: Constructor::Memory, shift, size }
    }

    fn result(base: Node) -> Self {
        Self { base, constructor: Constructor::Function, shift: Shift::exact(RESULT_SLOT), size: 1 }
    }

    fn thrown(base: Node) -> Self {
        Self { shift: Shift::exact(THROWN_SLOT), ..Self::result(base) }
    }

    fn argument(base: Node, position: usize) -> Self {
        Self { shift: Shift::exact(RESULT_SLOT + 1 + position as i64), ..Self::result(base) }
    }
}

/// What is known of a variable before solving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Role {
    pub kind: VarKind,
    /// Memory may be reached through its value, so its type matters to other variables.
    pub used: bool,
}

/// Functions that mention each other in a cycle, or one function alone.
pub struct Group {
    pub constraints: Range<usize>,
    pub functions: Vec<FunctionId>,
    /// Its functions have one type for all their calls.
    pub is_monomorphic: bool,
}

pub struct Constraints {
    pub list: Vec<Constraint>,
    /// Parallel to `list`: the statement, where one stands behind the constraint.
    statements: Vec<Option<StatementId>>,
    /// Where each run of `list` that has one owner starts.
    owners: Vec<(usize, Owner)>,
    /// Callees come before their callers. The last group has the globals' initializers.
    pub groups: Vec<Group>,
    /// The program's variables come first, then the solver's own.
    pub numbering: Numbering,
    pub roles: Vec<Role>,
    /// With the hits of the whole solve.
    pub limits: Limits,
    /// The variable that has each function's generic type.
    pub signatures: IndexVec<FunctionId, Node>,
    /// The variable that points to each object that is named from anywhere: a global.
    pub globals: IndexVec<ObjectId, Option<Node>>,
}

#[derive(Clone, Copy)]
enum Owner {
    Function(FunctionId),
    Global(ObjectId),
}

impl Constraints {
    /// With `constants_merge`, even objects that hold nothing have one type for the whole program.
    pub fn generate(program: &Program, constants_merge: bool) -> Self {
        let reachable = Reachable::find(program);
        let (values, groups) = rayon::join(
            || CopyGraph::new(program, &reachable),
            || reachable.callees_first(program),
        );
        let (carrying, used) = rayon::join(|| values.carrying(), || values.used());
        let kinds = reachable.functions(program).flat_map(|function| &program.body(function).vars);
        let roles = kinds.zip(used).map(|(&kind, used)| Role { kind, used }).collect();
        let constraints = Self {
            list: Vec::new(),
            statements: Vec::new(),
            owners: Vec::new(),
            groups: Vec::new(),
            numbering: { values }.numbering,
            roles,
            limits: program.limits.without_hits(),
            signatures: IndexVec::new(),
            globals: index_vec![None; program.objects.len()],
        };
        let mut generator = Generator {
            program,
            constants_merge,
            carrying,
            most_arguments: most_arguments(program, &reachable),
            statement: None,
            out: constraints,
        };
        generator.out.signatures =
            program.functions.iter().map(|_| generator.temporary(VarKind::Pointer)).collect();
        for functions in groups {
            let start = generator.out.list.len();
            functions.iter().for_each(|&function| generator.function(function));
            let is_monomorphic = program.has_classes()
                && generator.out.limits.is_passed(Limit::FunctionsInCycle, functions.len());
            let constraints = start..generator.out.list.len();
            generator.out.groups.push(Group { constraints, functions, is_monomorphic });
        }
        let start = generator.out.list.len();
        reachable.objects().for_each(|object| generator.initializers(object));
        let mut constraints = generator.out;
        constraints.groups.push(Group {
            constraints: start..constraints.list.len(),
            functions: Vec::new(),
            is_monomorphic: false,
        });
        constraints
    }

    /// What the constraint at `position` in the list stands for in the program.
    pub fn step(&self, position: usize) -> Option<Step> {
        match self.owners[self.owners.partition_point(|&(start, _)| start <= position) - 1].1 {
            Owner::Function(function) => {
                Some(Step::Statement(function, self.statements[position]?))
            }
            Owner::Global(object) => Some(Step::Initializer(object)),
        }
    }
}

/// How many slots a variadic function must read: the most that any call could hand it.
fn most_arguments(program: &Program, reachable: &Reachable) -> IndexVec<FunctionId, usize> {
    let (mut direct, mut indirect) = (index_vec![0; program.functions.len()], 0);
    for call in reachable.functions(program).flat_map(|function| &program.body(function).calls) {
        let most = call.callee.direct().map_or(&mut indirect, |callee| &mut direct[callee]);
        *most = call.args.len().max(*most);
    }
    direct.into_iter().map(|most: usize| most.max(indirect)).collect()
}

struct Generator<'a> {
    program: &'a Program,
    constants_merge: bool,
    carrying: Vec<bool>,
    most_arguments: IndexVec<FunctionId, usize>,
    statement: Option<StatementId>,
    out: Constraints,
}

impl Generator<'_> {
    fn push(&mut self, constraint: Constraint) {
        self.out.list.push(constraint);
        self.out.statements.push(self.statement);
    }

    fn temporary(&mut self, kind: VarKind) -> Node {
        self.out.roles.push(Role { kind, used: true });
        self.out.roles.len() as Node - 1
    }

    /// `None` for a variable that is always null: through it, nothing should be unified.
    fn node(&self, function: FunctionId, var: Option<Var>) -> Option<Node> {
        Some(self.out.numbering.of(function, var?)).filter(|&node| self.carrying[node as usize])
    }

    fn global(&mut self, object: ObjectId) -> Node {
        let node = self.out.globals[object].unwrap_or_else(|| self.temporary(VarKind::Pointer));
        *self.out.globals[object].insert(node)
    }

    fn address_of(&mut self, to: Node, id: ObjectId) {
        let object = &self.program.objects[id];
        self.push(Constraint::Address { to, object: id });
        if let Some(function) = object.function {
            self.push(Constraint::Occurrence { to, function });
        }
        if object.has_memory() || (self.constants_merge && object.kind == ObjectKind::Global) {
            let from = self.global(id);
            self.push(Constraint::Assign { to, from, shift: Shift::NONE });
        }
    }

    fn initializers(&mut self, object: ObjectId) {
        let initializers = &self.program.objects[object].initializers;
        if initializers.is_empty() {
            return;
        }
        self.out.owners.push((self.out.list.len(), Owner::Global(object)));
        let base = self.global(object);
        for initializer in initializers {
            let mut from = self.temporary(VarKind::Pointer);
            self.address_of(from, initializer.target);
            if initializer.shift != Shift::NONE {
                let to = self.temporary(VarKind::Pointer);
                self.push(Constraint::Assign { to, from, shift: initializer.shift });
                from = to;
            }
            let at = i64::try_from(initializer.at).map_or(Shift::ANY, Shift::exact);
            self.push(Constraint::Store { to: Cell::bytes(base, at, initializer.size), from });
        }
    }

    fn function(&mut self, function: FunctionId) {
        let body = self.program.body(function);
        let signature = self.out.signatures[function];
        self.out.owners.push((self.out.list.len(), Owner::Function(function)));
        self.statement = None;
        let variadic = if body.rest.is_some() { self.most_arguments[function] } else { 0 };
        for position in 0..body.params.len().max(variadic) {
            if let Some(to) = self.node(function, body.receiver(position)) {
                self.push(Constraint::Load { to, from: Cell::argument(signature, position) });
            }
        }
        for (id, statement) in body.statements.iter_enumerated() {
            self.statement = Some(id);
            self.statement(function, statement);
        }
        self.statement = None;
        if let Some(from) = self.node(function, body.result) {
            self.push(Constraint::Store { to: Cell::result(signature), from });
        }
        if let Some(from) = self.node(function, body.thrown) {
            self.push(Constraint::Store { to: Cell::thrown(signature), from });
        }
    }

    /// Returns `None`, having added nothing, where an operand is always null.
    fn statement(&mut self, function: FunctionId, statement: &Statement) -> Option<()> {
        let node = |var: Var| self.node(function, Some(var));
        let cell = |place: Place| Some(Cell::bytes(node(place.base)?, place.shift, place.size));
        let constraint = match *statement {
            Statement::Allocate { to, object } => Constraint::Address { to: node(to)?, object },
            Statement::AddressOf { to, object } => {
                return node(to).map(|to| self.address_of(to, object));
            }
            Statement::Copy { to, from } | Statement::Cast { to, from, .. } => {
                Constraint::Assign { to: node(to)?, from: node(from)?, shift: Shift::NONE }
            }
            Statement::Offset { to, from, shift } => {
                Constraint::Assign { to: node(to)?, from: node(from)?, shift }
            }
            Statement::Load { to, from } => Constraint::Load { to: node(to)?, from: cell(from)? },
            Statement::Store { to, from } => Constraint::Store { to: cell(to)?, from: node(from)? },
            Statement::Unknown { to, .. } => {
                Constraint::Load { to: node(to)?, from: self.outside() }
            }
            Statement::Escape { from } => {
                Constraint::Store { from: node(from)?, to: self.outside() }
            }
            Statement::CopyMemory { to, from, size } => {
                return node(to).zip(node(from)).map(|(to, from)| self.copy_memory(to, from, size));
            }
            Statement::Call(call) => {
                return self.call(function, &self.program.body(function).calls[call]);
            }
        };
        self.push(constraint);
        Some(())
    }

    fn outside(&mut self) -> Cell {
        Cell::bytes(self.global(Program::EXTERNAL), Shift::ANY, 1)
    }

    fn copy_memory(&mut self, to: Node, from: Node, size: u32) {
        let word = self.program.pointer_size;
        let step =
            if self.out.limits.is_passed(Limit::WordsCopiedApart, size.div_ceil(word) as usize) {
                size
            } else {
                word
            };
        for start in (0..size).step_by(step as usize) {
            let cell = |base| Cell::bytes(base, Shift::exact(start.into()), step.min(size - start));
            let bits = self.temporary(VarKind::Data);
            self.push(Constraint::Load { to: bits, from: cell(from) });
            self.push(Constraint::Store { to: cell(to), from: bits });
        }
    }

    fn call(&mut self, caller: FunctionId, call: &Call) -> Option<()> {
        let known = self.program.known_callee(call.callee);
        let callee = match call.callee {
            Callee::Indirect(var) => self.node(caller, Some(var))?,
            Callee::Direct(_) | Callee::Virtual(_) => {
                let function = known?;
                let mut operands = call.args.iter().chain([&call.result, &call.thrown]);
                operands.find_map(|&var| self.node(caller, var))?;
                let to = self.temporary(VarKind::Pointer);
                self.push(Constraint::Occurrence { to, function });
                to
            }
        };
        for (position, &arg) in call.args.iter().enumerate() {
            // Every object would meet every other in the constructor of the root class.
            let is_empty =
                |it: &Function| it.kind == FunctionKind::Library && it.body.statements.is_empty();
            let ignored = known
                .map(|it| &self.program.functions[it])
                .is_some_and(|it| it.body.receiver(position).is_none() || is_empty(it));
            if let Some(from) = self.node(caller, arg).filter(|_| !ignored) {
                self.push(Constraint::Store { to: Cell::argument(callee, position), from });
            }
        }
        if let Some(to) = self.node(caller, call.thrown) {
            self.push(Constraint::Load { to, from: Cell::thrown(callee) });
        }
        let to = self.node(caller, call.result)?;
        self.push(Constraint::Load { to, from: Cell::result(callee) });
        Some(())
    }
}
