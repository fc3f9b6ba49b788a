"""What the pass plugin gains and costs at -O2 LTO."""

import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from . import behaviour, levels, lto, markdown
from .host import BenchError, output_of, require, say
from .soundness import CSMITH, CSMITH_HEADERS

PROGRAMS = ["bzip2", "lua", "tcc", "cjpeg", "sqlite"]
NAMES = [*PROGRAMS, CSMITH]
PLAIN_TRANSCRIPTS = 4
TIMED_RUNS = 11


@dataclass(frozen=True)
class Row:
    """Each pair is without the pass, then with it."""

    name: str
    pairs: tuple[lto.Pairs, lto.Pairs]
    gains: tuple[lto.Gains, lto.Gains]
    link_seconds: tuple[list[float], list[float]]
    run_seconds: tuple[list[float], list[float]]
    lines_compared: int
    lines: int

    @property
    def removed(self) -> float:
        return 1 - self.pairs[1].may_alias / self.pairs[0].may_alias


@dataclass
class Findings:
    rows: list[Row] = field(default_factory=list)
    checksums: behaviour.Checksums | None = None
    faults: list[str] = field(default_factory=list)

    def add(self, name: str, plugin: Path, jobs: int, repeat: int, seeds: int) -> None:
        """A program that cannot be built, or that behaves differently, becomes a fault."""
        say(f"{name}: with and without the pass")
        try:
            require(lto.TOOLCHAIN)
            if name == CSMITH:
                require({"csmith": "csmith", CSMITH_HEADERS: "libcsmith-dev"})
                self.checksums = behaviour.check_csmith(seeds, plugin, jobs)
                self.faults += self.checksums.faults
            else:
                with tempfile.TemporaryDirectory() as scratch:
                    self.rows.append(_measure(name, plugin, jobs, repeat, Path(scratch)))
        except BenchError as error:
            self.faults.append(f"{name}: {error}")


def _measure(name: str, plugin: Path, jobs: int, repeat: int, scratch: Path) -> Row:
    objects, tree = levels.build_for_lto(name, jobs)
    executables = (scratch / "plain", scratch / "annotated")
    plugins = (None, plugin)

    def link(side: int) -> str:
        return output_of(*lto.link_command(objects, executables[side], plugins[side]))

    def run(side: int) -> str:
        workload = behaviour.WORKLOADS / "optimizer/timed.sh"
        return output_of(workload, name, executables[side], tree, cwd=scratch)

    gains = [lto.link_with_remarks(objects, executables[side], plugins[side]) for side in (0, 1)]
    pairs = lto.count_pairs(executables[0], plugin)
    link_seconds, run_seconds = _time_in_turns(link, repeat), _time_in_turns(run, TIMED_RUNS)
    sides = [0] * (PLAIN_TRANSCRIPTS - 1) + [1, 0]
    lines = [behaviour.transcript(name, executables[side], tree, scratch) for side in sides]
    subject = lines.pop(-2)
    compared = behaviour.compare(lines, subject)
    return Row(name, pairs, (gains[0], gains[1]), link_seconds, run_seconds, compared, len(subject))


def _time_in_turns(job: Callable[[int], str], times: int) -> tuple[list[float], list[float]]:
    seconds: tuple[list[float], list[float]] = ([], [])
    outputs = set()
    for side in [0, 1] * times:
        start = time.perf_counter()
        outputs.add(job(side))
        seconds[side].append(time.perf_counter() - start)
    if len(outputs) > 1:
        raise BenchError("the timed workload's output differs")
    return seconds


def _median_and_spread(seconds: list[float]) -> str:
    low, median, high = statistics.quantiles(seconds, n=4)
    return f"{median:.3f} ± {(high - low) / 2:.3f}"


def _cells(row: Row) -> list[str]:
    before, after = row.gains
    link_before, link_after = map(min, row.link_seconds)
    return [
        row.name,
        f"{row.pairs[0].total:,}",
        " → ".join(f"{1 - it.may_alias / it.total:.1%}" for it in row.pairs),
        f"{row.removed:.1%}",
        f"{before.loads_removed:,} → {after.loads_removed:,}",
        f"{before.loads_hoisted:,} → {after.loads_hoisted:,}",
        f"{before.loops_vectorized:,} → {after.loops_vectorized:,}",
        " → ".join(map(_median_and_spread, row.run_seconds)),
        f"{link_before:.2f} → {link_after:.2f} ({link_after / link_before - 1:+.1%})",
        f"{row.lines_compared:,} of {row.lines:,}",
    ]


def render(findings: Findings) -> str:
    header = ["program", "pairs", "decided", "may-alias answers removed", "loads removed"]
    header += ["loads hoisted", "loops vectorized", "run, s", "link, s", "lines the same"]
    parts = [markdown.table("Without → with the pass", "", header, map(_cells, findings.rows))]
    if findings.rows:
        shares = [row.removed for row in findings.rows]
        removed = statistics.geometric_mean(shares) if all(shares) else 0
        ratios = [min(row.link_seconds[1]) / min(row.link_seconds[0]) for row in findings.rows]
        added = statistics.geometric_mean(ratios) - 1
        parts.append(
            f"Geometric means: {removed:.1%} of may-alias answers removed, {added:+.1%} link time."
        )
    if sums := findings.checksums:
        parts.append(
            f"csmith: {sums.programs - len(sums.faults):,} of {sums.programs:,} programs keep their"
            f" checksums; {sums.annotated:,} got metadata."
        )
    parts.append("\n".join(f"- {fault}" for fault in findings.faults))
    return "\n\n".join(filter(None, parts)) + "\n"
