"""Installs SVF from its makers' PyPI package, and starts it.

Its binaries need glibc 2.38, which is newer than Debian 12's, so they run on conda-forge's.
"""

import sys
from pathlib import Path

from .host import Shell, cache_folder, require, say

PACKAGE = "pysvf==1.0.0.50"
RUNTIME = ["sysroot_linux-64=2.39", "libstdcxx", "libgcc"]


class Svf:
    def __init__(self) -> None:
        home = cache_folder("SVF_HOME", "tig-pta-peers")
        if not (home / "ready").exists():
            _install(home)
        self._site = next(home.glob("venv/lib/python3*/site-packages"))
        self._python = (home / "venv/bin/python").resolve()
        self._build = self._site / "pysvf/SVF/Release-build"
        self._extapi = f"-extapi={self._build}/lib/extapi.bc"
        libc = home / "rt/x86_64-conda-linux-gnu/sysroot/lib64"
        libraries = [
            libc,
            home / "rt/lib",
            self._build / "lib",
            self._build.parent / "z3.obj/bin",
            self._python.parent.parent / "lib",
            "/lib/x86_64-linux-gnu",
        ]
        search_path = ":".join(map(str, libraries))
        self._loader = [f"{libc}/ld-linux-x86-64.so.2", "--library-path", search_path]
        self.version = next(self._site.glob("pysvf-*.dist-info")).stem

    def wpa(self, analysis: str) -> list[str]:
        return [*self._loader, f"{self._build}/bin/wpa", self._extapi, analysis, "-stat=false"]

    def saber(self, checker: str) -> list[str]:
        return [*self._loader, f"{self._build}/bin/saber", self._extapi, checker, "-stat=false"]

    def deref(self) -> list[str]:
        script = str(Path(__file__).with_name("svf_deref.py"))
        python = [*self._loader, str(self._python)]
        return ["env", f"PYTHONPATH={self._site}", *python, script, self._extapi]


def _install(home: Path) -> None:
    require({"micromamba": "micromamba (from conda-forge, to run SVF)"})
    say(f"installing SVF in {home}")
    shell = Shell(home, home / "install.log")
    shell.run(sys.executable, "-m", "venv", "venv")
    shell.run(home / "venv/bin/pip", "install", "-q", PACKAGE)
    shell.run("micromamba", "create", "-q", "-y", "-p", home / "rt", "-c", "conda-forge", *RUNTIME)
    (home / "ready").touch()
