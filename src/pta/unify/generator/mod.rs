//! Writes the constraints of each function and global.

mod presets;

use super::bounds::Bounds;
use super::constraints::*;
use super::dispatch::Dispatch;
use super::flow::Node;
use crate::ir::*;
use crate::pta::solution::Solution;
use crate::support::Limit;
use index_vec::{IndexVec, index_vec};

impl Constraints {
    /// With `constants_merge`, even objects that hold nothing have one type for the whole program.
    /// `filter` is the solve that has applied a Java program's casts and virtual calls.
    pub fn generate(
        program: &Program,
        constants_merge: bool,
        filter: Option<&dyn Solution>,
    ) -> Self {
        let reachable = Reachable::find(program);
        let numbering = reachable.numbering(program);
        let ((carrying, used), (groups, dispatch)) = rayon::join(
            || {
                let values = CopyGraph::new(program, &reachable);
                rayon::join(|| values.carrying(), || values.used())
            },
            || {
                let Some(filter) = filter else { return (reachable.callees_first(program), None) };
                let bounds = Bounds::new(program, &numbering, filter);
                let mut dispatch = Dispatch::new(program, &numbering, bounds);
                (std::mem::take(&mut dispatch.groups), Some(dispatch))
            },
        );
        let kinds = reachable.functions(program).flat_map(|function| &program.body(function).vars);
        let roles = kinds.zip(used).map(|(&kind, used)| Role { kind, used }).collect();
        let statements: usize =
            reachable.functions(program).map(|it| program.body(it).statements.len()).sum();
        let constraints = Self {
            list: Vec::with_capacity(2 * statements),
            statements: Vec::with_capacity(2 * statements),
            owners: Vec::new(),
            groups: Vec::new(),
            numbering,
            roles,
            limits: program.limits.without_hits(),
            signatures: IndexVec::new(),
            globals: index_vec![None; program.objects.len()],
            dispatch,
            thrown: None,
            given: Vec::new(),
            presets: Vec::new(),
        };
        let mut generator = Generator {
            program,
            constants_merge,
            carrying,
            constants: Vec::new(),
            most_arguments: most_arguments(program, &reachable),
            statement: None,
            out: constraints,
        };
        generator.out.signatures =
            program.functions.iter().map(|_| generator.temporary(VarKind::Pointer)).collect();
        if generator.out.dispatch.is_some() {
            generator.out.thrown = Some(generator.temporary(VarKind::Pointer));
            generator.apply_bounds(&reachable);
        }
        for functions in groups {
            let start = generator.out.list.len();
            functions.iter().for_each(|&function| generator.function(function));
            let is_monomorphic = generator.out.is_hub(functions[0])
                || program.has_classes()
                    && generator.out.limits.is_passed(Limit::FunctionsInCycle, functions.len());
            let constraints = start..generator.out.list.len();
            generator.out.groups.push(Group { constraints, functions, is_monomorphic });
        }
        let start = generator.out.list.len();
        reachable.objects().for_each(|object| generator.initializers(object));
        if generator.out.dispatch.is_some() {
            generator.preset_types();
        }
        let mut constraints = generator.out;
        constraints.groups.push(Group {
            constraints: start..constraints.list.len(),
            functions: Vec::new(),
            is_monomorphic: false,
        });
        constraints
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
    /// Per variable, whether all that it can hold is one global object.
    constants: Vec<bool>,
    most_arguments: IndexVec<FunctionId, usize>,
    statement: Option<StatementId>,
    out: Constraints,
}

impl Generator<'_> {
    fn push(&mut self, constraint: Constraint) {
        if let Constraint::Assign { to, .. } | Constraint::Load { to, .. } = constraint
            && self.is_constant(to)
        {
            return;
        }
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
            match self.out.thrown {
                Some(thrown) => self.out.presets.push((from, thrown)),
                None => self.push(Constraint::Store { to: Cell::thrown(signature), from }),
            }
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
                return self.call(function, call);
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

    fn call(&mut self, caller: FunctionId, id: CallId) -> Option<()> {
        let call = &self.program.body(caller).calls[id];
        let mut thrown = self.node(caller, call.thrown);
        if let Some((from, to)) = self.out.thrown.zip(thrown) {
            thrown = None;
            if !std::mem::replace(&mut self.out.given[to as usize], true) {
                self.out.presets.push((to, from));
            }
        }
        if let Callee::Indirect(var) = call.callee {
            return self.pass((caller, call), self.node(caller, Some(var))?, None, thrown);
        }
        let mut operands = call.args.iter().chain([&call.result]);
        operands.find_map(|&var| self.node(caller, var)).or(thrown)?;
        for function in self.out.callees(self.program, caller, id) {
            let passes = |position| self.argument((caller, call), position, Some(function));
            let is_idle = self.out.dispatch.is_some()
                && self.result((caller, call)).is_none()
                && (0..call.args.len()).find_map(passes).is_none();
            if is_idle {
                continue;
            }
            let mut to = self.out.signatures[function];
            if !self.out.is_hub(function) {
                to = self.temporary(VarKind::Pointer);
                self.push(Constraint::Occurrence { to, function });
            }
            self.pass((caller, call), to, Some(function), thrown);
        }
        Some(())
    }

    /// `None` unless the callee may get an address at this position.
    fn argument(
        &self,
        (caller, call): (FunctionId, &Call),
        position: usize,
        known: Option<FunctionId>,
    ) -> Option<Node> {
        // Every object would meet every other in the constructor of the root class.
        let is_empty =
            |it: &Function| it.kind == FunctionKind::Library && it.body.statements.is_empty();
        let argument = self.node(caller, call.args[position])?;
        let Some(callee) = known else { return Some(argument) };
        let function = &self.program.functions[callee];
        let parameter = self.out.numbering.of(callee, function.body.receiver(position)?);
        (!is_empty(function) && !self.is_constant(parameter)).then_some(argument)
    }

    /// `None` unless the call has something to tell its result.
    fn result(&self, (caller, call): (FunctionId, &Call)) -> Option<Node> {
        self.node(caller, call.result).filter(|&it| !self.is_constant(it))
    }

    /// Through the slots of what `callee` points to.
    fn pass(
        &mut self,
        (caller, call): (FunctionId, &Call),
        callee: Node,
        known: Option<FunctionId>,
        thrown: Option<Node>,
    ) -> Option<()> {
        for position in 0..call.args.len() {
            if let Some(from) = self.argument((caller, call), position, known) {
                self.push(Constraint::Store { to: Cell::argument(callee, position), from });
            }
        }
        if let Some(to) = thrown {
            self.push(Constraint::Load { to, from: Cell::thrown(callee) });
        }
        let to = self.result((caller, call))?;
        self.push(Constraint::Load { to, from: Cell::result(callee) });
        Some(())
    }
}
