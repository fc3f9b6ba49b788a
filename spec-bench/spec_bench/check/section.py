"""What a part of the benchmark hands back."""

from dataclasses import dataclass, field


@dataclass
class Section:
    tables: list[str] = field(default_factory=list)
    # For debugging. They name local folders, and so stay out of the docs.
    details: list[str] = field(default_factory=list)
    ok: bool = True

    def list_under(self, title: str, lines: list[str]) -> None:
        if lines:
            self.details.append(f"{title}\n\n" + "\n".join(f"- {line}" for line in lines))
