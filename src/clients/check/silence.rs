//! The comments that silence a finding, and the fingerprints by which a baseline knows it.

use super::{Entry, SourceLines, words};
use crate::flow::check::{Check, Finding};
use crate::ir::Program;
use rustc_hash::FxHashMap;
use twox_hash::XxHash3_128;

const COMMENT: &str = "tig-pta: ignore";

/// At the bug or at its source: on that line, or alone on the line above.
pub fn has_comment(lines: &SourceLines, finding: &Finding, entry: &Entry) -> bool {
    [finding.place, finding.source].map(|it| entry.steps[it].position).into_iter().any(|at| {
        let above = lines.get(at, 1).trim_start();
        let is_alone = above.starts_with("//") || above.starts_with("/*");
        silences(lines.get(at, 0), entry.check) || is_alone && silences(above, entry.check)
    })
}

/// The comment may go on with the names of checks, and then with a reason.
fn silences(line: &str, check: Check) -> bool {
    let Some((before, after)) = line.split_once(COMMENT) else { return false };
    let is_in_name = |it: char| it.is_alphanumeric() || it == '-';
    let words = after.split(|it| !is_in_name(it)).filter(|it| !it.is_empty());
    let named = Vec::from_iter(words.map_while(Check::named));
    (before.contains("//") || before.contains("/*"))
        && !after.starts_with(is_in_name)
        && (named.is_empty() || named.contains(&check))
}

/// They hold no line number and no folder, so they survive edits elsewhere and a move of the tree.
pub fn set_fingerprints(
    program: &Program,
    lines: &SourceLines,
    findings: &[Finding],
    entries: &mut [Entry],
) {
    let mut pairs = Vec::from_iter(findings.iter().zip(entries));
    pairs.sort_by_key(|(finding, entry)| {
        [finding.source, finding.place].map(|it| entry.steps[it].position)
    });
    let mut counts = FxHashMap::<_, usize>::default();
    for (finding, entry) in pairs {
        // A leak can show at any of several returns, and is one bug.
        let ends = [finding.source, finding.place]
            .into_iter()
            .take(if entry.check == Check::Leak { 1 } else { 2 });
        let parts = ends.map(|end| {
            let (step, at) = (&finding.steps[end], entry.steps[end].position);
            let file = at.and_then(|it| program.files[it.file].rsplit(['/', '\\']).next());
            let code = String::from_iter(lines.get(at, 0).split_whitespace());
            [
                file.unwrap_or_default(),
                &words::name(program, step.function),
                &words::step(program, step),
                &code,
            ]
            .join("\n")
        });
        let parts = Vec::from_iter([entry.check.name().to_owned()].into_iter().chain(parts));
        let hash = XxHash3_128::oneshot(parts.join("\n").as_bytes());
        let count = counts.entry(hash).or_default();
        *count += 1;
        entry.fingerprint = format!("{hash:032x}:{count}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_silences_the_checks_that_it_names() {
        for (line, is_silenced) in [
            ("p = malloc(1); // tig-pta: ignore", true),
            ("/* tig-pta: ignore */", true),
            ("// tig-pta: ignore, since it is freed at exit", true),
            ("// tig-pta: ignore taint, leak: it is small", true),
            ("// tig-pta: ignore taint, since no leak matters", false),
            ("// tig-pta: ignored", false),
            ("puts(\"tig-pta: ignore\");", false),
        ] {
            assert_eq!(silences(line, Check::Leak), is_silenced, "{line}");
        }
    }
}
