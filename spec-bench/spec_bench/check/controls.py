"""The suite's variants of control flow. Each wraps a step: `LIVE` runs, and `DEAD` does not."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Control:
    name: str
    text: str
    helpers: str = ""
    # Definitions that a program has once, however many files it has.
    globals: str = ""
    # Input decides, so `DEAD` runs too: in both steps or in neither.
    is_repeated: bool = False
    # The condition is a parameter of the function that has the first step.
    is_local: bool = False
    # `DEAD` can run, but the program then ends.
    is_first_only: bool = False


def _branch(condition: str) -> str:
    return f"if ({condition}) {{ LIVE }} else {{ DEAD }}"


def _switch(subject: str) -> str:
    return f"switch ({subject}) {{ case 3: {{ LIVE }} break; default: {{ DEAD }} break; }}"


_STOPPING = 'if (getenv("GIVE_UP")) { DEAD give_up(); } LIVE'
PLAIN = Control("plain", "LIVE")
CONTROLS = [
    Control("literal", _branch("2 > 1")),
    Control("constant", _branch("LEVEL == 3"), "static const int LEVEL = 3;"),
    Control("local", f"{{ int level = 1; level += 2; {_branch('level == 3')} }}"),
    Control("static", "if (disabled) { DEAD } else { LIVE }", "static int disabled;"),
    Control("global", _branch("level == 3"), "extern int level;", "int level = 3;"),
    Control(
        "function", _branch("enabled()"), "int enabled(void);", "int enabled(void) { return 1; }"
    ),
    Control("argument", _branch("is_odd(3)"), "static int is_odd(int n) { return n & 1; }"),
    Control("switch", f"{{ int level = 3; {_switch('level')} }}"),
    Control("switch-static", _switch("level"), "static int level = 3;"),
    Control("for-once", "for (int turn = 0; turn < 1; turn++) { LIVE }"),
    Control("while-break", "while (1) { LIVE break; }"),
    Control("do-break", "do { LIVE if (level) break; DEAD } while (0);", "static int level = 3;"),
    Control("goto", "goto LABEL; { DEAD } LABEL: { LIVE }"),
    Control(
        "no-return",
        _STOPPING,
        "__attribute__((noreturn)) static void give_up(void) { exit(3); }",
        is_first_only=True,
    ),
    Control(
        "never-returns",
        _STOPPING,
        "void give_up(void);",
        'void give_up(void) { puts("giving up"); exit(3); }',
        is_first_only=True,
    ),
    Control("repeated-global", _branch("option"), is_repeated=True),
    Control("repeated-local", _branch("argc > 1"), is_repeated=True, is_local=True),
]
