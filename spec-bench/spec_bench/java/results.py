"""What runs on Java programs measured, and its JSON form."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..containment import Containment
from ..host import BenchError
from ..measure import Run
from .plan import Key
from .programs import Facts

UNTRACED = "untraced"
WITH_LOG = ", with a log"
"""Follows a program's name in the key of a validation."""


@dataclass(frozen=True)
class Timed:
    run: Run
    setup: str
    """The machine, versions and caps, which each result keeps because runs are merged."""
    reflection: str = ""
    """WALA's setting."""


@dataclass(frozen=True)
class Checked:
    outcome: Containment
    setup: str


@dataclass(frozen=True)
class Coverage:
    """How much of a workload's run one analysis found."""

    analysis: str
    methods: int
    edges: int
    misses: dict[str, int]
    """By cause."""
    untraced_example: str
    silent: int | None = None
    """The misses where the answer is not unknown. Older results lack it."""


@dataclass(frozen=True)
class Validation:
    methods: int = 0
    edges: int = 0
    analyses: list[Coverage] = field(default_factory=list)
    error: str = ""
    setup: str = ""

    @property
    def untraced(self) -> int:
        return sum(coverage.misses.get(UNTRACED, 0) for coverage in self.analyses)


@dataclass
class Results:
    programs: dict[str, Facts] = field(default_factory=dict)
    runs: dict[Key, Timed] = field(default_factory=dict)
    checks: dict[tuple[str, str, str], Checked] = field(default_factory=dict)
    """By program, inner analysis and outer analysis."""
    validations: dict[str, Validation] = field(default_factory=dict)

    def run(self, key: Key) -> Run | None:
        return self.runs[key].run if key in self.runs else None

    def absorb(self, later: "Results") -> None:
        """A later measurement replaces the same one, and the others stay."""
        self.programs |= later.programs
        self.runs |= later.runs
        self.checks |= later.checks
        self.validations |= later.validations

    def to_json(self) -> str:
        def listed(part: dict[Any, Any]) -> list[dict[str, Any]]:
            return [{"key": key, "value": asdict(value)} for key, value in part.items()]

        return (
            json.dumps({name: listed(part) for name, part in vars(self).items()}, indent=1) + "\n"
        )


def load(path: Path) -> Results:
    try:
        data = json.loads(path.read_text(encoding="utf-8-sig"))

        def items(part: str) -> list[tuple[Any, Any]]:
            return [(item["key"], item["value"]) for item in data[part]]

        return Results(
            {name: Facts(**facts) for name, facts in items("programs")},
            {Key(*key): Timed(**t | {"run": Run(**t["run"])}) for key, t in items("runs")},
            {
                tuple(key): Checked(Containment(**check["outcome"]), check["setup"])
                for key, check in items("checks")
            },
            {
                name: Validation(**v | {"analyses": [Coverage(**c) for c in v["analyses"]]})
                for name, v in items("validations")
            },
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise BenchError(f"{path}: not a results file of spec-bench --java ({error})") from error
