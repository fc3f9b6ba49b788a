//! Ranges and sums in `.tuples` files.

use crate::common::Folder;

fn with_rows(rows: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.dl", "C 20\nD 20\ninput r (a : C, b : D, c : C)\noutput s (a : C, b : D, c : C)\ns(a, b, c) :- r(a, b, c).");
    folder.write("r.tuples", rows);
    folder
}

#[test]
fn a_row_stands_for_each_tuple_in_its_ranges() {
    let folder = with_rows("1-3 7 $0+10 # a sum\n0 0 0\n4-5 1-2 19\n9-9 0 $0+0\n");
    let expected = "# C0:5 D0:5 C1:5\n0 0 0\n1 7 11\n2 7 12\n3 7 13\n\
        4 1 19\n4 2 19\n5 1 19\n5 2 19\n9 0 9\n";
    for engine in ["bdd", "dataflow"] {
        assert_eq!(folder.text(&format!("datalog p.dl --engine {engine}")), expected);
    }
}

#[test]
fn a_wrong_range_is_shown_at_its_column() {
    for (row, place, message) in [
        ("5-1 0 0", "1:1", "is empty"),
        ("0 1-20 0", "1:3", "20"),
        ("1-10 0 $0+10", "1:8", "20"),
        ("1 0 $0+1", "1:5", "that has a range"),
        ("0 1-2 $1+1", "1:7", "of domain C"),
        ("$2+1 0 1-2", "1:1", "earlier column"),
        ("1- 0 0", "1:1", ""),
        ("1-2 0 $0-1", "1:7", ""),
    ] {
        let output = with_rows(row).run("datalog p.dl");
        let error = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{row}");
        let first = error.lines().next().unwrap();
        assert!(
            first.contains(&format!("r.tuples:{place}:")) && first.contains(message),
            "{error}"
        );
    }
}

#[test]
fn only_the_bdd_engine_takes_a_range_too_long_to_list() {
    let folder = Folder::new();
    folder.write(
        "p.dl",
        "C 4000000000000\ninput r (a : C, b : C)\noutput s (b : C)\ns(b) :- r(999999999999, b).",
    );
    folder.write("r.tuples", "1-1000000000000 $0+2000000000000\n");
    assert_eq!(folder.text("datalog p.dl --format tsv"), "2999999999999\n");
    folder.fails("datalog p.dl --engine dataflow", 2, &["`r`", "--engine bdd"]);
}
