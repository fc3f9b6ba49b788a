//! The call-site flavours on C.

use crate::common::targets;
use crate::compiled;

const PROBES: &str = "\
#include <stdlib.h>
int a, b, *direct, *nested, *indirect, *boxed;
int *id(int *p) { return p; }
int *inner(int *p) { return p; }
int *outer(int *p) { return inner(p); }
int *pointed(int *p) { return p; }
int **box(int *p) { int **cell = malloc(sizeof p); *cell = p; return cell; }
int *(*call)(int *) = pointed;
int main(void) {
  id(&b), direct = id(&a);
  outer(&b), nested = outer(&a);
  call(&b), indirect = call(&a);
  box(&b), boxed = *box(&a);
}
";

#[test]
fn each_call_site_flavour_tells_more_calls_apart() {
    let folder = compiled(PROBES);
    for (analysis, precise) in [
        ("andersen", ""),
        ("1call", "direct indirect"),
        ("1call+H", "direct indirect boxed"),
        ("2call+H", "direct indirect boxed nested"),
        ("2call+H --introspective A", "direct indirect boxed nested"),
    ] {
        for global in ["direct", "indirect", "boxed", "nested"] {
            let flags = format!("--no-split-wrappers --analysis {analysis}");
            let report = folder.json(&format!("p.bc {flags} --query points-to {global}"));
            let is_precise = precise.split(' ').any(|it| it == global);
            let expected: &[_] = if is_precise { &["a"] } else { &["a", "b"] };
            assert_eq!(targets(&report, &report), expected, "{analysis}: {global}");
        }
    }
}
