"""The suite's flaws of memory. All code works on a variable `data`, of the type `value`."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from .kinds import DOUBLE_FREE, LEAK, USE_AFTER_FREE


class Steps(NamedTuple):
    """What is done before `data` travels, and after."""

    first: str
    second: str


@dataclass(frozen=True)
class Flaw:
    check: str
    name: str
    type: str
    start: str
    flawed: Steps
    mends: tuple[Steps, Steps]
    helpers: str = ""
    is_cxx: bool = False
    # Whether `data` is good only as long as the function that started it runs.
    is_scoped: bool = False


@dataclass(frozen=True)
class Family:
    """A way to get, use and release a block."""

    name: str
    type: str
    get: str
    use: str
    release: str
    helpers: str = ""
    is_cxx: bool = False

    def flaw(self, check: str, name: str, flawed: Steps, *mends: Steps) -> Flaw:
        name = f"{name}-{self.name}" if name else self.name
        both = (mends[0], mends[1])
        return Flaw(check, name, self.type, self.get, flawed, both, self.helpers, self.is_cxx)


CHECKED = "if (!data) exit(2);"
ITEM = "struct item { int count; char *name; };"
SHOW_CHAR = 'printf("%d\\n", data[0]);'
SHOW_ITEM = 'printf("%d\\n", data->count);'
WRAPPERS = """
static void *take(size_t size) { void *block = calloc(1, size); if (!block) abort(); return block; }
static void give_back(void *block) { if (block) free(block); }"""
HOOKS = """
static struct { void *(*get)(size_t); void (*put)(void *); } hooks = {malloc, free};
static void *hooked_get(size_t size) { return hooks.get(size); }
static void hooked_put(void *block) { hooks.put(block); }"""
PREFIXED = """
static void *sized_get(size_t size) {
size_t *block = (size_t *)malloc(size + sizeof(size_t)); if (!block) abort();
*block = size; return block + 1; }
static void sized_put(void *block) { if (block) free((size_t *)block - 1); }"""
OBJECT = f"""{ITEM}
static struct item *item_new(void) {{
struct item *it = (struct item *)malloc(sizeof *it); if (!it) abort();
it->count = 1; it->name = strdup("name"); return it; }}
static void item_delete(struct item *it) {{ if (!it) return; free(it->name); free(it); }}"""
FILLER = """
static int fill(char **out) {
char *block = (char *)malloc(16); if (!block) return -1;
block[0] = 1; *out = block; return 0; }"""

MALLOC = Family(
    "malloc", "char *", f"data = (char *)malloc(32); {CHECKED} data[0] = 1;", SHOW_CHAR,
    "free(data);",
)  # fmt: skip
ITEMS = Family(
    "object", "struct item *", "data = item_new();", SHOW_ITEM, "item_delete(data);", OBJECT
)
NEW = Family("new", "item *", "data = new item();", SHOW_ITEM, "delete data;", ITEM, is_cxx=True)
FAMILIES = [
    MALLOC,
    ITEMS,
    NEW,
    replace(MALLOC, name="strdup", get=f'data = strdup("text"); {CHECKED}', use="puts(data);"),
    replace(
        MALLOC,
        name="calloc",
        type="struct item *",
        get=f"data = (struct item *)calloc(2, sizeof *data); {CHECKED}",
        use="data[1].count = 7;",
        helpers=ITEM,
    ),
    replace(MALLOC, name="filled", get="if (fill(&data)) exit(2);", helpers=FILLER),
    Family(
        "wrapper", "char *", "data = (char *)take(32);", SHOW_CHAR, "give_back(data);", WRAPPERS
    ),
    Family(
        "hooks",
        "char *",
        f"data = (char *)hooked_get(32); {CHECKED} data[0] = 1;",
        SHOW_CHAR,
        "hooked_put(data);",
        HOOKS,
    ),
    Family(
        "prefix",
        "char *",
        "data = (char *)sized_get(8);",
        "*data = 2;",
        "sized_put(data);",
        PREFIXED,
    ),
    Family(
        "new-array",
        "int *",
        "data = new int[8]; data[0] = 1;",
        SHOW_CHAR,
        "delete[] data;",
        is_cxx=True,
    ),
]
FINISH = "static void finish(char *block, int owned) { if (owned) free(block); }"


def _common(family: Family) -> list[Flaw]:
    use, release = family.use, family.release
    # No mended program passes a dangling pointer on, which some tools count as a use.
    cleared = f"{release} data = NULL;"
    late, early = Steps("", f"{use} {release}"), Steps(f"{use} {cleared}", "")
    leaving = 'if (puts("checking") >= 0) {{ {} return; }} ' + f"{use} {release}"
    return [
        family.flaw(USE_AFTER_FREE, "", Steps(release, use), late, early),
        family.flaw(DOUBLE_FREE, "", Steps(release, release), late, Steps(cleared, release)),
        family.flaw(LEAK, "", Steps("", use), late, early),
        family.flaw(
            LEAK,
            "early-return",
            Steps("", leaving.format("")),
            Steps("", leaving.format(release)),
            early,
        ),
        family.flaw(
            LEAK,
            "overwritten",
            Steps(family.get, late.second),
            Steps(f"{release} {family.get}", late.second),
            late,
        ),
    ]


def _special() -> list[Flaw]:
    late = Steps("", f"{SHOW_CHAR} free(data);")
    early = Steps("free(data); data = NULL;", "")
    flagged = replace(MALLOC, helpers=FINISH)
    kept, given = Steps("finish(data, 0);", late.second), Steps("", "finish(data, 1);")
    # No machine has this much, so that the failure is seen in a run.
    huge = "(char *)realloc(data, (size_t)getpid() << 41)"
    moved = "char *moved = (char *)realloc(data, 4096); if (!moved) exit(2);"
    grown = Steps(f"{{ {moved} data = moved; }}", late.second)
    whole = Steps("", "item_delete(data);")
    parts = Steps("free(data->name); data->name = NULL;", whole.second)
    read_name = "puts(data->name); item_delete(data);"
    return [
        flagged.flaw(USE_AFTER_FREE, "flag", Steps("finish(data, 1);", SHOW_CHAR), kept, given),
        flagged.flaw(DOUBLE_FREE, "flag", Steps("finish(data, 1);", "free(data);"), kept, given),
        flagged.flaw(LEAK, "flag", Steps("", "finish(data, 0);"), kept, given),
        MALLOC.flaw(
            USE_AFTER_FREE, "moved", Steps(f"{{ {moved} free(moved); }}", SHOW_CHAR), grown, late
        ),
        MALLOC.flaw(
            DOUBLE_FREE, "moved", Steps(f"{{ {moved} free(moved); }}", "free(data);"), grown, late
        ),
        MALLOC.flaw(
            LEAK,
            "failed-realloc",
            Steps("", f"data = {huge}; free(data);"),
            Steps("", f"{{ char *more = {huge}; if (more) data = more; free(data); }}"),
            early,
        ),
        ITEMS.flaw(
            USE_AFTER_FREE,
            "part",
            Steps("free(data->name);", "puts(data->name); free(data);"),
            Steps("", read_name),
            Steps('free(data->name); data->name = strdup("new");', read_name),
        ),
        ITEMS.flaw(DOUBLE_FREE, "part", Steps("free(data->name);", whole.second), whole, parts),
        ITEMS.flaw(LEAK, "part", Steps("", "free(data);"), whole, parts),
    ]


def _smart() -> list[Flaw]:
    unique = replace(
        NEW, name="unique-ptr", get="std::unique_ptr<item> owner(new item()); data = owner.get();"
    )
    shared = replace(
        NEW, name="shared-ptr", get="auto owner = std::make_shared<item>(); data = owner.get();"
    )
    owned, handed = Steps("", SHOW_ITEM), Steps("data = owner.release();", "delete data;")
    reset = Steps("owner.reset();", SHOW_ITEM)
    cleared = Steps("owner.reset(); data = nullptr;", f"if (data) {SHOW_ITEM}")
    adopt = "{ std::unique_ptr<item> second(data); }"
    flaws = [
        unique.flaw(USE_AFTER_FREE, "", reset, owned, cleared),
        shared.flaw(USE_AFTER_FREE, "", reset, owned, cleared),
        unique.flaw(DOUBLE_FREE, "", Steps("", "delete data;"), owned, handed),
        unique.flaw(DOUBLE_FREE, "adopted", Steps("", adopt), Steps(handed.first, adopt), owned),
        unique.flaw(LEAK, "", Steps(handed.first, SHOW_ITEM), owned, handed),
    ]
    return [replace(flaw, is_scoped=True) for flaw in flaws]


MEMORY_FLAWS = [*(flaw for it in FAMILIES for flaw in _common(it)), *_special(), *_smart()]
