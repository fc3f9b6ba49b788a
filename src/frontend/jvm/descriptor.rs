//! The JVM's notation for types (JVMS 4.3).

use anyhow::{Context, Result};
use bstr::ByteSlice;
use smallvec::SmallVec;

const MOST_DIMENSIONS: usize = 255;

pub const OBJECT: &str = "java/lang/Object";
pub const STRING: &str = "java/lang/String";
pub const CLASS: &str = "java/lang/Class";
pub const THROWABLE: &str = "java/lang/Throwable";

/// Each primitive type's letter, name and box.
pub const PRIMITIVES: [(&str, &str, &str); 8] = [
    ("Z", "boolean", "java/lang/Boolean"),
    ("B", "byte", "java/lang/Byte"),
    ("C", "char", "java/lang/Character"),
    ("S", "short", "java/lang/Short"),
    ("I", "int", "java/lang/Integer"),
    ("J", "long", "java/lang/Long"),
    ("F", "float", "java/lang/Float"),
    ("D", "double", "java/lang/Double"),
];

#[derive(Default)]
pub struct Signature<'a> {
    pub params: SmallVec<[&'a str; 6]>,
    pub result: &'a str,
}

impl<'a> Signature<'a> {
    pub fn parse(descriptor: &'a str) -> Result<Self> {
        let parse = || {
            let (mut rest, mut params) = (descriptor.strip_prefix('(')?, SmallVec::new());
            while !rest.starts_with(')') {
                let (param, after) = rest.split_at(first_length(rest)?);
                params.push(param);
                rest = after;
            }
            let result = &rest[1..];
            (result == "V" || is_type(result)).then_some(Self { params, result })
        };
        parse().with_context(|| format!("`{descriptor}` is no method descriptor"))
    }

    /// Of a descriptor that was checked when its class or code was read.
    pub fn of(descriptor: &'a str) -> Self {
        Self::parse(descriptor).unwrap_or_default()
    }

    pub fn slots(&self) -> usize {
        self.params.iter().map(|param| slots(param)).sum()
    }
}

fn first_length(text: &str) -> Option<usize> {
    let dimensions = text.bytes().take_while(|&byte| byte == b'[').count();
    let length = match text.as_bytes().get(dimensions)? {
        b'L' => {
            let name = &text.as_bytes()[dimensions + 1..];
            let length = name.find_byteset(";[")?;
            (length > 0 && name[length] == b';').then_some(dimensions + length + 2)?
        }
        b'Z' | b'B' | b'C' | b'S' | b'I' | b'J' | b'F' | b'D' => dimensions + 1,
        _ => return None,
    };
    (dimensions <= MOST_DIMENSIONS).then_some(length)
}

pub fn is_type(descriptor: &str) -> bool {
    first_length(descriptor) == Some(descriptor.len())
}

/// How many words of the stack a value takes.
pub fn slots(descriptor: &str) -> usize {
    match descriptor {
        "V" => 0,
        "J" | "D" => 2,
        _ => 1,
    }
}

pub fn bytes(descriptor: &str) -> u32 {
    match descriptor {
        "Z" | "B" => 1,
        "C" | "S" => 2,
        "I" | "F" => 4,
        _ => 8,
    }
}

/// The name that a class constant gives the type; `None` for a primitive.
pub fn class_of(descriptor: &str) -> Option<&str> {
    match descriptor.strip_prefix('L') {
        Some(name) => name.strip_suffix(';'),
        None => descriptor.starts_with('[').then_some(descriptor),
    }
}

pub fn array_of(class: &str) -> String {
    if class.starts_with('[') { format!("[{class}") } else { format!("[L{class};") }
}

pub fn box_of(descriptor: &str) -> Option<&'static str> {
    PRIMITIVES.iter().find(|primitive| primitive.0 == descriptor).map(|primitive| primitive.2)
}

pub fn package_of(class: &str) -> &str {
    class.rsplit_once('/').map_or("", |(package, _)| package)
}

/// As in the source: `java.lang.String[]`.
pub fn source_name(class: &str) -> String {
    let element = class.trim_start_matches('[');
    let dimensions = class.len() - element.len();
    let primitive = || PRIMITIVES.iter().find(|it| it.0 == element).map(|it| it.1);
    let name = if dimensions == 0 { None } else { class_of(element).or_else(primitive) };
    name.unwrap_or(element).replace('/', ".") + &"[]".repeat(dimensions)
}

/// `a.B` of `a.B.c(I)V`, and `c`.
pub fn class_and_name(method: &str) -> (&str, &str) {
    let path = method.split_once('(').map_or(method, |(path, _)| path);
    path.rsplit_once('.').unwrap_or(("", path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn descriptors_are_split_or_refused() {
        let signature = Signature::parse("(J[[La/B;D[I)La/C;").unwrap();
        assert_eq!(signature.params[..], ["J", "[[La/B;", "D", "[I"]);
        assert_eq!((signature.result, signature.slots()), ("La/C;", 6));
        assert_eq!(["[[La/B;", "[I", "I"].map(source_name), ["a.B[][]", "int[]", "I"]);
        for wrong in ["", "(", "()", "(V)V", "(La/B)V", "(L;)V", "()II", "([)V", "(é)V", "(L[I;)V"]
        {
            assert!(Signature::parse(wrong).is_err(), "{wrong}");
        }
    }
}
