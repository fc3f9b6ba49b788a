//! The symbols that a C file which does not compile could still use.

use bstr::ByteSlice;
use std::collections::BTreeSet;

/// For clang to print what [`mentions`] reads.
pub const PREPROCESS: [&str; 3] = ["-E", "-P", "-dD"];
/// These languages make up symbols that their text does not spell.
const OTHER_LANGUAGES: [&str; 2] = ["#define __cplusplus ", "#define __OBJC__ "];
/// A declaration with one of these names another symbol.
const RENAMERS: [&[u8]; 8] =
    [b"asm", b"__asm", b"__asm__", b"alias", b"__alias__", b"weakref", b"__weakref__", b"pragma"];

/// Every word but those of bare declarations, which the headers bring in whether used or not.
/// `None` unless it is C.
pub fn mentions(preprocessed: &[u8]) -> Option<Vec<Vec<u8>>> {
    if OTHER_LANGUAGES.iter().any(|it| preprocessed.contains_str(it)) {
        return None;
    }
    let lines =
        preprocessed.lines().filter(|it| !it.starts_with(b"#define") && !it.starts_with(b"#undef"));
    let code = bstr::join("\n", lines);
    let items = top_level_items(&code).unwrap_or_else(|| vec![(&code[..], true)]);
    let used = items
        .into_iter()
        .filter(|&(text, has_body)| has_body || words(text).any(|it| RENAMERS.contains(&it)));
    Some(
        used.flat_map(|it| words(it.0))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(Vec::from)
            .collect(),
    )
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_letter =
        |byte: &u8| byte.is_ascii_alphanumeric() || b"_$".contains(byte) || !byte.is_ascii();
    text.split(move |byte| !is_letter(byte)).filter(|word| !word.is_empty())
}

/// Each with whether it has a body or an initializer. `None` if the braces do not match.
fn top_level_items(code: &[u8]) -> Option<Vec<(&[u8], bool)>> {
    let (mut items, mut start, mut has_body) = (Vec::new(), 0, false);
    let (mut depth, mut quote, mut is_escaped) = (0_usize, None, false);
    for (at, &byte) in code.iter().enumerate() {
        match (quote, byte) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some(_), b'\\') => is_escaped = true,
            (Some(_), b'\n') => return None,
            (Some(open), _) => quote = (byte != open).then_some(open),
            (None, b'"' | b'\'') => quote = Some(byte),
            (None, b'{') => (depth, has_body) = (depth + 1, true),
            (None, b'=') => has_body = true,
            (None, b'}') => depth = depth.checked_sub(1)?,
            (None, _) => {}
        }
        if quote.is_none() && depth == 0 && matches!(byte, b';' | b'}') {
            items.push((&code[start..=at], std::mem::take(&mut has_body)));
            start = at + 1;
        }
    }
    items.push((&code[start..], true));
    (depth == 0).then_some(items)
}
