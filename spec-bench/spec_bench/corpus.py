"""The cache of built programs: NAME.bc, with its version and size in NAME.json."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from . import bitcode, debian
from .host import Shell, corpus_folder, require, say, write_text
from .recipes import RECIPES


@dataclass(frozen=True)
class Program:
    name: str
    bitcode: str
    version: str
    stands_in_for: str
    paper_row: str
    lines: int
    instructions: int


def open_program(name: str, jobs: int) -> Program:
    recipe = RECIPES[name]
    cache = corpus_folder()

    def build(shell: Shell) -> Path:
        require(recipe.needs)
        return recipe.build(shell.at(debian.fetch(recipe.source, shell)))

    target = cache / f"{name}.bc"
    ensure_built(target, build, jobs)
    version, size = describe(
        target, lambda: f"{recipe.source.package} {recipe.source.version_used(cache)}"
    )
    return Program(
        name, str(target), version, recipe.stands_in_for, recipe.paper_row, **asdict(size)
    )


def ensure_built(target: Path, build: Callable[[Shell], Path], jobs: int) -> None:
    if target.exists():
        return
    require(bitcode.TOOLCHAIN)
    shell = Shell(target.parent, target.with_suffix(".log"), jobs)
    shell.log.write_text("")
    say(f"building {target.stem}; the log is {shell.log}")
    bitcode.promote(shell, build(shell), target)


def describe(target: Path, version: Callable[[], str]) -> tuple[str, bitcode.Size]:
    """Counting takes as long as disassembling, so it is done once per build."""
    record = target.with_suffix(".json")
    if not record.exists() or record.stat().st_mtime_ns < target.stat().st_mtime_ns:
        require({"llvm-dis-19": "llvm-19"})
        size = asdict(bitcode.size_of(target))
        write_text(record, json.dumps({"version": version(), "size": size}))
    facts = json.loads(record.read_text())
    return facts["version"], bitcode.Size(**facts["size"])
