"""Time and memory as ratios between two runs of one program."""

from dataclasses import dataclass
from typing import Literal

from .markdown import NOT_RUN, number
from .measure import Clock, Run

Resource = Literal["time", "memory"]
RESOURCES: list[Resource] = ["time", "memory"]


@dataclass(frozen=True)
class Ratio:
    value: float
    is_lower_bound: bool = False


def ratio(above: Run | None, below: Run | None, resource: Resource, clock: Clock) -> Ratio | None:
    """None unless `below` finished, and `above` finished or was stopped by a cap."""
    if not above or not below or not below.ok or above.status == "failed":
        return None
    if resource == "time":
        return Ratio(above.seconds(clock) / below.seconds(clock), not above.ok)
    return Ratio(above.megabytes / below.megabytes, not above.ok)


def cell(it: Ratio | None) -> str:
    return f"{'> ' * it.is_lower_bound}{number(it.value)}" if it else NOT_RUN
