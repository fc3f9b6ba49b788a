"""Just enough reading of LLVM's text to find calls, and to trace their operands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

NAME = r"%[\w.]+"
_DEFINE = re.compile(r'define .*?@"?([^("]+)"?\(')
_DEFINITION = re.compile(rf"  ({NAME}) = (.*?)(?:, !\w+ !\d+)*$")
_CALL = re.compile(
    r"  (?:%\S+ = )?call (?P<type>[^@]*?) (?P<callee>[@%][\w.]+)\((?P<arguments>.*)\)"
)
_LABEL = re.compile(r"[\w.]+:")


def source_name(name: str) -> str:
    """The linker numbers static functions that share a name."""
    return re.sub(r"\.\d+$", "", name)


@dataclass(frozen=True)
class Call:
    type: str
    callee: str
    # Each with its type and attributes.
    arguments: tuple[str, ...]

    def operand(self, position: int) -> str:
        return self.arguments[position].rpartition(" ")[2]


def call_in(line: str) -> Call | None:
    match = _CALL.match(line)
    if not match:
        return None
    # A comma in the parentheses of a constant expression separates nothing.
    arguments = re.split(r", (?![^(]*\))", match["arguments"])
    return Call(match["type"], match["callee"], tuple(arguments))


class Function:
    def __init__(self, lines: list[str], header: int, end: int) -> None:
        self.lines = lines
        self.header = header
        self.body = range(header + 1, end)
        match = _DEFINE.match(lines[header])
        self.name = source_name(match[1]) if match else ""

    @cached_property
    def definitions(self) -> dict[str, tuple[int, str]]:
        """Each register's line and instruction."""
        matches = ((at, _DEFINITION.match(self.lines[at])) for at in self.body)
        return {match[1]: (at, match[2]) for at, match in matches if match}

    def instruction(self, value: str) -> str:
        """Empty for a parameter or a constant."""
        return self.definitions.get(value, (0, ""))[1]

    def calls(self) -> Iterator[tuple[int, Call]]:
        return ((at, call) for at in self.body if (call := call_in(self.lines[at])))

    def expression(self, value: str) -> str:
        """Equal for two registers that read the same member or variable, as `p->next` does."""
        instruction = self.instruction(value)
        if not instruction.startswith(("load ", "getelementptr ", "sext ", "zext ")):
            return value
        return "(" + re.sub(NAME, lambda it: self.expression(it[0]), instruction) + ")"

    def is_ready(self, value: str, at: int) -> bool:
        """Whether `value` can surely be used on that line: it is from its block, or the first."""
        if value not in self.definitions:
            return True
        defined = self.definitions[value][0]
        labels = [it for it in range(self.header, at) if _LABEL.match(self.lines[it])]
        return defined < at and (not labels or not labels[0] < defined < labels[-1])


class Module:
    def __init__(self, text: str) -> None:
        self.lines = text.split("\n")

    def functions(self) -> Iterator[Function]:
        header = 0
        for at, line in enumerate(self.lines):
            if line.startswith("define "):
                header = at
            elif line == "}":
                yield Function(self.lines, header, at)

    @cached_property
    def _metadata(self) -> dict[str, str]:
        return {line.partition(" ")[0]: line for line in self.lines if line.startswith("!")}

    def position(self, at: int) -> str:
        """The `file:line` of an instruction."""

        def member(node: str, name: str) -> str:
            match = re.search(rf'\b{name}: "?([^,")]+)', self._metadata.get(node, ""))
            return match[1] if match else "?"

        location = debug_suffix(self.lines[at]).rpartition(" ")[2]
        file = member(member(member(location, "scope"), "file"), "filename")
        return f"{file}:{member(location, 'line')}"


def debug_suffix(line: str) -> str:
    match = re.search(r", !dbg !\d+", line)
    return match[0] if match else ""
