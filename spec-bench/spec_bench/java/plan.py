"""The configurations, and the measurements that each table needs."""

from typing import NamedTuple

PEERS = ["wala", "wala-none"]
MAIN = ["poly", "mono", "andersen", "selective"]
INTROSPECTIVE = "2obj+H-introA"
CALL_GRAPHS = {f"andersen-{kind}": f"andersen --callgraph {kind}" for kind in ("cha", "rta")}
FLAVOURS = {
    **{
        name: name
        for name in (
            *("1call", "1call+H", "2call+H", "1obj", "2obj+H", "2type+H"),
            *("U-1obj", "U-2obj+H", "U-2type+H", "SA-1obj", "SB-1obj", "S-2obj+H", "S-2type+H"),
        )
    },
    **{f"2obj+H-intro{kind}": f"2obj+H --introspective {kind}" for kind in "AB"},
}
OURS = {**{name: name for name in MAIN}, **CALL_GRAPHS, **FLAVOURS}
"""What follows `--analysis` in each."""
CONFIGURATIONS = [*PEERS, *OURS]
GROUPS = {"ours": [*OURS], "peers": PEERS, "flavours": [*FLAVOURS], "all": CONFIGURATIONS}

PEER_JDK, MAIN_JDK = 8, 17
JDKS = [PEER_JDK, MAIN_JDK, 25]
SMALLEST = "antlr"
TABLES = ["peer", "analyses", "flavours", "jdks", "containment"]

CONTAINED = [
    *((name, name.removeprefix("U-")) for name in FLAVOURS if name.startswith("U-")),
    ("SB-1obj", "1obj"),
    *((name, "andersen") for name in ("selective", *FLAVOURS)),
]
"""Pairs of an analysis and one whose answers must hold its own."""
CONTAINMENT_PROGRAMS = [SMALLEST, "hsqldb"]
"""Unless programs are named: on the large ones, most flavours would only run into a cap."""


class Key(NamedTuple):
    program: str
    jdk: int
    configuration: str


def keys(table: str, program: str) -> list[Key]:
    """The timed runs of one program that a table shows, in its order."""
    if table == "peer":
        return [Key(program, PEER_JDK, name) for name in (*PEERS, "andersen", "poly")]
    if table == "analyses":
        return [Key(program, MAIN_JDK, name) for name in MAIN]
    if table == "flavours" and program == SMALLEST:
        return [Key(program, MAIN_JDK, name) for name in (*CALL_GRAPHS, "andersen", *FLAVOURS)]
    if table == "jdks" and program == SMALLEST:
        return [Key(program, jdk, "andersen") for jdk in JDKS]
    return []
