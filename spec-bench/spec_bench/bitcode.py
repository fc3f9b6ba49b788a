"""Makes whole-program bitcode, and counts what is in it.

LLVM 19 builds the programs, because SVF cannot read the bitcode of LLVM 22.
"""

import os
import re
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .host import BenchError, Shell, written_whole

TOOLCHAIN = {
    "clang-19": "clang-19",
    "ld.lld-19": "lld-19",
    "opt-19": "llvm-19",
    "make": "make",
}
UNOPTIMIZED = ["-O0", "-g", "-Xclang", "-disable-O0-optnone", "-flto", "-w"]
CFLAGS = [
    *UNOPTIMIZED,
    "-std=gnu11",
    "-Wno-error=implicit-function-declaration",
    "-Wno-error=implicit-int",
]
LDFLAGS = ["-flto", "-fuse-ld=lld", "-Wl,--save-temps", "-Wl,--lto-O0", "-Wl,--lto-CGO0"]
HEADER_SUFFIXES = {"", ".h", ".hh", ".hpp", ".hxx", ".tcc"}

_FILE = re.compile(rb'!(\d+) = !DIFile\(filename: "([^"]*)", directory: "([^"]*)"')
_DEFINITION = re.compile(rb"!\d+ = distinct !DI(?:CompileUnit|Subprogram)\(.*?\bfile: !(\d+)")


@dataclass(frozen=True)
class Size:
    lines: int
    instructions: int


def merged_module(executable: Path) -> Path:
    """Where a link with LDFLAGS leaves the whole program, before any optimization."""
    return executable.with_name(f"{executable.name}.0.0.preopt.bc")


def is_bitcode(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"BC\xc0\xde"


def promote(shell: Shell, merged: Path, target: Path) -> None:
    with written_whole(target) as scratch:
        shell.run("opt-19", "-passes=mem2reg", merged, "-o", scratch)


def size_of(bitcode: Path) -> Size:
    command = ["llvm-dis-19", str(bitcode), "-o", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=1 << 20) as process:
        instructions, sources = scan(process.stdout or [])
    if process.returncode:
        raise BenchError(f"llvm-dis-19 cannot read {bitcode}")
    lines = sum(path.read_bytes().count(b"\n") for path in sources if path.is_file())
    return Size(lines, instructions)


def scan(text: Iterable[bytes]) -> tuple[int, set[Path]]:
    """Counts textual IR's instructions, and lists the files, less headers, that were compiled."""
    instructions = 0
    files: dict[bytes, bytes] = {}
    compiled: set[bytes] = set()
    for line in text:
        if line.startswith(b"  "):
            # Debug records, switch cases and an instruction's further lines are indented deeper.
            instructions += line[2] not in b" ]"
        elif definition := _DEFINITION.match(line):
            compiled.add(definition[1])
        elif file := _FILE.match(line):
            files[file[1]] = os.path.join(file[3], file[2])
    paths = {Path(_unescape(files[number])).resolve() for number in compiled}
    return instructions, {path for path in paths if path.suffix not in HEADER_SUFFIXES}


def _unescape(text: bytes) -> str:
    return os.fsdecode(re.sub(rb"\\([0-9A-F]{2})", lambda m: bytes([int(m[1], 16)]), text))
