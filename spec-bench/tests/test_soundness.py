import json
import tempfile
import unittest
from pathlib import Path
from typing import Any
from unittest import mock

from spec_bench import levels, soundness
from spec_bench.bitcode import Size
from spec_bench.debian import Source
from spec_bench.host import HARNESS
from spec_bench.measure import Limits

MISS = {
    "file": "a.c",
    "line": 3,
    "function": "f",
    "event": "load",
    "object": {"name": "x"},
    "answer": "known",
}


def report(status: int = 0, **misses: list[Any]) -> dict[str, Any]:
    return {
        "program": {"ending": "exit", "status": status},
        "summary": {
            "sites": {"total": 1000, "exercised": 600, "observations": 700},
            "calls": {"total": 4, "exercised": 3, "observations": 5},
            "functions": {"total": 9, "exercised": 8, "observations": 8},
            "other_accesses": {"total": 20, "exercised": 10, "observations": 30},
            "pairs": 900,
            "has_all_pairs": not misses,
        },
        "analyses": [
            {"analysis": name, "plausible": plausible, "misses": misses.get(name, [])}
            for plausible, name in enumerate(soundness.ANALYSES)
        ],
    }


def page_from(script: str) -> str:
    """The table for one program, with a shell script in tig-pta's place."""
    with tempfile.TemporaryDirectory() as scratch:
        binary = Path(scratch) / "tig-pta"
        binary.write_text(f"#!/bin/sh\n{script}\n")
        binary.chmod(0o755)
        with (
            mock.patch.object(levels, "build", return_value=(binary, binary.parent)),
            mock.patch.object(soundness, "describe", return_value=("", Size(10, 20))),
            mock.patch.object(soundness, "corpus_folder"),
            mock.patch.object(soundness, "say"),
            mock.patch.object(Source, "version_used"),
        ):
            validator = soundness.Validator(binary, Limits(10, 100), jobs=1, seeds=1)
            return soundness.render(list(validator.tallies(["lua"])))


class SoundnessTest(unittest.TestCase):
    def test_reports_add_up_and_misses_are_listed(self) -> None:
        tally = soundness.Tally("p", "-O2", lines=12)
        tally.add(report(), "first")
        tally.add(report(mono=[MISS]), "second")
        page = soundness.render([tally])
        counts = "1,200 of 2,000 | 20 of 40 | 6 of 8 | 1,486 | 4 | 1,800+"
        self.assertIn(f"| p | -O2 | 12 | {counts} | 0 / 1 / 0 |", page)
        self.assertIn("- second, mono: a.c:3 in f: load of x; the answer is known\n", page)

    def test_a_wrong_offset_and_a_pair_say_what_was_seen(self) -> None:
        offset = {**MISS, "touched": {"start": 8}, "offsets": {"start": 4}}
        pair = {**MISS, "object": None, "other": {**MISS, "line": 7, "event": "store"}}
        tally = soundness.Tally("p", "-O0")
        tally.add(report(poly=[offset, pair]), "run")
        page = soundness.render([tally])
        self.assertIn("load of x at {'start': 8}; the answer is {'start': 4}\n", page)
        self.assertIn("a.c:3 in f: load does not meet a.c:7 in f: store\n", page)

    def test_members_count_only_if_the_run_wrote_them(self) -> None:
        counts = {"listed": 9, "certain": 6, "seen": 4, "seen_unnamed": 2, "missed": 1}
        idle = {**counts, "seen": 0, "seen_unnamed": 0, "missed": 0}
        members = [{"writers": counts, "readers": idle}, {"writers": idle, "readers": counts}]
        misses = [MISS, {**MISS, "event": "store", "field": "box.item"}]
        tally = soundness.MemberTally("p", "-O0")
        tally.add({"analyses": [{"members": members, "misses": misses}]}, "run")
        page = soundness.render([tally])
        self.assertIn("| p | -O0 | 1 | 9 | 6 | 4 | 2 | 1 | 1 |", page)
        self.assertEqual(tally.misses, ["run: a.c:3 in f: store of box.item"])

    def test_claims_add_up_and_a_broken_one_is_listed(self) -> None:
        miss = {**MISS, "event": "claim", "seen": "p ~ q did not hold"}
        summary = {"claims": {"total": 700, "exercised": 600}}
        tally = soundness.ClaimTally("p", "-O0")
        tally.add({"summary": summary, "analyses": [{"misses": []}]}, "first")
        tally.add({"summary": summary, "analyses": [{"misses": [miss]}]}, "second")
        page = soundness.render([tally])
        self.assertIn("| p | -O0 | 1,200 of 1,400 | 1 |", page)
        self.assertIn("- second: a.c:3 in f: claim: p ~ q did not hold\n", page)

    def test_only_a_whole_run_counts_as_free_of_misses(self) -> None:
        self.assertEqual(page_from(f"echo '{json.dumps(report())}'").count("| 0 / 0 / 0 |"), 2)
        for script, cause in [
            (f"echo '{json.dumps(report(status=1))}'", "the workload did not run to its end"),
            ("echo 'out of time' >&2; exit 3", "out of time"),
        ]:
            page = page_from(script)
            self.assertEqual(page.count("| failed |"), 2)
            self.assertIn(f"- lua -O2: {cause}", page)

    def test_each_program_has_a_workload(self) -> None:
        workloads = {path.stem for path in (HARNESS / "workloads").glob("*.sh")}
        self.assertEqual(workloads, set(levels.PROGRAMS))
