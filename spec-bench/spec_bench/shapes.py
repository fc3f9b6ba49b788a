"""Generated programs that are hard on polymorphic unification, as textual LLVM IR.

Each ends in a dereference that depends on the whole shape, so none of it is dead.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

PRELUDE = """target datalayout = "e-m:e-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"
declare ptr @malloc(i64)
@x = internal global i32 0
@y = internal global i32 0
@choice = internal global i64 0
"""


def _function(name: str, *body: str) -> str:
    return f"define internal ptr @{name}(ptr %p) {{\n  " + "\n  ".join(body) + "\n}\n"


def _main(*body: str) -> str:
    """The body leaves the pointer to dereference in %r."""
    lines = "\n  ".join([*body, "%v = load i32, ptr %r", "ret i32 %v"])
    return f"define i32 @main() {{\n  {lines}\n}}\n"


def _field(name: str, base: str, index: int) -> str:
    return f"%{name} = getelementptr inbounds %record, ptr %{base}, i32 0, i32 {index}"


def call_chain(depth: int) -> Iterator[str]:
    for i in range(depth):
        yield _function(f"f{i}", f"%r = call ptr @f{i + 1}(ptr %p)", "ret ptr %r")
    yield _function(f"f{depth}", "store i32 1, ptr %p", "ret ptr %p")
    yield _main("call ptr @f0(ptr @y)", "%r = call ptr @f0(ptr @x)")


def gathering_chain(depth: int) -> Iterator[str]:
    """Each function passes on its argument and a global of its own, so the sets keep growing."""
    for i in range(depth):
        yield f"@g{i} = internal global i32 0\n"
        yield _function(
            f"f{i}",
            "store i32 1, ptr %p",
            f"call ptr @f{i + 1}(ptr @g{i})",
            f"%r = call ptr @f{i + 1}(ptr %p)",
            "ret ptr %r",
        )
    yield _function(f"f{depth}", "store i32 1, ptr %p", "ret ptr %p")
    yield _main("%r = call ptr @f0(ptr @x)")


def doubling_wrappers(depth: int) -> Iterator[str]:
    """Each level pairs two results of the next, so the unshared type doubles per level."""
    yield "%record = type { ptr, ptr }\n"
    for i in range(depth):
        yield _function(
            f"f{i}",
            f"%a = call ptr @f{i + 1}(ptr %p)",
            f"%b = call ptr @f{i + 1}(ptr %p)",
            "%pair = call ptr @malloc(i64 16)",
            "store ptr %a, ptr %pair",
            _field("second", "pair", 1),
            "store ptr %b, ptr %second",
            "ret ptr %pair",
        )
    yield _function(f"f{depth}", "ret ptr %p")
    steps = [f"%t{i + 1} = load ptr, ptr %t{i}" for i in range(depth - 1)]
    yield _main("%t0 = call ptr @f0(ptr @x)", *steps, f"%r = load ptr, ptr %t{depth - 1}")


def recursive_component(functions: int) -> Iterator[str]:
    """A ring of calls with chords, each function with a cell of its own."""
    for i in range(functions):
        yield _function(
            f"f{i}",
            "%cell = alloca ptr",
            "store ptr %p, ptr %cell",
            "%done = icmp eq ptr %p, null",
            "br i1 %done, label %stop, label %recur",
            "stop:",
            "ret ptr %p",
            "recur:",
            f"%a = call ptr @f{(i + 1) % functions}(ptr %cell)",
            "%b = load ptr, ptr %a",
            f"%r = call ptr @f{(7 * i + 3) % functions}(ptr %b)",
            "ret ptr %r",
        )
    yield _main("%r = call ptr @f0(ptr @x)")


def indirect_targets(functions: int) -> Iterator[str]:
    for i in range(functions):
        yield f"@g{i} = internal global i32 0\n"
        yield _function(f"f{i}", "store i32 1, ptr %p", f"ret ptr @g{i}")
    entries = ", ".join(f"ptr @f{i}" for i in range(functions))
    yield f"@table = internal global [{functions} x ptr] [{entries}]\n"
    yield _main(
        "%i = load volatile i64, ptr @choice",
        f"%slot = getelementptr inbounds [{functions} x ptr], ptr @table, i64 0, i64 %i",
        "%f = load ptr, ptr %slot",
        "%r = call ptr %f(ptr @x)",
    )


def wide_struct(fields: int) -> Iterator[str]:
    yield f"%record = type {{ {', '.join(['ptr'] * fields)} }}\n"
    fill, read = [], []
    for i in range(fields):
        yield f"@g{i} = internal global i32 0\n"
        address = _field(f"a{i}", "p", i)
        fill += [address, f"store ptr @g{i}, ptr %a{i}"]
        read += [address, f"%v{i} = load ptr, ptr %a{i}", f"store i32 1, ptr %v{i}"]
    yield _function("fill", *fill, "ret ptr %p")
    yield _function("read", *read, "ret ptr %v0")
    yield _main("%s = alloca %record", "%t = call ptr @fill(ptr %s)", "%r = call ptr @read(ptr %t)")


def long_function(instructions: int) -> Iterator[str]:
    """One pointer handed through a long row of cells, four instructions each."""
    cells = instructions // 4
    body = ["%v0 = getelementptr i8, ptr %p, i64 0"]
    for i in range(cells):
        body += [
            f"%c{i} = alloca ptr",
            f"store ptr %v{i}, ptr %c{i}",
            f"%v{i + 1} = load ptr, ptr %c{i}",
            f"store i32 1, ptr %v{i + 1}",
        ]
    yield _function("f", *body, f"ret ptr %v{cells}")
    yield _main("%r = call ptr @f(ptr @x)")


class Shape(NamedTuple):
    generate: Callable[[int], Iterator[str]]
    size: int
    """The smaller of the two sizes measured."""

    def text(self, size: int) -> str:
        return PRELUDE + "".join(self.generate(size))


SHAPES = {
    "call-chain": Shape(call_chain, 10_000),
    "gathering-chain": Shape(gathering_chain, 2_000),
    "doubling-wrappers": Shape(doubling_wrappers, 1_000),
    "recursive-component": Shape(recursive_component, 10_000),
    "indirect-targets": Shape(indirect_targets, 1_000),
    "wide-struct": Shape(wide_struct, 1_000),
    "long-function": Shape(long_function, 100_000),
}
