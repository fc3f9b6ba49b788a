use super::*;
use crate::datalog::testing::{evaluate, random_program};
use crate::datalog::{Element, parse};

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

#[test]
fn a_searched_order_gives_the_same_tuples() {
    let options = [Options { search_time: Some(Duration::from_millis(200)), ..ordered(SEARCH) }];
    (0..8).for_each(|seed| assert_agrees_with_naive(seed, &options));
}

fn parsed(text: &str) -> Rules {
    parse(&[("test.dl", text)], "test.dl").unwrap()
}

/// `first` goes to the relation that is declared first.
fn inputs(rules: &Rules, first: Table) -> Tables {
    let mut tables: Tables = rules.relations.iter().map(|_| Table::default()).collect();
    tables[0] = first;
    tables
}

fn rows(elements: Vec<Element>) -> Table {
    Table { elements, patterns: Vec::new() }
}

fn listed(rules: &Rules, solved: &Solved, name: &str) -> Vec<Element> {
    solved.table(rules.relation_named(name).unwrap()).unwrap().elements
}

#[test]
fn the_lectures_call_graph_closes() {
    let rules = parsed(
        "M 4\ncalls (x : M, y : M)\noutput reaches (x : M, y : M)\n\
         calls(0, 1). calls(0, 2). calls(0, 3). calls(1, 3). calls(2, 3).\n\
         reaches(x, y) :- calls(x, y).\nreaches(x, z) :- reaches(x, y) & reaches(y, z).",
    );
    let solved = solve(&rules, inputs(&rules, Table::default()), &Options::default()).unwrap();
    assert_eq!(listed(&rules, &solved, "reaches"), [0, 1, 0, 2, 0, 3, 1, 3, 2, 3]);
}

/// `X: a = new O(); Y: b = new O(); Z: c = new O(); a = b; b = a; c = b;`
#[test]
fn the_subset_papers_fragment_gets_its_stated_relation() {
    let rules = parsed(
        "V 3\nH 3\nassign (to : V, from : V)\noutput vP (v : V, h : H)\n\
         vP(0, 0). vP(1, 1). vP(2, 2). assign(0, 1). assign(1, 0). assign(2, 1).\n\
         vP(to, h) :- assign(to, from), vP(from, h).",
    );
    let solved = solve(&rules, inputs(&rules, Table::default()), &Options::default()).unwrap();
    assert_eq!(listed(&rules, &solved, "vP"), [0, 0, 0, 1, 1, 0, 1, 1, 2, 0, 2, 1, 2, 2]);
}

const CLONES: &str = "C 9223372036854775808\nI 128\nM 64\n\
    input edge (caller : C, site : I, callee : C, target : M)\n\
    in (site : I, method : M)\noutput clone (context : C, method : M)\noutput last (context : C)\n\
    clone(1, 0).\nclone(d, n) :- clone(c, m), in(i, m), edge(c, i, d, n).\n\
    last(c) :- clone(c, 62), c >= 4611686018427387903.\n";

/// Each of 62 methods calls the next twice, which doubles its contexts.
#[test]
fn ranges_and_sums_reach_contexts_that_no_table_could_list() {
    let sites = (0..124).map(|site| format!("in({site}, {}).\n", site / 2));
    let rules = parsed(&(CLONES.to_owned() + &sites.collect::<String>()));
    let patterns = (0..124).map(|site| {
        let contexts = 1 << (site / 2);
        let sum = Cell::Plus { column: 0, constant: (site % 2 * contexts) as i64 };
        vec![Cell::Between(1, contexts), Cell::Is(site), sum, Cell::Is(site / 2 + 1)]
    });
    let edges = Table { elements: Vec::new(), patterns: patterns.collect() };
    for order in ["I_M_C", "C1xC0_M_I"] {
        let solved = solve(&rules, inputs(&rules, edges.clone()), &ordered(order)).unwrap();
        assert_eq!(listed(&rules, &solved, "last"), [(1 << 62) - 1, 1 << 62]);
        assert_eq!(solved.count(rules.relation_named("clone").unwrap()), 2f64.powi(63));
    }
}

/// Turns the edges of a random graph around, and back again.
fn reversal(length: u64) -> (Rules, Tables) {
    let rules = parsed(&format!(
        "N {length}\ninput a (x : N, y : N)\nb (x : N, y : N)\noutput c (x : N, y : N)\n\
         b(y, x) :- a(x, y).\nc(y, x) :- b(x, y)."
    ));
    let mut random = fastrand::Rng::with_seed(1);
    let edges = rows((0..length).flat_map(|from| [from, random.u64(..length)]).collect());
    let tables = inputs(&rules, edges);
    (rules, tables)
}

fn statistic(solved: &Solved, name: &str) -> u64 {
    solved.statistics().into_iter().find(|it| it.0 == name).unwrap().1
}

#[test]
fn relations_survive_the_growth_of_the_table() {
    let (rules, tables) = reversal(30_000);
    let solved = solve(&rules, tables.clone(), &Options::default()).unwrap();
    assert_eq!(listed(&rules, &solved, "c"), tables[0].elements);
    assert!(statistic(&solved, "peak nodes") > 1 << 16);
}

#[test]
fn a_full_table_is_an_error() {
    let (rules, tables) = reversal(30_000);
    for memory in [1, 1 << 20, 4 << 20] {
        let options = Options { memory: Some(memory), ..Options::default() };
        assert!(solve(&rules, tables.clone(), &options).unwrap_err().is::<OutOfNodes>());
    }
}

#[test]
fn the_search_leaves_an_order_that_is_exponential() {
    let rules = parsed(
        ".bddvarorder N0_N1\nN 4096\ninput r (n : N)\noutput same (a : N, b : N)\nsame(n, n) :- r(n).",
    );
    let options = Options { search_time: Some(Duration::MAX), ..ordered(SEARCH) };
    let solved = solve(&rules, inputs(&rules, rows(vec![7])), &options).unwrap();
    assert_eq!(solved.order(), "N0xN1");
}

#[test]
fn an_order_is_completed() {
    let rules =
        parsed("V 4\nCtx 4\nV_x 4\noutput r (a : V, b : V, c : V, d : Ctx, e : Ctx, f : V_x)");
    for (given, completed) in [
        ("V_Ctx_V_x", "V0xV1xV2_Ctx0xCtx1_V_x0"),
        ("V1_Ctx1xCtx0_V0", "V_x0_V1xV2_Ctx1xCtx0_V0"),
        ("V2_V9_V_x0xCtx", "V0xV1xV2_V_x0xCtx0xCtx1"),
    ] {
        assert_eq!(Order::new(&rules, Some(given)).unwrap().text(&rules), completed);
    }
}

#[test]
fn tuples_outside_their_domains_are_refused() {
    let rules = parsed("N 5\ninput output r (a : N, b : N)");
    let overflow = vec![Cell::Between(0, 3), Cell::Plus { column: 0, constant: 2 }];
    for table in
        [rows(vec![0, 5]), rows(vec![0]), Table { elements: vec![], patterns: vec![overflow] }]
    {
        let error = solve(&rules, inputs(&rules, table), &Options::default()).unwrap_err();
        assert!(error.to_string().contains("outside the domains of `r`"));
    }
}
