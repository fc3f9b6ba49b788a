"""Runs tig-pta on Java programs."""

import json
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import containment
from ..containment import Answers, Containment
from ..host import say
from ..measure import Captured, Limits, Run, measure
from ..report import STOPPED
from .metrics import with_metrics
from .plan import OURS
from .programs import PROGRAMS, WORKLOADS, Program
from .results import UNTRACED, WITH_LOG, Coverage, Validation

VALIDATED = ["andersen", "poly", "selective"]
OVER_A_LIMIT = 3
HEADROOM = 1.25
"""The harness's caps lie this far beyond tig-pta's own, which are to act first."""


@dataclass(frozen=True)
class Analyzer:
    binary: Path
    limits: Limits

    def metrics(self, program: Program, jdk: Path, name: str) -> Run:
        query = ["--query", "metrics", "--summary"]
        return with_metrics(self._analyse(program, jdk, name, query, self.limits.repeat))

    def contained(
        self, program: Program, jdk: Path, pairs: list[tuple[str, str]]
    ) -> Iterator[tuple[str, str, Containment]]:
        """Runs each analysis once, and keeps only the answers that others are compared with."""
        outers = {
            name: self._answers(program, jdk, name)
            for name in dict.fromkeys(outer for _, outer in pairs)
        }
        for inner in dict.fromkeys(inner for inner, _ in pairs):
            answers = outers.get(inner) or self._answers(program, jdk, inner)
            for outer in (outer for name, outer in pairs if name == inner):
                yield inner, outer, _compare(answers, outers[outer])

    def validate(self, program: Program, jdk: Path) -> Iterator[tuple[str, Validation]]:
        """One run writes a log of reflection, and the analyses of a second are given it."""
        with tempfile.TemporaryDirectory() as scratch:
            log = str(Path(scratch, "reflection.log"))
            first = self._validate(program, jdk, ["--write-reflection-log", log])
            yield program.name, first
            if not first.error:
                second = self._validate(program, jdk, ["--reflection-log", log])
                yield program.name + WITH_LOG, second

    def _validate(self, program: Program, jdk: Path, flags: list[str]) -> Validation:
        report = self.check_run(program, jdk, ["--analysis", ",".join(VALIDATED), *flags])
        try:
            return Validation(error=report) if isinstance(report, str) else _validation(report)
        except (KeyError, TypeError):
            return Validation(error="wrote no JSON report")

    def check_run(self, program: Program, jdk: Path, flags: list[str]) -> dict[str, Any] | str:
        """The report of `validate` on the program's workload, or what went wrong."""
        recipe = PROGRAMS[program.name]
        with tempfile.TemporaryDirectory() as scratch:
            folder, path = Path(scratch, "work"), Path(scratch, "report.json")
            shutil.copytree(WORKLOADS / program.name, folder)
            command = ["env", "-C", str(folder), str(self.binary), "validate", *program.inputs(jdk)]
            command += [*flags, *(f"--jvm-flag={flag}" for flag in recipe.jvm_flags)]
            command += ["--format", "json", "-o", str(path), "--", *recipe.arguments]
            captured = self._measure(command, repeat=1)
            if captured.exit_code not in (0, 1) or not (captured.run.ok or path.exists()):
                return captured.run.error or STOPPED[captured.run.status]
            try:
                report: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
                ending, status = report["program"]["ending"], report["program"].get("status")
            except (OSError, ValueError, KeyError, TypeError):
                return "wrote no JSON report"
        ran = (ending, status) == ("exit", 0)
        return report if ran else f"the workload did not run to its end: {ending} {status}"

    def _answers(self, program: Program, jdk: Path, name: str) -> Answers | Containment:
        """Or else what to record for each check that needs them."""
        say(f"{program.name}: the answers of {name}")
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "answers.json")
            run = self._analyse(program, jdk, name, ["--query", "deref", "-o", str(path)], 1).run
            if not run.ok:
                return Containment(error=f"{name}: {run.error or STOPPED[run.status]}")
            try:
                answers = containment.read(path, unique_names=True)
            except (OSError, ValueError, KeyError, TypeError):
                return Containment(error=f"{name}: wrote no JSON report")
        return answers if answers.sites else Containment(error=f"{name}: listed no sites")

    def _analyse(
        self, program: Program, jdk: Path, name: str, query: list[str], repeat: int
    ) -> Captured:
        return self.analyse(program, jdk, ["--analysis", *OURS[name].split(), *query], repeat)

    def analyse(self, program: Program, jdk: Path, flags: list[str], repeat: int) -> Captured:
        command = [str(self.binary), *program.inputs(jdk), *flags]
        command += ["--format", "json", "--timeout", f"{self.limits.seconds:g}"]
        return self._measure(
            [*command, "--max-memory", f"{self.limits.megabytes / 1024:g}G"], repeat
        )

    def _measure(self, command: list[str], repeat: int) -> Captured:
        caps = Limits(self.limits.seconds * HEADROOM, self.limits.megabytes * HEADROOM, repeat)
        captured = measure(command, caps)
        if captured.exit_code != OVER_A_LIMIT:
            return captured
        run = captured.run
        run = replace(run, status="memory" if "memory" in run.error else "timeout", error="")
        return replace(captured, run=run)


def _compare(inner: Answers | Containment, outer: Answers | Containment) -> Containment:
    if isinstance(inner, Containment):
        return inner
    return outer if isinstance(outer, Containment) else containment.within(inner, outer)


def _validation(report: dict[str, Any]) -> Validation:
    summary = report["summary"]
    return Validation(
        summary["methods"]["exercised"],
        summary["call_edges"]["exercised"],
        [_coverage(check) for check in report["analyses"]],
    )


def _coverage(check: dict[str, Any]) -> Coverage:
    untraced = [miss for miss in check["misses"] if not miss["cause"]]
    return Coverage(
        check["analysis"],
        check["methods_found"],
        check["call_edges_found"],
        dict(Counter(miss["cause"] or UNTRACED for miss in check["misses"]).most_common()),
        _describe(untraced[0]) if untraced else "",
        sum(not miss["in_unknown"] for miss in check["misses"]),
    )


def _describe(miss: dict[str, Any]) -> str:
    return " -> ".join(filter(None, [miss["function"], miss.get("callee")]))
