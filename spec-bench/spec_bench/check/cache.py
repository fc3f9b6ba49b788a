"""Keeps slow results that do not depend on tig-pta, beside the corpus."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..host import corpus_folder, write_text


def folder(*names: str) -> Path:
    path = corpus_folder().joinpath("check", *names)
    path.mkdir(parents=True, exist_ok=True)
    return path


def digest(key: object) -> str:
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:24]


def remembered(shelf: str, key: object, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """`key` must hold all that the result depends on."""
    file = folder("results", shelf) / f"{digest(key)}.json"
    if not file.exists():
        write_text(file, json.dumps(compute()))
    result: dict[str, Any] = json.loads(file.read_text())
    return result
