//! Runs a program with random choices, and records the addresses that it really sees.

use crate::ir::*;
use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeSet;

const RUNS: usize = 4;
const STEPS_PER_ROOT: usize = 300;
const DEEPEST_CALL: usize = 4;
/// The size of an object that states none.
const DEFAULT_SIZE: u64 = 64;
const MOST_ADDRESSES_PER_VALUE: usize = 4;

#[derive(Debug, Default)]
pub struct Observations {
    pub targets: BTreeSet<(Value, ObjectId)>,
    /// Targets seen in a frame that a direct call made: the caller, and the call in it.
    pub targets_in_calls: BTreeSet<(Value, FunctionId, CallId, ObjectId)>,
    /// The holder, then the object held.
    pub contents: BTreeSet<(ObjectId, ObjectId)>,
}

pub fn observe(program: &Program, seed: u64) -> Observations {
    let mut machine = Machine {
        program,
        random: Rng::with_seed(seed),
        instances: Vec::new(),
        statics: IndexVec::new(),
        steps_left: 0,
        seen: Observations::default(),
    };
    for _ in 0..RUNS {
        machine.instances.clear();
        machine.statics = index_vec![None; program.objects.len()];
        for &root in program.roots.iter().chain(&program.roots) {
            machine.steps_left = STEPS_PER_ROOT;
            machine.run(root, Vec::new(), None, 0);
        }
    }
    machine.seen
}

/// May lie outside its instance, though no access does.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Address {
    instance: usize,
    offset: i64,
}

/// The addresses that a value or byte holds all or part of. An aggregate has several.
type Bits = SmallVec<[Address; 1]>;

struct Instance {
    object: ObjectId,
    bytes: Vec<Bits>,
}

struct Frame {
    function: FunctionId,
    direct_call: Option<(FunctionId, CallId)>,
    depth: usize,
    vars: IndexVec<Var, Bits>,
}

struct Machine<'a> {
    program: &'a Program,
    random: Rng,
    instances: Vec<Instance>,
    statics: IndexVec<ObjectId, Option<Address>>,
    steps_left: usize,
    seen: Observations,
}

impl Machine<'_> {
    fn run(
        &mut self,
        function: FunctionId,
        args: Vec<Bits>,
        direct_call: Option<(FunctionId, CallId)>,
        depth: usize,
    ) -> Bits {
        let body = self.program.body(function);
        let vars = index_vec![Bits::new(); body.vars.len()];
        let mut frame = Frame { function, direct_call, depth, vars };
        let mut args = args.into_iter();
        for (&param, arg) in body.params.iter().zip(&mut args) {
            self.assign(&mut frame, param, arg);
        }
        self.assign(&mut frame, body.rest, args.flatten().collect());

        // One pass in order defines most variables; the rest is in any order.
        let count = body.statements.len();
        for step in 0..count * self.random.usize(1..4) {
            let index = if step < count { step } else { self.random.usize(..count) };
            if depth > 0 && self.steps_left == 0 {
                break;
            }
            self.steps_left = self.steps_left.saturating_sub(1);
            self.execute(&mut frame, body.statements[index]);
        }
        body.result.map(|result| frame.vars[result].clone()).unwrap_or_default()
    }

    fn execute(&mut self, frame: &mut Frame, statement: Statement) {
        let mut result = Bits::new();
        match statement {
            Statement::Allocate { object, .. } => result.push(self.allocate(object)),
            Statement::AddressOf { object, .. } => result.push(self.static_address(object)),
            Statement::Copy { from, .. } | Statement::Cast { from, .. } => {
                result = frame.vars[from].clone()
            }
            Statement::Offset { from, shift, .. } => {
                result.extend(frame.vars[from].iter().map(|&address| self.moved(address, shift)));
            }
            Statement::Load { from, .. } => {
                if let Some(start) = self.start(frame, from.base, from.shift) {
                    result = self.read(start, from.size);
                }
            }
            Statement::Store { to, from } => {
                if let Some(start) = self.start(frame, to.base, to.shift) {
                    self.store(start, to.size, &frame.vars[from]);
                }
            }
            Statement::CopyMemory { to, from, size } => {
                let ends = [to, from].map(|base| self.start(frame, base, Shift::NONE));
                if let [Some(to), Some(from)] = ends {
                    self.copy_memory(to, from, size);
                }
            }
            Statement::Call(call) => self.call(frame, call),
            Statement::Unknown { .. } => {
                let start = self.somewhere_external();
                result = self.read(start, self.program.pointer_size);
            }
            Statement::Escape { from } => {
                let start = self.somewhere_external();
                self.store(start, self.program.pointer_size, &frame.vars[from]);
            }
        }
        self.assign(frame, statement.defines(), result);
    }

    fn call(&mut self, frame: &mut Frame, id: CallId) {
        let call = &self.program.body(frame.function).calls[id];
        let (callee, direct_call) = match call.callee {
            Callee::Direct(callee) => (Some(callee), Some((frame.function, id))),
            Callee::Virtual(_) => unreachable!("these programs have no classes"),
            Callee::Indirect(pointer) => {
                let address = self.start(frame, pointer, Shift::NONE);
                let object = address.map(|address| self.instances[address.instance].object);
                (object.and_then(|object| self.program.objects[object].function), None)
            }
        };
        let Some(callee) = callee.filter(|_| frame.depth < DEEPEST_CALL) else { return };
        let bits_of = |arg: &Option<Var>| arg.map(|arg| frame.vars[arg].clone());
        let args = call.args.iter().map(|arg| bits_of(arg).unwrap_or_default()).collect();
        let result = self.run(callee, args, direct_call, frame.depth + 1);
        self.assign(frame, call.result, result);
    }

    /// Null is never assigned, as though the statement had not run: it would show nothing.
    fn assign(&mut self, frame: &mut Frame, var: Option<Var>, mut bits: Bits) {
        let Some(var) = var.filter(|_| !bits.is_empty()) else { return };
        let value = Value { function: frame.function, var };
        for address in &bits {
            let object = self.instances[address.instance].object;
            self.seen.targets.insert((value, object));
            if let Some((caller, call)) = frame.direct_call {
                self.seen.targets_in_calls.insert((value, caller, call, object));
            }
        }
        self.random.shuffle(&mut bits);
        bits.truncate(MOST_ADDRESSES_PER_VALUE);
        frame.vars[var] = bits;
    }

    fn allocate(&mut self, object: ObjectId) -> Address {
        let size = self.program.objects[object].size.unwrap_or(DEFAULT_SIZE);
        self.instances.push(Instance { object, bytes: vec![Bits::new(); size as usize] });
        Address { instance: self.instances.len() - 1, offset: 0 }
    }

    fn static_address(&mut self, object: ObjectId) -> Address {
        if let Some(address) = self.statics[object] {
            return address;
        }
        let address = self.allocate(object);
        self.statics[object] = Some(address);
        for initializer in &self.program.objects[object].initializers {
            let target = self.static_address(initializer.target);
            let bits = smallvec![self.moved(target, initializer.shift)];
            let start = Address { offset: initializer.at as i64, ..address };
            for byte in self.bytes_within(start, initializer.size) {
                self.write(address.instance, byte, &bits);
            }
        }
        address
    }

    fn somewhere_external(&mut self) -> Address {
        let offset = self.random.i64(0..DEFAULT_SIZE as i64);
        Address { offset, ..self.static_address(Program::EXTERNAL) }
    }

    /// A stride mostly lands within the instance.
    fn moved(&mut self, address: Address, shift: Shift) -> Address {
        let mut offset = address.offset + i64::from(shift.offset);
        let stride = i64::from(shift.stride);
        if stride != 0 {
            let size = self.instances[address.instance].bytes.len() as i64;
            let multiple =
                if self.random.u32(..10) == 0 { -1 } else { self.random.i64(0..=size / stride) };
            offset = offset.rem_euclid(stride) + multiple * stride;
        }
        Address { offset, ..address }
    }

    fn start(&mut self, frame: &Frame, base: Var, shift: Shift) -> Option<Address> {
        let &address = self.random.choice(&frame.vars[base])?;
        Some(self.moved(address, shift))
    }

    fn bytes_within(&self, start: Address, size: u32) -> std::ops::Range<usize> {
        let limit = self.instances[start.instance].bytes.len() as i64;
        let clamp = |offset: i64| offset.clamp(0, limit) as usize;
        clamp(start.offset)..clamp(start.offset + i64::from(size))
    }

    fn read(&self, start: Address, size: u32) -> Bits {
        let mut bits = Bits::new();
        let bytes = &self.instances[start.instance].bytes[self.bytes_within(start, size)];
        for &address in bytes.iter().flatten() {
            if !bits.contains(&address) {
                bits.push(address);
            }
        }
        bits
    }

    fn is_writable(&self, address: Address) -> bool {
        !self.program.objects[self.instances[address.instance].object].read_only
    }

    fn store(&mut self, start: Address, size: u32, bits: &Bits) {
        if self.is_writable(start) && !bits.is_empty() {
            for byte in self.bytes_within(start, size) {
                self.write(start.instance, byte, bits);
            }
        }
    }

    fn copy_memory(&mut self, to: Address, from: Address, size: u32) {
        if !self.is_writable(to) {
            return;
        }
        let source = self.instances[from.instance].bytes.clone();
        for byte in self.bytes_within(to, size) {
            let origin = usize::try_from(byte as i64 - to.offset + from.offset).ok();
            if let Some(bits) = origin.and_then(|origin| source.get(origin)) {
                self.write(to.instance, byte, bits);
            }
        }
    }

    fn write(&mut self, instance: usize, byte: usize, bits: &Bits) {
        let holder = self.instances[instance].object;
        let held = bits.iter().map(|address| self.instances[address.instance].object);
        self.seen.contents.extend(held.map(|object| (holder, object)));
        self.instances[instance].bytes[byte] = bits.clone();
    }
}
