use crate::common::Folder;

/// Whaley and Lam's Algorithm 1, laid out as in their paper.
const POINTS_TO: &str = "\
DOMAINS
V 262144 variable.map
H 65536 heap.map
F 16384 field.map

RELATIONS
input vP0 (variable : V, heap : H)
input store (base : V, field : F, source : V)
input load (base : V, field : F, dest : V)
input assign (dest : V, source : V)
output vP (variable : V, heap : H)
output hP (base : H, field : F, target : H)

RULES
vP(v, h) :- vP0(v, h).
vP(v1, h) :- assign(v1, v2), vP(v2, h).
hP(h1, f, h2) :- store(v1, f, v2), vP(v1, h1), vP(v2, h2).
vP(v2, h2) :- load(v1, f, v2), vP(v1, h1), hP(h1, f, h2).
";

/// The program that Lam and Whaley's lecture on pointer analysis works through.
const LECTURE: [(&str, &str); 8] = [
    ("p.dl", POINTS_TO),
    ("variable.map", "x\ny\nz\na\nb\nc\nd\nq\n"),
    ("heap.map", "main@1\nmain@2\nmain@3\n"),
    ("field.map", "f\n"),
    ("vP0.tuples", "# V0:18 H0:16\n0 0\n1 1\n2 2\n"),
    ("assign.facts", "a\tx\nb\ty\nc\tz\nd\tx\nc\ta\nd\tb\n"),
    ("load.facts", "z\tf\tq\n"),
    ("store.facts", "c\tf\td\n"),
];
const LECTURE_VP: &str = "x\tmain@1\ny\tmain@2\nz\tmain@3\na\tmain@1\nb\tmain@2\n\
    c\tmain@1\nc\tmain@3\nd\tmain@1\nd\tmain@2\nq\tmain@1\nq\tmain@2\n";
const LECTURE_HP: &str =
    "main@1\tf\tmain@1\nmain@1\tf\tmain@2\nmain@3\tf\tmain@1\nmain@3\tf\tmain@2\n";

fn lecture() -> Folder {
    let folder = Folder::new();
    LECTURE.iter().for_each(|(name, text)| folder.write(name, text));
    folder
}

fn lecture_answer() -> String {
    format!("# vP\n{LECTURE_VP}# hP\n{LECTURE_HP}")
}

#[track_caller]
fn error_of(folder: &Folder, arguments: &str) -> String {
    let output = folder.run(arguments);
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(2), &[][..]));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn the_lecture_gets_its_stated_answer_under_any_order() {
    let folder = lecture();
    for flags in
        ["", "--order F_V0xV1_H0_H1", "--order HxV --threads 1", "--order search --search-time 1"]
    {
        assert_eq!(folder.text(&format!("datalog p.dl --format tsv {flags}")), lecture_answer());
    }
}

#[test]
fn windows_line_ends_and_stray_blanks_change_nothing() {
    let folder = Folder::new();
    for (name, text) in LECTURE {
        let ending = if name.ends_with(".map") { "\r\n" } else { " \r\n\r\n" };
        folder.write(name, format!("\u{feff}{}\r\n", text.replace('\n', ending)));
    }
    assert_eq!(folder.text("datalog p.dl --format tsv"), lecture_answer());
}

#[test]
fn outputs_go_to_a_folder_and_read_back_as_inputs() {
    let folder = lecture();
    assert_eq!(folder.text("datalog p.dl -o out --format tsv"), "");
    assert_eq!(folder.read("out/hP.csv"), LECTURE_HP.as_bytes());
    folder.text("datalog p.dl -o out");
    assert_eq!(folder.read("out/hP.tuples"), b"# H0:16 F0:14 H1:16\n0 0 0\n0 0 1\n2 0 0\n2 0 1\n");
    // The inputs that this query does not need are absent from `out`.
    folder.write(
        "q.dl",
        "H 3 heap.map\nF 1\ninput hP (a : H, f : F, b : H)\ninput absent (a : H)\n\
         output holds (a : H)\nholds(a) :- hP(a, _, \"main@2\"), !hP(_, _, a).",
    );
    assert_eq!(folder.text("datalog q.dl --facts out --format tsv"), "main@3\n");
}

#[test]
fn names_keep_their_tabs_and_line_breaks_escaped() {
    let folder = Folder::new();
    folder.write("p.dl", "N 9 n.map\ninput output r (a : N)\nr(\"two\\nlines\").");
    folder.write("n.map", "a\tb\n\ntwo\\nlines\n# hash\n");
    folder.write("r.facts", "a\\tb\n1\n# hash\n8\n");
    assert_eq!(folder.text("datalog p.dl --format tsv"), "a\\tb\n1\ntwo\\nlines\n# hash\n8\n");
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = lecture();
    folder.write("p.dl", format!("{POINTS_TO}output vP0"));
    let before = folder.names();
    folder.fails("datalog p.dl -o .", 2, &["vP0.tuples", "it is one of the inputs"]);
    assert_eq!(folder.names(), before);
}

#[test]
fn a_failed_write_replaces_no_file() {
    let folder = lecture();
    folder.write("vP.tuples", "old");
    std::os::unix::fs::symlink("/dev/full", folder.path("hP.tuples")).unwrap();
    let before = folder.names();
    folder.fails("datalog p.dl -o .", 2, &["cannot write ./hP.tuples"]);
    assert_eq!((folder.read("vP.tuples"), folder.names()), (b"old".to_vec(), before));
}

#[test]
fn errors_in_rules_and_facts_show_the_line() {
    let folder = lecture();
    folder.write("q.dl", ".include \"p.dl\"\nvP(v, h) :- assign(v, _). # \u{1b}[2J");
    assert_eq!(
        error_of(&folder, "datalog q.dl"),
        "tig-pta: q.dl:2:7: unsafe variable: `h` occurs in no positive atom of the body\n    \
         vP(v, h) :- assign(v, _). # \\u{1b}[2J\n          ^\n"
    );
    for (file, text, expected) in [
        ("vP0.tuples", "0 0\n\n1 65536\n", "vP0.tuples:3:3: `65536` is outside domain H"),
        ("vP0.tuples", "0 x\n", "vP0.tuples:1:3: expected a number of domain H, found `x`"),
        ("vP0.tuples", "0 1 2\n", "vP0.tuples:1:5: `vP0` has 2 attributes, but this row has 3"),
        ("load.facts", "z,f,q\n", "load.facts:1:6: `load` has 3 attributes, but this row has 1"),
        ("load.facts", "z\tg\tq\n", "load.facts:1:3: `g` is not in field.map"),
    ] {
        let folder = lecture();
        folder.write(file, text);
        let error = error_of(&folder, "datalog p.dl");
        assert!(error.contains(expected) && error.lines().count() == 3, "{error}");
    }
}

#[test]
fn other_mistakes_take_one_line() {
    let folder = lecture();
    folder.write("quiet.dl", "V 2\nr (a : V)");
    folder.write("binary.dl", b"\xff\xfeV\0");
    folder.write("unnamed.dl", "V 2 gone.map\noutput r (a : V)");
    std::fs::create_dir(folder.path("empty")).unwrap();
    for (arguments, expected) in [
        ("", "FILE.dl"),
        ("gone.dl", "cannot read gone.dl"),
        ("binary.dl", "not UTF-8"),
        ("quiet.dl", "has no output"),
        ("unnamed.dl --format tsv", "cannot read map gone.map"),
        ("p.dl --facts gone", "gone is not a folder"),
        ("p.dl --facts empty", "needs empty/vP0.tuples or empty/vP0.facts"),
        ("p.dl --order V_W", "--order: the order names no declared domain at `W`"),
        ("p.dl --format json", "json"),
        ("p.dl -o p.dl", "cannot make the folder p.dl"),
    ] {
        folder.fails(&format!("datalog {arguments}"), 2, &[expected]);
    }
    folder.write("load.tuples", "");
    folder.fails("datalog p.dl", 2, &["in both load.tuples and load.facts"]);
}

/// `all` has 2^40 tuples.
fn huge_program(option: &str) -> Folder {
    let folder = Folder::new();
    let rows: String = (0..1024).map(|n| format!("{n}\n")).collect();
    folder.write("some.tuples", rows);
    folder.write(
        "p.dl",
        format!(
            "N 1024\ninput some (n : N)\nall (a : N, b : N, c : N, d : N) {option}\n\
             all(a, b, c, d) :- some(a), some(b), some(c), some(d)."
        ),
    );
    folder
}

#[test]
fn a_relation_too_large_to_list_can_be_counted() {
    assert_eq!(
        huge_program("printsize").text("datalog p.dl"),
        format!("# size of all: {}\n", 1u64 << 40)
    );
    huge_program("output").fails(
        "datalog p.dl",
        2,
        &["`all` has 1099511627776 tuples", "printsize"],
    );
}

#[test]
fn limits_end_the_run_with_status_three() {
    let folder = Folder::new();
    // Equality takes a node for each element when its two sides are not interleaved.
    folder.write(
        "p.dl",
        "C 1099511627776\nr (c : C)\noutput same (a : C, b : C)\nr(7).\nsame(c, c) :- r(c).",
    );
    assert!(folder.text("datalog p.dl").ends_with("\n7 7\n"));
    folder.fails("datalog p.dl --order C0_C1 --max-memory 120M", 3, &["out of memory"]);
    folder.fails("datalog p.dl --order C0_C1 --timeout 0.2", 3, &["out of time"]);
}

#[test]
fn statistics_name_each_rule() {
    let output = lecture().run("datalog p.dl --stats");
    let stderr = String::from_utf8(output.stderr).unwrap();
    for part in ["order ", "p.dl:17 hP", "phase solve", "count peak_nodes"] {
        assert!(stderr.contains(part), "{stderr}");
    }
}
