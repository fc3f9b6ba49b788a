use super::*;
use crate::datalog::testing::{evaluate, random_program};
use crate::datalog::*;

#[test]
fn random_programs_equal_the_naive_evaluator() {
    for seed in 0..250 {
        let (rules, inputs) = random_program(seed);
        let expected = Some(evaluate(&rules, &inputs));
        for threads in [1, 2 + seed as usize % 3] {
            let found = run(&rules, &inputs, &options(threads, None)).unwrap();
            assert_eq!(found, expected, "seed {seed}, {threads} threads");
        }
    }
}

#[test]
fn random_programs_give_the_same_answer_on_three_processes() {
    for seed in 1000..1020 {
        let (rules, inputs) = random_program(seed);
        let results = run_together(&[(&rules, &inputs, 1 + seed as usize % 2); 3]);
        let results: Vec<_> = results.into_iter().map(Result::unwrap).collect();
        assert_eq!(results, [Some(evaluate(&rules, &inputs)), None, None], "seed {seed}");
    }
}

#[test]
fn larger_domains_change_no_answer() {
    for seed in 2000..2100 {
        let (mut rules, inputs) = random_program(seed);
        let expected = Some(evaluate(&rules, &inputs));
        for (domain, bits) in rules.domains.iter_mut().zip([63, 33, 48]) {
            domain.size = 1 << bits;
        }
        assert_eq!(run(&rules, &inputs, &options(2, None)).unwrap(), expected, "seed {seed}");
    }
}

#[test]
fn counted_outputs_have_their_sizes_and_no_rows() {
    for seed in 3000..3040 {
        let (mut rules, inputs) = random_program(seed);
        let expected = evaluate(&rules, &inputs);
        rules.counted = rules.relations.indices().collect();
        let options = options(3, None);
        let share = share(&rules, &inputs, &options).unwrap();
        let solved = solve(&rules, share, &options).unwrap().unwrap();
        for (id, relation) in rules.relations.iter_enumerated() {
            let size = expected[id].elements.len() / relation.attributes.len();
            assert_eq!(solved.sizes[id], size as u64, "seed {seed}");
            assert_eq!(solved.tables[id], Table::default());
        }
    }
}

#[test]
fn rows_keep_their_elements_and_their_order_at_any_width() {
    assert_eq!(size_of::<row::Row>(), 16);
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let sizes: Vec<u64> = (0..random.usize(1..5)).map(|_| 1 << random.u32(..64)).collect();
        let domains = sizes.iter().map(|&size| Domain { name: String::new(), size, map: None });
        let rules = Rules { domains: domains.collect(), ..Rules::default() };
        let layout = Layout::new(&rules, rules.domains.indices());
        let tuples: [Vec<_>; 2] =
            std::array::from_fn(|_| sizes.iter().map(|&size| random.u64(..size)).collect());
        let rows = tuples.each_ref().map(|tuple| layout.pack(tuple.iter().copied()));
        assert_eq!(rows[0].cmp(&rows[1]), tuples[0].cmp(&tuples[1]));
        let mut unpacked = Vec::new();
        layout.unpack(&rows[0], &mut unpacked);
        assert_eq!(unpacked, tuples[0]);
    }
}

/// Binary relations over one domain. An atom is its relation and its two variables; a rule's
/// first is its head. Relation 0 is the input and relation 1 the output.
fn binary_program(relations: usize, rules: &[&[[usize; 3]]]) -> Rules {
    let domain = DomainId::new(0);
    let atom = |&[relation, left, right]: &[usize; 3]| Atom {
        relation: relation.into(),
        terms: vec![Term::Variable(left.into()), Term::Variable(right.into())],
    };
    let rules = rules.iter().map(|atoms| Rule {
        head: atom(&atoms[0]),
        body: atoms[1..].iter().map(atom).map(Literal::Positive).collect(),
        variables: index_vec::index_vec![domain; 4],
        place: String::new(),
    });
    let relations: index_vec::IndexVec<RelationId, _> = (0..relations)
        .map(|index| Relation {
            name: format!("r{index}"),
            attributes: vec![Attribute { name: String::new(), domain, copy: None }; 2],
            is_input: index == 0,
            is_output: index == 1,
        })
        .collect();
    let stratum =
        Stratum { relations: relations.indices().skip(1).collect(), rules: rules.collect() };
    let inputs = Stratum { relations: vec![RelationId::new(0)], rules: Vec::new() };
    let domains = index_vec::index_vec![Domain { name: String::new(), size: 1 << 40, map: None }];
    Rules { domains, relations, strata: vec![inputs, stratum], ..Rules::default() }
}

fn patterned(rules: &Rules, pattern: [Cell; 2]) -> Tables {
    let mut inputs: Tables = rules.relations.iter().map(|_| Table::default()).collect();
    inputs[0].patterns.push(pattern.into());
    inputs
}

fn path(rules: &Rules, edges: u64) -> Tables {
    patterned(rules, [Cell::Between(0, edges - 1), Cell::Plus { column: 0, constant: 1 }])
}

#[test]
fn a_long_recursion_reaches_its_end_on_several_processes() {
    let rules = binary_program(2, &[&[[1, 0, 1], [0, 0, 1]], &[[1, 0, 2], [1, 0, 1], [0, 1, 2]]]);
    let mut results = run_together(&[(&rules, &path(&rules, 300), 2); 2]);
    let pairs = (0..=300).flat_map(|from| (from + 1..=300).flat_map(move |to| [from, to]));
    assert!(results.swap_remove(0).unwrap().unwrap()[1].elements.iter().copied().eq(pairs));
}

#[test]
fn joins_have_keys_and_carry_only_what_is_used_later() {
    // As written, the first two atoms would make a cross product.
    let plan = Plan::new(&binary_program(2, &[&[[1, 0, 3], [0, 0, 1], [0, 2, 3], [0, 1, 2]]]));
    let steps = &plan.stages[0].chains[0].steps;
    assert!(steps.iter().all(|step| plan.scans[step.scan].mapping.key.operands.len() == 1));
    assert_eq!(steps[0].then.value.operands.len(), 1);
    assert_eq!(steps[0].scan, steps[1].scan, "both look an edge up by its source");
}

#[test]
fn what_no_output_needs_is_neither_kept_nor_derived() {
    let rules = binary_program(3, &[&[[2, 0, 1], [0, 0, 1]]]);
    assert!(Plan::new(&rules).stages.is_empty());
    let inputs = path(&rules, 1 << 39);
    assert_eq!(share(&rules, &inputs, &options(1, None)).unwrap().kept(), 0);
}

#[test]
fn a_pattern_past_the_limit_is_an_error() {
    let rules = binary_program(2, &[&[[1, 0, 1], [0, 0, 1]]]);
    let inputs = patterned(&rules, [Cell::Between(0, (1 << 40) - 1); 2]);
    let error = run(&rules, &inputs, &options(1, None)).unwrap_err().to_string();
    assert!(error.contains("`r0` stand for more than 100000000 tuples"), "{error}");
}

#[test]
fn processes_divide_the_input_evenly() {
    let rules = binary_program(2, &[&[[1, 0, 1], [0, 0, 1]]]);
    let (inputs, hosts) = (path(&rules, 30_000), free_hosts(3));
    let kept = [0, 1, 2].map(|process| {
        share(&rules, &inputs, &options(2, cluster(&hosts, process))).unwrap().kept()
    });
    assert_eq!(kept.iter().sum::<usize>(), 30_000);
    assert!(kept.iter().all(|count| (9_500..10_500).contains(count)), "{kept:?}");
}

#[test]
fn processes_with_different_jobs_all_refuse() {
    let rules = binary_program(2, &[&[[1, 0, 1], [0, 0, 1]]]);
    let reversed = binary_program(2, &[&[[1, 1, 0], [0, 0, 1]]]);
    let (inputs, longer) = (path(&rules, 5), path(&rules, 6));
    for (other, expected) in [
        ((&reversed, &inputs, 1), "runs different rules"),
        ((&rules, &longer, 1), "has different input tuples"),
        ((&rules, &inputs, 2), "has --threads"),
    ] {
        for result in run_together(&[(&rules, &inputs, 1), other]) {
            let error = result.unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
