//! Splits a command, or a file of flags, into words. They are bytes, as the compiler got them.

use bstr::{BString, ByteSlice};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    /// The format has only `"` and `\`, but build systems write for a shell, with `'` too.
    Command,
    /// A backslash escapes any byte, between quotes too.
    FileOfFlags,
}

/// `None` if a double quote is left open.
pub fn split(mut text: &[u8], quoting: Quoting) -> Option<Vec<BString>> {
    let (mut words, mut word, mut open_quote) = (Vec::new(), None::<BString>, None);
    let escapes = |byte: u8, open_quote| match (quoting, open_quote) {
        (Quoting::FileOfFlags, _) | (_, None) => true,
        (Quoting::Command, Some(quote)) => quote == b'"' && b"\"\\$`\n".contains(&byte),
    };
    loop {
        let (bytes, rest): (&[u8], _) = match text {
            [] => return open_quote.is_none().then(|| words.into_iter().chain(word).collect()),
            [b'\\', b'\n', rest @ ..] | [b'\\', b'\r', b'\n', rest @ ..]
                if escapes(b'\n', open_quote) =>
            {
                text = rest;
                continue;
            }
            // CMake doubles it for Make.
            [b'\\', b'$', b'$', rest @ ..]
                if quoting == Quoting::Command && open_quote == Some(b'"') =>
            {
                (b"$", rest)
            }
            [b'\\', byte, rest @ ..] if escapes(*byte, open_quote) => (&text[1..2], rest),
            [byte, rest @ ..] if open_quote == Some(*byte) => {
                open_quote = None;
                (b"", rest)
            }
            [_, rest @ ..] if open_quote.is_some() => (&text[..1], rest),
            [b'\'', rest @ ..] if is_apostrophe(word.as_ref(), rest) => (b"'", rest),
            [quote @ (b'"' | b'\''), rest @ ..] => {
                open_quote = Some(*quote);
                (b"", rest)
            }
            [byte, rest @ ..] if byte.is_ascii_whitespace() => {
                words.extend(word.take());
                text = rest;
                continue;
            }
            [_, rest @ ..] => (&text[..1], rest),
        };
        word.get_or_insert_default().extend_from_slice(bytes);
        text = rest;
    }
}

/// A `'` quotes nothing if it has no partner, or if the two are inside different words, as in
/// `-Io'neill/include o'neill/a.c`.
fn is_apostrophe(before: Option<&BString>, after: &[u8]) -> bool {
    let Some((between, after_partner)) = after.split_once_str("'") else { return true };
    let is_letter = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
    is_letter(before.and_then(|word| word.last()))
        && between.contains(&b' ')
        && is_letter(after_partner.first())
}
