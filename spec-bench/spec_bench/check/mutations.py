"""Finds where a release can be doubled, made early or dropped, and makes those edits."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random

from . import kinds
from .ir import NAME, Call, Function, Module, call_in, debug_suffix, source_name
from .subjects import Subject

# Defined in data/mutant_switch.c.
SWITCHES = ["declare ptr @mutant_adds(i32, ptr, ptr)", "declare ptr @mutant_drops(i32, ptr, ptr)"]


@dataclass(frozen=True)
class Mutation:
    kind: str
    function: str
    # The line of the release, and the block that the new release, or else that one, is given.
    site: int
    block: str
    # The new release, if there is one, and the line before which it goes.
    added: Call | None = None
    before: int = 0

    @property
    def drops(self) -> bool:
        return self.kind != kinds.DOUBLE_FREE

    @property
    def shown(self) -> int:
        """The line whose position in the source the mutation has."""
        return self.before if self.kind == kinds.USE_AFTER_FREE else self.site


def candidates(module: Module, subject: Subject, random: Random) -> Iterator[Mutation]:
    for function in module.functions():
        if function.name in subject.spared:
            continue
        for site, call in function.calls():
            position = _released(function, call, subject)
            if position is None or not re.fullmatch(NAME, block := call.operand(position)):
                continue
            yield Mutation(kinds.DOUBLE_FREE, function.name, site, block, call, site + 1)
            if early := list(_early(function, site, call, position, subject)):
                yield random.choice(early)
            if _is_local(function, block):
                yield Mutation(kinds.LEAK, function.name, site, block)


def _released(function: Function, call: Call, subject: Subject) -> int | None:
    if call.type != "void":
        return None
    if call.callee.startswith("%"):
        return len(call.arguments) - 1 if function.name in subject.hooked else None
    return subject.releases.get(source_name(call.callee[1:]))


def _early(
    function: Function, site: int, release: Call, position: int, subject: Subject
) -> Iterator[Mutation]:
    """The release, moved to just before each earlier access to the block or call that gets it."""
    wanted = function.expression(release.operand(position))
    others = [release.operand(it) for it in range(len(release.arguments)) if it != position]
    for at in range(function.body.start, site):
        for pointer in _used(function, function.lines[at], subject):
            block = _base(function, pointer, wanted)
            if block and all(function.is_ready(it, at) for it in (release.callee, *others)):
                arguments = list(release.arguments)
                arguments[position] = f"ptr {block}"
                moved = replace(release, arguments=tuple(arguments))
                yield Mutation(kinds.USE_AFTER_FREE, function.name, site, block, moved, at)


def _used(function: Function, line: str, subject: Subject) -> list[str]:
    if call := call_in(line):
        is_release = _released(function, call, subject) is not None
        return [] if is_release else [call.operand(it) for it in range(len(call.arguments))]
    return re.findall(rf"^  (?:\S+ = load|store) .*, ptr ({NAME}), align", line)


def _base(function: Function, pointer: str, wanted: str) -> str | None:
    """The register of which `pointer` is an offset, if its expression is the wanted one."""
    while function.expression(pointer) != wanted:
        offset = re.match(rf"getelementptr .*?, ptr ({NAME})", function.instruction(pointer))
        if not offset:
            return None
        pointer = offset[1]
    return pointer


def _is_local(function: Function, block: str) -> bool:
    """Whether the block comes from a call or a local variable, and is stored in no other place."""

    def is_variable(address: str) -> bool:
        return function.instruction(address).startswith("alloca ")

    copies, pending = set(), [block]
    while pending:
        value = pending.pop()
        if value in copies or value in ("null", "undef"):
            continue
        copies.add(value)
        instruction = function.instruction(value)
        loaded = re.match(rf"load ptr, ptr ({NAME})", instruction)
        if instruction.startswith("phi "):
            pending += re.findall(r"\[ ([^,]+),", instruction)
        elif not instruction.startswith("call ") and not (loaded and is_variable(loaded[1])):
            return False
    stores = (
        re.match(r"  store ptr (\S+), ptr ([^,]+)", function.lines[at]) for at in function.body
    )
    return not any(it and it[1] in copies and not is_variable(it[2]) for it in stores)


def _text(module: Module, mutation: Mutation, call: Call, callee: str) -> str:
    position = debug_suffix(module.lines[mutation.shown]) or debug_suffix(
        module.lines[mutation.site]
    )
    return f"  call void {callee}({', '.join(call.arguments)}){position}"


def planted(module: Module, mutations: list[Mutation]) -> str:
    """The module as if its authors had made these mistakes."""
    lines = list(module.lines)
    for it in mutations:
        if it.drops:
            lines[it.site] = ""
        if it.added:
            lines[it.before] = f"{_text(module, it, it.added, it.added.callee)}\n{lines[it.before]}"
    return "\n".join(lines)


def switched(module: Module, mutations: list[Mutation]) -> str:
    """The module with every mutation behind a switch, whose number is its place in the list."""
    lines = list(module.lines)
    added: dict[int, list[str]] = defaultdict(list)
    dropped: dict[int, list[tuple[int, Mutation]]] = defaultdict(list)
    for number, it in enumerate(mutations):
        if it.drops:
            dropped[it.site].append((number, it))
        if it.added:
            asking = f"@mutant_adds(i32 {number}, ptr {it.block}, ptr {it.added.callee})"
            added[it.before] += [f"  %adds{number} = call ptr {asking}"]
            added[it.before] += [_text(module, it, it.added, f"%adds{number}")]
    for site, dropping in dropped.items():
        call = call_in(lines[site])
        assert call
        callee = call.callee
        for number, it in dropping:
            # A moved release counts as reached where it is added.
            block = "null" if it.added else it.block
            asking = f"@mutant_drops(i32 {number}, ptr {block}, ptr {callee})"
            callee = f"%drops{number}"
            added[site].append(f"  {callee} = call ptr {asking}")
        lines[site] = lines[site].replace(f"{call.callee}(", f"{callee}(", 1)
    for at, new in added.items():
        lines[at] = "\n".join([*new, lines[at]])
    return "\n".join([*lines, *SWITCHES, ""])
