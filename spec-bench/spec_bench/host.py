"""What the harness asks of the machine: folders, tools and logged commands."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HARNESS = Path(__file__).resolve().parent.parent
REPOSITORY = HARNESS.parent


class BenchError(Exception):
    """A failure that one line explains to the user."""


def say(message: str) -> None:
    print(f"spec-bench: {message}", file=sys.stderr, flush=True)


def chosen(asked: list[str], known: Collection[str]) -> list[str]:
    for name in asked:
        if name not in known:
            raise BenchError(f"no program '{name}'; choose from {', '.join(known)}")
    return list(dict.fromkeys(asked or known))


def machine() -> str:
    model = re.search(r"(?m)^model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    cores = len(os.sched_getaffinity(0))
    return f"{model[1] if model else platform.machine()}, {cores} cores, {memory:.0f} GB"


def cache_folder(variable: str, name: str) -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get(variable) or base / name).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def corpus_folder() -> Path:
    return cache_folder("CORPUS_HOME", "tig-pta-corpus")


def require(packages: dict[str, str]) -> None:
    """Names the packages that are missing. A key is a command, or the absolute path of a file."""
    missing = {
        package
        for need, package in packages.items()
        if not (Path(need).exists() if need.startswith("/") else shutil.which(need))
    }
    if missing:
        raise BenchError(f"install these packages first: {' '.join(sorted(missing))}")


def captured(
    *command: str | Path, cwd: Path | None = None, env: dict[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Runs a command with no input and keeps what it prints, whatever its status."""
    return subprocess.run(
        command,
        cwd=cwd,
        env=env,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )


def output_of(*command: str | Path, cwd: Path | None = None) -> str:
    done = captured(*command, cwd=cwd)
    if done.returncode:
        raise BenchError(f"{command[0]} failed: {last_line(done.stderr)}")
    return done.stdout


def last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2] or "no message"


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a scratch path that becomes `path` only if the block succeeds."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@dataclass(frozen=True)
class Shell:
    """Runs commands in one folder and appends their output to a log."""

    folder: Path
    log: Path
    jobs: int = 1

    def at(self, folder: Path | str) -> "Shell":
        return Shell(self.folder / folder, self.log, self.jobs)

    def run(self, *command: str | Path) -> None:
        with self.log.open("a") as log:
            print("+", shlex.join(map(str, command)), file=log, flush=True)
            status = subprocess.call(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        if status:
            raise BenchError(f"{command[0]} failed; see {self.log}")

    def make(self, *arguments: str) -> None:
        self.run("make", f"-j{self.jobs}", *arguments)
