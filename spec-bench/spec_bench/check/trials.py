"""Runs a program's workload under the sanitizers, with one mutant live or none."""

import re
import shlex
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ..host import HARNESS, BenchError, corpus_folder, output_of
from ..measure import Limits, Run, measure
from ..recipes import RECIPES
from ..soundness import LIBRARIES
from . import kinds, sanitizer
from .subjects import SUBJECTS

SWITCH = HARNESS / "data/mutant_switch.c"
NO_MUTANT = -1
# Only the heap matters, and calls in place of inline checks are much quicker to compile.
LEAN = ["-asan-stack=0", "-asan-globals=0", "-asan-instrumentation-with-call-threshold=0"]


@dataclass(frozen=True)
class Trial:
    run: Run
    reached: set[int]
    errors: list[str]
    # Whether a block that the live mutant was given is among those that leaked.
    has_lost_block: bool

    def confirms(self, kind: str) -> bool:
        if kind == kinds.LEAK:
            return self.has_lost_block
        return bool(self.errors) and kinds.fits(self.errors[0], kind)


def is_lost(blocks: list[int], log: str) -> bool:
    """A program's allocator may hand out an address inside the block that the sanitizer knows."""
    leaked = re.findall(r"(?m)^(0x[0-9a-f]+) \((\d+) bytes\)", log)
    spans = [(int(start, 16), int(size)) for start, size in leaked]
    return any(0 <= block - start < size for start, size in spans for block in blocks)


class Sanitized:
    def __init__(self, name: str, switched: str, mutants: int, folder: Path) -> None:
        self._name = name
        text, module, program = folder / "all.ll", folder / "all.bc", folder / name
        text.write_text(switched)
        marking = ["-passes=forceattrs", "-force-attribute=sanitize_address"]
        output_of("opt-22", "-strip-debug", *marking, text, "-o", module)
        flags = [*sanitizer.COMPILE, *(word for it in LEAN for word in ("-mllvm", it))]
        flags += [f"-DMUTANTS={mutants}", "-lm", *LIBRARIES.get(name, [])]
        output_of("clang-22", module, SWITCH, *flags, "-o", program)
        self._program = program
        if arguments := SUBJECTS[name].arguments:
            self._program = folder / "start"
            command = shlex.join([str(program), *arguments])
            self._program.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            self._program.chmod(0o755)

    def trial(self, stage: list[str], live: int, seeks_leaks: bool, limits: Limits) -> Trial:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "work").mkdir()
            # Redis asks for a block's size as it releases it, which would hide the double free.
            options = f"{sanitizer.OPTIONS}:check_malloc_usable_size=0:log_path={folder}/log"
            # A leak must not end the workload, since programs have their own.
            options += ":exitcode=0" if seeks_leaks else ":detect_leaks=0"
            command = ["env", "-C", f"{folder}/work", f"ASAN_OPTIONS={options}"]
            command += [f"LSAN_OPTIONS={sanitizer.LEAK_OPTIONS}:report_objects=1"]
            command += [f"MUTANT={live}", f"MUTANT_LOG={folder}/reached"]
            command += [str(HARNESS / f"workloads/{self._name}.sh"), str(self._program)]
            command += [str(RECIPES[self._name].source.tree(corpus_folder())), *stage]
            return _read(folder, measure(command, limits).run, live)

    def unmutated(self, stage: list[str], limits: Limits) -> Trial:
        trial = self.trial(stage, NO_MUTANT, False, limits)
        if trial.errors or not trial.run.ok:
            why = trial.errors or trial.run.error or trial.run.status
            raise BenchError(f"{' '.join([self._name, *stage])} fails with no mutant: {why}")
        return trial


def _read(folder: Path, run: Run, live: int) -> Trial:
    logs = {it.suffix: it.read_text(errors="replace") for it in sorted(folder.glob("log.*"))}
    reached, has_lost_block = set(), False
    for file in folder.glob("reached.*"):
        entries = [line.split() for line in file.read_text().splitlines()]
        reached |= {int(number) for number, _ in entries}
        blocks = [int(block, 16) for number, block in entries if int(number) == live]
        has_lost_block |= is_lost(blocks, logs.get(file.suffix, ""))
    return Trial(run, reached, sanitizer.errors_in("".join(logs.values())), has_lost_block)
