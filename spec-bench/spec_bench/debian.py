"""Fetches pinned sources from Debian 12, without root and without changing apt's own state."""

import re
import shutil
import tempfile
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from .host import BenchError, Shell, output_of, require

SYSTEM_SOURCES = Path("/etc/apt/sources.list.d/debian.sources")
OLD_SYSTEM_SOURCES = Path("/etc/apt/sources.list")


class Form(Enum):
    PATCHED = auto()
    """A source package, with Debian's patches applied."""
    UPSTREAM = auto()
    """The upstream tarball of a source package."""
    PACKED = auto()
    """A binary package that holds /usr/src/PACKAGE.tar.xz."""
    BINARY = auto()
    """The files of a binary package, with its control file as DEBIAN/control."""


@dataclass(frozen=True)
class Source:
    package: str
    upstream: str
    form: Form = Form.PATCHED

    def accepts(self, version: str) -> bool:
        """Whether a Debian version is a revision of the pinned release."""
        upstream = version.split(":", 1)[-1].rpartition("-")[0]
        # Debian ships the kernel's security fixes as new stable releases of one series.
        in_series = self.form is Form.PACKED and upstream.startswith(f"{self.upstream}.")
        return upstream == self.upstream or in_series

    def tree(self, cache: Path) -> Path:
        packed = self.form is Form.PACKED
        return cache / "src" / (self.package if packed else f"{self.package}-{self.upstream}")

    def version_used(self, cache: Path) -> str:
        tree = self.tree(cache)
        if self.form is Form.UPSTREAM:
            return self.upstream
        if self.form is Form.BINARY:
            control = (tree / "DEBIAN/control").read_text()
            return control.partition("\nVersion:")[2].split()[0]
        if self.form is Form.PACKED:
            makefile = (tree / "Makefile").read_text()
            return ".".join(re.findall(r"(?m)^(?:VERSION|PATCHLEVEL|SUBLEVEL) = (\d+)", makefile))
        return (tree / "debian/changelog").read_text(errors="replace").split()[1].strip("()")


def fetch(source: Source, shell: Shell) -> Path:
    """The unpacked tree, under the cache that is the shell's folder."""
    tree = source.tree(shell.folder)
    if tree.is_dir():
        return tree
    require({"apt-get": "apt", "dpkg-source": "dpkg-dev", "xz": "xz-utils"})
    tree.parent.mkdir(exist_ok=True)
    binary = source.form in (Form.PACKED, Form.BINARY)
    options = _private_apt(shell, "deb" if binary else "deb-src")
    listing = output_of("apt-cache", *options, "madison", source.package)
    offered = [line.split("|")[1].strip() for line in listing.splitlines()]
    versions = [version for version in dict.fromkeys(offered) if source.accepts(version)]
    if not versions:
        raise BenchError(
            f"apt offers no {source.package} {source.upstream}; the versions are Debian 12's"
        )
    # Mirrors drop a security revision once it is superseded, so any listed one will do.
    for version in versions:
        with tempfile.TemporaryDirectory(dir=tree.parent) as scratch:
            try:
                _unpack(source, version, options, shell.at(scratch))
            except BenchError:
                continue
            next(path for path in Path(scratch).iterdir() if path.is_dir()).rename(tree)
            return tree
    raise BenchError(f"could not download {source.package}; see {shell.log}")


def _unpack(source: Source, version: str, options: list[str], shell: Shell) -> None:
    apt = ["apt-get", "-qq", *options]
    wanted = f"{source.package}={version}"
    if source.form is Form.PATCHED:
        shell.run(*apt, "source", "--only-source", wanted)
    elif source.form is Form.UPSTREAM:
        shell.run(*apt, "source", "--only-source", "--tar-only", "--download-only", wanted)
        shell.run("tar", "-xf", next(shell.folder.glob("*.orig.tar.*")))
    elif source.form is Form.BINARY:
        shell.run(*apt, "download", wanted)
        shell.run("dpkg-deb", "--raw-extract", next(shell.folder.glob("*.deb")), "package")
    else:
        shell.run(*apt, "download", wanted)
        shell.run("dpkg-deb", "-x", next(shell.folder.glob("*.deb")), "package")
        shell.run("tar", "-xf", f"package/usr/src/{source.package}.tar.xz")
        shutil.rmtree(shell.folder / "package")


def _private_apt(shell: Shell, kind: str) -> list[str]:
    """Options that point apt at lists of our own, from the machine's mirrors."""
    state = shell.folder / ("apt" if kind == "deb-src" else "apt-binary")
    for folder in ("lists/partial", "parts"):
        (state / folder).mkdir(parents=True, exist_ok=True)
    if SYSTEM_SOURCES.exists():
        text = re.sub(r"(?m)^Types:.*$", f"Types: {kind}", SYSTEM_SOURCES.read_text())
        (state / "parts/src.sources").write_text(text)
    elif OLD_SYSTEM_SOURCES.exists():
        entries = re.findall(r"(?m)^deb (.*)$", OLD_SYSTEM_SOURCES.read_text())
        (state / "parts/src.list").write_text("".join(f"{kind} {rest}\n" for rest in entries))
    else:
        raise BenchError(f"found neither {SYSTEM_SOURCES} nor {OLD_SYSTEM_SOURCES}")
    options = [
        "-oDir::Etc::SourceList=/dev/null",
        f"-oDir::Etc::SourceParts={state}/parts",
        f"-oDir::State::Lists={state}/lists",
        "-oDir::Cache::pkgcache=",
        "-oDir::Cache::srcpkgcache=",
    ]
    shell.run("apt-get", "-qq", *options, "update")
    return options
