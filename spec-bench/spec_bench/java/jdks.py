"""Finds or installs the JDKs."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..host import BenchError, Shell, cache_folder, captured, require, say

SYSTEM_RELEASE = 17
SYSTEM_HOME = Path("/usr/lib/jvm/java-17-openjdk-amd64")


@dataclass(frozen=True)
class Jdk:
    home: Path
    version: str


class Jdks:
    """Each is looked for when it is first needed."""

    def __init__(self, homes: dict[int, Path]) -> None:
        self._homes = homes
        self._found: dict[int, Jdk] = {}

    def __getitem__(self, release: int) -> Jdk:
        if release not in self._found:
            home = (self._homes.get(release) or _default_home(release)).resolve()
            self._found[release] = Jdk(home, _version(home, release))
        return self._found[release]


def _default_home(release: int) -> Path:
    if release == SYSTEM_RELEASE:
        require({str(SYSTEM_HOME / "bin/javac"): "openjdk-17-jdk-headless"})
        return SYSTEM_HOME
    cache = cache_folder("JDKS_HOME", "tig-pta-jdk")
    prefix = cache / str(release)
    if not (prefix / "bin/javac").exists():
        require({"micromamba": f"micromamba (from conda-forge, to install JDK {release})"})
        say(f"installing JDK {release} in {prefix}")
        create = ["micromamba", "create", "-q", "-y", "-p", str(prefix), "-c", "conda-forge"]
        Shell(cache, cache / "install.log").run(*create, f"openjdk={release}")
    # JDK 8's home is the prefix itself, and later ones are linked to from there.
    return (prefix / "bin/javac").resolve().parent.parent


def _version(home: Path, release: int) -> str:
    java = home / "bin/java"
    said = captured(java, "-version").stderr if java.is_file() else ""
    version = re.search(r'version "((?:1\.)?(\d+)[^"]*)"', said)
    if not version or int(version[2]) != release:
        raise BenchError(f"{home}: not the home of a JDK {release}")
    return version[1]
