//! Runs each program in `c-samples`, and holds the analyses to the expectations written in it.
//! `c-samples/support/expect.h` describes them.

use rayon::prelude::*;
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const ANALYSES: [&str; 3] = ["poly", "mono", "andersen"];
/// These must be sound, but need not be precise.
const COARSE_FLAGS: [&[&str]; 2] = [&["--plain"], &["--fields", "off"]];

fn samples_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("c-samples")
}

fn clang() -> Command {
    Command::new(std::env::var_os("TIG_PTA_CLANG").unwrap_or_else(|| {
        let versioned = Command::new("clang-22").arg("--version").output().is_ok();
        if versioned { "clang-22" } else { "clang" }.into()
    }))
}

fn succeed(command: &mut Command) -> Result<Output, String> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    if !output.status.success() {
        let stderr = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{command:?}: {}\n{stderr}", output.status));
    }
    Ok(output)
}

/// One line of a sample.
struct Line<'a> {
    number: u64,
    code: &'a str,
    comment: &'a str,
}

impl<'a> Line<'a> {
    fn observes(&self) -> bool {
        self.code.contains("SAME(") || self.code.contains("APART(")
    }

    /// The rest of the comment, if it starts with `keyword`.
    fn directive(&self, keyword: &str) -> Option<&'a str> {
        self.comment.strip_prefix(keyword).map(str::trim)
    }
}

fn lines_of(source: &str) -> Vec<Line<'_>> {
    let lines = (1..).zip(source.lines()).map(|(number, text)| {
        let (code, comment) = text.split_once("// ").unwrap_or((text, ""));
        let keyword = comment.split(' ').next().unwrap();
        let keywords = ["", "unknown", "apart", "targets", "callees", "points-to", "links"];
        assert!(keywords.contains(&keyword), "no such expectation: {text}");
        Line { number, code, comment }
    });
    lines.collect()
}

fn names_analysis(list: &str, analysis: &str) -> bool {
    assert!(
        list.split_whitespace().all(|word| word == "all" || ANALYSES.contains(&word)),
        "{list}"
    );
    list.split_whitespace().any(|word| word == analysis || word == "all")
}

/// What `poly: a; mono andersen: a b` expects of one analysis.
fn expected_set<'a>(clauses: &'a str, analysis: &str) -> Option<BTreeSet<&'a str>> {
    clauses.split(';').find_map(|clause| {
        let (analyses, names) = clause.split_once(':').expect("a clause has a colon");
        names_analysis(analyses, analysis).then(|| names.split_whitespace().collect())
    })
}

fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().expect("an array").iter()
}

fn names_in<'a>(report: &'a Value, answer: &Value) -> BTreeSet<&'a str> {
    let Some(set) = answer["set"].as_u64() else { return BTreeSet::new() };
    let name = |id: &Value| report["objects"][id.as_u64().unwrap() as usize]["name"].as_str();
    items(&report["sets"][set as usize]).map(|id| name(id).unwrap()).collect()
}

fn calls_on<'a>(report: &'a Value, line: &Line) -> Vec<&'a Value> {
    items(&report["calls"]).filter(|call| call["line"] == line.number).collect()
}

/// One sample at one optimization level.
struct Build<'a> {
    source: &'a Path,
    lines: Vec<Line<'a>>,
    /// The standard library of C++.
    library: &'a str,
    folder: tempfile::TempDir,
    faults: Vec<String>,
}

impl Build<'_> {
    fn bitcode(&self) -> PathBuf {
        self.folder.path().join("sample.bc")
    }

    fn compile_and_run(&mut self, level: &str, observer: &Path) -> Result<(), String> {
        let mut compile = clang();
        let is_cxx = self.source.extension().is_some_and(|it| it == "cpp");
        compile.args([level, "-g", "-c", "-emit-llvm"]).arg(self.source);
        compile.args(is_cxx.then(|| format!("-stdlib=lib{}", self.library)));
        succeed(compile.arg("-o").arg(self.bitcode()))?;

        let program = self.folder.path().join("sample");
        let unseen = samples_folder().join("unseen").join(self.source.file_name().unwrap());
        let mut link = clang();
        link.arg(self.bitcode()).arg(observer).args(unseen.exists().then_some(unseen));
        link.args(is_cxx.then(|| format!("-l{}", self.library)));
        let libraries = self.lines.iter().filter_map(|line| line.directive("links"));
        link.args(libraries.flat_map(str::split_whitespace).map(|name| format!("-l{name}")));
        succeed(link.args(["-pthread", "-rdynamic", "-ldl", "-o"]).arg(&program))?;

        let log = succeed(Command::new(program).current_dir(self.folder.path()))?.stderr;
        let log = String::from_utf8_lossy(&log);
        for line in self.lines.iter().filter(|line| line.observes()) {
            let logged = |verdict| log.lines().any(|it| it == format!("{verdict} {}", line.number));
            if logged("failed") || !logged("held") {
                self.faults.push(format!("line {}: does not hold in the run", line.number));
            }
        }
        Ok(())
    }

    fn query(&self, flags: &[&str], query: &[&str]) -> Result<Value, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tig-pta"));
        command.arg(self.bitcode()).args(flags).args(["--format", "json"]);
        let shared_models = samples_folder().join("support/expect.models");
        for models in [shared_models, self.source.with_extension("models")] {
            if models.exists() {
                command.arg("--models").arg(models);
            }
        }
        let output = succeed(command.arg("--query").args(query))?;
        serde_json::from_slice(&output.stdout).map_err(|error| error.to_string())
    }

    /// Precision is checked only where `analysis` is given.
    fn check_observations(&mut self, flags: &[&str], analysis: Option<&str>) -> Result<(), String> {
        if !self.lines.iter().any(Line::observes) {
            return Ok(());
        }
        let report = self.query(flags, &["args", "observe"])?;
        for line in self.lines.iter().filter(|line| line.observes()) {
            let calls = calls_on(&report, line);
            let mut faults = Vec::new();
            if calls.is_empty() {
                faults.push("the call is not reported".to_owned());
            }
            for call in calls {
                let [first, second] = [0, 1].map(|index| names_in(&report, &call["args"][index]));
                let fault = observation_fault(line, call, &first, analysis);
                faults.extend(fault.map(|fault| format!("{fault}: {first:?} and {second:?}")));
            }
            let place = format!("line {} with {}", line.number, flags.join(" "));
            self.faults.extend(faults.iter().map(|fault| format!("{place}: {fault}")));
        }
        Ok(())
    }

    fn check_sets(&mut self, analysis: &str) -> Result<(), String> {
        let flags = ["--analysis", analysis];
        for line in &self.lines {
            let (report, clauses);
            let answers = if let Some(rest) = line.directive("callees") {
                (report, clauses) = (self.query(&flags, &["callgraph"])?, rest);
                calls_on(&report, line).into_iter().filter(|it| it["indirect"] == true).collect()
            } else if let Some(rest) = line.directive("points-to") {
                let (what, rest) = rest.split_once(' ').expect("a name and then clauses");
                (report, clauses) = (self.query(&flags, &["points-to", what])?, rest);
                vec![&report]
            } else {
                continue;
            };
            let found: BTreeSet<_> = answers.iter().flat_map(|it| names_in(&report, it)).collect();
            let known = answers.iter().all(|answer| answer["answer"] == "known");
            if expected_set(clauses, analysis).is_some_and(|set| set != found || !known) {
                self.faults.push(format!("line {} with {analysis}: found {found:?}", line.number));
            }
        }
        Ok(())
    }

    fn check(&mut self, level: &str, observer: &Path) -> Result<(), String> {
        self.compile_and_run(level, observer)?;
        for analysis in ANALYSES {
            self.check_observations(&["--analysis", analysis], Some(analysis))?;
            self.check_sets(analysis)?;
        }
        COARSE_FLAGS.iter().try_for_each(|flags| self.check_observations(flags, None))
    }
}

fn observation_fault(
    line: &Line,
    call: &Value,
    targets: &BTreeSet<&str>,
    analysis: Option<&str>,
) -> Option<&'static str> {
    if call["answer"] == "unreachable" {
        return Some("UNSOUND, said never to run");
    }
    if line.code.contains("SAME(") && call["may_alias"] != true {
        return Some("UNSOUND, said not to alias");
    }
    let analysis = analysis?;
    let apart = line.directive("apart").is_some_and(|list| names_analysis(list, analysis));
    let expected = line.directive("targets").and_then(|clauses| expected_set(clauses, analysis));
    if call["args"][0]["answer"] != "known" && line.directive("unknown").is_none() {
        Some("not known")
    } else if apart && (call["may_alias"] != false || targets.is_empty()) {
        Some("not told apart")
    } else if expected.is_some_and(|expected| expected != *targets) {
        Some("other targets")
    } else {
        None
    }
}

fn all_samples() -> BTreeSet<PathBuf> {
    let entries = samples_folder().read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.filter(|path| path.extension().is_some_and(|it| it == "c" || it == "cpp")).collect()
}

fn check_samples(sources: BTreeSet<PathBuf>, level: &str, library: &str) {
    let scratch = tempfile::tempdir().unwrap();
    let observer = scratch.path().join("expect.o");
    let observer_source = samples_folder().join("support/expect.c");
    succeed(clang().arg("-c").arg(observer_source).arg("-o").arg(&observer)).unwrap();

    assert!(!sources.is_empty());

    let faults_of = |source: &PathBuf| {
        let text = std::fs::read_to_string(source).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let mut build =
            Build { source, lines: lines_of(&text), library, folder, faults: Vec::new() };
        let error = build.check(level, &observer).err();
        let name = source.file_name().unwrap().display();
        let faults = build.faults.into_iter().chain(error);
        faults.map(|fault| format!("{name} {level} {fault}")).collect::<Vec<_>>()
    };
    let faults: Vec<_> = sources.par_iter().flat_map(faults_of).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn unoptimized_samples_meet_their_expectations() {
    check_samples(all_samples(), "-O0", "stdc++");
}

#[test]
fn optimized_samples_meet_their_expectations() {
    check_samples(all_samples(), "-O2", "stdc++");
}

#[test]
fn samples_meet_their_expectations_with_llvms_library() {
    let names = ["streams", "stream-buffer", "threads", "exceptions"];
    let sources = names.map(|name| samples_folder().join(name).with_extension("cpp"));
    check_samples(sources.into(), "-O2", "c++");
}

#[test]
fn system_headers_have_the_offsets_that_models_use() {
    let files = ["support/layouts.c", "support/library-layouts.c"];
    succeed(clang().arg("-fsyntax-only").args(files.map(|it| samples_folder().join(it)))).unwrap();
    let flags = ["-fsyntax-only", "-stdlib=libc++", "-fno-access-control"];
    succeed(clang().args(flags).arg(samples_folder().join("support/libcxx-layouts.cpp"))).unwrap();
}
