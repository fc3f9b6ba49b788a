"""The tables on Java programs, each for a marked region of its own."""

from collections.abc import Iterable

from .. import ratios
from ..containment import Containment
from ..markdown import NOT_RUN, number, table
from ..measure import Clock, Run
from ..report import STOPPED, cost, without_paths
from . import plan
from .plan import Key
from .programs import PROGRAMS
from .results import WITH_LOG, Results

SECTIONS = ["setup", "programs", *plan.TABLES, "validate"]

THESIS_SECONDS = {"2obj+H": 217, "S-2obj+H": 162}
"""On DaCapo's antlr, in Kastrinis's thesis."""

SIZE = {"reachable_methods": "reachable methods", "call_edges": "call edges"}
PRECISION = {
    "objects_per_variable": "objects per variable",
    **SIZE,
    "polymorphic_calls": "polymorphic calls",
    "may_fail_casts": "casts that may fail",
}
OUT_OF = {"polymorphic_calls": "virtual_calls", "may_fail_casts": "casts"}


def sections(results: Results, clock: Clock) -> dict[str, str]:
    """Those that have something to show."""
    texts = {
        "setup": _setup(results),
        "programs": _programs(results),
        "peer": _paragraphs(
            _costs(results, "peer", f"Beside WALA, on JDK {plan.PEER_JDK}", SIZE, clock),
            _peer_ratios(results, clock),
            _too_new(results),
        ),
        "analyses": _costs(results, "analyses", f"On JDK {plan.MAIN_JDK}", PRECISION, clock),
        "flavours": _paragraphs(
            _costs(results, "flavours", f"Every flavour, on JDK {plan.MAIN_JDK}", PRECISION, clock),
            _thesis_times(results),
        ),
        "jdks": _costs(results, "jdks", "On each JDK", PRECISION, clock),
        "containment": _containment(results),
        "validate": _validations(results),
    }
    return {name: text + "\n" for name, text in texts.items() if text}


def render(results: Results, clock: Clock) -> str:
    return "\n".join(sections(results, clock).values())


def _paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)


def _setup(results: Results) -> str:
    """Each machine once, with the tools and caps of the runs on it."""
    setups = {it.setup for it in results.runs.values()}
    setups |= {it.setup for it in results.checks.values()}
    setups |= {it.setup for it in results.validations.values()}
    machines: dict[str, list[str]] = {}
    for setup in sorted(filter(None, setups)):
        # A validation's setup is that of a timed run, less the caps.
        if not any(other.startswith(setup) for other in setups - {setup}):
            machine, _, tools = setup.partition(", with ")
            machines.setdefault(machine, []).append(tools)
    return _paragraphs(*(f"{name}, with:\n\n{_bullets(it)}" for name, it in machines.items()))


def _programs(results: Results) -> str:
    return table(
        "Programs",
        "Jars and classes include those that manifests name.",
        ["program", "version", "main class", "jars", "classes", "compiled for Java"],
        [
            [name, p.version, f"`{p.main}`", str(p.jars), f"{p.classes:,}", str(p.release)]
            for name in PROGRAMS
            if (p := results.programs.get(name))
        ],
    )


def _label(results: Results, key: Key) -> str:
    if key.configuration in plan.PEERS:
        return f"WALA, reflection `{results.runs[key].reflection}`"
    return f"`{plan.OURS[key.configuration]}`"


def _figure(run: Run, name: str) -> str:
    def of(scope: str) -> str:
        value = run.summary.get(f"{scope}.{name}")
        if value is None:
            return NOT_RUN
        if name == "objects_per_variable":
            return number(value)
        total = run.summary.get(f"{scope}.{OUT_OF.get(name)}")
        return f"{value:,.0f}" + ("" if total is None else f" of {total:,.0f}")

    return f"{of('everything')} ({of('application')})" if run.ok else NOT_RUN


def _costs(results: Results, name: str, title: str, figures: dict[str, str], clock: Clock) -> str:
    keys = [key for program in PROGRAMS for key in plan.keys(name, program) if key in results.runs]
    rows, failures = [], []
    for key in keys:
        run, label = results.runs[key].run, _label(results, key)
        names = [key.program, str(key.jdk) if name == "jdks" else "", label]
        rows.append([*names, cost(run, clock), *(_figure(run, figure) for figure in figures)])
        if run.error:
            failures.append(f"{label} failed on {key.program}: `{without_paths(run.error)}`")
    time = "wall-clock time" if clock == "wall" else "CPU time"
    return _paragraphs(
        table(
            title,
            "Figures are over all code and, in brackets, over the application's.",
            ["program", "JDK", "analysis", f"{time}, peak memory", *figures.values()],
            rows,
        ),
        _bullets(failures),
    )


def _peer_ratios(results: Results, clock: Clock) -> str:
    rows = []
    for program in PROGRAMS:
        andersen = results.run(Key(program, plan.PEER_JDK, "andersen"))
        for key in (Key(program, plan.PEER_JDK, name) for name in plan.PEERS):
            found = [ratios.ratio(results.run(key), andersen, it, clock) for it in ratios.RESOURCES]
            if any(found):
                rows.append([program, _label(results, key), *map(ratios.cell, found)])
    return table(
        "Ratios of cost",
        "Where a cap stopped WALA, the ratio is a lower bound (>).",
        ["program", "peer", *(f"{it}: WALA / `andersen`" for it in ratios.RESOURCES)],
        rows,
    )


def _too_new(results: Results) -> str:
    if not any(key.jdk == plan.PEER_JDK for key in results.runs):
        return ""
    return _paragraphs(
        *(
            f"{name} is left out: it is compiled for Java {facts.release}."
            for name, facts in results.programs.items()
            if facts.release > plan.PEER_JDK
        )
    )


def _thesis_times(results: Results) -> str:
    times = " and ".join(
        f"`{name}` takes {seconds} s"
        for name, seconds in THESIS_SECONDS.items()
        if results.run(Key(plan.SMALLEST, plan.MAIN_JDK, name))
    )
    return times and f"In Kastrinis's thesis, with another machine and JDK, {times}."


def _contained(check: Containment) -> str:
    if check.error:
        return f"not checked: `{without_paths(check.error)}`"
    if check.violations:
        return f"not on {check.violations:,} of {check.sites:,} sites, as at `{check.example}`"
    return f"on all {check.sites:,} sites"


def _containment(results: Results) -> str:
    rows = []
    for inner, outer in plan.CONTAINED:
        checks = [results.checks.get((program, inner, outer)) for program in PROGRAMS]
        cells = [_contained(check.outcome) if check else NOT_RUN for check in checks]
        rows.append([f"`{plan.OURS[inner]}` within `{outer}`", *cells])
    return table(f"Containment, on JDK {plan.MAIN_JDK}", "", ["answers", *PROGRAMS], rows)


def _share(found: int, executed: int) -> str:
    """Rounded down, so that 100% means that nothing is missing."""
    return f"{found * 1000 // executed / 10:.1f}%" if executed else NOT_RUN


def _validations(results: Results) -> str:
    names = [name + ending for name in PROGRAMS for ending in ("", WITH_LOG)]
    done = {name: results.validations[name] for name in names if name in results.validations}
    rows, faults = [], []
    for name, validation in done.items():
        if validation.error:
            rows.append([name, *[NOT_RUN] * 6, STOPPED["failed"]])
            faults.append(f"{name}: `{without_paths(validation.error)}`")
        for found in validation.analyses:
            rows.append(
                [
                    name,
                    f"`{found.analysis}`",
                    f"{validation.methods:,}",
                    _share(found.methods, validation.methods),
                    f"{validation.edges:,}",
                    _share(found.edges, validation.edges),
                    NOT_RUN if found.silent is None else f"{found.silent:,}",
                    "; ".join(f"{cause}: {n:,}" for cause, n in found.misses.items()) or "none",
                ]
            )
            if example := found.untraced_example:
                faults.append(f"{name}, `{found.analysis}`: an untraced miss is `{example}`")
    header = ["program", "analysis", "methods executed", "found", "call edges executed", "found"]
    header += ["misses in known answers", "misses by cause"]
    return _paragraphs(
        table("Against runs", "", header, rows),
        _bullets(faults),
    )
