"""Measurements of real child processes."""

import sys
import unittest

from spec_bench.measure import Limits, Run, measure


def python(code: str, seconds: float = 60, megabytes: float = 1000) -> Run:
    return measure([sys.executable, "-S", "-c", code], Limits(seconds, megabytes)).run


class Measure(unittest.TestCase):
    def test_peak_memory_is_the_commands_and_not_the_harnesss(self) -> None:
        ballast = b"x" * (150 << 20)
        self.assertLess(python("pass").megabytes, 50)
        del ballast

    def test_peak_memory_includes_descendants_even_if_orphaned(self) -> None:
        for parent in ("os.wait()", "pass"):
            run = python(f"import os\nif os.fork(): {parent}\nelse: b'x' * (100 << 20)")
            self.assertTrue(100 < run.megabytes < 150, run)

    def test_each_cap_is_named(self) -> None:
        hold = "import os, time; kept = os.fork() or b'x' * (100 << 20); time.sleep(600)"
        self.assertEqual(python(hold, megabytes=50).status, "memory")
        self.assertEqual(python(hold, seconds=0.1).status, "timeout")

    def test_a_failure_keeps_its_message(self) -> None:
        run = python("raise SystemExit('no luck')")
        self.assertEqual((run.status, run.error), ("failed", "exit 1: no luck"))
