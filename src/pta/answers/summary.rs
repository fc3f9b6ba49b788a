//! The figures at the head of a report.

use super::{Answer, Verdict};
use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Summary {
    pub sites: usize,
    pub unknown: usize,
    pub unreachable: usize,
    /// Known to have no target.
    pub empty: usize,
    /// Over the sizes above zero, as is the median.
    pub mean: f64,
    pub median: f64,
    pub max: u32,
}

impl Summary {
    pub fn of(answers: impl IntoIterator<Item = Answer>) -> Self {
        let mut summary = Self::default();
        let mut sizes = Vec::new();
        for answer in answers {
            summary.sites += 1;
            match answer.verdict {
                Verdict::Known => summary.empty += usize::from(answer.size == 0),
                Verdict::Unknown(_) => summary.unknown += 1,
                Verdict::Unreachable => summary.unreachable += 1,
            }
            sizes.extend((answer.size > 0).then_some(answer.size));
        }
        sizes.sort_unstable();
        if let Some(&max) = sizes.last() {
            let count = sizes.len();
            summary.max = max;
            summary.mean = sizes.iter().copied().map(f64::from).sum::<f64>() / count as f64;
            summary.median =
                (f64::from(sizes[(count - 1) / 2]) + f64::from(sizes[count / 2])) / 2.0;
        }
        summary
    }

    /// Over a twentieth of what is reachable.
    pub fn is_much_unknown(&self) -> bool {
        20 * self.unknown > self.sites - self.unreachable
    }

    pub fn known(&self) -> usize {
        self.sites - self.unknown - self.unreachable
    }
}
