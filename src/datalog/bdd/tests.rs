use super::*;
use crate::datalog::testing::{evaluate, random_program};

fn ordered(order: &str) -> Options {
    Options { order: Some(order.to_owned()), ..Options::default() }
}

fn assert_agrees_with_naive(seed: u64, options: &[Options]) {
    let (rules, inputs) = random_program(seed);
    let expected = evaluate(&rules, &inputs);
    for options in options {
        let solved = solve(&rules, inputs.clone(), options).unwrap();
        for (id, relation) in rules.relations.iter_enumerated() {
            let context = format!("seed {seed}, {}, order {}", relation.name, solved.order());
            assert_eq!(solved.table(id).unwrap(), expected[id], "{context}");
            let tuples = expected[id].elements.len() / relation.attributes.len();
            assert_eq!(solved.count(id), tuples as f64, "{context}");
        }
    }
}

#[test]
fn random_programs_agree_with_the_naive_evaluator_under_every_order() {
    let options =
        [Options::default(), ordered("AxBxC"), ordered("A2_B1_A0_C_B0_A1"), ordered("A1xA0")];
    (0..150).for_each(|seed| assert_agrees_with_naive(seed, &options));
}
