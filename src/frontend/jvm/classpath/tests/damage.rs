use super::super::ClassPath;
use super::super::limits::{Budget, MAX_ENTRIES, MAX_NESTING};
use super::fixtures::*;

// Offsets in a directory record.
const FLAGS: usize = 8;
const METHOD: usize = 10;
const CHECKSUM: usize = 16;
const SIZE: usize = 24;

/// A zip of one file, with a field of its directory record overwritten.
fn altered(name: &str, field: usize, value: &[u8]) -> Vec<u8> {
    let mut zip = deflated(&[(name, &[0; 1000])]);
    let record = zip.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    zip[record + field..][..value.len()].copy_from_slice(value);
    zip
}

#[test]
fn inputs_with_nothing_to_analyze_are_refused() {
    let scratch = Scratch::new();
    let refusal = |files| scratch.refusal(&scratch.jar("a.jar", files));
    assert!(refusal(&[]).ends_with("holds no classes"));
    assert!(refusal(&[(MANIFEST, b"")]).ends_with("holds no classes"));
    assert!(refusal(&[("java/lang/Object.class", b"")]).ends_with("the JDK shadows"));
    assert!(scratch.refusal(&scratch.path("")).ends_with("holds no classes"));
    assert!(scratch.refusal(&scratch.path("gone")).ends_with("no such file"));
    let cut = scratch.write("A.class", &class("A")[..12]);
    assert!(scratch.refusal(&cut).contains("is not a valid class file"));
}

#[test]
fn every_truncation_is_refused() {
    let scratch = Scratch::new();
    let inner = stored(&[("A.class", b"")]);
    let jar = stored(&[("BOOT-INF/lib/a.jar", &inner), ("B.class", b"")]);
    // A cut just at the end of the inner jar leaves a valid zip behind a prefix.
    for length in (3..jar.len()).filter(|&length| !jar[..length].ends_with(&inner)) {
        let message = scratch.refusal(&scratch.write("a.jar", &jar[..length]));
        assert!(message.contains("truncated"), "{length}: {message}");
    }
}

#[test]
fn no_damaged_byte_causes_a_panic_or_wrong_content() {
    let scratch = Scratch::new();
    let jdk = scratch.jdk("jdk", 17);
    let inner = deflated(&[("A.class", b"content")]);
    let jar = stored(&[("BOOT-INF/lib/a.jar", &inner), ("B.class", b"content")]);
    for position in 0..jar.len() {
        let mut damaged = jar.clone();
        damaged[position] ^= 0xFF;
        if let Ok(class_path) = ClassPath::open(&[scratch.write("a.jar", &damaged)], Some(&jdk)) {
            for name in application(&class_path) {
                assert!(class_path.read(name).ok().is_none_or(|bytes| bytes == b"content"));
            }
        }
    }
}

#[test]
fn a_bad_entry_is_named_with_the_cause() {
    let scratch = Scratch::new();
    for (field, value, cause) in [
        (CHECKSUM, &[0; 4][..], "CRC"),
        (FLAGS, &[1], "encrypted"),
        (METHOD, &[12], "compressed by"),
        (SIZE, &10u32.to_le_bytes(), "not the one declared"),
        (SIZE, &2000u32.to_le_bytes(), "not the one declared"),
        (SIZE, &(1u32 << 30).to_le_bytes(), "limit of 64 MiB"),
    ] {
        let jar = scratch.write("a.jar", &altered("A\n.class", field, value));
        let message = scratch.open(&[&jar]).read("A\n").unwrap_err().to_string();
        assert!(message.contains("a.jar!/A?.class: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn bombs_are_refused() {
    let scratch = Scratch::new();
    let refusal = |zip: &[u8]| scratch.refusal(&scratch.write("a.jar", zip));
    let huge = (3u32 << 30).to_le_bytes();
    assert!(refusal(&altered("WEB-INF/lib/a.jar", SIZE, &huge)).contains("limit of 1024 MiB"));
    assert!(refusal(&altered(MANIFEST, SIZE, &huge)).contains("limit of 64 MiB"));
    let half = altered("A.class", SIZE, &huge);
    let both = stored(&[("WEB-INF/lib/a.jar", &half), ("WEB-INF/lib/b.jar", &half)]);
    assert!(refusal(&both).contains("4 GiB unpacked"));

    let wrap = |jar: Vec<u8>| deflated(&[("WEB-INF/lib/a.jar", &jar)]);
    let deepest = (0..MAX_NESTING).fold(deflated(&[("A.class", b"")]), |jar, _| wrap(jar));
    assert_eq!(application(&scratch.open(&[&scratch.write("a.jar", &deepest)])), ["A"]);
    assert!(refusal(&wrap(deepest)).contains("is nested in more than"));

    let mut budget = Budget::default();
    assert!((0..MAX_ENTRIES).all(|_| budget.count_entry().is_ok()));
    assert!(budget.count_entry().is_err());
}
