//! Everything that reads or writes memory, in one form.

use crate::graphs::calls::CallGraph;
use crate::ir::*;
use crate::pta::answers::Request;
use crate::pta::sets::SetPool;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub struct Touch {
    pub function: FunctionId,
    pub site: Site,
    /// The site's pointer, less the objects of other types.
    pub guarded: Var,
    pub length: Length,
    pub path: Option<PathId>,
    /// The pointer is this global's own address.
    pub global: Option<ObjectId>,
    pub means: Means,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Length {
    /// The site's size.
    Fixed,
    Open,
    /// That of the text, number or struct that a library function expects.
    OfLibraryType,
    /// That of whatever the pointer is to.
    OfPointee,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Means {
    Instruction,
    /// A call of this function, which has no body.
    Call(FunctionId),
    /// The pointer is put in this member of a library's struct, as for `readv`.
    Handover(PathId),
    /// The statements that write addresses, each with its source.
    Store(Var),
    CopyMemory(Var),
}

impl Touch {
    pub fn new(function: FunctionId, site: Site, means: Means) -> Self {
        let length = if site.size == Place::OPEN_ENDED { Length::Open } else { Length::Fixed };
        Self { function, site, guarded: site.base, length, path: None, global: None, means }
    }

    pub fn pointer(&self) -> Value {
        Value { function: self.function, var: self.site.base }
    }

    /// A copy, a fill or the like, which is given a length and cares for no type.
    pub fn is_of_any_bytes(&self) -> bool {
        matches!(self.means, Means::Call(_) | Means::CopyMemory(_))
            && matches!(self.length, Length::Fixed | Length::Open)
    }

    pub fn request(&self) -> Request {
        Request::of(self.function, self.guarded)
    }

    pub fn guarded_pointer(&self) -> Value {
        Value { function: self.function, var: self.guarded }
    }
}

/// From a variable, with the member that it names.
type Step = (Var, Shift, Option<PathId>);

/// Lists the touches of one function.
pub struct Lister<'a> {
    program: &'a Program,
    function: FunctionId,
    body: &'a Body,
    /// The variables that are a global's address, and those that are one step from another.
    globals: FxHashMap<Var, ObjectId>,
    steps: FxHashMap<Var, Step>,
    found: Vec<Touch>,
}

fn site(base: Var, access: Access, size: u32, origin: Origin) -> Site {
    Site { base, shift: Shift::NONE, access, size, least_object_size: 0, origin }
}

impl<'a> Lister<'a> {
    pub fn new(program: &'a Program, function: FunctionId) -> Self {
        let (body, (globals, steps, found)) = (program.body(function), Default::default());
        let mut lister = Self { program, function, body, globals, steps, found };
        let mut is_defined = index_vec::index_vec![false; body.vars.len()];
        for (statement, origin) in body.statements.iter().zip(&body.origins) {
            let path = || body.source.address(origin.instruction);
            let step = match *statement {
                Statement::AddressOf { to, object } => {
                    lister.globals.insert(to, object);
                    None
                }
                Statement::Copy { from, .. } => path().map(|it| (from, Shift::NONE, Some(it))),
                Statement::Offset { from, shift, .. } => Some((from, shift, path())),
                _ => None,
            };
            // A variable with several definitions may be any of them.
            match statement.defines().map(|to| (to, std::mem::replace(&mut is_defined[to], true))) {
                Some((to, false)) => lister.steps.extend(step.map(|it| (to, it))),
                Some((to, true)) => _ = lister.steps.remove(&to),
                None => {}
            }
        }
        lister
    }

    /// Of a program that was lowered with its side effects.
    pub fn accesses(
        mut self,
        calls: &CallGraph,
        sets: &SetPool,
        only: Option<Access>,
    ) -> Vec<Touch> {
        let (program, body) = (self.program, self.body);
        let mut called = Vec::new();
        for (id, call) in body.calls.iter_enumerated().filter(|it| it.1.kind.is_written()) {
            let indirect = sets[calls.callees(self.function, id).set].iter();
            let indirect = indirect.filter_map(|it| program.objects[it].function);
            let callees = call.callee.direct().map_or_else(|| indirect.collect(), |it| vec![it]);
            for callee in callees {
                if matches!(
                    program.functions[callee].kind,
                    FunctionKind::Modelled | FunctionKind::Unmodelled
                ) {
                    called.push(call.origin.instruction);
                    self.add_call(call, callee);
                }
            }
        }
        let is_wanted = |access| only.is_none_or(|it| it == access);
        for &site in body.accesses.iter().filter(|it| is_wanted(it.access)) {
            if called.binary_search(&site.origin.instruction).is_err() {
                self.add(site, Means::Instruction);
            }
        }
        self.add_handovers();
        self.found.retain(|it| is_wanted(it.site.access));
        self.found
    }

    /// Those that may write an address.
    pub fn stores(mut self) -> Vec<Touch> {
        for (statement, &origin) in self.body.statements.iter().zip(&self.body.origins) {
            match *statement {
                Statement::Store { to: Place { base, shift, size }, from } => {
                    self.add(
                        Site { shift, ..site(base, Access::Store, size, origin) },
                        Means::Store(from),
                    );
                }
                Statement::CopyMemory { to, from, size } => {
                    let site = site(to, Access::Store, size, origin);
                    self.add_operand(Touch::new(self.function, site, Means::CopyMemory(from)));
                }
                _ => {}
            }
        }
        self.found
    }

    fn add(&mut self, site: Site, means: Means) {
        let (instruction, sites) = (site.origin.instruction, &self.body.sites);
        let own = sites.binary_search_by_key(&instruction, |it| it.origin.instruction);
        self.found.push(Touch {
            guarded: own.map_or(site.base, |at| sites[at].base),
            path: self.body.source.access(instruction),
            global: self.globals.get(&site.base).copied(),
            ..Touch::new(self.function, site, means)
        });
    }

    /// An operand names a member if it is that member's address.
    fn add_operand(&mut self, mut touch: Touch) {
        if let Some(&(base, shift, path)) = self.steps.get(&touch.site.base)
            && (path.is_some() || self.globals.contains_key(&base))
        {
            (touch.site.base, touch.guarded, touch.site.shift, touch.path) =
                (base, base, shift, path);
        }
        touch.global = self.globals.get(&touch.site.base).copied();
        self.found.push(touch);
    }

    fn add_call(&mut self, call: &Call, callee: FunctionId) {
        let footprint = self.program.functions[callee].footprint.as_ref();
        let size = self.body.source.length(call.origin.instruction);
        let is_pointer = |var: &Var| self.body.vars[*var] == VarKind::Pointer;
        for (position, arg) in call.args.iter().enumerate() {
            let Some(base) = arg.filter(is_pointer) else { continue };
            let both = Use { reads: true, writes: true };
            let Use { reads, writes } = footprint.map_or(both, |it| it.of_argument(position));
            for (access, is_made) in [(Access::Load, reads), (Access::Store, writes)] {
                let site = site(base, access, size.unwrap_or(Place::OPEN_ENDED), call.origin);
                let mut touch = Touch::new(self.function, site, Means::Call(callee));
                touch.length = match (size, footprint) {
                    // Without debug information, no length is recorded.
                    _ if self.program.source_types.list.is_empty() => Length::Open,
                    (Some(_), _) => touch.length,
                    (None, Some(_)) if call.callee.direct().is_some() => Length::OfLibraryType,
                    (None, _) => Length::OfPointee,
                };
                if is_made && size != Some(0) {
                    self.add_operand(touch);
                }
            }
        }
    }

    fn add_handovers(&mut self) {
        let types = &self.program.source_types;
        let is_buffer = |path: &PathId| {
            let steps = &types.paths[*path].steps;
            let last = steps[steps.len() - 1];
            let is_c_struct = |it: &Record| {
                it.is_installed && !it.is_union && !types.list[last.record].name.contains("::")
            };
            types.record(last.record).is_some_and(is_c_struct)
                && matches!(types.list[types.member(last).of_type].kind, SourceKind::Pointer(to) if to.is_none_or(|it| types.is_byte(it)))
        };
        for (statement, &origin) in self.body.statements.iter().zip(&self.body.origins) {
            if let Statement::Store { from, .. } = *statement
                && let Some(path) = self.body.source.access(origin.instruction).filter(is_buffer)
            {
                for access in [Access::Load, Access::Store] {
                    let site = site(from, access, Place::OPEN_ENDED, origin);
                    let touch = Touch::new(self.function, site, Means::Handover(path));
                    self.add_operand(Touch { length: Length::OfPointee, ..touch });
                }
            }
        }
    }
}
