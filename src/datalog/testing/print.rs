//! Rules as text, to hand random programs to the parser.

use crate::datalog::{Atom, Comparison, Literal, Rule, Rules, Term};

pub fn print(rules: &Rules) -> String {
    let domains = rules.domains.iter().map(|domain| format!("{} {}", domain.name, domain.size));
    let relations = rules.relations.iter().map(|relation| {
        let attributes = relation.attributes.iter().map(|it| {
            let copy = it.copy.map(|copy| copy.to_string()).unwrap_or_default();
            format!("{} : {}{copy}", it.name, rules.domains[it.domain].name)
        });
        let input = if relation.is_input { "input " } else { "" };
        let output = if relation.is_output { " outputtuples" } else { "" };
        format!("{input}{} ({}){output}", relation.name, list(attributes))
    });
    let all_rules = rules.strata.iter().flat_map(|stratum| &stratum.rules);
    let lines = domains.chain(relations).chain(all_rules.map(|it| rule(rules, it)));
    lines.map(|line| line + "\n").collect()
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn rule(rules: &Rules, rule: &Rule) -> String {
    let atom = |atom: &Atom| {
        format!("{}({})", rules.relations[atom.relation].name, list(atom.terms.iter().map(term)))
    };
    let body = rule.body.iter().map(|literal| match literal {
        Literal::Positive(it) => atom(it),
        Literal::Negative(it) => format!("!{}", atom(it)),
        Literal::Compare(left, how, right) => {
            format!("{} {} {}", term(left), mark(*how), term(right))
        }
    });
    let neck = if rule.body.is_empty() { "" } else { " :- " };
    format!("{}{neck}{}.", atom(&rule.head), list(body))
}

fn term(term: &Term) -> String {
    match term {
        Term::Variable(variable) => format!("v{}", variable.index()),
        Term::Constant(element) => element.to_string(),
        Term::Any => "_".to_owned(),
    }
}

fn mark(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::NotEqual => "!=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}
