//! The command `models`, and models that match nothing.

use crate::common::Folder;
use crate::compiled;

const PROGRAM: &str = "\
extern int *current;
int *swap_buffers(int *next, int count, ...);
void never_called(int *);
int a, *got, *seen;
void dead(void) { never_called(&a); }
int main(void) { got = swap_buffers(&a, 1); seen = current; }
";

#[test]
fn the_skeleton_covers_what_is_unmodelled_and_loses_no_target() {
    let folder = compiled(PROGRAM);
    folder.text("models p.bc -o my.models");
    let text = String::from_utf8(folder.read("my.models")).unwrap();
    let lines: Vec<_> = text.lines().filter(|it| !it.is_empty() && !it.starts_with('#')).collect();
    let expected = [
        "variable current: ? = unknown; ? = unseen",
        "swap_buffers(arg1, _): escape(arg1 | ...); return unknown",
    ];
    assert_eq!(lines, expected);

    let modelled = "p.bc --models my.models";
    assert_eq!(folder.warnings(modelled), "");
    assert_eq!(folder.json(modelled)["unmodelled"], serde_json::json!([]));
    for what in ["got", "seen"] {
        assert_eq!(folder.points_to(modelled, what), "unknown: <external> a");
    }
    assert_eq!(folder.text("models p.bc --models my.models"), "# Nothing is unmodelled.\n");
}

#[test]
fn a_mangled_symbol_stands_beside_its_name() {
    let folder = Folder::new();
    folder.compile(
        "p.cpp",
        "namespace db { int *open(int *); }\nint main() { return *db::open(0); }",
    );
    assert!(folder.text("models p.bc").contains("# db::open\n_ZN2db4openEPi(arg1):"));
    let report = folder.json("p.bc --summary");
    assert_eq!(
        (&report["unmodelled"][0], &report["unmodelled_symbols"][0]),
        (&"db::open".into(), &"_ZN2db4openEPi".into())
    );
    folder.write("my.models", "open: return new");
    assert!(folder.warnings("p.bc --models my.models").contains("did you mean `_ZN2db4openEPi`?"));
}

#[test]
fn a_line_that_matches_nothing_gets_a_warning() {
    let folder = compiled(PROGRAM);
    folder.write(
        "my.models",
        "define helper:\nobject state:\nswap_bufers:\nnever_{called,seen}:\nzz_*:\n",
    );
    assert_eq!(
        folder.warnings("p.bc --models my.models"),
        "warning: my.models:3: the program has no `swap_bufers`; did you mean `swap_buffers`?\n\
         warning: my.models:5: the program has no `zz_*`\n"
    );
}

#[test]
fn an_input_that_is_called_models_stays_an_input() {
    let folder = compiled(PROGRAM);
    folder.text("p.bc --save p.pta");
    folder.fails("models p.pta", 2, &["p.pta", "saved file"]);
    folder.write("models", folder.read("p.bc"));
    assert_eq!(folder.json("models --summary")["query"], "deref");
}

#[test]
fn a_model_replaces_assembly_or_a_function_that_is_only_called_indirectly() {
    let folder = compiled(
        "int a, b, *picked, *passed;
int *pick(int *p) { return p == &a ? p : &b; }
int *(*hook)(int *) = pick;
int main(void) {
  picked = hook(&a);
  __asm__(\"jmp 1f; call *%%rbx; 1: mov %1, %0\" : \"=r\"(passed) : \"r\"(picked));
  return *passed;
}",
    );
    assert!(folder.text("p.bc --query causes").contains("give `main.asm` a model"));
    folder.write("m", "pick(p): return p\nmain.asm(p): return p\n");
    assert_eq!(folder.warnings("p.bc --models m"), "");
    assert_eq!(folder.points_to("p.bc --models m", "passed"), "known: a");
    assert!(folder.text("validate p.bc --models m").contains("0 misses"));
}
