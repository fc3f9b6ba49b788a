"""Runs the parts of the benchmark that the command line asks for."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from .. import markdown
from ..corpus import open_program
from ..host import chosen, machine, write_text
from ..measure import Limits
from ..tools import find_binary
from . import cases, mutants, plan, programs, suite
from .checkers import PEERS, Checker, Ours
from .section import Section
from .subjects import SUBJECTS


def run(options: Namespace) -> bool:
    if options.docs:
        markdown.around_markers(options.docs)
    options.out.mkdir(parents=True, exist_ok=True)
    tables, details, ok = [f"Measured on {machine()}."], [], True
    for section in _sections(options):
        tables += section.tables
        details += section.details
        ok &= section.ok
        write_text(options.out / "check.md", _joined([*tables, *details]))
    print(_joined([*tables, *details]), end="")
    if options.docs:
        markdown.replace_marked(options.docs, _joined(tables))
    return ok


def _joined(blocks: list[str]) -> str:
    return "\n\n".join(filter(None, blocks)) + "\n"


def _sections(options: Namespace) -> Iterator[Section]:
    parts = options.parts or plan.PARTS
    names = chosen(options.programs, SUBJECTS)
    limits = Limits(options.timeout, options.max_memory * 1024, options.repeat)
    once = replace(limits, repeat=1)
    binary = cache(lambda: find_binary(options.binary))
    if "suite" in parts:
        tools = [name for name in options.only or plan.TOOLS if name not in options.skip]
        checkers: list[Checker] = [PEERS[it]() if it in PEERS else Ours(binary()) for it in tools]
        yield suite.run(cases.draw(options.sample), checkers, once, options.clock)
    if "corpus" in parts:
        built = [open_program(name, options.jobs) for name in names]
        yield programs.run(built, binary(), limits, options.clock)
    if "mutants" in parts:
        built = [open_program(name, options.jobs) for name in names]
        yield mutants.run(built, binary(), options.sample, once)
