"""Reads the figures that tig-pta and the driver of WALA print."""

import json
from dataclasses import replace

from ..measure import Captured, Run

SCOPES = ["application", "everything"]


def with_metrics(captured: Captured) -> Run:
    """The run, with a summary whose keys are of the form `application.call_edges`."""
    if not captured.run.ok:
        return captured.run
    try:
        metrics = json.loads(captured.stdout[captured.stdout.index("{") :])["metrics"]
        summary = {
            f"{scope}.{name}": value
            for scope in SCOPES
            for name, value in metrics[scope].items()
            if isinstance(value, int | float)
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        return replace(captured.run, status="failed", error="printed no JSON metrics")
    return replace(captured.run, summary=summary)
