//! Seeded programs that bend the rules of types as real C does, with few objects and with many.

use crate::{ALL, exercised, folder_with, misses, validate};
use std::fmt::Write;

/// A struct, and code that gives `o` the address `&T` and gets it back in `p`. `NEW` is a second
/// record. `M(x)` is `x`, perhaps after it has been mixed with many other pointers.
const IDIOMS: [(&str, &str); 25] = [
    ("left", "o->second = &T; p = M(o)->second;"),
    ("left", "o->first = &T; p = first_of((struct base *)o);"),
    ("right", "((struct base *)o)->first = &T; o->count = 1; p = M(o)->first;"),
    ("left", "o->first = &T; p = ((struct base *)find(o))->first;"),
    ("boxed", "fill(M(&o->box), &T); p = M(o)->box.only;"),
    ("lead", "set(&o->last, &T); NEW; memcpy(M(n), M(o), one * sizeof *o); p = M(n)->last;"),
    ("tailed", "o->last.b = &T; p = M(&o->last)->b;"),
    ("outer", "o->base.first = &T; p = ((struct base *)M(o))->first;"),
    ("lead", "o->first = &T; p = *(int **)M(o);"),
    ("lead", "o->count = 1; set((int **)o, &T); p = M(o)->first;"),
    ("lead", "set(M(&o->last), &T); p = M(o)->last;"),
    ("outer", "o->many[one] = &T; p = get(M(&o->many[0]) + one);"),
    ("outer", "o->u.n = (uintptr_t)&T | 1; M(o)->u.n ^= 1; p = M(o)->u.p;"),
    ("outer", "o->u.p = &T; p = M(&o->u.pair)->a;"),
    ("right", "o->first = &T; p = around(M(&o->inner))->first;"),
    ("left", "o->after = &T; p = at_offset(M(o), offsetof(struct left, after));"),
    ("left", "put_at(M(o), offsetof(struct left, second), &T); p = M(o)->second;"),
    ("pair", "o->b = &T; p = (&M(o)->a)[one];"),
    ("left", "o->after = &T; NEW; memcpy(M(n), M(o), sizeof *o); p = M(n)->after;"),
    ("lead", "o->last = &T; NEW; copy_bytes(M(n), M(o), sizeof *o); p = M(n)->last;"),
    ("lead", "o->last = &T; NEW; pack(M(&mail), M(o), sizeof *o); unpack(n, &mail); p = n->last;"),
    ("pair", "o->b = &T; NEW; *n = *M(o); p = n->b;"),
    ("left", "o->after = &T; strcpy(o->name, \"AB\"); lower(M(o)->name); p = o->after;"),
    ("hook", "o->run = takes_both; M(o)->run(p = &T, 1);"),
    ("hook", "o->run = (void (*)(int *, int))takes_fewer; M(o)->run(p = &T, 1);"),
];
const ALLOCATORS: [&str; 5] = ["malloc", "by_table", "with_header", "from_arena", "from_list"];

fn program(seed: u64, steps: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut text = include_str!("idioms.c").to_owned();
    for step in 0..steps {
        let (record, code) = IDIOMS[random.usize(..IDIOMS.len())];
        let mut new = |name| match random.usize(..=ALLOCATORS.len()) {
            0 => format!("static struct {record} {name}s, *{name} = &{name}s"),
            n => format!("struct {record} *{name} = {}(sizeof *{name})", ALLOCATORS[n - 1]),
        };
        let (first, second) = (new("o"), new("n"));
        let code = code.replace("NEW", &second).replace("&T", &format!("&target{step}"));
        let release = if first.contains("from_list") { "to_list(o);" } else { "" };
        let mixing =
            if random.u8(..4) == 0 { "(barrier(x), x)" } else { "((__typeof__(x))mixed(x))" };
        writeln!(text, "#undef M\n#define M(x) {mixing}\nint target{step};").unwrap();
        writeln!(text, "OPAQUE void step{step}(void) {{\n{first}; int *p;").unwrap();
        writeln!(text, "{code}\n*p += 1; {release} }}").unwrap();
    }
    let calls: String = (0..steps).map(|step| format!("step{step}();")).collect();
    text + &format!("int main(void) {{ {calls} }}\n")
}

fn check(level: &str) {
    let seeds = std::env::var("TIG_PTA_SEEDS").map_or(2, |it| it.parse().unwrap());
    for seed in 0..seeds {
        for steps in [5, 25, 160] {
            let source = program(seed, steps);
            let folder = folder_with("p.c", &source);
            let flags = format!("--cflag {level} --cflag -fno-inline-functions");
            let report = validate(&folder, &format!("p.c {ALL} {flags}"));
            assert_eq!(report["program"]["status"], 0, "{source}");
            let with_code = |miss: &String| {
                let line: usize = miss.split(' ').nth(1).unwrap().parse().unwrap_or(2);
                let code: Vec<_> = source.lines().skip(line.saturating_sub(3)).take(3).collect();
                format!("{miss}: {}", code.join(" "))
            };
            let misses: Vec<_> = misses(&report).iter().take(20).map(with_code).collect();
            assert!(misses.is_empty(), "seed {seed}, {steps} steps:\n{}", misses.join("\n"));
            assert!(exercised(&report, "sites") >= steps as u64);
        }
    }
}

#[test]
fn unoptimized_idioms_have_no_miss() {
    check("-O0");
}

#[test]
fn optimized_idioms_have_no_miss() {
    check("-O2");
}

#[test]
fn a_break_of_the_types_is_named_with_both_structs_and_its_line() {
    let source = "#include <stdlib.h>
struct a { long n; int *p; };
struct b { char *s; int *q; int x; };
void *volatile v; int t;
int main(void) {
  struct a *a = calloc(1, 64); a->p = &t; v = a;
  return *((struct b *)v)->q;
}";
    let folder = folder_with("p.c", source);
    let report = validate(&folder, "p.c");
    let found = &report["type_breaks"][0];
    assert_eq!((&found["store"]["type"], &found["store"]["line"]), (&"struct a".into(), &6.into()));
    assert_eq!((&found["load"]["type"], &found["load"]["line"]), (&"struct b".into(), &7.into()));
    assert_eq!(misses(&report), [""; 0], "a cast is followed where a pointer has few targets");
    assert!(folder.text("validate p.c").contains("a load of `struct b` touched what p.c:6"));
    assert_eq!(validate(&folder, "p.c --types off")["type_breaks"], serde_json::json!([]));
}
