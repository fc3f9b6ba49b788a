"""Time and peak memory of a command."""

import sys
import tempfile
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from . import host
from .host import BenchError, last_line

Status = Literal["ok", "timeout", "memory", "failed"]
Clock = Literal["wall", "cpu"]

REPEAT_BELOW_SECONDS = 30


@dataclass(frozen=True)
class Limits:
    seconds: float
    megabytes: float
    repeat: int = 1


@dataclass(frozen=True)
class Run:
    """One measurement. If a cap stopped it, its figures are lower bounds."""

    status: Status
    wall: float
    cpu: float
    megabytes: float
    error: str = ""
    phases: dict[str, float] = field(default_factory=dict)
    summary: dict[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    def seconds(self, clock: Clock) -> float:
        return self.wall if clock == "wall" else self.cpu


@dataclass(frozen=True)
class Captured:
    run: Run
    stdout: str
    stderr: str
    exit_code: int


def measure(command: list[str], limits: Limits, accepted: Collection[int] = (0,)) -> Captured:
    """The least time and memory over the repeats, with the fastest repeat's output."""
    repeats: list[Captured] = []
    while len(repeats) < limits.repeat:
        latest = _measure_once(command, limits, accepted)
        if not latest.run.ok:
            return latest
        repeats.append(latest)
        if latest.run.wall > REPEAT_BELOW_SECONDS:
            break
    fastest = min(repeats, key=lambda repeat: repeat.run.wall)
    cpu = min(repeat.run.cpu for repeat in repeats)
    megabytes = min(repeat.run.megabytes for repeat in repeats)
    return replace(fastest, run=replace(fastest.run, cpu=cpu, megabytes=megabytes))


def _measure_once(command: list[str], limits: Limits, accepted: Collection[int]) -> Captured:
    launcher = [sys.executable, "-I", "-S", str(Path(__file__).with_name("launcher.py"))]
    caps = [str(limits.seconds), str(int(limits.megabytes * 2**20))]
    with tempfile.NamedTemporaryFile("r") as report:
        done = host.captured(*launcher, report.name, *caps, *command)
        if done.returncode:
            raise BenchError(f"cannot run {command[0]}: {last_line(done.stderr)}")
        cap, exit_code, wall, cpu, kilobytes = report.read().split()
    run = Run("ok", float(wall), float(cpu), int(kilobytes) / 1024)
    if cap != "none":
        run = replace(run, status="memory" if cap == "memory" else "timeout")
    elif int(exit_code) not in accepted:
        ending = f"signal {exit_code[1:]}" if exit_code[0] == "-" else f"exit {exit_code}"
        run = replace(run, status="failed", error=f"{ending}: {last_line(done.stderr)}")
    return Captured(run, done.stdout, done.stderr, int(exit_code))
