//! Must-aliases of C, against runs.

use crate::common::Folder;
use crate::{folder_with, validate};
use std::collections::BTreeMap;
use std::fmt::Write;

const PRELUDE: &str = "#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct node { struct node *a, *b; long n; } s0 = { &s0, &s0 }, s1 = { &s0, &s1 };
struct node *g0 = &s0, *g1 = &s1;
unsigned state;
static int coin(void) { return (state = state * 1103515245 + 12345) >> 16 & 1; }
static struct node *make(struct node *a) { struct node *n = malloc(sizeof *n); n->a = n->b = a; return n; }
";
const FUNCTIONS: usize = 4;
const ROOTS: [&str; 6] = ["v0", "v1", "v2", "v3", "g0", "g1"];
const MEMBERS: [&str; 7] = ["", "->a", "->b", "->a->a", "->a->b", "->b->a", "->b->b"];

fn expressions() -> Vec<String> {
    let paths = ROOTS.iter().flat_map(|root| MEMBERS.map(|member| format!("{root}{member}")));
    paths.chain(["&s0", "&s1", "s0.a", "s0.b", "s1.a", "s1.b"].map(String::from)).collect()
}

/// No pointer is ever null. `SHOW` prints its line and the value of every expression.
fn program(random: &mut fastrand::Rng) -> String {
    let all = expressions();
    let mut text = format!(
        "{PRELUDE}#define SHOW printf(\"%d{}\\n\", __LINE__, {});\n",
        " %p".repeat(all.len()),
        all.join(", ")
    );
    for function in 0..FUNCTIONS {
        writeln!(text, "struct node *f{function}(struct node *v0, struct node *v1) {{").unwrap();
        text += "struct node *v2 = v0, *v3 = g0, **escaped = &v3;\n";
        let mut depth = 0;
        for _ in 0..random.usize(4..24) {
            let [x, y] = [(); 2].map(|()| ROOTS[random.usize(..ROOTS.len())]);
            let [place, other] = [x, y].map(|root| format!("{root}{}", MEMBERS[random.usize(..3)]));
            let value = &all[random.usize(..all.len())];
            let line = match random.usize(..16) {
                0 if function > 0 => {
                    format!("{x} = f{}({other}, {value});", random.usize(..function))
                }
                1 => format!("{x} = make({value});"),
                2 => format!("*{x} = *{y};"),
                3 => format!("memmove(&{place}, &{other}, sizeof v0);"),
                4 => format!("*(long *)&{place} = (long){value};"),
                5 => format!("(&{x}->a)[coin()] = {value};"),
                6 => format!("*escaped = {value}, {x}->n++;"),
                7 => format!("{x} = coin() ? {other} : {value};"),
                8 | 9 if depth < 2 => {
                    depth += 1;
                    ["if (coin()) {", "for (int i = 0; i < 2; i++) {"][random.usize(..2)].to_owned()
                }
                10 | 11 if depth > 0 => {
                    depth -= 1;
                    "}".to_owned()
                }
                _ => format!("{place} = {value};"),
            };
            writeln!(text, "{line}{}", if random.usize(..3) == 0 { "\nSHOW" } else { "" }).unwrap();
        }
        writeln!(
            text,
            "{}\nSHOW\nreturn {};\n}}",
            "}".repeat(depth),
            all[random.usize(..all.len())]
        )
        .unwrap();
    }
    let last = FUNCTIONS - 1;
    text + &format!(
        "int main(void) {{ for (int i = 0; i < 4; i++) g1 = f{last}(make(g0), coin() ? g0 : g1); }}\n"
    )
}

/// The program prints its own variables, so this does not trust `validate`.
#[test]
fn random_programs_print_equal_values_for_what_must_alias() {
    let seeds = std::env::var("TIG_PTA_SEEDS").map_or(12, |it| it.parse().unwrap());
    let (folder, all, mut compared) = (Folder::new(), expressions(), 0);
    for seed in 0..seeds {
        folder.write("p.c", program(&mut fastrand::Rng::with_seed(seed)));
        let report = folder.json("p.c --query must-alias");
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        for line in report["lines"].as_array().unwrap() {
            classes
                .entry(line["line"].to_string())
                .or_default()
                .extend(line["classes"].as_array().unwrap());
        }
        for printed in folder.shell("clang-22 -w p.c -o p && ./p").lines() {
            let (line, values) = printed.split_once(' ').unwrap();
            let values = BTreeMap::from_iter(all.iter().map(String::as_str).zip(values.split(' ')));
            for class in classes.get(line).into_iter().flatten() {
                let found = Vec::from_iter(
                    class
                        .as_array()
                        .unwrap()
                        .iter()
                        .filter_map(|it| values.get(it.as_str().unwrap())),
                );
                assert!(
                    found.iter().all(|it| *it == found[0]),
                    "seed {seed}, line {line}: {class}"
                );
                compared += found.len().saturating_sub(1);
            }
        }
        let level = ["-O0", "-O2"][seed as usize % 2];
        let run = validate(
            &folder,
            &format!("p.c --must-alias --cflag {level} --cflag -fno-strict-aliasing"),
        );
        assert_eq!(run["analyses"][0]["misses"], serde_json::json!([]), "seed {seed}");
    }
    assert!(compared > 30 * seeds as usize, "only {compared} pairs were compared");
}

#[test]
fn a_broken_claim_is_a_miss_with_its_line() {
    let folder = folder_with(
        "p.c",
        "#include <string.h>
        int x, *global;
        int main(int argc, char **argv) {
          int *own = global = &x;
          x = strspn(argv[0], argv[0]);
          return own == global;
        }",
    );
    assert_eq!(validate(&folder, "p.c --must-alias")["summary"]["misses"], 0);
    // It is not the function that the model describes.
    folder.write("other.c", "extern int *global; unsigned long strspn(const char *a, const char *b) { global = 0; return 0; }");
    let report = validate(&folder, "p.c --must-alias --link-flag other.c");
    let misses = report["analyses"][0]["misses"].as_array().unwrap();
    assert!(misses.len() == 1 && misses[0]["line"] == 6, "{misses:?}");
    assert_eq!(misses[0]["seen"], "own ~ &x ~ global did not hold");
}

/// An optimizer leaves such records behind.
#[test]
fn a_variable_is_unknown_where_its_value_may_not_have_been_computed() {
    let folder = folder_with(
        "p.ll",
        r#"target triple = "x86_64-pc-linux-gnu"
        define i32 @main(i32 %argc, ptr %argv) !dbg !2 {
          #dbg_value(ptr %argv, !4, !DIExpression(), !8)
          #dbg_value(ptr %first, !5, !DIExpression(), !8)
          %first = load ptr, ptr %argv, !dbg !8
          #dbg_value(ptr %first, !6, !DIExpression(), !8)
          %more = icmp sgt i32 %argc, 1, !dbg !8
          br i1 %more, label %some, label %end, !dbg !8
        some:
          %again = load ptr, ptr %argv
          br label %end
        end:
          #dbg_value(ptr %again, !7, !DIExpression(), !9)
          %status = add i32 %argc, -1, !dbg !9
          ret i32 %status, !dbg !9
        }
        !llvm.dbg.cu = !{!0}
        !llvm.module.flags = !{!10}
        !0 = distinct !DICompileUnit(language: DW_LANG_C, file: !1, emissionKind: FullDebug)
        !1 = !DIFile(filename: "p.c", directory: "")
        !2 = distinct !DISubprogram(name: "main", file: !1, line: 1, unit: !0, type: !DISubroutineType(types: !{}))
        !3 = !DIDerivedType(tag: DW_TAG_pointer_type, baseType: null, size: 64)
        !4 = !DILocalVariable(name: "argv", scope: !2, type: !DIDerivedType(tag: DW_TAG_pointer_type, baseType: !3, size: 64))
        !5 = !DILocalVariable(name: "early", scope: !2, type: !3)
        !6 = !DILocalVariable(name: "first", scope: !2, type: !3)
        !7 = !DILocalVariable(name: "aside", scope: !2, type: !3)
        !8 = !DILocation(line: 2, scope: !2)
        !9 = !DILocation(line: 3, scope: !2)
        !10 = !{i32 2, !"Debug Info Version", i32 3}"#,
    );
    let report = folder.json("p.ll --query must-alias main:first");
    assert_eq!(report["aliases"], serde_json::json!(["argv[0]"]));
    let claims = &validate(&folder, "p.ll --must-alias")["summary"]["claims"];
    assert!(claims["exercised"] != 0, "{claims}");
}
