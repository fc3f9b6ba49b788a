//! Seeded random programs that use every part of the IR.

use crate::ir::*;
use crate::support::Limits;
use fastrand::Rng;

const WORD: u32 = 8;

pub fn random_program(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    let mut generator = Generator {
        program: Program { limits: Limits::small().into(), ..Program::new(WORD) },
        // Regular programs keep fields apart, so that a lost field shows.
        irregular_percent: [0, 5, 15, 40][random.usize(..4)],
        has_unseen_code: random.u32(..4) == 0,
        random,
        functions: Vec::new(),
        globals: Vec::new(),
        builder: BodyBuilder::default(),
        defined: Vec::new(),
        accessed: Vec::new(),
    };
    generator.declare();
    for function in generator.functions.clone() {
        generator.define(function);
    }
    if generator.has_unseen_code {
        add_unseen_world(&mut generator.program);
    }
    generator.program
}

struct Generator {
    random: Rng,
    program: Program,
    irregular_percent: u32,
    has_unseen_code: bool,
    /// The first is the root.
    functions: Vec<FunctionId>,
    globals: Vec<ObjectId>,
    builder: BodyBuilder,
    /// The variables and places of the body being built.
    defined: Vec<Var>,
    accessed: Vec<Place>,
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    fn irregular(&mut self) -> bool {
        self.chance(self.irregular_percent)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn declare(&mut self) {
        for index in 0..self.random.u32(2..8) {
            let function = self.program.add_function(&format!("f{index}"), FunctionKind::Defined);
            self.functions.push(function);
        }
        self.program.roots.push(self.functions[0]);
        for _ in 0..self.random.u32(1..6) {
            let global = self.object(ObjectKind::Global);
            self.program.objects[global].read_only = self.chance(25);
            self.globals.push(global);
        }
        for global in self.globals.clone() {
            let words = self.program.objects[global].size.unwrap_or(32) / u64::from(WORD);
            for word in 0..words {
                if self.chance(40) {
                    let target = self.static_object();
                    let shift = if self.chance(25) { self.shift() } else { Shift::NONE };
                    let size = if self.irregular() { WORD / 2 } else { WORD };
                    let at = word * u64::from(WORD);
                    let initializer = Initializer { at, size, target, shift };
                    self.program.objects[global].initializers.push(initializer);
                }
            }
        }
    }

    fn object(&mut self, kind: ObjectKind) -> ObjectId {
        let size = self.pick(&[8, 16, 24, 32, 32, 48]);
        let sized = self.chance(if kind == ObjectKind::Heap { 40 } else { 90 });
        let name = format!("o{}", self.program.objects.len());
        self.program.objects.push(Object { size: sized.then_some(size), ..Object::new(name, kind) })
    }

    fn callee(&mut self) -> FunctionId {
        self.functions[self.random.usize(1..self.functions.len())]
    }

    fn static_object(&mut self) -> ObjectId {
        if self.chance(25) {
            let function = self.callee();
            return self.program.functions[function].object;
        }
        self.globals[self.random.usize(..self.globals.len())]
    }

    fn shift(&mut self) -> Shift {
        if self.irregular() {
            let offset = self.pick(&[0, 0, 8, 8, 16, -8, -16, 4, -4, 1, 12]);
            return Shift::new(offset, self.pick(&[0, 0, 1, 4, 8, 16, 16, 24]));
        }
        Shift::exact(self.pick(&[0, 0, 0, 0, 8, 8, 8, 16]))
    }

    fn used(&mut self) -> Var {
        self.defined[self.random.usize(..self.defined.len())]
    }

    fn fresh(&mut self) -> Var {
        let kind = if self.chance(20) { VarKind::Data } else { VarKind::Pointer };
        let var = self.builder.var(kind);
        self.defined.push(var);
        var
    }

    /// Sometimes one that has a definition already, as a phi does.
    fn written(&mut self) -> Var {
        if !self.defined.is_empty() && self.chance(10) { self.used() } else { self.fresh() }
    }

    fn place(&mut self) -> Place {
        let mut place = Place { base: self.used(), shift: self.shift(), size: WORD };
        if !self.accessed.is_empty() && self.chance(35) {
            place = self.accessed[self.random.usize(..self.accessed.len())];
        }
        if self.irregular() {
            place.size = self.pick(&[1, 4, 16, 16, 24, Place::OPEN_ENDED]);
        }
        self.accessed.push(place);
        place
    }

    fn define(&mut self, function: FunctionId) {
        let is_root = function == self.functions[0];
        if !is_root {
            for _ in 0..self.random.u32(0..4) {
                let param = self.chance(90).then(|| self.fresh());
                self.builder.body.params.push(param);
            }
            self.builder.body.rest = self.chance(20).then(|| self.fresh());
        }
        let sources = if is_root { 4 } else { usize::from(self.defined.is_empty()) };
        for _ in 0..sources {
            let statement = self.source();
            self.builder.push(statement);
        }
        for _ in 0..self.random.u32(2..14) + if is_root { 8 } else { 0 } {
            self.builder.origin.instruction += 1;
            if self.chance(if is_root { 30 } else { 12 }) {
                self.call();
            } else {
                let statement = self.statement();
                self.builder.push(statement);
            }
        }
        self.builder.body.result = self.chance(80).then(|| self.used());
        self.program.functions[function].body = std::mem::take(&mut self.builder).finish();
        self.defined.clear();
        self.accessed.clear();
    }

    fn source(&mut self) -> Statement {
        let to = self.written();
        match self.random.u32(..20) {
            0..6 => Statement::Allocate { to, object: self.object(ObjectKind::Stack) },
            6..12 => Statement::Allocate { to, object: self.object(ObjectKind::Heap) },
            12 => Statement::AddressOf { to, object: Program::FROM_INTEGER },
            _ => Statement::AddressOf { to, object: self.static_object() },
        }
    }

    fn statement(&mut self) -> Statement {
        match self.random.u32(..if self.has_unseen_code { 106 } else { 100 }) {
            0..18 => self.source(),
            18..26 => Statement::Copy { from: self.used(), to: self.written() },
            26..38 => {
                let shift = if self.chance(15) { Shift::exact(-8) } else { self.shift() };
                Statement::Offset { from: self.used(), to: self.written(), shift }
            }
            38..62 => Statement::Load { from: self.place(), to: self.written() },
            62..93 => Statement::Store { to: self.place(), from: self.used() },
            93..100 => {
                let size = self.pick(&[4, 8, 12, 16, 16, 24, Place::OPEN_ENDED]);
                Statement::CopyMemory { to: self.used(), from: self.used(), size }
            }
            100..103 => Statement::Unknown { to: self.written(), cause: Cause::UnseenCode },
            _ => Statement::Escape { from: self.used() },
        }
    }

    fn call(&mut self) {
        let args: Vec<_> =
            (0..self.random.u32(1..5)).map(|_| self.chance(92).then(|| self.used())).collect();
        let function = self.callee();
        let callee = match self.random.u32(..10) {
            0..6 => Callee::Direct(function),
            6..8 => Callee::Indirect(self.used()),
            _ => {
                let to = self.written();
                let object = self.program.functions[function].object;
                self.builder.push(Statement::AddressOf { to, object });
                Callee::Indirect(to)
            }
        };
        let result = self.chance(75).then(|| self.written());
        let kind = if self.chance(10) { CallKind::Callback } else { CallKind::Plain };
        self.builder.call(kind, callee, args, result);
    }
}

/// A root that reads, writes and calls whatever has escaped.
fn add_unseen_world(program: &mut Program) {
    let mut builder = BodyBuilder::default();
    let external = builder.address_of(Program::EXTERNAL);
    let [escaped, returned] = [builder.pointer(), builder.pointer()];
    builder.push(Statement::Unknown { to: escaped, cause: Cause::UnseenCode });
    let moved = builder.shifted(escaped, Shift::ANY);
    let read = builder.load(Place::anywhere(escaped), VarKind::Pointer);
    builder.push(Statement::Store { to: Place::anywhere(escaped), from: escaped });
    builder.call(CallKind::Callback, Callee::Indirect(escaped), [Some(escaped); 4], Some(returned));
    for from in [external, moved, read, returned] {
        builder.push(Statement::Escape { from });
    }
    let world = program.add_function("<unseen>", FunctionKind::Synthetic);
    program.functions[world].body = builder.finish();
    program.roots.push(world);
}
