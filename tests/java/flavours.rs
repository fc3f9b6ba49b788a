//! What tells the flavours of context, introspection and the kinds of call graph apart.

use crate::common::Folder;
use crate::support::{SMALL, compiled, found_at};
use std::collections::BTreeSet;

/// Each probe sends an `A` and a `B` through shared code, and looks at what comes back for the `A`.
const PROBES: &str = "\
class Tag { int mark; }
class A extends Tag {}
class B extends Tag {}
class Box { Tag item; }
class Tool {
    Tag same(Tag p) { return p; }
    Tag outer(Tag p) { return inner(p); }
    Tag inner(Tag p) { return p; }
    Tag viaStatic(Tag p) { return helper(p); }
    static Tag helper(Tag p) { return p; }
    Box make() { return new Box(); }
    Box build() { return new Box(); }
}
class Elsewhere { static Tool tool() { return new Tool(); } }
public class P {
    static Tag id(Tag p) { return p; }
    static Tag outer(Tag p) { return inner(p); }
    static Tag inner(Tag p) { return p; }
    static Box make() { return new Box(); }
    public static void main(String[] args) {
        Tag a = new A(), b = new B();
        Tool one = new Tool(), two = new Tool(), far = Elsewhere.tool();
        Box box;
        id(b); id(a).mark++; // <static>
        outer(b); outer(a).mark++; // <nested>
        one.same(b); one.same(a).mark++; // <site>
        two.outer(b); one.outer(a).mark++; // <receiver>
        two.viaStatic(b); one.viaStatic(a).mark++; // <helper>
        make().item = b; (box = make()).item = a;
        box.item.mark++; // <factory>
        two.make().item = b; (box = one.make()).item = a;
        box.item.mark++; // <owner>
        far.build().item = b; (box = one.build()).item = a;
        box.item.mark++; // <class>
    }
}";

const ALL_PROBES: &str = "static nested site receiver helper factory owner class";

/// The probes that each analysis gets right, as follows from Record, Merge and MergeStatic.
const PRECISE_IN: [(&str, &str); 14] = [
    ("andersen", ""),
    ("1call", "static site"),
    ("1call+H", "static site factory owner class"),
    ("2call+H", ALL_PROBES),
    ("1obj", "receiver helper"),
    ("2obj+H", "receiver helper owner class"),
    ("2type+H", "class"),
    ("U-1obj", "static site receiver helper"),
    ("U-2obj+H", "static site receiver helper owner class"),
    ("U-2type+H", "static site class"),
    ("SA-1obj", "static receiver"),
    ("SB-1obj", "static receiver helper"),
    ("S-2obj+H", "static nested receiver helper owner class"),
    ("S-2type+H", "static nested class"),
];

/// Those of `probes` whose line touches an `A` and no `B`.
fn precise(folder: &Folder, source: &str, flags: &str, probes: &str) -> String {
    let report = folder.json(&format!("{SMALL} {flags}"));
    let is_precise = |probe: &&str| {
        let found = found_at(&report, source, &format!("<{probe}>"));
        assert!(found.split(' ').any(|class| class == "A"), "{flags}: {probe} lost its object");
        !found.split(' ').any(|class| class == "B")
    };
    Vec::from_iter(probes.split(' ').filter(is_precise)).join(" ")
}

#[test]
fn each_flavour_is_precise_in_its_own_set_of_probes() {
    let folder = compiled(PROBES);
    for (analysis, expected) in PRECISE_IN {
        let found = precise(&folder, PROBES, &format!("--analysis {analysis}"), ALL_PROBES);
        assert_eq!(found, expected, "{analysis}");
    }
    assert_eq!(BTreeSet::from(PRECISE_IN.map(|(_, probes)| probes)).len(), PRECISE_IN.len());
}

#[test]
fn introspection_leaves_out_only_what_is_costly() {
    // 101 objects are past the in-flow of A. Sixty variables with 202 are past the volume of B.
    let many = |class: &str| format!("new {class}(), ").repeat(101);
    let source = format!(
        "class Tag {{ int mark; }}
        class A extends Tag {{}}
        class B extends Tag {{}}
        public class P {{
            static Tag narrow(Tag p) {{ return p; }}
            static Tag wide(Tag p) {{ return p; }}
            static Tag step(Tag p) {{ return p; }}
            static Tag bulky(Tag p) {{ {} return p; }}
            public static void main(String[] args) {{
                Tag a = new Tag[] {{ {} }}[0], b = new Tag[] {{ {} }}[0];
                narrow(new B()); narrow(new A()).mark++; // <narrow>
                wide(b); wide(a).mark++; // <wide>
                bulky(b); bulky(a).mark++; // <bulky>
            }}
        }}",
        "step(p); ".repeat(60),
        many("A"),
        many("B"),
    );
    let folder = compiled(&source);
    let with =
        |flag| precise(&folder, &source, &format!("--analysis 1call {flag}"), "narrow wide bulky");
    assert_eq!(with(""), "narrow wide bulky");
    assert_eq!(with("--introspective B"), "narrow wide");
    assert_eq!(with("--introspective A"), "narrow");
    folder.fails(&format!("{SMALL} --introspective A"), 2, &["without contexts"]);
}

#[test]
fn call_graphs_from_types_are_wider_than_the_one_found_on_the_fly() {
    let source = "\
        interface Shape { void draw(); }
        class Given implements Shape { public void draw() {} }
        class Made implements Shape { public void draw() {} }
        class Declared implements Shape { public void draw() {} }
        public class P {
            public static void main(String[] args) {
                Shape made = new Made(), given = new Given();
                given.draw();
            }
        }";
    let folder = compiled(source);
    for analysis in ["poly", "andersen"] {
        let callees = |flag| {
            let flags = format!("{SMALL} --analysis {analysis} --query callgraph {flag}");
            found_at(&folder.json(&flags), source, "given.draw")
        };
        assert_eq!(callees(""), "Given.draw");
        assert_eq!(callees("--callgraph rta"), "Given.draw Made.draw");
        assert_eq!(callees("--callgraph cha"), "Declared.draw Given.draw Made.draw");
    }
    folder.fails(&format!("{SMALL} --analysis 1obj --callgraph cha"), 2, &["with contexts"]);
}
