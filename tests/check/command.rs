//! Flags, exit status and warnings.

use crate::common::Folder;
use crate::{FLAWED, found, report, with_source};

const CLEAN: &str = "int main(void) { return 0; }";

#[test]
fn the_status_says_whether_there_is_a_finding() {
    let folder = with_source(FLAWED);
    assert_eq!(found(&folder, "p.c"), ["9 double-free", "11 leak", "12 taint"]);
    assert_eq!(found(&folder, "p.c --checks taint,leak"), ["11 leak", "12 taint"]);
    assert_eq!(found(&folder, "p.c --analysis andersen"), found(&folder, "p.c"));
    for (arguments, status) in [("", 1), ("-o out", 1), ("--checks use-after-free", 0)] {
        assert_eq!(folder.run(&format!("check p.c {arguments}")).status.code(), Some(status));
    }
}

#[test]
fn what_cannot_be_checked_is_refused() {
    let folder = with_source(FLAWED);
    folder.text("p.c --save p.pta");
    for (arguments, cause) in [
        ("p.pta", "p.pta: check is not available for a saved file"),
        ("p.c --analysis defensive", "defensive"),
        ("p.c --checks leaks", "double-free"),
        ("p.c --format csv", "sarif"),
        ("p.c --source-root absent", "absent"),
        ("p.c -o p.c", "it is one of the inputs"),
        ("absent.c", "absent.c"),
    ] {
        folder.fails(&format!("check {arguments}"), 2, &[cause]);
    }
}

#[test]
fn an_input_named_check_is_still_an_input() {
    let folder = Folder::new();
    folder.compile("p.c", CLEAN);
    folder.shell("mv p.bc check");
    assert_eq!(folder.json("check")["query"], "deref");
}

#[test]
fn a_report_that_may_mean_little_warns() {
    let warnings = with_source(CLEAN).warnings("check p.c");
    assert!(warnings.contains("no source of taint") && warnings.contains("no sink of taint"));
    assert_eq!(with_source(CLEAN).warnings("check p.c --checks leak"), "");
    let unseen = with_source("int **unseen(void); int main(void) { return **unseen(); }");
    assert!(
        unseen.warnings("check p.c --checks leak").contains("100% of the dereferences are unknown")
    );

    let folder = with_source(FLAWED);
    folder.shell("clang-22 -c -emit-llvm p.c");
    assert_eq!(found(&folder, "p.bc"), ["0 double-free", "0 leak", "0 taint"]);
    assert!(report(&folder, "p.bc")["warnings"].to_string().contains("compile it with -g"));
}

#[test]
fn what_was_not_followed_is_counted() {
    let folder = with_source(
        "#include <stdlib.h>
         void unseen(void *);
         void never(void) { malloc(1); }
         int main(void) { unseen(malloc(1)); }",
    );
    let report = report(&folder, "p.c");
    assert_eq!(
        report["given_up"],
        serde_json::json!({"block given to code that is not followed": 1})
    );
    assert_eq!(report["summary"]["unreachable_functions"], 1);
    assert_eq!(report["summary"]["findings"], 0);
    assert!(report["assumptions"].to_string().contains("does not prove their absence"));
}
