"""The open programs. A recipe builds one in its source tree and returns the merged module."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from shutil import which

from .bitcode import CFLAGS, LDFLAGS, is_bitcode, merged_module
from .debian import Form, Source
from .host import HARNESS, Shell, output_of

MAKE_CFLAGS = f"CFLAGS={' '.join(CFLAGS)}"
MAKE_LDFLAGS = f"LDFLAGS={' '.join(LDFLAGS)}"
LLVM_TOOLS = ["CC=clang-19", "AR=llvm-ar-19", "RANLIB=llvm-ranlib-19"]
LIGHTTPD_MODULES = [
    *("access", "accesslog", "ajp13", "alias", "auth", "authn_file", "cgi", "deflate"),
    *("dirlisting", "evhost", "expire", "extforward", "fastcgi", "indexfile", "proxy", "redirect"),
    *("rewrite", "rrdtool", "scgi", "setenv", "simple_vhost", "sockproxy", "ssi", "staticfile"),
    *("status", "userdir", "vhostdb", "webdav"),
]


@dataclass(frozen=True)
class Recipe:
    source: Source
    build: Callable[[Shell], Path]
    stands_in_for: str
    paper_row: str = ""
    needs: dict[str, str] = field(default_factory=dict)


def _link(shell: Shell, *arguments: str) -> Path:
    shell.run("clang-19", *CFLAGS, *LDFLAGS, "-o", "program", *arguments)
    return merged_module(shell.folder / "program")


def _compress(shell: Shell) -> Path:
    defines = ["USERMEM=800000", "REGISTERS=3", "DIRENT=1", "UTIME_H", "LSTAT", 'COMPILE_DATE=""']
    return _link(shell, *(f"-D{define}" for define in defines), "compress42.c")


def _tinyscheme(shell: Shell) -> Path:
    return _link(shell, "-DUSE_DL=0", "-DUSE_MATH=1", "scheme.c", "-lm")


def _bzip2(shell: Shell) -> Path:
    library = ["blocksort", "huffman", "crctable", "randtable", "compress", "decompress", "bzlib"]
    return _link(shell, *(f"{unit}.c" for unit in library), "bzip2.c")


def _xz(shell: Shell) -> Path:
    off = ["shared", "nls", "assembler", "sandbox", "dependency-tracking"]
    shell.run("./configure", *LLVM_TOOLS, "CFLAGS=-O0", *(f"--disable-{part}" for part in off))
    shell.make("-C", "src/liblzma", MAKE_CFLAGS)
    # libtool drops some flags from a link, but none from the compiler's name.
    shell.make("-C", "src/xz", MAKE_CFLAGS, f"CCLD=clang-19 {' '.join(LDFLAGS)}")
    return merged_module(shell.folder / "src/xz/xz")


def _lua(shell: Shell) -> Path:
    source = shell.folder / "src"
    (source / "lua5.4-deb-multiarch.h").write_text('#define DEB_HOST_MULTIARCH "any"\n')
    units = sorted(f"src/{path.name}" for path in source.glob("*.c") if path.name != "luac.c")
    return _link(shell, "-DLUA_USE_POSIX", *units, "-lm")


def _tcc(shell: Shell) -> Path:
    shell.run("./configure", "--cc=clang-19")
    flags = ["-I.", "-DONE_SOURCE=1", "-DTCC_TARGET_X86_64"]
    return _link(shell, *flags, "tcc.c", "-lm", "-ldl", "-lpthread")


def _cjpeg(shell: Shell) -> Path:
    settings = {
        "CMAKE_C_COMPILER": "clang-19",
        "CMAKE_BUILD_TYPE": "None",
        "CMAKE_C_FLAGS": " ".join(CFLAGS),
        "CMAKE_EXE_LINKER_FLAGS": " ".join(LDFLAGS),
        "CMAKE_AR": which("llvm-ar-19"),
        "CMAKE_RANLIB": which("llvm-ranlib-19"),
        "WITH_SIMD": "0",
        "ENABLE_SHARED": "0",
        "WITH_TURBOJPEG": "0",
    }
    shell.run("cmake", "-B", "build", *(f"-D{name}={value}" for name, value in settings.items()))
    shell.make("-C", "build", "cjpeg-static")
    return merged_module(shell.folder / "build/cjpeg-static")


def _gnugo(shell: Shell) -> Path:
    shell.run("./configure", *LLVM_TOOLS, "CFLAGS=-O0", "--without-curses", "--disable-color")
    for part in ("utils", "sgf", "engine", "patterns", "interface"):
        shell.make("-C", part, *LLVM_TOOLS, f"{MAKE_CFLAGS} -fcommon", MAKE_LDFLAGS)
    return merged_module(shell.folder / "interface/gnugo")


def _sqlite(shell: Shell) -> Path:
    shell.run("./configure", "--disable-tcl", "--disable-readline")
    shell.make("sqlite3.c", "shell.c")
    flags = ["-DSQLITE_THREADSAFE=0", "-DSQLITE_OMIT_LOAD_EXTENSION"]
    return _link(shell, *flags, "shell.c", "sqlite3.c", "-lm")


def _redis(shell: Shell) -> Path:
    # Redis's makefiles append their own -O2, and clang obeys the last level given.
    compiler = shell.folder / "unoptimized-cc"
    compiler.write_text(f'#!/bin/sh\nexec clang-19 "$@" {" ".join(CFLAGS)}\n')
    compiler.chmod(0o755)
    options = ["MALLOC=libc", "USE_SYSTEMD=no", f"CC={compiler}", MAKE_LDFLAGS]
    shell.make("-C", "src", *options, "redis-server")
    return merged_module(shell.folder / "src/redis-server")


def _perl(shell: Shell) -> Path:
    shell.run("sh", "Configure", "-des", "-Dcc=clang-19", "-Doptimize=-O0", "-Uusedl")
    # miniperl is the whole interpreter without the extension modules.
    shell.make(f"OPTIMIZE={' '.join(CFLAGS)}", f"CC=clang-19 {' '.join(LDFLAGS)}", "miniperl")
    return merged_module(shell.folder / "miniperl")


def _vim(shell: Shell) -> Path:
    shell = shell.at("src")
    off = ["nls", "gpm", "acl", "selinux", "canberra", "libsodium"]
    options = ["--with-features=huge", "--enable-gui=no", "--without-x"]
    shell.run("env", "CC=clang-19", "./configure", *options, *(f"--disable-{x}" for x in off))
    shell.make(MAKE_CFLAGS, MAKE_LDFLAGS, "vim")
    return merged_module(shell.folder / "vim")


def _python(shell: Shell) -> Path:
    shell.run("./configure", *LLVM_TOOLS, "OPT=-DNDEBUG", "--without-ensurepip")
    shell.make(f"EXTRA_CFLAGS={' '.join(CFLAGS)}", MAKE_LDFLAGS, "python")
    return merged_module(shell.folder / "python")


def _lighttpd(shell: Shell) -> Path:
    """With the modules of its own static build, and without the optional libraries."""
    table = "".join(f"PLUGIN_INIT(mod_{name})\n" for name in LIGHTTPD_MODULES)
    (shell.folder / "src/plugin-static.h").write_text(table)
    options = ["LIGHTTPD_STATIC=yes", "CC_FOR_BUILD=clang-19", "--disable-dependency-tracking"]
    options += [f"--without-{library}" for library in ("pcre2", "pcre", "zlib")]
    shell.run("./configure", *LLVM_TOOLS, "CFLAGS=-O0", *options)
    shell.make("-C", "src", "parsers", "versionstamp")
    shell.make("-C", "src", MAKE_CFLAGS, f"CCLD=clang-19 {' '.join(LDFLAGS)}", "lighttpd")
    return merged_module(shell.folder / "src/lighttpd")


def _git(shell: Shell) -> Path:
    off = [f"NO_{part}=1" for part in ("OPENSSL", "CURL", "EXPAT", "GETTEXT")]
    # The prefix is compiled in, and by default it is the builder's home.
    shell.make(*LLVM_TOOLS, MAKE_CFLAGS, MAKE_LDFLAGS, *off, "prefix=/usr/local", "git")
    return merged_module(shell.folder / "git")


def _linux(shell: Shell) -> Path:
    shell.make("LLVM=-19", f"KCONFIG_ALLCONFIG={HARNESS}/data/linux.config", "allnoconfig")
    # The kernel's headers insist on -O2, so it is the passes that are turned off.
    front_end_only = (
        "-flto -gline-tables-only -Xclang -disable-llvm-passes -Xclang -disable-lifetime-markers"
    )
    shell.make("LLVM=-19", "KCFLAGS=-w", f"CC_FLAGS_LTO={front_end_only}", ".")
    members = [
        member
        for archive in ("built-in.a", "lib/lib.a", "arch/x86/lib/lib.a")
        for member in output_of("llvm-ar-19", "t", archive, cwd=shell.folder).split()
        if is_bitcode(shell.folder / member)
    ]
    (shell.folder / "members.txt").write_text("\n".join(members))
    shell.run("llvm-link-19", "--disable-verify", "@members.txt", "-o", "merged.bc")
    return shell.folder / "merged.bc"


RECIPES = {
    "compress": Recipe(Source("ncompress", "4.2.4.6"), _compress, "129.compress", "compress"),
    "tinyscheme": Recipe(Source("tinyscheme", "1.42.svn.2020.06.04"), _tinyscheme, "130.li", "li"),
    "bzip2": Recipe(Source("bzip2", "1.0.8"), _bzip2, "256.bzip2, 401.bzip2"),
    "xz": Recipe(Source("xz-utils", "5.4.1"), _xz, "557.xz_r"),
    "lua": Recipe(Source("lua5.4", "5.4.4"), _lua, "124.m88ksim (an interpreter)", "m88ksim"),
    "tcc": Recipe(Source("tcc", "0.9.27+git20200814.62c30a4a"), _tcc, "126.gcc", "gcc"),
    "lighttpd": Recipe(Source("lighttpd", "1.4.69"), _lighttpd, "none; a web server"),
    "cjpeg": Recipe(
        Source("libjpeg-turbo", "2.1.5"), _cjpeg, "132.ijpeg", "jpeg", {"cmake": "cmake"}
    ),
    "gnugo": Recipe(Source("gnugo", "3.8", Form.UPSTREAM), _gnugo, "099.go, 445.gobmk", "go"),
    "sqlite": Recipe(
        Source("sqlite3", "3.40.1"), _sqlite, "147.vortex", "vortex", {"tclsh": "tcl", "gcc": "gcc"}
    ),
    "redis": Recipe(Source("redis", "7.0.15"), _redis, "255.vortex"),
    "perl": Recipe(Source("perl", "5.36.0"), _perl, "134.perl, 500.perlbench_r", "perl"),
    "vim": Recipe(
        Source("vim", "9.0.1378"),
        _vim,
        "403.gcc (in size)",
        needs={"/usr/include/curses.h": "libncurses-dev"},
    ),
    "python": Recipe(Source("python3.11", "3.11.2"), _python, "500.perlbench_r (an interpreter)"),
    "git": Recipe(
        Source("git", "2.39.5"),
        _git,
        "none; a version control system",
        needs={"/usr/include/zlib.h": "zlib1g-dev"},
    ),
    "linux": Recipe(
        Source("linux-source-6.1", "6.1", Form.PACKED),
        _linux,
        "none; the size of the paper's MS Word",
        needs={"flex": "flex", "bison": "bison", "bc": "bc", "/usr/include/gelf.h": "libelf-dev"},
    ),
}
