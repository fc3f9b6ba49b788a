//! Seeded damage to every kind of input ends in an answer or a clean error.
//!
//! `TIG_PTA_MUTATIONS=N` runs N in all, of which the usual run is the first few.

use crate::common::{Folder, assert_failure};
use crate::support::{compiled, tool};
use crate::{in_c, in_java};
use fastrand::Rng;

const QUICK: u64 = 640;
/// One for each test here.
const KINDS: u64 = 8;
const LIMITS: &str = "--timeout 20 --max-memory 2G --format json";
const SAVED_HEADER_SIZE: usize = 24;
const QUERIES: [&str; 7] = [
    "deref",
    "callgraph",
    "must-alias",
    "modref",
    "metrics",
    "flows-to likes",
    "why watched likes",
];
const JAVA_QUERIES: [&str; 7] =
    ["deref", "callgraph", "casts", "types", "must-alias", "modref", "metrics"];
const ANALYSES: [&str; 5] = ["poly", "andersen", "mono", "1call+H", "defensive"];

fn mutate(original: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..[1, 1, 1, 2, 4][random.usize(..5)] {
        let at = random.usize(..bytes.len());
        let span = at..bytes.len().min(at + random.usize(1..16));
        match random.u8(..12) {
            0 => bytes.truncate(at + 1),
            1 => drop(bytes.splice(span, [random.u8(..)])),
            2 => drop(bytes.splice(at..at, bytes[span].to_vec())),
            3 => bytes[span].fill([0, 0xFF][random.usize(..2)]),
            4 | 5 => bytes[at] = original[random.usize(..original.len())],
            6 | 7 => bytes[at] = random.u8(..),
            _ => bytes[at] ^= 1 << random.u8(..8),
        }
    }
    bytes
}

/// Damages one of `files` for each seed. `arguments` gets its name; `mend` runs on what is written.
/// Returns how many were answered.
fn survive(
    folder: &Folder,
    files: &[&str],
    mend: fn(&mut Vec<u8>),
    arguments: impl Fn(&str, &mut Rng) -> String,
) -> u64 {
    let total = std::env::var("TIG_PTA_MUTATIONS").map_or(QUICK, |count| count.parse().unwrap());
    let (count, mut refused) = (total.div_ceil(KINDS), 0);
    for seed in 0..count {
        let (mut random, file) = (Rng::with_seed(seed), files[seed as usize % files.len()]);
        let original = folder.read(file);
        let mut attempts = std::iter::repeat_with(|| mutate(&original, &mut random));
        let mut damaged = attempts.find(|it| *it != original).unwrap();
        mend(&mut damaged);
        folder.write(file, damaged);
        let arguments = format!("{} {LIMITS}", arguments(file, &mut random));
        let (output, case) = (folder.run(&arguments), format!("seed {seed}, {file}: {arguments}"));
        if output.status.success() {
            serde_json::from_slice::<serde_json::Value>(&output.stdout).expect(&case);
        } else {
            assert_failure(&output, 2, &[], &case);
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(!message.contains("panicked"), "{case}: {message}");
            let input = file.split('/').next().unwrap();
            // Damage to a name is no damage to the file, but the query then cannot find it.
            let is_about_query =
                [" is named", "not available", "no chain"].iter().any(|it| message.contains(it));
            assert!(message.contains(input) || is_about_query, "{case}: {message}");
            refused += 1;
        }
        folder.write(file, original);
    }
    println!("{files:?}: {count} mutations, {refused} refused");
    assert!(refused > 0, "{files:?}: no damage was noticed");
    count - refused
}

fn pick<'a>(choices: &[&'a str], random: &mut Rng) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn on_c(input: &str, random: &mut Rng) -> String {
    format!(
        "{input} --query {} --analysis {}",
        pick(&QUERIES[..2], random),
        pick(&ANALYSES, random)
    )
}

fn on_java(input: &str, random: &mut Rng) -> String {
    let analysis = pick(&ANALYSES, random);
    let queries = if analysis == "defensive" { &JAVA_QUERIES[..4] } else { &JAVA_QUERIES };
    format!("{input} --jdk jdk --query {} --analysis {analysis}", pick(queries, random))
}

#[test]
fn bitcode() {
    let folder = in_c();
    folder.shell("clang-22 -O2 -c -emit-llvm p.c -o optimized.bc; clang-22 -O1 -S -emit-llvm p.c");
    survive(&folder, &["p.bc", "optimized.bc", "p.ll"], |_| (), on_c);
}

#[test]
fn archives_and_objects() {
    let folder = in_c();
    folder.shell("clang-22 -c -fembed-bitcode p.c; echo 'int n;' | clang-22 -xc -c - -o n.o; llvm-ar-22 rc p.a p.bc n.o");
    survive(&folder, &["p.a", "p.o"], |_| (), on_c);
}

#[test]
fn compilation_databases() {
    let folder = Folder::new();
    folder.write("a.c", "int main(void) { return N; }");
    folder.write("db.json", r#"[{"directory": ".", "command": "gcc -DN=1 -I 'a b' -fPIC -c a.c -o a.o", "file": "a.c"}]"#);
    survive(&folder, &["db.json"], |_| (), on_c);
}

#[test]
fn class_files() {
    let folder = compiled(include_str!("Varied.java"));
    let files = ["classes/P.class", "classes/P.class", "classes/P.class", "classes/P$Source.class"];
    survive(&folder, &files, |_| (), |_, random| on_java("classes", random));
}

#[test]
fn jars() {
    let folder = in_java();
    for flags in ["packed.jar", "stored.jar --no-compress"] {
        tool(&folder, &format!("jar --create --main-class P --file {flags} -C classes ."), &[]);
    }
    survive(&folder, &["packed.jar", "stored.jar"], |_| (), on_java);
}

#[test]
fn model_files() {
    let folder = in_c();
    folder.write(
        "my.models",
        "object registry: 0 8 = self; 16 = unknown\n\
         define keep(value): *(@registry + 8) = value\n\
         wire(button, f, counter): *button = f; *(button + ? * 8) = counter | new(16); keep(button)\n\
         click(button): f = *button; f(*(button + 8)); copy(button, @registry, 16)\n\
         {,f}printf(format): escape(...); assume \"it prints\"; return _\n",
    );
    folder.text("p.bc --models my.models");
    survive(
        &folder,
        &["my.models"],
        |_| (),
        |file, random| on_c(&format!("p.bc --models {file}"), random),
    );
}

fn survive_saved(mend: fn(&mut Vec<u8>)) -> u64 {
    let (folder, c) = (in_java(), in_c());
    folder.text("classes --jdk jdk --analysis 2obj+H --save java.pta");
    c.text("p.bc --save c.pta");
    folder.write("c.pta", c.read("c.pta"));
    survive(&folder, &["c.pta", "java.pta"], mend, |file, random| {
        format!(
            "{file} --query {}",
            pick(if file == "c.pta" { &QUERIES } else { &JAVA_QUERIES }, random)
        )
    })
}

#[test]
fn saved_files() {
    assert_eq!(survive_saved(|_| ()), 0, "a damaged file was answered from");
}

#[test]
fn saved_files_whose_checksum_fits() {
    survive_saved(|bytes| {
        let Some((header, rest)) = bytes.split_at_mut_checked(SAVED_HEADER_SIZE) else { return };
        let mut crc = flate2::Crc::new();
        crc.update(rest);
        header[12..20].copy_from_slice(&(rest.len() as u64).to_le_bytes());
        header[20..].copy_from_slice(&crc.sum().to_le_bytes());
    });
}
