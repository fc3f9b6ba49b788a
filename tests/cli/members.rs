//! `writers`, `readers`, `frees`, and members in names and answers.

use crate::common::{Folder, targets};
use crate::compiled;
use serde_json::Value;
use std::collections::BTreeMap;

const SAMPLE: &str = include_str!("members.c");
const FIELDS: [&str; 7] = ["state", "tries", "name", "bytes", "is_open", "last.code", "verbosity"];

/// By line: whether it is certain.
fn lines(report: &Value) -> BTreeMap<u64, bool> {
    let sites = report["sites"].as_array().unwrap().iter();
    sites.rev().map(|it| (it["line"].as_u64().unwrap(), it["certain"] == true)).collect()
}

fn expected(member: &str) -> BTreeMap<u64, bool> {
    let marked = (1..).zip(SAMPLE.lines()).filter_map(|(number, line)| {
        let mut words = line.split_once(" /* ")?.1.split(' ');
        Some((number, words.find(|it| it.trim_start_matches('~') == member)? == member))
    });
    marked.collect()
}

fn writers(folder: &Folder, input: &str, member: &str) -> BTreeMap<u64, bool> {
    let record = if member == "verbosity" { "" } else { "session." };
    lines(&folder.json(&format!("{input} --query writers {record}{member}")))
}

#[test]
fn writers_are_just_the_marked_lines_however_large_the_sets() {
    let folder = compiled(SAMPLE);
    folder.compile("crowd.c", &SAMPLE.replacen("#ifdef CROWD", "#if 1", 1));
    folder.text("crowd.bc --save crowd.pta");
    for input in ["p.bc", "crowd.bc", "crowd.pta", "crowd.bc --analysis andersen"] {
        for member in FIELDS {
            assert_eq!(writers(&folder, input, member), expected(member), "{input}: {member}");
        }
    }
}

#[test]
fn without_types_no_writer_is_lost() {
    let folder = compiled(&SAMPLE.replacen("#ifdef CROWD", "#if 1", 1));
    for flags in ["--types off", "--fields off", "--analysis mono", "--analysis bdd"] {
        for member in FIELDS {
            let found = writers(&folder, &format!("p.bc {flags}"), member);
            let is_found = |(line, is_certain): &(u64, bool)| found.get(line) == Some(is_certain);
            assert!(
                expected(member).into_iter().all(|it| is_found(&it)),
                "{flags}: {member}: {found:?}"
            );
        }
    }
}

#[test]
fn certain_ones_come_first_and_a_typedef_names_the_same() {
    let folder = compiled(SAMPLE);
    let report = folder.json("p.bc --query writers Session.state");
    let sites = report["sites"].as_array().unwrap();
    assert!(sites.is_sorted_by_key(|it| it["certain"] == false) && sites[0]["certain"] == true);
    assert_eq!(report["sites"], folder.json("p.bc --query writers session->state")["sites"]);
    let text = folder.text("p.bc --query writers session.state");
    for part in ["2 certain", "in never (unreachable)", "by read", "s->state = 1;"] {
        assert!(text.contains(part), "{part}: {text}");
    }
    let readers = lines(&folder.json("p.bc --query readers session.bytes"));
    assert_eq!(Vec::from_iter(readers.into_values()), [false, false, true]);
}

#[test]
fn a_wrong_field_is_told_apart() {
    let folder = compiled(SAMPLE);
    folder.fails("p.bc --query writers session.stat", 2, &["no member `stat`", "`state`"]);
    folder.fails("p.bc --query writers sesion.state", 2, &["`sesion`", "`session`"]);
    folder.fails("p.bc --query writers session", 2, &["is a type"]);
    folder.fails("p.bc --query writers job.context.x", 2, &["behind a pointer"]);
    folder.shell("clang-22 -w -c -emit-llvm p.c -o bare.bc");
    folder.fails("bare.bc --query writers session.state", 2, &["-g"]);
    assert_eq!(
        folder.json("bare.bc --query writers verbosity")["sites"].as_array().unwrap().len(),
        2
    );
}

#[test]
fn unseen_code_that_has_the_address_is_reported() {
    let folder = compiled(
        "struct a { int x; } a; struct b { int x; } b; void unseen(struct a *);
         int main(void) { a.x = b.x = 1; unseen(&a); }",
    );
    assert_eq!(folder.json("p.bc --query writers a.x")["through_unseen"], true);
    assert_eq!(folder.json("p.bc --query writers b.x")["through_unseen"], false);
}

#[test]
fn members_of_classes_and_their_bases() {
    let folder = Folder::new();
    folder.compile(
        "p.cpp",
        "namespace shop { struct Base { virtual ~Base() {} int id; };
         template <class T> struct Box : Base { T item; void put(T it) { item = it; } }; }
         int main() { shop::Box<long> box; shop::Base &base = box;
         box.put(1);
         base.id = 2;
         return box.id; }",
    );
    for (query, line) in
        [("writers Box.item", 2), ("writers shop::Base::id", 5), ("readers Base.id", 6)]
    {
        assert_eq!(
            lines(&folder.json(&format!("p.bc --query {query}"))),
            [(line, true)].into(),
            "{query}"
        );
    }
}

/// Tests name its lines by number.
const LIST: &str = "\
#include <stdlib.h>
struct node { struct node *next; int *data; };
struct config { char *log; struct { int *level; } limits[2]; } config;
int a, b, c;
void *make(size_t size) { return malloc(size); }
void release(void *p) { free(p); }
void link(struct node *n, struct node *next) { n->next = next; }
int main(int argc, char **argv) {
  struct node *head = make(sizeof *head);
  struct node *tail = make(sizeof *tail);
  link(head, tail);
  head->data = &a;
  tail->data = &b;
  config.log = make(9);
  config.limits[argc].level = &c;
  release(head->next);
  free(config.log);
  return *head->data;
}
";

#[test]
fn names_follow_members() {
    let folder = compiled(LIST);
    folder.text("p.bc --save p.pta");
    for input in ["p.bc", "p.pta"] {
        for (what, answer) in [
            ("main:head->data", "a"),
            ("main:head->next", "main:make@10"),
            ("main:head->next->data", "b"),
            ("config.log", "main:make@14"),
            ("config.limits[1].level", "c"),
        ] {
            assert_eq!(
                folder.points_to(input, what),
                format!("known: {answer}"),
                "{input}: {what}"
            );
        }
        assert_eq!(
            folder.json(&format!("{input} --query alias main:head->next main:tail"))["may_alias"],
            true
        );
        folder.fails(
            &format!("{input} --query points-to main:head->nxt"),
            2,
            &["no member `nxt`", "`next`"],
        );
    }
}

#[test]
fn answers_name_members_and_types() {
    let folder = compiled(LIST);
    let report = folder.json("p.bc --query points-to main:tail");
    let object = report["objects"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["name"] == "main:make@10")
        .unwrap();
    assert_eq!(
        (&object["type"], &object["label"]),
        (&"struct node".into(), &"struct node allocated at p.c:10".into())
    );
    for (query, part) in
        [("why main:head->next->data b", "node.data"), ("modref link", "node.next")]
    {
        let text = folder.text(&format!("p.bc --query {query}"));
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn frees_looks_through_wrappers() {
    let folder = compiled(LIST);
    for (what, lines) in [
        ("main:tail", &[6, 16][..]),
        ("config.log", &[17]),
        ("main:head", &[]),
        ("main:head->data", &[]),
    ] {
        let report = folder.json(&format!("p.bc --query frees {what}"));
        let calls = report["calls"].as_array().unwrap();
        assert_eq!(
            Vec::from_iter(calls.iter().map(|it| it["line"].as_u64().unwrap())),
            lines,
            "{what}"
        );
        assert!(calls.iter().all(|it| targets(&report, it).len() == 1), "{what}");
    }
}
