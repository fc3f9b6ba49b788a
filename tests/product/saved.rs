//! `--save`. That a saved file answers as its program does is tested in `matrix`.

use crate::common::Folder;
use crate::{in_c, repository};

/// The version is the four bytes from here.
const VERSION_AT: usize = 8;

fn saved() -> (Folder, Vec<u8>) {
    let folder = in_c();
    folder.text("p.bc --save p.pta");
    let bytes = folder.read("p.pta");
    (folder, bytes)
}

/// The samples are `c-samples/callbacks.c` under `poly`, and `P.java` under `2obj+H` with a JDK of
/// two classes. They are never made again: a new version adds its own.
#[test]
fn a_sample_of_every_version_opens_whole() {
    let (folder, fresh) = saved();
    for version in 1..=fresh[VERSION_AT] {
        for language in ["c", "java"] {
            let sample = repository().join(format!("tests/product/saved/{language}-{version}.pta"));
            folder.write(language, std::fs::read(sample).expect("each version has a sample"));
        }
        assert_eq!(folder.points_to("c", "watched"), "known: likes");
        assert_eq!(folder.points_to("c", "wire:counter"), "known: likes stock");
        assert_eq!(folder.points_to("c --context callbacks.c:27", "wire:counter"), "known: stock");
        for (arguments, part) in [
            ("c --summary --assumptions", "assumes: whole program"),
            ("c --query callgraph", "callbacks.c:21 in click (indirect) -> {increment, decrement}"),
            ("c --query why watched likes", "callbacks.c:17 in wire: store"),
            ("c --query modref increment", "writes: {likes}"),
            ("java --summary", "analysis: 2obj+H"),
            ("java --query casts", "1 may fail, 1 safe"),
            ("java --query types", "field P.kept: java.lang.Object -> P$Circle"),
            ("java --query must-alias P.main:x P.main:circle --format json", "\"must_alias\":true"),
        ] {
            let text = folder.text(arguments);
            assert!(text.contains(part), "version {version}: {arguments}: {text}");
        }
        let must_alias =
            "c --query must-alias wire:counter wire:button->counter --at callbacks.c:17";
        match version {
            1 | 2 => folder.fails(must_alias, 2, &["save it again"]),
            _ => assert_eq!(folder.json(must_alias)["must_alias"], true),
        }
    }
}

#[test]
fn it_is_the_same_for_any_threads_and_when_saved_again() {
    let (folder, bytes) = saved();
    folder.text("p.bc --save one.pta --threads 1 --query callgraph");
    folder.text("p.pta --save again.pta");
    assert!(folder.read("one.pta") == bytes && folder.read("again.pta") == bytes);
}

#[test]
fn a_damaged_or_newer_file_is_refused_by_name() {
    let (folder, bytes) = saved();
    let changed = |at: usize| [&bytes[..at], &[bytes[at] ^ 2], &bytes[at + 1..]].concat();
    let newer = [&bytes[..VERSION_AT], &[5], &bytes[VERSION_AT + 1..]].concat();
    let cases = [
        (newer, "version 5 of the format, which is newer"),
        (changed(bytes.len() / 2), "checksum"),
        (changed(bytes.len() - 1), "checksum"),
        (bytes[..12].to_vec(), "cut short"),
        (bytes[..bytes.len() - 1].to_vec(), "damaged"),
        ([&bytes[..], b"\n"].concat(), "damaged"),
    ];
    for (content, cause) in cases {
        folder.write("bad.pta", content);
        folder.fails("bad.pta", 2, &["bad.pta", cause]);
    }
}

#[test]
fn what_a_saved_file_has_settled_is_refused() {
    let (folder, _) = saved();
    folder.text("p.pta --analysis poly");
    for (arguments, cause) in [
        ("p.pta --analysis andersen", "was solved with poly"),
        ("p.pta --fields off", "--fields"),
        ("p.pta --whole-program", "--whole-program"),
        ("p.pta p.bc", "cannot be linked"),
        ("p.pta --save p.pta", "one of the inputs"),
        ("validate p.pta", "cannot be run"),
        ("annotate p.pta -o out.bc", "no module"),
    ] {
        folder.fails(arguments, 2, &["p.pta", cause]);
    }
}

#[test]
fn a_failed_run_leaves_the_old_file() {
    let (folder, bytes) = saved();
    let before = folder.names();
    folder.fails("p.bc --analysis mono --save p.pta --query points-to absent", 2, &["absent"]);
    folder.fails("p.bc --analysis mono --save p.pta -o /dev/full", 2, &["/dev/full"]);
    folder.fails("p.bc --save p.pta -o ./p.pta", 2, &["the report goes there too"]);
    folder.fails("p.bc --save -", 2, &["the report goes there too"]);
    assert!(folder.read("p.pta") == bytes && folder.names() == before);
}
