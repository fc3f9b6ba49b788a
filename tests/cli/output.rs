//! Where the report goes.

use crate::common::Folder;
use crate::common::assert_failure;
use crate::program;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

#[test]
fn a_file_is_replaced_and_keeps_its_mode() {
    let folder = program();
    let report = folder.text("p.bc").into_bytes();
    folder.write("old", "x".repeat(100_000));
    fs::set_permissions(folder.path("old"), Permissions::from_mode(0o640)).unwrap();
    for name in ["old", "new"] {
        assert_eq!(folder.text(&format!("p.bc -o {name}")), "");
        assert_eq!(folder.read(name), report);
    }
    assert_eq!(folder.path("old").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert!(folder.names().iter().eq(["new", "old", "p.bc", "p.c"]));
}

#[test]
fn links_are_followed_and_kept() {
    let folder = program();
    fs::create_dir(folder.path("sub")).unwrap();
    symlink("target", folder.path("sub/link")).unwrap();
    for flags in ["", "--summary"] {
        folder.text(&format!("p.bc {flags} -o sub/link"));
        assert_eq!(folder.read("sub/target"), folder.text(&format!("p.bc {flags}")).as_bytes());
        assert!(folder.path("sub/link").is_symlink());
    }
    symlink("loop", folder.path("loop")).unwrap();
    folder.fails("p.bc -o loop", 2, &["loop"]);
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = program();
    let bitcode = folder.read("p.bc");
    symlink("p.bc", folder.path("soft")).unwrap();
    fs::hard_link(folder.path("p.bc"), folder.path("hard")).unwrap();
    folder.write("my.models", "");
    for name in ["p.bc", "./p.bc", "soft", "hard", "my.models"] {
        folder.fails(&format!("p.bc --models my.models -o {name}"), 2, &[name, "inputs"]);
    }
    assert_eq!(folder.read("p.bc"), bitcode);
}

#[test]
fn a_failure_leaves_the_old_file() {
    let folder = program();
    folder.write("report", "old");
    folder.fails("p.bc --query points-to nothing -o report", 2, &["nothing"]);
    assert_eq!(folder.read("report"), b"old");
    // The input is missing too, so these are found first.
    folder.fails("absent.bc -o missing/report", 2, &["missing/report", "folder"]);
    folder.fails("absent.bc -o .", 2, &["folder"]);
}

#[test]
fn devices_are_written_in_place() {
    let folder = program();
    let report = folder.text("p.bc");
    assert_eq!(folder.text("p.bc -o /dev/null"), "");
    assert_eq!(folder.text("p.bc -o /dev/stdout"), report);
    assert_eq!(folder.text("p.bc -o -"), report);

    folder.write("log", "earlier\n");
    let log = File::options().append(true).open(folder.path("log")).unwrap();
    assert!(folder.command("p.bc -o /dev/stdout").stdout(log).status().unwrap().success());
    assert_eq!(folder.read("log"), format!("earlier\n{report}").as_bytes());

    let full = File::options().write(true).open("/dev/full").unwrap();
    let output = folder.command("p.bc").stdout(full).output().unwrap();
    assert_failure(&output, 2, &["cannot write"], "a full disk");
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = program();
    for arguments in ["p.bc --format json", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(arguments).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]), "{arguments}");
    }
}

#[test]
fn the_ir_is_the_same_from_a_saved_file_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.write(
        "p.ll",
        r#"@x = global i32 0
        @"a\0Ab" = global ptr @x
        define i32 @main() { %p = load ptr, ptr @"a\0Ab" %n = load i32, ptr %p ret i32 %n }"#,
    );
    folder.shell("llvm-as-22 p.ll");
    folder.text("p.bc --save p.pta --emit-ir direct.ir");
    folder.text("p.pta --emit-ir saved.ir");
    let text = String::from_utf8(folder.read("direct.ir")).unwrap();
    assert!(text.contains("global @\"a\\nb\"\n  [0] = @x\n"), "{text}");
    assert_eq!(text.as_bytes(), folder.read("saved.ir"));
    folder.fails("p.bc --emit-ir p.bc", 2, &["one of the inputs"]);
    folder.fails("p.bc --emit-ir q -o ./q", 2, &["the report goes there too"]);
    folder.fails("p.bc --emit-ir q --save q", 2, &["--save goes there too"]);
}

#[test]
fn text_counts_the_assumptions_and_lists_them_when_asked() {
    let folder = Folder::new();
    folder.compile("p.c", "int main(void) {}");
    let count = folder.json("p.bc")["assumptions"].as_array().unwrap().len();
    let assumed = |arguments| {
        Vec::from_iter(
            folder
                .text(arguments)
                .lines()
                .filter(|it| it.starts_with("assumes: "))
                .map(String::from),
        )
    };
    assert_eq!(assumed("p.bc"), [format!("assumes: {count} things; --assumptions lists them")]);
    assert_eq!(assumed("p.bc --assumptions").len(), count);
}
