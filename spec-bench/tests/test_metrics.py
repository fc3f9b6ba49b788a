"""The untimed figures and the table of levers, with a shell script in tig-pta's place."""

import contextlib
import io
import json
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from spec_bench import cli, levers, markdown, options
from spec_bench.corpus import Program
from spec_bench.host import REPOSITORY

OLD = {"mean_callees": 1.5}
NEW = {**OLD, "alias_rate": 0.25, "signature_callees": 12}
BEGIN, END = markdown.markers("spec-bench")


def answer(metrics: dict[str, float], mean: float = 4) -> str:
    report = {"summary": {"sites": 10, "unknown": 0, "mean": mean}, "metrics": metrics}
    return f"echo '{json.dumps(report)}'"


def program(name: str, _jobs: int) -> Program:
    return Program(name, f"{name}.bc", "1", "none", "", 1000, 2000)


class WithFakeBinary(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.page = self.folder / "page.md"
        self.messages = self.enterContext(contextlib.redirect_stderr(io.StringIO()))
        for module in (cli, levers):
            self.enterContext(mock.patch.object(module, "open_program", program))

    def bench(self, script: str, *arguments: str, status: int = 0) -> str:
        binary = self.folder / "tig-pta"
        binary.write_text(
            f'#!/bin/sh\n[ "$1" = --version ] && exec echo fake\necho "$*" >>"$0.calls"\n{script}\n'
        )
        binary.chmod(0o755)
        with contextlib.redirect_stdout(io.StringIO()) as output:
            ending = cli.main([f"--binary={binary}", f"--out={self.folder}", *arguments])
        self.assertEqual(ending, status, self.messages.getvalue())
        return output.getvalue()

    def calls(self) -> list[str]:
        return (self.folder / "tig-pta.calls").read_text().splitlines()


class PrecisionColumns(WithFakeBinary):
    def test_they_come_from_one_run_of_their_own(self) -> None:
        text = self.bench(answer(NEW), "lua", "--only=poly,metrics", "--repeat=2")
        self.assertIn("| alias rate | callees per indirect call | callees by signature |", text)
        self.assertIn("| lua | 10 | 4.00 (0.0%) | 25.0% | 1.50 | 12.0 |", text)
        timed = "--query deref --analysis poly --format json --summary --stats lua.bc"
        untimed = "lua.bc --analysis poly --query metrics --summary --format json"
        self.assertEqual(self.calls(), [timed, timed, untimed])
        self.assertEqual(self.bench("exit 1", "--render", f"{self.folder}/results.json"), text)

    def test_a_missing_key_is_a_dash(self) -> None:
        self.assertIn("| lua | – | 1.50 | – |", self.bench(answer(OLD), "lua", "--only=metrics"))

    def test_a_rate_of_zero_is_shown(self) -> None:
        text = self.bench(answer({**NEW, "alias_rate": 0}), "lua", "--only=metrics")
        self.assertIn("| lua | 0.0% |", text)

    def test_without_the_run_there_are_no_columns(self) -> None:
        self.assertNotIn("alias rate", self.bench(answer(NEW), "lua", "--only=poly"))

    def test_other_output_is_a_failure(self) -> None:
        for output in ("words", "{}", "[]", '{"metrics": null}'):
            text = self.bench(f"echo '{output}'", "lua", "--only=metrics", status=1)
            self.assertIn("- `metrics` failed on lua: `printed no JSON metrics`", text)


class Levers(WithFakeBinary):
    def test_each_setting_has_a_row_and_each_program_three_columns(self) -> None:
        script = f"""case "$*" in
            "git.bc --types off "*) {answer({**NEW, "alias_rate": 0.5}, mean=90)};;
            "lua.bc --without pools "*) {answer(OLD, mean=7)};;
            *) {answer(NEW)};;
        esac"""
        usual = "4.00 | 25.0% | 1.50"
        expected = [
            "| options | lua: set size | lua: alias rate | lua: callees"
            " | git: set size | git: alias rate | git: callees |",
            "| --- " * 7 + "|",
            f"| default | {usual} | {usual} |",
            f"| `--types off` | {usual} | 90.0 | 50.0% | 1.50 |",
            f"| `--without allocators` | {usual} | {usual} |",
            f"| `--without pools` | 7.00 | – | 1.50 | {usual} |",
            f"| `--without members` | {usual} | {usual} |",
            f"| `--without filters` | {usual} | {usual} |",
            f"| `--without signatures` | {usual} | {usual} |",
        ]
        self.assertEqual(self.bench(script, "--levers", "lua", "git").splitlines()[4:], expected)

    def test_the_default_programs_run_once_for_each_setting(self) -> None:
        self.bench(answer(NEW), "--levers")
        expected = [f"{name}.bc" for name in ("bzip2", "cjpeg", "lua", "sqlite") for _ in range(7)]
        self.assertEqual([call.split()[0] for call in self.calls()], expected)

    def test_the_table_goes_between_the_markers(self) -> None:
        default = REPOSITORY / "docs/benchmarks/types.md"
        self.assertEqual(options.parse(["--levers", "--docs"]).docs, default)
        self.page.write_text(f"top\n{BEGIN}\nold\n{END}\n")
        text = self.bench(answer(NEW), "--levers", "lua", f"--docs={self.page}")
        self.assertEqual(self.page.read_text(), f"top\n{BEGIN}\n\n{text}\n{END}\n")

    def test_without_a_page_or_its_markers_the_table_is_only_printed(self) -> None:
        arguments = ["--levers", "lua", f"--docs={self.page}"]
        self.assertIn("| default |", self.bench(answer(NEW), *arguments))
        self.assertFalse(self.page.exists())
        self.page.write_text("prose")
        self.assertIn("| default |", self.bench(answer(NEW), *arguments))
        self.assertEqual(self.page.read_text(), "prose")
        self.assertEqual(self.messages.getvalue().count("the table is only printed"), 2)

    def test_a_failed_run_is_named_and_keeps_the_page_as_it_is(self) -> None:
        self.page.write_text(before := f"{BEGIN}\nold\n{END}\n")
        script = f'case "$*" in *pools*) echo no such lever >&2; exit 2;; esac; {answer(NEW)}'
        text = self.bench(script, "--levers", "lua", f"--docs={self.page}", status=1)
        self.assertIn("| `--without pools` | failed | failed | failed |", text)
        self.assertIn("- `--without pools` failed on lua: `exit 2: no such lever`", text)
        self.assertEqual(self.page.read_text(), before)

    def test_bad_usage_is_refused(self) -> None:
        self.bench(answer(NEW), "--levers", "pools", status=2)
        self.assertIn("no program 'pools'", self.messages.getvalue())
        for words in (["--lev"], ["--levers", "--only=poly"], ["--levers", "--validate"]):
            with self.subTest(words), self.assertRaises(SystemExit):
                options.parse(words)
