//! How far the unknown spreads from code that cannot be seen.

use crate::common::Folder;
use crate::compiled;

/// `name` has many targets, one of them a struct, as a pointer to text in a real program does.
#[test]
fn text_and_counts_lead_nowhere_under_types() {
    let each = |line: &dyn Fn(usize) -> String| (0..12).map(line).collect::<String>();
    let folder = compiled(&format!(
        "#include <string.h>
char *translate(char *, size_t);
struct box {{ int *item; }} box, *current = &box;
union slot {{ char *text; size_t size; struct box *box; }} slot;
int a, *got; char *name, copy[64]; {}
int main(void) {{
  box.item = &a; slot.box = &box; {}
  char *text = slot.text; size_t size = slot.size;
  name = translate(text, size);
  memcpy(copy, name, size);
  got = current->item;
}}",
        each(&|n| format!("char t{n}[4];")),
        each(&|n| format!("slot.text = t{n};")),
    ));
    assert_eq!(folder.points_to("p.bc", "got"), "known: a");
    assert_eq!(folder.points_to("p.bc", "copy"), "known: ");
    let name = folder.points_to("p.bc", "name");
    assert!(name.starts_with("unknown: <external>") && name.contains(" t11"), "{name}");
    assert!(
        folder
            .text("p.bc --summary --assumptions")
            .contains("assumes: text and numbers that pass to or from unseen code")
    );
    assert!(folder.points_to("p.bc --types off", "got").starts_with("unknown"));
}

#[test]
fn without_plugins_only_the_process_has_symbols() {
    let folder = compiled(
        "#define _GNU_SOURCE
#include <dlfcn.h>
int own; void *plugin, *named, *next, *itself;
int main(int argc, char **argv) {
  void *library = dlopen(argv[1], RTLD_NOW);
  plugin = dlsym(library, \"start\");
  named = dlsym(library, \"own\");
  next = dlsym(RTLD_NEXT, \"open\");
  itself = dlsym(dlopen(0, RTLD_NOW), \"open\");
}",
    );
    assert_eq!(folder.points_to("p.bc", "plugin"), "unknown: <external>");
    let assumed = "p.bc --assume no-plugins";
    let answers = ["plugin", "named", "next", "itself"].map(|it| folder.points_to(assumed, it));
    assert_eq!(answers, ["known: ", "known: own", "unknown: <external>", "unknown: <external>"]);
    assert!(
        folder
            .text(&format!("{assumed} --assumptions"))
            .contains("assumes: no code is loaded at run time")
    );
    folder.fails("annotate p.bc -o out.bc --assume no-plugins", 2, &["--assume"]);
}

#[test]
fn a_system_call_that_is_not_listed_or_not_known_is_unseen_code() {
    for (number, expected) in
        [("SYS_gettid", "known: a"), ("SYS_ptrace", "unknown"), ("argc", "unknown")]
    {
        let folder = compiled(&format!(
            "#include <sys/syscall.h>\n#include <unistd.h>\nint a, *cell = &a;
int main(int argc, char **argv) {{ syscall({number}, &cell); }}"
        ));
        let answer = folder.points_to("p.bc", "cell");
        assert!(answer.starts_with(expected), "{number}: {answer}");
    }
}

#[test]
fn unseen_code_may_be_at_the_other_end_of_a_file() {
    let folder = compiled(
        "#include <unistd.h>
int start_worker(void);
int *message; char line[80];
static void receive(int from, void *to, long size) { read(from, to, size); }
int main(void) { receive(start_worker(), &message, sizeof message); }",
    );
    assert!(folder.points_to("p.bc", "message").starts_with("unknown"));
}

#[test]
fn a_versioned_definition_is_found_by_its_plain_name() {
    let folder = Folder::new();
    folder.compile("p.c", "int a, *pick(int *), *got;\nint main(void) { got = pick(&a); }");
    folder.compile(
        "versions.c",
        "int old;
int *pick_1(int *p) { return &old; }
int *pick_2(int *p) { return p; }
__asm__(\".symver pick_1, pick@V1\\n.symver pick_2, pick@@V2\");",
    );
    assert_eq!(folder.points_to("p.bc versions.bc", "got"), "known: a");
}

#[test]
fn a_section_that_nothing_can_find_keeps_its_variables() {
    let source =
        |rest| format!("int a; __attribute__((section(\".state\"))) int *cell = &a;\n{rest}");
    assert_eq!(
        compiled(&source("int main(void) { return *cell; }")).points_to("p.bc", "cell"),
        "known: a"
    );
    let with_script =
        compiled(&source("extern int *first[];\nint main(void) { return *first[0]; }"));
    assert!(with_script.points_to("p.bc", "cell").starts_with("unknown"));
}

#[test]
fn a_file_that_does_not_compile_opens_only_what_it_names() {
    let folder = Folder::new();
    folder.write(
        "all.h",
        "extern int *named, *declared;\nvoid poke(void);\n#define RESET (named = 0)\n",
    );
    folder.write(
        "main.c",
        "#include \"all.h\"\nint a, *named = &a, *declared = &a;\nint main(void) { poke(); return *named + *declared; }",
    );
    let entries = ["main.c", "poke.c"].map(|file| serde_json::json!({"directory": ".", "file": file, "command": format!("cc -c {file}")}));
    folder.write("compile_commands.json", serde_json::to_string(&entries).unwrap());
    for (body, expected) in [
        ("RESET; puts(\"}\"); wrong wrong;", [false, true]),
        ("} declared; wrong wrong; RESET;", [false, false]),
    ] {
        folder.write("poke.c", format!("#include \"all.h\"\nvoid poke(void) {{ {body} }}"));
        let is_known = |what| {
            folder.points_to("compile_commands.json --keep-going", what).starts_with("known")
        };
        assert_eq!(["named", "declared"].map(is_known), expected, "{body}");
    }
}

#[test]
fn an_event_loop_has_the_effects_of_its_callbacks() {
    let folder = compiled(
        "#include <event2/event.h>
int ticks;
static void tick(int descriptor, short what, void *count) { ticks++; }
void run(struct event_base *base) { event_base_dispatch(base); }
int main(void) {
  struct event_base *base = event_base_new();
  event_add(event_new(base, -1, 0, tick, 0), 0);
  run(base);
}",
    );
    let text = folder.text("p.bc --query modref run");
    assert!(text.lines().any(|it| it.contains("writes:") && it.contains("ticks")), "{text}");
}

#[test]
fn gccs_attribute_gives_a_version_too() {
    let folder = Folder::new();
    folder.write("p.c", "int a, *pick(int *), *got;\nint main(void) { got = pick(&a); }");
    folder.write("v.c", "__attribute__((symver(\"pick@@V2\"))) int *pick_2(int *p) { return p; }");
    let entries = ["p.c", "v.c"].map(|file| {
        serde_json::json!({"directory": folder.path(""), "file": file, "arguments": ["gcc", "-c", file]})
    });
    folder.write("compile_commands.json", serde_json::json!(entries).to_string());
    assert_eq!(folder.points_to("compile_commands.json --main p", "got"), "known: a");
}

#[test]
fn a_declaration_may_promise_to_leave_its_arguments_alone() {
    let ir = |declaration: &str| {
        format!(
            "@a = global i32 0\n@inner = global ptr @a\n@outer = global ptr @inner\n{declaration}
define void @main() {{\n call i8 @look(ptr @outer)\n ret void\n}}"
        )
    };
    let cases = [
        ("declare i8 @look(ptr) memory(read)", ["known", "known"]),
        ("declare i8 @look(ptr readonly captures(none))", ["known", "unknown"]),
        ("declare i8 @look(ptr readonly)", ["unknown", "unknown"]),
        ("declare i8 @look(ptr captures(none))", ["unknown", "unknown"]),
        ("declare i8 @look(ptr) memory(read, argmem: readwrite)", ["unknown", "unknown"]),
    ];
    for (declaration, expected) in cases {
        let folder = Folder::new();
        folder.write("p.ll", ir(declaration));
        for (name, verdict) in ["outer", "inner"].into_iter().zip(expected) {
            assert!(folder.points_to("p.ll", name).starts_with(verdict), "{declaration}: {name}");
        }
    }
}

/// So many objects have escaped, and are taken for so many structs, that no valve is open.
#[test]
fn what_comes_out_of_a_large_unknown_set_is_unknown() {
    let each = |line: &dyn Fn(usize) -> String| (0..40).map(line).collect::<String>();
    let folder = compiled(&format!(
        "void give(void *), *get(void);\nint *loaded, *copied; {}
void *all[] = {{{}}};
int main(int argc, char **argv) {{
  void *any = argc > 1 ? all[argc] : get();
  {}
  struct s3 copy = *(struct s3 *)any;
  copied = copy.item;
}}",
        each(&|n| format!("struct s{n} {{ long pad[{n} + 1]; int *item; }}; int *g{n};")),
        each(&|n| format!("&g{n},")),
        each(&|n| format!("loaded = ((struct s{n} *)any)->item;")),
    ));
    for name in ["loaded", "copied"] {
        assert!(folder.points_to("p.bc", name).starts_with("unknown"), "{name}");
    }
}

/// The addresses of `count` cells are exposed, and a crash handler writes over some memory.
fn with_memory_test(count: usize, action: &str) -> Folder {
    let each = |line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    compiled(&format!(
        "#include <stdio.h>\n#include <stdlib.h>
int a; {}
void fill(unsigned long *word) {{ {action} }}
int main(int argc, char **argv) {{
  {}
  fill((unsigned long *)strtoul(argv[1], 0, 16));
}}",
        each(&|n| format!("int *cell{n} = &a;")),
        each(&|n| format!("printf(\"%p\", &cell{n});")),
    ))
}

#[test]
fn numbers_that_go_through_a_made_up_pointer_taint_nothing() {
    let as_number = "*word = (unsigned long)word;";
    let folder = with_memory_test(40, as_number);
    assert_eq!(folder.points_to("p.bc", "cell7"), "known: a");
    let word = folder.points_to("p.bc", "fill:word");
    assert!(word.starts_with("unknown: <external>") && word.contains(" cell39"), "{word}");
    assert!(
        folder
            .text("p.bc --summary --assumptions")
            .contains("assumes: a pointer that is made from a number")
    );
    for (count, action) in [(8, as_number), (40, "*(void **)word = word;")] {
        assert!(with_memory_test(count, action).points_to("p.bc", "cell7").starts_with("unknown"));
    }
}

#[test]
fn a_printed_fault_makes_no_count_unknown_and_is_named_as_a_cause() {
    let folder = compiled(
        "#include <signal.h>\n#include <stdio.h>
void *boxed; char byte;
void crashed(int signal, siginfo_t *info, void *context) {
  printf(\"%p\", info->si_addr);
  byte = *(char *)info->si_addr;
}
int main(int argc, char **argv) {
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = crashed, .sa_flags = SA_SIGINFO}, 0);
  long count = 0;
  while (argv[0][count]) count++;
  boxed = (void *)count;
  printf(\"%p\", &byte);
}",
    );
    assert_eq!(folder.points_to("p.bc", "boxed"), "known: byte");
    assert!(folder.text("p.bc --query causes").contains("1  the address of a fault, `si_addr`"));
}

#[test]
fn why_does_not_explain_an_unknown_pointer_by_itself() {
    let folder = compiled(
        "int ***source(void);
int main(void) {
  int ***outer = source();
  int **inner = *outer;
  int *leaf = *inner;
}",
    );
    let chain = folder.text("p.bc --query why main:leaf <external>");
    assert!(["p.c:3 ", "p.c:4 ", "p.c:5 "].iter().all(|it| chain.contains(it)), "{chain}");
}

#[test]
fn a_callback_may_read_straight_through_its_argument() {
    let folder = compiled(
        "void watch(void (*)(int **), int **);
int a, *cell = &a, *got;
static void run(int **argument) { got = *argument; }
int main(void) { watch(run, &cell); }",
    );
    let got = folder.points_to("p.bc", "got");
    assert!(got.starts_with("unknown") && got.contains(" a "), "{got}");
}
