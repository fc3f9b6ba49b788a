"""Debian's jars: where they are, what they refer to and which Java they need."""

import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

from .. import debian
from ..host import BenchError, Shell, captured, corpus_folder, say

SYSTEM_JARS = Path("/usr/share/java")
RELEASE_TO_CLASS_VERSION = 44


def installed_version(package: str) -> str:
    """Empty if the package is not installed."""
    done = captured("dpkg-query", "--show", "--showformat=${db:Status-Status} ${Version}", package)
    status, _, version = done.stdout.partition(" ")
    return version if status == "installed" else ""


def locate(source: debian.Source) -> tuple[Path, str]:
    """The folder of a package's jars, and its version. It is fetched unless it is installed."""
    if version := installed_version(source.package):
        return SYSTEM_JARS, version
    cache = corpus_folder()
    if not source.tree(cache).is_dir():
        say(f"fetching {source.package}")
    tree = debian.fetch(source, Shell(cache, cache / f"{source.package}.log"))
    return tree / SYSTEM_JARS.relative_to("/"), source.version_used(cache)


def closure(jars: Iterable[Path]) -> list[Path]:
    """The jars and what their manifests name, in the JVM's order. Absent ones are skipped."""
    found: dict[Path, Path] = {}

    def visit(jar: Path) -> None:
        if jar.is_file() and jar.resolve() not in found:
            found[jar.resolve()] = jar
            for entry in _class_path(jar):
                visit(jar.parent / unquote(entry.removeprefix("file:")))

    for jar in jars:
        visit(jar)
    return list(found.values())


def releases(jar: Path) -> list[int]:
    """For each class, the oldest release of Java that loads it."""
    with _open(jar) as archive:
        return [
            int.from_bytes(archive.read(name)[6:8]) - RELEASE_TO_CLASS_VERSION
            for name in archive.namelist()
            if name.endswith(".class") and not name.startswith(("META-INF/", "module-info"))
        ]


def _class_path(jar: Path) -> list[str]:
    with _open(jar) as archive:
        if "META-INF/MANIFEST.MF" not in archive.namelist():
            return []
        manifest = archive.read("META-INF/MANIFEST.MF").decode(errors="replace")
    line = re.search(r"(?mi)^Class-Path:(.*)", re.sub(r"\r?\n ", "", manifest))
    return line[1].split() if line else []


def _open(jar: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(jar)
    except zipfile.BadZipFile as error:
        raise BenchError(f"{jar}: not a jar") from error
