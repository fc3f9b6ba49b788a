"""What a run measured, and its JSON form."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from .containment import Containment
from .corpus import Program
from .host import BenchError
from .measure import Run


@dataclass
class Row:
    program: Program
    runs: dict[str, Run] = field(default_factory=dict)
    containment: Containment | None = None

    def figure(self, configuration: str, name: str) -> float | None:
        run = self.runs.get(configuration)
        return run.summary.get(name) if run else None


@dataclass(frozen=True)
class Growth:
    shape: str
    configuration: str
    size: int
    small: Run
    large: Run


@dataclass
class Results:
    setups: list[str] = field(default_factory=list)
    """The machine, versions and caps of each run that contributed."""
    rows: list[Row] = field(default_factory=list)
    growth: list[Growth] = field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=1) + "\n"

    def absorb(self, later: "Results") -> None:
        """A later row replaces an earlier one whole, so that no ratio spans two runs."""
        self.setups = list(dict.fromkeys(self.setups + later.setups))
        self.rows = list({row.program.name: row for row in self.rows + later.rows}.values())
        self.rows.sort(key=lambda row: row.program.instructions)
        growth = {(g.shape, g.configuration): g for g in self.growth + later.growth}
        self.growth = list(growth.values())


def load(path: Path) -> Results:
    try:
        data = json.loads(path.read_text(encoding="utf-8-sig"))
        rows = [
            Row(
                Program(**row["program"]),
                {name: Run(**run) for name, run in row["runs"].items()},
                Containment(**row["containment"]) if row["containment"] else None,
            )
            for row in data["rows"]
        ]
        growth = [
            Growth(g["shape"], g["configuration"], g["size"], Run(**g["small"]), Run(**g["large"]))
            for g in data["growth"]
        ]
        return Results(data["setups"], rows, growth)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise BenchError(f"{path}: not a results file of spec-bench ({error})") from error
