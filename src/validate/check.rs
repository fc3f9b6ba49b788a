//! Compares what a run did with one analysis's answers.

use super::Run;
use super::judge::{Fit, Judge};
use super::plan::{Probe, ProbeId, is_probed};
use crate::graphs::calls::callees_of;
use crate::ir::ObjectId;
use crate::pta::answers::meet::{Target, meet};
use crate::pta::answers::offsets::{self, Span, SpannedSet};
use crate::pta::answers::{Answer, Answers, Verdict};
use crate::pta::sets::ObjectSet;
use anyhow::Result;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use serde::Serialize;

pub struct Check {
    pub analysis: &'static str,
    /// Those of pairs come last, as one wrong answer can fail many.
    pub misses: Vec<Miss>,
    /// How many observations passed as [`Fit::Plausible`].
    pub plausible: usize,
    /// Of the members that were asked for.
    pub tallies: Vec<Tally>,
}

pub struct Miss {
    pub probe: Probe,
    /// `None` for memory in no tracked object, for a function that was entered, and for a pair.
    pub object: Option<ObjectId>,
    pub verdict: Verdict,
    pub fault: Fault,
}

#[derive(Clone, Copy)]
pub enum Fault {
    /// The answer lacks the object, and has so many others.
    Object { targets: usize },
    /// The answer has the object, but not all the bytes that were touched.
    Offset { touched: Span, given: Span },
    /// Another access touched the same byte, and the two answers do not meet.
    Pair { other: Probe },
    /// Another access, which names the member of this tally, touched the same byte.
    Member { tally: usize, other: Probe },
}

#[derive(Serialize)]
pub struct Tally {
    pub field: String,
    pub writers: Counts,
    pub readers: Counts,
}

/// Of instructions.
#[derive(Clone, Copy, Serialize)]
pub struct Counts {
    pub listed: usize,
    pub certain: usize,
    /// Those that the run saw touch it, and of those the ones that are not certain.
    pub seen: usize,
    pub seen_unnamed: usize,
    pub missed: usize,
}

/// What an analysis says of each probe that ran.
struct Claims {
    answers: IndexVec<ProbeId, Answer>,
    /// Into `spans`, for an access.
    spans_of: IndexVec<ProbeId, Option<u32>>,
    spans: Vec<SpannedSet>,
}

impl Check {
    pub fn new(analysis: &'static str, run: &Run, answers: &mut Answers) -> Result<Self> {
        let claims = Claims::new(run, answers)?;
        let mut check = Self { analysis, misses: Vec::new(), plausible: 0, tallies: Vec::new() };
        check.add_observations(run, answers, &claims);
        check.add_pairs(run, answers, &claims);
        Ok(check)
    }

    fn add_observations(&mut self, run: &Run, answers: &Answers, claims: &Claims) {
        let mut judge = Judge::new(run, answers.program);
        for &seen in &run.seen.observations {
            let (probe, answer) = (run.plan.probes[seen.probe], claims.answers[seen.probe]);
            let set = &answers.sets()[answer.set];
            let fit = judge.fit(probe.kind, seen.tag, answer, set);
            let wrong_offset = || {
                let (touched, target) = (seen.touched?, claims.target(seen.probe)?);
                let given = judge.span_given(seen, set, target.spans)?;
                let is_in_array = given.is_array && given.may_contain(touched);
                (!given.covers(touched) && !is_in_array).then_some(Fault::Offset { touched, given })
            };
            let fault = match fit {
                Fit::Missed => Some(Fault::Object { targets: set.len() }),
                Fit::Exact | Fit::Plausible => wrong_offset(),
            };
            if let Some(fault) = fault {
                let object = judge.objects_with_tag(probe.kind, seen.tag).first().copied();
                self.misses.push(Miss { probe, object, verdict: answer.verdict, fault });
            } else if matches!(fit, Fit::Plausible) {
                self.plausible += 1;
            }
        }
    }

    fn add_pairs(&mut self, run: &Run, answers: &Answers, claims: &Claims) {
        // Many accesses have one answer.
        let mut decided = FxHashMap::default();
        let key = |probe: ProbeId| (claims.spans_of[probe], claims.answers[probe].is_unknown());
        for &(a, b) in &run.seen.pairs {
            let decide = || {
                let targets = claims.target(a).zip(claims.target(b));
                targets.is_some_and(|(a, b)| meet(answers, a, b))
            };
            if !*decided.entry([key(a), key(b)]).or_insert_with(decide) {
                self.misses.push(Miss {
                    probe: run.plan.probes[a],
                    object: None,
                    verdict: claims.answers[a].verdict,
                    fault: Fault::Pair { other: run.plan.probes[b] },
                });
            }
        }
    }
}

impl Claims {
    fn new(run: &Run, answers: &mut Answers) -> Result<Self> {
        let plan = &run.plan;
        let mut by_probe = index_vec![Answer::UNREACHABLE; plan.probes.len()];
        let ran = run.seen.observations.chunk_by(|a, b| a.probe == b.probe).map(|it| it[0].probe);
        let (probes, sites): (Vec<_>, Vec<_>) = ran
            .filter_map(|id| Some((id, (plan.probes[id].function, plan.probes[id].kind.access()?))))
            .unzip();
        let sites = answers.of_sites(sites)?;
        let found = offsets::find(&sites, answers);
        let mut spans_of = index_vec![None; plan.probes.len()];
        for ((probe, site), spans) in probes.into_iter().zip(&sites).zip(found.of_sites) {
            (by_probe[probe], spans_of[probe]) = (site.answer, Some(spans));
        }

        let calls = answers.program.own_calls().filter(|(_, call)| is_probed(call));
        for found in callees_of(answers, calls.collect())? {
            by_probe[plan.call_at[&(found.function, found.call.origin.instruction)]] = found.answer;
        }
        let entered = answers.exactly(ObjectSet::default());
        for (&function, &probe) in &plan.entries {
            if answers.runs(function) {
                by_probe[probe] = entered;
            }
        }
        Ok(Self { answers: by_probe, spans_of, spans: found.sets })
    }

    fn target(&self, probe: ProbeId) -> Option<Target<'_>> {
        let spans = &self.spans[self.spans_of[probe]? as usize];
        Some(Target { answer: self.answers[probe], spans })
    }
}
