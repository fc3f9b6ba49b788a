//! Keeps names from users' programs as text, wherever they are shown.

use std::borrow::Cow;

/// C++ names can run to thousands of characters, and Graphviz refuses very wide nodes.
const LONGEST_DOT_LINE: usize = 200;

/// Spells out the characters that a terminal would act on, or that reorder what it shows.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_active = |character: char| {
        character.is_control()
            || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_active) {
        return text.into();
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if is_active(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// One CSV field. A leading apostrophe keeps a spreadsheet from running it as a formula.
pub fn csv_field(text: &str) -> String {
    let text = printable(text);
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if text.contains(['"', ',', ';']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// A quoted Graphviz label with the given lines.
pub fn dot_label(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let lines = lines.into_iter().map(|line| {
        let line = printable(line.as_ref());
        let mut shown: String = line.chars().take(LONGEST_DOT_LINE).collect();
        if shown.len() < line.len() {
            shown.push('…');
        }
        shown.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    });
    format!("\"{}\"", lines.collect::<Vec<_>>().join("\\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        assert_eq!(printable("größe\x1b[2J\n\u{202e}"), "größe\\u{1b}[2J\\n\\u{202e}");
        assert_eq!(csv_field("=SUM(1,\"a\")"), "\"'=SUM(1,\"\"a\"\")\"");
        assert_eq!(csv_field(" @x"), "' @x");
        assert_eq!(csv_field("plain"), "plain");
        assert_eq!(dot_label(["a\"\\N", "&lt;"]), r#""a\"\\N\n&amp;lt;""#);
    }
}
