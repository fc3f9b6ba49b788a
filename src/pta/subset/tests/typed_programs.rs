//! Seeded random programs with classes, casts, fields, arrays, virtual calls and exceptions.

use crate::ir::*;
use crate::passes;
use crate::support::Limits;
use fastrand::Rng;

const CLASSES: usize = 6;
const FIELDS: usize = 3;
const SELECTORS: usize = 2;
const METHODS: usize = 7;
const STATIC_METHODS: usize = 3;

pub fn typed_program(seed: u64) -> Program {
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        program: Program { limits: Limits::small().into(), ..Program::new(8) },
        out: BodyBuilder::default(),
        cell: Program::EXTERNAL,
    };
    generator.declare_types();
    generator.declare_functions();
    generator.program.functions.indices().for_each(|function| generator.define(function));
    passes::run(&mut generator.program, passes::Options::default());
    generator.program
}

struct Generator {
    random: Rng,
    program: Program,
    out: BodyBuilder,
    /// A static field.
    cell: ObjectId,
}

impl Generator {
    fn class(&mut self) -> TypeId {
        TypeId::new(self.random.usize(..CLASSES))
    }

    fn declare_types(&mut self) {
        let Self { random, program: Program { types, objects, .. }, .. } = self;
        for id in 0..CLASSES {
            let parent = (id > 0).then(|| &types.list[random.usize(..id)].lineage.supertypes);
            let inherited = parent.into_iter().flat_map(|it| it.iter().copied());
            let supertypes = inherited.chain([TypeId::new(id)]).collect();
            let lineage = Lineage { supertypes, ..Lineage::default() };
            types.list.push(Type { lineage, ..Type::default() });
        }
        types.anything = Some(types.test(TypeId::new(0), &[]));
        for id in CLASSES / 2..CLASSES {
            types.list[id].element = Some(types.test(TypeId::new(random.usize(..2)), &[]));
        }
        let field = Field {
            name: String::new(),
            holds: types.anything,
            is_defined: true,
            cell: None,
            writers: Vec::new(),
        };
        types.fields.extend(vec![field; FIELDS]);
        self.cell = objects.push(Object::new("static", ObjectKind::Global));
    }

    /// The instance methods come first, and the root last.
    fn declare_functions(&mut self) {
        for id in 0..=METHODS + STATIC_METHODS {
            let function = self.program.add_function("method", FunctionKind::Defined);
            self.program.functions[function].body.has_receiver = id < METHODS;
            self.program.roots = vec![function];
        }
        let types = &mut self.program.types;
        for id in 0..SELECTORS {
            let receiver = TypeId::new(id);
            let classes = types.list.indices().filter(|&class| types.is_subtype(class, receiver));
            let targets = classes.map(|it| (it, FunctionId::new(self.random.usize(..METHODS))));
            let targets = targets.collect();
            types.selectors.push(Selector {
                name: String::new(),
                receiver,
                targets,
                stand_in: None,
                sealed: None,
            });
        }
    }

    fn define(&mut self, function: FunctionId) {
        let is_root = self.program.roots.contains(&function);
        self.out.body.has_receiver = self.program.body(function).has_receiver;
        if is_root {
            (0..4).for_each(|_| self.allocate());
        } else {
            self.out.body.params = (0..2).map(|_| Some(self.out.pointer())).collect();
        }
        let thrown = self.out.pointer();
        for _ in 0..if is_root { 14 } else { self.random.usize(1..7) } {
            self.statement(thrown, is_root);
        }
        let (from, to) = (self.value(), self.out.pointer());
        self.out.push(Statement::Copy { to, from });
        (self.out.body.result, self.out.body.thrown) = (Some(to), Some(thrown));
        self.program.functions[function].body = std::mem::take(&mut self.out).finish();
    }

    /// Any variable but the address of the static field.
    fn value(&mut self) -> Var {
        loop {
            let var = Var::new(self.random.usize(..self.out.body.vars.len()));
            let is_cell =
                |it: &Statement| matches!(*it, Statement::AddressOf { to, .. } if to == var);
            if !self.out.body.statements.iter().any(is_cell) {
                return var;
            }
        }
    }

    /// Now and then an old variable, as a phi has several definitions.
    fn destination(&mut self) -> Var {
        let old = self.value();
        let is_parameter = self.out.body.params.contains(&Some(old));
        if is_parameter || self.random.u8(..8) > 0 { self.out.pointer() } else { old }
    }

    fn place(&mut self) -> Place {
        if self.random.u8(..12) == 0 {
            return Place::at(self.out.address_of(self.cell), 0, 1);
        }
        Place::field(self.value(), FieldId::new(self.random.usize(..FIELDS)))
    }

    fn allocate(&mut self) {
        let (class, made_in) = (Some(self.class()), Some(self.class()));
        let object = Object { class, made_in, ..Object::new("new", ObjectKind::Heap) };
        let (to, object) = (self.out.pointer(), self.program.objects.push(object));
        self.out.push(Statement::Allocate { to, object });
    }

    fn statement(&mut self, thrown: Var, prefers_calls: bool) {
        let from = self.value();
        let statement = match self.random.u8(..if prefers_calls { 18 } else { 12 }) {
            0 | 1 => return self.allocate(),
            2 => Statement::Copy { to: self.destination(), from },
            3 => {
                let (is, is_not) = (TypeId::new(self.random.usize(..2)), self.class());
                let test = self.program.types.test(is, &[is_not][..self.random.usize(..2)]);
                Statement::Cast { to: self.destination(), from, test }
            }
            4 | 5 => Statement::Load { from: self.place(), to: self.destination() },
            6 | 7 => Statement::Store { to: self.place(), from },
            8 => Statement::Copy { to: thrown, from },
            _ => return self.call(thrown),
        };
        self.out.push(statement);
    }

    fn call(&mut self, thrown: Var) {
        let callee = match self.random.u8(..5) {
            0 => Callee::Direct(FunctionId::new(self.random.usize(..METHODS))),
            1 | 2 => Callee::Direct(FunctionId::new(METHODS + self.random.usize(..STATIC_METHODS))),
            _ => Callee::Virtual(SelectorId::new(self.random.usize(..SELECTORS))),
        };
        let (args, result) = ([Some(self.value()), Some(self.value())], self.destination());
        self.out.thrown = Some(if self.random.bool() { thrown } else { self.out.pointer() });
        self.out.call(CallKind::Plain, callee, args, Some(result));
    }
}
