"""The figures of `--query metrics`, from a run whose time is not reported."""

import json
from dataclasses import replace

from .markdown import NOT_RUN, number
from .measure import Limits, Run, measure

KEYS = ["alias_rate", "mean_callees", "signature_callees"]


def ask(binary: str, bitcode: str, flags: list[str], limits: Limits) -> Run:
    """One run. Its summary has the `mean` set size, and those of KEYS that the binary knows."""
    command = [binary, bitcode, *flags, "--query", "metrics", "--summary", "--format", "json"]
    captured = measure(command, replace(limits, repeat=1))
    if not captured.run.ok:
        return captured.run
    try:
        report = json.loads(captured.stdout)
        figures = {key: report["metrics"].get(key) for key in KEYS}
        figures["mean"] = report["summary"]["mean"]
        summary = {key: float(value) for key, value in figures.items() if value is not None}
    except (ValueError, KeyError, TypeError, AttributeError):
        return replace(captured.run, status="failed", error="printed no JSON metrics")
    return replace(captured.run, summary=summary)


def cell(summary: dict[str, float], key: str) -> str:
    if key not in summary:
        return NOT_RUN
    return f"{summary[key]:.1%}" if key == "alias_rate" else number(summary[key])
