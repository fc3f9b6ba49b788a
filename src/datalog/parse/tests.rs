use super::*;
use crate::datalog::testing::{evaluate, print, random_program};
use crate::datalog::{Literal, Rule, SourceError, Table, Term, bdd};

const DECLARATIONS: &str = "V 4 v.map\nH 2\ninput e (a : V, b : V)\np (a : V)\nq (h : H)\n";
const MAP: &str = "x\nsay \"hi\"\ntwin\ntwin\nbeyond\n";

const EVERYTHING: &str = r#"# Every construct.
.include "declarations.dl"
.basedir "results"
.bddnodes 1000000
.bddvarorder V1xV0_H
DOMAINS
C 9223372036854775808 absent.map  # never read
RELATIONS
wide (c : C1,
      d : C0) inputtuples printsize c<d
output p
RULES
e("x", 'say "hi"'). e(1, 2).
p(a) :- e(a, b),   # a comment
        !e(b, _) & a != b,
        c = b, c >= "say \"hi\""
        . split pri=2
q(h) :- \
   h = 1.
"#;

fn parsed(text: &str) -> Result<Rules> {
    parse(&[("main.dl", text), ("declarations.dl", DECLARATIONS), ("v.map", MAP)], "main.dl")
}

#[test]
fn every_construct_is_read() {
    let rules = parsed(EVERYTHING).unwrap();
    let expected = "V 4\nH 2\nC 9223372036854775808\n\
        input e (a : V, b : V)\np (a : V) outputtuples\nq (h : H)\n\
        input wide (c : C1, d : C0) outputtuples\n\
        e(0, 1).\ne(1, 2).\nq(v0) :- v0 = 1.\n\
        p(v0) :- e(v0, v1), !e(v1, _), v0 != v1, v2 = v1, v2 >= 1.\n";
    let sorted =
        |text: &str| text.lines().map(str::to_owned).collect::<std::collections::BTreeSet<_>>();
    assert_eq!(sorted(&print(&rules)), sorted(expected));
    assert_eq!(rules.order.as_deref(), Some("V1xV0_H"));
    assert_eq!(rules.counted, [rules.relation_named("wide").unwrap()]);
    assert_eq!(rules.needed().raw, [true, true, false, true]);
    assert!(rules.strata.iter().flat_map(|it| &it.rules).any(|rule| rule.place == "main.dl:14"));
}

#[test]
fn line_endings_and_byte_order_marks_change_nothing() {
    let expected = print(&parsed(EVERYTHING).unwrap());
    for ending in ["\r\n", "\r"] {
        let [main, declarations, map] = [EVERYTHING, DECLARATIONS, MAP]
            .map(|it| format!("\u{feff}{}", it.replace('\n', ending)));
        let files = [("main.dl", &*main), ("declarations.dl", &declarations), ("v.map", &map)];
        assert_eq!(print(&parse(&files, "main.dl").unwrap()), expected);
    }
}

#[test]
fn files_that_include_each_other_are_read_once() {
    let files =
        [("a.dl", ".include b.dl\nA 2\n.include b.dl"), ("b.dl", ".include \"./a.dl\"\nB 2")];
    assert_eq!(print(&parse(&files, "a.dl").unwrap()), "B 2\nA 2\n");
}

#[test]
fn an_error_shows_its_line_and_a_caret() {
    let error = parsed(&format!("{DECLARATIONS}\tp(a) :- e(a, \u{1b}).")).unwrap_err();
    let expected = "main.dl:6:15: expected a variable or a constant, found `\\u{1b}`\n     \
                    p(a) :- e(a, \\u{1b}).\n                  ^";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn each_mistake_is_named_at_its_column() {
    for (line, expected) in [
        ("p(a) :- !e(a, _).", "3: unsafe variable: `a`"),
        ("p(a) :- p(a), a < b.", "19: unsafe variable: `b`"),
        ("p(a) :- p(a), b = c.", "15: unsafe variable: `b`"),
        ("p(a).", "3: unsafe variable: `a`"),
        ("p(a) :- q(a).", "11: domain mismatch: `a` is in H here, but in V"),
        ("p(a) :- p(a), q(h), a = h.", "25: domain mismatch"),
        ("p(a) :- e(a, a), !p(a).", "19: negation in a cycle: `p` negates itself"),
        ("e(a, a) :- p(a). p(1) :- !e(1, 1).", "27: negation in a cycle: `p` negates `e`"),
        ("p(4).", "3: `4` is outside domain V, which holds 0 to 3"),
        ("p(-1).", "3: `-1` is outside domain V"),
        ("p(99999999999999999999).", "3: `99999999999999999999` is outside"),
        ("p(\"beyond\").", "3: `beyond` is outside domain V"),
        ("p(\"y\").", "3: `y` is not in v.map"),
        ("p(\"twin\").", "3: several elements are named `twin`"),
        ("q(\"y\").", "3: `y` is no number, and domain H has no map"),
        ("p(\"y).", "3: this quote is not closed"),
        ("p(_).", "3: `_` cannot stand in the head"),
        ("p(1) :- 1 < 2.", "9: a comparison needs a variable"),
        ("p(a) :- p(a), a < _.", "19: `_` cannot be compared"),
        ("p(1, 2).", "1: `p` takes 1 (a), but is given 2"),
        ("P(1).", "1: relation `P` is not declared; did you mean `p`?"),
        ("output r", "8: relation `r` is not declared"),
        ("p(1) :- p(2)\np(3).", "13: expected `,` or `.`, found the end of the line"),
        ("p(1). number", "7: rule option `number` is not supported"),
        ("r (a : W)", "8: domain `W` is not declared"),
        ("r (a : V1, b : V1)", "16: two attributes ask for `V1`"),
        ("r (a : V64)", "8: the copies of a domain are numbered below 64"),
        ("r (a : V) ouput", "11: unknown relation option `ouput`"),
        ("p (a : V)", "1: `p` is already declared, at main.dl:4"),
        ("W 0", "3: a size is a number from 1 to 2^63"),
        (".include gone.dl", "10: cannot read `gone.dl`"),
        (".decl r(a: number)", "2: unknown directive `.decl`"),
        (".bddvarorder V0_W0", "14: the order names no declared domain at `W0`"),
        (".bddvarorder V0_V0", "14: the order names V0 twice"),
    ] {
        let error = parsed(&format!("{DECLARATIONS}{line}")).unwrap_err().to_string();
        assert!(error.starts_with(&format!("main.dl:6:{expected}")), "{line}\n{error}");
    }
}

#[test]
fn limits_are_errors() {
    let many =
        |count, item: &dyn Fn(usize) -> String| (0..count).map(item).collect::<Vec<_>>().join(", ");
    for (line, expected) in [
        (format!("r ({})", many(17, &|n| format!("a{n} : V"))), "at most 16 attributes"),
        (format!("p(1) :- {}.", many(65, &|_| "p(1)".to_owned())), "at most 64 literals"),
        (format!("p(1) :- {}.", many(33, &|n| format!("e(a{n}, b{n})"))), "at most 64 variables"),
    ] {
        let error = parsed(&format!("{DECLARATIONS}{line}")).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_long_chain_of_relations_needs_no_deep_stack() {
    const LENGTH: usize = 20_000;
    let chain = (0..LENGTH).map(|n| format!("r{n} (a : V)\nr{n}(a) :- r{}(a).\n", n + 1));
    let rules =
        parsed(&format!("V 2\nr{LENGTH} (a : V)\noutput r0\n{}", chain.collect::<String>()));
    assert!(rules.unwrap().needed().iter().all(|&is_needed| is_needed));
}

fn has_every_variable_in_an_atom(rule: &Rule) -> bool {
    let atoms = || rule.body.iter().filter_map(Literal::atom).chain([&rule.head]);
    rule.variables.indices().all(|it| atoms().any(|atom| atom.terms.contains(&Term::Variable(it))))
}

#[test]
fn printed_programs_mean_the_same_when_parsed() {
    for seed in 0..150 {
        let (rules, inputs) = random_program(seed);
        // Text cannot give a domain to a variable that is in no atom.
        if !rules.strata.iter().flat_map(|it| &it.rules).all(has_every_variable_in_an_atom) {
            continue;
        }
        let again = parsed(&print(&rules)).unwrap();
        let solved = bdd::solve(&again, inputs.clone(), &Default::default()).unwrap();
        for (relation, expected) in evaluate(&rules, &inputs).iter_enumerated() {
            assert_eq!(&solved.table(relation).unwrap(), expected, "seed {seed}");
        }
    }
}

#[test]
fn damaged_programs_are_refused_with_a_place_or_else_run() {
    let scraps: Vec<_> =
        "(|)|,|.|:-|:|!|_|\"|'|\\|#|\n|\r| |=|<|-|0|18446744073709551616|é|\u{feff}|\0|x|V|\
                          input |output |.include |.bddvarorder "
            .split('|')
            .collect();
    let mut accepted = 0;
    for seed in 0..5000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let whole =
            if seed % 2 == 0 { EVERYTHING.to_owned() } else { print(&random_program(seed).0) };
        let mut text: Vec<char> = whole.chars().collect();
        for _ in 0..random.usize(1..=4) {
            let start = random.usize(..=text.len());
            let end = if random.u8(..20) == 0 { text.len() } else { start + random.usize(..3) };
            text.splice(start..end.min(text.len()), random.choice(&scraps).unwrap().chars());
        }
        match parsed(&text.into_iter().collect::<String>()) {
            Ok(rules) => {
                let inputs = rules.relations.iter().map(|_| Table::default()).collect();
                bdd::solve(&rules, inputs, &Default::default()).unwrap();
                accepted += 1;
            }
            Err(error) => {
                assert!(error.is::<SourceError>(), "seed {seed}: {error}");
                assert_eq!(error.to_string().lines().count(), 3, "seed {seed}: {error}");
            }
        }
    }
    assert!(accepted > 0);
}
