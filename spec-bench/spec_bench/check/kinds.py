"""The kinds of flaw, named as `tig-pta check` names them."""

USE_AFTER_FREE = "use-after-free"
DOUBLE_FREE = "double-free"
LEAK = "leak"
TAINT = "taint"
MEMORY = [USE_AFTER_FREE, DOUBLE_FREE, LEAK]
ALL = [*MEMORY, TAINT]


def fits(reported: str, planted: str) -> bool:
    """A second release often reads the block first, or is reported where the block is passed."""
    return reported == planted or (reported, planted) == (USE_AFTER_FREE, DOUBLE_FREE)
