use super::super::manifest::{self, Manifest};
use super::super::{Source, is_java_input};
use super::fixtures::*;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

#[test]
fn inputs_are_told_by_content() {
    let scratch = Scratch::new();
    let jar = deflated(&[("A.class", b"")]);
    let is_java = |bytes: &[u8]| is_java_input(&scratch.write("input.jar", bytes));
    assert!(is_java(&class("A")) && is_java(&jar) && is_java(&jar[..9]));
    assert!(is_java(&[b"#!/bin/sh\n", &jar[..]].concat()));
    assert!(is_java(&[b"JM\x01\x00", &jar[..]].concat()));
    assert!(!is_java(b"\xCA\xFE\xBA\xBE\0\0\0\x02 a fat binary"));
    assert!(!is_java(&[b"BC\xC0\xDE", &jar[..]].concat()));
    assert!(!is_java(b"PKG_EXPORT int x;") && !is_java(b""));

    assert!(!is_java_input(&scratch.path("")));
    scratch.write("deep/down/A.class", &class("A"));
    assert!(is_java_input(&scratch.path("")));
}

#[test]
fn a_fifo_is_never_opened() {
    let scratch = Scratch::new();
    let fifo = scratch.path("A.class");
    assert!(Command::new("mkfifo").arg(&fifo).status().unwrap().success());
    assert!(!is_java_input(&fifo) && !is_java_input(&scratch.path("")));
    assert!(scratch.refusal(&fifo).contains("is not a jar"));
}

#[test]
fn the_jdk_and_earlier_inputs_shadow() {
    let scratch = Scratch::new();
    let first = scratch.jar("1.jar", &[("a/A.class", b"1"), ("java/lang/Object.class", b"")]);
    let second = scratch.jar(
        "2.jar",
        &[
            (MANIFEST, b"Main-Class: a.A"),
            ("a/A.class", b"2"),
            ("B.class", b"old"),
            ("B.class", b"new"),
            ("__MACOSX/._B.class", b""),
        ],
    );
    let third = scratch.jar("3.jar", &[(MANIFEST, b"Main-Class: B")]);
    let class_path = scratch.open(&[&first, &second, &third]);
    assert_eq!(application(&class_path), ["B", "a/A"]);
    assert_eq!(class_path.read("a/A").unwrap(), b"1");
    assert_eq!(class_path.read("B").unwrap(), b"new");
    assert_eq!(class_path.describe("a/A"), format!("{}!/a/A.class", first.display()));
    assert_eq!(class_path.source("java/lang/Object"), Some(Source::Library));
    assert_eq!(class_path.source("C"), None);
    assert!(class_path.read("C").is_err());
    assert_eq!(class_path.main_class(), Some("a/A"));
    assert_eq!(class_path.launch_path(), [first, second, third]);
}

#[test]
fn plain_files_are_named_by_their_content() {
    let scratch = Scratch::new();
    let placed = scratch.write("out/a/b/C.class", &class("a/b/C"));
    scratch.write("out/Backup.class", &class("a/b/C"));
    scratch.write("out/._C.class", b"attributes");
    let moved = scratch.write("out/x/Moved.class", &class("d/E"));
    symlink("..", scratch.path("out/a/loop")).unwrap();
    symlink("self", scratch.path("out/self")).unwrap();

    let class_path = scratch.open(&[&scratch.path("out")]);
    assert_eq!(application(&class_path), ["a/b/C", "d/E"]);
    assert_eq!(class_path.describe("a/b/C"), placed.to_str().unwrap());
    let launch_path = scratch.open(&[&placed, &moved]).launch_path();
    assert_eq!(launch_path, [scratch.path("out"), scratch.path("out/x")]);
    assert!(scratch.open(&[&scratch.path("out/a/b")]).launch_path().contains(&scratch.path("out")));
}

#[test]
fn manifests_are_read_however_they_are_folded() {
    for newline in ["\n", "\r\n", "\r"] {
        let text = "\u{FEFF}main-CLASS: a.\n b.C \nMulti-Release: TRUE\n\nClass-Path: no.jar\n";
        let manifest = Manifest::parse(text.replace('\n', newline).as_bytes());
        assert_eq!(manifest.main_class.as_deref(), Some("a/b/C"));
        assert!(manifest.multi_release && manifest.class_path.is_empty());
    }
    assert_eq!(Manifest::parse(b"Main-Class: \xC3\n \xA9").main_class.as_deref(), Some("é"));
}

#[test]
fn class_path_entries_are_urls() {
    let resolve = |url| manifest::resolve(url, Path::new("/app/bin"));
    assert_eq!(resolve("../my%20lib/100%.jar"), Some("/app/my lib/100%.jar".into()));
    for url in ["/a.jar", "file:/a.jar", "file:///a.jar", "file://localhost/a.jar"] {
        assert_eq!(resolve(url), Some("/a.jar".into()));
    }
    assert_eq!(resolve("https://example.invalid/a.jar"), None);
}

#[test]
fn class_path_is_followed_depth_first_from_the_real_location() {
    let scratch = Scratch::new();
    let references = b"Class-Path: lib/b.jar c.jar gone.jar classes/ notes.txt gone.jar";
    let main = scratch.jar("real/a.jar", &[(MANIFEST, references)]);
    scratch.jar("real/lib/b.jar", &[(MANIFEST, b"Class-Path: ../a.jar d.jar\nMain-Class: No")]);
    scratch.jar("real/lib/d.jar", &[("X.class", b"d")]);
    scratch.jar("real/c.jar", &[("X.class", b"c")]);
    scratch.write("real/notes.txt", b"text");
    scratch.write("real/classes/p/Y.class", &class("p/Y"));
    scratch.write("real/classes/old/Z.class", &class("Z"));
    symlink(main, scratch.path("link.jar")).unwrap();

    let class_path = scratch.open(&[&scratch.path("link.jar")]);
    assert_eq!(application(&class_path), ["X", "p/Y"]);
    assert_eq!(class_path.read("X").unwrap(), b"d");
    assert_eq!(class_path.main_class(), None);
    assert_eq!(class_path.missing_entries(), [scratch.path("real/gone.jar").to_str().unwrap()]);
}

#[test]
fn a_multi_release_jar_follows_the_jdk() {
    let scratch = Scratch::new();
    let chosen = |manifest: &str, release| {
        let files: Files = &[
            (MANIFEST, manifest.as_bytes()),
            ("META-INF/versions/11/A.class", b"11"),
            ("META-INF/versions/9/A.class", b"9"),
            ("META-INF/versions/21/A.class", b"21"),
            ("A.class", b"base"),
        ];
        let class_path = open_with(&[&scratch.jar("a.jar", files)], &scratch.jdk("jdk", release));
        assert_eq!(application(&class_path), ["A"]);
        String::from_utf8(class_path.read("A").unwrap()).unwrap()
    };
    let releases = [8, 9, 17, 21].map(|release| chosen("Multi-Release: true", release));
    assert_eq!(releases, ["base", "9", "11", "21"]);
    assert_eq!(chosen("", 21), "base");
}

#[test]
fn bundled_classes_and_jars_are_found() {
    let scratch = Scratch::new();
    for (top, pack) in [("BOOT-INF", stored as fn(Files) -> Vec<u8>), ("WEB-INF", deflated)] {
        let files: Files = &[
            (MANIFEST, b"Start-Class: a.App\nMain-Class: Launcher"),
            (&format!("{top}/lib/1.jar"), &deflated(&[("L.class", b"1"), ("a/App.class", b"")])),
            (&format!("{top}/lib/2.jar"), &deflated(&[("L.class", b"2")])),
            (&format!("{top}/classes/a/App.class"), &class("a/App")),
        ];
        let jar = scratch.write("app", &[b"#!/bin/sh\n", &pack(files)[..]].concat());
        for (name, bytes) in files {
            scratch.write(&format!("unpacked-{top}/{name}"), bytes);
        }
        for input in [jar, scratch.path(&format!("unpacked-{top}"))] {
            let class_path = scratch.open(&[&input]);
            assert_eq!(application(&class_path), ["L", "a/App"]);
            assert_eq!(class_path.main_class(), Some("a/App"));
            assert_eq!(class_path.read("a/App").unwrap(), class("a/App"));
            assert_eq!(class_path.read("L").unwrap(), b"1");
            assert!(class_path.describe("L").ends_with("/lib/1.jar!/L.class"));
        }
    }
}

#[test]
fn providers_come_from_descriptors_and_service_files() {
    let scratch = Scratch::new();
    let listing = "\u{FEFF}p.B # the usual one\r\n\r\n# p.No\r\nkey=value\r\n\tp.A\r\np.C$D";
    let jar = scratch.jar(
        "a.jar",
        &[
            ("E.class", b""),
            ("module-info.class", &module_info("p/S", "p/A")),
            ("META-INF/services/p.S", listing.as_bytes()),
        ],
    );
    scratch.write("out/META-INF/services/p.S", b"E");
    scratch.write("out/E.class", &class("E"));
    let class_path = scratch.open(&[&jar, &scratch.path("out")]);
    assert_eq!(application(&class_path), ["E"]);
    assert_eq!(class_path.providers().unwrap()["p/S"], ["p/A", "p/B", "p/C$D", "E"]);
}
