//! No analysis misses anything in the samples, or in generated programs.

use crate::common::Folder;
use crate::{ALL, exercised, misses, validate};
use serde_json::json;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

const CSMITH_SEEDS: std::ops::RangeInclusive<u32> = 1..=10;
/// Long, flat blocks without early exits: by default, most of a generated program never runs.
const CSMITH_FLAGS: &str =
    "--max-funcs 6 --max-block-depth 2 --max-block-size 12 --max-expr-complexity 6 --no-jumps";
const CSMITH_PROBABILITIES: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/spec-bench/data/csmith.probabilities");
/// It has no `main`, so its caller in `unseen` is an input too.
const LIBRARY_SAMPLE: &str = "library.c";

/// `counted` is what the flags have a run exercise.
fn check_samples(level: &str, flags: &str, counted: &str) {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("c-samples");
    let folder = Folder::new();
    symlink(&samples, folder.path("samples")).unwrap();
    let mut sites = 0;
    for entry in samples.read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let Some((stem, "c" | "cpp")) = name.rsplit_once('.') else { continue };
        let mut arguments = format!(
            "samples/{name} {flags} --cflag {level} --models samples/support/expect.models \
             --link-flag samples/support/expect.c"
        );
        if samples.join("unseen").join(&name).exists() {
            let flag = if name == LIBRARY_SAMPLE { "" } else { "--link-flag" };
            arguments += &format!(" {flag} samples/unseen/{name}");
        }
        if samples.join(format!("{stem}.models")).exists() {
            arguments += &format!(" --models samples/{stem}.models");
        }
        let source = std::fs::read_to_string(samples.join(&name)).unwrap();
        let libraries = source.lines().filter_map(|line| line.split_once("// links "));
        for library in libraries.flat_map(|(_, names)| names.split_whitespace()) {
            arguments += &format!(" --link-flag -l{library}");
        }
        let report = validate(&folder, &arguments);
        assert_eq!(report["program"], json!({ "ending": "exit", "status": 0 }), "{name}");
        assert_eq!(misses(&report), [""; 0], "{name}");
        sites += exercised(&report, counted);
    }
    assert!(sites > 100, "only {sites} {counted} ran");
}

#[test]
fn unoptimized_samples_have_no_miss() {
    check_samples("-O0", ALL, "sites");
}

#[test]
fn optimized_samples_have_no_miss() {
    check_samples("-O2", ALL, "sites");
}

#[test]
fn what_must_alias_in_the_samples_does() {
    check_samples("-O0", "--must-alias", "claims");
}

#[test]
fn csmith_programs_have_no_miss() {
    let folder = Folder::new();
    let mut sites = [0; 2];
    for seed in CSMITH_SEEDS {
        let mut csmith = Command::new("csmith");
        csmith.args(CSMITH_FLAGS.split(' '));
        csmith.args(["--probability-configuration", CSMITH_PROBABILITIES]);
        csmith.args(["--output", "p.c", "--seed", &seed.to_string()]);
        let status = csmith.current_dir(folder.path(".")).status();
        assert!(status.expect("csmith is needed; see scripts/setup").success());
        for (level, sites) in ["-O0", "-O2"].into_iter().zip(&mut sites) {
            let flags = format!("--cflag {level} --cflag -I/usr/include/csmith --stop-after 1");
            let report = validate(&folder, &format!("p.c {ALL} {flags}"));
            assert_eq!(misses(&report), [""; 0], "seed {seed} at {level}");
            *sites += exercised(&report, "sites");
        }
    }
    assert!(sites.iter().all(|&count| count > 50), "sites that ran: {sites:?}");
}
