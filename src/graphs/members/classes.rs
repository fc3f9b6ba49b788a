//! The accesses of a field, in a language with classes, where each access names its own.

use super::reach::Evidence;
use super::touches::{Means, Touch};
use crate::graphs::calls::CallGraph;
use crate::ir::*;
use crate::pta::answers::{Answer, Answers};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use anyhow::Result;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{LazyCell, OnceCell};
use std::collections::BTreeMap;

/// The loads, or the stores, of some fields: in code that runs, and in all of the user's.
pub struct FieldTouches<'a> {
    program: &'a Program,
    calls: &'a CallGraph,
    access: Access,
    named: FxHashMap<FieldId, Vec<Touch>>,
    /// Those of a field that is not known, each with its objects.
    unnamed: Vec<(Touch, Answer)>,
    classes: FxHashMap<&'a str, TypeId>,
    escaped: ObjectSet,
    /// By their callees: the calls that may run a bridge.
    calls_of_bridges: OnceCell<BTreeMap<SetId, Vec<(FunctionId, CallId)>>>,
}

/// The variables that point to a static field's own object.
fn statics(body: &Body, cells: &FxHashMap<ObjectId, FieldId>) -> FxHashMap<Var, FieldId> {
    let addresses = body.statements.iter().filter_map(|statement| match *statement {
        Statement::AddressOf { to, object } => Some((to, *cells.get(&object)?)),
        _ => None,
    });
    addresses.collect()
}

impl<'a> FieldTouches<'a> {
    pub fn new<'p: 'a>(
        answers: &mut Answers<'p>,
        calls: &'a CallGraph,
        fields: &[FieldId],
        access: Access,
    ) -> Result<Self> {
        let (program, wanted) = (answers.program, FxHashSet::from_iter(fields.iter().copied()));
        let cells = fields.iter().filter_map(|&it| Some((program.types.fields[it].cell?, it)));
        let cells = FxHashMap::from_iter(cells);
        // What unseen code may do is no site.
        let functions =
            program.functions.indices().filter(|&it| match program.functions[it].kind {
                FunctionKind::Synthetic => false,
                kind => kind == FunctionKind::Defined || calls.runs(it),
            });
        let found = Vec::from_iter(functions).into_par_iter().flat_map_iter(|function| {
            let body = program.body(function);
            let statics = LazyCell::new(|| statics(body, &cells));
            let sites = body.accesses.iter().filter(|it| it.access == access).filter_map(|&site| {
                let field = site.shift.field().map(|own| match own {
                    FieldId::ELEMENT if !cells.is_empty() => {
                        *statics.get(&site.base).unwrap_or(&own)
                    }
                    _ => own,
                });
                field.is_none_or(|it| wanted.contains(&it)).then_some(())?;
                let mut models = body.calls.iter().filter(|it| it.kind == CallKind::Replaced);
                let model =
                    models.find(|it| it.origin == site.origin).and_then(|it| it.callee.direct());
                Some((
                    field,
                    Touch::new(function, site, model.map_or(Means::Instruction, Means::Call)),
                ))
            });
            Vec::from_iter(sites)
        });
        let (mut named, mut unnamed) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for (field, touch) in found.collect::<Vec<_>>() {
            field.map_or(&mut unnamed, |it| named.entry(it).or_default()).push(touch);
        }
        let objects = answers.of_all(&Vec::from_iter(unnamed.iter().map(Touch::request)))?;
        Ok(Self {
            program,
            calls,
            access,
            named,
            unnamed: unnamed.into_iter().zip(objects).collect(),
            classes: program.types.list.iter_enumerated().map(|(id, it)| (&*it.name, id)).collect(),
            escaped: answers.solution.contents(Program::EXTERNAL),
            calls_of_bridges: OnceCell::new(),
        })
    }

    /// The class that declares the field.
    fn owner(&self, field: FieldId) -> Option<TypeId> {
        self.classes.get(self.program.types.fields[field].name.rsplit_once('.')?.0).copied()
    }

    fn is_bridge(&self, function: FunctionId) -> bool {
        self.program.functions[function].kind == FunctionKind::Bridge
    }

    pub fn of(&self, answers: &mut Answers, field: FieldId) -> Vec<(Touch, Evidence)> {
        let (is_static, class) =
            (self.program.types.fields[field].cell.is_some(), self.owner(field));
        let mut fits = FxHashMap::default();
        let unnamed = self.unnamed.iter().filter(|(touch, objects)| match is_static {
            // A static field is reached with no object.
            true => self.calls.runs(touch.function) && objects.set == SetPool::EMPTY,
            false => *fits.entry(objects.set).or_insert_with(|| {
                class.is_none_or(|class| answers.any_of_set_fits(objects.set, class))
            }),
        });
        let all = self.named.get(&field).into_iter().flatten().chain(unnamed.map(|it| &it.0));
        let (hidden, shown): (Vec<Touch>, _) = all.partition(|it| self.is_bridge(it.function));
        let evidence = |it: &Touch| match it.means {
            Means::Instruction => Evidence::Named,
            _ => Evidence::Pointer,
        };
        let by_reflection = self.at_callers(answers.sets(), hidden).into_iter();
        let by_reflection = by_reflection.map(|it| (it, Evidence::Pointer));
        shown.into_iter().map(|it| (it, evidence(&it))).chain(by_reflection).collect()
    }

    /// Whether unseen code, or reflection that is not resolved, may make such an access.
    pub fn escapes(&self, answers: &mut Answers, field: FieldId) -> bool {
        let described = &self.program.types.fields[field];
        let is_gap = |it: &Gap| it.access == Some(self.access) && self.calls.runs(it.at.0);
        self.program.gaps.iter().any(is_gap)
            || described.is_defined
                && !self.escaped.is_empty()
                && (described.cell.is_some()
                    || self.owner(field).is_some_and(|it| answers.any_fits(&self.escaped, it)))
    }

    fn calls_of_bridges(&self, sets: &SetPool) -> &BTreeMap<SetId, Vec<(FunctionId, CallId)>> {
        self.calls_of_bridges.get_or_init(|| {
            let bridges = self.program.functions.indices().filter(|&it| self.is_bridge(it));
            let bridges: ObjectSet = bridges.map(|it| self.program.functions[it].object).collect();
            let (mut found, mut has_bridge) = (BTreeMap::<_, Vec<_>>::new(), FxHashMap::default());
            for &function in &self.calls.running {
                for call in self.program.body(function).calls.indices() {
                    let set = self.calls.callees(function, call).set;
                    if *has_bridge.entry(set).or_insert_with(|| sets[set].intersects(&bridges)) {
                        found.entry(set).or_default().push((function, call));
                    }
                }
            }
            found
        })
    }

    /// What a bridge does for reflection is shown at the calls that lead to it.
    fn at_callers(&self, sets: &SetPool, mut hidden: Vec<Touch>) -> Vec<Touch> {
        let (program, mut shown) = (self.program, Vec::new());
        let mut seen = FxHashSet::from_iter(hidden.iter().map(|it| it.function));
        while let Some(&inner) = hidden.first() {
            let bridges: ObjectSet =
                hidden.drain(..).map(|it| program.functions[it.function].object).collect();
            let calls =
                self.calls_of_bridges(sets).iter().filter(|it| sets[*it.0].intersects(&bridges));
            for &(function, id) in calls.flat_map(|it| it.1) {
                let (all, call) =
                    (&program.body(function).calls, &program.body(function).calls[id]);
                // The object comes after the field or handle.
                let Some(&base) = call.args.iter().flatten().take(2).last() else { continue };
                let written =
                    all.iter().find(|it| it.origin == call.origin && it.kind.is_written());
                let means = written
                    .and_then(|it| it.callee.direct())
                    .map_or(Means::Instruction, Means::Call);
                let touch =
                    Touch::new(function, Site { base, origin: call.origin, ..inner.site }, means);
                match self.is_bridge(function) {
                    true => hidden.extend(seen.insert(function).then_some(touch)),
                    false => shown.push(touch),
                }
            }
        }
        shown
    }
}

/// The statements that may store in the field of some object.
pub fn stores(program: &Program, calls: &CallGraph, field: FieldId) -> Vec<Touch> {
    let found = calls.running.par_iter().flat_map_iter(|&function| {
        let body = program.body(function);
        body.statements.iter().zip(&body.origins).filter_map(move |(statement, &origin)| {
            let Statement::Store { to: Place { base, shift, size }, from } = *statement else {
                return None;
            };
            let site =
                Site { base, shift, access: Access::Store, size, least_object_size: 0, origin };
            shift
                .field()
                .is_none_or(|it| it == field)
                .then(|| Touch::new(function, site, Means::Store(from)))
        })
    });
    found.collect()
}
