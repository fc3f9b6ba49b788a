//! When unseen code is taken to leave the program's own structs alone.

use crate::common::Folder;
use crate::compiled;

const ASSUMED: &str = "assumes: a linked library does not look inside";

/// `start` hands `job` over, and a callback then reads it.
fn program(declarations: &str, start: &str) -> String {
    format!(
        "{declarations}
struct job {{ long id; int *data; }};
int a, *got;
void run(void *argument) {{ got = ((struct job *)argument)->data; }}
int main(int argc, char **argv) {{
  struct job job = {{1, &a}};
  {start}
}}"
    )
}

const WATCH: &str = "void watch(void (*)(void *), void *);";

#[test]
fn a_linked_library_only_gives_them_back() {
    let folder = compiled(&program(WATCH, "watch(run, &job);"));
    assert_eq!(folder.points_to("p.bc", "got"), "known: a");
    let summary = folder.text("p.bc --summary --assumptions");
    assert!(summary.contains(ASSUMED) && summary.contains(" 0 unknown"), "{summary}");
    folder.text("p.bc --save p.pta");
    assert_eq!(folder.text("p.pta --query modref"), folder.text("p.bc --query modref"));
    for flags in ["--types off", "--library"] {
        assert!(folder.points_to(&format!("p.bc {flags}"), "got").starts_with("unknown"));
    }
    folder.shell("clang-22 -c -emit-llvm p.c -o bare.bc");
    assert!(folder.points_to("bare.bc", "got").starts_with("unknown"));
}

#[test]
fn loaded_code_may_look_inside_unless_it_is_an_installed_library() {
    for (path, expected) in
        [("argv[1]", "unknown"), ("\"./a.so\"", "unknown"), ("\"libz.so.1\"", "known: a")]
    {
        let start = format!(
            "((void (*)(void (*)(void *), void *))dlsym(dlopen({path}, RTLD_NOW), \"watch\"))(run, &job);"
        );
        let folder = compiled(&program("#include <dlfcn.h>", &start));
        assert!(folder.points_to("p.bc", "got").starts_with(expected), "{path}");
    }
}

#[test]
fn so_may_code_that_seems_to_be_part_of_the_program() {
    let starts = [
        "void finish(struct job *); finish(&job);",
        "extern struct job spare; spare.id = 1;",
        "__asm__(\"call *%%rbx\" : : \"r\"(argv));",
        "*(int **)0x7000000000 = 0;",
    ];
    for start in starts {
        let folder = compiled(&program(WATCH, &format!("watch(run, &job); {start}")));
        assert!(folder.points_to("p.bc", "got").starts_with("unknown"), "{start}");
    }
}

#[test]
fn a_header_is_the_programs_if_it_lies_by_its_sources() {
    let cases =
        [("src/job.h", "known: a"), ("include/p.h", "known: a"), ("include/job.h", "unknown")];
    for (header, expected) in cases {
        let folder = Folder::new();
        folder.shell("mkdir src include");
        let definition = "struct job { long id; int *data; };";
        folder.write(header, definition);
        let source = program(WATCH, "watch(run, &job);");
        folder.write("src/p.c", source.replace(definition, &format!("#include \"../{header}\"")));
        assert!(folder.points_to("src/p.c", "got").starts_with(expected), "{header}");
    }
}

#[test]
fn validate_finds_a_library_that_looks_inside() {
    let folder = compiled(&program(WATCH, "watch(run, &job); return *got;"));
    let library = |change| {
        format!(
            "static int own;\nvoid watch(void (*run)(void *), void *job) {{ {change} run(job); }}"
        )
    };
    folder.write("library.c", library(""));
    assert!(folder.text("validate p.bc --link-flag library.c").contains("0 misses"));
    folder.write("library.c", library("((int **)job)[1] = &own;"));
    let output = folder.run("validate p.bc --link-flag library.c --assumptions");
    let report = String::from_utf8_lossy(&output.stdout);
    assert_eq!(output.status.code(), Some(1), "{report}");
    assert!(
        report.contains("p.c:7 in main: a load touched") && report.contains(ASSUMED),
        "{report}"
    );
}
