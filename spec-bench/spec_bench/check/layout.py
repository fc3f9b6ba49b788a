"""Lays generated C out with one statement a line, so that a report's line says something."""

import re

_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|= \{[^{}]*\}|\} *\w*;|\} while \(0\);|.')


def lay_out(code: str) -> str:
    lines: list[str] = []
    line, depth, parentheses = "", 0, 0
    for token in _TOKEN.findall(" ".join(code.split())):
        parentheses += (token == "(") - (token == ")")
        depth -= token[0] == "}"
        line += token
        if not parentheses and (token in ("{", ";") or token[0] == "}"):
            lines.append("  " * depth + line.strip())
            line = ""
        depth += token == "{"
    return "".join(f"{it}\n" for it in lines)
