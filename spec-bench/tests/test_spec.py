"""`--spec` on small generated trees with the four suites' layouts."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from spec_bench.host import HARNESS

MAIN = """#if !defined({suite}) || !defined(OWN_FLAG)
#error a flag is missing
#endif
int helper(int *);
int main(void) {{ int x = 0; return helper(&x); }}
"""
HELPER = "int helper(int *p) { return *p; }\n"
BROKEN = "#error not part of the benchmark\n"
OBJECT = """$exename = 'demo'; $benchlang = '{language}';
{sources};
$bench_flags = '-I.';
$bench_flags .= ' -DOWN_FLAG';
sub invoke {{ die }}
1;
"""


def described(folder: str, suite: str, language: str, sources: str) -> dict[str, str]:
    suffix = "cpp" if language == "CXX" else "c"
    return {
        f"{folder}/Spec/object.pm": OBJECT.format(language=language, sources=sources),
        f"{folder}/src/main.{suffix}": MAIN.format(suite=suite),
        f"{folder}/src/lib/helper.{suffix}": HELPER,
        f"{folder}/src/unused.c": BROKEN,
    }


TREE = {
    "CINT95/130.li/src/Makefile": "SRCS = main.c \\\n helper.c # unused.c\nCFLAGS = -DOWN_FLAG\n",
    "CINT95/130.li/src/main.c": MAIN.format(suite="SPEC_CPU95"),
    "CINT95/130.li/src/helper.c": "helper(p) int *p; { return *p; }\n",
    "CINT95/130.li/src/unused.c": BROKEN,
    "CFP95/101.tomcatv/src/tomcatv.f": "      END\n",
    **described("CFP2000/179.art", "SPEC_CPU2000", "C", "@sources = qw(main.c lib/helper.c)"),
    **described("CPU2006/473.astar", "SPEC_CPU", "CXX", "@sources = qw(main.cpp lib/helper.cpp)"),
    **described("CPU2006/454.calculix", "SPEC_CPU", "F,C", "@sources = qw(unused.c)"),
    **described(
        "CPU/525.x264_r",
        "SPEC",
        "C",
        "%sources = (check => ['unused.c'], demo => [qw(main.c lib/helper.c)])",
    ),
    **described("CPU/625.x264_s", "SPEC", "C", "$sources = '525.x264_r'"),
}


class SpecTrees(unittest.TestCase):
    def setUp(self) -> None:
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.tree = self.scratch / "my spec"

    def run_on(self, files: dict[str, str], *arguments: str) -> subprocess.CompletedProcess[str]:
        for name, text in files.items():
            path = self.tree / "benchspec" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return subprocess.run(
            [str(HARNESS / "run"), "--spec", str(self.tree), *arguments],
            env={**os.environ, "CORPUS_HOME": str(self.scratch / "cache")},
            capture_output=True,
            text=True,
            check=False,
        )

    def test_builds_and_measures_the_c_and_cxx_benchmarks(self) -> None:
        done = self.run_on(TREE, "--only=load", "--repeat=1", f"--out={self.scratch}")
        self.assertEqual(done.returncode, 0, done.stderr)
        rows = {line.split(" | itself")[0] for line in done.stdout.split("\n") if "itself" in line}
        expected = {
            "| 130.li | SPEC CPU95",
            "| 179.art | SPEC CPU2000",
            "| 473.astar | SPEC CPU2006",
            "| 525.x264_r | SPEC CPU2017",
        }
        self.assertEqual(rows, expected)
        self.assertEqual(done.stdout.count("| itself | 6 | 6 |"), 4, done.stdout)
        self.assertEqual(sum(path.is_file() for path in self.tree.rglob("*")), len(TREE))

    def test_a_broken_benchmark_is_named_and_the_rest_go_on(self) -> None:
        files = {**TREE, "CINT95/099.go/src/go.c": BROKEN}
        done = self.run_on(files, "--build-only", "099.go", "130.li")
        self.assertEqual(done.returncode, 1)
        self.assertIn("099.go is left out", done.stderr)
        self.assertEqual([Path(line).name for line in done.stdout.splitlines()], ["130.li.bc"])

    def test_refuses_a_folder_that_is_no_spec_tree(self) -> None:
        done = self.run_on({})
        self.assertEqual((done.returncode, done.stderr.count("\n")), (2, 1))
        self.assertIn(str(self.tree), done.stderr)
