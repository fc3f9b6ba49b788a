"""The tables on Java programs, each for a marked region of its own."""

from collections.abc import Iterable

from ..containment import Containment
from ..markdown import NOT_RUN, number, table
from ..measure import Clock, Run
from ..report import STOPPED, cost, outcome_cell, without_paths
from ..targets import Outcome, Verdict
from . import plan
from .plan import Key
from .programs import PROGRAMS
from .results import Results, Validation

SECTIONS = ["programs", *plan.TABLES, "validate"]

PEER_TIME_FACTOR, PEER_MEMORY_FACTOR = 5, 3
POLY_SECONDS = 10
FLAVOUR_MEGABYTES = 8 * 1024
THESIS_SECONDS = {"2obj+H": 217, "S-2obj+H": 162}
"""On DaCapo's antlr, in Kastrinis's thesis."""
FOUND_PERCENT, FOUND_PROGRAMS = 99, 3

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
        "programs": _programs(results),
        "peer": _paragraphs(
            _costs(results, "peer", f"Beside WALA, on JDK {plan.PEER_JDK}", SIZE, clock),
            _peer_targets(results, clock),
            _too_new(results),
        ),
        "analyses": _paragraphs(
            _costs(results, "analyses", f"On JDK {plan.MAIN_JDK}", PRECISION, clock),
            _introspective_target(results),
        ),
        "flavours": _paragraphs(
            _costs(results, "flavours", f"Every flavour, on JDK {plan.MAIN_JDK}", PRECISION, clock),
            _flavour_targets(results, clock),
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


def _setups(setups: Iterable[str]) -> str:
    return _paragraphs(*dict.fromkeys(setups))


def _verdict(met: bool, settled: bool = True) -> Verdict:
    return "met" if met else "missed" if settled else "undecided"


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
        _setups(results.runs[key].setup for key in keys),
    )


def _ratio(peer: Run, ours: Run, ratio: float, factor: float) -> str:
    if not ours.ok:
        return "missed"
    verdict = _verdict(ratio >= factor, settled=peer.ok)
    return outcome_cell(Outcome(verdict, ratio, is_lower_bound=not peer.ok))


def _peer_targets(results: Results, clock: Clock) -> str:
    ratios, polys = [], []
    for program in PROGRAMS:
        andersen, poly = (results.run(Key(program, plan.PEER_JDK, n)) for n in ("andersen", "poly"))
        for key in (Key(program, plan.PEER_JDK, name) for name in plan.PEERS):
            if andersen and (peer := results.run(key)):
                time = peer.seconds(clock) / andersen.seconds(clock)
                memory = peer.megabytes / andersen.megabytes
                ratios.append(
                    [
                        program,
                        _label(results, key),
                        _ratio(peer, andersen, time, PEER_TIME_FACTOR),
                        _ratio(peer, andersen, memory, PEER_MEMORY_FACTOR),
                    ]
                )
        if poly:
            seconds = poly.seconds(clock)
            quick = f"{number(seconds)} s, {_verdict(seconds < POLY_SECONDS)}"
            faster = (
                _ratio(andersen, poly, andersen.seconds(clock) / seconds, 1)
                if andersen
                else NOT_RUN
            )
            polys.append([program, quick if poly.ok else "missed", faster])
    return _paragraphs(
        table(
            "Targets of `andersen`",
            "Where WALA did not finish, the ratio is a lower bound (>).",
            [
                "program",
                "peer",
                f"time: WALA / `andersen` ≥ {PEER_TIME_FACTOR}",
                f"memory: WALA / `andersen` ≥ {PEER_MEMORY_FACTOR}",
            ],
            ratios,
        ),
        table(
            "Targets of `poly`",
            "",
            ["program", f"under {POLY_SECONDS} s", "time: `andersen` / `poly` ≥ 1"],
            polys,
        ),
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


def _introspective_target(results: Results) -> str:
    keys = [Key(program, plan.MAIN_JDK, plan.INTROSPECTIVE) for program in PROGRAMS]
    runs = [run for key in keys if (run := results.run(key))]
    if not runs:
        return ""
    finished = sum(run.ok for run in runs)
    return (
        f"`{plan.OURS[plan.INTROSPECTIVE]}` finishes on every program:"
        f" {_verdict(finished == len(keys), settled=finished < len(runs))}"
        f" ({finished} of the {len(runs)} measured)."
    )


def _flavour_targets(results: Results, clock: Clock) -> str:
    return _paragraphs(
        *(
            f"`{name}` finishes within {FLAVOUR_MEGABYTES // 1024} GB:"
            f" {_verdict(run.ok and run.megabytes <= FLAVOUR_MEGABYTES)} ({cost(run, clock)})."
            f" It took {seconds} s in Kastrinis's thesis, with another machine and JDK."
            for name, seconds in THESIS_SECONDS.items()
            if (run := results.run(Key(plan.SMALLEST, plan.MAIN_JDK, name)))
        )
    )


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
    return _paragraphs(
        table(f"Containment, on JDK {plan.MAIN_JDK}", "", ["answers", *PROGRAMS], rows),
        _setups(check.setup for check in results.checks.values()),
    )


def _share(found: int, executed: int) -> str:
    """Rounded down, so that it never reaches a target that the counts miss."""
    return f"{found * 1000 // executed / 10:.1f}%" if executed else NOT_RUN


def _validations(results: Results) -> str:
    done = {name: results.validations[name] for name in PROGRAMS if name in results.validations}
    rows, faults = [], []
    for name, validation in done.items():
        if validation.error:
            rows.append([name, *[NOT_RUN] * 5, STOPPED["failed"]])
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
                    "; ".join(f"{cause}: {n:,}" for cause, n in found.misses.items()) or "none",
                ]
            )
            if example := found.untraced_example:
                faults.append(f"{name}, `{found.analysis}`: an untraced miss is `{example}`")
    header = ["program", "analysis", "methods executed", "found", "call edges executed", "found"]
    return _paragraphs(
        table("Against runs", "", [*header, "misses by cause"], rows),
        _bullets(faults),
        *_validation_targets(list(done.values())),
        _setups(validation.setup for validation in done.values()),
    )


def _validation_targets(validations: list[Validation]) -> list[str]:
    whole = [validation for validation in validations if not validation.error]
    if not whole:
        return []
    reached: dict[str, int] = {}
    for validation in whole:
        for found in validation.analyses:
            enough = 100 * found.methods >= FOUND_PERCENT * validation.methods > 0
            reached[found.analysis] = reached.get(found.analysis, 0) + enough
    unmeasured = len(PROGRAMS) - len(whole)
    lines = [
        f"`{analysis}` finds {FOUND_PERCENT}% of the methods on {FOUND_PROGRAMS} programs or more:"
        f" {_verdict(count >= FOUND_PROGRAMS, settled=count + unmeasured < FOUND_PROGRAMS)}"
        f" ({count} of the {len(whole)} measured)."
        for analysis, count in reached.items()
    ]
    untraced = sum(validation.untraced for validation in whole)
    verdict = _verdict(not untraced and not unmeasured, settled=untraced > 0)
    return [*lines, f"No miss is untraced: {verdict} ({untraced:,} untraced)."]
