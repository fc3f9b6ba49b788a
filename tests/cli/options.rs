//! A flag that does nothing gets a warning, and one that changes answers is on record.

use crate::common::Folder;
use crate::database::write_database;
use crate::program;
use serde_json::json;

/// Has `p.c`, `p.bc`, a database of them, and three saved files.
fn inputs() -> Folder {
    let folder = program();
    write_database(&folder, &["cc -c p.c"]);
    for analysis in ["poly", "bdd", "defensive"] {
        folder.text(&format!("p.bc --analysis {analysis} --save {analysis}.pta"));
    }
    folder.write("r.dl", "D 2\noutput r (x : D)\nr(1).\n");
    folder
}

#[test]
fn a_flag_gets_a_warning_only_where_it_has_no_effect() {
    let folder = inputs();
    let order = "--order N_F_I_M_V_C_T_H0_H1";
    for (flag, idle, heeded) in [
        ("--engine bdd", "p.bc", "p.bc --rules modref.dl"),
        (order, "p.bc", "p.bc --analysis bdd"),
        (order, "p.bc --rules refine.dl --engine dataflow", ""),
        (order, "bdd.pta", "poly.pta --rules modref.dl"),
        (order, "validate p.bc -o report", "validate p.bc --analysis poly,bdd"),
        ("--no-cache", "poly.pta", "."),
        ("--no-cache", "annotate p.c -o out.bc", "annotate . -o out.bc"),
        ("--cache elsewhere", "p.c", "compile_commands.json"),
        ("--keep-going", "p.bc", "."),
        ("--cflag -DX", "p.bc", "p.c"),
        ("--context-depth 2", "p.bc", "p.bc --analysis defensive"),
        ("--path-length 3", "defensive.pta", "p.bc --analysis defensive"),
        ("--explicit-pairs", "p.bc --analysis defensive", ""),
        ("--fields off", "p.bc --analysis bdd", "p.bc --analysis mono"),
        ("--no-split-wrappers", "p.bc --plain", "p.bc"),
        ("--offsets", "p.bc --format json --summary", "p.bc --format json"),
        ("--include-library", "p.bc --query callgraph", ""),
        ("--source-root .", "p.bc", "p.bc --query why kept a"),
        ("--top 3", "p.bc --format json", "p.bc"),
        ("--top 3", "p.bc --query callgraph", "p.bc --query metrics --format json"),
        ("--search-time 1", "datalog r.dl --order D", ""),
    ] {
        let name = flag.split(' ').next().unwrap();
        let warnings = folder.warnings(&format!("{idle} {flag}"));
        assert!(
            warnings.starts_with(&format!("warning: {name} has no effect")),
            "{idle} {flag}: {warnings}"
        );
        assert_eq!(warnings.lines().count(), 1, "{idle} {flag}: {warnings}");
        assert_eq!(
            folder.text(&format!("{idle} {flag}")).lines().next(),
            folder.text(idle).lines().next()
        );
        if !heeded.is_empty() {
            assert_eq!(folder.warnings(&format!("{heeded} {flag}")), "", "{heeded} {flag}");
        }
    }
    folder.fails("p.bc --engine bdd --query points-to absent", 2, &["absent"]);
}

#[test]
fn every_format_records_the_options_and_so_does_a_saved_file() {
    let folder = program();
    folder.write("my.models", "");
    let options = ["--fields off", "--plain", "--library", "--models my.models", "--cflag -DX"];
    let line = format!("options: {}", options.join(" "));
    for input in [
        format!("p.c {} --save p.pta", options.join(" ")),
        "p.pta --save again.pta".into(),
        "again.pta".into(),
    ] {
        let report = folder.json(&input);
        assert_eq!(report["options"], json!(options));
        assert!(!report["assumptions"].to_string().contains("--"));
        for format in ["text", "dot", "html"] {
            assert!(
                folder
                    .text(&format!("{input} --query callgraph --format {format}"))
                    .contains(&line),
                "{format}"
            );
        }
        assert!(folder.warnings(&format!("{input} --format csv")).contains(&line));
    }
    assert!(
        folder.text("annotate p.bc -o out.bc --fields off").contains("options: --fields off\n")
    );
    for (analysis, options) in [
        ("poly", &[][..]),
        ("poly", &["--no-split-wrappers", "--assume no-unseen-code"]),
        ("1call", &["--introspective B"]),
        ("defensive", &["--variant main", "--context-depth 1", "--path-length 2"]),
    ] {
        folder.text(&format!(
            "p.bc --analysis {analysis} {} --threads 1 --save p.pta",
            options.join(" ")
        ));
        assert_eq!(folder.json("p.pta")["options"], json!(options));
    }
}

#[test]
fn java_has_idle_flags_and_options_of_its_own() {
    let folder = Folder::new();
    folder.write("A.java", "class A { public static void main(String[] words) {} }");
    folder.shell("javac -d classes A.java");
    let idle = "--no-split-wrappers --assume no-integer-pointers --no-cache";
    let heeded = "--analysis andersen --callgraph rta --query must-alias --path-length 2 -o out";
    let warnings = folder.warnings(&format!("classes {idle} {heeded} --save a.pta"));
    let named: Vec<_> = warnings.lines().filter_map(|line| line.split(' ').nth(1)).collect();
    assert_eq!(named, ["--no-cache", "--no-split-wrappers", "--assume"]);
    assert!(folder.shell("grep options: out").contains("--path-length 2"));
    let saved = folder.json("a.pta --summary")["options"].to_string();
    assert!(saved.contains("--callgraph rta") && !saved.contains("--path-length"), "{saved}");
}

#[test]
fn a_word_too_many_is_blamed_on_the_query() {
    let folder = program();
    folder.fails("p.bc --query metrics main", 2, &["--query metrics takes no argument", "`main`"]);
    folder.fails("--query points-to kept first p.bc", 2, &["takes only WHAT", "`first`"]);
    folder.fails("--query metrics main", 2, &["takes no argument"]);
    folder.fails("--query metrics absent.bc", 2, &["absent.bc: no such file"]);
}

#[test]
fn validate_records_its_options_once() {
    let folder = Folder::new();
    folder.compile("p.c", "int main(void) {}");
    let command = "validate p.bc --analysis poly,mono --fields off";
    assert_eq!(folder.json(command)["options"].to_string(), r#"["--fields off"]"#);
    assert!(folder.text(command).contains("\noptions: --fields off\n"));
}
