//! C++ names as people write them.

const INLINE_NAMESPACES: [&str; 2] = ["__cxx11::", "__1::"];
/// Each comes before those that it starts with.
const OPERATORS: [&str; 9] = [">>", "<<", "+=", "==", "!=", "[]", "()", "+", "="];

/// As rules spell it: without template arguments, ABI tags or the library's inline namespaces.
pub fn plain_name(name: &str) -> String {
    let (mut plain, mut depth) = (String::new(), 0_usize);
    for (at, character) in name.char_indices() {
        if depth == 0 && plain.ends_with("::operator") {
            plain.push_str(
                OPERATORS.into_iter().find(|it| name[at..].starts_with(it)).unwrap_or(&name[at..]),
            );
            break;
        }
        match character {
            '<' | '[' => depth += 1,
            '>' | ']' => depth = depth.saturating_sub(1),
            _ if depth == 0 => plain.push(character),
            _ => {}
        }
    }
    INLINE_NAMESPACES.iter().fold(plain, |name, it| name.replace(it, ""))
}

#[cfg(test)]
mod tests {
    use super::plain_name;

    #[test]
    fn names_lose_their_template_arguments() {
        for (name, plain) in [
            (
                "std::__cxx11::basic_string<char, std::allocator<char> >::c_str",
                "std::basic_string::c_str",
            ),
            (
                "std::__1::basic_string<char>::operator+=[abi:ne220]",
                "std::basic_string::operator+=",
            ),
            ("std::operator>><char, std::char_traits<char> >", "std::operator>>"),
            ("std::operator+<char>", "std::operator+"),
            ("read_line", "read_line"),
        ] {
            assert_eq!(plain_name(name), plain);
        }
    }
}
