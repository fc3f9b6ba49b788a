"""The manual's benchmark commands take hours, so they are parsed and not run."""

import contextlib
import io
import re
import shlex
import unittest

from spec_bench import cloning, markdown, options
from spec_bench.host import REPOSITORY
from spec_bench.java import flow, report


class ManualTest(unittest.TestCase):
    def test_every_command_is_accepted(self) -> None:
        pages = "".join(page.read_text() for page in (REPOSITORY / "docs").rglob("*.md"))
        commands = re.findall(r"(?m)^    spec-bench/run(.*)$", pages)
        self.assertGreater(len(commands), 10)
        for command in commands:
            with self.subTest(command):
                words = shlex.split(re.sub(r"\[[A-Z.]+\]|[][]", "", command), comments=True)
                self.assertEqual(options.parse(words).java, "--java" in words)

    def test_each_mode_has_a_page_with_its_markers(self) -> None:
        regions = {
            **dict.fromkeys(["", "--dataflow", "--saved", "--levers"], ("spec-bench",)),
            "--cloning": (cloning.REGION,),
            "--java --flow": (flow.REGION,),
            "--java": tuple(f"spec-bench:java-{section}" for section in report.SECTIONS),
        }
        for mode, names in regions.items():
            for name in names:
                markdown.around_markers(options.parse([*mode.split(), "--docs"]).docs, name)

    def test_a_mode_that_picks_a_page_is_spelled_out(self) -> None:
        with contextlib.redirect_stderr(io.StringIO()) as error, self.assertRaises(SystemExit):
            options.parse(["--java", "--flo", "--docs"])
        self.assertIn("--flow cannot be abbreviated", error.getvalue())
