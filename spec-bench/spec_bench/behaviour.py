"""Whether a program built with the pass plugin still does the same."""

import os
import re
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path

from . import lto
from .host import HARNESS, BenchError, captured, last_line, output_of
from .soundness import CSMITH_FLAGS, CSMITH_HEADERS, CSMITH_SECONDS

WORKLOADS = HARNESS / "workloads"
# Addresses, and the kernel's I/O counters that sqlite's `.stats` copies from /proc.
_NOT_THE_PROGRAMS = re.compile(
    r"0x[0-9a-f]{8,}|(?:read\(\)|write\(\)|system calls|storage|write bytes): +\d+"
)


def transcript(name: str, executable: Path, tree: Path, scratch: Path) -> list[str]:
    """All that the workload prints, then each run's status and the checksums of its files."""
    folder, program, record = scratch / "work", scratch / name, scratch / "record"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    record.write_text("")
    shutil.copy(executable, program)
    env = {**os.environ, "RECORDED_PROGRAM": str(program), "RECORD": str(record)}
    workload, recorder = WORKLOADS / f"{name}.sh", WORKLOADS / "optimizer/recorded.sh"
    done = captured(workload, recorder, tree, cwd=folder, env=env)
    if done.returncode:
        raise BenchError(f"the workload of {executable.name} failed: {last_line(done.stderr)}")
    return _NOT_THE_PROGRAMS.sub("?", done.stdout + done.stderr + record.read_text()).splitlines()


def compare(references: list[list[str]], subject: list[str]) -> int:
    """Returns how many lines were compared: those on which all runs of the plain build agree."""
    if len({len(lines) for lines in references}) > 1:
        raise BenchError("the plain build's output varies in length")
    if len(subject) != len(references[0]):
        raise BenchError(f"printed {len(subject)} lines, not {len(references[0])}")
    rows = zip(subject, *references, strict=True)
    steady = [(line, plain[0]) for line, *plain in rows if len(set(plain)) == 1]
    for line, expected in steady:
        if line != expected:
            raise BenchError(f"printed {line!r}, not {expected!r}")
    return len(steady)


@dataclass
class Checksums:
    programs: int = 0
    annotated: int = 0
    faults: list[str] = field(default_factory=list)


def check_csmith(programs: int, plugin: Path, jobs: int) -> Checksums:
    """Takes seeds in order, and passes over the programs that do not end."""
    result, seeds = Checksums(), count(1)
    with ThreadPoolExecutor(jobs) as pool:
        while batch := list(islice(seeds, programs - result.programs)):
            for one in pool.map(lambda seed: _check_seed(seed, plugin), batch):
                result.programs += one.programs
                result.annotated += one.annotated
                result.faults += one.faults
    return result


def _check_seed(seed: int, plugin: Path) -> Checksums:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source, objects, remarks = folder / "p.c", folder / "p.o", folder / "remarks"
        source.write_text(output_of("csmith", *CSMITH_FLAGS, "--seed", str(seed), cwd=folder))
        # Without inlining, pointers stay parameters, and the metadata has more to do.
        flags = ["-w", "-O2", "-flto", f"-I{CSMITH_HEADERS}", *(["-fno-inline"] * (seed % 2))]
        output_of("clang-22", *flags, "-c", source, "-o", objects)
        output_of(*lto.link_command(objects, folder / "plain", None))
        expected = _checksum(folder / "plain", CSMITH_SECONDS)
        if not expected.startswith("checksum"):
            return Checksums()
        asking = f"-Wl,--opt-remarks-filename,{remarks},--opt-remarks-passes,tig-pta"
        output_of(*lto.link_command(objects, folder / "annotated", plugin), asking)
        found = _checksum(folder / "annotated", 20 * CSMITH_SECONDS)
        faults = [f"csmith seed {seed}: {found}, not {expected}"] * (found != expected)
        return Checksums(1, "Annotated" in remarks.read_text(), faults)


def _checksum(executable: Path, seconds: float) -> str:
    try:
        done = subprocess.run([executable], capture_output=True, timeout=seconds, check=False)
    except subprocess.TimeoutExpired:
        return "no end"
    return done.stdout.decode(errors="replace").strip() or f"status {done.returncode}"
