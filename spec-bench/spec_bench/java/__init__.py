"""The benchmarks on Java programs."""
