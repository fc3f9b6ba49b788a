//! What a constant format, in the manner of `printf`, does with each argument.

use smallvec::SmallVec;

/// The letter with which it takes the argument at `index` after it, or `-` if it does not take it.
pub fn conversion(format: &[u8], index: usize) -> Option<u8> {
    let (mut text, mut letters) = (format.iter().copied().peekable(), SmallVec::<[u8; 8]>::new());
    while text.any(|it| it == b'%') {
        while let Some(character) = text.next() {
            // A program's own formatter may use a letter that is only a size to the library.
            let is_size = b"hljztLI".contains(&character)
                && text.peek().is_some_and(|it| b"hl36diouxXncsaAeEfFgG".contains(it));
            match character {
                b'$' => return None,
                b'*' => letters.push(b'd'),
                b'%' | b'm' => break,
                _ if is_size || b"#-+ .'".contains(&character) || character.is_ascii_digit() => {}
                _ => {
                    letters.push(character);
                    break;
                }
            }
        }
    }
    Some(letters.get(index).copied().unwrap_or(b'-'))
}
