"""Markdown's share of the report: cells, tables and marked regions of a page."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from .host import BenchError, write_text

NOT_RUN = "–"


def number(value: float | None) -> str:
    if value is None:
        return NOT_RUN
    decimals = 0 if value >= 100 else 1 if value >= 10 else 2 if value >= 0.1 else 3
    return f"{value:,.{decimals}f}"


def table(
    title: str,
    note: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    keep: Collection[str] = (),
) -> str:
    """Leaves out rows and columns in which nothing was run; empty if that is all of them.

    A column whose title is in `keep` stays even so.
    """
    filled = [row for row in rows if set(row[1:]) - {NOT_RUN, ""}]
    if not filled:
        return ""
    columns = [
        i
        for i, name in enumerate(header)
        if name in keep or {row[i] for row in filled} - {NOT_RUN, ""}
    ]
    lines = [
        "| " + " | ".join(row[i].replace("|", "\\|") for i in columns) + " |"
        for row in [header, ["---"] * len(header), *filled]
    ]
    return "\n\n".join(filter(None, [f"### {title}", note, "\n".join(lines)]))


def markers(region: str) -> tuple[str, str]:
    return f"<!-- {region}:begin -->", f"<!-- {region}:end -->"


def around_markers(page: Path, region: str = "spec-bench") -> tuple[str, str]:
    opening, closing = markers(region)
    before, begin, rest = page.read_text(encoding="utf-8").partition(opening)
    _, end, after = rest.partition(closing)
    if not end:
        raise BenchError(f"{page}: needs the lines {opening} and {closing}")
    return before + begin, end + after


def replace_marked(page: Path, text: str, region: str = "spec-bench") -> None:
    before, after = around_markers(page, region)
    write_text(page, f"{before}\n\n{text}\n{after}")
