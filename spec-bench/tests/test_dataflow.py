"""The dataflow workload and its table."""

import contextlib
import io
import tempfile
import unittest
from pathlib import Path

from spec_bench import dataflow, markdown
from spec_bench.dataflow import Trial
from spec_bench.measure import Run
from spec_bench.options import parse


def workload(scale: float) -> tuple[int, dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        count = dataflow.write_workload(Path(folder), scale)
        return count, {path.name: path.read_text() for path in Path(folder).iterdir()}


def trial(peaks: list[float], answer: bytes = b"1 2\n") -> Trial:
    return Trial([Run("ok", 2, 1, peak) for peak in peaks], {"out": answer})


class Dataflow(unittest.TestCase):
    def test_the_workload_repeats_and_grows_with_the_scale(self) -> None:
        count, files = workload(0.002)
        self.assertEqual(workload(0.002), (count, files))
        self.assertEqual(workload(0.004)[0], 2 * count)
        facts = "".join(text for name, text in files.items() if name.endswith(".tuples"))
        self.assertEqual(facts.count("\n"), count)

    def test_the_table_shows_each_peak_and_the_largest(self) -> None:
        text = dataflow.render([trial([400]), trial([210, 230])], "")
        self.assertIn("| 2 | 2.00 | 2.00 | 230 | 210 / 230 | same |", text)

    def test_a_wrong_answer_or_a_failed_process_is_a_fault(self) -> None:
        first = trial([400])
        self.assertEqual(dataflow.fault(trial([200, 200], b"1 3\n"), first), "DIFFERS")
        capped = Trial([*first.runs, Run("memory", 1, 1, 999)], first.outputs)
        self.assertEqual(dataflow.fault(capped, first), "process 1: memory")
        self.assertNotIn("999", dataflow.render([first, capped], ""))

    def test_docs_go_to_a_page_with_markers(self) -> None:
        page = parse(["--dataflow", "--docs"]).docs
        self.assertEqual(page.name, "dataflow.md")
        markdown.around_markers(page)

    def test_flags_of_other_modes_are_refused(self) -> None:
        for extra in ("lua", "--java", "--build-only", "--only=poly"):
            with self.assertRaises(SystemExit), contextlib.redirect_stderr(io.StringIO()):
                parse(["--dataflow", extra])
