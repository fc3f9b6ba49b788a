//! `compile_commands.json`: its dialects, its cache, and the choice of one program.

use crate::common::Folder;
use serde_json::{Value, json};

const MAIN: &str = "int *pick(void), *kept; int main(void) { kept = pick(); }\n";
const PICK: &str = "#include <choice.h>\nint a, b; int *pick(void) { return &CHOICE; }\n";
pub const DATABASE: &str = "compile_commands.json";

/// Each command's source is its last word.
pub fn write_database(folder: &Folder, commands: &[&str]) {
    let entry = |command: &&str| {
        let file = command.rsplit(' ').next();
        json!({ "directory": folder.path("."), "command": command, "file": file })
    };
    folder.write(DATABASE, Value::from_iter(commands.iter().map(entry)).to_string());
}

fn project() -> Folder {
    let folder = Folder::new();
    folder.write("main.c", MAIN);
    folder.write("pick.c", PICK);
    folder.write("second/choice.h", "#define CHOICE a\n");
    write_database(&folder, &["cc -c main.c", "cc -Ifirst -Isecond -c pick.c"]);
    folder
}

#[test]
fn commands_arguments_response_files_and_spaces() {
    let folder = Folder::new();
    folder.write("my src/the main.c", "int main(void) { return puts(WORD), pick(), 0; }");
    folder
        .write("my src/pick.c", "#include <choice.h>\nint a, b, *kept; pick() { kept = &CHOICE; }");
    folder.write("my include/choice.h", "#define CHOICE INNER\n");
    folder.write("the build/outer.rsp", "\u{feff}\"-I../my include\"\r\n\r\n@inner.rsp\r\n");
    folder.write("the build/inner.rsp", "-D INNER=b -mindirect-branch=thunk");
    let entries = json!([
        {
            "directory": folder.path("the build"),
            "command": "ccache /usr/bin/gcc-12 -DWORD=\"\\\"two words\\\"\" -O3 -Werror -Wlogical-op \
                        -fconserve-stack -fno-tree-pre -fplugin=absent.so --param max-inline-insns=9 \
                        -flto=auto -MD -MF main.d -o main.o -c '../my src/the main.c'",
            "file": "../my src/the main.c",
        },
        {
            "directory": ".",
            "arguments": ["gcc", "@outer.rsp", "-save-temps", "-c", "../my src/pick.c"],
            "file": folder.path("my src/pick.c"),
        },
        { "directory": ".", "command": "gcc main.o pick.o -o app", "file": "main.o" },
    ]);
    let saved_on_windows = format!("\u{feff}\n{entries:#}\n").replace('\n', "\r\n");
    folder.write("the build/compile_commands.json", saved_on_windows);
    let text = folder.shell("tig-pta 'the build' --query why kept b 2>&1");
    for part in ["kept may point to b", "pick() { kept = &CHOICE; }", "-fconserve-stack"] {
        assert!(text.contains(part), "no `{part}` in {text}");
    }
    let left = folder.shell("ls 'the build'");
    assert_eq!(left, "compile_commands.json\ninner.rsp\nouter.rsp\n");
}

#[test]
fn the_compiler_sets_the_language_and_the_target() {
    let folder = Folder::new();
    folder.write("a.c", "static_assert(sizeof(void *) == 4); int x, &r = x, *kept = &r; int main() { return *kept; }");
    write_database(&folder, &["/opt/bin/arm-linux-gnueabi-g++-12 -c a.c"]);
    assert_eq!(folder.points_to(DATABASE, "kept"), "known: x");
}

#[test]
fn the_cache_lasts_until_something_that_was_read_changes() {
    let folder = project();
    let ask = |flags: &str| {
        let output = folder.run(&format!("{DATABASE} {flags} --query points-to kept --stats"));
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        (stdout.lines().nth(1).expect(&stderr)[2..3].to_owned(), stderr.contains("phase compile"))
    };
    assert_eq!([ask(""), ask("")], [("a".into(), true), ("a".into(), false)]);
    assert_eq!(ask("--no-cache"), ("a".into(), true));
    // Only the content changes, not the size or the time.
    folder
        .shell("cd second; cp -p choice.h old; sed -i 's/ a/ b/' choice.h; touch -r old choice.h");
    assert_eq!([ask(""), ask("")], [("b".into(), true), ("b".into(), false)]);
    folder.write("first/choice.h", "#define CHOICE a\n");
    assert_eq!(ask(""), ("a".into(), true));
    assert_eq!(ask("--cflag -Da=c"), ("c".into(), true));
    folder.shell("for file in cache/*; do truncate --size=-9 $file; done");
    assert_eq!(ask(""), ("a".into(), true));
    assert_eq!(ask("--cache main.c/impossible"), ("a".into(), true));
}

fn two_programs(outputs: [&str; 5]) -> Folder {
    let folder = Folder::new();
    let sources = ["one/main.c", "one/pick.c", "two/main.c", "two/pick.c", "shared.c"];
    for name in ["one", "two"] {
        folder.write(&format!("{name}/main.c"), MAIN);
        let pick = format!("int *id(int *), {name}; int *pick(void) {{ return id(&{name}); }}");
        folder.write(&format!("{name}/pick.c"), pick);
    }
    folder.write("shared.c", "int *id(int *p) { return p; }");
    let commands =
        sources.iter().zip(outputs).map(|(source, output)| format!("cc -o {output} -c {source}"));
    let commands: Vec<_> = commands.collect();
    write_database(&folder, &Vec::from_iter(commands.iter().map(String::as_str)));
    folder
}

#[test]
fn several_programs_are_listed_and_main_picks_one() {
    let folder = two_programs(["one/m.o", "one/p.o", "two/m.o", "two/p.o", "s.o"]);
    folder.fails(DATABASE, 2, &[DATABASE, "--main", "one/main.c, two/main.c"]);
    folder.fails(&format!("{DATABASE} --main main.c"), 2, &["may be any of", "two/main.c"]);
    folder.fails(&format!("{DATABASE} --main three"), 2, &["none of", "one/main.c"]);
    for name in ["one", "two"] {
        let arguments = format!("{DATABASE} --main {name}/main.c");
        assert_eq!(folder.points_to(&arguments, "kept"), format!("known: {name}"));
        let text = folder.text(&format!("{arguments} --assumptions"));
        assert!(text.contains("3 of the 5 files") && text.contains(&format!("{name}/pick.c over")));
    }
    assert!(folder.points_to(&format!("{DATABASE} --library"), "id:p").starts_with("unknown"));
}

#[test]
fn a_build_target_wins_over_nearness() {
    for [x, y] in [["CMakeFiles/x.dir", "CMakeFiles/y.dir"], ["x.p", "y.p"]] {
        let outputs = [(x, "m"), (y, "p"), (y, "m"), (x, "p"), ("lib", "s")]
            .map(|(at, it)| format!("{at}/{it}.o"));
        let folder = two_programs(outputs.each_ref().map(String::as_str));
        folder.fails(DATABASE, 2, &["x (one/main.c), y (two/main.c)"]);
        assert_eq!(folder.points_to(&format!("{DATABASE} --main x"), "kept"), "known: two");
        // What only the other program needs does not have to compile.
        folder.write("one/pick.c", "#error");
        assert_eq!(folder.points_to(&format!("{DATABASE} --main x"), "kept"), "known: two");
        folder.fails(&format!("{DATABASE} --main y"), 2, &["one/pick.c: does not compile"]);
    }
}

#[test]
fn files_that_nothing_names_still_count() {
    let folder = Folder::new();
    let weak = "int fallback; __attribute__((weak)) int *pick(void) { return &fallback; }";
    folder.write("main.c", format!("{MAIN}{weak}"));
    folder.write("other.c", "int main(void) {}");
    folder.write("strong.c", "int chosen; int *pick(void) { return &chosen; }");
    folder.write("early.c", "extern int *kept; int early; __attribute__((constructor)) static void f(void) { kept = &early; }");
    write_database(
        &folder,
        &[
            "cc -c main.c",
            "cc -c other.c",
            "cc -c strong.c",
            "cc -fPIC -c strong.c",
            "cc -c early.c",
        ],
    );
    assert_eq!(folder.points_to(&format!("{DATABASE} --main main"), "kept"), "known: chosen early");
}

#[test]
fn a_symbol_that_assembly_defines_brings_its_file() {
    let folder = Folder::new();
    folder.write("main.c", "int *kept; void set(void); int main(void) { set(); return *kept; }");
    folder.write("other.c", "int main(void) {}");
    folder.write("set.c", "extern int *kept; int a; void set_1(void) { kept = &a; } __asm__(\".symver set_1, set@@V1\");");
    write_database(&folder, &["cc -c main.c", "cc -c other.c", "cc -c set.c"]);
    assert_eq!(folder.points_to(&format!("{DATABASE} --main main"), "kept"), "known: a");
}

#[test]
fn code_with_no_bitcode_makes_what_it_may_touch_unknown() {
    let folder = Folder::new();
    folder.write("main.c", "int a, *named = &a, *other = &a; void poke(void); int main(void) { poke(); return *named + *other; }");
    folder.write("poke.S", ".data\n.globl poke\npoke: .quad named\n");
    folder.write("poke.f90", "end\n");
    folder.write("poke.c", "#include <generated.h>\n");
    let verdicts = |command: &str, flags: &str| {
        write_database(&folder, &["cc -c main.c", command]);
        let arguments = format!("{DATABASE} {flags}");
        assert_eq!(folder.json(&arguments)["widenings"]["file with no bitcode"], 1);
        ["named", "other"].map(|what| folder.points_to(&arguments, what).starts_with("known"))
    };
    assert_eq!(verdicts("cc -c poke.S", ""), [false, true]);
    assert_eq!(verdicts("gfortran -c poke.f90", ""), [false, false]);
    assert_eq!(verdicts("cc -c poke.c", "--keep-going"), [false, false]);
    folder.fails(DATABASE, 2, &[DATABASE, "poke.c", "generated.h", "--keep-going"]);
}

#[test]
fn a_bad_database_is_refused_with_its_cause() {
    let folder = project();
    folder.write("loop.rsp", "@loop.rsp");
    for (command, cause) in [
        ("cc -c absent.c", "absent.c: no such file"),
        ("cc @absent.rsp -c main.c", "absent.rsp does not exist"),
        ("cc @loop.rsp -c main.c", "include itself"),
        ("cc -D\"open -c main.c", "open quote"),
        ("clang --driver-mode=cl /c main.c", "MSVC"),
        ("cl.exe /c main.c", "MSVC"),
    ] {
        write_database(&folder, &[command]);
        folder.fails(DATABASE, 2, &[DATABASE, cause]);
    }
    for (text, cause) in [
        ("[]", "compiles no file"),
        ("// made by hand\n[]", "is not a valid compilation database"),
        ("[{\"directory\": \".\",", "line 1"),
        ("[{\"directory\": \".\", \"command\": \"cc\"}]", "`file`"),
        ("[{\"directory\": \".\", \"file\": \"main.c\"}]", "neither `command` nor `arguments`"),
        (
            "[{\"directory\": \"gone\", \"file\": \"a.c\", \"command\": \"cc\"}]",
            "gone does not exist",
        ),
    ] {
        folder.write(DATABASE, text);
        folder.fails(DATABASE, 2, &[DATABASE, cause]);
    }
}

#[test]
fn a_missing_clang_is_named() {
    let folder = project();
    for input in [DATABASE, "main.c"] {
        let output = folder.command(input).env("PATH", "").env_remove("TIG_PTA_CLANG").output();
        crate::common::assert_failure(&output.unwrap(), 2, &[input, "apt install clang-"], input);
    }
}
