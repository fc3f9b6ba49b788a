"""The speed and memory targets, as ratios within one program's row."""

from dataclasses import dataclass
from typing import Literal

from .measure import Clock, Run
from .results import Row

MIN_INSTRUCTIONS = 100_000
LOAD_FACTOR = 2
LARGEST_LINES = 2_000_000
LARGEST_LOAD_FACTOR = 5
LARGEST_MEGABYTES = 8 * 1024
GROWTH_FACTOR = 15

Verdict = Literal["met", "met by the load rule", "missed", "undecided"]


@dataclass(frozen=True)
class Target:
    ours: str
    against: str
    resource: Literal["time", "memory"]
    factor: float
    """At most this multiple of the bare load, or at least this many times less than SVF."""


TARGETS = [
    Target("poly", "load", "time", LOAD_FACTOR),
    Target("poly", "load", "memory", LOAD_FACTOR),
    Target("poly", "svf-steens", "time", 5),
    Target("poly", "svf-steens", "memory", 3),
    Target("poly", "svf-ander", "time", 50),
    Target("poly", "svf-ander", "memory", 10),
    Target("andersen", "svf-ander", "time", 5),
]


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    ratio: float | None = None
    is_lower_bound: bool = False


def judge(target: Target, row: Row, clock: Clock) -> Outcome | None:
    """None if either side was not run."""

    def cost(run: Run) -> float:
        return run.seconds(clock) if target.resource == "time" else run.megabytes

    ours, other = row.runs.get(target.ours), row.runs.get(target.against)
    if not ours or not other:
        return None
    if not ours.ok:
        return Outcome("missed")
    if target.against == "load":
        if not other.ok:
            return Outcome("undecided")
        ratio = cost(ours) / cost(other)
        return Outcome("met" if ratio <= target.factor else "missed", ratio)
    if other.status == "failed":
        return Outcome("undecided")
    ratio = cost(other) / cost(ours)
    load = row.runs.get("load")
    verdict: Verdict = "missed" if other.ok else "undecided"
    if ratio >= target.factor:
        verdict = "met"
    elif target.ours == "poly" and load and load.ok and cost(ours) <= LOAD_FACTOR * cost(load):
        verdict = "met by the load rule"
    return Outcome(verdict, ratio, is_lower_bound=not other.ok)
