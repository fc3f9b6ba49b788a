"""The check of poly against mono, and the reader under it."""

import io
import json
import tempfile
import unittest
from pathlib import Path

from spec_bench.containment import compare
from spec_bench.jsonstream import members


class Stream(unittest.TestCase):
    def test_any_chunk_size_reads_the_same(self) -> None:
        text = json.dumps({"n": 12.5e30, "none": [], "sets": [[1, 23], []], "s": {"a]": '"}'}})
        expected = [("n", 12.5e30), ("sets", [1, 23]), ("sets", []), ("s", {"a]": '"}'})]
        for chunk in range(1, len(text) + 1):
            self.assertEqual(list(members(io.StringIO(text), chunk)), expected, chunk)

    def test_a_cut_file_is_an_error(self) -> None:
        with self.assertRaises(ValueError):
            list(members(io.StringIO('{"sets": [[1], [2')))


class Compare(unittest.TestCase):
    def write(self, objects: str, *answers: tuple[str, str]) -> Path:
        """Objects are single letters, and each answer is its kind and its objects."""
        path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "answers.json"
        document = {
            "objects": [{"name": name} for name in objects],
            "sets": [[objects.index(name) for name in names] for _, names in answers],
            "sites": [
                {"function": "f", "instruction": index, "answer": answer, "set": index}
                for index, (answer, _) in enumerate(answers)
            ],
        }
        path.write_text(json.dumps(document))
        return path

    def test_objects_are_matched_by_description(self) -> None:
        poly = self.write("ab", ("known", "a"), ("known", "b"), ("unreachable", ""))
        mono = self.write("cba", ("known", "ac"), ("unknown", "b"), ("known", "c"))
        found = compare(poly, mono)
        self.assertEqual((found.sites, found.violations, found.error), (3, 0, ""))

    def test_finds_wider_answers(self) -> None:
        poly = self.write("ab", ("known", "a"), ("known", "ab"), ("unknown", "a"))
        mono = self.write("ab", ("known", "a"), ("known", "a"), ("known", "a"))
        found = compare(poly, mono)
        self.assertEqual((found.violations, found.example), (2, "f#1"))
