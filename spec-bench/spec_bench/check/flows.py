"""The suite's variants of data flow: how `data` gets from `FIRST` to `SECOND`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Flow:
    name: str
    # The body of `run(argc, argv)`, and what stands before that function.
    body: str
    before: str = ""
    # A second file, and what the two files share.
    other: str = ""
    shared: str = ""
    is_cxx: bool = False

    @property
    def starts_elsewhere(self) -> bool:
        return "FIRST" not in self.body

    @property
    def is_one_function(self) -> bool:
        return "FIRST" in self.body and "SECOND" in self.body


def _local(name: str, carrying: str, fetching: str, is_cxx: bool = False) -> Flow:
    body = f"FIRST {carrying} {{ value data = {fetching}; SECOND }}"
    return Flow(name, body, is_cxx=is_cxx)


def _passed(
    name: str, calling: str, parameter: str, fetching: str, types: str = "", is_cxx: bool = False
) -> Flow:
    sink = f"{types} static void sink({parameter}) {{ value data = {fetching}; SECOND }}"
    return Flow(name, f"FIRST {calling}", sink, is_cxx=is_cxx)


_SINK = "void sink(value data) { SECOND }"
_SOURCE = "value source(int argc, char **argv) { FIRST return data; }"
_RETURNED = "value data = source(argc, argv); SECOND"
_BOX = "struct box { int tag; value held; value spare; };"
# A block that a global still holds at the end would be no leak.
_FROM_GLOBAL = "void sink(void) { value data = slot; slot = NULL; SECOND }"
_OBJECT = "struct job {{ value data; explicit job(value given) : data(given) {{ }} {} }};"

DIRECT = Flow("direct", "FIRST SECOND")
FLOWS = [
    _local("copy", "value copy = data;", "copy"),
    _local(
        "two-pointers", "value cell; value *in = &cell; value *out = &cell; *in = data;", "*out"
    ),
    _local("union", "union { value one; value other; } both; both.one = data;", "both.other"),
    _local("local-array", "value row[3] = {NULL, NULL, NULL}; row[1] = data;", "row[1]"),
    Flow("call", "FIRST sink(data);", f"static {_SINK}"),
    Flow(
        "call-chain",
        "FIRST outer(data);",
        f"""static {_SINK} static void inner(value data) {{ sink(data); }}
        static void middle(value data) {{ inner(data); }}
        static void outer(value data) {{ middle(data); }}""",
    ),
    Flow("return", _RETURNED, f"static {_SOURCE}"),
    Flow(
        "out-parameter",
        "value data; source(argc, argv, &data); SECOND",
        "static void source(int argc, char **argv, value *out) { FIRST *out = data; }",
    ),
    Flow(
        "identity", "FIRST data = same(data); SECOND", "static value same(value it) { return it; }"
    ),
    Flow("call-file", "FIRST sink(data);", other=_SINK, shared="void sink(value data);"),
    Flow("return-file", _RETURNED, other=_SOURCE, shared="value source(int argc, char **argv);"),
    Flow("function-pointer", "FIRST void (*call)(value) = sink; call(data);", f"static {_SINK}"),
    Flow(
        "table-file",
        "FIRST table.handle(data);",
        other=f"static {_SINK} struct handlers table = {{sink}};",
        shared="struct handlers { void (*handle)(value); }; extern struct handlers table;",
    ),
    _passed(
        "member",
        "struct box box = {0, data, NULL}; sink(&box);",
        "struct box *box",
        "box->held",
        _BOX,
    ),
    _passed(
        "struct-copy",
        "struct box box = {0, data, NULL}; sink(box);",
        "struct box box",
        "box.held",
        _BOX,
    ),
    _passed(
        "heap-member",
        """struct box *box = (struct box *)malloc(sizeof *box); if (!box) exit(2);
        box->held = data; sink(box); free(box);""",
        "struct box *box",
        "box->held",
        _BOX,
    ),
    _passed("array", "value row[3] = {NULL, NULL, data}; sink(row);", "value *row", "row[2]"),
    _passed("pointer-pointer", "sink(&data);", "value *cell", "*cell"),
    _passed("void-pointer", "sink(&data);", "void *cell", "*(value *)cell"),
    Flow("global", "FIRST slot = data; sink();", f"static value slot; static {_FROM_GLOBAL}"),
    Flow(
        "global-file",
        "FIRST slot = data; sink();",
        other=f"value slot; {_FROM_GLOBAL}",
        shared="extern value slot; void sink(void);",
    ),
    Flow("reference", "FIRST sink(data);", "static void sink(value &data) { SECOND }", is_cxx=True),
    Flow(
        "virtual",
        "FIRST worker real; base *it = &real; it->handle(data);",
        """struct base { virtual void handle(value) { } };
        struct worker : base { void handle(value data) override { SECOND } };""",
        is_cxx=True,
    ),
    Flow(
        "method",
        "FIRST job it(data); it.go();",
        _OBJECT.format("void go() { SECOND }"),
        is_cxx=True,
    ),
    Flow("destructor", "FIRST job it(data);", _OBJECT.format("~job() { SECOND }"), is_cxx=True),
    Flow("lambda", "FIRST auto later = [&]() { SECOND }; later();", is_cxx=True),
    _passed(
        "vector",
        "std::vector<value> all; all.push_back(data); sink(all);",
        "std::vector<value> &all",
        "all[0]",
        is_cxx=True,
    ),
    _local("list", "std::list<value> all; all.push_back(data);", "all.front()", is_cxx=True),
    _local("map", "std::map<int, value> all; all[4] = data;", "all[4]", is_cxx=True),
]
