"""The benchmark of `tig-pta check`: its pairs, its scores and its mutations."""

import unittest
from collections import Counter
from random import Random

from spec_bench.check import cases, kinds, mutations, scores
from spec_bench.check.checkers import Clang, Gcc, Outcome, Saber
from spec_bench.check.findings import Finding
from spec_bench.check.ir import Module
from spec_bench.check.mutants import is_found
from spec_bench.check.mutations import Mutation
from spec_bench.check.planting import Mutant, grouped
from spec_bench.check.subjects import Subject
from spec_bench.check.trials import is_lost

MODULE = Module("""\
define void @local() {
  %1 = call ptr @malloc(i64 8)
  store i8 0, ptr %1, align 1, !dbg !3
  call void @free(ptr noundef %1), !dbg !4
  ret void
}
define void @member(ptr %0) {
  %2 = load ptr, ptr %0, align 8
  %3 = getelementptr inbounds i8, ptr %2, i64 1
  %4 = load i8, ptr %3, align 1
  %5 = load ptr, ptr %0, align 8
  call void @free(ptr noundef %5)
  ret void
}
define void @kept() {
  %1 = call ptr @malloc(i64 8)
  store ptr %1, ptr @global, align 8
  call void @free(ptr noundef %1)
  call void @local()
  ret void
}
!1 = !DIFile(filename: "a.c", directory: "")
!2 = distinct !DISubprogram(name: "local", scope: !1, file: !1, line: 1)
!3 = !DILocation(line: 7, column: 1, scope: !2)
!4 = !DILocation(line: 9, column: 1, scope: !2)
""")


def candidates() -> dict[tuple[str, str], Mutation]:
    found = mutations.candidates(MODULE, Subject({"free": 0}, 1), Random(1))
    return {(it.function, it.kind): it for it in found}


class Pairs(unittest.TestCase):
    def test_the_seed_alone_decides(self) -> None:
        self.assertEqual(cases.draw(1, 9), cases.draw(1, 9))
        self.assertNotEqual(cases.draw(1, 9), cases.draw(2, 9))

    def test_each_check_has_its_share_and_each_pair_differs(self) -> None:
        pairs = cases.draw(1, 30)
        self.assertEqual(Counter(it.flaw.check for it in pairs), dict.fromkeys(kinds.ALL, 30))
        for pair in pairs:
            self.assertNotEqual(pair.files(cases.FLAWED), pair.files(cases.MENDED), pair.name)


class Scores(unittest.TestCase):
    def test_a_report_of_another_kind_is_false_and_finds_nothing(self) -> None:
        leak, use = Outcome([(kinds.LEAK, "a:1")]), Outcome([(kinds.USE_AFTER_FREE, "a:2")])
        verdicts = [
            scores.Verdict("right", kinds.LEAK, leak, Outcome()),
            scores.Verdict("both", kinds.LEAK, leak, leak),
            scores.Verdict("other", kinds.LEAK, use, Outcome()),
        ]
        expected = ["2 of 3 (67%)", "1 of 3 (33%)", "1 of 3 (33%)", "2 of 4 (50%)"]
        self.assertEqual(scores.cells(verdicts, "wall")[:4], expected)
        self.assertIn("missed: other/flawed", scores.faults(verdicts))

    def test_peers_count_only_warnings_of_the_four_kinds(self) -> None:
        clang = (
            "/x/a.c:3:5: warning: Use of memory after it is released [unix.Malloc]\n"
            "/x/a.c:3:5: note: Potential memory leak\n"
            "/x/a.c:4:5: warning: Value stored to 'p' is never read [deadcode.DeadStores]\n"
        )
        self.assertEqual(Clang.read(clang), [(kinds.USE_AFTER_FREE, "a.c:3")])
        gcc = (
            "/x/a.c:6:2: warning: leak of 'p' [CWE-401] [-Wanalyzer-malloc-leak]\n"
            "/x/a.c:7:2: warning: leak of FILE 'f' [CWE-775] [-Wanalyzer-file-leak]\n"
        )
        self.assertEqual(Gcc.read(gcc), [(kinds.LEAK, "a.c:6")])
        saber = "\x1b[1;35m\t Double Free :\x1b[1;0m at 5\n\t\t double free path: \n"
        self.assertEqual(Saber.read(saber), [(kinds.DOUBLE_FREE, " at 5")])


class Mutations(unittest.TestCase):
    def test_only_a_block_that_locals_hold_is_dropped(self) -> None:
        self.assertEqual([name for name, kind in candidates() if kind == kinds.LEAK], ["local"])

    def test_an_early_release_moves_before_a_use_of_the_same_member(self) -> None:
        text = mutations.planted(MODULE, [candidates()["member", kinds.USE_AFTER_FREE]])
        self.assertIn("  call void @free(ptr %2)\n  %4 = load i8", text)
        self.assertNotIn("@free(ptr noundef %5)", text)

    def test_edits_keep_their_positions(self) -> None:
        doubled = candidates()["local", kinds.DOUBLE_FREE]
        self.assertIn(
            "  call void @free(ptr noundef %1), !dbg !4\n" * 2, mutations.planted(MODULE, [doubled])
        )
        self.assertEqual(MODULE.position(doubled.shown), "a.c:9")
        self.assertEqual(
            MODULE.position(candidates()["local", kinds.USE_AFTER_FREE].shown), "a.c:7"
        )

    def test_a_caller_and_its_callee_share_no_module(self) -> None:
        doubled = [candidates()[it, kinds.DOUBLE_FREE] for it in ("local", "kept", "member")]
        groups = [[it.function for it in group] for group in grouped(MODULE, doubled, 3)]
        self.assertEqual(groups, [["local", "member"], ["kept"]])

    def test_a_leak_must_be_of_the_dropped_block(self) -> None:
        log = "Objects leaked above:\n0x5000 (16 bytes)\n"
        self.assertTrue(is_lost([0x5008], log))
        self.assertFalse(is_lost([0x5010], log))

    def test_a_finding_must_be_new_fitting_and_in_the_function(self) -> None:
        finding = Finding(kinds.LEAK, "caller", "a.c", 3, frozenset({"caller", "local"}))
        mutant = Mutant(kinds.LEAK, "local", "", "")
        self.assertTrue(is_found(mutant, [], [finding]))
        self.assertFalse(is_found(mutant, [finding], [finding]))
        self.assertFalse(is_found(Mutant(kinds.LEAK, "kept", "", ""), [], [finding]))
        self.assertFalse(is_found(Mutant(kinds.DOUBLE_FREE, "local", "", ""), [], [finding]))
