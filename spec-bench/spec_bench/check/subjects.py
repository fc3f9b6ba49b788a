"""The programs that are mutated: what releases a block in each, and how each is run."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Subject:
    # Functions that always release an argument, with its position. Reference counts are left out.
    releases: dict[str, int]
    # How many mutants share a module, which saves runs of tig-pta on the large programs.
    per_module: int
    # Parts of the allocator. A mutant in one would be a mutant at every release.
    spared: list[str] = field(default_factory=list)
    # Functions whose calls through pointers all release their last argument.
    hooked: list[str] = field(default_factory=list)
    # The arguments that pick each part of the workload, and those that the program always gets.
    stages: list[list[str]] = field(default_factory=lambda: [[]])
    arguments: list[str] = field(default_factory=list)


_VIM_TESTS = ["arglist", "blob", "bufline", "global", "history", "json", "lambda", "let", "marks"]
_VIM_TESTS += ["put", "signs", "tagjump", "user_func", "usercommands", "viminfo", "writefile"]

SUBJECTS = {
    "bzip2": Subject(
        {"free": 0, "BZ2_bzReadClose": 1, "BZ2_bzWriteClose64": 1},
        per_module=1,
        spared=["default_bzfree"],
        hooked=["BZ2_bzCompressEnd", "BZ2_bzDecompressEnd"],
    ),
    "lua": Subject(
        {"luaM_free_": 1, "luaH_free": 1, "luaF_freeproto": 1, "luaE_freethread": 1}
        | {"freeobj": 1, "lua_close": 0},
        per_module=1,
    ),
    "sqlite": Subject(
        {"free": 0, "sqlite3_free": 0}
        | {"sqlite3DbFree": 1, "sqlite3DbFreeNN": 1, "sqlite3DbNNFreeNN": 1},
        per_module=6,
        spared=["sqlite3MemFree", "sqlite3DbFree", "sqlite3DbFreeNN", "sqlite3DbNNFreeNN"],
        # The sanitizer cannot see into the pool of small blocks.
        arguments=["-lookaside", "0", "0"],
    ),
    "redis": Subject(
        {"zfree": 0, "sdsfree": 0, "dictReleaseIterator": 0, "dictRelease": 0, "listRelease": 0},
        per_module=6,
        spared=["sdsfree"],
        stages=[["once"]],
    ),
    "vim": Subject(
        {"vim_free": 0, "vim_regfree": 0, "dictitem_free": 0, "free_tv": 0},
        per_module=9,
        stages=[[test] for test in _VIM_TESTS],
    ),
}
