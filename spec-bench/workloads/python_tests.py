"""Runs the named files of Python's own tests in an interpreter that has no extension module.

A test that uses one of the missing modules is skipped. Any file that cannot be loaded is an error.
"""

import sys
import sysconfig
import unittest
from types import ModuleType

MISSING = ["array", "binascii", "decimal", "fractions", "math", "pickle", "random", "struct"]


class Missing(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return self.skip

    def skip(self, *arguments: object, **keywords: object) -> None:
        raise unittest.SkipTest(f"{self.__name__} is not built")


def main(names: list[str]) -> None:
    sys.modules.update({name: Missing(name) for name in MISSING})
    # The record of how it was configured is built with the extension modules.
    vars(sysconfig)["_CONFIG_VARS"] = {}
    for name in names:
        result = unittest.TestResult()
        module = __import__(f"test.test_{name}", fromlist=["*"])
        unittest.defaultTestLoader.loadTestsFromModule(module).run(result)
        print(name, result, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
