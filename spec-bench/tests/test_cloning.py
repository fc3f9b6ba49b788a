"""The figures and tables of --cloning."""

import json
import unittest

from spec_bench import cloning
from spec_bench.measure import Captured, Run

REPORT = {
    "summary": {"mean": 2.5},
    "metrics": {"application": {"may_fail_casts": 3}, "everything": {"may_fail_casts": 7}},
}
STATS = """phase solve 1.0 s
count functions_reached        5722
count call_paths_log10_x100    1500
count most_contexts            110467061698138
count most_packed_contexts     2000
count peak_nodes               1234
"""


class CloningTest(unittest.TestCase):
    def test_a_finished_run_shows_its_counts_and_precision(self) -> None:
        run = cloning.figures(Captured(Run("ok", 2, 1, 100), json.dumps(REPORT), STATS, 0))
        text = cloning.render({"antlr": {cloning.CLONING: run}})
        self.assertIn("| antlr | 5,722 | 1.0e15 | 1.1e14 | 2.0e03 | 2.00 | 1.00 | 100 |", text)
        self.assertIn("| antlr | `bdd-cloning` | 2.50 | 3 | 7 |", text)

    def test_a_capped_run_is_a_lower_bound_and_no_failure(self) -> None:
        stopped = Run("failed", 45, 40, 900, "exit 3: tig-pta: out of time")
        run = cloning.figures(Captured(stopped, "", "", 3))
        self.assertEqual(run.status, "timeout")
        self.assertIn("| > 40.0 | > 900 |", cloning.render({"jlex": {"contexts on top": run}}))
