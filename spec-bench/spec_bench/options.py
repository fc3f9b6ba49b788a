"""The command line."""

import argparse
import math
import os
import shlex
from pathlib import Path

from .host import HARNESS, REPOSITORY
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


def _configurations(text: str) -> list[str]:
    names = [name for word in text.split(",") for name in GROUPS.get(word, [word])]
    for name in names:
        if name not in CONFIGURATIONS:
            choices = ", ".join([*CONFIGURATIONS, *GROUPS])
            raise argparse.ArgumentTypeError(f"no configuration '{name}'; choose from {choices}")
    return [name for name in CONFIGURATIONS if name in names]


def parse(arguments: list[str]) -> argparse.Namespace:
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
    mode("--render", type=Path, nargs="+", metavar="JSON", help="report on earlier results")

    add = parser.add_argument_group("building").add_argument
    add("--binary", type=Path, metavar="FILE", help="a tig-pta to use, in place of building one")
    add("--build-only", action="store_true", help="build the programs and print their paths")
    add("--jobs", type=_count, default=os.cpu_count() or 1, metavar="N", help="for make")
    add("--spec-flags", type=shlex.split, default=[], metavar="FLAGS", help="more flags for clang")
    add("--seeds", type=_count, metavar="N", help="csmith programs (500; 1000 with --optimizer)")
    add("--scale", type=_positive, default=1, metavar="X", help="multiplies each shape's n")

    add = parser.add_argument_group("measuring").add_argument
    add(
        "--only",
        type=_configurations,
        metavar="LIST",
        help="configurations, with commas between (default: all; poly with --growth)",
    )
    add("--skip", type=_configurations, default=[], metavar="LIST", help="leave these out")
    add("--repeat", type=_count, default=3, metavar="N", help="keep the best of N runs (3)")
    add("--timeout", type=_positive, default=600, metavar="SECONDS", help="for each run (600)")
    add("--svf-timeout", type=_positive, metavar="SECONDS", help="for SVF, if it differs")
    add("--max-memory", type=_positive, default=10, metavar="GB", help="for each run (10)")

    add = parser.add_argument_group("reporting").add_argument
    add("--clock", choices=["wall", "cpu"], default="wall", help="the time that tables show")
    add("--out", type=Path, default=HARNESS / "results", metavar="DIR", help="spec-bench/results")
    add(
        "--docs",
        type=Path,
        nargs="?",
        const=REPOSITORY / "docs/benchmarks.md",
        metavar="PAGE",
        help="also put the tables between this page's markers (docs/benchmarks.md)",
    )
    options = parser.parse_intermixed_args(arguments)
    if options.build_only and (options.growth or options.render):
        parser.error("--build-only goes with neither --growth nor --render")
    selects = options.build_only or options.docs or options.only or options.skip
    if selects and (options.validate or options.optimizer):
        parser.error("--validate and --optimizer take no --build-only, --docs, --only or --skip")
    if options.render and options.programs:
        parser.error("--render takes no programs")
    return options
