"""The command line."""

import argparse
import math
import os
import shlex
from collections.abc import Callable
from pathlib import Path

from .check import plan as check_plan
from .host import HARNESS, REPOSITORY
from .java import plan, wala
from .java.programs import PROGRAMS
from .recipes import RECIPES
from .shapes import SHAPES
from .tools import CONFIGURATIONS, GROUPS


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def _count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def _names(kind: str, known: list[str], groups: dict[str, list[str]]) -> Callable[[str], list[str]]:
    def names(text: str) -> list[str]:
        asked = [name for word in text.split(",") for name in groups.get(word, [word])]
        for name in asked:
            if name not in known:
                choices = ", ".join([*known, *groups])
                raise argparse.ArgumentTypeError(f"no {kind} '{name}'; choose from {choices}")
        return [name for name in known if name in asked]

    return names


def _jdk_home(text: str) -> tuple[int, Path]:
    release, _, home = text.partition("=")
    if not home or release not in map(str, plan.JDKS):
        raise argparse.ArgumentTypeError(f"expected N=HOME, with N in {plan.JDKS}")
    return int(release), Path(home)


def _add_java(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "Java",
        f"programs: {', '.join(PROGRAMS)}. configurations: {', '.join(plan.CONFIGURATIONS)};"
        f" their groups: {', '.join(plan.GROUPS)}. Each run adds to java.json under --out.",
    ).add_argument
    add("--java", action="store_true", help="take Java programs, and measure beside WALA")
    add("--flow", action="store_true", help="measure must-alias and the defensive analysis instead")
    add(
        "--tables",
        type=_names("table", plan.TABLES, {}),
        metavar="LIST",
        help=f"measure for these alone: {', '.join(plan.TABLES)}",
    )
    add("--jdk", type=_jdk_home, action="append", metavar="N=HOME", help="use this as JDK N")
    add("--wala-timeout", type=_positive, default=300, metavar="SECONDS", help="for WALA (300)")
    add(
        "--wala-reflection",
        choices=wala.REFLECTION_OPTIONS,
        default=wala.DEFAULT_REFLECTION,
        metavar="NAME",
        help=f"the ReflectionOptions of `wala` ({wala.DEFAULT_REFLECTION})",
    )


def _add_check(parser: argparse.ArgumentParser) -> None:
    tools = ", ".join(check_plan.TOOLS)
    add = parser.add_argument_group(
        "checkers", f"With --check, --only and --skip take the suite's tools: {tools}."
    ).add_argument
    add(
        "--parts",
        type=_names("part", check_plan.PARTS, {}),
        metavar="LIST",
        help=f"run these alone: {', '.join(check_plan.PARTS)}",
    )
    add("--sample", type=_count, default=1, metavar="N", help="the seed of pairs and mutants (1)")


def parse(arguments: list[str]) -> argparse.Namespace:
    # --java changes the names that other flags take, and their defaults.
    java = "--java" in arguments
    known, groups = (plan.CONFIGURATIONS, plan.GROUPS) if java else (CONFIGURATIONS, GROUPS)
    if "--check" in arguments:
        known, groups = check_plan.TOOLS, check_plan.GROUPS
    configurations = _names("configuration", known, groups)
    page = "docs/benchmarks/java.md" if java else "docs/benchmarks/c.md"
    page = "docs/benchmarks/flow.md" if "--flow" in arguments else page
    page = "docs/benchmarks/dataflow.md" if "--dataflow" in arguments else page
    page = "docs/benchmarks/workflow.md" if "--saved" in arguments else page
    page = "docs/benchmarks/types.md" if "--levers" in arguments else page
    page = "docs/benchmarks/check.md" if "--check" in arguments else page
    cloning = "--cloning" in arguments
    page = "docs/benchmarks/datalog.md" if cloning else page
    gigabytes = 8 if java or cloning else 10
    parser = argparse.ArgumentParser(
        prog="spec-bench/run",
        description="Measures tig-pta beside SVF and beside LLVM's bare load.",
        epilog=f"programs: {', '.join(RECIPES)}. shapes: {', '.join(SHAPES)}."
        f" configurations: {', '.join(CONFIGURATIONS)}; their groups: {', '.join(GROUPS)}.",
    )
    add = parser.add_argument
    add("programs", nargs="*", metavar="PROGRAM", help="programs or shapes (default: all)")

    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--spec", type=Path, metavar="DIR", help="take the programs from this SPEC CPU tree")
    mode("--growth", action="store_true", help="measure generated shapes at sizes n and 10 n")
    mode("--validate", action="store_true", help="run programs and check the answers against them")
    mode("--optimizer", action="store_true", help="link at -O2 LTO with and without the pass")
    mode("--dataflow", action="store_true", help="divide a Datalog run among 1 to 4 processes")
    mode("--cloning", action="store_true", help="measure bdd-cloning on jlex, cup and antlr")
    mode("--saved", action="store_true", help="time a query from a saved file, and from bitcode")
    mode("--levers", action="store_true", help="measure precision without each lever of --types")
    mode("--check", action="store_true", help="measure `tig-pta check` on planted flaws")
    mode("--render", type=Path, nargs="+", metavar="JSON", help="report on earlier results")

    add = parser.add_argument_group("building").add_argument
    add("--binary", type=Path, metavar="FILE", help="a tig-pta to use, in place of building one")
    add("--build-only", action="store_true", help="build the programs and print their paths")
    add("--jobs", type=_count, default=os.cpu_count() or 1, metavar="N", help="for make")
    add("--spec-flags", type=shlex.split, default=[], metavar="FLAGS", help="more flags for clang")
    add("--seeds", type=_count, metavar="N", help="csmith programs (500; 1000 with --optimizer)")
    add("--scale", type=_positive, default=1, metavar="X", help="multiplies generated sizes")

    add = parser.add_argument_group("measuring").add_argument
    add("--members", action="store_true", help="with --validate: check writers and readers")
    add(
        "--only",
        type=configurations,
        metavar="LIST",
        help="configurations, with commas between (default: all; poly,annotate with --growth)",
    )
    add("--skip", type=configurations, default=[], metavar="LIST", help="leave these out")
    add("--repeat", type=_count, default=3, metavar="N", help="keep the best of N runs (3)")
    add("--timeout", type=_positive, default=600, metavar="SECONDS", help="for each run (600)")
    add("--svf-timeout", type=_positive, metavar="SECONDS", help="for SVF, if it differs")
    add(
        "--max-memory",
        type=_positive,
        default=gigabytes,
        metavar="GB",
        help=f"for each run ({gigabytes})",
    )

    add = parser.add_argument_group("reporting").add_argument
    add("--clock", choices=["wall", "cpu"], default="wall", help="the time that tables show")
    add("--out", type=Path, default=HARNESS / "results", metavar="DIR", help="spec-bench/results")
    add(
        "--docs",
        type=Path,
        nargs="?",
        const=REPOSITORY / page,
        metavar="PAGE",
        help=f"also put the tables between this page's markers ({page})",
    )
    _add_java(parser)
    _add_check(parser)
    options = parser.parse_intermixed_args(arguments)
    for mode_name in ("java", "flow", "dataflow", "cloning", "saved", "levers", "check"):
        if getattr(options, mode_name) and f"--{mode_name}" not in arguments:
            parser.error(f"--{mode_name} cannot be abbreviated")
    if cloning and (java or options.build_only or options.only or options.skip):
        parser.error("--cloning takes no --java, --build-only, --only or --skip")
    if options.check and (java or options.build_only):
        parser.error("--check takes no --java or --build-only")
    if not options.check and (options.parts or options.sample != 1):
        parser.error("--parts and --sample need --check")
    if not java and (options.tables or options.jdk):
        parser.error("--tables and --jdk need --java")
    if options.flow and not (java or options.validate):
        parser.error("--flow needs --java or --validate")
    if options.flow and (options.render or options.tables or options.only):
        parser.error("--flow takes no --render, --tables or --only")
    if java and (options.spec or options.growth or options.optimizer or options.build_only):
        parser.error("--java takes no --spec, --growth, --optimizer or --build-only")
    if java and options.validate and (options.tables or options.only or options.skip):
        parser.error("--java --validate takes no --tables, --only or --skip")
    if options.build_only and (options.growth or options.render):
        parser.error("--build-only goes with neither --growth nor --render")
    selects = options.build_only or options.docs or options.only or options.skip
    if selects and not java and (options.validate or options.optimizer):
        parser.error("--validate and --optimizer take no --build-only, --docs, --only or --skip")
    picks = options.programs or options.only or options.skip
    if options.dataflow and (java or picks or options.build_only):
        parser.error("--dataflow takes no programs, --java, --build-only, --only or --skip")
    narrows = java or options.build_only or options.only or options.skip
    for mode_name in ("saved", "levers"):
        if getattr(options, mode_name) and narrows:
            parser.error(f"--{mode_name} takes no --java, --build-only, --only or --skip")
    if options.render and options.programs:
        parser.error("--render takes no programs")
    return options
