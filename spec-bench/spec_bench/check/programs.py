"""Findings, time and memory on the corpus's programs as they are."""

from collections import Counter
from pathlib import Path

from .. import markdown, ratios
from ..corpus import Program
from ..host import BenchError, say
from ..markdown import number
from ..measure import Clock, Limits
from ..tools import Tools
from . import findings, kinds
from .section import Section

HEADER = ["program", "lines", *kinds.ALL, "time, s", "× load", "memory, MB", "× load"]


def run(programs: list[Program], binary: Path, limits: Limits, clock: Clock) -> Section:
    section, rows = Section(), []
    loader = Tools(["load"], None)
    for program in programs:
        say(f"{program.name}: check")
        load = loader.run("load", program.bitcode, limits)
        if not load.ok:
            raise BenchError(f"{program.name} does not load: {load.error or load.status}")
        ours, found = findings.check(binary, [Path(program.bitcode)], limits)
        counts = Counter(it.check for it in found)
        time, memory = (ratios.cell(ratios.ratio(ours, load, it, clock)) for it in ratios.RESOURCES)
        rows.append(
            [
                *(program.name, f"{program.lines:,}"),
                *(str(counts[kind]) if ours.ok else ours.status for kind in kinds.ALL),
                *(number(ours.seconds(clock)), time, number(ours.megabytes), memory),
            ]
        )
        section.ok &= ours.ok
        section.list_under(f"{program.name} failed:", [ours.error] if ours.error else [])
    note = (
        f"Findings, and the cost of all checks beside LLVM's bare load; {clock} time, best of"
        f" {limits.repeat}."
    )
    section.tables.append(markdown.table("Real programs", note, HEADER, rows))
    return section
