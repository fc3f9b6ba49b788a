//! `--query causes`, and the causes that other reports name.

use crate::compiled;
use serde_json::Value;

/// `subscribe` gets a list that three functions walk, and `lookup` gives one pointer.
const PROGRAM: &str = "\
#include <stdlib.h>
struct node { struct node *next; int *value; };
void subscribe(struct node *list);
int *lookup(void);
struct node *list;
int zero;
int sum(void) { int all = 0; for (struct node *n = list; n; n = n->next) all += *n->value; return all; }
void clear(void) { for (struct node *n = list; n; n = n->next) *n->value = 0; }
int *second(void) { return list->next->value; }
int main(void) {
  for (int i = 0; i < 3; i++) {
    struct node *n = malloc(sizeof *n);
    n->next = list, n->value = &zero, list = n;
  }
  *lookup() = 1;
  subscribe(list);
  clear();
  return sum() + *second();
}
";

fn unknown(report: &Value) -> u64 {
    report["summary"]["unknown"].as_u64().unwrap()
}

#[test]
fn modelling_a_cause_removes_the_sites_that_it_was_given() {
    let folder = compiled(PROGRAM);
    folder.text("p.bc --save p.pta");
    for input in ["p.bc", "p.bc --analysis andersen", "p.bc --types off", "p.pta"] {
        let report = folder.json(&format!("{input} --query causes"));
        let [top, other] = &report["causes"].as_array().unwrap()[..] else { panic!("{report}") };
        assert_eq!((&top["kind"], &top["symbol"]), (&"call".into(), &"subscribe".into()));
        assert_eq!((&top["function"], &top["line"]), (&"main".into(), &16.into()));
        assert!(top["advice"].as_str().unwrap().contains("tig-pta models"));
        assert_eq!((&other["symbol"], &other["sites"]), (&"lookup".into(), &1.into()));

        folder.write("top.models", "subscribe:");
        let modelled = folder.json("p.bc --models top.models --summary");
        assert_eq!(unknown(&report) - unknown(&modelled), top["sites"], "{input}");
    }
}

#[test]
fn a_summary_names_the_main_causes_and_an_answer_its_own() {
    let folder = compiled(PROGRAM);
    let summary = folder.text("p.bc --summary");
    let place = "the call of `subscribe` at p.c:16 in main";
    assert!(summary.contains(&format!("unknown through {place}: ")), "{summary}");
    let cause = format!("unseen code, through {place}");
    assert_eq!(folder.json("p.bc --query points-to clear:n")["cause"], cause);
    let report = folder.json("p.bc");
    let mut sites = report["sites"].as_array().unwrap().iter().filter(|it| it["function"] == "sum");
    assert!(sites.all(|it| it["cause"] == cause), "{report}");
    assert!(
        folder
            .text("p.bc --query causes --format csv")
            .contains("call,the call of `lookup`,main,p.c,15,1,")
    );
}

#[test]
fn each_kind_of_cause_is_named_with_its_line() {
    let folder = compiled(
        "#include <dlfcn.h>
extern int *shared;
int main(int argc, char **argv) {
  int *found = dlsym(dlopen(argv[1], 1), argv[2]), *kept;
  __asm__(\"movq %%fs:0, %0\" : \"=r\"(kept));
  return *found + found[1] + *kept + *shared + *(int *)0x40001000;
}",
    );
    let report = folder.json("p.bc --query causes");
    let causes = report["causes"].as_array().unwrap();
    let mut kinds: Vec<_> =
        causes.iter().map(|it| (it["kind"].as_str().unwrap(), it["line"].as_u64())).collect();
    assert_eq!(kinds[0], ("loader", Some(4)));
    assert!(causes[0]["advice"].as_str().unwrap().contains("--assume no-plugins"));
    kinds.sort_unstable();
    assert_eq!(
        kinds,
        [("assembly", Some(5)), ("loader", Some(4)), ("number", Some(6)), ("variable", None)]
    );
    assert_eq!(report["unmodelled_variables"], serde_json::json!(["shared"]));
}

#[test]
fn a_parameter_in_which_many_sets_meet_is_a_merge() {
    let each = |line: &dyn Fn(usize) -> String| (0..40).map(line).collect::<String>();
    let folder = compiled(&format!(
        "int *last;\nvoid keep(int n, int *p) {{ last = p; }}\n{}\nint main(void) {{ {} return *last; }}",
        each(&|n| format!("int g{n};")),
        each(&|n| format!("keep(0, &g{n});")),
    ));
    let merge = &folder.json("p.bc --query causes")["causes"][0];
    let found = ["kind", "what", "function", "line", "sites"].map(|key| merge[key].to_string());
    assert_eq!(found, ["\"merge\"", "\"parameter 2\"", "\"keep\"", "2", "1"]);
}
