//! `--member` and `--all-members`.

use crate::{folder_with, misses, validate};

#[test]
fn every_idiom_has_its_writers_and_readers_listed() {
    let folder = folder_with("p.c", include_str!("../cli/members.c"));
    for flags in ["", "--cflag=-O2", "--cflag=-DCROWD", "--cflag=-DCROWD --cflag=-O2"] {
        let report =
            validate(&folder, &format!("p.c --all-members --analysis poly,andersen {flags}"));
        assert_eq!(misses(&report), [""; 0], "{flags}");
    }
    let report = validate(&folder, "p.c --member session.state --member verbosity");
    let tallies = &report["analyses"][0]["members"];
    let seen = |index: usize| {
        ["seen", "seen_unnamed"].map(|it| tallies[index]["writers"][it].as_u64().unwrap())
    };
    assert_eq!([seen(0), seen(1)], [[4, 3], [2, 1]]);
}

#[test]
fn a_writer_that_is_not_listed_is_a_miss() {
    let folder = folder_with(
        "p.c",
        "struct box { int a, b; } box;
         void set(int *p) { p[0] = 1; }
         int *hide(int *p) { return p + 1; }
         int main(void) { set(hide(&box.a)); return box.b - 1; }",
    );
    assert_eq!(misses(&validate(&folder, "p.c --member box.b")), [""; 0]);
    folder.write("wrong.models", "hide(p): return p");
    let report = validate(&folder, "p.c --member box.b --models wrong.models");
    let last = report["analyses"][0]["misses"].as_array().unwrap().last().unwrap();
    assert_eq!(
        (&last["field"], &last["line"], &last["other"]["line"]),
        (&"box.b".into(), &2.into(), &4.into())
    );
    folder.fails("validate p.c --member box.c", 2, &["no member `c`"]);
}
