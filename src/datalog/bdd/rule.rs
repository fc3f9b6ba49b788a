//! One rule, ready to be applied to whatever is new since it last ran.

use super::assign::{Assignment, assign};
use super::build::Builder;
use super::diagram::{FALSE, TRUE};
use super::join;
use super::order::{Layout, homes};
use super::space::{Bdd, Outcome, Space};
use super::view::{self, Adapter, Use, View};
use crate::datalog::{Atom, Comparison, Literal, RelationId, Rule, Rules, Term};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

pub type Relations = IndexVec<RelationId, Bdd>;

/// What the rules of one stratum share.
pub struct Views<'a> {
    rules: &'a Rules,
    layout: &'a Layout,
    views: Vec<View>,
    indices: FxHashMap<(RelationId, Vec<Use>), usize>,
}

impl<'a> Views<'a> {
    pub fn new(rules: &'a Rules, layout: &'a Layout) -> Self {
        Self { rules, layout, views: Vec::new(), indices: FxHashMap::default() }
    }

    fn adapter(&self, space: &mut Space, relation: RelationId, uses: &[Use]) -> Outcome<Adapter> {
        Adapter::new(space, self.layout, &homes(self.rules, relation), uses)
    }

    fn add(&mut self, space: &mut Space, atom: &Atom, assignment: &Assignment) -> Outcome<usize> {
        let key = (atom.relation, view::uses(atom, assignment));
        if let Some(&index) = self.indices.get(&key) {
            return Ok(index);
        }
        let adapter = self.adapter(space, atom.relation, &key.1)?;
        self.indices.insert(key, self.views.len());
        self.views.push(View::new(space, atom.relation, adapter));
        Ok(self.views.len() - 1)
    }
}

enum Operand {
    View(usize),
    Comparison(Bdd),
}

struct Step {
    literal: usize,
    is_negated: bool,
    dropped: Bdd,
}

pub struct ReadyRule {
    head: Adapter,
    operands: Vec<Operand>,
    /// The relations of the positive atoms.
    required: Vec<RelationId>,
    whole_join: Vec<Step>,
    /// For each literal that can grow, the join that starts from it.
    delta_joins: Vec<(usize, Vec<Step>)>,
    /// The operands at the last application.
    seen: Option<Vec<Bdd>>,
}

impl ReadyRule {
    /// `growing` is sorted.
    pub fn new(
        space: &mut Space,
        views: &mut Views,
        rule: &Rule,
        growing: &[RelationId],
    ) -> Outcome<Self> {
        let rule = &super::simplify::simplify(rule);
        let layout = views.layout;
        let is_growing = |relation| growing.binary_search(&relation).is_ok();
        let assignment = assign(views.rules, layout, rule, is_growing);
        let operands = rule.body.iter().map(|literal| match *literal {
            Literal::Positive(ref atom) | Literal::Negative(ref atom) => {
                views.add(space, atom, &assignment).map(Operand::View)
            }
            Literal::Compare(left, how, right) => {
                compare(space, layout, &assignment, (left, how, right)).map(Operand::Comparison)
            }
        });
        let operands = operands.collect::<Outcome<_>>()?;
        let head =
            views.adapter(space, rule.head.relation, &view::uses(&rule.head, &assignment))?;
        let mut join_from = |first| -> Outcome<Vec<Step>> {
            let steps =
                join::plan(rule, first).into_iter().map(|join::Step { literal, dropped }| {
                    let levels =
                        dropped.iter().flat_map(|&it| layout.bits(assignment[it])).copied();
                    let is_negated = matches!(rule.body[literal], Literal::Negative(_));
                    Ok(Step { literal, is_negated, dropped: view::cube(space, levels.collect())? })
                });
            steps.collect()
        };
        let whole_join = join_from(None)?;
        let delta_joins = (0..rule.body.len())
            .filter(|&it| rule.body[it].atom().is_some_and(|atom| is_growing(atom.relation)))
            .map(|literal| Ok((literal, join_from(Some(literal))?)))
            .collect::<Outcome<_>>()?;
        let required = rule.body.iter().filter_map(|literal| match literal {
            Literal::Positive(atom) => Some(atom.relation),
            _ => None,
        });
        Ok(Self {
            head,
            operands,
            required: required.collect(),
            whole_join,
            delta_joins,
            seen: None,
        })
    }

    /// The head's tuples that follow from at least one tuple that the rule has not seen.
    pub fn apply(
        &mut self,
        space: &mut Space,
        views: &mut Views,
        relations: &Relations,
    ) -> Outcome {
        // Views are costly to keep up to date, so a rule that cannot fire leaves them alone.
        if self.required.iter().any(|&it| space.is_empty(&relations[it])) {
            return Ok(space.constant(false));
        }
        let current = self.operands.iter().map(|operand| match operand {
            Operand::Comparison(bdd) => Ok(bdd.clone()),
            Operand::View(index) => {
                let view = &mut views.views[*index];
                view.of(space, &relations[view.relation])
            }
        });
        let current = current.collect::<Outcome<Vec<_>>>()?;
        let Some(mut operands) = self.seen.replace(current.clone()) else {
            let values = join(space, &self.whole_join, &current)?;
            return self.head.write(space, &values);
        };
        let mut values = space.constant(false);
        // Operands before the delta are current and those after it are old, so that each
        // combination of tuples is joined once.
        for &(literal, ref steps) in &self.delta_joins {
            operands[literal] = space.minus(&current[literal], &operands[literal])?;
            let found = join(space, steps, &operands)?;
            values = space.or(&values, &found)?;
            operands[literal] = current[literal].clone();
        }
        self.head.write(space, &values)
    }
}

fn join(space: &mut Space, steps: &[Step], operands: &[Bdd]) -> Outcome {
    if steps.iter().any(|step| !step.is_negated && space.is_empty(&operands[step.literal])) {
        return Ok(space.constant(false));
    }
    steps.iter().try_fold(space.constant(true), |values, step| {
        let product = if step.is_negated { Space::product_without } else { Space::product };
        product(space, &values, &operands[step.literal], &step.dropped)
    })
}

fn compare(
    space: &mut Space,
    layout: &Layout,
    assignment: &Assignment,
    (left, how, right): (Term, Comparison, Term),
) -> Outcome {
    let bits = |variable| layout.bits(assignment[variable]);
    let mut builder = Builder::default();
    let root = match (left, right) {
        (Term::Variable(left), Term::Variable(right)) => {
            builder.compare(bits(left), how, bits(right), TRUE)
        }
        (Term::Variable(left), Term::Constant(right)) => {
            builder.compare_to(bits(left), how, right, TRUE)
        }
        (Term::Constant(left), Term::Variable(right)) => {
            builder.compare_to(bits(right), mirrored(how), left, TRUE)
        }
        (Term::Constant(left), Term::Constant(right)) if how.holds(left, right) => TRUE,
        _ => FALSE,
    };
    space.import(&builder.finish(root))
}

fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        Comparison::Equal | Comparison::NotEqual => comparison,
    }
}
