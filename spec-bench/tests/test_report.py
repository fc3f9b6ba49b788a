"""Verdicts, tables and the results file."""

import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from spec_bench import markdown, plot, report, results
from spec_bench.corpus import Program
from spec_bench.host import BenchError
from spec_bench.measure import Run, Status
from spec_bench.results import Results, Row
from spec_bench.targets import Outcome, Target, judge


def took(seconds: float, status: Status = "ok") -> Run:
    return Run(status, seconds, seconds, 100)


def row(poly: Run, svf: Run) -> Row:
    program = Program("a<b", "a.bc", "1", "none", "li", 1000, 200_000)
    return Row(program, {"load": took(1), "poly": poly, "svf-ander": svf})


class Verdicts(unittest.TestCase):
    def test_against_svf(self) -> None:
        cases = [
            (took(4), took(200), Outcome("met", 50)),
            (took(4), took(100), Outcome("missed", 25)),
            (took(2), took(20), Outcome("met by the load rule", 10)),
            (took(4), took(600, "timeout"), Outcome("met", 150, is_lower_bound=True)),
            (took(4), took(100, "memory"), Outcome("undecided", 25, is_lower_bound=True)),
            (took(4), took(600, "failed"), Outcome("undecided")),
            (took(1, "memory"), took(600), Outcome("missed")),
        ]
        target = Target("poly", "svf-ander", "time", 50)
        for poly, svf, expected in cases:
            self.assertEqual(judge(target, row(poly, svf), "wall"), expected)


class Output(unittest.TestCase):
    def setUp(self) -> None:
        self.file = Path(self.enterContext(tempfile.TemporaryDirectory())) / "file"
        self.results = Results(["setup"], [row(took(3), took(600, "timeout"))])

    def test_a_stopped_peer_is_shown_as_such(self) -> None:
        text = report.render(self.results, "wall", "")
        self.assertIn("| out of time at 600 s, 100 MB |", text)
        self.assertIn("| a<b | 3.00, missed | 1.00, met | > 200, met |", text)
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
