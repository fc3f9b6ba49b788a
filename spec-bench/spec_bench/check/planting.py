"""Chooses a program's mutants by seed, confirms them, and plants them in modules."""

import hashlib
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from random import Random
from typing import Any

from ..corpus import Program
from ..host import output_of, require, say, written_whole
from ..measure import Limits
from . import cache, kinds, mutations, sanitizer
from .ir import Module, source_name
from .mutations import Mutation
from .subjects import SUBJECTS
from .trials import Sanitized

WANTED_PER_KIND = 6
TRIES_PER_KIND = 18


@dataclass(frozen=True)
class Mutant:
    kind: str
    function: str
    position: str
    module: str


def mutants_of(program: Program, seed: int, limits: Limits) -> list[Mutant]:
    """tig-pta has no part in this, so it is done once."""
    bitcode = hashlib.sha256(Path(program.bitcode).read_bytes()).hexdigest()
    key = [bitcode, asdict(SUBJECTS[program.name]), seed, WANTED_PER_KIND, TRIES_PER_KIND]
    folder = cache.folder("mutants", f"{program.name}-{cache.digest(key)[:6]}")
    made = cache.remembered("mutants", key, lambda: _make(program, seed, limits, folder))
    return [Mutant(**{**it, "module": str(folder / it["module"])}) for it in made["mutants"]]


def _make(program: Program, seed: int, limits: Limits, folder: Path) -> dict[str, Any]:
    sanitizer.need()
    require({"llvm-dis-19": "llvm-19", "opt-22": "llvm-22"})
    subject, random = SUBJECTS[program.name], Random(f"{seed} {program.name}")
    module = Module(output_of("llvm-dis-19", program.bitcode, "-o", "-"))
    candidates = list(mutations.candidates(module, subject, random))
    random.shuffle(candidates)
    say(f"{program.name}: building with {len(candidates)} candidates")
    mutants = []
    with tempfile.TemporaryDirectory() as scratch:
        switched = mutations.switched(module, candidates)
        built = Sanitized(program.name, switched, len(candidates), Path(scratch))
        confirmed = list(_confirmed(built, subject.stages, candidates, limits))
        for number, group in enumerate(grouped(module, confirmed, subject.per_module)):
            text, name = Path(scratch, "planted.ll"), f"{number}.bc"
            text.write_text(mutations.planted(module, group))
            with written_whole(folder / name) as target:
                output_of("llvm-as-19", text, "-o", target)
            mutants += [
                Mutant(it.kind, it.function, module.position(it.shown), name) for it in group
            ]
    return {"mutants": [asdict(it) for it in mutants]}


def _confirmed(
    built: Sanitized, stages: list[list[str]], candidates: list[Mutation], limits: Limits
) -> Iterator[Mutation]:
    """Of each kind, the first that the workload reaches and a sanitizer confirms."""
    clean = [(stage, built.unmutated(stage, limits)) for stage in stages]
    clean.sort(key=lambda it: len(it[1].reached))
    for kind in kinds.MEMORY:
        tried = confirmed = 0
        for number, candidate in enumerate(candidates):
            reaching = [(stage, trial) for stage, trial in clean if number in trial.reached]
            if candidate.kind != kind or not reaching:
                continue
            stage, usual = reaching[0]
            # A mutant may hang.
            patience = replace(limits, seconds=min(limits.seconds, 10 + 5 * usual.run.wall))
            tried += 1
            if built.trial(stage, number, kind == kinds.LEAK, patience).confirms(kind):
                confirmed += 1
                yield candidate
            if confirmed == WANTED_PER_KIND or tried == TRIES_PER_KIND:
                break
        say(f"{kind}: {confirmed} confirmed of {tried} tried")


def grouped(module: Module, chosen: list[Mutation], size: int) -> list[list[Mutation]]:
    """No group has two mutations in one function, or in two of which one calls the other."""
    near = {it.function: {it.function} for it in chosen}
    for function in module.functions():
        if function.name in near:
            near[function.name] |= {source_name(call.callee[1:]) for _, call in function.calls()}

    def are_apart(one: Mutation, other: Mutation) -> bool:
        return one.function not in near[other.function] and other.function not in near[one.function]

    # Dealing to the smallest group mixes the kinds, and mutants of two kinds are seldom confused.
    groups: list[list[Mutation]] = [[] for _ in range(-(-len(chosen) // size))]
    for mutation in chosen:
        fitting = [
            it for it in groups if len(it) < size and all(are_apart(mutation, x) for x in it)
        ]
        if fitting:
            min(fitting, key=len).append(mutation)
        else:
            groups.append([mutation])
    return groups
