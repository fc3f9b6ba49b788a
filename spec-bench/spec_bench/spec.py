"""Builds the C and C++ benchmarks of a user's own SPEC CPU tree, which is only read."""

import hashlib
import json
import re
import shlex
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

from . import bitcode
from .corpus import Program, describe, ensure_built
from .host import HARNESS, BenchError, Shell, corpus_folder, output_of, require
from .paper import SPEC_ROWS


@dataclass(frozen=True)
class Suite:
    name: str
    folders: tuple[str, ...]
    defines: str
    c_standard: str
    cxx_standard: str


SUITES = [
    Suite("CPU95", ("CINT95", "CFP95"), "-DSPEC_CPU95", "gnu89", "gnu++98"),
    Suite(
        "CPU2000",
        ("CINT2000", "CFP2000"),
        "-DSPEC_CPU2000 -DSPEC_CPU2000_LP64",
        "gnu89",
        "gnu++98",
    ),
    Suite("CPU2006", ("CPU2006",), "-DSPEC_CPU -DSPEC_CPU_LP64 -DNDEBUG", "gnu89", "gnu++98"),
    Suite(
        "CPU2017",
        ("CPU",),
        "-DSPEC -DSPEC_LP64 -DNDEBUG -DSPEC_AUTO_SUPPRESS_OPENMP -DSPEC_AUTO_BYTEORDER=0x12345678",
        "gnu99",
        "gnu++03",
    ),
]

# What a SPEC config file would supply for x86-64 Linux.
PORTABILITY = {
    "186.crafty": "-DLINUX_i386",
    "252.eon": "-DHAS_ERRLIST",
    "253.perlbmk": "-DSPEC_CPU2000_LINUX_I386 -DSPEC_CPU2000_NEED_BOOL",
    "254.gap": "-DSYS_IS_USG -DSYS_HAS_IOCTL_PROTO -DSYS_HAS_TIME_PROTO -DSYS_HAS_CALLOC_PROTO",
    "400.perlbench": "-DSPEC_CPU_LINUX_X64",
    "462.libquantum": "-DSPEC_CPU_LINUX",
    "483.xalancbmk": "-DSPEC_CPU_LINUX",
    "500.perlbench_r": "-DSPEC_LINUX_X64",
    "502.gcc_r": "-fgnu89-inline",
    "523.xalancbmk_r": "-DSPEC_LINUX",
    "526.blender_r": "-funsigned-char -DSPEC_LINUX",
}
OLD_C = [
    "-fcommon",
    "-Wno-error=implicit-function-declaration",
    "-Wno-error=implicit-int",
    "-Wno-error=int-conversion",
    "-Wno-error=incompatible-function-pointer-types",
    "-Wno-error=return-mismatch",
]


@dataclass(frozen=True)
class Benchmark:
    suite: Suite
    folder: Path
    sources: list[str]
    c_flags: list[str]
    cxx_flags: list[str]

    @property
    def name(self) -> str:
        return self.folder.name


def discover(root: Path) -> dict[str, Benchmark]:
    """The benchmarks in C and C++ alone that have sources of their own."""
    found = {}
    for suite in SUITES:
        for parent in suite.folders:
            for source in sorted((root.resolve() / "benchspec" / parent).glob("[0-9]*.*/src")):
                described = (source.parent / "Spec/object.pm").exists()
                benchmark = (_from_object if described else _from_makefile)(suite, source.parent)
                if benchmark.sources:
                    found[benchmark.name] = benchmark
    if not found:
        raise BenchError(f"{root}: no C or C++ benchmark of a SPEC CPU suite under benchspec/")
    return found


def _from_object(suite: Suite, folder: Path) -> Benchmark:
    require({"perl": "perl"})
    reader = HARNESS / "data/spec_object.pl"
    settings = json.loads(output_of("perl", reader, folder / "Spec/object.pm"))
    languages = set(re.findall(r"[\w+]+", settings["language"]))
    wanted = languages <= {"C", "CXX", "C++"} and not settings["shares"]
    return Benchmark(
        suite,
        folder,
        settings["sources"] if wanted else [],
        shlex.split(f"{settings['flags']} {settings['c_flags']}"),
        shlex.split(f"{settings['flags']} {settings['cxx_flags']}"),
    )


def _from_makefile(suite: Suite, folder: Path) -> Benchmark:
    """CPU95: the C files that the makefile names, or else all of them."""
    source = folder / "src"
    makefile = source / "Makefile"
    text = makefile.read_text(errors="replace") if makefile.exists() else ""
    text = re.sub(r"#.*", "", text)
    present = sorted(path.name for path in source.glob("*.c"))
    named = {f"{stem}.c" for stem in re.findall(r"([\w.+-]+)\.[co]\b", text)}
    sources = [name for name in present if name in named] or present
    defines = re.findall(r"(?<![\w-])-D\w+(?:=\w+)?", text)
    return Benchmark(suite, folder, [] if any(source.glob("*.f")) else sources, defines, [])


def spec_program(benchmark: Benchmark, extra_flags: list[str]) -> Program:
    identity = hashlib.sha256(repr((benchmark, extra_flags)).encode()).hexdigest()[:12]
    target = corpus_folder() / "spec" / identity / f"{benchmark.name}.bc"
    target.parent.mkdir(parents=True, exist_ok=True)
    ensure_built(target, lambda shell: _build(benchmark, extra_flags, shell), jobs=1)
    version, size = describe(target, lambda: f"SPEC {benchmark.suite.name}")
    paper_row = SPEC_ROWS.get(benchmark.name, "")
    return Program(benchmark.name, str(target), version, "itself", paper_row, **asdict(size))


def _build(benchmark: Benchmark, extra_flags: list[str], shell: Shell) -> Path:
    suite = benchmark.suite
    common = [*bitcode.UNOPTIMIZED, "-I.", *suite.defines.split()]
    common += PORTABILITY.get(benchmark.name, "").split()
    c = ["clang-19", f"-std={suite.c_standard}", *OLD_C, *benchmark.c_flags]
    cxx = ["clang++-19", f"-std={suite.cxx_standard}", *benchmark.cxx_flags]
    merged = shell.folder / "merged.bc"
    in_source = shell.at(benchmark.folder / "src")
    with tempfile.TemporaryDirectory(dir=shell.folder) as scratch:
        units = [Path(scratch) / f"{index}.bc" for index in range(len(benchmark.sources))]
        for source, unit in zip(benchmark.sources, units, strict=True):
            compiler = c if source.endswith(".c") else cxx
            in_source.run(*compiler, *common, *extra_flags, "-c", source, "-o", unit)
        shell.run("llvm-link-19", *units, "-o", merged)
    return merged
