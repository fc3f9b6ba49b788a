"""The programs that are run as well as analysed: at -O0, at -O2, and ready for LTO."""

import os
import re
import shutil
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
RELEASE_BUILD = "# O2 +-g0"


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
    **{name: RECIPES[name] for name in ("redis", "perl", "vim", "python", "lighttpd", "git")},
    "ninja": Recipe(Source("ninja-build", "1.11.1"), _ninja, "a C++ program"),
    "googletest": Recipe(Source("googletest", "1.12.1"), _googletest, "a C++ program"),
}


def build(name: str, level: str, jobs: int) -> tuple[Path, Path]:
    """The whole program's bitcode, and its source tree. At -O0 they are the corpus's own."""
    cache = corpus_folder() if level == "-O0" else corpus_folder() / "optimized"
    target = cache / f"{name}.bc"
    if level == "-O0":
        ensure_built(target, lambda shell: _merge(name, shell), jobs)
    elif not target.exists():
        merged, shell = _merge_with_edits(name, FRONT_END_AT_O2, target, jobs)
        # With -flto, clang would stop short of the vectorizers, which move pointers too.
        with written_whole(target) as scratch:
            shell.run("opt-22", "-O2", merged, "-o", scratch)
    return target, PROGRAMS[name].source.tree(cache)


def build_for_lto(name: str, jobs: int) -> tuple[Path, Path]:
    """The program's `-O2 -flto` objects as one, and its source tree."""
    target = corpus_folder() / "lto" / f"{name}.o"
    if not target.exists():
        merged, _ = _merge_with_edits(name, RELEASE_BUILD, target, jobs)
        with written_whole(target) as scratch:
            shutil.copy(merged, scratch)
    return target, PROGRAMS[name].source.tree(target.parent)


def _merge(name: str, shell: Shell) -> Path:
    recipe = PROGRAMS[name]
    require(recipe.needs)
    return recipe.build(shell.at(debian.fetch(recipe.source, shell)))


def _merge_with_edits(name: str, edits: str, target: Path, jobs: int) -> tuple[Path, Shell]:
    require({**TOOLCHAIN, "opt-22": "llvm-22"})
    target.parent.mkdir(exist_ok=True)
    shell = Shell(target.parent, target.with_suffix(".log"), jobs)
    shell.log.write_text("")
    say(f"building {name} at -O2; the log is {shell.log}")
    with _clang_edits(edits):
        return _merge(name, shell), shell


@contextmanager
def _clang_edits(edits: str) -> Iterator[None]:
    """Reaches clang through any build system, so one recipe serves both levels."""
    os.environ["CCC_OVERRIDE_OPTIONS"] = edits
    try:
        yield
    finally:
        del os.environ["CCC_OVERRIDE_OPTIONS"]
