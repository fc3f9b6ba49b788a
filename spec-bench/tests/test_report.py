"""Ratios, tables and the results file."""

import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from spec_bench import markdown, plot, report, results
from spec_bench.corpus import Program
from spec_bench.host import BenchError
from spec_bench.measure import Run, Status
from spec_bench.ratios import Ratio, ratio
from spec_bench.results import Results, Row


def took(seconds: float, status: Status = "ok") -> Run:
    return Run(status, seconds, seconds, 100)


def row(poly: Run, svf: Run) -> Row:
    program = Program("a<b", "a.bc", "1", "none", "li", 1000, 200_000)
    return Row(program, {"load": took(1), "poly": poly, "svf-ander": svf})


class Ratios(unittest.TestCase):
    def test_a_cap_gives_a_lower_bound_and_a_failure_nothing(self) -> None:
        cases = [
            (took(200), took(4), Ratio(50)),
            (took(600, "timeout"), took(4), Ratio(150, is_lower_bound=True)),
            (took(100, "memory"), took(4), Ratio(25, is_lower_bound=True)),
            (took(600, "failed"), took(4), None),
            (took(600), took(1, "memory"), None),
            (None, took(4), None),
        ]
        for above, below, expected in cases:
            self.assertEqual(ratio(above, below, "time", "wall"), expected)


class Output(unittest.TestCase):
    def setUp(self) -> None:
        self.file = Path(self.enterContext(tempfile.TemporaryDirectory())) / "file"
        self.results = Results(["setup"], [row(took(3), took(600, "timeout"))])

    def test_a_stopped_peer_is_shown_as_such(self) -> None:
        text = report.render(self.results, "wall", "")
        self.assertIn("| out of time at 600 s, 100 MB |", text)
        self.assertIn("| a<b | 3.00 | 1.00 | > 200 | > 1.00 |", text)
        picture = ElementTree.fromstring(plot.render(self.results.rows, "wall"))
        hollow = picture.findall(".//{*}circle[@fill='white']/{*}title")
        self.assertIn("a<b: SVF Andersen", [title.text for title in hollow])

    def test_results_survive_their_file(self) -> None:
        self.file.write_text(self.results.to_json())
        self.assertEqual(results.load(self.file), self.results)

    def test_only_the_marked_region_is_replaced(self) -> None:
        begin, end = markdown.markers("spec-bench")
        self.file.write_text(f"top\n{begin}\nold\n{end}\nend\n")
        markdown.replace_marked(self.file, "new\n")
        expected = f"top\n{begin}\n\nnew\n\n{end}\nend\n"
        self.assertEqual(self.file.read_text(), expected)

    def test_a_page_without_markers_is_left_alone(self) -> None:
        self.file.write_text("prose")
        with self.assertRaises(BenchError):
            markdown.replace_marked(self.file, "new")
        self.assertEqual(self.file.read_text(), "prose")
