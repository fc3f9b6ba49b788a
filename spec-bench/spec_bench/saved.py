"""Times one query from a saved file, beside the same query from bitcode."""

import tempfile
from argparse import Namespace
from pathlib import Path

from . import markdown
from .corpus import open_program
from .host import BenchError, chosen, machine
from .markdown import number
from .measure import Captured, Limits, measure
from .tools import find_binary

PROGRAMS = ["sqlite", "vim"]
ANALYSES = ["poly", "andersen"]
QUERY = ["--query", "points-to", "main:argv", "--stats"]
HEADER = ["program", "analysis", "from bitcode, s", "of which the solver, s", "with `--save`, s"]
HEADER += ["file, MB", "from the file, s", "times quicker"]


def run(options: Namespace) -> bool:
    binary = str(find_binary(options.binary))
    limits = Limits(options.timeout, options.max_memory * 1024, options.repeat)
    rows = []
    for name in chosen(options.programs, PROGRAMS):
        bitcode = open_program(name, options.jobs).bitcode
        rows += [[name, f"`{it}`", *compare(binary, bitcode, it, limits)] for it in ANALYSES]
    note = f"On {machine()}. Wall time of the whole command, best of {options.repeat}."
    text = markdown.table("One `points-to` query", note, HEADER, rows)
    print(text)
    if options.docs:
        markdown.replace_marked(options.docs, text)
    return True


def compare(binary: str, bitcode: str, analysis: str, limits: Limits) -> list[str]:
    def ask(*arguments: str) -> Captured:
        captured = measure([binary, *arguments, *QUERY], limits)
        if not captured.run.ok:
            raise BenchError(f"{bitcode}: {captured.run.error or captured.run.status}")
        return captured

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "program.pta")
        direct = ask(bitcode, "--analysis", analysis)
        saving = ask(bitcode, "--analysis", analysis, "--save", str(file))
        stored, megabytes = ask(str(file)), file.stat().st_size / 2**20
    if answer(stored) != answer(direct):
        raise BenchError(f"{bitcode}: the saved file gives another answer under {analysis}")
    solver = float(direct.stderr.partition("phase solve")[2].split()[0])
    before, after = direct.run.wall, stored.run.wall
    return [
        number(it) for it in (before, solver, saving.run.wall, megabytes, after, before / after)
    ]


def answer(captured: Captured) -> list[str]:
    """Saving keeps more statements, and so counts more widenings."""
    return [line for line in captured.stdout.splitlines() if not line.startswith("widenings:")]
