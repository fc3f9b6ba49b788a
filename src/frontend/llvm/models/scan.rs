//! Finds the conversions of a `scanf` or `printf` format that have to do with addresses.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stored {
    /// `%ms`, `%mc` or `%m[...]`.
    Allocation,
    /// `%p`.
    Parsed,
    /// An integer, which may be all or part of an address.
    Number,
}

/// Each with the index of its argument, counted from the first after the format.
pub fn stored_addresses(mut format: &[u8]) -> Vec<(usize, Stored)> {
    let mut found = Vec::new();
    let mut next_argument = 0;
    while let Some(percent) = format.iter().position(|&byte| byte == b'%') {
        format = &format[percent + 1..];
        let is_modifier = |byte: &u8| byte.is_ascii_digit() || b"$*'ImhlLqjzt".contains(byte);
        let (modifiers, rest) =
            format.split_at(format.iter().take_while(|byte| is_modifier(byte)).count());
        let Some((&conversion, rest)) = rest.split_first() else { break };
        format = if conversion == b'[' { after_set(rest) } else { rest };
        if conversion == b'%' || modifiers.contains(&b'*') {
            continue;
        }
        let argument = numbered_argument(modifiers).unwrap_or(next_argument);
        next_argument += 1;
        if modifiers.contains(&b'm') {
            found.push((argument, Stored::Allocation));
        } else if conversion == b'p' {
            found.push((argument, Stored::Parsed));
        } else if b"diouxX".contains(&conversion) {
            found.push((argument, Stored::Number));
        }
    }
    found
}

/// Whether `text`, as a `printf` format, has `%p`.
pub fn prints_address(text: &[u8]) -> bool {
    conversions(text).any(|it| it == b'p')
}

/// The letter of each conversion of a `printf` format.
pub fn conversions(format: &[u8]) -> impl Iterator<Item = u8> {
    format.split(|&byte| byte == b'%').skip(1).filter_map(|conversion| {
        conversion.iter().copied().find(|byte| !b"0123456789$#-+ '.*hlLqjzt".contains(byte))
    })
}

/// The argument that `%2$s` picks.
fn numbered_argument(modifiers: &[u8]) -> Option<usize> {
    let (number, _) = str::from_utf8(modifiers).ok()?.split_once('$')?;
    number.parse::<usize>().ok()?.checked_sub(1)
}

/// A set's first character is a member even if it is `]`.
fn after_set(set: &[u8]) -> &[u8] {
    let members = set.strip_prefix(b"^").unwrap_or(set).get(1..).unwrap_or_default();
    members.iter().position(|&byte| byte == b']').map_or(&[], |end| &members[end + 1..])
}
