"""The tables of a run."""

import re
from collections.abc import Collection, Iterable
from statistics import geometric_mean

from . import metrics, ratios
from .markdown import NOT_RUN, number, table
from .measure import Clock, Run
from .paper import TABLE_1
from .results import Results, Row
from .tools import METRICS

STOPPED = {"timeout": "out of time", "memory": "out of memory", "failed": "failed"}
TIMED = ["load", "poly", "mono", "andersen", "svf-steens", "svf-ander"]
LARGE_INSTRUCTIONS = 100_000
COMPARED: list[tuple[ratios.Resource, str, str]] = [
    ("time", "poly", "load"),
    ("memory", "poly", "load"),
    ("time", "svf-steens", "poly"),
    ("memory", "svf-steens", "poly"),
    ("time", "svf-ander", "poly"),
    ("memory", "svf-ander", "poly"),
    ("time", "svf-ander", "andersen"),
]
METRIC_TITLES = {
    "alias_rate": "alias rate",
    "mean_callees": "callees per indirect call",
    "signature_callees": "callees by signature",
}


def render(results: Results, clock: Clock, plot: str) -> str:
    rows = results.rows
    sections = [
        *results.setups,
        f"Times are {'wall-clock' if clock == 'wall' else 'CPU'} seconds.",
        _programs(rows),
        _costs(rows, clock),
        f"![Time and peak memory against program size]({plot})" if plot else "",
        _cost_ratios(rows, clock),
        _phases(rows),
        _precision(rows),
        _beside_paper(rows, clock),
        _beside_svf(rows),
        _growth(results, clock),
        "\n".join(f"- {failure}" for failure in failures(results)),
    ]
    return "\n\n".join(filter(None, sections)) + "\n"


def failures(results: Results) -> list[str]:
    named = [(r.program.name, name, run) for r in results.rows for name, run in r.runs.items()]
    named += [(g.shape, g.configuration, run) for g in results.growth for run in (g.small, g.large)]
    # A peer's message has the paths of the machine that built it; the JSON keeps it whole.
    errors = [(on, name, without_paths(run.error)) for on, name, run in named if run.error]
    lines = [f"`{name}` failed on {on}: `{error}`" for on, name, error in errors]
    for row in results.rows:
        if (check := row.containment) and check.error:
            lines.append(f"Containment was not checked on {row.program.name}: `{check.error}`")
        elif check and check.violations:
            lines.append(f"`poly` exceeds `mono` on {row.program.name}, as at `{check.example}`")
    return lines


def without_paths(message: str) -> str:
    return re.sub(r"/\S+/|`", "", message)


def cost(run: Run | None, clock: Clock) -> str:
    if not run:
        return NOT_RUN
    cost = f"{number(run.seconds(clock))} s, {run.megabytes:,.0f} MB"
    return cost if run.ok else f"{STOPPED[run.status]} at {cost}"


def _seconds(run: Run | None, clock: Clock) -> str:
    return number(run.seconds(clock) if run and run.ok else None)


def _mean(row: Row, configuration: str) -> str:
    run = row.runs.get(configuration)
    return STOPPED[run.status] if run and not run.ok else number(row.figure(configuration, "mean"))


def metric_cells(run: Run | None, keys: Collection[str]) -> list[str]:
    if run and not run.ok:
        return [STOPPED[run.status]] * len(keys)
    return [metrics.cell(run.summary if run else {}, key) for key in keys]


def _count(row: Row, configuration: str, figure: str) -> str:
    count = row.figure(configuration, figure)
    return NOT_RUN if count is None else f"{count:,.0f}"


def _share(row: Row, configuration: str, figure: str) -> str:
    part, sites = row.figure(configuration, figure), row.figure(configuration, "sites")
    return f"{part / sites:.1%}" if part is not None and sites else NOT_RUN


def _mean_ratio(row: Row, above: str, below: str) -> float | None:
    numerator, denominator = row.figure(above, "mean"), row.figure(below, "mean")
    return numerator / denominator if numerator and denominator else None


def _geomean(values: Iterable[float | None]) -> str:
    present = [value for value in values if value]
    return f"{number(geometric_mean(present))} (of {len(present)})" if present else NOT_RUN


def _programs(rows: list[Row]) -> str:
    programs = [row.program for row in rows]
    return table(
        "Programs",
        "",
        ["program", "version", "stands in for", "lines", "instructions"],
        [
            [p.name, p.version, p.stands_in_for, f"{p.lines:,}", f"{p.instructions:,}"]
            for p in programs
        ],
    )


def _costs(rows: list[Row], clock: Clock) -> str:
    return table(
        "Time and peak memory",
        "",
        ["program", *(f"`{name}`" for name in TIMED)],
        [[row.program.name, *(cost(row.runs.get(n), clock) for n in TIMED)] for row in rows],
    )


def _cost_ratios(rows: list[Row], clock: Clock) -> str:
    large = [row for row in rows if row.program.instructions >= LARGE_INSTRUCTIONS]
    header, columns = ["program"], [[row.program.name for row in large] + ["geometric mean"]]
    for resource, above, below in COMPARED:
        header.append(f"{resource}: `{above}` / `{below}`")
        found = [ratios.ratio(r.runs.get(above), r.runs.get(below), resource, clock) for r in large]
        exact = [it.value for it in found if it and not it.is_lower_bound]
        columns.append([*map(ratios.cell, found), _geomean(exact)])
    note = (
        f"Programs of {LARGE_INSTRUCTIONS:,} instructions or more. Where a cap stopped a run,"
        " the ratio is a lower bound (>) and is left out of the mean."
    )
    return table("Ratios of cost", note, header, zip(*columns, strict=True))


def _phases(rows: list[Row]) -> str:
    runs = [(row.program, row.runs["poly"]) for row in rows if "poly" in row.runs]
    names = list(dict.fromkeys(name for _, run in runs for name in run.phases))
    return table(
        "Phases of `poly`",
        "Wall-clock seconds from `--stats`, then the whole process's cost per instruction.",
        ["program", *names, "µs per instruction", "bytes per instruction"],
        [
            [
                program.name,
                *(number(run.phases.get(name)) for name in names),
                number(run.wall * 1e6 / program.instructions),
                number(run.megabytes * 2**20 / program.instructions),
            ]
            for program, run in runs
            if run.ok
        ],
    )


def _precision(rows: list[Row]) -> str:
    shown = ["mono-nofields", "mono", "poly", "andersen"]
    pairs = [("mono", "poly"), ("poly", "andersen")]

    def cell(row: Row, name: str) -> str:
        unknown = _share(row, name, "unknown")
        return _mean(row, name) + ("" if unknown == NOT_RUN else f" ({unknown})")

    def contained(row: Row) -> str:
        if not (check := row.containment):
            return NOT_RUN
        if check.error:
            return "not checked"
        return f"not on {check.violations:,} sites" if check.violations else "on every site"

    body = [
        [
            row.program.name,
            _count(row, "poly", "sites"),
            *(cell(row, name) for name in shown),
            *(number(_mean_ratio(row, *pair)) for pair in pairs),
            contained(row),
            *metric_cells(row.runs.get(METRICS), METRIC_TITLES),
        ]
        for row in rows
    ]
    means = [_geomean(_mean_ratio(row, *pair) for row in rows) for pair in pairs]
    note = "In brackets, the share of sites whose answer is unknown."
    has_metrics = any(METRICS in row.runs for row in rows)
    if has_metrics:
        note += (
            " The alias rate and the callees are `poly`'s. Callees by signature are those that"
            " matching function types gives, with no pointer analysis."
        )
    return table(
        "Mean set size",
        note,
        [
            "program",
            "sites",
            *(f"`{name}`" for name in shown),
            *(f"`{above}` / `{below}`" for above, below in pairs),
            "`poly` within `mono`",
            *METRIC_TITLES.values(),
        ],
        [*body, ["geometric mean", "", *[""] * len(shown), *means, "", *[""] * len(METRIC_TITLES)]],
        keep=METRIC_TITLES.values() if has_metrics else (),
    )


def _beside_paper(rows: list[Row], clock: Clock) -> str:
    rows = [row for row in rows if row.runs.keys() & {"mono-plain", "poly-plain"}]
    body, paper_ratios = [], []
    for row in rows:
        theirs = [""] * 7
        if paper := TABLE_1.get(row.program.paper_row):
            paper_ratios.append(paper.mono_mean / paper.poly_mean)
            theirs = [
                row.program.paper_row,
                f"{paper.lines:,}",
                f"{paper.mono_mean:g}",
                f"{paper.poly_mean:g}",
                number(paper_ratios[-1]),
                f"{paper.mono_seconds:g}",
                f"{paper.poly_seconds:g}",
            ]
        ours = [
            row.program.name,
            f"{row.program.lines:,}",
            _mean(row, "mono-plain"),
            _mean(row, "poly-plain"),
            number(_mean_ratio(row, "mono-plain", "poly-plain")),
            _seconds(row.runs.get("mono-plain"), clock),
            _seconds(row.runs.get("poly-plain"), clock),
        ]
        body.append(ours + theirs)
    our_mean = _geomean(_mean_ratio(row, "mono-plain", "poly-plain") for row in rows)
    means = ["geometric mean", "", "", "", our_mean, *[""] * 6, _geomean(paper_ratios), "", ""]
    figures = ["lines", "mono", "poly", "mono / poly", "mono s", "poly s"]
    return table(
        "Beside the paper's Table 1",
        "Mean set size and time with `--plain --fields off` on the left; on the right, the paper's"
        " figures for its own program and machine.",
        ["program", *figures, "paper's program", *figures],
        [*body, means],
    )


def _beside_svf(rows: list[Row]) -> str:
    ours = ["poly-assume", "andersen-assume"]
    body = [
        [
            row.program.name,
            _count(row, "svf-deref", "sites"),
            _share(row, "svf-deref", "empty"),
            _mean(row, "svf-deref"),
            *(_mean(row, name) for name in ours),
            *(number(_mean_ratio(row, name, "svf-deref")) for name in ours),
        ]
        for row in rows
    ]
    means = [_geomean(_mean_ratio(row, name, "svf-deref") for row in rows) for name in ours]
    header = ["program", "SVF's sites", "of them empty", "SVF's Andersen"]
    return table(
        "Mean set size beside SVF",
        "tig-pta runs with `--assume no-integer-pointers --assume no-unseen-code`.",
        [*header, *(f"`{name}`" for name in ours), *(f"`{name}` / SVF" for name in ours)],
        [*body, ["geometric mean", *[""] * 5, *means]],
    )


def _growth(results: Results, clock: Clock) -> str:
    body = []
    for growth in results.growth:
        small, large = growth.small, growth.large
        factors = [NOT_RUN] * 2
        if small.ok and large.ok:
            factors = [
                ratios.cell(ratios.ratio(large, small, resource, clock))
                for resource in ratios.RESOURCES
            ]
        names = [growth.shape, f"`{growth.configuration}`", f"{growth.size:,}"]
        body.append([*names, cost(small, clock), cost(large, clock), *factors])
    header = ["shape", "configuration", "n", "at n", "at 10 n", "time ratio", "memory ratio"]
    return table("Growth", "", header, body)
