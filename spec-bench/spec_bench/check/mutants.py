"""How many of the flaws planted in real programs tig-pta finds."""

from pathlib import Path

from .. import markdown
from ..corpus import Program
from ..host import say
from ..measure import Limits
from . import findings, kinds
from .findings import Finding
from .ir import source_name
from .planting import Mutant, mutants_of
from .scores import share
from .section import Section

NOTE = "Found, of those that a sanitizer confirmed."


def is_found(mutant: Mutant, before: list[Finding], after: list[Finding]) -> bool:
    known = {(it.check, it.function, it.file, it.line) for it in before}
    return any(
        kinds.fits(it.check, mutant.kind)
        and (it.check, it.function, it.file, it.line) not in known
        and mutant.function in map(source_name, it.functions)
        for it in after
    )


def run(programs: list[Program], binary: Path, seed: int, limits: Limits) -> Section:
    section, rows, missed, failed = Section(), [], [], []
    everything: list[tuple[str, bool]] = []
    for program in programs:
        mutants = mutants_of(program, seed, limits)
        say(f"{program.name}: checking {len(mutants)} mutants")
        found: dict[str, list[Finding]] = {}
        for module in dict.fromkeys([program.bitcode, *(it.module for it in mutants)]):
            outcome, reported = findings.check(binary, [Path(module)], limits)
            if outcome.ok:
                found[module] = reported
            else:
                failed.append(f"{module}: {outcome.error or outcome.status}")
        results = []
        for it in mutants:
            # With no findings to compare with, none can be called new.
            after = found.get(it.module, []) if program.bitcode in found else []
            hit = is_found(it, found.get(program.bitcode, []), after)
            results.append((it.kind, hit))
            if not hit:
                missed.append(
                    f"{program.name}, {it.kind}, {it.function}, {it.position}: {it.module}"
                )
        rows.append([program.name, *_cells(results)])
        everything += results
    rows.append(["all", *_cells(everything)])
    section.tables.append(markdown.table("Mutants", NOTE, ["program", *kinds.MEMORY, "all"], rows))
    section.list_under("Mutants missed:", missed)
    section.list_under("Runs that failed:", failed)
    section.ok = not failed
    return section


def _cells(results: list[tuple[str, bool]]) -> list[str]:
    by_kind = [[hit for it, hit in results if it == kind] for kind in kinds.MEMORY]
    total = share(sum(hit for _, hit in results), len(results))
    return [*(f"{sum(hits)} of {len(hits)}" for hits in by_kind), total]
