"""Measures cloning on BDDs: its cost, its precision beside Andersen's, and variable orders."""

import json
import re
from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path

from . import markdown
from .host import chosen, machine, output_of, say, write_text
from .java.analyzer import HEADROOM, OVER_A_LIMIT
from .java.jdks import Jdks
from .java.metrics import with_metrics
from .java.plan import MAIN_JDK
from .java.programs import PROGRAMS as JAVA_PROGRAMS
from .java.programs import Program, Recipe, open_recipe
from .markdown import NOT_RUN, number
from .measure import Captured, Limits, Run, measure
from .report import STOPPED
from .tools import find_binary

REGION = "spec-bench:cloning"
PROGRAMS = {
    "jlex": Recipe("jlex", ["JLex"], "JLex.Main", [], upstream="1.2.6"),
    "cup": Recipe("cup", ["java-cup-0.11b"], "java_cup.Main", [], upstream="0.11b-20160615"),
    "antlr": JAVA_PROGRAMS["antlr"],
}
CLONING = "bdd-cloning"
ANALYSES = ["andersen", "bdd", CLONING]
ORDERED_PROGRAM = "jlex"
ORDERS = {
    "objects interleaved": "N_F_Z_I_M_V_K_C_T_H0xH1",
    "contexts at the bottom": "N_F_Z_I_M_V_K_T_H0_H1_C",
    "contexts on top": "C_N_F_Z_I_M_V_K_T_H0_H1",
}
ORDER_SECONDS = 45
"""A poor order may never finish."""

Runs = dict[str, dict[str, Run]]
"""By program, and then by analysis or by the name of an order."""


def run(options: Namespace) -> bool:
    """Whether no run failed. To reach a cap is a result."""
    if options.docs:
        markdown.around_markers(options.docs, REGION)
    names = chosen(options.programs, PROGRAMS)
    binary = find_binary(options.binary)
    jdk = Jdks({})[MAIN_JDK]
    limits = Limits(options.timeout, options.max_memory * 1024, options.repeat)
    capped = replace(limits, seconds=min(limits.seconds, ORDER_SECONDS))
    setup = (
        f"Measured on {machine()}, with {output_of(binary, '--version').strip()} and JDK"
        f" {jdk.version}. Best of {limits.repeat}; caps of {limits.seconds:g} s"
        f" ({capped.seconds:g} s for other orders) and {options.max_memory:g} GB."
    )
    options.out.mkdir(parents=True, exist_ok=True)
    runs: Runs = {}
    text = ""
    for name in names:
        program = open_recipe(name, PROGRAMS[name])
        jobs = [(analysis, [analysis], limits) for analysis in ANALYSES]
        if name == ORDERED_PROGRAM:
            jobs += [(label, [CLONING, "--order", it], capped) for label, it in ORDERS.items()]
        for label, flags, caps in jobs:
            say(f"{name}: {label}")
            runs.setdefault(name, {})[label] = _measure(binary, program, jdk.home, flags, caps)
            text = f"{setup}\n\n{render(runs)}\n"
            write_text(options.out / "cloning.md", text)
            write_text(options.out / "cloning.json", json.dumps(runs, default=asdict, indent=1))
    print(text, end="")
    if options.docs:
        markdown.replace_marked(options.docs, text, REGION)
    return all(it.status != "failed" for row in runs.values() for it in row.values())


def _measure(binary: Path, program: Program, jdk: Path, flags: list[str], limits: Limits) -> Run:
    command = [str(binary), *program.inputs(jdk), "--analysis", *flags, "--query", "metrics"]
    command += ["--summary", "--stats", "--format", "json", "--timeout", f"{limits.seconds:g}"]
    command += ["--max-memory", f"{limits.megabytes / 1024:g}G"]
    caps = Limits(limits.seconds * HEADROOM, limits.megabytes * HEADROOM, limits.repeat)
    return figures(measure(command, caps))


def figures(captured: Captured) -> Run:
    """The run, with its metrics, its mean set size and the counts of `--stats` as the summary."""
    if captured.exit_code == OVER_A_LIMIT:
        is_memory = "memory" in captured.run.error
        return replace(captured.run, status="memory" if is_memory else "timeout", error="")
    run = with_metrics(captured)
    if not run.ok:
        return run
    counts = {name: int(n) for name, n in re.findall(r"(?m)^count (\w+) +(\d+)$", captured.stderr)}
    mean = json.loads(captured.stdout)["summary"]["mean"]
    return replace(run, summary={**run.summary, **counts, "mean": mean})


def render(runs: Runs) -> str:
    cost = ["wall, s", "CPU, s", "peak, MB", "peak nodes"]
    sizes = ["program", "methods", "call paths", "most contexts", "once packed"]
    precision = {
        "mean": "mean set size",
        "application.objects_per_variable": "objects per variable",
        "everything.objects_per_variable": "with the JDK",
        "application.may_fail_casts": "may-fail casts",
        "everything.may_fail_casts": "with the JDK",
    }
    cloned = {name: row[CLONING] for name, row in runs.items() if CLONING in row}
    each = [(name, it, row[it]) for name, row in runs.items() for it in ANALYSES if it in row]
    ordered = runs.get(ORDERED_PROGRAM, {})
    orders = {CLONING: "the default"} | {it: f"{it}: `{order}`" for it, order in ORDERS.items()}
    tables = [
        markdown.table(
            "Cloning",
            "Call paths are summed over all methods; contexts are those of one method.",
            [*sizes, *cost],
            ([name, *_sizes(it), *_cost(it)] for name, it in cloned.items()),
        ),
        markdown.table(
            "Without contexts",
            "",
            ["program", "analysis", *cost],
            ([name, f"`{label}`", *_cost(it)] for name, label, it in each if label != CLONING),
        ),
        markdown.table(
            "Precision",
            "The mean set size is over the application's dereferences.",
            ["program", "analysis", *precision.values()],
            (
                [name, f"`{label}`", *(_figure(it, key) for key in precision)]
                for name, label, it in each
            ),
        ),
        markdown.table(
            "Variable order",
            f"`{CLONING}` on {ORDERED_PROGRAM}.",
            ["order", *cost],
            ([text, *_cost(ordered[it])] for it, text in orders.items() if it in ordered),
        ),
    ]
    return "\n\n".join(filter(None, tables))


def _figure(run: Run, key: str) -> str:
    value = run.summary.get(key)
    if value is None:
        return NOT_RUN
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def _sizes(run: Run) -> list[str]:
    if not run.ok:
        return [NOT_RUN] * 4
    paths = 10 ** (run.summary["call_paths_log10_x100"] / 100)
    counts = [paths, run.summary["most_contexts"], run.summary["most_packed_contexts"]]
    return [_figure(run, "functions_reached"), *(f"{it:.1e}".replace("+", "") for it in counts)]


def _cost(run: Run) -> list[str]:
    if run.status == "failed":
        return [f"failed: {run.error}", NOT_RUN, NOT_RUN, NOT_RUN]
    if not run.ok:
        spent = [f"> {number(it)}" for it in (run.cpu, run.megabytes)]
        return [STOPPED[run.status], *spent, NOT_RUN]
    return [*map(number, (run.wall, run.cpu, run.megabytes)), _figure(run, "peak_nodes")]
