"""What each lever of `--types` adds to precision, found by taking it out alone."""

from argparse import Namespace
from pathlib import Path

from . import markdown, metrics
from .corpus import open_program
from .host import BenchError, chosen, say
from .measure import Limits, Run
from .recipes import RECIPES
from .report import metric_cells, without_paths
from .tools import find_binary

PROGRAMS = ["bzip2", "cjpeg", "lua", "sqlite"]
LEVERS = ["allocators", "pools", "members", "filters", "signatures"]
SETTINGS = ["", "--types off", *(f"--without {lever}" for lever in LEVERS)]
TITLES = {"mean": "set size", "alias_rate": "alias rate", "mean_callees": "callees"}
NOTE = "For each program: the mean set size, the alias rate, and the callees per indirect call."

Runs = dict[tuple[str, str], Run]
"""By program and setting."""


def run(options: Namespace) -> bool:
    names = chosen(options.programs or PROGRAMS, RECIPES)
    binary = str(find_binary(options.binary))
    limits = Limits(options.timeout, options.max_memory * 1024)
    runs: Runs = {}
    for name in names:
        bitcode = open_program(name, options.jobs).bitcode
        for setting in SETTINGS:
            say(f"{name}: {setting or 'default'}")
            runs[name, setting] = metrics.ask(binary, bitcode, setting.split(), limits)
    text = render(names, runs)
    print(text, end="")
    succeeded = all(it.ok for it in runs.values())
    if options.docs and succeeded:
        _document(options.docs, text)
    elif options.docs:
        say(f"{options.docs} is left as it is, because a run failed")
    return succeeded


def render(names: list[str], runs: Runs) -> str:
    header = ["options", *(f"{name}: {title}" for name in names for title in TITLES.values())]
    rows = [
        [
            _label(setting),
            *(it for name in names for it in metric_cells(runs[name, setting], TITLES)),
        ]
        for setting in SETTINGS
    ]
    table = markdown.table("Each lever taken out alone", NOTE, header, rows, keep=header)
    failures = "\n".join(
        f"- {_label(setting)} failed on {name}: `{without_paths(it.error)}`"
        for (name, setting), it in runs.items()
        if it.error
    )
    return "\n\n".join(filter(None, [table, failures])) + "\n"


def _label(setting: str) -> str:
    return f"`{setting}`" if setting else "default"


def _document(page: Path, text: str) -> None:
    try:
        markdown.around_markers(page)
    except (BenchError, FileNotFoundError) as error:
        say(f"the table is only printed: {error}")
    else:
        markdown.replace_marked(page, text)
