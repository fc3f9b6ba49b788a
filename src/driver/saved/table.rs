//! A solution that is looked up, with each set read from the file only when it is asked for.

use super::codec::{Counts, Reader, Stored, put_part, record};
use crate::ir::{FunctionId, Numbering, ObjectId, Program, Value};
use crate::pta::sets::{ObjectSet, SetId, SetPool};
use crate::pta::solution::{
    Arrivals, Coverage, Goal, MOST_IN_EXACT_SET, Pointee, SharedSets, Solution, Step,
};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::ops::Range;

const ID_SIZE: usize = size_of::<u32>();
/// The position of 64 neighbouring objects, and a bit for each.
const WORD_SIZE: usize = size_of::<u32>() + size_of::<u64>();

/// All of a solution but its sets.
struct Outline {
    is_open_world: bool,
    reached: Option<Vec<bool>>,
    coverage: Vec<Option<Coverage>>,
    widenings: Vec<(String, u64)>,
}

record!(Outline { is_open_world, reached, coverage, widenings });
record!(Pointee { object, at, extent });
record!(Coverage { variables, always, somewhere, pointing, targets });

pub fn put(program: &Program, solution: &dyn Solution, out: &mut Vec<u8>) {
    let functions = || program.functions.indices();
    let outline = Outline {
        is_open_world: solution.is_open_world(),
        reached: functions().map(|it| solution.reaches(it)).collect(),
        coverage: functions().map(|it| solution.coverage(it)).collect(),
        widenings: solution.widenings().into_iter().map(|(name, n)| (name.into(), n)).collect(),
    };
    outline.put(out);

    let values: Vec<_> = program.values().collect();
    let SharedSets { mut pool, mut sets } = solution.targets_of_all(&values);
    let held = solution.contents_of_all(&program.objects.indices().collect::<Vec<_>>());
    let mut moved = FxHashMap::default();
    let mut intern =
        |&set| *moved.entry(set).or_insert_with(|| pool.intern(held.pool[set].clone()));
    sets.extend(held.sets.iter().map(&mut intern));

    // Numbered by first use, so that the file does not depend on how the pool was filled.
    let (mut numbers, mut used) = (FxHashMap::default(), Vec::<SetId>::new());
    put_part(out, |out| {
        for &set in &sets {
            let number = *numbers.entry(set).or_insert_with(|| {
                used.push(set);
                used.len() as u32 - 1
            });
            out.extend(number.to_le_bytes());
        }
    });
    used.len().put(out);
    let used: Vec<_> = used.into_iter().map(|set| &pool[set]).collect();
    for (base, difference) in crate::pta::sets::as_differences(&used) {
        base.put(out);
        put_part(out, |out| {
            for (position, bits) in difference.words() {
                out.extend(position.to_le_bytes());
                out.extend(bits.to_le_bytes());
            }
        });
    }
    let has_offsets = program.typing.as_ref().is_some_and(|it| it.levers.trust_types());
    let kept = values.iter().zip(&sets).filter(|_| has_offsets).map(|(&it, &set)| (it, &pool[set]));
    put_offsets(&Vec::from_iter(kept), solution, out);
}

/// For each value, one more than where its list starts, or 0 if its set is large; then the lists.
fn put_offsets(values: &[(Value, &ObjectSet)], solution: &dyn Solution, out: &mut Vec<u8>) {
    let lists = values.par_iter().map(|&(value, set)| {
        (set.len() <= MOST_IN_EXACT_SET).then(|| {
            let (mut list, mut pointees) = (Vec::new(), Vec::new());
            pointees.extend(
                (!set.is_empty()).then(|| solution.offsets(value, set)).into_iter().flatten(),
            );
            pointees.sort_by_key(|it| (it.object, it.at.offset, it.at.stride, it.extent));
            pointees.put(&mut list);
            list
        })
    });
    let (mut starts, mut distinct) = (FxHashMap::default(), Vec::new());
    put_part(out, |out| {
        for list in lists.collect::<Vec<_>>() {
            let start = list.map_or(0, |list| {
                *starts.entry(list).or_insert_with_key(|list| {
                    distinct.extend_from_slice(list);
                    (distinct.len() - list.len()) as u32 + 1
                })
            });
            out.extend(start.to_le_bytes());
        }
    });
    put_part(out, |out| out.extend(distinct));
}

/// Where a solution lies in its file.
pub struct Index {
    outline: Outline,
    /// The set of each value, and then of each object.
    numbers: Range<usize>,
    /// Each may have a base, and then only its difference from that is stored.
    sets: Vec<(Option<usize>, Range<usize>)>,
    /// As [`put_offsets`] wrote them. Both may be empty.
    offsets: [Range<usize>; 2],
}

impl Index {
    /// `from` reads the end of `file`.
    pub fn take(from: &mut Reader, version: u64, file: &[u8], program: &Program) -> Option<Self> {
        let outline: Outline = from.take()?;
        let range = |from: &mut Reader| {
            let (length, end) = (from.part()?.bytes.len(), file.len() - from.bytes.len());
            Some(end - length..end)
        };
        let numbers = range(from)?;
        let sets = (0..from.length()?).map(|_| Some((from.take()?, range(from)?)));
        let sets: Vec<(Option<usize>, _)> = sets.collect::<Option<_>>()?;
        let offsets = if version >= 3 { [range(from)?, range(from)?] } else { [0..0, 0..0] };
        let is_base = |base: usize| sets.get(base).is_some_and(|it| it.0.is_none());

        let (functions, objects) = (program.functions.len(), program.objects.len());
        let is_whole = outline.reached.as_ref().is_none_or(|it| it.len() == functions)
            && outline.coverage.len() == functions
            && numbers.len() == (Numbering::of_all(program).len() + objects) * ID_SIZE
            && ids(&file[numbers.clone()]).all(|number| number < sets.len())
            && sets
                .iter()
                .all(|(base, set)| base.is_none_or(is_base) && is_set(&file[set.clone()], objects));
        is_whole.then_some(Self { outline, numbers, sets, offsets })
    }
}

fn ids(bytes: &[u8]) -> impl Iterator<Item = usize> {
    bytes.as_chunks().0.iter().map(|&number| u32::from_le_bytes(number) as usize)
}

fn words(bytes: &[u8]) -> impl DoubleEndedIterator<Item = (u32, u64)> {
    let words = bytes.as_chunks::<WORD_SIZE>().0.iter();
    words.map(|&[a, b, c, d, bits @ ..]| {
        (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(bits))
    })
}

fn is_set(bytes: &[u8], objects: usize) -> bool {
    let end =
        |(position, bits): (u32, u64)| (position as usize + 1) * 64 - bits.leading_zeros() as usize;
    bytes.len().is_multiple_of(WORD_SIZE)
        && words(bytes).is_sorted_by(|a, b| a.0 < b.0)
        && words(bytes).all(|(_, bits)| bits != 0)
        && words(bytes).next_back().is_none_or(|last| end(last) <= objects)
}

pub struct Table<'a> {
    program: &'a Program,
    numbering: Numbering,
    file: Vec<u8>,
    index: Index,
}

impl<'a> Table<'a> {
    pub fn new(program: &'a Program, file: Vec<u8>, index: Index) -> Self {
        Self { program, numbering: Numbering::of_all(program), file, index }
    }

    fn number_at(&self, row: usize) -> usize {
        let start = self.index.numbers.start + row * ID_SIZE;
        ids(&self.file[start..]).next().expect("the table's length was checked")
    }

    fn number_of_value(&self, value: Value) -> usize {
        self.number_at(self.numbering.of(value.function, value.var) as usize)
    }

    fn number_of_object(&self, object: ObjectId) -> usize {
        self.number_at(self.numbering.len() + object.index())
    }

    fn set(&self, number: usize) -> ObjectSet {
        let stored = |number: usize| {
            ObjectSet::from_words(words(&self.file[self.index.sets[number].1.clone()]))
        };
        match self.index.sets[number].0 {
            Some(base) => stored(number).symmetric_difference(&stored(base)),
            None => stored(number),
        }
    }

    fn shared(&self, numbers: impl Iterator<Item = usize>) -> SharedSets {
        let (mut pool, mut known) = (SetPool::default(), vec![None; self.index.sets.len()]);
        let sets = numbers.map(|it| *known[it].get_or_insert_with(|| pool.intern(self.set(it))));
        SharedSets { sets: sets.collect(), pool }
    }
}

impl Solution for Table<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        self.set(self.number_of_value(value))
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        self.shared(values.iter().map(|&value| self.number_of_value(value)))
    }

    fn is_open_world(&self) -> bool {
        self.index.outline.is_open_world
    }

    fn reaches(&self, function: FunctionId) -> Option<bool> {
        self.index.outline.reached.as_ref().map(|reached| reached[function.index()])
    }

    fn kept_offsets(&self, value: Value) -> Option<Vec<Pointee>> {
        let [starts, lists] = self.index.offsets.clone().map(|range| &self.file[range]);
        let row = self.numbering.of(value.function, value.var) as usize;
        let start = ids(starts.get(row * ID_SIZE..)?).next()?.checked_sub(1)?;
        let counts = Counts { objects: self.program.objects.len(), ..Counts::default() };
        Reader { bytes: lists.get(start..)?, counts }.take()
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        self.set(self.number_of_object(object))
    }

    fn contents_of_all(&self, objects: &[ObjectId]) -> SharedSets {
        self.shared(objects.iter().map(|&object| self.number_of_object(object)))
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        let has_it =
            (0..self.index.sets.len()).into_par_iter().map(|it| self.set(it).contains(object));
        let has_it: Vec<_> = has_it.collect();
        let holders = self.program.objects.indices().filter(|&holder| {
            self.program.objects[holder].has_memory() && has_it[self.number_of_object(holder)]
        });
        Arrivals {
            values: self.program.values().filter(|&it| has_it[self.number_of_value(it)]).collect(),
            holders: holders.collect(),
        }
    }

    /// Sets do not say how they came about; whoever needs that solves the program again.
    fn explain(&self, _: Goal, _: ObjectId) -> Option<Vec<Step>> {
        None
    }

    fn coverage(&self, function: FunctionId) -> Option<Coverage> {
        self.index.outline.coverage[function.index()]
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        vec![("saved sets", self.index.sets.len() as u64), ("saved bytes", self.file.len() as u64)]
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        self.index.outline.widenings.iter().map(|(name, count)| (name.as_str(), *count)).collect()
    }
}
