"""The programs of the soundness run, each built at -O0 and at -O2."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import debian
from .bitcode import LDFLAGS, TOOLCHAIN, UNOPTIMIZED, merged_module
from .corpus import ensure_built
from .debian import Source
from .host import Shell, corpus_folder, require, say, written_whole
from .recipes import RECIPES, Recipe

LEVELS = ["-O0", "-O2"]
# Edits to every command line of clang: be quiet, use -O2, and leave its passes for later.
FRONT_END_AT_O2 = "# O2 +-Xclang +-disable-llvm-passes"


def _link_cxx(shell: Shell, *arguments: str) -> Path:
    # Only the module is kept. Until the passes run, it calls functions that exist only inline.
    unresolved = "-Wl,--unresolved-symbols=ignore-all"
    shell.run("clang++-19", *UNOPTIMIZED, *LDFLAGS, unresolved, "-o", "program", *arguments)
    return merged_module(shell.folder / "program")


def _ninja(shell: Shell) -> Path:
    """Its library with its unit tests, which reach more of it than a build does."""
    left_out = re.compile(r"win32|msvc|includes_normalize|perftest|bench|browse|\.in\.|^ninja\.")
    names = sorted(path.name for path in (shell.folder / "src").glob("*.cc"))
    units = [f"src/{name}" for name in names if not left_out.search(name)]
    return _link_cxx(shell, "-DUSE_PPOLL", *units)


def _googletest(shell: Shell) -> Path:
    """The framework with its own tests."""
    units = ["src/gtest-all.cc", "src/gtest_main.cc", "test/gtest_all_test.cc"]
    return _link_cxx(shell.at("googletest"), "-I.", "-Iinclude", "-pthread", *units)


PROGRAMS = {
    **{name: RECIPES[name] for name in ("compress", "bzip2", "lua", "tcc", "cjpeg", "sqlite")},
    "ninja": Recipe(Source("ninja-build", "1.11.1"), _ninja, "a C++ program"),
    "googletest": Recipe(Source("googletest", "1.12.1"), _googletest, "a C++ program"),
}


def build(name: str, level: str, jobs: int) -> tuple[Path, Path]:
    """The whole program's bitcode, and its source tree. At -O0 they are the corpus's own."""
    recipe = PROGRAMS[name]
    cache = corpus_folder() if level == "-O0" else corpus_folder() / "optimized"
    target = cache / f"{name}.bc"

    def link(shell: Shell) -> Path:
        require(recipe.needs)
        return recipe.build(shell.at(debian.fetch(recipe.source, shell)))

    if level == "-O0":
        ensure_built(target, link, jobs)
    elif not target.exists():
        require({**TOOLCHAIN, "opt-22": "llvm-22"})
        cache.mkdir(exist_ok=True)
        shell = Shell(cache, target.with_suffix(".log"), jobs)
        shell.log.write_text("")
        say(f"building {name} at {level}; the log is {shell.log}")
        with _clang_edits(FRONT_END_AT_O2):
            merged = link(shell)
        # With -flto, clang would stop short of the vectorizers, which move pointers too.
        with written_whole(target) as scratch:
            shell.run("opt-22", "-O2", merged, "-o", scratch)
    return target, recipe.source.tree(cache)


@contextmanager
def _clang_edits(edits: str) -> Iterator[None]:
    """Reaches clang through any build system, so one recipe serves both levels."""
    os.environ["CCC_OVERRIDE_OPTIONS"] = edits
    try:
        yield
    finally:
        del os.environ["CCC_OVERRIDE_OPTIONS"]
