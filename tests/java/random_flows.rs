//! The flow-sensitive analyses on seeded random programs. The JVM is the concrete interpreter.

use crate::support::{compiled, items};
use fastrand::Rng;
use std::fmt::Write;

const METHODS: usize = 40;
const LOCALS: [&str; 4] = ["a", "b", "c", "d"];
const FIELDS: [&str; 2] = ["f", "g"];

/// Each statement is on a line of its own, as claims are checked where lines start.
const PRELUDE: &str = "\
class N {
    N f, g;
    final N fixed;
    N(N first) { f = first; g = this; fixed = first; }
    N step(N x) { f = x; return g; }
}
class M extends N {
    M(N first) { super(first); }
    N step(N x) { x.g = f; return new N(this); }
}
public class P {
    static N shared = new N(new N(null));
    static final N[] array = { shared };
    static long state = 1;
    static int fuel;
    static boolean coin() { return (state = state * 6364136223846793005L + 1442695040888963407L) < 0; }
    static N hidden(N x) throws Exception { N.class.getDeclaredField(coin() ? \"f\" : \"g\").set(x, shared); return x; }
";

struct Generator {
    random: Rng,
    text: String,
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn block(&mut self, method: usize, depth: usize) {
        for _ in 0..self.random.usize(1..if depth == 0 { 12 } else { 4 }) {
            self.statement(method, depth);
        }
    }

    fn statement(&mut self, method: usize, depth: usize) {
        let [x, y, z] = [(); 3].map(|()| self.pick(&LOCALS));
        let [f, g] = [(); 2].map(|()| self.pick(&FIELDS));
        let line = match self.random.usize(..if depth < 2 { 31 } else { 26 }) {
            0..3 => format!("{x} = new {}({y});", self.pick(&["N", "M"])),
            3..6 => format!("{x} = {y};"),
            6..10 => format!("{x} = {y}.{f};"),
            10..15 => format!("{x}.{f} = {y};"),
            15 => format!("{x} = {y}.{f}.{g} = {z};"),
            16 => format!("{x} = {y}.fixed;"),
            17 => format!("{x} = {y}.step({z});"),
            18..21 => {
                let callee = self.random.usize(method.saturating_sub(6)..=method);
                format!("if (fuel-- > 0) {x} = m{callee}({y}, {z});")
            }
            21 => format!("{x} = m{}({y}, {z});", self.random.usize(METHODS..METHODS + 10)),
            22 => format!("{} = {x};", self.pick(&["shared", "array[0]"])),
            23 => format!("{x} = {};", self.pick(&["shared", "array[0]"])),
            24 => format!("{x} = hidden({y});"),
            25 => format!(
                "if (coin() && coin()) {};",
                self.pick(&["throw new Exception()", "return a"])
            ),
            kind => {
                let (open, middle) = match kind {
                    26 | 27 => ("if (coin()) {", "} else {"),
                    28 | 29 => ("while (coin()) {", "} {"),
                    _ => ("try {", "} catch (Exception e) {"),
                };
                for line in [open.into(), middle.replace(" e)", &format!(" e{depth})"))] {
                    writeln!(self.text, "{line}").unwrap();
                    self.block(method, depth + 1);
                }
                "}".into()
            }
        };
        writeln!(self.text, "{line}").unwrap();
    }
}

fn program(seed: u64) -> String {
    let mut generator = Generator { random: Rng::with_seed(seed), text: PRELUDE.into() };
    for method in 0..METHODS + 10 {
        let head = format!("static N m{method}(N a, N b) throws Exception {{\n");
        generator.text += &head;
        if method < METHODS {
            generator.text += "N c = new N(a), d = new M(c);\n";
            generator.block(method, 0);
        } else {
            // Small leaves, which are called unconditionally.
            let (f, g) = (generator.pick(&FIELDS), generator.pick(&FIELDS));
            writeln!(generator.text, "N c = a.{f}, d = new N(b);\nb.{g} = coin() ? c : d;")
                .unwrap();
        }
        let result = generator.pick(&LOCALS);
        writeln!(generator.text, "return {result};\n}}").unwrap();
    }
    generator.text += "public static void main(String[] args) {\nfor (int i = 0; i < 6; i++) {\n";
    for method in 0..METHODS {
        let call = "N x = new N(shared), y = coin() ? x : new M(x); fuel = 3;";
        writeln!(generator.text, "try {{ {call} m{method}(x, y); }} catch (Exception e) {{}}")
            .unwrap();
        generator.text += "if (shared == null || coin()) array[0] = shared = new N(new N(null));\n";
    }
    generator.text + "}}}"
}

#[test]
fn no_claim_is_broken_and_the_graph_equals_the_pairs() {
    let seeds = std::env::var("TIG_PTA_SEEDS").map_or(1, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let folder = compiled(&program(seed));
        for flags in [
            "--must-alias --analysis andersen",
            "--analysis defensive",
            "--analysis defensive --variant main",
        ] {
            let report = folder.json(&format!("validate classes {flags}"));
            assert_eq!(report["summary"]["misses"], 0, "seed {seed}, {flags}");
            assert!(report["summary"]["claims"]["exercised"].as_u64().unwrap() > 200, "{flags}");
        }
        for bounds in ["--path-length 2", "--path-length 3 --context-depth 1"] {
            let query = format!("classes --analysis andersen --query must-alias {bounds}");
            let [graph, pairs] =
                ["", "--explicit-pairs"].map(|it| folder.json(&format!("{query} {it}")));
            assert!(graph["classes"].as_u64().unwrap() > 200);
            for (graph, pairs) in items(&graph["lines"]).zip(items(&pairs["lines"])) {
                assert_eq!(graph, pairs, "seed {seed}, {bounds}");
            }
            assert_eq!(graph["classes"], pairs["classes"]);
        }
    }
}
