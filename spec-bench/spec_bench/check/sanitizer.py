"""AddressSanitizer and LeakSanitizer, as the judges of what is a flaw."""

import re
import tempfile
from pathlib import Path

from ..host import BenchError, captured, last_line, output_of, require
from . import kinds

COMPILE = ["-O0", "-w", "-fsanitize=address", "-fuse-ld=lld"]
OPTIONS = "symbolize=0:allocator_may_return_null=1"
# A stale copy of a pointer on the stack would hide a leak.
LEAK_OPTIONS = "use_stacks=0:use_registers=0"
_KINDS = {
    "heap-use-after-free": kinds.USE_AFTER_FREE,
    "attempting double-free": kinds.DOUBLE_FREE,
    "detected memory leaks": kinds.LEAK,
}
_ERROR = re.compile(r"ERROR: \w+Sanitizer: (attempting double-free|detected memory leaks|\S+)")


def need() -> None:
    require({"clang-22": "clang-22", "ld.lld-22": "lld-22"})
    runtime = output_of("clang-22", "-print-file-name=libclang_rt.asan-x86_64.a").strip()
    require({runtime: "libclang-rt-22-dev"})


def errors_in(log: str) -> list[str]:
    """A kind of flaw for each report, or the sanitizer's own word if it is none of them."""
    return [_KINDS.get(word, word) for word in _ERROR.findall(log)]


def errors_of(sources: list[Path]) -> list[str]:
    """What goes wrong in a program of the suite, which has one run for each value of `option`."""
    compiler = "clang++-22" if sources[0].suffix == ".cpp" else "clang-22"
    environment = {"ASAN_OPTIONS": OPTIONS, "LSAN_OPTIONS": LEAK_OPTIONS}
    errors = set()
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch, "program")
        output_of(compiler, *COMPILE, *sources, "-o", program)
        for arguments in ([], ["option"]):
            done = captured("/usr/bin/timeout", "20", program, *arguments, env=environment)
            if done.returncode and not errors_in(done.stderr):
                raise BenchError(f"{sources[0]} failed: {last_line(done.stderr)}")
            errors.update(errors_in(done.stderr))
    return sorted(errors)
