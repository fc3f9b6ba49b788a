"""Prints the dereference metric for SVF's Andersen: svf_deref.py -extapi=FILE BITCODE

Runs in SVF's own environment. Sites and sizes follow tig-pta's definition.
"""

import json
import sys
import tempfile
from collections.abc import Iterable

import pysvf


def site_addresses() -> list[int]:
    """Each load's and store's address, less GEPs, unless it is a stack slot or a global."""
    base_of: dict[int, int] = {}
    direct: set[int] = set()
    addresses: list[int] = []
    for node in pysvf.getPAG().getICFG().getNodes():
        in_call = isinstance(node, (pysvf.CallICFGNode, pysvf.RetICFGNode))
        in_body = isinstance(node, pysvf.IntraICFGNode)
        for statement in node.getSVFStmts():
            if isinstance(statement, pysvf.GepStmt):
                base_of[statement.getLHSVarID()] = statement.getRHSVarID()
            elif isinstance(statement, pysvf.AddrStmt) and not in_call:
                direct.add(statement.getLHSVarID())
            elif isinstance(statement, pysvf.LoadStmt) and in_body:
                addresses.append(statement.getRHSVarID())
            elif isinstance(statement, pysvf.StoreStmt) and in_body:
                addresses.append(statement.getLHSVarID())

    def root(variable: int) -> int:
        while base_of.get(variable, variable) != variable:
            variable = base_of[variable]
        return variable

    return [variable for variable in map(root, addresses) if variable not in direct]


def set_sizes(dump: Iterable[str], wanted: set[int]) -> dict[int, int]:
    """The dump's sections are field flags, `variable -> { objects }` and `base offset field`."""
    sets: dict[int, str] = {}
    base_of_field: dict[str, str] = {}
    section = 0
    for line in dump:
        if line.startswith("---"):
            section += 1
        elif section == 1:
            variable, members = line.split(" -> ")
            if int(variable) in wanted:
                sets[int(variable)] = sys.intern(members.strip("{} \n"))
        elif section == 2:
            base, _, field = line.split()
            base_of_field[field] = base
    size_of = {
        members: len({base_of_field.get(member, member) for member in members.split()})
        for members in set(sets.values())
    }
    return {variable: size_of[members] for variable, members in sets.items()}


def main(extapi: str, bitcode: str) -> None:
    with tempfile.NamedTemporaryFile("r") as dump:
        pysvf.buildSVFModule([extapi, "-stat=false", f"-write-ander={dump.name}", bitcode])
        pysvf.getPAG()
        pysvf.run_pta(pysvf.AndersenWaveDiff_WPA)
        sites = site_addresses()
        size_of = set_sizes(dump, set(sites))
    sizes = [size_of[site] for site in sites if size_of.get(site)]
    mean = sum(sizes) / max(len(sizes), 1)
    summary = {"sites": len(sites), "empty": len(sites) - len(sizes), "mean": mean}
    print(json.dumps({"summary": summary}))


if __name__ == "__main__":
    main(*sys.argv[1:])
