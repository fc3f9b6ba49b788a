"""Scores a tool's reports on pairs, and tabulates the scores."""

from collections.abc import Iterable
from dataclasses import dataclass

from .. import markdown
from ..measure import Clock
from . import kinds
from .checkers import Outcome

HEADER = ["flaws found", "mended programs accused", "pairs told apart", "reports that are false"]
HEADER += ["runs that failed", "time, s"]


@dataclass(frozen=True)
class Verdict:
    """One tool on one pair."""

    name: str
    check: str
    flawed: Outcome
    mended: Outcome

    @property
    def true_reports(self) -> int:
        return sum(kinds.fits(kind, self.check) for kind, _ in self.flawed.reports)

    @property
    def reports(self) -> int:
        return len(self.flawed.reports) + len(self.mended.reports)

    @property
    def is_told_apart(self) -> bool:
        return bool(self.true_reports) and not self.mended.reports and not self.mended.error


def share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / whole:.0%})" if whole else "0 of 0"


def cells(verdicts: list[Verdict], clock: Clock) -> list[str]:
    if not verdicts:
        return [markdown.NOT_RUN] * len(HEADER)
    outcomes = [outcome for it in verdicts for outcome in (it.flawed, it.mended)]
    reports = sum(it.reports for it in verdicts)
    return [
        share(sum(bool(it.true_reports) for it in verdicts), len(verdicts)),
        share(sum(bool(it.mended.reports) for it in verdicts), len(verdicts)),
        share(sum(it.is_told_apart for it in verdicts), len(verdicts)),
        share(reports - sum(it.true_reports for it in verdicts), reports),
        str(sum(bool(it.error) for it in outcomes)),
        markdown.number(sum(it.wall if clock == "wall" else it.cpu for it in outcomes)),
    ]


def tables(verdicts: dict[str, list[Verdict]], note: str, clock: Clock) -> list[str]:
    whole = [[tool, *cells(its, clock)] for tool, its in verdicts.items()]
    split = [
        [check, tool, *cells(chosen, clock)]
        for check in kinds.ALL
        for tool, its in verdicts.items()
        if (chosen := [it for it in its if it.check == check])
    ]
    return [
        markdown.table("Generated pairs", note, ["tool", *HEADER], whole),
        markdown.table("Generated pairs, by check", "", ["check", "tool", *HEADER], split),
    ]


def faults(verdicts: Iterable[Verdict]) -> list[str]:
    """What a tool got wrong, each with the program's folder within the suite's."""
    lines = []
    for it in verdicts:
        if not it.true_reports and not it.flawed.error:
            lines.append(f"missed: {it.name}/flawed")
        for variant, outcome in (("flawed", it.flawed), ("mended", it.mended)):
            if outcome.error:
                lines.append(f"failed: {it.name}/{variant}: {outcome.error}")
            wrong = [
                f"{kind} at {where}"
                for kind, where in outcome.reports
                if outcome is it.mended or not kinds.fits(kind, it.check)
            ]
            if wrong:
                lines.append(f"false: {it.name}/{variant}: {', '.join(wrong)}")
    return sorted(lines)
