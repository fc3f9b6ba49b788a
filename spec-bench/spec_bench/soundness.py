"""Runs programs under `tig-pta validate`, and tabulates what the analyses missed."""

import json
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from . import levels, markdown
from .corpus import describe
from .host import HARNESS, BenchError, corpus_folder, last_line, output_of, require, say
from .measure import Limits

ANALYSES = ["poly", "mono", "andersen"]
# The keys of a report's summary that have a column, and its title.
COVERED = {
    "sites": "sites exercised",
    "other_accesses": "copies, fills and atomics",
    "calls": "indirect calls",
}
CSMITH = "csmith"
NAMES = [*levels.PROGRAMS, CSMITH]
LIBRARIES = {"perl": ["-lcrypt"], "vim": ["-ltinfo"], "lighttpd": ["-lcrypt"], "git": ["-lz"]}
CSMITH_HEADERS = "/usr/include/csmith"
# Long, flat blocks without early exits: by default, most of a generated program never runs.
CSMITH_FLAGS = [
    *("--max-funcs", "6", "--max-block-depth", "2", "--max-block-size", "12"),
    *("--max-expr-complexity", "6", "--no-jumps"),
    *("--probability-configuration", str(HARNESS / "data/csmith.probabilities")),
]
# Some generated programs never end. By then they have long been repeating themselves.
CSMITH_SECONDS = 0.5


@dataclass
class Tally:
    """One row of the table: the sum of one or more reports of `validate`."""

    FLAGS: ClassVar[list[str]] = [f"--analysis={','.join(ANALYSES)}"]
    HEADER: ClassVar[list[str]] = [
        *("program", "level", "lines", *COVERED.values()),
        *("observations", "only plausible", "pairs", f"misses: {' / '.join(ANALYSES)}"),
    ]

    name: str
    level: str
    lines: int = 0
    has_all_pairs: bool = True
    counts: Counter[str] = field(default_factory=Counter)
    misses: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def add(self, report: dict[str, Any], label: str) -> None:
        summary = report["summary"]
        for what in (*COVERED, "functions"):
            self.counts.update({f"{what} {key}": n for key, n in summary[what].items()})
            self.counts["observations"] += summary[what]["observations"]
        self.counts["pairs"] += summary["pairs"]
        self.has_all_pairs &= summary["has_all_pairs"]
        self.counts["plausible"] += max(check["plausible"] for check in report["analyses"])
        for check in report["analyses"]:
            self.counts[check["analysis"]] += len(check["misses"])
            self.misses += [
                f"{label}, {check['analysis']}: {_describe(m)}" for m in check["misses"]
            ]

    def cells(self) -> list[str]:
        counts = self.counts
        return [
            self.name,
            self.level,
            f"{self.lines:,}",
            *(f"{counts[f'{x} exercised']:,} of {counts[f'{x} total']:,}" for x in COVERED),
            f"{counts['observations']:,}",
            f"{counts['plausible']:,}",
            f"{counts['pairs']:,}{'' if self.has_all_pairs else '+'}",
            "failed" if self.errors else " / ".join(str(counts[name]) for name in ANALYSES),
        ]


class ClaimTally(Tally):
    """The same for must-aliases."""

    FLAGS: ClassVar[list[str]] = ["--must-alias"]
    HEADER: ClassVar[list[str]] = ["program", "level", "claims exercised", "misses"]

    def add(self, report: dict[str, Any], label: str) -> None:
        self.counts.update(report["summary"]["claims"])
        for check in report["analyses"]:
            self.misses += [f"{label}: {_event(miss)}: {miss['seen']}" for miss in check["misses"]]

    def cells(self) -> list[str]:
        claims = f"{self.counts['exercised']:,} of {self.counts['total']:,}"
        return [self.name, self.level, claims, "failed" if self.errors else str(len(self.misses))]


class MemberTally(Tally):
    """The same for the writers and readers of every member and global."""

    FLAGS: ClassVar[list[str]] = ["--all-members"]
    HEADER: ClassVar[list[str]] = [
        *("program", "level", "members written", "writers listed", "certain"),
        *("seen", "of which not certain", "writers missed", "readers missed"),
    ]

    def add(self, report: dict[str, Any], label: str) -> None:
        for check in report["analyses"]:
            for member in check.get("members", []):
                self.counts["readers missed"] += member["readers"]["missed"]
                if member["writers"]["seen"]:
                    self.counts.update(member["writers"], members=1)
            misses = [miss for miss in check["misses"] if "field" in miss]
            self.misses += [f"{label}: {_event(miss)} of {miss['field']}" for miss in misses]

    def cells(self) -> list[str]:
        keys = ("members", "listed", "certain", "seen", "seen_unnamed", "missed", "readers missed")
        counts = ["failed" if self.errors else f"{self.counts[key]:,}" for key in keys]
        return [self.name, self.level, *counts]


def _event(place: dict[str, Any]) -> str:
    line = f"{place.get('file', '?')}:{place.get('line', '?')}"
    return f"{line} in {place['function']}: {place['event']}"


def _describe(miss: dict[str, Any]) -> str:
    if "other" in miss:
        return f"{_event(miss)} does not meet {_event(miss['other'])}"
    seen = miss["object"]["name"] if miss["object"] else "no tracked object"
    if "touched" in miss:
        return f"{_event(miss)} of {seen} at {miss['touched']}; the answer is {miss['offsets']}"
    return f"{_event(miss)} of {seen}; the answer is {miss['answer']}"


def render(tallies: list[Tally]) -> str:
    table = markdown.table("Soundness", "", tallies[0].HEADER, [tally.cells() for tally in tallies])
    faults = [f"- {fault}\n" for tally in tallies for fault in (*tally.errors, *tally.misses)]
    return f"{table}\n" + "".join(["\n", *faults] if faults else [])


@dataclass(frozen=True)
class Validator:
    binary: Path
    limits: Limits
    jobs: int
    seeds: int
    kind: type[Tally] = Tally

    def tallies(self, names: list[str]) -> Iterator[Tally]:
        """What cannot be built or run is an error in its row, and the others go on."""
        for name in names:
            for level in levels.LEVELS:
                say(f"{name} {level}: validate")
                tally = self.kind(name, level)
                try:
                    (self._generated if name == CSMITH else self._real)(tally)
                except BenchError as error:
                    tally.errors.append(f"{name} {level}: {error}")
                yield tally

    def _real(self, tally: Tally) -> None:
        bitcode, tree = levels.build(tally.name, tally.level, self.jobs)
        # Optimization drops whole files, so the lines are those of -O0.
        unoptimized, _ = levels.build(tally.name, "-O0", self.jobs)
        source = levels.PROGRAMS[tally.name].source
        version = f"{source.package} {source.version_used(corpus_folder())}"
        tally.lines = describe(unoptimized, lambda: version)[1].lines
        workload = HARNESS / "workloads" / f"{tally.name}.sh"
        log = bitcode.with_suffix(".validate.log")
        flags = [f"--link-flag={library}" for library in LIBRARIES.get(tally.name, [])]
        flags += [f"--driver={workload}"]
        with tempfile.TemporaryDirectory() as folder:
            report = self._validate(Path(folder), log, bitcode, *flags, "--", tree)
        tally.add(report, f"{tally.name} {tally.level}")
        if report["program"] != {"ending": "exit", "status": 0}:
            raise BenchError(f"the workload did not run to its end; see {log}")

    def _generated(self, tally: Tally) -> None:
        require({"csmith": "csmith", CSMITH_HEADERS: "libcsmith-dev"})
        tally.name = f"{CSMITH}, {self.seeds} programs"
        flags = [f"--cflag={tally.level}", f"--cflag=-I{CSMITH_HEADERS}"]
        flags += [f"--stop-after={CSMITH_SECONDS}"]
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            for seed in range(1, self.seeds + 1):
                text = output_of("csmith", *CSMITH_FLAGS, "--seed", str(seed), cwd=folder)
                (folder / "p.c").write_text(text)
                tally.lines += text.count("\n")
                label = f"{CSMITH} seed {seed} {tally.level}"
                try:
                    tally.add(self._validate(folder, folder / "log", "p.c", *flags), label)
                except BenchError as error:
                    tally.errors.append(f"{label}: {error}")

    def _validate(self, folder: Path, log: Path, *arguments: str | Path) -> dict[str, Any]:
        command = [str(self.binary), "validate", "--format=json", f"--threads={self.jobs}"]
        command += [*self.kind.FLAGS, f"--timeout={self.limits.seconds}"]
        command += [f"--max-memory={self.limits.megabytes}M", *map(str, arguments)]
        with log.open("w") as output:
            done = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=output,
                check=False,
            )
        if done.returncode not in (0, 1):
            raise BenchError(last_line(log.read_text(errors="replace")))
        report: dict[str, Any] = json.loads(done.stdout)
        return report
