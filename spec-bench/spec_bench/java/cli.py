"""Measures and reports on Java programs, as the command line asks."""

from argparse import Namespace
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from .. import markdown
from ..host import BenchError, chosen, machine, output_of, say, write_text
from ..measure import Limits
from ..report import STOPPED
from ..tools import find_binary
from . import flow, plan, report
from .analyzer import Analyzer
from .jdks import Jdks
from .plan import Key
from .programs import PROGRAMS, Program, open_program
from .results import Checked, Results, Timed, load
from .wala import Wala


def run(options: Namespace) -> bool:
    """Whether all that this run measured went well."""
    if options.flow:
        return flow.run(options)
    if options.docs:
        for section in report.SECTIONS:
            markdown.around_markers(options.docs, _region(section))
    if options.render:
        shown = Results()
        for path in options.render:
            shown.absorb(load(path))
        well = succeeded(shown)
    else:
        bench = _Bench(options)
        well = bench.measure() and succeeded(bench.results)
        shown = bench.save()
    print(report.render(shown, options.clock), end="")
    if options.docs:
        for section, text in report.sections(shown, options.clock).items():
            markdown.replace_marked(options.docs, text, _region(section))
    return well


def succeeded(results: Results) -> bool:
    """A cap, a miss with a known cause and a peer's failure are results, and not faults."""
    ours = [timed.run for key, timed in results.runs.items() if key.configuration in plan.OURS]
    checks = [check.outcome for check in results.checks.values()]
    capped = (STOPPED["timeout"], STOPPED["memory"])
    return not (
        any(run.status == "failed" for run in ours)
        or any(c.violations or (c.error and not c.error.endswith(capped)) for c in checks)
        or any(v.error or v.untraced for v in results.validations.values())
    )


def _region(section: str) -> str:
    return f"spec-bench:java-{section}"


class _Bench:
    """One run. A tool is built or installed only if a chosen measurement needs it."""

    def __init__(self, options: Namespace) -> None:
        self.results = Results()
        self._options = options
        self._jdks = Jdks(dict(options.jdk or []))
        self._limits = Limits(options.timeout, options.max_memory * 1024, options.repeat)
        self._tables = options.tables or plan.TABLES
        self._wanted = set(options.only or plan.CONFIGURATIONS) - set(options.skip)

    def measure(self) -> bool:
        """False if a program is missing; the others go on."""
        names = chosen(self._options.programs, PROGRAMS)
        self.save()
        for name in names:
            try:
                program = open_program(name)
            except BenchError as error:
                say(f"{name} is left out: {error}")
                continue
            self.results.programs[name] = program.facts
            if self._options.validate:
                self._validate(program)
            else:
                self._time(program)
                self._check_containment(program)
        return len(self.results.programs) == len(names)

    def save(self) -> Results:
        """Adds to what earlier runs left, after every measurement, and returns the whole."""
        folder: Path = self._options.out
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / "java.json"
        whole = load(path) if path.exists() else Results()
        whole.absorb(self.results)
        write_text(path, whole.to_json())
        write_text(path.with_suffix(".md"), report.render(whole, self._options.clock))
        return whole

    @cached_property
    def _analyzer(self) -> Analyzer:
        return Analyzer(find_binary(self._options.binary), self._limits)

    @cached_property
    def _version(self) -> str:
        return output_of(self._analyzer.binary, "--version").strip()

    @cached_property
    def _wala(self) -> Wala:
        return Wala(self._jdks[plan.MAIN_JDK].home, self._jdks[plan.PEER_JDK].home)

    def _setup(self, tool: str, jdk: int, limits: Limits | None = None) -> str:
        setup = f"Measured on {machine()}, with {tool} and JDK {self._jdks[jdk].version}."
        if limits:
            setup += f" Best of {limits.repeat}; caps of {limits.seconds:g} s"
            setup += f" and {limits.megabytes / 1024:g} GB."
        return setup

    def _time(self, program: Program) -> None:
        keys = [key for table in self._tables for key in plan.keys(table, program.name)]
        for key in dict.fromkeys(keys):
            if key.configuration in self._wanted and program.facts.release <= key.jdk:
                say(f"{program.name}: {key.configuration} on JDK {key.jdk}")
                measure = self._time_peer if key.configuration in plan.PEERS else self._time_ours
                self.results.runs[key] = measure(program, key)
                self.save()

    def _time_ours(self, program: Program, key: Key) -> Timed:
        run = self._analyzer.metrics(program, self._jdks[key.jdk].home, key.configuration)
        return Timed(run, self._setup(self._version, key.jdk, self._limits))

    def _time_peer(self, program: Program, key: Key) -> Timed:
        reflection = self._options.wala_reflection if key.configuration == "wala" else "NONE"
        limits = replace(self._limits, seconds=self._options.wala_timeout)
        run = self._wala.run(program, reflection, limits)
        return Timed(run, self._setup(f"WALA {self._wala.version}", key.jdk, limits), reflection)

    def _check_containment(self, program: Program) -> None:
        included = self._options.programs or plan.CONTAINMENT_PROGRAMS
        pairs = [(inner, outer) for inner, outer in plan.CONTAINED if inner in self._wanted]
        if "containment" not in self._tables or program.name not in included or not pairs:
            return
        setup = self._setup(self._version, plan.MAIN_JDK, replace(self._limits, repeat=1))
        jdk = self._jdks[plan.MAIN_JDK].home
        for inner, outer, outcome in self._analyzer.contained(program, jdk, pairs):
            self.results.checks[program.name, inner, outer] = Checked(outcome, setup)
            self.save()

    def _validate(self, program: Program) -> None:
        say(f"{program.name}: validate")
        setup = self._setup(self._version, plan.MAIN_JDK)
        for name, validation in self._analyzer.validate(program, self._jdks[plan.MAIN_JDK].home):
            self.results.validations[name] = replace(validation, setup=setup)
            self.save()
