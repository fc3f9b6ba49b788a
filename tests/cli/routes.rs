//! `path`, `callers`, `callees`, the graph around a function, and `--only`.

use crate::common::Folder;
use crate::compiled;
use serde_json::Value;
use std::collections::VecDeque;

/// Tests name its lines by number.
const SERVER: &str = "\
struct command { void (*run)(void); };
void plugin(void (*hook)(void));
void store(void) {}
void set(void) { store(); }
void get(void) {}
void hooked(void) { get(); }
struct command table[] = { { set }, { get } };
void dispatch(int n) { table[n].run(); }
void serve(int n) { dispatch(n); if (n) serve(n - 1); }
void unused(void) { store(); }
void load(void) { plugin(hooked); }
int main(int argc, char **argv) {
  serve(argc);
  load();
}
";

/// The values of one key, with spaces between them.
fn column(rows: &Value, key: &str) -> String {
    let cell = |it: &Value| it[key].as_str().map_or_else(|| it[key].to_string(), str::to_owned);
    Vec::from_iter(rows.as_array().unwrap().iter().map(cell)).join(" ")
}

#[test]
fn a_path_has_its_lines_and_says_why_a_step_is_possible() {
    let folder = compiled(SERVER);
    let report = folder.json("p.bc --query path main store");
    assert_eq!(
        (&report["reaches"], column(&report["steps"], "line")),
        (&true.into(), "13 9 8 4".into())
    );
    assert_eq!(column(&report["steps"], "callee"), "serve dispatch set store");
    assert_eq!(column(&report["steps"], "indirect"), "false false true false");
    let text = folder.text("p.bc --query path main store");
    assert!(text.contains("through command.run; its address is taken in table (p.c:7)"), "{text}");
    assert_eq!(column(&folder.json("p.bc --query path serve serve")["steps"], "line"), "9");
}

#[test]
fn no_path_is_told_from_one_that_unseen_code_could_supply() {
    let folder = compiled(SERVER);
    for (ends, through_unseen, words) in [
        ("serve hooked", false, "no path from serve to hooked\n"),
        ("main unused", false, "no path from main to unused\n"),
        ("main hooked", true, "unseen code could supply one"),
    ] {
        let report = folder.json(&format!("p.bc --query path {ends}"));
        assert_eq!(
            (&report["reaches"], &report["through_unseen"]),
            (&false.into(), &through_unseen.into()),
            "{ends}"
        );
        assert!(folder.text(&format!("p.bc --query path {ends}")).contains(words), "{ends}");
    }
    folder.fails("p.bc --query path main stor", 2, &["`stor`", "`store`"]);
}

#[test]
fn callers_and_callees_go_as_deep_as_asked() {
    let folder = compiled(SERVER);
    for (query, functions, depths) in [
        ("callers store", "set unused", "1 1"),
        ("callers store --depth 3", "set unused dispatch serve", "1 1 2 3"),
        ("callees dispatch", "dispatch", "1"),
        ("callees dispatch --depth 9", "dispatch set", "1 2"),
        ("callers main", "", ""),
    ] {
        let calls = &folder.json(&format!("p.bc --query {query}"))["calls"];
        assert_eq!(
            [column(calls, "function"), column(calls, "depth")],
            [functions, depths],
            "{query}"
        );
    }
    for (query, through_unseen) in
        [("callers hooked", true), ("callers set", false), ("callees load", true)]
    {
        assert_eq!(
            folder.json(&format!("p.bc --query {query}"))["through_unseen"],
            through_unseen,
            "{query}"
        );
    }
    let dot = folder.text("p.bc --query callgraph set --format dot");
    assert!(
        dot.matches(" -> ").count() == 2 && dot.contains("dispatch") && !dot.contains("serve"),
        "{dot}"
    );
    folder.fails("p.bc --depth 2", 2, &["--depth"]);
}

#[test]
fn paths_are_as_short_as_a_plain_search_finds() {
    const FUNCTIONS: usize = 12;
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let callees =
            Vec::from_iter((0..FUNCTIONS).map(|_| [(); 2].map(|()| random.usize(..FUNCTIONS))));
        let each = |line: &dyn Fn(usize) -> String| String::from_iter((0..FUNCTIONS).map(line));
        let declarations = each(&|n| format!("void f{n}(void), (*p{n})(void) = f{n};\n"));
        let bodies = each(&|n| {
            format!("void f{n}(void) {{ f{}(); p{}(); }}\n", callees[n][0], callees[n][1])
        });
        let folder = compiled(&format!("{declarations}{bodies}int main(void) {{ f0(); }}"));
        let (mut distances, mut pending) = ([0; FUNCTIONS], VecDeque::from([(0, 1)]));
        while let Some((caller, distance)) = pending.pop_front() {
            for callee in callees[caller] {
                if distances[callee] == 0 {
                    distances[callee] = distance;
                    pending.push_back((callee, distance + 1));
                }
            }
        }
        for (to, distance) in distances.into_iter().enumerate() {
            let steps = &folder.json(&format!("p.bc --query path f0 f{to}"))["steps"];
            assert_eq!(steps.as_array().unwrap().len(), distance, "seed {seed}: f{to}");
        }
    }
}

#[test]
fn only_shortens_the_report_and_changes_no_answer() {
    let folder = Folder::new();
    folder.write("net/read.c", "int get(int *p) { return *p; }");
    folder.write("network.c", "int get(int *); int put(int *p) { return *p = get(p); }");
    folder.write("main.c", "int x, put(int *); int main(void) { return put(&x); }");
    let inputs = "main.c network.c net/read.c";
    for (only, functions) in [
        ("net", "get"),
        ("./net/", "get"),
        ("network.c", "put"),
        ("read.c --only network.c", "put get"),
    ] {
        let report = folder.json(&format!("{inputs} --only {only}"));
        assert_eq!(column(&report["sites"], "function"), functions, "{only}");
        assert_eq!(
            (&report["summary"]["mean"], &report["objects"][0]["name"]),
            (&1.0.into(), &"x".into())
        );
    }
    assert_eq!(
        column(
            &folder.json(&format!("{inputs} --only net --query readers x"))["sites"],
            "function"
        ),
        "get"
    );
    folder.fails(&format!("{inputs} --only nett"), 2, &["`nett`"]);
}
