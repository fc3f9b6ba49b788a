"""Measures each generated shape at one size and at ten times that size."""

import hashlib
import tempfile
from pathlib import Path

from .host import corpus_folder, output_of, require, say, written_whole
from .measure import Limits
from .results import Growth
from .shapes import SHAPES
from .tools import Tools


def measure_growth(
    shape: str, scale: float, configurations: list[str], tools: Tools, limits: Limits
) -> list[Growth]:
    size = max(4, round(SHAPES[shape].size * scale))
    small, large = assemble(shape, size), assemble(shape, 10 * size)
    rows = []
    for name in configurations:
        say(f"{shape}: {name}")
        runs = [tools.run(name, str(bitcode), limits) for bitcode in (small, large)]
        rows.append(Growth(shape, name, size, *runs))
    return rows


def assemble(shape: str, size: int) -> Path:
    text = SHAPES[shape].text(size).encode()
    digest = hashlib.sha256(text).hexdigest()[:8]
    target = corpus_folder() / "shapes" / f"{shape}-{size}-{digest}.bc"
    if not target.exists():
        require({"llvm-as-19": "llvm-19"})
        target.parent.mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile(suffix=".ll") as source, written_whole(target) as scratch:
            Path(source.name).write_bytes(text)
            output_of("llvm-as-19", source.name, "-o", scratch)
    return target
