"""Builds, measures and reports, as the command line asks."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from . import (
    cloning,
    containment,
    dataflow,
    levers,
    markdown,
    optimizer,
    plot,
    report,
    saved,
    soundness,
    spec,
)
from .check import cli as check
from .corpus import Program, open_program
from .growth import measure_growth
from .host import BenchError, chosen, machine, output_of, say, write_text
from .java import cli as java
from .measure import Limits
from .options import parse
from .recipes import RECIPES
from .results import Results, Row, load
from .shapes import SHAPES
from .tools import ANNOTATE, CONTAINMENT, GROUPS, METRICS, PEERS, Tools, find_binary


def main(arguments: list[str]) -> int:
    """0 if all went well, 1 if a build, a run of tig-pta or a check failed, 2 on other errors."""
    options = parse(arguments)
    try:
        return 0 if _run(options) else 1
    except (BenchError, OSError) as error:
        say(str(error))
        return 2
    except KeyboardInterrupt:
        return 130


def _run(options: Namespace) -> bool:
    if options.java:
        return java.run(options)
    if options.check:
        return check.run(options)
    if options.dataflow:
        return dataflow.run(options)
    if options.cloning:
        return cloning.run(options)
    if options.saved:
        return saved.run(options)
    if options.levers:
        return levers.run(options)
    if options.validate:
        return _validate(options)
    if options.optimizer:
        return _measure_pass(options)
    if options.docs:
        markdown.around_markers(options.docs)
    all_built = True
    if options.render:
        results = Results()
        for path in options.render:
            results.absorb(load(path))
    elif options.growth:
        results = _measure_shapes(options)
    else:
        programs, all_built = _build(options)
        if options.build_only or not programs:
            for program in programs:
                print(program.bitcode)
            return all_built
        results = _measure_programs(programs, options)
    print(_save(results, options), end="")
    if options.docs:
        markdown.replace_marked(options.docs, _report(results, options, options.docs))
    return all_built and _ours_succeeded(results)


def _validate(options: Namespace) -> bool:
    names = chosen(options.programs, soundness.NAMES)
    limits = Limits(options.timeout, options.max_memory * 1024)
    kind, page = soundness.Tally, options.out / "soundness.md"
    if options.flow:
        kind, page = soundness.ClaimTally, options.out / "claims.md"
    elif options.members:
        kind, page = soundness.MemberTally, options.out / "members.md"
    validator = soundness.Validator(
        find_binary(options.binary), limits, options.jobs, options.seeds or 500, kind
    )
    options.out.mkdir(parents=True, exist_ok=True)
    tallies = []
    for tally in validator.tallies(names):
        tallies.append(tally)
        write_text(page, soundness.render(tallies))
    print(soundness.render(tallies), end="")
    return not any(tally.misses or tally.errors for tally in tallies)


def _measure_pass(options: Namespace) -> bool:
    names = chosen(options.programs, optimizer.NAMES)
    plugin = Path(output_of(find_binary(options.binary), "plugin-path").strip())
    options.out.mkdir(parents=True, exist_ok=True)
    findings = optimizer.Findings()
    for name in names:
        findings.add(name, plugin, options.jobs, options.repeat, options.seeds or 1000)
        write_text(options.out / "optimizer.md", optimizer.render(findings))
    print(optimizer.render(findings), end="")
    return not findings.faults


def _build(options: Namespace) -> tuple[list[Program], bool]:
    """A program that does not build is reported, and the others go on."""
    benchmarks = spec.discover(options.spec) if options.spec else {}
    names = chosen(options.programs, benchmarks or RECIPES)
    programs = []
    for name in names:
        try:
            if benchmarks:
                programs.append(spec.spec_program(benchmarks[name], options.spec_flags))
            else:
                programs.append(open_program(name, options.jobs))
        except BenchError as error:
            say(f"{name} is left out: {error}")
    programs.sort(key=lambda program: program.instructions)
    return programs, len(programs) == len(names)


def _prepare(options: Namespace, default: list[str]) -> tuple[list[str], Tools, Limits, Results]:
    options.out.mkdir(parents=True, exist_ok=True)
    configurations = [name for name in options.only or default if name not in options.skip]
    tools = Tools(configurations, options.binary)
    limits = Limits(options.timeout, options.max_memory * 1024, options.repeat)
    for_svf = f" ({options.svf_timeout:g} s for SVF)" if options.svf_timeout else ""
    setup = (
        f"Measured on {machine()}, with {', '.join(tools.versions.values())}. Best of"
        f" {limits.repeat}; caps of {limits.seconds:g} s{for_svf} and {options.max_memory:g} GB."
    )
    return configurations, tools, limits, Results([setup])


def _measure_programs(programs: list[Program], options: Namespace) -> Results:
    configurations, tools, limits, results = _prepare(options, GROUPS["all"])
    svf_limits = replace(limits, seconds=options.svf_timeout or limits.seconds)
    for program in programs:
        row = Row(program)
        results.rows.append(row)
        for name in configurations:
            say(f"{program.name}: {name}")
            andersen = row.runs.get("svf-ander")
            if name == CONTAINMENT:
                row.containment = containment.check(tools, program.bitcode, limits)
            elif name == "svf-deref" and andersen and not andersen.ok:
                # It is the same analysis with more to do, and would only hit the same cap.
                continue
            else:
                caps = svf_limits if name in PEERS else limits
                row.runs[name] = tools.run(name, program.bitcode, caps)
            _save(results, options)
    return results


def _measure_shapes(options: Namespace) -> Results:
    shapes = chosen(options.programs, SHAPES)
    configurations, tools, limits, results = _prepare(options, ["poly", ANNOTATE])
    timed = [name for name in configurations if name not in (METRICS, CONTAINMENT)]
    for shape in shapes:
        results.growth += measure_growth(shape, options.scale, timed, tools, limits)
        _save(results, options)
    return results


def _save(results: Results, options: Namespace) -> str:
    """Called after every measurement, so that an interrupted run keeps what it has."""
    options.out.mkdir(parents=True, exist_ok=True)
    page: Path = options.out / ("growth.md" if options.growth else "results.md")
    text = _report(results, options, page)
    write_text(page, text)
    write_text(page.with_suffix(".json"), results.to_json())
    return text


def _report(results: Results, options: Namespace, page: Path) -> str:
    """Writes the plot beside `page`, and returns the tables that refer to it."""
    picture = plot.render(results.rows, options.clock)
    picture_file = page.with_suffix(".svg")
    if picture:
        write_text(picture_file, picture)
    return report.render(results, options.clock, picture_file.name if picture else "")


def _ours_succeeded(results: Results) -> bool:
    runs = [(name, run) for row in results.rows for name, run in row.runs.items()]
    runs += [(g.configuration, run) for g in results.growth for run in (g.small, g.large)]
    checks = [row.containment for row in results.rows if row.containment]
    return all(run.ok for name, run in runs if name in GROUPS["ours"]) and not any(
        check.error or check.violations for check in checks
    )
