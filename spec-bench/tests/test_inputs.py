"""Generated shapes and pinned versions."""

import subprocess
import unittest

from spec_bench.bitcode import scan
from spec_bench.debian import Form, Source
from spec_bench.shapes import SHAPES


class Shapes(unittest.TestCase):
    def instructions(self, text: str) -> int:
        command = ["opt-19", "-S"]
        done = subprocess.run(command, input=text.encode(), capture_output=True, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        return scan(done.stdout.splitlines())[0]

    def test_each_is_valid_and_grows_tenfold(self) -> None:
        for name, shape in SHAPES.items():
            small, large = (self.instructions(shape.text(size)) for size in (100, 1000))
            self.assertTrue(9 < large / small <= 10, (name, small, large))


class Versions(unittest.TestCase):
    def test_any_revision_of_the_pinned_release_will_do(self) -> None:
        redis = Source("redis", "7.0.15")
        self.assertTrue(redis.accepts("5:7.0.15-1~deb12u7"))
        self.assertFalse(redis.accepts("5:7.0.151-1"))
        linux = Source("linux-source-6.1", "6.1", Form.PACKED)
        self.assertTrue(linux.accepts("6.1.170-3"))
        self.assertFalse(linux.accepts("6.12.9-1"))
