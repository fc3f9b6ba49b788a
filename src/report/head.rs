//! What every report says of the analysis behind it.

use super::phrases;
use crate::ir::Program;
use std::collections::{BTreeMap, BTreeSet};

const MOST_UNMODELLED: usize = 12;
/// Starts an assumption that records a flag. The saved format has no other place for most flags.
pub const OPTION_MARK: &str = "solved with ";

pub struct Head<'a> {
    pub analysis: &'static str,
    /// The flags that change answers.
    pub options: Vec<String>,
    pub program: &'a Program,
    pub assumptions: Vec<&'a String>,
    pub widenings: BTreeMap<&'a str, u64>,
}

impl<'a> Head<'a> {
    /// `widened` and `assumed` are added to what the program itself lists.
    pub fn new(
        analysis: &'static str,
        mut options: Vec<String>,
        program: &'a Program,
        widened: Vec<(&'a str, u64)>,
        assumed: Vec<&'a String>,
    ) -> Self {
        let mut widenings = BTreeMap::new();
        let of_program = program.widenings.iter().map(|(name, &count)| (name.as_str(), count));
        for (name, count) in of_program.chain(widened).filter(|&(_, count)| count > 0) {
            *widenings.entry(name).or_default() += count;
        }
        let mut assumptions = Vec::new();
        for text in program.assumptions.iter().chain(assumed) {
            match text.strip_prefix(OPTION_MARK) {
                Some(option) => options.push(option.to_owned()),
                None => assumptions.push(text),
            }
        }
        Self { analysis, options, program, assumptions, widenings }
    }

    pub fn unmodelled_variables(&self) -> BTreeSet<&'a str> {
        let program = self.program;
        program.unmodelled_variables.iter().map(|&it| program.objects[it].name.as_str()).collect()
    }

    /// The lines that say what the answers rest on.
    pub fn caveats(&self, context: Option<&str>, lists_assumptions: bool) -> Vec<String> {
        let Head { analysis, options, program, assumptions, widenings } = self;
        let unmodelled = program.unmodelled.iter().map(String::as_str);
        let variables = self.unmodelled_variables();
        let widenings = widenings.iter().map(|(name, count)| format!("{name} ({count})"));
        let lines = [
            ("analysis", (*analysis).to_owned()),
            ("options", options.join(" ")),
            ("context", context.unwrap_or_default().to_owned()),
            (
                "unmodelled",
                phrases::shortened(unmodelled, program.unmodelled.len(), MOST_UNMODELLED),
            ),
            (
                "unmodelled variables",
                phrases::shortened(variables.iter().copied(), variables.len(), MOST_UNMODELLED),
            ),
            ("widenings", widenings.collect::<Vec<_>>().join("; ")),
        ];
        let lines = lines.into_iter().filter(|(_, text)| !text.is_empty());
        let assumed = phrases::assumed(assumptions.iter().copied(), lists_assumptions);
        lines.map(|(title, text)| format!("{title}: {text}")).chain(assumed).collect()
    }
}
