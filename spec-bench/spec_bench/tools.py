"""The configurations that can be measured, and how each is run and read."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path

from . import metrics
from .host import REPOSITORY, BenchError, Shell, corpus_folder, output_of, require, say
from .measure import Limits, Run, measure
from .svf import Svf

ASSUME = "--assume no-integer-pointers --assume no-unseen-code"
OURS = {
    "poly": "--analysis poly",
    "mono": "--analysis mono",
    "andersen": "--analysis andersen",
    "mono-nofields": "--analysis mono --fields off",
    "poly-plain": "--analysis poly --plain --fields off",
    "mono-plain": "--analysis mono --plain --fields off",
    "poly-assume": f"--analysis poly {ASSUME}",
    "andersen-assume": f"--analysis andersen {ASSUME}",
}
PEERS = ["svf-steens", "svf-ander", "svf-deref"]
CONTAINMENT = "containment"
ANNOTATE = "annotate"
METRICS = "metrics"
CONFIGURATIONS = ["load", *OURS, METRICS, ANNOTATE, CONTAINMENT, *PEERS]
GROUPS = {
    "ours": [*OURS, METRICS],
    "svf": PEERS,
    "all": ["load", *OURS, METRICS, CONTAINMENT, *PEERS],
}

_PHASE = re.compile(r"(?m)^phase (\S+) +([\d.]+) s\b")


class Tools:
    """Builds, installs or names what the chosen configurations need."""

    def __init__(self, configurations: list[str], binary: Path | None) -> None:
        self.versions: dict[str, str] = {}
        self._commands: dict[str, list[str]] = {}
        if "load" in configurations:
            require({"opt-22": "llvm-22"})
            self._commands["load"] = ["opt-22", "-disable-output", "-disable-verify"]
            version = re.search(r"LLVM version \S+", output_of("opt-22", "--version"))
            self.versions["bare load"] = version[0] if version else "opt-22"
        if any(name in OURS or name in (METRICS, ANNOTATE, CONTAINMENT) for name in configurations):
            self._binary = str(find_binary(binary))
            self.versions["tig-pta"] = output_of(self._binary, "--version").strip()
            for name in OURS:
                self._commands[name] = [*self.deref_as_json(name), "--summary", "--stats"]
            self._commands[ANNOTATE] = [self._binary, ANNOTATE, "--whole-program", "-o", os.devnull]
        if any(name in PEERS for name in configurations):
            svf = Svf()
            self.versions["SVF"] = svf.version
            self._commands["svf-steens"] = svf.wpa("-steens")
            self._commands["svf-ander"] = svf.wpa("-ander")
            self._commands["svf-deref"] = svf.deref()

    def deref_as_json(self, name: str) -> list[str]:
        return [self._binary, "--query", "deref", *OURS[name].split(), "--format", "json"]

    def run(self, name: str, bitcode: str, limits: Limits) -> Run:
        if name == METRICS:
            return metrics.ask(self._binary, bitcode, OURS["poly"].split(), limits)
        if name == "svf-deref":
            limits = replace(limits, repeat=1)
        captured = measure([*self._commands[name], bitcode], limits)
        if not captured.run.ok or not (name in OURS or name == "svf-deref"):
            return captured.run
        try:
            summary = json.loads(captured.stdout[captured.stdout.index("{") :])["summary"]
        except (ValueError, KeyError):
            return replace(captured.run, status="failed", error="printed no JSON summary")
        return replace(captured.run, summary=summary, phases=parse_phases(captured.stderr))


def parse_phases(stats: str) -> dict[str, float]:
    """Seconds per phase, from the output of `--stats`."""
    phases: dict[str, float] = {}
    for name, seconds in _PHASE.findall(stats):
        phases[name] = phases.get(name, 0) + float(seconds)
    return phases


def find_binary(given: Path | None) -> Path:
    if given and not given.is_file():
        raise BenchError(f"{given}: no such file")
    return given.resolve() if given else _build_release()


def _build_release() -> Path:
    require({"cargo": "cargo"})
    say("building tig-pta in release mode")
    Shell(REPOSITORY, corpus_folder() / "tig-pta.log").run("cargo", "build", "--release")
    metadata = output_of("cargo", "metadata", "--no-deps", "--format-version=1", cwd=REPOSITORY)
    return Path(json.loads(metadata)["target_directory"]) / "release/tig-pta"
