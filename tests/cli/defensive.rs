//! The analyses that an optimizer can trust, on C.

use crate::common::targets;
use crate::compiled;

const PROGRAM: &str = "\
int a, b, *kept = &a, *unused;
int *either(int c) { return c ? &a : &b; }
int read(int *given) { return *given; }
int main(int argc, char **argv) {
  int *returned = either(argc), *loaded = kept;
  return *returned + *loaded + read(&a);
}
";

#[test]
fn only_what_never_passes_through_memory_or_a_parameter_is_bounded() {
    let folder = compiled(PROGRAM);
    let ask =
        |what: &str| folder.json(&format!("p.bc --analysis defensive --query points-to {what}"));
    let returned = ask("main:returned");
    assert_eq!(returned["answer"], "known");
    assert_eq!(targets(&returned, &returned), ["a", "b"]);
    for what in
        ["main:loaded", "read:given", "kept", "unused", "main:returned --variant intraprocedural"]
    {
        assert_eq!(ask(what)["answer"], "unknown", "{what}");
    }
}

#[test]
fn must_alias_and_stray_flags_are_refused_with_a_reason() {
    let folder = compiled(PROGRAM);
    folder.fails("annotate p.bc -o q.bc --analysis defensive", 2, &["side effects"]);
    folder.fails("p.bc --variant main", 2, &["--analysis defensive"]);
}
