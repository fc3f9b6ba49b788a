//! How values move between variables without touching memory: copies and direct calls.
//! Cheap enough to tell, before any solving, which variables cannot matter.

use super::*;
use crate::support::Adjacency;
use index_vec::index_vec;
use rustc_hash::FxHashSet;

pub struct CopyGraph {
    pub numbering: Numbering,
    edges: Vec<(u32, u32)>,
    /// Variables that get an address from an object, from memory or from an indirect call.
    sources: Vec<u32>,
    /// Variables that are dereferenced, called, stored or handed to an indirect call.
    pub sinks: Vec<u32>,
}

impl CopyGraph {
    pub fn new(program: &Program, reachable: &Reachable) -> Self {
        let numbering = reachable.numbering(program);
        let mut graph =
            Self { numbering, edges: Vec::new(), sources: Vec::new(), sinks: Vec::new() };
        let mut address_taken = index_vec![false; program.objects.len()];
        address_taken[Program::EXTERNAL] = reachable.has_object(Program::EXTERNAL);
        for object in reachable.objects() {
            for initializer in &program.objects[object].initializers {
                address_taken[initializer.target] = true;
            }
        }
        for function in reachable.functions(program) {
            for statement in &program.body(function).statements {
                graph.add_statement(program, function, statement);
                if let Statement::AddressOf { object, .. } = *statement {
                    address_taken[object] = true;
                }
            }
        }
        let taken = reachable.objects().filter(|&object| address_taken[object]);
        for function in taken.filter_map(|object| program.objects[object].function) {
            let body = program.body(function);
            let number = |&var: &Var| graph.numbering.of(function, var);
            graph.sources.extend(body.params.iter().flatten().chain(&body.rest).map(number));
            graph.sinks.extend(body.result.iter().map(number));
        }
        graph
    }

    fn add_statement(&mut self, program: &Program, function: FunctionId, statement: &Statement) {
        let number = |var: Var| self.numbering.of(function, var);
        match *statement {
            Statement::Allocate { to, .. }
            | Statement::AddressOf { to, .. }
            | Statement::Unknown { to, .. } => {
                self.sources.push(number(to));
            }
            Statement::Copy { to, from }
            | Statement::Cast { to, from, .. }
            | Statement::Offset { to, from, .. } => {
                self.edges.push((number(from), number(to)));
            }
            Statement::Load { to, from } => {
                self.sources.push(number(to));
                self.sinks.push(number(from.base));
            }
            Statement::Store { to: Place { base: to, .. }, from }
            | Statement::CopyMemory { to, from, .. } => {
                self.sinks.extend([number(to), number(from)]);
            }
            Statement::Escape { from } => self.sinks.push(number(from)),
            Statement::Call(call) => {
                let call = &program.body(function).calls[call];
                match call.callee {
                    Callee::Indirect(callee) => {
                        self.sinks.extend(
                            call.args.iter().flatten().chain([&callee]).map(|&var| number(var)),
                        );
                        self.sources.extend(call.result.map(number));
                    }
                    Callee::Direct(_) | Callee::Virtual(_) => {
                        let Some(callee) = program.known_callee(call.callee) else { return };
                        let body = program.body(callee);
                        for (position, &arg) in call.args.iter().enumerate() {
                            if let (Some(arg), Some(param)) = (arg, body.receiver(position)) {
                                self.edges.push((number(arg), self.numbering.of(callee, param)));
                            }
                        }
                        let results = [body.result.zip(call.result), body.thrown.zip(call.thrown)];
                        for (returned, result) in results.into_iter().flatten() {
                            self.edges.push((self.numbering.of(callee, returned), number(result)));
                        }
                    }
                }
            }
        }
    }

    /// Per variable, whether an address can arrive in it.
    pub fn carrying(&self) -> Vec<bool> {
        self.reached_from(self.sources.clone())
    }

    /// Per variable, whether it can get the value of one of `sources`.
    pub fn reached_from(&self, sources: Vec<u32>) -> Vec<bool> {
        Adjacency::new(self.numbering.len(), self.edges.iter().copied()).reach(sources)
    }

    /// Per variable, whether it can get, through data alone: the value of one of `marked`; that of
    /// a pointer; and one from memory or from an indirect call.
    pub fn data_reached_by(&self, program: &Program, marked: Vec<u32>) -> [Vec<bool>; 3] {
        let reached = program.functions.indices().filter(|&it| self.numbering.has(it));
        let kinds = reached.flat_map(|function| &program.body(function).vars);
        let is_data: Vec<_> = kinds.map(|&kind| kind == VarKind::Data).collect();
        let edges = self.edges.iter().copied().filter(|&(_, to)| is_data[to as usize]);
        let graph = Adjacency::new(is_data.len(), edges);
        let pointers = (0..).zip(&is_data).filter(|it| !it.1).map(|it| it.0).collect();
        let is_marked: FxHashSet<_> = marked.iter().copied().collect();
        let sources = self.sources.iter().copied();
        let others =
            sources.filter(|it| is_data[*it as usize] && !is_marked.contains(it)).collect();
        [marked, pointers, others].map(|sources| graph.reach(sources))
    }

    /// Per variable, whether its value can arrive in a sink.
    pub fn used(&self) -> Vec<bool> {
        let reversed = self.edges.iter().map(|&(from, to)| (to, from));
        Adjacency::new(self.numbering.len(), reversed).reach(self.sinks.clone())
    }
}
