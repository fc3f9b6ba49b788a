"""An SVG of time and peak memory against program size, on logarithmic axes."""

import math
from collections.abc import Callable, Iterator
from html import escape

from .measure import Clock, Run
from .results import Row

SERIES = {
    "load": ("LLVM's bare load", "#777777"),
    "poly": ("poly", "#0072b2"),
    "mono": ("mono", "#56b4e9"),
    "andersen": ("andersen", "#009e73"),
    "svf-steens": ("SVF Steensgaard", "#e69f00"),
    "svf-ander": ("SVF Andersen", "#d55e00"),
}
PANEL_WIDTH, HEIGHT = 480, 420
LEFT, RIGHT, TOP, BOTTOM = 60, 460, 60, 370


class _Axis:
    def __init__(self, values: list[float], start: float, end: float) -> None:
        self._low = math.floor(math.log10(min(values)))
        self._high = max(math.ceil(math.log10(max(values))), self._low + 1)
        self._start, self._end = start, end
        self.ticks = [10.0**power for power in range(self._low, self._high + 1)]

    def __call__(self, value: float) -> float:
        share = (math.log10(value) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)


def render(rows: list[Row], clock: Clock) -> str:
    """Empty if nothing was timed."""
    series = {
        name: points
        for name in SERIES
        if (points := [(r, run) for r in rows if (run := r.runs.get(name)) and not run.error])
    }
    if not series:
        return ""
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {2 * PANEL_WIDTH} {HEIGHT}"'
        ' font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        *_legend(list(series)),
        *_panel(series, f"{clock} seconds", lambda run: max(run.seconds(clock), 1e-3)),
        f'<g transform="translate({PANEL_WIDTH})">',
        *_panel(series, "peak MB", lambda run: run.megabytes),
        "</g></svg>",
    ]
    return "\n".join(parts) + "\n"


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _dot(x: float, y: float, colour: str, filled: bool, title: str) -> str:
    paint = f'stroke="{colour}" fill="{colour if filled else "white"}"'
    return f'<circle cx="{x}" cy="{y}" r="3.5" {paint}><title>{escape(title)}</title></circle>'


def _tick(value: float) -> str:
    return f"{value:,.0f}" if value >= 1 else f"{value:g}"


def _legend(names: list[str]) -> Iterator[str]:
    entries = [(*SERIES[name], True) for name in names] + [("stopped by a cap", "black", False)]
    x = LEFT
    for label, colour, filled in entries:
        yield _dot(x, 16, colour, filled, label) + _text(x + 8, 20, label)
        x += 30 + 7 * len(label)


def _panel(
    series: dict[str, list[tuple[Row, Run]]], title: str, cost: Callable[[Run], float]
) -> Iterator[str]:
    everything = [point for points in series.values() for point in points]
    x = _Axis([row.program.instructions for row, _ in everything], LEFT, RIGHT - 15)
    y = _Axis([cost(run) for _, run in everything], BOTTOM, TOP)
    yield _text(LEFT, TOP - 10, title)
    yield _text((LEFT + RIGHT) / 2, BOTTOM + 38, "LLVM instructions", "middle")
    for tick in x.ticks:
        yield f'<path d="M{x(tick)} {TOP}V{BOTTOM}" stroke="#ddd"/>'
        yield _text(x(tick), BOTTOM + 18, _tick(tick), "middle")
    for tick in y.ticks:
        yield f'<path d="M{LEFT} {y(tick)}H{RIGHT - 15}" stroke="#ddd"/>'
        yield _text(LEFT - 6, y(tick) + 4, _tick(tick), "end")
    for name, points in series.items():
        label, colour = SERIES[name]
        placed = [(x(row.program.instructions), y(cost(run)), row, run) for row, run in points]
        line = " ".join(f"{px},{py}" for px, py, _, run in placed if run.ok)
        yield f'<polyline points="{line}" fill="none" stroke="{colour}"/>'
        for px, py, row, run in placed:
            yield _dot(px, py, colour, run.ok, f"{row.program.name}: {label}")
