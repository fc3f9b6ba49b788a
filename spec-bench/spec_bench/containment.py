"""Checks that, on every site, one analysis's answer lies within another's."""

import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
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
class Answers:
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
    poly, mono = read(poly_file), read(mono_file)
    if [site.place for site in poly.sites] != [site.place for site in mono.sites]:
        return Containment(error="the two analyses list different sites")
    return within(poly, mono)


def within(inner: Answers, outer: Answers) -> Containment:
    """A site that `outer` does not list counts as unreachable there."""
    outer_sites = dict(_keyed(outer.sites))
    wrong: list[str] = []
    # Many sites share a pair of sets, so each pair is compared once.
    pairs: dict[int | None, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for key, narrow in _keyed(inner.sites):
        wide = outer_sites.get(key) or _Site(narrow.place, "unreachable", None)
        if narrow.answer == "unknown" and wide.answer != "unknown":
            wrong.append(narrow.place)
        elif narrow.targets is not None:
            pairs[wide.targets][narrow.targets].append(narrow.place)
    for wide_set, narrow_sets in pairs.items():
        allowed = set() if wide_set is None else {outer.objects[i] for i in outer.sets[wide_set]}
        for narrow_set, places in narrow_sets.items():
            if not allowed.issuperset(map(inner.objects.__getitem__, inner.sets[narrow_set])):
                wrong += places
    return Containment(len(inner.sites), len(wrong), min(wrong, default=""))


def _keyed(sites: list[_Site]) -> Iterator[tuple[tuple[str, int], _Site]]:
    """An instruction may have several sites, which are told apart by their order."""
    seen: Counter[str] = Counter()
    for site in sites:
        seen[site.place] += 1
        yield (site.place, seen[site.place]), site


def read(path: Path, unique_names: bool = False) -> Answers:
    answers = Answers()
    with path.open(encoding="utf-8") as file:
        for key, item in members(file):
            if key == "objects":
                # Each output numbers its own objects, so they are matched by description.
                item.pop("copy_of", None)
                answers.objects.append(item["name"] if unique_names else repr(sorted(item.items())))
            elif key == "sets":
                answers.sets.append(array("I", item))
            elif key == "sites":
                place = f"{item['function']}#{item['instruction']}"
                answers.sites.append(_Site(place, item["answer"], item.get("set")))
    return answers
