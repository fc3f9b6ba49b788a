"""The dataflow engine on a generated workload, divided among more and more processes."""

import random
import socket
import tempfile
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from . import markdown
from .host import machine, say, write_text
from .measure import Limits, Run, measure
from .tools import find_binary

PROCESS_COUNTS = (1, 2, 3, 4)
SEED = 1
MODULES = 10_000
# Of each module. Facts stay within one, so that the work grows in step with the scale.
VARIABLES = 200
OBJECTS = 30
FIELDS = 4
FACTS = {"assign": 200, "store": 30, "load": 40}

RULES = """\
V {variables}
H {objects}
F {fields}

allocate (variable : V, object : H) inputtuples
assign (to : V, from : V) inputtuples
store (base : V, field : F, from : V) inputtuples
load (base : V, field : F, to : V) inputtuples
pointsTo (variable : V, object : H)
holds (base : H, field : F, object : H)
holdsItself (object : H, field : F) outputtuples

pointsTo(v, h) :- allocate(v, h).
pointsTo(v, h) :- assign(v, w), pointsTo(w, h).
holds(g, f, h) :- store(v, f, w), pointsTo(v, g), pointsTo(w, h).
pointsTo(w, h) :- load(v, f, w), pointsTo(v, g), holds(g, f, h).
holdsItself(h, f) :- holds(h, f, h).
"""


@dataclass(frozen=True)
class Trial:
    """One run: a measurement for each process, and the files that it wrote."""

    runs: list[Run]
    outputs: dict[str, bytes]

    @property
    def ok(self) -> bool:
        return all(run.ok for run in self.runs)

    @property
    def wall(self) -> float:
        return max(run.wall for run in self.runs)


def write_workload(folder: Path, scale: float) -> int:
    """Writes `andersen.dl` and its facts, and returns how many facts there are."""
    modules = max(1, round(MODULES * scale))
    draw = random.Random(SEED).randrange
    lines: dict[str, list[str]] = {name: [] for name in ["allocate", *FACTS]}
    for module in range(modules):
        first = module * VARIABLES
        for made in range(module * OBJECTS, (module + 1) * OBJECTS):
            lines["allocate"].append(f"{first + draw(VARIABLES)} {made}\n")
        for name, count in FACTS.items():
            for _ in range(count):
                field = "" if name == "assign" else f"{draw(FIELDS)} "
                lines[name].append(f"{first + draw(VARIABLES)} {field}{first + draw(VARIABLES)}\n")
    for name, facts in lines.items():
        write_text(folder / f"{name}.tuples", "".join(facts))
    rules = RULES.format(variables=modules * VARIABLES, objects=modules * OBJECTS, fields=FIELDS)
    write_text(folder / "andersen.dl", rules)
    return sum(map(len, lines.values()))


def free_hosts(count: int) -> str:
    with ExitStack() as held:
        servers = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return "".join(f"127.0.0.1:{server.getsockname()[1]}\n" for server in servers)


def _trial(binary: Path, workload: Path, processes: int, limits: Limits) -> Trial:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(processes) as pool:
        hosts, out = Path(scratch, "hosts"), Path(scratch, "out")
        write_text(hosts, free_hosts(processes))
        out.mkdir()
        command = [str(binary), "datalog", str(workload / "andersen.dl"), "--facts", str(workload)]
        command += ["-o", str(out), "--engine", "dataflow", "--threads", "1", "--hosts", str(hosts)]
        once = replace(limits, repeat=1)
        started = [
            pool.submit(measure, [*command, "--process", str(process)], once)
            for process in range(processes)
        ]
        runs = [future.result().run for future in started]
        return Trial(runs, {path.name: path.read_bytes() for path in out.iterdir()})


def _fastest_trial(binary: Path, workload: Path, processes: int, limits: Limits) -> Trial:
    trials = []
    for _ in range(limits.repeat):
        trials.append(_trial(binary, workload, processes, limits))
        if not trials[-1].ok:
            return trials[-1]
    return min(trials, key=lambda trial: trial.wall)


def fault(trial: Trial, first: Trial) -> str:
    """Empty if every process ended well, with the answer of the `first` trial."""
    failures = [
        f"process {process}: {run.error or run.status}"
        for process, run in enumerate(trial.runs)
        if not run.ok
    ]
    if failures:
        return "; ".join(failures)
    if not first.ok:
        return "nothing to compare with"
    if not trial.outputs:
        return "no output"
    return "" if trial.outputs == first.outputs else "DIFFERS"


def render(trials: list[Trial], note: str) -> str:
    def row(trial: Trial) -> list[str]:
        peaks = [run.megabytes for run in trial.runs]
        figures = [
            markdown.number(trial.wall),
            markdown.number(sum(run.cpu for run in trial.runs)),
            markdown.number(max(peaks)),
            " / ".join(map(markdown.number, peaks)),
        ]
        shown = figures if trial.ok else [markdown.NOT_RUN] * len(figures)
        return [str(len(peaks)), *shown, fault(trial, trials[0]) or "same"]

    header = ["processes", "wall s", "CPU s, in all", "largest peak MB", "each peak MB", "answer"]
    return markdown.table("Memory per process", note, header, map(row, trials)) + "\n"


def run(options: Namespace) -> bool:
    if options.docs:
        markdown.around_markers(options.docs)
    binary = find_binary(options.binary)
    limits = Limits(options.timeout, options.max_memory * 1024, options.repeat)
    trials = []
    with tempfile.TemporaryDirectory() as workload:
        facts = write_workload(Path(workload), options.scale)
        for processes in PROCESS_COUNTS:
            say(f"dataflow: {processes} of {PROCESS_COUNTS[-1]} processes")
            trials.append(_fastest_trial(binary, Path(workload), processes, limits))
    note = (
        f"Andersen's rules on {facts:,} random facts (`--scale {options.scale:g}`), with one thread"
        f" in each process, all on loopback. Measured on {machine()}; fastest of {limits.repeat}."
    )
    text = render(trials, note)
    options.out.mkdir(parents=True, exist_ok=True)
    write_text(options.out / "dataflow.md", text)
    print(text, end="")
    if options.docs:
        markdown.replace_marked(options.docs, text)
    return not any(fault(trial, trials[0]) for trial in trials)
