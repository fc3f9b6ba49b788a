"""Draws the suite's pairs from flaws, controls and flows, and writes each as two programs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import TypeVar

from . import kinds
from .controls import CONTROLS, PLAIN, Control
from .flaws import MEMORY_FLAWS, Flaw, Steps
from .flows import DIRECT, FLOWS, Flow
from .layout import lay_out
from .taints import TAINT_FLAWS

T = TypeVar("T")

PAIRS_PER_CHECK = 80
FLAWED, MENDED = "flawed", "mended"
# Each header is included only where its mark occurs: those of C++ take most of a tool's time.
HEADERS = {
    "stdio.h": "",
    "stdlib.h": "",
    "string.h": "",
    "unistd.h": "",
    "fcntl.h": "O_WRONLY",
    "syslog.h": "LOG_INFO",
    "sys/socket.h": "recv(",
    "memory": "owner",
    **{name: f"std::{name}" for name in ("string", "vector", "list", "map")},
}
MAIN = "int main(int argc, char **argv) { option = argc > 1; run(argc, argv); return 0; }"


@dataclass(frozen=True)
class Pair:
    flaw: Flaw
    control: Control
    flow: Flow
    # Which of the flaw's two mends it takes.
    mend: int
    # Whether the arm that never runs holds the other program's step, or nothing.
    has_decoy: bool

    @property
    def name(self) -> str:
        return f"{self.flaw.check}.{self.flaw.name}.{self.control.name}.{self.flow.name}"

    @property
    def is_possible(self) -> bool:
        outlives = self.flaw.is_scoped and self.flow.starts_elsewhere
        return not outlives and (self.flow.is_one_function or not self.control.is_local)

    def files(self, variant: str) -> dict[str, str]:
        flaw, control, flow = self.flaw, self.control, self.flow
        is_cxx = flaw.is_cxx or flow.is_cxx
        first, second = self._steps(variant)
        helpers = flaw.helpers.replace("C_LINKAGE", 'extern "C"' if is_cxx else "")
        shared = f"{helpers} typedef {flaw.type}value; extern int option;"
        shared += f" {control.helpers} {flow.shared}"
        run = f"static void run(int argc, char **argv) {{ {flow.body} }}"
        main, other = (
            text.replace("FIRST", f"value data; {flaw.start} {first}").replace("SECOND", second)
            for text in (f"int option; {control.globals} {flow.before} {run} {MAIN}", flow.other)
        )
        head = "".join(f"#include <{h}>\n" for h, mark in HEADERS.items() if mark in main + other)
        head += lay_out(shared)
        suffix = "cpp" if is_cxx else "c"
        if not other:
            return {f"main.{suffix}": head + lay_out(main)}
        return {
            "case.h": f"#pragma once\n{head}",
            f"main.{suffix}": f'#include "case.h"\n{lay_out(main)}',
            f"other.{suffix}": f'#include "case.h"\n{lay_out(other)}',
        }

    def _steps(self, variant: str) -> Steps:
        control, flawed, mended = self.control, self.flaw.flawed, self.flaw.mends[self.mend]
        live, dead = (flawed, mended) if variant == FLAWED else (mended, flawed)
        if control.is_repeated:
            dead = self.flaw.mends[1 - self.mend]
        elif not self.has_decoy:
            dead = Steps("", "")

        def wrapped(step: int) -> str:
            text = control.text.replace("LABEL", f"step{step}")
            return text.replace("LIVE", live[step]).replace("DEAD", dead[step])

        return Steps(wrapped(0), live.second if control.is_first_only else wrapped(1))


def _dealt(items: Sequence[T], random: Random) -> Iterator[T]:
    """Every item comes once before any comes again."""
    while True:
        yield from random.sample(items, len(items))


def draw(seed: int, per_check: int = PAIRS_PER_CHECK) -> list[Pair]:
    """A third vary control flow alone, a third data flow alone, and a third both."""
    pairs: dict[str, Pair] = {}
    for check in kinds.ALL:
        random = Random(f"{seed} {check}")
        flaws = _dealt([it for it in (*MEMORY_FLAWS, *TAINT_FLAWS) if it.check == check], random)
        controls, flows = _dealt(CONTROLS, random), _dealt(FLOWS, random)
        goal = len(pairs) + per_check
        while len(pairs) < goal:
            turn = (goal - len(pairs)) % 3
            control = PLAIN if turn == 0 else next(controls)
            flow = DIRECT if turn == 1 else next(flows)
            pair = Pair(next(flaws), control, flow, random.randrange(2), random.random() < 0.5)
            if pair.is_possible:
                pairs.setdefault(pair.name, pair)
    return list(pairs.values())
