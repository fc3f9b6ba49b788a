//! Reading and linking, and what is refused.

use super::*;
use crate::frontend::Scope;
use crate::frontend::llvm::{api::new_context, read};
use inkwell::memory_buffer::MemoryBuffer;

const MAIN: &str = "; A comment.\n\n@x = global i32 0\ndefine void @main() {\n\
                    %p = freeze ptr @x\nret void\n}\n";

fn bitcode(text: &str) -> Vec<u8> {
    let context = new_context();
    let buffer = MemoryBuffer::create_from_memory_range_copy(text.as_bytes(), "");
    let module = context.create_module_from_ir(buffer).unwrap();
    module.write_bitcode_to_memory().as_slice().to_vec()
}

#[track_caller]
fn refusal(files: &[(&str, &[u8])]) -> String {
    let message = load_files(files, &Options::default()).map(drop).unwrap_err();
    assert_eq!(message.lines().count(), 1, "{message}");
    message
}

#[test]
fn inputs_are_told_by_content() {
    let plain = bitcode(MAIN);
    let header = [0x0B17_C0DE, 0, 20, plain.len() as u32, 0].map(u32::to_le_bytes);
    let wrapped = [header.as_flattened(), &plain].concat();
    let windows = format!("\u{FEFF}{}", MAIN.replace('\n', "\r\n"));
    for content in [&plain, &wrapped, MAIN.as_bytes(), windows.as_bytes()] {
        let program = load_files(&[("input.c", content)], &with_names()).unwrap();
        assert_eq!(targets(&program, "%p"), "x");
    }
    let c = "\u{FEFF}int x;\r\nint main(void) { int *p = &x, class; }\r\n";
    let cxx = "int x; int main() { int &r = x, *p = &r; }";
    for content in [c, cxx] {
        let program = load_files(&[("input.bc", content.as_bytes())], &with_names()).unwrap();
        assert_eq!(targets(&program, "p"), "x");
    }
}

#[test]
fn bad_files_get_one_line_with_name_and_cause() {
    let undominated = "define i32 @f() {\n%x = add i32 %y, 1\n%y = add i32 1, 1\nret i32 %x\n}\n\
                       !llvm.module.flags = !{!0}\n!0 = !{i32 2, !\"Debug Info Version\", i32 3}";
    let cases: [(&[u8], &str); 10] = [
        (b"", "is empty"),
        (b"\xEF\xBB\xBF \r\n; nothing\n", "is empty"),
        (b"\x7FELF\x02\x01\x01\0", "is native code"),
        (b"!<arch>\n", "is an archive with no LLVM bitcode"),
        (b"\x89PNG\r\n\x1A\n\0\0", "is a binary file"),
        (b"\xFF\xFEd\0e\0", "is UTF-16"),
        (b"Dear reader,\n", "is not LLVM bitcode or IR"),
        (b"define void @f() {\n  oops\n}", "invalid IR: line 2:3: expected instruction"),
        (undominated.as_bytes(), "invalid IR: Instruction does not dominate"),
        (&bitcode(undominated), "invalid IR: Instruction does not dominate"),
    ];
    for (content, cause) in cases {
        let message = refusal(&[("bad", content)]);
        assert!(message.starts_with(&format!("bad: {cause}")), "{message}");
    }
    assert!(refusal(&[("bad.c", b"int x = ;")]).starts_with("bad.c: does not compile: bad.c:1:9"));
    assert_eq!(refusal(&[("two\nlines", b"")]), "two?lines: is empty");
}

#[test]
fn folders_and_missing_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (name, cause) in [("", "is a folder, not a file"), ("absent", "no such file")] {
        let path = folder.path().join(name);
        let error = load(std::slice::from_ref(&path), &Options::default(), &|_, _| {}).unwrap_err();
        assert_eq!(error.to_string(), format!("{}: {cause}", path.display()));
    }
}

#[test]
fn every_truncation_is_refused() {
    let whole = bitcode(MAIN);
    let file = tempfile::NamedTempFile::new().unwrap();
    for length in 2..whole.len() {
        std::fs::write(&file, &whole[..length]).unwrap();
        let context = new_context();
        let result = read(&context, &[file.path().into()], &Options::default(), &|_, _| {});
        let message = result.map(drop).unwrap_err().to_string();
        assert!(message.contains("truncated"), "{length}: {message}");
    }
}

#[test]
fn inputs_are_linked() {
    let user = b"int *pass(int *); static int own; int main(void) { int *p = pass(&own); }";
    let relay = b"declare ptr @identity(ptr)
        define ptr @pass(ptr %p) { %q = call ptr @identity(ptr %p)  ret ptr %q }";
    let last = b"static int own; int *identity(int *p) { own++; return p; }";
    let files: [(&str, &[u8]); 3] = [("user.c", user), ("relay.ll", relay), ("last.c", last)];
    let program = load_files(&files, &with_names()).unwrap();
    assert_eq!(targets(&program, "p"), "own");
    assert_eq!(program.objects.iter().filter(|object| object.name == "own").count(), 2);
}

#[test]
fn failed_links_name_both_files() {
    let main = ("one.ll", MAIN.as_bytes());
    assert_eq!(
        refusal(&[main, ("two.ll", b"@y = global i8 0"), ("three.ll", b"@x = global i8 0")]),
        "three.ll: symbol `x` is already defined in one.ll"
    );
    assert_eq!(
        refusal(&[main, ("two.ll", b"target datalayout = \"p:32:32\"")]),
        "two.ll: has 32-bit pointers, but one.ll has 64-bit ones"
    );
    let flag =
        |value| format!("!llvm.module.flags = !{{!0}}\n!0 = !{{i32 1, !\"f\", i32 {value}}}");
    let message = refusal(&[("one.ll", flag(1).as_bytes()), ("two.ll", flag(2).as_bytes())]);
    assert!(message.starts_with("two.ll: cannot be linked with one.ll: "), "{message}");
}

#[test]
fn a_whole_program_needs_a_main() {
    let options = Options { scope: Some(Scope::WholeProgram), ..Options::default() };
    let message = load_files(&[("part.ll", b"@x = global i8 0")], &options).unwrap_err();
    assert!(message.starts_with("part.ll: there is no `main`"), "{message}");
}
