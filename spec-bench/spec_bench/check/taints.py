"""The suite's flaws of taint: a source, a way to copy its text, and a sink. They are never run."""

from itertools import product

from .flaws import Flaw, Steps
from .kinds import TAINT

_INPUT = "static char input[64];"
# Each leaves its text in `text`.
SOURCES = {
    "env": 'char *text = getenv("REQUEST"); if (!text) exit(2);',
    "argv": "if (argc < 2) exit(2); char *text = argv[1];",
    "fgets": f"{_INPUT} if (!fgets(input, sizeof input, stdin)) exit(2); char *text = input;",
    "fread": f"""{_INPUT} FILE *file = fopen("request.txt", "r"); if (!file) exit(2);
        if (!fread(input, 1, 63, file)) exit(2); fclose(file); char *text = input;""",
    "read": f"{_INPUT} if (read(0, input, 63) <= 0) exit(2); char *text = input;",
    "recv": f"""{_INPUT} int server = socket(AF_INET, SOCK_STREAM, 0);
        if (server < 0 || listen(server, 1)) exit(2);
        int peer = accept(server, NULL, NULL); close(server); if (peer < 0) exit(2);
        if (recv(peer, input, 63, 0) <= 0) exit(2); close(peer); char *text = input;""",
}
FIXED = 'static char fixed[64] = "report"; char *text = fixed;'

_LOCAL = 'char buffer[128] = ""; data = buffer;'
_STATIC = f"static {_LOCAL}"
# How `data` starts, and how it gets `text`.
COPIES = {
    "pointer": (_STATIC, "data = text;"),
    "strncpy": (_LOCAL, "strncpy(data, text, 63);"),
    "strncat": (_STATIC, 'strcpy(data, "a-"); strncat(data, text, 63);'),
    "snprintf": (_LOCAL, 'snprintf(data, 128, "a-%s", text);'),
    "memcpy": (_STATIC, "memcpy(data, text, strnlen(text, 63));"),
    "loop": (_LOCAL, "for (int i = 0; i < 63 && text[i]; i++) data[i] = text[i];"),
    "string": (
        "std::string line; data = &line[0];",
        'line = "a-"; line += text; data = &line[0];',
    ),
}

_SQL = """struct sqlite3; struct sqlite3_stmt;
C_LINKAGE int sqlite3_open(const char *, struct sqlite3 **);
C_LINKAGE int sqlite3_exec(struct sqlite3 *, const char *, void *, void *, char **);
C_LINKAGE int sqlite3_prepare_v2(struct sqlite3 *, const char *, int, struct sqlite3_stmt **,
const char **);
C_LINKAGE int sqlite3_bind_text(struct sqlite3_stmt *, int, const char *, int, void (*)(void *));"""
_OPEN = 'struct sqlite3 *db; if (sqlite3_open("shop.db", &db)) exit(2);'
_PREPARE = f"{_OPEN} struct sqlite3_stmt *query; sqlite3_prepare_v2(db, {{}}, -1, &query, NULL);"
_BOUND = _PREPARE.format('"SELECT ?"') + " sqlite3_bind_text(query, 1, data, -1, NULL);"
# The harmful use of `data`, and a harmless one like it.
SINKS = {
    "system": ("system(data);", 'puts(data); system("date");'),
    "popen": (
        'FILE *out = popen(data, "w"); if (out) pclose(out);',
        'FILE *out = popen("wc", "w"); if (out) { fputs(data, out); pclose(out); }',
    ),
    "execl": (
        'execl(data, "tool", (char *)NULL);',
        'puts(data); execl("/bin/date", "date", (char *)NULL);',
    ),
    "printf": ("printf(data);", 'printf("%s", data);'),
    "snprintf": (
        "char out[256]; snprintf(out, sizeof out, data); puts(out);",
        'char out[256]; snprintf(out, sizeof out, "%s", data); puts(out);',
    ),
    "syslog": ("syslog(LOG_INFO, data);", 'syslog(LOG_INFO, "%s", data);'),
    "sql-exec": (f"{_OPEN} sqlite3_exec(db, data, NULL, NULL, NULL);", _BOUND),
    "sql-prepare": (_PREPARE.format("data"), _BOUND),
    "fopen": (
        'FILE *out = fopen(data, "w"); if (out) fclose(out);',
        'FILE *out = fopen("log.txt", "w"); if (out) { fputs(data, out); fclose(out); }',
    ),
    "open": (
        "int out = open(data, O_WRONLY); if (out >= 0) close(out);",
        """int out = open("log.txt", O_WRONLY);
        if (out >= 0) { write(out, data, strlen(data)); close(out); }""",
    ),
    "unlink": ("unlink(data);", 'puts(data); unlink("log.txt");'),
}


def _flaw(source: str, copy: str, sink: str) -> Flaw:
    start, copying = COPIES[copy]
    tainted, fixed = (f"{{ {text} {copying} }}" for text in (SOURCES[source], FIXED))
    harmful, harmless = (f"{{ {text} }}" for text in SINKS[sink])
    return Flaw(
        TAINT,
        f"{source}-{copy}-{sink}",
        "char *",
        start,
        Steps(tainted, harmful),
        (Steps(fixed, harmful), Steps(tainted, harmless)),
        _SQL if sink.startswith("sql") else "",
        is_cxx=copy == "string",
        is_scoped=start != _STATIC,
    )


TAINT_FLAWS = [_flaw(*parts) for parts in product(SOURCES, COPIES, SINKS)]
