//! The pointers through which each function touches memory.
//!
//! A touch of a parameter's own target is handed up to each direct call, so that `set(&a)` and
//! `set(&b)` have different effects under any analysis.

use super::Part;
use crate::ir::*;
use crate::pta::answers::{Filter, Request};
use crate::support::Adjacency;
use index_vec::{IndexVec, index_vec};

pub struct Touch {
    pub request: Request,
    pub access: Access,
    /// Also touches whatever the target leads to.
    pub is_deep: bool,
    /// Of its function; `None` if it touches only that function's own stack.
    pub(super) part: Option<Part>,
    pub call: Option<Origin>,
}

/// One bit for each of the first parameters.
type Params = u32;
/// Set for a variable that may get its value from anything but those and the function's own stack.
const ELSEWHERE: Params = 1 << (Params::BITS - 1);
const ACCESSES: [Access; 2] = [Access::Load, Access::Store];

pub struct Touches<'a> {
    program: &'a Program,
    /// Per variable, the parameters that it may be a copy of.
    sources: IndexVec<FunctionId, IndexVec<Var, Params>>,
    /// The parameters whose targets each function reads, and those that it writes.
    touched: IndexVec<FunctionId, [Params; 2]>,
    found: Vec<Touch>,
}

impl<'a> Touches<'a> {
    pub fn find(program: &'a Program, running: &[FunctionId]) -> Vec<Touch> {
        let mut touches = Self {
            program,
            sources: index_vec![IndexVec::new(); program.functions.len()],
            touched: index_vec![[0; 2]; program.functions.len()],
            found: Vec::new(),
        };
        for &function in running {
            touches.sources[function] = sources(program, program.body(function));
            touches.add_own(function);
        }
        touches.hand_up(running);
        for &function in running {
            for (call, callee) in direct_calls(program, function) {
                for (var, access) in touches.touched_arguments(call, callee) {
                    touches.add(
                        Value { function, var },
                        Filter::NONE,
                        access,
                        false,
                        Some(call.origin),
                    );
                }
            }
        }
        touches.found
    }

    fn add(
        &mut self,
        value: Value,
        filter: Filter,
        access: Access,
        is_deep: bool,
        call: Option<Origin>,
    ) {
        let function = value.function;
        let sources = self.sources[function][value.var];
        let part = if is_deep || sources & ELSEWHERE != 0 {
            Some(Part::Fixed(function))
        } else {
            self.touched[function][access as usize] |= sources;
            (sources != 0).then_some(Part::Whole(function))
        };
        self.found.push(Touch { request: Request { value, filter }, access, is_deep, part, call });
    }

    fn add_own(&mut self, function: FunctionId) {
        let body = self.program.body(function);
        for site in &body.accesses {
            self.add(
                Value { function, var: site.base },
                Filter::of_site(self.program, function, site),
                site.access,
                false,
                None,
            );
        }
        for call in body.calls.iter().filter(|call| call.kind == CallKind::Replaced) {
            let callee = call.callee.direct().expect("only direct calls are replaced");
            self.add_footprint(function, callee, call.args.iter().copied(), Some(call.origin));
        }
        if self.program.functions[function].kind == FunctionKind::Modelled {
            self.add_footprint(
                function,
                function,
                body.params.iter().copied().chain([body.rest]),
                None,
            );
        }
    }

    fn add_footprint(
        &mut self,
        function: FunctionId,
        of: FunctionId,
        args: impl Iterator<Item = Option<Var>>,
        call: Option<Origin>,
    ) {
        let footprint = self.program.functions[of].footprint.as_ref();
        let is_pointer = |var: &Var| self.program.body(function).vars[*var] == VarKind::Pointer;
        let args: Vec<_> = args.map(|arg| arg.filter(is_pointer)).collect();
        for (position, arg) in args.into_iter().enumerate() {
            let Some(var) = arg else { continue };
            let both = Use { reads: true, writes: true };
            let Use { reads, writes } = footprint.map_or(both, |it| it.of_argument(position));
            for (access, _) in
                ACCESSES.into_iter().zip([reads, writes]).filter(|&(_, is_made)| is_made)
            {
                self.add(Value { function, var }, Filter::NONE, access, footprint.is_none(), call);
            }
        }
    }

    /// A function touches the parameters that it passes on to be touched.
    fn hand_up(&mut self, running: &[FunctionId]) {
        let program = self.program;
        let calls: Vec<_> = (running.iter())
            .flat_map(|&caller| {
                direct_calls(program, caller).map(move |(call, callee)| (caller, call, callee))
            })
            .collect();
        let callees = calls.iter().zip(0..).map(|(&(_, _, callee), index)| (callee.raw(), index));
        let calls_of = Adjacency::<u32>::new(program.functions.len(), callees);
        let mut pending = running.to_vec();
        while let Some(callee) = pending.pop() {
            for &index in calls_of.of(callee.raw()) {
                let (caller, call, _) = calls[index as usize];
                for (var, access) in self.touched_arguments(call, callee) {
                    let sources = self.sources[caller][var];
                    let touched = &mut self.touched[caller][access as usize];
                    if sources & ELSEWHERE == 0 && sources & !*touched != 0 {
                        *touched |= sources;
                        pending.push(caller);
                    }
                }
            }
        }
    }

    fn touched_arguments(&self, call: &Call, callee: FunctionId) -> Vec<(Var, Access)> {
        let args = call.args.iter().zip(0..ELSEWHERE.trailing_zeros());
        let args = args.filter_map(|(&arg, position)| Some((arg?, position)));
        let uses = args.flat_map(|(var, position)| ACCESSES.map(|access| (var, position, access)));
        uses.filter(|&(_, position, access)| {
            self.touched[callee][access as usize] >> position & 1 == 1
        })
        .map(|(var, _, access)| (var, access))
        .collect()
    }
}

fn direct_calls(
    program: &Program,
    function: FunctionId,
) -> impl Iterator<Item = (&Call, FunctionId)> {
    let calls = program.body(function).calls.iter().filter(|call| call.kind != CallKind::Replaced);
    calls.filter_map(|call| Some((call, call.callee.direct()?)))
}

fn sources(program: &Program, body: &Body) -> IndexVec<Var, Params> {
    let mut sources = index_vec![0; body.vars.len()];
    let bits =
        (0..ELSEWHERE.trailing_zeros()).map(|bit| 1 << bit).chain(std::iter::repeat(ELSEWHERE));
    for (param, bit) in body.params.iter().zip(bits) {
        param.iter().for_each(|&param| sources[param] |= bit);
    }
    let calls = body.calls.iter().filter(|it| it.kind != CallKind::Replaced);
    let results = calls.flat_map(|it| [it.result, it.thrown]).flatten();
    results.chain(body.rest).for_each(|var| sources[var] |= ELSEWHERE);
    let mut copies = Vec::new();
    for statement in &body.statements {
        match *statement {
            Statement::Copy { to, from } | Statement::Offset { to, from, .. } => {
                copies.push((from.raw(), to.raw()));
            }
            Statement::Allocate { object, .. }
                if program.objects[object].kind == ObjectKind::Stack => {}
            _ => statement.defines().into_iter().for_each(|var| sources[var] |= ELSEWHERE),
        }
    }
    let copies = Adjacency::new(body.vars.len(), copies.into_iter());
    let mut pending: Vec<_> = body.vars.indices().collect();
    while let Some(from) = pending.pop() {
        for to in copies.of(from.raw()).iter().copied().map(Var::from_raw) {
            if sources[from] & !sources[to] != 0 {
                sources[to] |= sources[from];
                pending.push(to);
            }
        }
    }
    sources
}
