"""The figures of must-alias and the defensive analysis."""

import unittest
from dataclasses import replace

from spec_bench.java import flow
from spec_bench.java.flow import Answer, Row
from spec_bench.measure import Run

RUN = Run("ok", 2, 1, 100)
BASELINE = {
    "functions": [{"function": "a", "reachable": True}, {"function": "b", "reachable": False}]
}
DEFENSIVE = {
    "metrics": {"coverage": {"mean_size": 1.25, "direct_calls": 7}},
    "functions": [
        {"function": "a", "variables": 10, "in_all_contexts": 3, "in_some_context": 4},
        {"function": "b", "variables": 90, "in_all_contexts": 90, "in_some_context": 90},
    ],
}
ROW = Row(
    "p",
    Answer(RUN, BASELINE),
    dict.fromkeys(flow.VARIANTS, Answer(RUN, DEFENSIVE)),
    Answer(RUN, {"classes": 5}, 0.5),
    Answer(RUN, {"classes": 5}, 6),
    {},
)


class Flow(unittest.TestCase):
    def test_coverage_counts_only_what_the_baseline_reaches(self) -> None:
        self.assertEqual(ROW.coverage("main"), (30, 40))
        self.assertIn("medians are 30.0% in all contexts and 40.0%", flow.render([ROW], ""))

    def test_pairs_that_ran_into_a_cap_give_no_ratio(self) -> None:
        capped = replace(ROW, pairs=Answer(replace(RUN, status="timeout"), {}))
        self.assertEqual((ROW.speedup(), capped.speedup()), (12, None))
        self.assertFalse(capped.faults())

    def test_a_miss_or_a_failed_workload_is_a_fault(self) -> None:
        self.assertFalse(replace(ROW, checks={"must-alias": {"summary": {"misses": 0}}}).faults())
        self.assertTrue(replace(ROW, checks={"must-alias": {"summary": {"misses": 1}}}).faults())
        self.assertTrue(replace(ROW, checks={"must-alias": "did not run"}).faults())
