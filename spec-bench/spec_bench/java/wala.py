"""Compiles the driver of WALA's 0-1-CFA, and measures it."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..debian import Form, Source
from ..host import HARNESS, BenchError, Shell, corpus_folder
from ..measure import Limits, Run, measure
from . import jars
from .metrics import with_metrics
from .programs import Program

SOURCE = Source("libwala-java", "1.5.2", Form.BINARY)
DRIVER = HARNESS / "data/WalaPeer.java"
BOOT_JARS = ["rt", "jsse", "jce", "charsets"]
REFLECTION_OPTIONS = [
    "FULL",
    "APPLICATION_GET_METHOD",
    "MULTI_FLOW_TO_CASTS_APPLICATION_GET_METHOD",
    "ONE_FLOW_TO_CASTS_APPLICATION_GET_METHOD",
    "NO_METHOD_INVOKE",
    "ONE_FLOW_TO_CASTS_NO_METHOD_INVOKE",
    "NO_FLOW_TO_CASTS",
    "NO_FLOW_TO_CASTS_APPLICATION_GET_METHOD",
    "NO_FLOW_TO_CASTS_NO_METHOD_INVOKE",
    "NO_STRING_CONSTANTS",
    "STRING_ONLY",
    "NONE",
]
DEFAULT_REFLECTION = "FULL"
BEYOND_HEAP_MEGABYTES = 2048
OUT_OF_MEMORY = 3
"""The JVM's status under ExitOnOutOfMemoryError."""


class Wala:
    def __init__(self, host: Path, library: Path) -> None:
        """It runs on the JDK at `host`, and analyses the classes of the JDK 8 at `library`."""
        self._java = host / "bin/java"
        self._library = [library / f"jre/lib/{name}.jar" for name in BOOT_JARS]
        if not self._library[0].is_file():
            raise BenchError(f"{library}: has no jre/lib/rt.jar")
        folder, self.version = jars.locate(SOURCE)
        own = [folder / f"com.ibm.wala.{name}.jar" for name in ("core", "util", "shrike")]
        self._class_path = _joined([_compiled(host, own), *own])

    def run(self, program: Program, reflection: str, limits: Limits) -> Run:
        """The limit on memory is that of its heap."""
        command = [str(self._java), f"-Xmx{limits.megabytes:.0f}m", "-XX:+ExitOnOutOfMemoryError"]
        command += ["-cp", self._class_path, DRIVER.stem, reflection, program.facts.main]
        command += [_joined(filter(Path.is_file, self._library))]
        command += [_joined(jars.closure(program.jars))]
        captured = measure(
            command, replace(limits, megabytes=limits.megabytes + BEYOND_HEAP_MEGABYTES)
        )
        if captured.exit_code == OUT_OF_MEMORY:
            return replace(captured.run, status="memory", error="")
        thrown = re.search(r'Exception in thread "main" (.*)', captured.stderr)
        if thrown and captured.run.status == "failed":
            return replace(captured.run, error=thrown[1][:200])
        return with_metrics(captured)


def _joined(paths: Iterable[Path]) -> str:
    return os.pathsep.join(map(str, paths))


def _compiled(jdk: Path, class_path: list[Path]) -> Path:
    cache = corpus_folder()
    classes = cache / f"wala-{hashlib.sha256(DRIVER.read_bytes()).hexdigest()[:16]}"
    if not classes.is_dir():
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            flags = ["-Xlint:all", "-Werror", "-cp", _joined(class_path), "-d", f"{scratch}/out"]
            Shell(cache, cache / "wala.log").run(jdk / "bin/javac", *flags, DRIVER)
            Path(scratch, "out").rename(classes)
    return classes
