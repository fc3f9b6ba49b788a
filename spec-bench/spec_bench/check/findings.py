"""Runs `tig-pta check`, and reads its findings."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from ..measure import Limits, Run, measure


@dataclass(frozen=True)
class Finding:
    check: str
    function: str
    file: str
    line: int
    # Of the finding and of all its steps.
    functions: frozenset[str]


def parse(text: str) -> list[Finding]:
    return [
        Finding(
            it["check"],
            it["function"],
            it.get("file") or "",
            it.get("line") or 0,
            frozenset(place["function"] for place in (it, *it["steps"])),
        )
        for it in json.loads(text)["findings"]
    ]


def check(binary: Path, inputs: list[Path], limits: Limits) -> tuple[Run, list[Finding]]:
    command = [str(binary), "check", *map(str, inputs), "--format", "json"]
    done = measure(command, limits, accepted=(0, 1))
    if not done.run.ok:
        return done.run, []
    try:
        return done.run, parse(done.stdout)
    except (ValueError, KeyError):
        return replace(done.run, status="failed", error="printed no JSON findings"), []
