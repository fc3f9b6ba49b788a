# The suite's sinks that clang's checker of taint does not have by default.
# It has rules of its own for fopen and open, which this file cannot override.
Sinks:
  - { Name: sqlite3_exec, Args: [1] }
  - { Name: sqlite3_prepare_v2, Args: [1] }
  - { Name: unlink, Args: [0] }
