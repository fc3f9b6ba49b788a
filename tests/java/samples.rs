//! Holds the analyses to the expectations in `java-samples`, whose `Tag.java` describes them, and
//! to a run on the real JVM.

use crate::common::Folder;
use crate::support::{items, members, on_line, tool};
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const SERVICES: &str = "META-INF/services";

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("java-samples")
}

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path())
}

fn sources() -> Vec<PathBuf> {
    let files = ["", "other"].into_iter().flat_map(files_in);
    files.filter(|file| file.extension().is_some_and(|it| it == "java")).collect()
}

fn built() -> Folder {
    let folder = Folder::new();
    tool(&folder, "javac -g -d classes", &sources());
    let services = folder.path("classes").join(SERVICES);
    std::fs::create_dir_all(&services).unwrap();
    for file in files_in(SERVICES) {
        std::fs::copy(&file, services.join(file.file_name().unwrap())).unwrap();
    }
    folder
}

struct Reports {
    calls: Value,
    sites: Value,
    is_exact: bool,
}

impl Reports {
    /// What was found instead, if the expectation is not met.
    fn check(&self, file: &str, line: u64, expectation: &str) -> Option<String> {
        let mut words = expectation.split(' ');
        let keyword = words.next().unwrap();
        let mut expected: BTreeSet<_> = words.collect();
        let is_exact = !expected.remove("...") && self.is_exact;
        let report = if keyword == "touches" { &self.sites } else { &self.calls };
        let answers = on_line(report, file, line);
        let all = members(report, &answers).into_iter();
        let found: BTreeSet<_> = match keyword {
            "sees" => all.filter_map(|name| name.strip_suffix(".see")).collect(),
            "calls" => all.filter(|name| !name.starts_with("java.")).collect(),
            "touches" | "unreachable" => all.collect(),
            _ => panic!("{file}:{line}: no such expectation"),
        };
        let verdict = if keyword == "unreachable" { keyword } else { "known" };
        let is_met = match is_exact {
            true => found == expected && answers.iter().all(|it| it["answer"] == verdict),
            false => found.is_superset(&expected),
        };
        (!is_met).then(|| format!("{file}:{line}: {expectation}, but found {found:?}"))
    }
}

#[test]
fn each_analysis_meets_the_expectations() {
    let folder = built();
    let mut failures = Vec::new();
    for (analysis, is_exact) in [
        ("poly", true),
        ("mono", false),
        ("andersen", true),
        ("S-2type+H", true),
        ("selective", true),
    ] {
        let ask = |query| folder.json(&format!("classes --analysis {analysis} --query {query}"));
        let reports = Reports { calls: ask("callgraph"), sites: ask("deref"), is_exact };
        let mut checked = 0;
        for path in sources() {
            let file = path.strip_prefix(root()).unwrap().to_str().unwrap();
            for (line, text) in (1..).zip(std::fs::read_to_string(&path).unwrap().lines()) {
                let Some((_, expectation)) = text.split_once("; // ") else { continue };
                let failure = reports.check(file, line, expectation);
                failures.extend(failure.map(|failure| format!("{analysis}: {failure}")));
                checked += 1;
            }
        }
        assert!(checked > sources().len());
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_real_run_makes_no_call_that_an_analysis_lacks() {
    let folder = built();
    for flags in ["poly,mono,andersen,1call,2type+H,selective", "2obj+H --introspective A"] {
        let output = folder.run(&format!("validate classes --format json --analysis {flags}"));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        for analysis in items(&report["analyses"]) {
            assert_eq!(analysis["misses"], Value::Array(Vec::new()), "{}", analysis["analysis"]);
        }
        assert!(output.status.success());
        // A sample that threw would leave the later ones unchecked.
        assert_eq!(report["program"]["status"], 0, "{}", report["program"]);
        assert!(report["summary"]["call_edges"]["exercised"].as_u64().unwrap() > 300);
    }
}

#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let folder = built();
    for flags in ["--query callgraph", "--analysis 1obj --query types"] {
        let run =
            |threads| folder.text(&format!("classes {flags} --format json --threads {threads}"));
        assert!(run(1) == run(4), "{flags}");
    }
}
