"""The names that the flags of --check take."""

PARTS = ["suite", "corpus", "mutants"]
TOOLS = ["tig-pta", "saber", "clang", "gcc"]
GROUPS = {"ours": TOOLS[:1], "peers": TOOLS[1:], "all": TOOLS}
