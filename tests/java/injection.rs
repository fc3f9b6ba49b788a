//! `tig-pta check` on Java.

use crate::common::Folder;
use crate::support::{compiled, items, with_program};
use serde_json::Value;
use std::collections::BTreeMap;

/// The message of the finding on each line.
fn findings(folder: &Folder, flags: &str) -> BTreeMap<u64, String> {
    let output = folder.run(&format!("check classes --format json {flags}"));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let found = items(&report["findings"]);
    let found = BTreeMap::from_iter(
        found.map(|it| (it["line"].as_u64().unwrap(), it["message"].to_string())),
    );
    assert_eq!(output.status.code(), Some((!found.is_empty()).into()));
    found
}

#[test]
fn each_injection_is_reported_and_no_constant_is() {
    let lines = (1..).zip(include_str!("programs/Injection.java").lines());
    let expected = BTreeMap::from_iter(
        lines.filter_map(|(line, text)| Some((line, text.split_once("; // ")?.1))),
    );
    // Before Java 9, javac joined strings with a builder.
    for flags in ["", "-XDstringConcat=inline"] {
        let found = findings(&with_program("Injection", flags), "");
        assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()), "{flags}");
        assert!(
            expected.iter().all(|(line, kind)| found[line].contains(&format!("{kind} by"))),
            "{found:?}"
        );
    }
}

#[test]
fn users_add_sources_sinks_and_sanitizers() {
    let folder = compiled(
        "public class P {
            static String next() { return \"\"; }
            static String clean(String text) { return text; }
            static void send(String text) {}
            public static void main(String[] args) {
                send(next());
                send(clean(next()));
            }
        }",
    );
    assert!(findings(&folder, "--jdk jdk").is_empty());
    folder.write(
        "my.rules",
        "P.next: source result a queue\nP.send: sink 0 query\nP.clean: sanitizer result\n",
    );
    let found = findings(&folder, "--jdk jdk --taint my.rules");
    assert_eq!(Vec::from_iter(found.keys()), [&6]);
    assert!(found[&6].contains("text from a queue, read at line 6, is used as a query by P.send"));
    folder.fails("check classes --jdk jdk --checks leak", 2, &["`leak` is not available for Java"]);
}
