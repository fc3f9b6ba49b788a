"""The tools that the suite is given to, and how their reports map to the four kinds."""

import re
import tempfile
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from ..host import HARNESS, output_of, require
from ..measure import Limits, Run, measure
from ..svf import Svf
from . import findings, kinds

# A kind, and where. Two reports that agree in both are one.
Report = tuple[str, str]


@dataclass
class Outcome:
    reports: list[Report] = field(default_factory=list)
    wall: float = 0
    cpu: float = 0
    error: str = ""

    def add(self, run: Run) -> None:
        self.wall += run.wall
        self.cpu += run.cpu
        self.error = self.error or ("" if run.ok else run.error or run.status)


class Checker(ABC):
    name: str
    version: str
    checks = kinds.ALL

    @abstractmethod
    def examine(self, sources: list[Path], limits: Limits) -> Outcome: ...


class Ours(Checker):
    name = "tig-pta"

    def __init__(self, binary: Path) -> None:
        self._binary = binary
        self.version = output_of(binary, "--version").strip()

    def examine(self, sources: list[Path], limits: Limits) -> Outcome:
        run, found = findings.check(self._binary, sources, limits)
        outcome = Outcome(sorted({(it.check, f"{Path(it.file).name}:{it.line}") for it in found}))
        outcome.add(run)
        return outcome


class Peer(Checker):
    """Its commands run in turn, and its reports are read from all that they print."""

    # Matches a report, in the groups `what` and `where`.
    pattern: str
    # The kind of a report, by a part of `what`. Other reports are not counted.
    meanings: dict[str, str]

    @abstractmethod
    def commands(self, sources: list[Path], scratch: Path) -> list[list[str]]: ...

    def examine(self, sources: list[Path], limits: Limits) -> Outcome:
        outcome, printed = Outcome(), ""
        with tempfile.TemporaryDirectory() as scratch:
            for command in self.commands(sources, Path(scratch)):
                done = measure(command, limits)
                outcome.add(done.run)
                printed += done.stdout + done.stderr
        outcome.reports = self.read(printed)
        return outcome

    @classmethod
    def read(cls, printed: str) -> list[Report]:
        return sorted(
            {
                (kind, match["where"])
                for match in re.finditer(cls.pattern, re.sub(r"\x1b\[[\d;]*m", "", printed))
                for words, kind in cls.meanings.items()
                if words in match["what"]
            }
        )


def _as_one_unit(sources: list[Path]) -> list[str]:
    """Shows a compiler's analyzer every body, which is all that CTU or LTO could give it."""
    return [*(word for other in sources[1:] for word in ("-include", str(other))), str(sources[0])]


class Saber(Peer):
    name = "saber"
    checks = [kinds.DOUBLE_FREE, kinds.LEAK]
    pattern = r"(?P<what>NeverFree|PartialLeak|Double Free) *:(?P<where>.*)"
    meanings = {"NeverFree": kinds.LEAK, "PartialLeak": kinds.LEAK, "Double": kinds.DOUBLE_FREE}

    def __init__(self) -> None:
        require({"clang-19": "clang-19", "opt-19": "llvm-19"})
        self._svf = Svf()
        self.version = self._svf.version

    def commands(self, sources: list[Path], scratch: Path) -> list[list[str]]:
        module, promoted = str(scratch / "whole.bc"), str(scratch / "promoted.bc")
        flags = ["-c", "-emit-llvm", "-g", "-w", "-Xclang", "-disable-O0-optnone"]
        # Its list of releasing functions has the plain `operator delete`.
        flags += ["-fno-discard-value-names", "-fno-sized-deallocation"]
        return [
            ["clang-19", *flags, *_as_one_unit(sources), "-o", module],
            ["opt-19", "-passes=mem2reg", module, "-o", promoted],
            *([*self._svf.saber(checker), promoted] for checker in ("-leak", "-dfree")),
        ]


class Clang(Peer):
    name = "clang"
    pattern = r"(?P<where>[^/\s]+:\d+):\d+: warning: (?P<what>.*)"
    meanings = {
        "Use of memory after it is": kinds.USE_AFTER_FREE,
        "used after re/deallocation": kinds.USE_AFTER_FREE,
        "Attempt to free released": kinds.DOUBLE_FREE,
        "Attempt to release already released": kinds.DOUBLE_FREE,
        "Potential leak of memory": kinds.LEAK,
        "Potential memory leak": kinds.LEAK,
        "[optin.taint.GenericTaint]": kinds.TAINT,
    }

    def __init__(self) -> None:
        require({"clang-22": "clang-22"})
        self.version = "clang " + output_of("clang-22", "-dumpversion").strip()

    def commands(self, sources: list[Path], scratch: Path) -> list[list[str]]:
        sinks = f"optin.taint.TaintPropagation:Config={HARNESS}/data/clang-taint.yaml"
        options = ["-analyzer-checker=optin.taint.GenericTaint", "-analyzer-config", sinks]
        flags = ["--analyze", "--analyzer-output", "text", "-Wno-everything"]
        flags += [word for option in options for word in ("-Xclang", option)]
        return [["clang-22", *flags, *_as_one_unit(sources), "-o", str(scratch / "report")]]


class Gcc(Peer):
    name = "gcc"
    pattern = r"(?P<where>[^/\s:]+:\d+|cc1\w*)(:\d+)?: warning: .*\[-Wanalyzer-(?P<what>.*)\]"
    meanings = {
        "use-after-free": kinds.USE_AFTER_FREE,
        "double-free": kinds.DOUBLE_FREE,
        "malloc-leak": kinds.LEAK,
        "tainted": kinds.TAINT,
    }

    def __init__(self) -> None:
        require({"gcc": "gcc", "g++": "g++"})
        self.version = "gcc " + output_of("gcc", "-dumpfullversion").strip()

    def commands(self, sources: list[Path], scratch: Path) -> list[list[str]]:
        compiler = "g++" if sources[0].suffix == ".cpp" else "gcc"
        command = [compiler, "-S", "-fanalyzer", *_as_one_unit(sources), "-o", str(scratch / "s")]
        # Naming the checker of taint turns the others off, so it has a run of its own.
        return [command, [*command, "-fanalyzer-checker=taint"]]


PEERS: dict[str, type[Peer]] = {peer.name: peer for peer in (Saber, Clang, Gcc)}
