"""Writes the pairs out, confirms them by runs, and gives them to each tool."""

from dataclasses import asdict
from pathlib import Path

from ..host import BenchError, say, write_text
from ..measure import Clock, Limits
from . import cache, kinds, sanitizer, scores
from .cases import FLAWED, MENDED, Pair
from .checkers import Checker, Ours, Outcome, Peer
from .scores import Verdict
from .section import Section


def run(pairs: list[Pair], checkers: list[Checker], limits: Limits, clock: Clock) -> Section:
    sanitizer.need()
    say(f"confirming {len(pairs)} pairs in {cache.folder('suite')}")
    if unsound := [fault for pair in pairs for fault in _faults_of_generator(pair)]:
        raise BenchError("the generator is at fault:\n" + "\n".join(unsound))
    verdicts = {}
    for checker in checkers:
        say(f"suite: {checker.name}")
        verdicts[checker.name] = [
            Verdict(
                pair.name,
                pair.flaw.check,
                *(_examine(checker, pair, variant, limits) for variant in (FLAWED, MENDED)),
            )
            for pair in pairs
            if pair.flaw.check in checker.checks
        ]
    in_cxx = sum(pair.flaw.is_cxx or pair.flow.is_cxx for pair in pairs)
    note = (
        f"{len(pairs)} pairs, {in_cxx} of them in C++. A tool is given the pairs of the checks that"
        f" it has. Time is {clock} time from source, over all its programs."
        f" With {', '.join(checker.version for checker in checkers)}."
    )
    section = Section(scores.tables(verdicts, note, clock))
    ours = verdicts.get(Ours.name, [])
    section.list_under(f"tig-pta's faults, in {cache.folder('suite')}:", scores.faults(ours))
    section.ok = not any(it.flawed.error or it.mended.error for it in ours)
    return section


def _sources(pair: Pair, variant: str) -> list[Path]:
    folder = cache.folder("suite", pair.name, variant)
    files = pair.files(variant)
    for name, text in files.items():
        write_text(folder / name, text)
    return [folder / name for name in files if not name.endswith(".h")]


def _faults_of_generator(pair: Pair) -> list[str]:
    if pair.flaw.check == kinds.TAINT:
        return []

    def errors(variant: str) -> list[str]:
        key = [pair.files(variant), sanitizer.COMPILE, sanitizer.OPTIONS, sanitizer.LEAK_OPTIONS]
        result = cache.remembered(
            "sanitizer", key, lambda: {"errors": sanitizer.errors_of(_sources(pair, variant))}
        )
        return list(result["errors"])

    flawed, mended = errors(FLAWED), errors(MENDED)
    if flawed and all(kinds.fits(it, pair.flaw.check) for it in flawed) and not mended:
        return []
    return [f"{pair.name}: the flawed program has {flawed}, and the mended one {mended}"]


def _examine(checker: Checker, pair: Pair, variant: str, limits: Limits) -> Outcome:
    sources = _sources(pair, variant)
    if not isinstance(checker, Peer):
        return checker.examine(sources, limits)
    how = checker.commands([Path(it.name) for it in sources], Path())
    key: list[object] = [
        pair.files(variant),
        checker.version,
        how,
        checker.pattern,
        checker.meanings,
    ]
    # A result under a tighter cap may be a timeout.
    key += [limits.seconds, limits.megabytes]
    return Outcome(
        **cache.remembered(checker.name, key, lambda: asdict(checker.examine(sources, limits)))
    )
