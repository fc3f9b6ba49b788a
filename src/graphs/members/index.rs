//! The tables that every question about a member shares.

use super::cells::Cells;
use super::position::Position;
use super::sets::Sets;
use super::touches::Touch;
use super::whole::Around;
use super::wiring::Wiring;
use crate::graphs::calls::CallGraph;
use crate::ir::*;
use crate::pta::answers::Answers;
use crate::pta::sets::{ObjectSet, SetId};
use crate::pta::solution::MOST_IN_EXACT_SET;
use crate::support::Adjacency;

/// Of one record in another. Past these, it may be anywhere between them.
const MOST_PLACES: usize = 16;

pub struct Index {
    /// Memory is taken to be used at its own types.
    pub is_typed: bool,
    pub cells: Cells,
    pub wiring: Wiring,
    /// What unseen code can reach.
    pub escaped: ObjectSet,
    /// The objects that have copies, the copies, and the memory that pools cut up for any type.
    pub originals: ObjectSet,
    pub copies: ObjectSet,
    pools: ObjectSet,
    pub sets: Sets,
    /// By type: the values that are declared to point to it, with how far on it starts.
    pointers: Adjacency<(u32, u32, i32)>,
    globals: Adjacency,
    /// By type: those that it is a member or an element of, with the member.
    containers: Adjacency<(u32, u32)>,
}

impl Index {
    pub fn new(answers: &Answers, calls: &CallGraph) -> Self {
        let (program, solution, types) =
            (answers.program, answers.solution, &answers.program.source_types);
        let pool = answers.sets();
        let ((cells, sets), wiring) = rayon::join(
            || {
                let sets = Sets::new(program, solution);
                (Cells::new(program, &calls.running, &sets), sets)
            },
            || Wiring::new(program, calls, pool),
        );
        let pointers = calls.running.iter().flat_map(|&function| {
            program.body(function).source.pointees.iter().filter_map(move |(var, it)| {
                Some((it.of_type?.raw(), (function.raw(), var.raw(), it.start)))
            })
        });
        let globals =
            types.of_objects.iter().filter(|it| program.objects[*it.0].kind == ObjectKind::Global);
        let containers = types.list.indices().flat_map(|outer| {
            let element = match types.list[outer].kind {
                SourceKind::Array { element, .. } => Some((element, 0)),
                _ => None,
            };
            let members = types.members(outer).iter().map(|it| it.of_type).zip(0..);
            members.chain(element).map(move |(inner, index)| (inner.raw(), (outer.raw(), index)))
        });
        let levers = program.typing.as_ref().filter(|_| answers.trusts_types).map(|it| it.levers);
        let objects = |test: fn(&Object) -> bool| {
            ObjectSet::from_many(program.objects.indices().filter(|&it| test(&program.objects[it])))
        };
        let pools = program.typing.iter().flat_map(|typing| {
            let is_untyped = |it: HeapContext| {
                matches!(it, HeapContext::Carved(_, Purpose::Bytes | Purpose::KeptIn(_)))
            };
            let carved = typing.copies.iter().filter(move |it| is_untyped(it.0.1));
            carved.map(|it| it.1).chain(&typing.arenas).copied()
        });
        Self {
            originals: objects(|it| it.has_copies),
            copies: objects(|it| it.copy_of.is_some()),
            pools: pools.collect(),
            is_typed: levers.is_some_and(Levers::trust_types),
            cells,
            wiring,
            escaped: solution.contents(Program::EXTERNAL),
            sets,
            pointers: Adjacency::new(types.list.len(), pointers),
            globals: Adjacency::new(types.list.len(), globals.map(|it| (it.1.raw(), it.0.raw()))),
            containers: Adjacency::new(types.list.len(), containers),
        }
    }

    /// Whether objects and offsets alone say what is touched through a pointer with these targets.
    pub fn is_exact(&self, set: &ObjectSet) -> bool {
        !self.is_typed
            || set.iter().nth(MOST_IN_EXACT_SET).is_none() && !set.contains(Program::EXTERNAL)
    }

    /// Its bytes are handed out for many types.
    pub fn is_pool(&self, object: ObjectId) -> bool {
        self.is_typed && self.pools.contains(object)
    }

    pub fn pointers_to(&self, of_type: SourceTypeId) -> impl Iterator<Item = (Value, i32)> {
        self.pointers.of(of_type.raw()).iter().map(|&(function, var, start)| {
            (Value { function: FunctionId::from_raw(function), var: Var::from_raw(var) }, start)
        })
    }

    pub fn globals_of(&self, of_type: SourceTypeId) -> impl Iterator<Item = ObjectId> {
        self.globals.of(of_type.raw()).iter().copied().map(ObjectId::from_raw)
    }

    pub fn types_around(&self, types: &SourceTypes, record: SourceTypeId) -> Around {
        let mut found = Around::default();
        // With each array, the size of its elements.
        let mut pending = vec![(record, Position::START, None)];
        while let Some((inner, mut at, pitch)) = pending.pop() {
            let known = found.entry(inner).or_default();
            if known.len() >= MOST_PLACES {
                at = Position::ANYWHERE;
            }
            if known.contains(&at) {
                continue;
            }
            known.push(at);
            for &(outer, index) in self.containers.of(inner.raw()) {
                let (outer, size) = (SourceTypeId::from_raw(outer), types.list[inner].size);
                if types.is_array(outer) {
                    let others = (types.list[outer].size / size.max(1)).wrapping_sub(1);
                    pending.push((outer, at.backwards(size as u32, others), Some(size as u32)));
                    continue;
                }
                // An array at the end runs on past its record.
                let bytes = types.bytes(MemberId { record: outer, index });
                let at = pitch
                    .filter(|_| bytes.end - bytes.start > size)
                    .map_or(at, |it| at.backwards(it, u64::MAX));
                pending.push((outer, at.plus(-(bytes.start.min(u32::MAX.into()) as i64)), None));
            }
        }
        found
    }
}

/// Some touches, and ways to find them.
pub struct Touches {
    pub list: Vec<Touch>,
    by_pointer: Adjacency,
    by_path: Adjacency,
    by_set: Adjacency,
    by_global: Adjacency,
    /// By object: the exact sets that have it, if types are trusted.
    small_sets: Adjacency,
    /// By record: the paths that go through it.
    paths: Adjacency,
}

impl Touches {
    pub fn new(program: &Program, index: &Index, list: Vec<Touch>) -> Self {
        let (all, types) = (|| (0..).zip(&list), &program.source_types);
        let by_pointer =
            all().map(|(id, it)| (index.sets.numbering.of(it.function, it.site.base), id));
        let by_set = all().map(|(id, it)| (index.sets.id_of(it.guarded_pointer()).raw(), id));
        let (by_pointer, by_set) = rayon::join(
            || Adjacency::new(index.sets.numbering.len(), by_pointer),
            || Adjacency::new(index.sets.len(), by_set),
        );
        let used =
            (0..by_set.nodes() as u32).filter(|&it| index.is_typed && !by_set.of(it).is_empty());
        let small = used
            .map(|id| (id, index.sets.get(SetId::from_raw(id))))
            .filter(|it| index.is_exact(it.1));
        let small =
            Vec::from_iter(small.flat_map(|(id, set)| set.iter().map(move |it| (it.raw(), id))));
        let paths = types.paths.iter_enumerated().flat_map(|(id, path)| {
            path.steps.iter().map(move |step| (step.record.raw(), id.raw()))
        });
        Self {
            by_pointer,
            by_set,
            by_path: Adjacency::new(
                types.paths.len(),
                all().filter_map(|(id, it)| Some((it.path?.raw(), id))),
            ),
            by_global: Adjacency::new(
                program.objects.len(),
                all().filter_map(|(id, it)| Some((it.global?.raw(), id))),
            ),
            small_sets: Adjacency::new(program.objects.len(), small.into_iter()),
            paths: Adjacency::new(types.list.len(), paths),
            list,
        }
    }

    pub fn through(&self, index: &Index, pointer: Value) -> &[u32] {
        self.by_pointer.of(index.sets.numbering.of(pointer.function, pointer.var))
    }

    /// Those that name the global, even in code that never runs.
    pub fn of_global(&self, global: ObjectId) -> &[u32] {
        self.by_global.of(global.raw())
    }

    /// Those that select a member of the record.
    pub fn naming(&self, record: SourceTypeId) -> impl Iterator<Item = u32> {
        self.paths.of(record.raw()).iter().flat_map(|&path| self.by_path.of(path)).copied()
    }

    /// Those with an exact set that has one of the objects.
    pub fn within_objects(&self, index: &Index, objects: &ObjectSet) -> Vec<u32> {
        let mut sets =
            Vec::from_iter(objects.iter().flat_map(|it| self.small_sets.of(it.raw())).copied());
        if !index.is_typed {
            let all = 0..self.by_set.nodes() as u32;
            sets.extend(all.filter(|&it| index.sets.get(SetId::from_raw(it)).intersects(objects)));
        }
        sets.sort_unstable();
        sets.dedup();
        sets.into_iter().flat_map(|it| self.by_set.of(it)).copied().collect()
    }
}
