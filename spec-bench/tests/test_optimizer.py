"""Comparing two builds, and reading LLVM's remarks."""

import unittest

from spec_bench import behaviour, lto
from spec_bench.host import BenchError


class Comparison(unittest.TestCase):
    def test_only_lines_that_vary_in_the_plain_build_may_differ(self) -> None:
        plain = [["sum 5", "took 1"], ["sum 5", "took 2"]]
        self.assertEqual(behaviour.compare(plain, ["sum 5", "took 3"]), 1)
        for wrong in (["sum 6", "took 1"], ["sum 5"]):
            with self.assertRaises(BenchError):
                behaviour.compare(plain, wrong)


class Remarks(unittest.TestCase):
    def test_only_what_was_done_counts(self) -> None:
        remarks = [
            "Passed\nName: LoadElim\n",
            "Missed\nName: LoadClobbered\n",
            "Passed\nName: Hoisted\nArgs:\n  - Inst: load\n",
            "Passed\nName: Hoisted\nArgs:\n  - Inst: add\n",
            "Missed\nName: Vectorized\n",
        ]
        text = "".join(f"--- !{remark}...\n" for remark in remarks)
        self.assertEqual(lto.count_gains(text), lto.Gains(1, 1, 0))
