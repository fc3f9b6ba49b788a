//! Runs the real binary in a scratch folder.

use serde_json::Value;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::{Command, Output};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> BTreeSet<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    /// Writes `source` to `name`, and compiles it to `name` with the suffix `.bc`.
    pub fn compile(&self, name: &str, source: &str) {
        self.write(name, source);
        let run = |clang| {
            let flags = ["-c", "-g", "-w", "-emit-llvm", "-fdebug-compilation-dir=.", name];
            Command::new(clang).current_dir(self.0.path()).args(flags).status()
        };
        assert!(run("clang-22").or_else(|_| run("clang")).unwrap().success());
    }

    /// `arguments` are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tig-pta"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command.env("TIG_PTA_CACHE", self.path("cache"));
        command
    }

    /// Runs `script` in bash, with `tig-pta` on the PATH, and returns what it prints.
    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let ours = std::path::Path::new(env!("CARGO_BIN_EXE_tig-pta")).parent().unwrap();
        let output = Command::new("bash")
            .args(["-e", "-o", "pipefail", "-c", script])
            .current_dir(self.0.path())
            .env("PATH", format!("{}:{}", ours.display(), std::env::var("PATH").unwrap()))
            .env("TIG_PTA_CACHE", self.path("cache"))
            .output()
            .unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
        assert!(output.status.success(), "{script}: {}\n{stdout}{stderr}", output.status);
        stdout
    }

    /// The sorted targets of WHAT, and its verdict.
    #[track_caller]
    pub fn points_to(&self, arguments: &str, what: &str) -> String {
        let report = self.json(&format!("{arguments} --query points-to {what}"));
        format!("{}: {}", report["answer"].as_str().unwrap(), targets(&report, &report).join(" "))
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    #[track_caller]
    pub fn text(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{arguments}: {}: {stderr}", output.status);
        String::from_utf8(output.stdout).unwrap()
    }

    /// What a run that succeeds prints on standard error.
    #[track_caller]
    pub fn warnings(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{arguments}: {}: {stderr}", output.status);
        stderr
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --format json"))).unwrap()
    }

    /// Expects `status`, no output, and one line of error that has each of `parts`.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, parts: &[&str]) {
        assert_failure(&self.run(arguments), status, parts, arguments);
    }
}

#[track_caller]
pub fn assert_failure(output: &Output, status: i32, parts: &[&str], case: &str) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{case}: {stderr}");
    assert!(output.stdout.is_empty(), "{case}: wrote a partial result");
    assert!(stderr.starts_with("tig-pta: ") && stderr.lines().count() == 1, "{case}: {stderr}");
    for part in parts {
        assert!(stderr.contains(part), "{case}: no `{part}` in: {stderr}");
    }
}

/// The sorted names of the objects with the given numbers.
pub fn names<'a>(report: &'a Value, numbers: &Value) -> Vec<&'a str> {
    let name = |number: &Value| &report["objects"][number.as_u64().unwrap() as usize]["name"];
    let mut names: Vec<_> =
        numbers.as_array().unwrap().iter().map(|it| name(it).as_str().unwrap()).collect();
    names.sort_unstable();
    names
}

/// The sorted names in the set of an answer.
pub fn targets<'a>(report: &'a Value, answer: &Value) -> Vec<&'a str> {
    names(report, &report["sets"][answer["set"].as_u64().unwrap() as usize])
}

/// The sorted tuples of one output of `--rules`, each with spaces between its elements.
#[track_caller]
pub fn tuples(report: &Value, relation: &str) -> Vec<String> {
    let mut relations = report["relations"].as_array().unwrap().iter();
    let rows = &relations.find(|it| it["name"] == relation).expect(relation)["tuples"];
    let cell = |it: &Value| it.as_str().map_or_else(|| it.to_string(), str::to_owned);
    let row = |it: &Value| Vec::from_iter(it.as_array().unwrap().iter().map(cell)).join(" ");
    let mut rows: Vec<_> = rows.as_array().unwrap().iter().map(row).collect();
    assert_eq!(report["counts"][relation], rows.len());
    rows.sort_unstable();
    rows
}

/// Expects two analyses to give one report, but for their names and their own widenings.
#[track_caller]
pub fn assert_agree(folder: &Folder, arguments: &str, analyses: [&str; 2]) {
    let [left, right] = analyses.map(|it| folder.json(&format!("{arguments} --analysis {it}")));
    assert!(left["summary"]["max"].as_u64().unwrap() > 0, "{arguments}: all sets are empty");
    for (key, value) in left.as_object().unwrap() {
        let may_differ = key == "analysis" || key == "widenings";
        assert!(may_differ || *value == right[key], "{arguments}: {analyses:?} differ in `{key}`");
    }
}
