"""The benchmark of `tig-pta check`."""
