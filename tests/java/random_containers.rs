//! Objects move through containers in seeded random programs. Each has a method of its own, so a
//! real run's calls show what every variable held.

use crate::support::{compiled, items};
use fastrand::Rng;
use std::fmt::Write;

const METHODS: usize = 30;
const ITEMS: usize = 3;

const PRELUDE: &str = "\
import java.util.*;
import java.util.function.*;
interface Item { void see(); }
class Box { Object held; Box next; Object get() { return held; } void set(Object it) { held = it; } }
class Carrier extends Exception { final List<Object> list; Carrier(List<Object> it) { list = it; } }
@SuppressWarnings(\"unchecked\")
public class P {
    static long state = 1;
    static List<Object> shared = new ArrayList<>();
    static boolean coin() { return (state = state * 6364136223846793005L + 1442695040888963407L) < 0; }
    static <T> T same(T it) { return it; }
    static Object last(List<Object> from) { return from.get(from.size() - 1); }
    static void move(List<Object> from, List<Object> to) { to.add(last(from)); }
    static void raise(List<Object> it) throws Carrier { throw new Carrier(it); }
    static Box deepest(Box it, int most) { return most == 0 || it.next == null ? it : deepest(it.next, most - 1); }
";

/// `X` and `Y` are objects, `L` and `K` lists, `M` a map, and `B` and `C` boxes.
const STATEMENTS: [&str; 26] = [
    "X = same(Y);",
    "X = last(L);",
    "X = last(L);",
    "L.add(X);",
    "L.add(X);",
    "L.add(K);",
    "L = same(K);",
    "L = new LinkedList<>(K);",
    "L = Collections.synchronizedList(K);",
    "move(L, K);",
    "if (X instanceof List) L = (List<Object>) X;",
    "for (Object each : L) X = each;",
    "L.listIterator(L.size()).add(X);",
    "M.put(\"k\", X);",
    "X = M.getOrDefault(\"k\", Y);",
    "for (Map.Entry<String, Object> entry : M.entrySet()) X = entry.setValue(Y);",
    "B.set(X);",
    "X = B.get();",
    "B.next = C;",
    "B = deepest(C, 3);",
    "B.set(L);",
    "X = L.toArray()[L.size() - 1];",
    "{ Object kept = X; Supplier<Object> later = () -> kept; Y = later.get(); }",
    "try { raise(L); } catch (Carrier caught) { K = caught.list; }",
    "if (coin() && coin()) shared = L;",
    "if (coin() && coin()) L = shared;",
];

fn program(seed: u64) -> String {
    let (mut random, mut text) = (Rng::with_seed(seed), String::from(PRELUDE));
    for method in 0..METHODS {
        let [first, second, third] = [0, 1, 2].map(|it| format!("new I{}()", method * ITEMS + it));
        let start = format!(
            "static void m{method}() {{ Object x = {first}, y = {second};
            List<Object> l = new ArrayList<>(), k = new ArrayList<>(); l.add(x); k.add({third});
            Map<String, Object> m = new HashMap<>(); Box b = new Box(), c = new Box();
            shared.add(null);
            for (int i = 0; i < 4; i++) {{\n"
        );
        text += &start;
        for _ in 0..random.usize(2..9) {
            let mut line = STATEMENTS[random.usize(..STATEMENTS.len())].to_owned();
            for (marks, mut names) in
                [("XY", ["x", "y"]), ("LK", ["l", "k"]), ("BC", ["b", "c"]), ("M", ["m"; 2])]
            {
                random.shuffle(&mut names);
                for (mark, name) in marks.chars().zip(names) {
                    line = with_name(&line, mark, name);
                }
            }
            writeln!(text, "{line}").unwrap();
            for probed in ["x", "y"] {
                writeln!(text, "if ({probed} instanceof Item) ((Item) {probed}).see();").unwrap();
            }
        }
        text += "}}\n";
    }
    let calls = String::from_iter((0..METHODS).map(|it| format!("m{it}(); ")));
    writeln!(text, "public static void main(String[] args) {{ {calls} }} }}").unwrap();
    text.extend(
        (0..METHODS * ITEMS)
            .map(|it| format!("class I{it} implements Item {{ public void see() {{}} }}\n")),
    );
    text
}

/// Replaces the mark where it is a word of its own.
fn with_name(line: &str, mark: char, name: &str) -> String {
    let words = line.split_inclusive(|it: char| !it.is_alphanumeric());
    let is_mark = |word: &str| word.len() == 2 && word.starts_with(mark);
    words.map(|word| if is_mark(word) { word.replace(mark, name) } else { word.into() }).collect()
}

#[test]
fn no_call_of_a_run_is_missed_and_polymorphism_rules_others_out() {
    let seeds = std::env::var("TIG_PTA_SEEDS").map_or(1, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let folder = compiled(&program(seed));
        let report = folder.json("validate classes --analysis poly,selective");
        assert_eq!(report["program"]["status"], 0, "seed {seed}");
        assert!(report["summary"]["call_edges"]["exercised"].as_u64().unwrap() > 300);
        assert!(
            items(&report["analyses"]).all(|it| it["misses"] == serde_json::json!([])),
            "seed {seed}"
        );
        let [poly, andersen] = ["poly", "andersen"].map(|it| {
            let report = folder.json(&format!("classes --query metrics --summary --analysis {it}"));
            report["metrics"]["application"]["call_edges"].as_u64().unwrap()
        });
        assert!(poly < andersen, "seed {seed}: {poly} edges against {andersen}");
    }
}
