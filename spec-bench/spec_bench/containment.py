"""Checks that, on every site, poly's answer lies within mono's."""

import tempfile
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from .jsonstream import members
from .measure import Limits, measure
from .tools import Tools


@dataclass(frozen=True)
class Containment:
    sites: int = 0
    violations: int = 0
    example: str = ""
    error: str = ""
    """Why the check could not be made."""


class _Site(NamedTuple):
    place: str
    answer: str
    targets: int | None


@dataclass
class _Answers:
    objects: list[str] = field(default_factory=list)
    sets: list[Sequence[int]] = field(default_factory=list)
    sites: list[_Site] = field(default_factory=list)


def check(tools: Tools, bitcode: str, limits: Limits) -> Containment:
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("poly", "mono"):
            command = [*tools.deref_as_json(name), "-o", f"{scratch}/{name}.json", bitcode]
            run = measure(command, replace(limits, repeat=1)).run
            if not run.ok:
                return Containment(error=f"{name}: {run.error or run.status}")
        return compare(Path(scratch, "poly.json"), Path(scratch, "mono.json"))


def compare(poly_file: Path, mono_file: Path) -> Containment:
    poly, mono = _read(poly_file), _read(mono_file)
    if [site.place for site in poly.sites] != [site.place for site in mono.sites]:
        return Containment(error="the two analyses list different sites")
    wrong: list[str] = []
    # Many sites share a pair of sets, so each pair is compared once.
    pairs: dict[int | None, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for narrow, wide in zip(poly.sites, mono.sites, strict=True):
        if narrow.answer == "unknown" and wide.answer != "unknown":
            wrong.append(narrow.place)
        elif narrow.targets is not None:
            pairs[wide.targets][narrow.targets].append(narrow.place)
    for wide_set, narrow_sets in pairs.items():
        allowed = set() if wide_set is None else {mono.objects[i] for i in mono.sets[wide_set]}
        for narrow_set, places in narrow_sets.items():
            if not allowed.issuperset(map(poly.objects.__getitem__, poly.sets[narrow_set])):
                wrong += places
    return Containment(len(poly.sites), len(wrong), min(wrong, default=""))


def _read(path: Path) -> _Answers:
    answers = _Answers()
    with path.open(encoding="utf-8") as file:
        for key, item in members(file):
            if key == "objects":
                # Each output numbers its own objects, so they are matched by description.
                item.pop("copy_of", None)
                answers.objects.append(repr(sorted(item.items())))
            elif key == "sets":
                answers.sets.append(array("I", item))
            elif key == "sites":
                place = f"{item['function']}#{item['instruction']}"
                answers.sites.append(_Site(place, item["answer"], item.get("set")))
    return answers
