"""Links a program at -O2 LTO, with or without the pass plugin, and counts what LLVM did."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from .host import BenchError, captured, last_line, output_of

TOOLCHAIN = {"clang-22": "clang-22", "ld.lld-22": "lld-22", "opt-22": "llvm-22"}
LINK = ["clang-22", "-O2", "-flto", "-fuse-ld=lld"]
LIBRARIES = ["-lm", "-ldl", "-lpthread"]

_ANSWERS = re.compile(r"(\d+) (no|may|partial|must) alias responses")


@dataclass(frozen=True)
class Gains:
    loads_removed: int
    loads_hoisted: int
    loops_vectorized: int


@dataclass(frozen=True)
class Pairs:
    """Of each store with each other load or store in its function."""

    total: int
    may_alias: int


def link_command(objects: Path, executable: Path, plugin: Path | None) -> list[str]:
    loading = [f"-Wl,--load-pass-plugin={plugin}"] if plugin else []
    # The plugin only warns when it fails, which would pass for a gain of nothing.
    return [*LINK, "-Wl,--fatal-warnings", *loading, str(objects), *LIBRARIES, f"-o{executable}"]


def link_with_remarks(objects: Path, executable: Path, plugin: Path | None) -> Gains:
    """Also keeps the module before and after optimization, and verifies the latter."""
    remarks = executable.with_suffix(".yaml")
    extra = ["--save-temps", f"--opt-remarks-filename,{remarks}"]
    extra += ["--opt-remarks-passes,^(gvn|licm|loop-vectorize)$"]
    output_of(*link_command(objects, executable, plugin), *(f"-Wl,{flag}" for flag in extra))
    output_of("opt-22", "-passes=verify", "-disable-output", f"{executable}.0.4.opt.bc")
    return count_gains(remarks.read_text(errors="replace"))


def count_gains(remarks: str) -> Gains:
    passed = [remark for remark in remarks.split("--- !") if remark.startswith("Passed")]

    def count(pattern: str) -> int:
        return sum(bool(re.search(pattern, remark, re.DOTALL)) for remark in passed)

    return Gains(
        count(r"Name: +Load(Elim|PRE)\b"),
        count(r"Name: +Hoisted\b.*Inst: +load\b"),
        count(r"Name: +Vectorized\b"),
    )


def count_pairs(executable: Path, plugin: Path) -> tuple[Pairs, Pairs]:
    """Without and with the pass, on the module that `link_with_remarks` started from."""
    module = Path(f"{executable}.0.2.internalize.bc")
    annotated = executable.with_suffix(".annotated.bc")
    loading = f"-load-pass-plugin={plugin}"
    output_of("opt-22", loading, "-passes=tig-pta<linked>", module, "-o", annotated)
    # aa-eval always adds the pairs of bare pointers, on which metadata has no bearing.
    bare = _evaluate(module)
    before, after = (_evaluate(it, "-evaluate-aa-metadata") - bare for it in (module, annotated))
    return Pairs(before.total(), before["may"]), Pairs(after.total(), after["may"])


def _evaluate(module: Path, *flags: str) -> Counter[str]:
    passes = "-passes=require<globals-aa>,function(aa-eval)"
    done = captured("opt-22", passes, "-disable-output", *flags, module)
    if done.returncode:
        raise BenchError(f"aa-eval failed: {last_line(done.stderr)}")
    return Counter({kind: int(count) for count, kind in _ANSWERS.findall(done.stderr)})
