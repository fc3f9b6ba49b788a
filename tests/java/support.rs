//! Compiles Java programs, and reads reports about them.

use crate::common::Folder;
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

/// The program of [`compiled`], with a JDK so small that every object in an answer is the test's.
pub const SMALL: &str = "classes --jdk jdk";

/// Runs a tool of the JDK in `folder`. `arguments` are split at spaces.
#[track_caller]
pub fn tool(folder: &Folder, arguments: &str, files: &[PathBuf]) {
    let mut words = arguments.split_whitespace();
    let (name, home) = (words.next().unwrap(), std::env::var_os("JAVA_HOME"));
    let home = home.filter(|home| !home.is_empty()).map(PathBuf::from);
    let mut command = Command::new(home.map_or(name.into(), |home| home.join("bin").join(name)));
    let output = command.current_dir(folder.path(".")).args(words).args(files).output();
    let output = output.expect("these tests need a JDK");
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
}

/// A folder with the classes of `P.java` in `classes`, and a small JDK in `jdk`.
pub fn compiled(source: &str) -> Folder {
    let folder = with_small_jdk();
    folder.write("P.java", source);
    tool(&folder, "javac -g -d classes P.java", &[]);
    folder
}

/// A folder with the classes of one of `programs` in `classes`. `flags` are javac's.
#[allow(dead_code, reason = "the tests of the whole product share this file")]
pub fn with_program(name: &str, flags: &str) -> Folder {
    let (folder, root) = (Folder::new(), PathBuf::from(env!("CARGO_MANIFEST_DIR")));
    let source = root.join(format!("tests/java/programs/{name}.java"));
    tool(&folder, &format!("javac -g -d classes {flags}"), &[source]);
    folder
}

pub fn with_small_jdk() -> Folder {
    static LIBRARY: OnceLock<Vec<u8>> = OnceLock::new();
    let library = LIBRARY.get_or_init(|| {
        let folder = Folder::new();
        folder.write("Object.java", "package java.lang; public class Object {}");
        folder.write("String.java", "package java.lang; public final class String {}");
        tool(&folder, "javac --release 8 -d classes Object.java String.java", &[]);
        tool(&folder, "jar cf rt.jar -C classes .", &[]);
        folder.read("rt.jar")
    });
    let folder = Folder::new();
    for name in ["jdk/lib", "classes"] {
        std::fs::create_dir_all(folder.path(name)).unwrap();
    }
    folder.write("jdk/lib/rt.jar", library);
    folder
}

/// The number of the one line that has `part`.
#[track_caller]
pub fn line_of(source: &str, part: &str) -> u64 {
    let mut found = (1..).zip(source.lines()).filter(|(_, line)| line.contains(part));
    let (number, _) = found.next().expect("a line has it");
    assert!(found.next().is_none(), "several lines have `{part}`");
    number
}

pub fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().expect("an array").iter()
}

/// The sites, calls or casts on one line.
#[track_caller]
pub fn on_line<'a>(report: &'a Value, file: &str, line: u64) -> Vec<&'a Value> {
    let list = ["sites", "calls", "casts"].into_iter().find_map(|key| report.get(key)).unwrap();
    let found: Vec<_> = items(list).filter(|it| it["file"] == file && it["line"] == line).collect();
    assert!(!found.is_empty(), "there is nothing at {file}:{line}");
    found
}

/// The class of each object in the answers' sets, or each method's name less its descriptor.
pub fn members<'a>(report: &'a Value, answers: &[&Value]) -> BTreeSet<&'a str> {
    let at = |table: &str, index: &Value| &report[table][index.as_u64().unwrap() as usize];
    let ids = answers.iter().flat_map(|answer| items(at("sets", &answer["set"])));
    let names = ids.map(|id| at("objects", id)).map(|it| it.get("class").unwrap_or(&it["name"]));
    names.map(|name| name.as_str().unwrap().split('(').next().unwrap()).collect()
}

/// The members on the line of `P.java` that has `part`, with spaces between them.
#[track_caller]
pub fn found_at(report: &Value, source: &str, part: &str) -> String {
    let answers = on_line(report, "P.java", line_of(source, part));
    Vec::from_iter(members(report, &answers)).join(" ")
}
