//! Tampers with right answers, and expects the check to notice.

use super::check::{Fault, Miss};
use super::plan::{Probe, ProbeKind};
use super::{Check, Launch, Run, Subject};
use crate::frontend::llvm::models::Models;
use crate::frontend::{self, llvm};
use crate::ir::{Object, ObjectId, Program, Shift, Value};
use crate::pta::answers::offsets::Span;
use crate::pta::answers::{Answers, Verdict};
use crate::pta::sets::{ObjectSet, SetPool};
use crate::pta::solution::{Arrivals, Goal, SharedSets, Solution, Step};
use crate::pta::subset::ANDERSEN;
use crate::{passes, pta};
use std::collections::BTreeSet;

/// Tests name its lines by number. `touch` reaches one object of each kind, and the library's
/// memory too, so no leniency towards that memory may excuse a missing object.
const PROGRAM: &str = "\
#include <errno.h>
#include <stdlib.h>
int global;
_Thread_local int per_thread;
void touch(int *p) { *p = 0; }
void *wrapper(void) { return malloc(4); }
void callee(int *p) { *p = 1; }
void (*volatile hook)(int *) = callee;
int main(void) {
  int local;
  void *aligned;
  touch(&global), touch(&per_thread), touch(&local), touch(&errno);
  touch(calloc(1, 4));
  touch(wrapper());
  touch(wrapper());
  if (posix_memalign(&aligned, 16, 4) == 0) touch(aligned);
  hook(&global);
}
";

/// Each access is given the address of a member, or of each element in turn.
const MEMBERS: &str = "\
#include <stdlib.h>
struct pair { int first, second; } pair, row[4];
void set(int *p) { *p = 0; }
void fill(int *p, int n) { __builtin_memset(p, 0, n); }
void add(int *p) { __atomic_fetch_add(p, 1, __ATOMIC_RELAXED); }
void *wrapper(void) { return malloc(8); }
int main(void) {
  struct pair local, *block = wrapper();
  set(&local.second), set(&block->second), fill(&pair.second, 4), add(&pair.second);
  for (int i = 0; i < 4; i++) set(&row[i].second);
}
";

struct Weakened<'a> {
    whole: &'a dyn Solution,
    kept: ObjectSet,
    moved: fn(Shift) -> Shift,
}

impl Solution for Weakened<'_> {
    fn targets(&self, value: Value) -> ObjectSet {
        self.whole.targets(value).intersection(&self.kept)
    }

    fn targets_of_all(&self, values: &[Value]) -> SharedSets {
        let mut pool = SetPool::default();
        let sets = values.iter().map(|&value| pool.intern(self.targets(value))).collect();
        SharedSets { pool, sets }
    }

    fn offsets(&self, value: Value, among: &ObjectSet) -> Vec<crate::pta::solution::Pointee> {
        let offsets = self.whole.offsets(value, among).into_iter();
        offsets.map(|it| crate::pta::solution::Pointee { at: (self.moved)(it.at), ..it }).collect()
    }

    fn contents(&self, object: ObjectId) -> ObjectSet {
        self.whole.contents(object).intersection(&self.kept)
    }

    fn arrivals(&self, object: ObjectId) -> Arrivals {
        self.whole.arrivals(object)
    }

    fn explain(&self, goal: Goal, object: ObjectId) -> Option<Vec<Step>> {
        self.whole.explain(goal, object)
    }

    fn statistics(&self) -> Vec<(&'static str, u64)> {
        self.whole.statistics()
    }

    fn widenings(&self) -> Vec<(&str, u64)> {
        self.whole.widenings()
    }
}

struct Observed {
    program: Program,
    run: Run,
}

impl Observed {
    fn new(source: &str) -> Self {
        let (sources, build) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let inputs = [sources.path().join("p.c")];
        std::fs::write(&inputs[0], source).unwrap();
        let options = frontend::Options { side_effects: true, ..Default::default() };
        let models = Models::load(&[]).unwrap();
        let context = llvm::api::new_context();
        let linked = llvm::read(&context, &inputs, &options, &|_, _| {}).unwrap();
        let llvm::Lowered { mut program, values, .. } = llvm::lower(&linked, &models, &options);
        passes::run(&mut program, passes::Options { split_wrappers: true, ..Default::default() });
        let subject = Subject {
            linked: &linked,
            models: &models,
            program: &program,
            values: &values,
            watches_members: false,
        };
        let launch = Launch {
            folder: build.path(),
            link_flags: &[],
            driver: None,
            prepare: Box::new(|_| {}),
            time_limit: None,
        };
        let run = super::run(&subject, launch, &|_, _| {}).unwrap();
        Self { program, run }
    }

    fn check_without(&self, is_dropped: impl Fn(&Object) -> bool) -> Check {
        self.check(is_dropped, |at| at)
    }

    fn check(&self, is_dropped: impl Fn(&Object) -> bool, moved: fn(Shift) -> Shift) -> Check {
        let options = pta::Options::of(ANDERSEN);
        let whole = pta::testing::solve(&self.program, options);
        let objects = self.program.objects.iter_enumerated();
        let kept = objects.filter(|(_, it)| !is_dropped(it)).map(|(id, _)| id).collect();
        let weakened = Weakened { whole: &*whole, kept, moved };
        let mut answers = Answers::new(&self.program, &weakened, None);
        Check::new("weak", &self.run, &mut answers).unwrap()
    }

    /// The line of each miss but those of pairs, and the name of what was missed.
    fn misses(&self, check: &Check) -> BTreeSet<(u32, Option<&str>)> {
        let misses = check.misses.iter().filter(|miss| !matches!(miss.fault, Fault::Pair { .. }));
        let misses = misses.map(|miss| {
            let name = miss.object.map(|object| self.program.objects[object].name.as_str());
            (miss.probe.origin.position.unwrap().line.get(), name)
        });
        misses.collect()
    }
}

#[test]
fn the_whole_answer_passes_and_only_the_librarys_memory_is_taken_on_trust() {
    let check = Observed::new(PROGRAM).check_without(|_| false);
    assert_eq!((check.misses.len(), check.plausible), (0, 1));
}

#[test]
fn each_kind_of_object_is_missed_once_it_is_dropped() {
    let observed = Observed::new(PROGRAM);
    let heap = ["main:calloc@13", "main:wrapper@14", "main:wrapper@15", "main:posix_memalign@16"];
    for name in ["per_thread", "main:local"].into_iter().chain(heap) {
        let check = observed.check_without(|object| object.name == name);
        assert_eq!(observed.misses(&check), [(5, Some(name))].into());
    }
    let check = observed.check_without(|object| object.name == "global");
    assert_eq!(observed.misses(&check), [(5, Some("global")), (7, Some("global"))].into());
}

#[test]
fn untracked_memory_is_missed_by_an_answer_with_none_of_the_librarys() {
    let observed = Observed::new(PROGRAM);
    let check = observed.check_without(|object| object.library_owned);
    assert!(observed.misses(&check).contains(&(5, None)));
    assert_eq!(check.plausible, 0);
}

#[test]
fn a_dropped_callee_is_missed_at_the_call_and_wherever_it_ran() {
    let observed = Observed::new(PROGRAM);
    let check = observed.check_without(|object| object.name == "callee");
    let expected = [(17, Some("callee")), (7, None), (7, Some("global"))];
    assert_eq!(observed.misses(&check), expected.into());
    for miss in check.misses.iter().filter(|miss| matches!(miss.fault, Fault::Object { .. })) {
        let is_call = matches!(miss.probe.kind, ProbeKind::IndirectCall);
        assert_eq!(miss.verdict, if is_call { Verdict::Known } else { Verdict::Unreachable });
    }
}

#[test]
fn a_wrong_offset_is_missed_in_each_kind_of_object_and_access() {
    let observed = Observed::new(MEMBERS);
    assert_eq!(observed.check_without(|_| false).misses.len(), 0);
    let check = observed.check(|_| false, |at| at.then(Shift::exact(-4)));
    let expected = [(3, "main:local"), (3, "main:wrapper@8"), (3, "row"), (4, "pair"), (5, "pair")];
    assert_eq!(observed.misses(&check), expected.map(|(line, name)| (line, Some(name))).into());
}

#[test]
fn a_stride_that_leaves_out_some_elements_is_missed() {
    let observed = Observed::new(MEMBERS);
    let check = observed.check(|_| false, |at| Shift { stride: at.stride * 2, ..at });
    let [Miss { fault: Fault::Offset { touched, given }, .. }] = check.misses[..] else {
        panic!("{:?}", observed.misses(&check));
    };
    assert_eq!([touched, given], [Span::new(4, 4, 8), Span::new(4, 4, 16)]);
}

#[test]
fn a_pair_is_missed_once_its_shared_object_is_dropped() {
    let check = Observed::new(MEMBERS).check_without(|object| object.name == "pair");
    let line = |probe: Probe| probe.origin.position.unwrap().line.get();
    let pairs = check.misses.iter().filter_map(|miss| match miss.fault {
        Fault::Pair { other } => Some([line(miss.probe), line(other)]),
        _ => None,
    });
    assert_eq!(pairs.collect::<Vec<_>>(), [[4, 5]]);
}
