//! Which of its arguments a model keeps or returns.

use super::syntax::{Action, Expression, Model};

/// A bit for each argument. The last serves all later ones.
type Arguments = u64;

#[derive(Default)]
pub struct Kept {
    /// Stored, handed to a callback, or let out.
    held: Arguments,
    returned: Arguments,
}

fn bit(position: usize) -> Arguments {
    1 << position.min(Arguments::BITS as usize - 1)
}

impl Kept {
    pub fn by(model: &Model) -> Self {
        let mut kept = Self::default();
        kept.returned = kept.run(model, (0..model.params).map(bit).collect());
        kept
    }

    pub fn holds(&self, position: usize) -> bool {
        self.held & bit(position) != 0
    }

    pub fn returns(&self, position: usize) -> bool {
        self.returned & bit(position) != 0
    }

    fn run(&mut self, model: &Model, mut slots: Vec<Arguments>) -> Arguments {
        slots.resize(model.params, 0);
        let mut returned = 0;
        for action in &model.actions {
            match action {
                Action::Bind { value, .. } => slots.push(self.evaluate(value, &slots)),
                Action::Store { value, .. } | Action::Escape(value) => {
                    self.held |= self.evaluate(value, &slots)
                }
                Action::Return(value) => returned |= self.evaluate(value, &slots),
                Action::Evaluate(value) => _ = self.evaluate(value, &slots),
                Action::CopyMemory { .. } | Action::Scan { .. } | Action::Assume(_) => {}
            }
        }
        returned
    }

    /// The arguments that the value may point into.
    fn evaluate(&mut self, expression: &Expression, slots: &[Arguments]) -> Arguments {
        match expression {
            Expression::Slot(slot) => slots.get(*slot).copied().unwrap_or(0),
            Expression::Rest => Arguments::MAX,
            Expression::Moved(inner, _) => self.evaluate(inner, slots),
            Expression::Either(all) => all.iter().fold(0, |or, it| or | self.evaluate(it, slots)),
            Expression::Callback(_, args) => {
                args.iter().for_each(|it| self.held |= self.evaluate(it, slots));
                0
            }
            Expression::Expand(model, args) => {
                let args = args.iter().map(|it| self.evaluate(it, slots)).collect();
                self.run(model, args)
            }
            _ => 0,
        }
    }
}
