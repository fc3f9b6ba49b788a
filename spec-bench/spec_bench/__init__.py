"""Measures tig-pta beside SVF and beside LLVM's bare load. See docs/benchmarks/running.md."""
