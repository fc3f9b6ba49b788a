"""Must-alias and the defensive analysis, beside the figures of Kastrinis's thesis."""

import json
import re
import statistics
import tempfile
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import markdown
from ..host import chosen, machine, say, write_text
from ..markdown import NOT_RUN, number
from ..measure import Limits, Run
from ..report import STOPPED
from ..tools import find_binary
from . import plan
from .analyzer import Analyzer
from .jdks import Jdks
from .programs import PROGRAMS, Program, open_program

REGION = "spec-bench:flow"
VARIANTS = ["main", "thread-local", "intraprocedural"]
THESIS_SPEEDUP, THESIS_COVERAGE = 25.7, (35.5, 45.6)
CHECKS = {
    "defensive": ["--analysis", "defensive"],
    "defensive --variant main": ["--analysis", "defensive", "--variant", "main"],
    "must-alias": ["--analysis", "andersen", "--must-alias"],
}


@dataclass(frozen=True)
class Answer:
    run: Run
    report: dict[str, Any]
    """Empty if the run failed."""
    own_seconds: float | None = None
    """Of must-alias, without the may-analysis before it."""


@dataclass(frozen=True)
class Row:
    program: str
    baseline: Answer
    variants: dict[str, Answer]
    graph: Answer
    pairs: Answer
    checks: dict[str, dict[str, Any] | str]

    def coverage(self, variant: str) -> tuple[float, float] | None:
        """Percentages of the variables in the methods that the baseline reaches."""
        if not (self.baseline.report and self.variants[variant].report):
            return None
        reached = {it["function"] for it in self.baseline.report["functions"] if it["reachable"]}
        rows = [
            it for it in self.variants[variant].report["functions"] if it["function"] in reached
        ]
        total, always, somewhere = (
            sum(row.get(key, 0) for row in rows)
            for key in ("variables", "in_all_contexts", "in_some_context")
        )
        return (100 * always / total, 100 * somewhere / total) if total else None

    def speedup(self) -> float | None:
        graph, pairs = self.graph.own_seconds, self.pairs.own_seconds
        return pairs / graph if graph and pairs else None

    def faults(self) -> bool:
        answers = [self.baseline, self.graph, self.pairs, *self.variants.values()]
        return any(answer.run.status == "failed" for answer in answers) or any(
            isinstance(check, str) or check["summary"]["misses"] for check in self.checks.values()
        )


def _measure(analyzer: Analyzer, program: Program, jdk: Path, validates: bool) -> Row:
    def ask(*flags: str) -> Answer:
        say(f"{program.name}: {' '.join(flags)}")
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "report.json")
            captured = analyzer.analyse(program, jdk, [*flags, "--stats", "-o", str(path)], 1)
            if not captured.run.ok:
                return Answer(captured.run, {})
            phase = re.search(r"^phase must-alias +([\d.]+)", captured.stderr, re.MULTILINE)
            report = json.loads(path.read_text(encoding="utf-8"))
            return Answer(captured.run, report, float(phase[1]) if phase else None)

    baseline = plan.OURS["2obj+H" if program.name == plan.SMALLEST else plan.INTROSPECTIVE]
    metrics = ("--query", "metrics", "--analysis")
    must = ("--analysis", "andersen", "--query", "must-alias", "--summary")
    checks = CHECKS if validates else {}
    return Row(
        program.name,
        ask(*metrics, *baseline.split()),
        {variant: ask(*metrics, "defensive", "--variant", variant) for variant in VARIANTS},
        ask(*must),
        ask(*must, "--explicit-pairs"),
        {name: analyzer.check_run(program, jdk, flags) for name, flags in checks.items()},
    )


def _cost(answer: Answer) -> str:
    run = answer.run
    cost = f"{number(run.wall)} s, {run.megabytes:,.0f} MB"
    return cost if run.ok else run.error or f"{STOPPED[run.status]} at {cost}"


def _median(rows: list[Row], figure: Callable[[Row], float | None]) -> str:
    figures = [it for it in map(figure, rows) if it is not None]
    return number(statistics.median(figures) if figures else None)


def _defensive(rows: list[Row]) -> str:
    def line(row: Row, variant: str) -> list[str]:
        answer, shares = row.variants[variant], row.coverage(variant)
        covered = answer.report["metrics"]["coverage"] if answer.report else None
        figures = [NOT_RUN] * 2
        if covered:
            figures = [number(covered["mean_size"]), f"{covered['direct_calls']:,}"]
        return [row.program, variant, _cost(answer), *map(number, shares or (None, None)), *figures]

    def median(part: int) -> str:
        return _median(rows, lambda row: (row.coverage("main") or (None, None))[part])

    note = (
        f"The main variant's medians are {median(0)}% in all contexts and {median(1)}% in some."
        f" The thesis's are {THESIS_COVERAGE[0]}% and {THESIS_COVERAGE[1]}%."
    )
    header = ["program", "variant", "time, peak memory", "% in all contexts", "% in some"]
    header += ["mean size", "calls that could be direct"]
    lines = (line(row, variant) for row in rows for variant in VARIANTS)
    return markdown.table("Defensive coverage", note, header, lines)


def _must(rows: list[Row]) -> str:
    def line(row: Row) -> list[str]:
        counts = [
            f"{it.report['classes']:,}" if it.report else NOT_RUN for it in (row.graph, row.pairs)
        ]
        pairs = number(row.pairs.own_seconds) if row.pairs.run.ok else _cost(row.pairs)
        seconds = [number(row.graph.own_seconds), pairs, number(row.speedup())]
        return [row.program, _cost(row.graph), *seconds, " / ".join(counts)]

    note = (
        f"Where both finish, the median ratio is {_median(rows, Row.speedup)}. The thesis's is"
        f" {THESIS_SPEEDUP}. The whole run includes `andersen`."
    )
    header = ["program", "whole run", "graph s", "pairs s", "ratio", "classes: graph / pairs"]
    return markdown.table("Alias graphs and explicit pairs", note, header, map(line, rows))


def _checks(rows: list[Row]) -> str:
    def cell(check: dict[str, Any] | str | None) -> str:
        if not isinstance(check, dict):
            return check or NOT_RUN
        return f"{check['summary']['misses']} in {check['summary']['claims']['exercised']:,}"

    lines = ([row.program, *(cell(row.checks.get(name)) for name in CHECKS)] for row in rows)
    note = "Misses in the claims that the workload exercises."
    return markdown.table("Against real runs", note, ["program", *CHECKS], lines)


def render(rows: list[Row], setup: str) -> str:
    return "\n\n".join(filter(None, [_defensive(rows), _must(rows), _checks(rows), setup])) + "\n"


def run(options: Namespace) -> bool:
    if options.docs:
        markdown.around_markers(options.docs, REGION)
    limits = Limits(options.timeout, options.max_memory * 1024)
    analyzer = Analyzer(find_binary(options.binary), limits)
    jdk = Jdks(dict(options.jdk or []))[plan.MAIN_JDK]
    setup = f"Measured once on {machine()}, with JDK {jdk.version}; caps of {limits.seconds:g} s"
    setup += f" and {options.max_memory:g} GB."
    options.out.mkdir(parents=True, exist_ok=True)
    rows: list[Row] = []
    for name in chosen(options.programs, PROGRAMS):
        rows.append(_measure(analyzer, open_program(name), jdk.home, options.validate))
        write_text(options.out / "flow.md", render(rows, setup))
        if options.docs:
            markdown.replace_marked(options.docs, render(rows, setup), REGION)
    print(render(rows, setup), end="")
    return not any(row.faults() for row in rows)
