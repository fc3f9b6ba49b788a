//! What the files of models, rules and logs have in common.

use anyhow::{Result, anyhow, bail, ensure};
use std::io::Read;
use std::path::Path;

const MAX_FILE_MIB: u64 = 16;
/// That the braces of one word may spell.
const MAX_NAMES: usize = 1_000;
/// In bytes, of one word.
pub const MAX_NAME_LENGTH: usize = 16_384;

/// `what` is the kind of file, as errors name it.
pub fn read_text(path: &Path, what: &str) -> anyhow::Result<String> {
    let limit = MAX_FILE_MIB << 20;
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= limit, "{what} may hold at most {MAX_FILE_MIB} MiB");
    ensure!(!bytes.contains(&0), "binary or UTF-16 data; {what} must be UTF-8 text");
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        anyhow!("line {} is not UTF-8 text", valid.split(|&byte| byte == b'\n').count())
    })
}

/// Leaves out blank lines and comments. An error gets the file's name and the line's number.
pub fn for_each_line(path: &Path, what: &str, read: impl FnMut(&str) -> Result<()>) -> Result<()> {
    let name = path.display().to_string();
    for_each_line_of(
        &name,
        &read_text(path, what).map_err(|cause| anyhow!("{name}: {cause}"))?,
        read,
    )
}

pub fn for_each_line_of(
    file: &str,
    text: &str,
    mut read: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim)) {
        ensure!(
            !line.contains('\r'),
            "{file}:{number}: a carriage return alone does not end a line"
        );
        if !line.is_empty() && !line.starts_with('#') {
            read(line).map_err(|cause| anyhow!("{file}:{number}: {cause}"))?;
        }
    }
    Ok(())
}

/// Adds the names that a word with braces spells.
pub fn spell_with(word: &str, names: &mut Vec<String>, is_allowed: fn(char) -> bool) -> Result<()> {
    ensure!(word.len() <= MAX_NAME_LENGTH, "a name is longer than {MAX_NAME_LENGTH} bytes");
    let first = names.len();
    let check = |part: &str| match part.chars().find(|&c| !is_allowed(c)) {
        Some(wrong) => bail!("a name cannot hold `{}`", wrong.escape_debug()),
        None => Ok(()),
    };
    names.push(String::with_capacity(word.len()));
    let mut rest = word;
    while let Some((plain, after)) = rest.split_once('{') {
        let Some((choices, after)) = after.split_once('}') else {
            bail!("a brace is never closed")
        };
        check(plain)?;
        choices.split(',').try_for_each(check)?;
        for stem in names.split_off(first) {
            names.extend(choices.split(',').map(|choice| [&stem, plain, choice].concat()));
            ensure!(names.len() - first <= MAX_NAMES, "braces spell more than {MAX_NAMES} names");
        }
        rest = after;
    }
    check(rest.strip_suffix('*').unwrap_or(rest))?;
    names[first..].iter_mut().for_each(|name| name.push_str(rest));
    Ok(())
}
