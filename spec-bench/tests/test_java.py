"""`--java`, with scripts in the place of tig-pta and the JDKs."""

import contextlib
import io
import json
import os
import re
import sys
import tempfile
import unittest
import zipfile
from pathlib import Path
from typing import Any
from unittest import mock

from spec_bench import cli, markdown
from spec_bench.java import jars, plan, report, wala
from spec_bench.java.plan import Key
from spec_bench.java.programs import PROGRAMS, WORKLOADS, Facts, Program
from spec_bench.java.results import Results, Timed
from spec_bench.measure import Run

FAKE_ANALYZER = """
import json, os, pathlib, sys

here, arguments = pathlib.Path(__file__).parent, sys.argv[1:]
if arguments == ["--version"]:
    sys.exit(print("tig-pta 9"))
with open(here / "calls", "a") as calls:
    print(" ".join(arguments), file=calls)
if arguments[0] == "validate":
    assert os.path.exists("calc.g")
replies = json.loads((here / "replies").read_text())
reply = replies.get(arguments[arguments.index("--analysis") + 1], replies["*"])
if "document" in reply:
    output = open(arguments[arguments.index("-o") + 1], "w") if "-o" in arguments else sys.stdout
    print(json.dumps(reply["document"]), file=output, flush=True)
print(reply.get("message", ""), file=sys.stderr)
sys.exit(reply.get("status", 0))
"""


def metrics(methods: int) -> dict[str, Any]:
    everything = {
        "objects_per_variable": 2.5,
        "reachable_methods": methods,
        "call_edges": 7000,
        "virtual_calls": 50,
        "polymorphic_calls": 5,
        "casts": 40,
        "may_fail_casts": 4,
    }
    application = dict.fromkeys(everything, 1)
    return {"document": {"metrics": {"everything": everything, "application": application}}}


def answers(**sites: str) -> dict[str, Any]:
    """Each function has one site, and its objects are single letters."""
    objects = list(dict.fromkeys("".join(sites.values())))
    document = {
        "objects": [{"name": name} for name in objects],
        "sets": [[objects.index(name) for name in names] for names in sites.values()],
        "sites": [
            {"function": function, "instruction": 0, "answer": "known", "set": index}
            for index, function in enumerate(sites)
        ],
    }
    return {"document": document}


def validation(*causes: str | None, status: int = 0) -> dict[str, Any]:
    call = {"event": "call", "function": "f", "callee": "g"}
    misses = [{**call, "cause": cause, "in_unknown": cause == "proxy"} for cause in causes]
    found = {"analysis": "poly", "methods_found": 9899, "call_edges_found": 10, "misses": misses}
    document = {
        "program": {"ending": "exit", "status": status},
        "summary": {"methods": {"exercised": 10000}, "call_edges": {"exercised": 20}},
        "analyses": [found],
    }
    return {"document": document, "status": int(bool(causes))}


class Scratch(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()

    def jar(self, name: str, manifest: str = "", classes: dict[str, int] | None = None) -> Path:
        with zipfile.ZipFile(self.folder / name, "w") as archive:
            archive.writestr("META-INF/MANIFEST.MF", manifest)
            for entry, version in (classes or {}).items():
                archive.writestr(entry, b"\xca\xfe\xba\xbe" + version.to_bytes(4))
        return self.folder / name


class Jars(Scratch):
    def test_the_closure_follows_wrapped_lines_and_survives_cycles_and_gaps(self) -> None:
        a = self.jar(
            "a.jar", f"Class-Path: gone.jar b.j\r\n ar {self.folder}/d.jar\r\nX: e.jar\r\n"
        )
        b = self.jar("b.jar", "Class-Path: a.jar c%20c.jar\n")
        c, d, _ = self.jar("c c.jar"), self.jar("d.jar"), self.jar("e.jar")
        self.assertEqual(jars.closure([a, d]), [a, b, c, d])

    def test_releases_leave_out_classes_for_later_jdks(self) -> None:
        classes = {"A.class": 52, "module-info.class": 53, "META-INF/versions/11/A.class": 55}
        self.assertEqual(jars.releases(self.jar("a.jar", classes=classes)), [8])

    def test_each_workload_has_the_files_that_its_arguments_name(self) -> None:
        self.assertEqual({path.name for path in WORKLOADS.iterdir()}, set(PROGRAMS))
        for name, recipe in PROGRAMS.items():
            files = {path.name for path in (WORKLOADS / name).iterdir()}
            self.assertLessEqual(files, set(recipe.arguments))


class Harness(Scratch):
    def setUp(self) -> None:
        super().setUp()
        self.script("tig-pta", f"#!{sys.executable} -S\n{FAKE_ANALYZER}")
        for release in plan.JDKS:
            self.jdk(release)
        (self.folder / "8/jre/lib").mkdir(parents=True)
        self.jar("8/jre/lib/rt.jar")
        own = self.jar("a.jar", "Class-Path: b.jar\n")
        self.jar("b.jar")

        def program(name: str) -> Program:
            return Program(name, [own], Facts("1", "Main", 2, 2, 11 if name == "h2" else 8))

        self.enterContext(mock.patch("spec_bench.java.cli.open_program", program))
        self.enterContext(mock.patch.object(jars, "locate", return_value=(self.folder, "1.5")))
        self.enterContext(mock.patch.object(wala, "_compiled", return_value=self.folder))
        self.errors = self.enterContext(contextlib.redirect_stderr(io.StringIO()))

    def script(self, name: str, text: str) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)

    def jdk(self, release: int, otherwise: str = "") -> None:
        version = f"""echo 'openjdk version "{"1.8" if release == 8 else release}.0"' >&2"""
        text = f'#!/bin/sh\n[ "$1" = -version ] && {version} && exit\n{otherwise}\n'
        self.script(f"{release}/bin/java", text)

    def bench(self, line: str, replies: dict[str, Any] | None = None) -> tuple[int, str]:
        (self.folder / "replies").write_text(json.dumps({"*": metrics(1234)} | (replies or {})))
        (self.folder / "calls").write_text("")
        flags = [f"--jdk={release}={self.folder}/{release}" for release in plan.JDKS]
        flags += [f"--binary={self.folder}/tig-pta", f"--out={self.folder}/out", "--repeat=1"]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = cli.main(["--java", *flags, *line.replace("~", str(self.folder)).split()])
        return status, printed.getvalue()

    def calls(self) -> list[str]:
        return (self.folder / "calls").read_text().replace(str(self.folder), "~").splitlines()

    def test_a_run_is_made_as_asked_and_its_figures_are_shown(self) -> None:
        status, page = self.bench("antlr --tables analyses,flavours --only 2obj+H-introA")
        command = (
            "~/a.jar --main Main --jdk ~/17 --analysis 2obj+H --introspective A --query metrics"
            " --summary --format json --timeout 600 --max-memory 8G"
        )
        self.assertEqual((status, self.calls()), (0, [command]))
        self.assertIn("| 2.50 (1.00) | 1,234 (1) | 7,000 (1) | 5 of 50 (1 of 1) | 4 of 40 (", page)

    def test_the_machine_is_named_once(self) -> None:
        self.bench("antlr --validate", {"*": validation("JNI")})
        _, page = self.bench("antlr --tables peer,analyses,jdks --only andersen")
        self.assertEqual(page.count("Measured on"), 1)
        self.assertEqual(page.count("\n- tig-pta 9 and JDK "), len(plan.JDKS))

    def test_a_cap_is_a_result_and_a_crash_is_a_fault(self) -> None:
        line = "antlr --tables flavours --only 2obj+H"
        for code, message, expected, shown in [
            (3, "out of memory: --max-memory", 0, "| out of memory at"),
            (3, "out of time: --timeout", 0, "| out of time at"),
            (4, "a bug", 1, "failed on antlr: `exit 4: a bug`"),
            (0, "", 1, "printed no JSON metrics"),
        ]:
            status, page = self.bench(line, {"*": {"status": code, "message": message}})
            self.assertEqual(status, expected)
            self.assertIn(shown, page)

    def test_a_program_is_not_analysed_with_too_old_a_jdk(self) -> None:
        _, page = self.bench("antlr h2 --tables peer --only poly")
        self.assertEqual(len(self.calls()), 1)
        self.assertIn("h2 is left out: it is compiled for Java 11.", page)

    def test_wala_runs_alone_and_later_runs_add_to_it(self) -> None:
        document = json.dumps(metrics(777)["document"])
        self.jdk(17, f"echo \"$@\" > {self.folder}/peer; echo '{document}'")
        self.assertEqual(self.bench("antlr --only wala-none --binary ~/absent")[0], 0)
        asked = (self.folder / "peer").read_text().replace(str(self.folder), "~")
        self.assertIn("-Xmx8192m", asked)
        self.assertIn(f"NONE Main ~/8/jre/lib/rt.jar ~/a.jar{os.pathsep}~/b.jar\n", asked)
        _, page = self.bench("antlr --tables peer --only andersen")
        self.assertRegex(page, r"WALA, reflection `NONE` \|.*\| 777 \(1\)")
        self.assertIn("time: WALA / `andersen`", page)

    def test_how_wala_stopped_is_shown(self) -> None:
        for script, shown in [
            ("exit 3", "out of memory at"),
            ("sleep 60", "out of time at"),
            (
                "printf 'Exception in thread \"main\" Oops\\n\\tat f\\n' >&2; exit 1",
                "antlr: `Oops`",
            ),
        ]:
            self.jdk(17, script)
            status, page = self.bench("antlr --only wala --wala-timeout 1")
            self.assertEqual(status, 0)
            self.assertIn(shown, page)

    def test_rendering_merges_files_and_fills_only_the_regions_it_has(self) -> None:
        self.bench("antlr --tables analyses --only poly,mono --out ~/one")
        self.bench("antlr --tables analyses --only poly --out ~/two", {"*": metrics(55)})
        regions = [markdown.markers(f"spec-bench:java-{name}") for name in report.SECTIONS]
        page = self.folder / "page.md"
        page.write_text("".join(f"{begin}\nold\n{end}\n" for begin, end in regions))
        self.bench("--render ~/one/java.json ~/two/java.json --docs ~/page.md")
        self.assertRegex(page.read_text(), r"`poly` \|.*\| 55 \(1\).*\n.*`mono` \|.*\| 1,234 \(1\)")
        self.assertEqual(page.read_text().count("\nold\n"), len(regions) - 3)

    def test_containment_matches_sites_by_place_and_objects_by_name(self) -> None:
        replies = {
            "andersen": answers(h="d", g="cb", f="ab"),
            "1obj": answers(f="a"),
            "U-1obj": answers(f="b", g="c"),
            "SB-1obj": {"status": 3, "message": "out of time"},
        }
        status, page = self.bench("antlr --tables containment --only 1obj,U-1obj,SB-1obj", replies)
        self.assertEqual((status, len(self.calls())), (1, 4))
        self.assertIn("| `U-1obj` within `andersen` | on all 2 sites |", page)
        self.assertIn("| `U-1obj` within `1obj` | not on 2 of 2 sites, as at `f#0` |", page)
        self.assertIn("| `SB-1obj` within `1obj` | not checked: `SB-1obj: out of time` |", page)

    def test_containment_of_nothing_does_not_pass(self) -> None:
        status, page = self.bench("antlr --tables containment --only 1obj", {"*": answers()})
        self.assertEqual(status, 1)
        self.assertIn("listed no sites", page)

    def test_validation_counts_misses_by_cause(self) -> None:
        status, page = self.bench("antlr --validate", {"*": validation("JNI", "proxy", "proxy")})
        self.assertEqual(status, 0)
        self.assertRegex(
            self.calls()[0], "^validate ~/a.jar .* andersen,poly,selective .* -- calc.g$"
        )
        log = re.findall(r"--write-reflection-log (\S+)", self.calls()[0])[0]
        self.assertIn(f" --reflection-log {log} ", self.calls()[1])
        self.assertIn("| antlr, with a log | `poly` |", page)
        self.assertIn("| `poly` | 10,000 | 98.9% | 20 | 50.0% | 1 | proxy: 2; JNI: 1 |", page)

    def test_validation_fails_on_an_untraced_miss_or_an_unfinished_run(self) -> None:
        for reply, shown in [
            (validation(None), "an untraced miss is `f -> g`"),
            (validation(status=2), "did not run to its end"),
            ({"status": 2, "message": "no such class"}, "exit 2: no such class"),
        ]:
            status, page = self.bench("antlr --validate", {"*": reply})
            self.assertEqual(status, 1)
            self.assertIn(shown, page)

    def test_bad_input_is_refused_before_any_run(self) -> None:
        for line, message in [
            ("antlr --only poly --jdk 8=~/17", "not the home of a JDK 8"),
            ("--docs ~/replies", "needs the lines <!-- spec-bench:java-setup:begin -->"),
            ("--render ~/replies", "not a results file"),
            ("lua", "no program 'lua'"),
        ]:
            self.assertEqual((self.bench(line)[0], self.calls()), (2, []))
            self.assertIn(message, self.errors.getvalue())


class Ratios(unittest.TestCase):
    def page(self, **runs: Run) -> str:
        timed = {Key("antlr", 8, name): Timed(run, "", "FULL") for name, run in runs.items()}
        return report.render(Results(runs=timed), "wall")

    def test_ratios_are_lower_bounds_where_wala_did_not_finish(self) -> None:
        ours = Run("ok", 2, 2, 100)
        for peer, cells in [
            (Run("ok", 10, 10, 200), "| 5.00 | 2.00 |"),
            (Run("timeout", 10, 10, 200), "| > 5.00 | > 2.00 |"),
        ]:
            self.assertIn(cells, self.page(wala=peer, andersen=ours))

    def test_an_unfinished_run_of_ours_has_no_ratio(self) -> None:
        page = self.page(wala=Run("ok", 99, 99, 99), andersen=Run("memory", 1, 1, 1))
        self.assertNotIn("WALA / `andersen`", page)
