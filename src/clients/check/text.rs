//! Findings as a compiler prints its warnings, so that editors can jump to them.

use super::{CheckReport, Step, words};
use crate::report::printable;
use std::io::{Result, Write};

const LONGEST_QUOTE: usize = 160;

impl CheckReport<'_> {
    pub fn write_text(&self, lists_assumptions: bool, out: &mut dyn Write) -> Result<()> {
        let mut line = |text: String| writeln!(out, "{}", printable(&text));
        for entry in &self.entries {
            let (headline, check) = (&entry.headline, entry.check.name());
            let function = words::name(self.head.program, headline.function);
            line(format!(
                "{}: warning: in {function}: {} [{check}]",
                self.place(headline),
                headline.message
            ))?;
            for step in &entry.steps {
                line(format!("{}: note: {}", self.place(step), step.message))?;
                let code = self.lines.get(step.position, 0).trim().replace('\t', " ");
                if let Some(at) = step.position.filter(|_| !code.is_empty()) {
                    line(format!("{:>5} | {code:.LONGEST_QUOTE$}", at.line))?;
                }
            }
            line(String::new())?;
        }
        self.summary()
            .into_iter()
            .chain(self.head.caveats(None, lists_assumptions))
            .try_for_each(line)
    }

    fn place(&self, step: &Step) -> String {
        let program = self.head.program;
        match step.position {
            Some(at) if at.column > 0 => {
                format!("{}:{}:{}", program.files[at.file], at.line, at.column)
            }
            Some(at) => format!("{}:{}", program.files[at.file], at.line),
            None => words::name(program, step.function),
        }
    }
}
