//! A slow reference for typed programs: the rules of Kastrinis's thesis, chapters 2 and 3, applied
//! until nothing changes. It shares no code with the solver.

use crate::ir::*;
use std::collections::{BTreeMap, BTreeSet};

/// Not a real analysis: it forgets nothing, and drops the calls that are nested too deeply. So it
/// finds no more than any sound analysis that ignores the order of statements.
pub const UNROLLED: &str = "unrolled";
const MOST_UNROLLED_CALLS: usize = 3;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Element {
    Star,
    Invocation(FunctionId, CallId),
    Heap(ObjectId),
    Class(Option<TypeId>),
    Whole(Context),
}

type Context = Vec<Element>;
/// With its heap context.
type Instance = (ObjectId, Element);

fn part(context: &Context, position: usize) -> Element {
    context.get(position).cloned().unwrap_or(Element::Star)
}

/// Those in its receivers' heap contexts count too, or a loop could nest them without end.
fn calls_in(context: &Context) -> usize {
    let count = |element: &Element| match element {
        Element::Invocation(..) => 1,
        Element::Whole(inner) => calls_in(inner),
        _ => 0,
    };
    context.iter().map(count).sum()
}

fn record(flavour: &str, context: &Context) -> Element {
    match flavour {
        UNROLLED => Element::Whole(context.clone()),
        _ if flavour.ends_with("+H") => part(context, 0),
        _ => Element::Star,
    }
}

/// `None` where the flavour takes no notice of the receiver.
fn merge(
    program: &Program,
    flavour: &str,
    (object, heap_context): Instance,
    invocation: Element,
    context: &Context,
) -> Option<Context> {
    let (heap, class) = (Element::Heap(object), Element::Class(program.objects[object].made_in));
    Some(match flavour {
        "1obj" | "SA-1obj" | "SB-1obj" => vec![heap],
        "2obj+H" | "S-2obj+H" => vec![heap, heap_context],
        "2type+H" | "S-2type+H" => vec![class, heap_context],
        "U-1obj" => vec![heap, invocation],
        "U-2obj+H" => vec![heap, heap_context, invocation],
        "U-2type+H" => vec![class, heap_context, invocation],
        UNROLLED => {
            [&context[..], &[Element::Whole(vec![heap, heap_context, invocation])]].concat()
        }
        _ => return None,
    })
}

fn merge_static(flavour: &str, invocation: Element, context: &Context) -> Context {
    let [first, second] = [0, 1].map(|position| part(context, position));
    match flavour {
        "andersen" => Vec::new(),
        "1call" | "1call+H" | "SA-1obj" => vec![invocation],
        "2call+H" => vec![invocation, first],
        "1obj" | "2obj+H" | "2type+H" => context.clone(),
        "U-1obj" | "SB-1obj" => vec![first, invocation],
        "U-2obj+H" | "U-2type+H" => vec![first, second, invocation],
        "S-2obj+H" | "S-2type+H" => vec![first, invocation, second],
        UNROLLED => [&context[..], &[invocation]].concat(),
        _ => panic!("there are no rules for {flavour}"),
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Variable(FunctionId, Context, Var),
    Field(Instance, Option<FieldId>),
}

struct Database<'a> {
    program: &'a Program,
    flavour: &'a str,
    reachable: BTreeSet<(FunctionId, Context)>,
    points_to: BTreeMap<Cell, BTreeSet<Instance>>,
}

/// The relations, with their contexts projected away.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Relations {
    pub targets: BTreeSet<(Value, ObjectId)>,
    pub contents: BTreeSet<(ObjectId, ObjectId)>,
}

impl Relations {
    pub fn is_within(&self, other: &Self) -> bool {
        self.targets.is_subset(&other.targets) && self.contents.is_subset(&other.contents)
    }
}

pub fn derive(program: &Program, flavour: &str) -> Relations {
    let reachable = program.roots.iter().map(|&root| (root, Vec::new())).collect();
    let mut database = Database { program, flavour, reachable, points_to: BTreeMap::new() };
    let mut size = 0;
    while size != database.size() {
        size = database.size();
        for (function, context) in database.reachable.clone() {
            for &statement in &program.body(function).statements {
                database.apply(function, &context, statement);
            }
        }
    }
    let mut relations = Relations::default();
    for (cell, instances) in database.points_to {
        for (object, _) in instances {
            match cell {
                Cell::Variable(function, _, var) => {
                    relations.targets.insert((Value { function, var }, object))
                }
                Cell::Field((holder, _), _) => relations.contents.insert((holder, object)),
            };
        }
    }
    relations
}

impl Database<'_> {
    fn size(&self) -> usize {
        self.reachable.len() + self.points_to.values().map(BTreeSet::len).sum::<usize>()
    }

    fn get(&self, cell: &Cell) -> BTreeSet<Instance> {
        self.points_to.get(cell).cloned().unwrap_or_default()
    }

    fn add(&mut self, cell: Cell, instance: Instance) {
        self.points_to.entry(cell).or_default().insert(instance);
    }

    fn flow(&mut self, from: &Cell, to: Cell, test: Option<TestId>) {
        let Program { types, objects, .. } = self.program;
        for instance in self.get(from) {
            let has = |&it: &TypeId| {
                let class = objects[instance.0].class.expect("only objects with a class flow");
                types.list[class].lineage.supertypes.contains(&it)
            };
            let test = test.map(|test| &types.tests[test]);
            if test.is_none_or(|test| has(&test.is) && !test.is_not.iter().any(has)) {
                self.add(to.clone(), instance);
            }
        }
    }

    fn apply(&mut self, function: FunctionId, context: &Context, statement: Statement) {
        let var = |var| Cell::Variable(function, context.clone(), var);
        match statement {
            Statement::Allocate { to, object } => {
                self.add(var(to), (object, record(self.flavour, context)))
            }
            Statement::AddressOf { to, object } => self.add(var(to), (object, Element::Star)),
            Statement::Copy { to, from } => self.flow(&var(from), var(to), None),
            Statement::Cast { to, from, test } => self.flow(&var(from), var(to), Some(test)),
            Statement::Load { to, from } => {
                for base in self.get(&var(from.base)) {
                    self.flow(&Cell::Field(base, from.shift.field()), var(to), None);
                }
            }
            Statement::Store { to, from } => {
                for base in self.get(&var(to.base)) {
                    let (field, class) = (to.shift.field(), self.program.objects[base.0].class);
                    let array = class.filter(|_| field == Some(FieldId::ELEMENT));
                    let element = array.map(|class| self.program.types.list[class].element);
                    // What is no array takes no element.
                    if element != Some(None) {
                        self.flow(&var(from), Cell::Field(base, field), element.flatten());
                    }
                }
            }
            Statement::Call(call) => self.call(function, context, call),
            _ => unreachable!("typed programs have no {statement:?}"),
        }
    }

    fn call(&mut self, function: FunctionId, context: &Context, id: CallId) {
        let Self { program, flavour, .. } = *self;
        let call = &program.body(function).calls[id];
        let outer = |var: Option<Var>| Cell::Variable(function, context.clone(), var.unwrap());
        let invocation = Element::Invocation(function, id);
        let by_site = merge_static(flavour, invocation.clone(), context);
        let by_receiver = |it| merge(program, flavour, it, invocation.clone(), context);
        let needs_receiver = by_receiver((Program::EXTERNAL, Element::Star)).is_some();

        let mut edges = Vec::new();
        match call.callee {
            Callee::Direct(callee) if !(needs_receiver && program.body(callee).has_receiver) => {
                edges.push((callee, by_site, None));
            }
            _ => edges.extend(self.get(&outer(call.args[0])).into_iter().filter_map(|receiver| {
                let class = program.objects[receiver.0].class?;
                let callee = match call.callee {
                    Callee::Virtual(selector) => program.types.selectors[selector].target(class)?,
                    other => other.direct()?,
                };
                let entered = by_receiver(receiver.clone()).unwrap_or_else(|| by_site.clone());
                Some((callee, entered, Some(receiver)))
            })),
        }
        for (callee, mut entered, receiver) in edges {
            // A context that is padded with stars is the same context.
            while entered.last() == Some(&Element::Star) {
                entered.pop();
            }
            if flavour == UNROLLED && calls_in(&entered) > MOST_UNROLLED_CALLS {
                continue;
            }
            let body = program.body(callee);
            let inner = |var: Option<Var>| Cell::Variable(callee, entered.clone(), var.unwrap());
            match receiver {
                Some(receiver) => self.add(inner(body.params[0]), receiver),
                None => self.flow(&outer(call.args[0]), inner(body.params[0]), None),
            }
            self.flow(&outer(call.args[1]), inner(body.params[1]), None);
            self.flow(&inner(body.result), outer(call.result), None);
            self.flow(&inner(body.thrown), outer(call.thrown), None);
            self.reachable.insert((callee, entered));
        }
    }
}
