//! The story in each format, and the ways to silence it.

use crate::common::Folder;
use crate::{FLAWED, found, printed, report, with_source};
use serde_json::{Value, json};

fn sarif(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(&printed(folder, &format!("{arguments} --format sarif"))).unwrap()
}

#[test]
fn text_reads_as_a_compilers() {
    let text = printed(&with_source(FLAWED), "p.c --checks double-free");
    let expected = "\
p.c:9:3: warning: in main: memory freed at line 4 is freed again [double-free]
p.c:7:16: note: allocated here by malloc
    7 | char *name = malloc(8);
p.c:3:7: note: this branch goes to line 4
    3 | if (is_done)
p.c:8:3: note: calls drop
    8 | drop(name, argc > 1);
p.c:4:5: note: freed here by free
    4 | free(text);
p.c:9:3: note: freed again here by free
    9 | free(name);

1 finding in 2 functions: double-free 1
a check finds bugs, and does not prove their absence
";
    assert!(text.starts_with(expected), "{text}");
}

#[test]
fn json_and_sarif_tell_the_same_stories() {
    let folder = with_source(FLAWED);
    let (report, log) = (report(&folder, "p.c"), sarif(&folder, "p.c"));
    let (findings, run) = (report["findings"].as_array().unwrap(), &log["runs"][0]);
    assert_eq!((&report["schema"], &log["version"]), (&json!(1), &json!("2.1.0")));
    assert_eq!(run["results"].as_array().unwrap().len(), 3);
    let of_json = |it: &Value| json!([it["file"], it["line"], it["function"], it["message"]]);
    let of_sarif = |it: &Value, message: &Value| {
        let (place, name) =
            (&it["physicalLocation"], &it["logicalLocations"][0]["fullyQualifiedName"]);
        json!([
            place["artifactLocation"]["uri"],
            place["region"]["startLine"],
            name,
            message["text"]
        ])
    };
    for (finding, result) in findings.iter().zip(run["results"].as_array().unwrap()) {
        let rule = &run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
        assert_eq!([&result["ruleId"], &rule["id"]], [&finding["check"]; 2]);
        assert_eq!(of_sarif(&result["locations"][0], &result["message"]), of_json(finding));
        let flow = result["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap().iter();
        assert_eq!(
            Vec::from_iter(flow.map(|it| of_sarif(&it["location"], &it["location"]["message"]))),
            Vec::from_iter(finding["steps"].as_array().unwrap().iter().map(of_json))
        );
    }
}

#[test]
fn the_most_certain_comes_first() {
    let folder = with_source(
        "#include <stdlib.h>
         void perhaps(char *p, int a, int b) { free(p); if (a) if (b) free(p); }
         void surely(char *p) { free(p); free(p); }",
    );
    let findings = &report(&folder, "p.c")["findings"];
    assert_eq!([&findings[0]["function"], &findings[1]["function"]], ["surely", "perhaps"]);
}

#[test]
fn a_baseline_survives_edits_and_a_move() {
    let (old, new) = (with_source(FLAWED), Folder::new());
    let baseline = printed(&old, "p.c --format sarif");
    let edited = FLAWED.replace("  char *lost", "  malloc(16);\n  char *lost").replace("  ", "\t");
    new.write("src/p.c", format!("// Moved.\n\n{edited}").replace('\n', "\r\n"));
    for saved in [baseline.clone(), format!("\u{feff}{}", baseline.replace('\n', "\r\n"))] {
        new.write("old.sarif", saved);
        assert_eq!(found(&new, "src/p.c --baseline old.sarif"), ["12 leak"]);
    }
    assert_eq!(report(&new, "src/p.c --baseline old.sarif")["summary"]["in_baseline"], 3);
    assert!(
        new.text("check src/p.c --baseline old.sarif --checks taint")
            .contains("1 finding that the baseline has")
    );
}

#[test]
fn a_baseline_silences_no_more_copies_than_it_has() {
    let leaks = |count| {
        format!("void *malloc(unsigned long);\nvoid f(void) {{\n{}}}", "malloc(1);\n".repeat(count))
    };
    let folder = with_source(&leaks(2));
    printed(&folder, "p.c --format sarif -o old.sarif");
    folder.write("p.c", leaks(3));
    assert_eq!(found(&folder, "p.c --baseline old.sarif"), ["5 leak"]);
}

#[test]
fn a_wrong_baseline_is_refused() {
    let folder = with_source(FLAWED);
    printed(&folder, "p.c --format json -o report.json");
    folder.write("other.sarif", r#"{"runs": [{"tool": {"driver": {"name": "other"}}}]}"#);
    for (name, cause) in [
        ("report.json", "not a SARIF report"),
        ("other.sarif", "no run of tig-pta"),
        ("absent", "No such file"),
    ] {
        folder.fails(&format!("check p.c --baseline {name}"), 2, &[name, cause]);
    }
}

#[test]
fn a_comment_silences_its_own_finding() {
    let source = FLAWED
        .replace("free(name);", "free(name); // tig-pta: ignore leak")
        .replace("  char *lost", "  /* tig-pta: ignore */\n  char *lost");
    let folder = with_source(&source);
    assert_eq!(found(&folder, "p.c"), ["9 double-free", "13 taint"]);
    assert_eq!(report(&folder, "p.c")["summary"]["silenced_by_comments"], 1);
}

#[test]
fn names_stay_text() {
    let folder = with_source(&format!("#line 1 \"a b\\x1b[2J{{0}}.c\"\n{FLAWED}"));
    assert!(printed(&folder, "p.c").starts_with("a b\\u{1b}[2J{0}.c:"));
    let place = &sarif(&folder, "p.c")["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "a%20b%1B%5B2J%7B0%7D.c");
}
