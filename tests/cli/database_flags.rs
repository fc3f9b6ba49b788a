//! An entry of `compile_commands.json` means what it meant to its compiler.

use crate::common::Folder;
use crate::database::{DATABASE, write_database};
use serde_json::json;

/// `kept` points to `yes` if `condition` holds for the preprocessor.
fn probe(condition: &str) -> Folder {
    let folder = Folder::new();
    let source = format!(
        "int yes, no;\n#if {condition}\nint *kept = &yes;\n#else\nint *kept = &no;\n#endif\n\
         int main(void) {{ return *kept; }}\n"
    );
    folder.write("a.c", source);
    folder
}

/// Expects the condition to hold, and no warning.
#[track_caller]
fn assert_holds(folder: &Folder, command: &str) {
    write_database(folder, &[command]);
    assert_eq!(folder.warnings(DATABASE), "", "{command}");
    assert_eq!(folder.points_to(DATABASE, "kept"), "known: yes", "{command}");
}

#[test]
fn each_level_sets_the_macros_that_the_real_compiler_sets() {
    let macros = [
        "__OPTIMIZE__",
        "__OPTIMIZE_SIZE__",
        "__NO_INLINE__",
        "__FAST_MATH__",
        "__USE_FORTIFY_LEVEL",
    ];
    let checks = macros.map(|it| {
        format!("#if {it}\nint is{it};\n#define {it}_ , &is{it}\n#else\n#define {it}_\n#endif\n")
    });
    let members = macros.map(|it| format!("{it}_ "));
    let folder = Folder::new();
    folder.write(
        "a.c",
        format!(
            "#include <features.h>\n{}int *kept[] = {{ 0 {} }};\nint main(void) {{ return *kept[1]; }}",
            checks.concat(),
            members.concat()
        ),
    );
    for compiler in ["gcc", "clang-22"] {
        for flags in [
            "",
            "-O",
            "-O1",
            "-O3",
            "-Os",
            "-Oz",
            "-Og",
            "-Ofast",
            "--optimize=s",
            "-O2 -O0",
            "-Ofast -O2",
            "-Ofast -fno-fast-math",
            "-O2 -fno-inline",
            "-O2 -fno-inline-functions",
            "-U__OPTIMIZE__ -O2",
            "-O2 -Wp,-D_FORTIFY_SOURCE=2 -U_FORTIFY_SOURCE",
        ] {
            let real = folder.shell(&format!("{compiler} -w {flags} -E a.c | sed -n 's/^int \\(is_.*\\);/\\1/p' | LC_ALL=C sort | xargs"));
            write_database(&folder, &[&format!("{compiler} {flags} -c a.c")]);
            let expected = format!("known: {}", real.trim());
            assert_eq!(folder.points_to(DATABASE, "kept"), expected, "{compiler} {flags}");
        }
    }
}

#[test]
fn fortified_code_keeps_its_names_and_answers_and_runs() {
    let folder = Folder::new();
    folder.write(
        "a.c",
        "#include <ctype.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>
         #include <sys/select.h>
         int a, b;
         int main(int count, char **words) {
           int *p = &a, *q = &b, *r, *s;
           char text[9], *end = stpcpy(text, \"1\");
           fd_set set;
           FD_ZERO(&set); FD_SET(count, &set);
           memcpy(&r, &p, sizeof r), memmove(&s, &q, sizeof s);
           snprintf(text, sizeof text, \"%d\", tolower(*end) + atoi(text));
           return *r + *s;
         }",
    );
    write_database(&folder, &["gcc -O2 -D_FORTIFY_SOURCE=3 -c a.c"]);
    for (what, targets) in [("main:r", "a"), ("main:s", "b"), ("main:end", "main:text")] {
        let found = folder.points_to(&format!("{DATABASE} --analysis andersen"), what);
        assert_eq!(found, format!("known: {targets}"));
    }
    let calls = folder.text(&format!("{DATABASE} --query callgraph"));
    assert!(calls.contains("a.c:12 in main -> {__memcpy_chk}"), "{calls}");
    assert_eq!(folder.json(DATABASE)["summary"]["unknown"], 0);
    folder.text(&format!("validate {DATABASE}"));
}

#[test]
fn every_spelling_of_a_flag_counts() {
    let folder = probe("defined WANTED || __has_include(<wanted.h>)");
    folder.write("#gen/wanted.h", "#define WANTED\n");
    for command in [
        "gcc --imacros #gen/wanted.h",
        "gcc --imacros=#gen/wanted.h",
        "gcc --include=#gen/wanted.h",
        "gcc --define-macro WANTED",
        "gcc --include-directory-after #gen",
        "gcc --include-prefix ./ --include-with-prefix=#gen",
        "gcc --include-prefix=./ --include-with-prefix-before #gen",
        "gcc -Xpreprocessor -I -Xpreprocessor #gen",
        "gcc --param max-unroll-times=2 -dumpbase -UWANTED -I #gen",
        "CPATH=#gen gcc",
        "env C_INCLUDE_PATH=#gen ccache gcc",
        "clang-22 -Xclang -internal-isystem -Xclang #gen",
        "clang-22 -Xclang=-DWANTED -UWANTED",
        "clang-22 -Xarch_host -DWANTED -Xarch_device -UWANTED",
    ] {
        assert_holds(&folder, &format!("{command} -c a.c"));
    }
    for (condition, command) in [
        ("__cplusplus", "gcc --language c++"),
        ("__cplusplus", "gcc --language=c++"),
        ("__cplusplus", "clang-22 --driver-mode=g++"),
        ("!__cplusplus", "clang++-22 --driver-mode=gcc"),
        ("!__cplusplus", "gcc -x c++ -x none"),
        ("!__cplusplus", "gcc a.c -x c++ -MT"),
        ("__STDC_VERSION__ == 199901", "gcc --std c99"),
        ("__STRICT_ANSI__", "gcc --ansi"),
        ("__CHAR_UNSIGNED__", "clang-22 --unsigned-char"),
        ("__SIZEOF_WCHAR_T__ == 2", "gcc --short-wchar"),
        ("__AVX2__", "gcc --machine-avx2"),
        ("__AVX2__", "clang-22 -Xclang -target-feature -Xclang +avx2"),
        ("!__has_include(<stddef.h>)", "gcc --no-standard-includes"),
    ] {
        let end = if command.ends_with("-MT") { "a.c" } else { "-c a.c" };
        assert_holds(&probe(condition), &format!("{command} {end}"));
    }
}

#[test]
fn a_command_may_move_to_another_folder() {
    let folder = probe("__has_include(<wanted.h>)");
    folder.write("sub/include/wanted.h", "");
    for command in ["cd sub && cc", "clang-22 -working-directory sub"] {
        let command = format!("{command} -Iinclude -c ../a.c");
        let entry = json!([{ "directory": ".", "command": command, "file": "a.c" }]);
        folder.write(DATABASE, entry.to_string());
        assert_eq!(folder.points_to(DATABASE, "kept"), "known: yes", "{command}");
    }
}

#[test]
fn a_configuration_file_comes_before_the_commands_flags() {
    let folder =
        probe("FIRST && SECOND == 2 && THIRD && __OPTIMIZE__ && __has_include(<wanted.h>)");
    folder.write("etc/my.cfg", "# don't -UFIRST\n-DFIR\\\nST -DSECOND=1\n  # -O0\n@more.cfg\n");
    folder.write("etc/more.cfg", "-DTHIRD -O2 -I <CFGDIR>/include -MD -MF stray.d\n");
    folder.write("etc/include/wanted.h", "");
    for flags in
        ["--config etc/my.cfg", "--config=./etc/my.cfg", "--config-user-dir=etc --config my.cfg"]
    {
        assert_holds(&folder, &format!("clang-22 -DSECOND=2 {flags} -c a.c"));
    }
    assert!(!folder.path("stray.d").exists());
    folder.write("etc/more.cfg", "@my.cfg");
    folder.fails(DATABASE, 2, &[DATABASE, "include itself"]);
    write_database(&folder, &["clang-22 --config absent.cfg -c a.c"]);
    folder.fails(DATABASE, 2, &[DATABASE, "absent.cfg"]);
}

#[test]
fn a_flag_that_is_left_out_and_may_matter_is_named_in_a_warning_and_the_report() {
    let folder = probe("1");
    for flag in [
        "-fsanitize=address",
        "-specs=nano.specs",
        "-B tools",
        "-traditional-cpp",
        "-fsingle-precision-constant",
        "-include-pch all.pch",
        "-fplan9-extensions",
        "-new-fangled",
    ] {
        write_database(&folder, &[&format!("gcc -Wall -g3 -flto -MD {flag} -c a.c")]);
        // The second run is from the cache.
        for _ in 0..2 {
            let warning = folder.warnings(&format!("{DATABASE} --save a.pta"));
            assert!(
                warning.starts_with("warning: left out")
                    && warning.ends_with(&format!(": {flag}\n")),
                "{warning}"
            );
        }
        assert!(
            folder
                .text("a.pta --assumptions")
                .contains(&format!("left out change no code (1): {flag}\n"))
        );
    }
}

#[test]
fn the_report_says_when_the_compiler_was_not_ours() {
    let folder = probe("1");
    folder.shell(
        "mkdir bin; ln -s $(command -v gcc) bin/one; ln -s $(command -v clang-22) bin/other",
    );
    for (compiler, is_gcc) in [
        ("gcc", true),
        ("/gone/x86_64-linux-gnu-g++-9", true),
        ("bin/one", true),
        ("clang-22", false),
        ("bin/other", false),
    ] {
        write_database(&folder, &[&format!("{compiler} -c a.c")]);
        let text = folder.text(&format!("{DATABASE} --assumptions"));
        let says = ["entries for gcc", "`__GNUC__`", "entries for"].map(|it| text.contains(it));
        assert_eq!(says, [is_gcc; 3], "{compiler}: {text}");
    }
    write_database(&folder, &["/gone/clang-9 -c a.c"]);
    assert!(folder.text(&format!("{DATABASE} --assumptions")).contains("entries for clang-9"));
}

#[test]
fn a_command_is_split_as_the_format_says_and_as_shells_do() {
    let folder = probe("__has_include(<wanted.h>) && LAST");
    for (name, flags) in [
        ("#gen", "-I #gen"),
        ("o'neill", "-Io'neill"),
        ("d'arcy", "-Ia/d'arcy -Id'arcy"),
        ("a b", "-I'a b'"),
        ("c d", r"-Ic\ d"),
        ("it's", r#"'-Iit'"'"'s'"#),
        ("$e`*", "-I$e`*"),
        (r"f\g", r#"-I"f\\g""#),
        ("h", "-DEMPTY= \"\" -I\\\nh"),
    ] {
        folder.write(&format!("{name}/wanted.h"), "");
        assert_holds(&folder, &format!("cc {flags} -DLAST -c a.c"));
    }
    folder.write("flags.rsp", "-I #gen\n'-DLAST=\\'x\\''");
    assert_holds(&folder, "cc @flags.rsp -c a.c");
}

#[test]
fn what_cmake_meson_and_bear_write_is_understood() {
    let folder =
        probe("__has_include(<wanted.h>) && LETTER == 'x' && DOLLAR == '$' && SLASH == 92");
    folder.write("#bob's dir/wanted.h", "");
    folder.write(
        "CMakeLists.txt",
        r##"cmake_minimum_required(VERSION 3.10)
           project(a C)
           add_executable(a a.c)
           set(CMAKE_C_FLAGS "-DSLASH='90 + 2'")
           target_include_directories(a PRIVATE "#bob's dir")
           target_compile_definitions(a PRIVATE "LETTER='x'" "DOLLAR='$'")"##,
    );
    folder.write(
        "meson.build",
        r"project('a', 'c')
          executable('a', 'a.c', include_directories: '#bob\'s dir',
                     c_args: ['-DLETTER=\'x\'', '-DDOLLAR=\'$\'', '-DSLASH=90 + 2'])",
    );
    folder.shell(
        r##"cmake -B cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON; meson setup meson; mkdir bear
           bear --output bear/compile_commands.json -- \
             cc -I "#bob's dir" "-DLETTER='x'" "-DDOLLAR='$'" "-DSLASH='\\\\'" -c a.c"##,
    );
    for build in ["cmake", "meson", "bear"] {
        assert_eq!(folder.points_to(build, "kept"), "known: yes", "{build}");
        assert_eq!(folder.warnings(build), "", "{build}");
    }
}

#[test]
fn bytes_that_are_not_utf8_reach_the_compiler_as_they_are() {
    let folder = probe("__has_include(<wanted.h>) && __has_include(<other.h>)");
    folder.shell(r"mkdir $'caf\xe9' $'th\xe9'; touch $'caf\xe9/wanted.h' $'th\xe9/other.h'; mv a.c $'\xe0.c'");
    folder.write("flags.rsp", b"-Ith\xe9");
    for command in [
        &b"\"command\": \"cc -Icaf\xe9 @flags.rsp -c \xe0.c\""[..],
        b"\"arguments\": [\"cc\", \"-Icaf\xe9\", \"-Ith\xe9\", \"-c\", \"\xe0.c\"]",
    ] {
        let start = b"[{\"directory\": \".\", \"file\": \"\xe0.c\", \"note\": \"\xa9\", ";
        folder.write(DATABASE, [start, command, b"}]"].concat());
        assert_eq!(folder.points_to(DATABASE, "kept"), "known: yes");
    }
}
