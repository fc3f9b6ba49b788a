//! Dense numbers for the variables, calls, methods and objects that the facts mention.

use crate::datalog::Element;
use crate::ir::*;
use index_vec::{IndexVec, index_vec};

pub struct Numbering {
    /// The domain M.
    pub functions: Vec<FunctionId>,
    /// The domain H.
    pub objects: Vec<ObjectId>,
    /// Both have one entry more than `functions`. Each function has one variable besides its own,
    /// for the address of unseen memory.
    first_variable: Vec<Element>,
    first_call: Vec<Element>,
    of_functions: IndexVec<FunctionId, Option<u32>>,
    of_objects: IndexVec<ObjectId, Option<u32>>,
}

impl Numbering {
    pub fn new(program: &Program, functions: Vec<FunctionId>) -> Self {
        let starts = |count: fn(&Body) -> usize| {
            let ends = functions.iter().scan(0, |end, &function| {
                *end += count(program.body(function)) as Element;
                Some(*end)
            });
            [0].into_iter().chain(ends).collect()
        };
        let objects = mentioned_objects(program, &functions);
        let mut of_functions = index_vec![None; program.functions.len()];
        functions.iter().zip(0..).for_each(|(&it, number)| of_functions[it] = Some(number));
        let mut of_objects = index_vec![None; program.objects.len()];
        objects.iter().zip(0..).for_each(|(&it, number)| of_objects[it] = Some(number));
        Self {
            first_variable: starts(|body| body.vars.len() + 1),
            first_call: starts(|body| body.calls.len()),
            functions,
            objects,
            of_functions,
            of_objects,
        }
    }

    pub fn function(&self, function: FunctionId) -> Option<Element> {
        self.of_functions[function].map(Element::from)
    }

    pub fn object(&self, object: ObjectId) -> Option<Element> {
        self.of_objects[object].map(Element::from)
    }

    pub fn variable(&self, value: Value) -> Option<Element> {
        let first = self.first_variable[self.of_functions[value.function]? as usize];
        Some(first + Element::from(value.var.raw()))
    }

    pub fn call(&self, caller: FunctionId, call: CallId) -> Option<Element> {
        Some(self.first_call[self.of_functions[caller]? as usize] + Element::from(call.raw()))
    }

    /// Its variable may be the one past the function's own.
    pub fn value(&self, variable: Element) -> Value {
        let (function, var) = self.within(&self.first_variable, variable);
        Value { function, var: Var::new(var) }
    }

    pub fn call_site(&self, call: Element) -> (FunctionId, CallId) {
        let (function, call) = self.within(&self.first_call, call);
        (function, CallId::new(call))
    }

    pub fn variables(&self, method: usize) -> std::ops::Range<Element> {
        self.first_variable[method]..self.first_variable[method + 1]
    }

    pub fn variable_count(&self) -> Element {
        self.first_variable[self.functions.len()]
    }

    pub fn call_count(&self) -> Element {
        self.first_call[self.functions.len()]
    }

    fn within(&self, starts: &[Element], element: Element) -> (FunctionId, usize) {
        let position = starts.partition_point(|&start| start <= element) - 1;
        (self.functions[position], (element - starts[position]) as usize)
    }
}

/// Unseen memory comes first, as the rules count on. The rest are in order of their classes, which
/// keeps the subtypes of each together, and so a BDD of them small.
fn mentioned_objects(program: &Program, functions: &[FunctionId]) -> Vec<ObjectId> {
    let mut is_mentioned: IndexVec<ObjectId, _> = index_vec![false; program.objects.len()];
    for statement in functions.iter().flat_map(|&function| &program.body(function).statements) {
        if let Statement::Allocate { object, .. } | Statement::AddressOf { object, .. } = *statement
        {
            is_mentioned[object] = true;
        }
    }
    for (id, object) in program.objects.iter_enumerated() {
        is_mentioned[id] |= !object.initializers.is_empty();
        object.initializers.iter().for_each(|it| is_mentioned[it.target] = true);
    }
    let mut objects: Vec<_> =
        program.objects.indices().skip(1).filter(|&id| is_mentioned[id]).collect();
    let types = &program.types.list;
    objects.sort_by_cached_key(|&id| {
        let supertypes = program.objects[id].class.map(|class| &types[class].lineage.supertypes);
        let mut supertypes = supertypes.map(|it| it.to_vec()).unwrap_or_default();
        supertypes.sort_by_key(|&it| types[it].lineage.supertypes.len());
        supertypes
    });
    objects.insert(0, Program::EXTERNAL);
    objects
}
