//! The worked example of Lam and Whaley's lecture on pointer analysis in Datalog.

use crate::support::{SMALL, compiled, found_at, items, members};

/// Each allocation site has a class of its own, to name it by.
const EXAMPLE: &str = "\
class C { C f; }
class H1 extends C {}
class H2 extends C {}
class H3 extends C {}
public class P {
    public static void main(String[] args) {
        C x = new H1();
        C y = new H2();
        C z = new H3();
        m(x, y);
        n(z, x);
        C q = z.f;
        C ofX = x.f, ofY = y.f;
        return;
    }
    static void m(C a, C b) { n(a, b); }
    static void n(C c, C d) { c.f = d; }
}";

#[test]
fn andersen_gives_the_stated_relations() {
    assert_stated_relations("andersen");
}

#[test]
fn bdd_gives_the_stated_relations() {
    assert_stated_relations("bdd");
}

fn assert_stated_relations(analysis: &str) {
    let folder = compiled(EXAMPLE);
    let ask = |query: &str| folder.json(&format!("{SMALL} --analysis {analysis} --query {query}"));
    let vp = [
        ("main:x", "H1"),
        ("main:y", "H2"),
        ("main:z", "H3"),
        ("m:a", "H1"),
        ("m:b", "H2"),
        ("n:c", "H1 H3"),
        ("n:d", "H1 H2"),
        ("main:q", "H1 H2"),
    ];
    // With `q`, these read all of hP.
    let hp = [("main:ofX", "H1 H2"), ("main:ofY", "")];
    for (variable, expected) in vp.into_iter().chain(hp) {
        let report = ask(&format!("points-to P.{variable}"));
        assert_eq!(Vec::from_iter(members(&report, &[&report])).join(" "), expected, "{variable}");
    }
    let sites = ask("deref");
    assert_eq!(found_at(&sites, EXAMPLE, "c.f = d"), "H1 H3");
    assert!(items(&sites["sites"]).all(|site| site["answer"] == "known"));
}

#[test]
fn contexts_remove_the_false_pairs() {
    let folder = compiled(EXAMPLE);
    for analysis in ["1call", "bdd-cloning"] {
        let report =
            folder.json(&format!("{SMALL} --analysis {analysis} --query points-to P.main:q"));
        assert_eq!(members(&report, &[&report]), ["H1"].into(), "{analysis}");
    }
}
