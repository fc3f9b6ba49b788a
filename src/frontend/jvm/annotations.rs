//! Reads the annotations of classes and members (JVMS 4.7.16).

use super::class_file::{ClassFile, Member, Pool};
use super::descriptor;
use noak::reader::cpool::Index;

/// Of values within values. What lies deeper is left out.
const MOST_NESTED: usize = 32;

pub struct Annotation {
    pub class: String,
    pub elements: Vec<(String, Element)>,
}

pub enum Element {
    Number,
    Text(String),
    /// By its class and name.
    Constant(String, String),
    /// By its descriptor.
    Class(String),
    Annotation(Annotation),
    Array(Vec<Element>),
}

/// The JVM looks at annotations only when it is asked to, so a damaged one is no error.
struct Reader<'a> {
    pool: Pool<'a>,
    bytes: &'a [u8],
}

impl ClassFile {
    /// Of a member, or else of the class. Those that the JVM keeps.
    pub fn annotations(&self, member: Option<&Member>) -> Vec<Annotation> {
        let reader = self.reader(member, "RuntimeVisibleAnnotations");
        reader.and_then(|mut it| it.list(|it| it.annotation(0))).unwrap_or_default()
    }

    /// Those of all a method's parameters.
    pub fn parameter_annotations(&self, method: &Member) -> Vec<Annotation> {
        let reader = self.reader(Some(method), "RuntimeVisibleParameterAnnotations");
        let lists = reader.and_then(|mut reader| {
            let count = *reader.bytes.split_off_first()?;
            (0..count).map(|_| reader.list(|it| it.annotation(0))).collect::<Option<Vec<_>>>()
        });
        lists.into_iter().flatten().flatten().collect()
    }

    /// Of a method of an annotation's interface.
    pub fn default_element(&self, method: &Member) -> Option<Element> {
        self.reader(Some(method), "AnnotationDefault")?.element(0)
    }

    /// The generic type of a member, or else of the class (JVMS 4.7.9.1).
    pub fn signature(&self, member: Option<&Member>) -> Option<String> {
        self.reader(member, "Signature")?.text()
    }

    fn reader(&self, member: Option<&Member>, name: &str) -> Option<Reader<'_>> {
        let found = match member {
            Some(member) => self.attribute(member, name),
            None => self.class_attribute(name),
        };
        Some(Reader { pool: self.pool(), bytes: found.ok()??.content() })
    }
}

impl Reader<'_> {
    fn number(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes(self.bytes.split_off(..2)?.try_into().ok()?))
    }

    fn text(&mut self) -> Option<String> {
        Some(self.pool.text(Index::new(self.number()?).ok()?).ok()?.into_owned())
    }

    fn class(&mut self) -> Option<String> {
        let text = self.text().filter(|it| it.starts_with('L') && descriptor::is_type(it))?;
        descriptor::class_of(&text).map(Into::into)
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| item(self)).collect()
    }

    fn annotation(&mut self, depth: usize) -> Option<Annotation> {
        let class = self.class()?;
        Some(Annotation {
            class,
            elements: self.list(|it| Some((it.text()?, it.element(depth)?)))?,
        })
    }

    fn element(&mut self, depth: usize) -> Option<Element> {
        Some(match self.bytes.split_off_first().filter(|_| depth < MOST_NESTED)? {
            b's' => Element::Text(self.text()?),
            b'e' => Element::Constant(self.class()?, self.text()?),
            b'c' => Element::Class(self.text().filter(|it| it == "V" || descriptor::is_type(it))?),
            b'@' => Element::Annotation(self.annotation(depth + 1)?),
            b'[' => Element::Array(self.list(|it| it.element(depth + 1))?),
            _ => self.number().map(|_| Element::Number)?,
        })
    }
}

/// The classes that are arguments of types in a generic signature.
pub fn type_arguments(signature: &str) -> Vec<&str> {
    let (mut found, mut depth, mut rest) = (Vec::new(), 0_usize, signature);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            'L' | 'T' | '.' => rest.find([';', '<', ':']).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (word, after) = rest.split_at(length);
        match first {
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            'L' if depth > 0 && !after.starts_with(':') && !word.contains('[') => {
                found.extend(Some(&word[1..]).filter(|it| !it.is_empty()));
            }
            _ => {}
        }
        rest = after;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::type_arguments;

    #[test]
    fn only_the_arguments_of_types_are_taken() {
        let signature = "(Ljava/util/Map<La/Key;Ljava/util/List<+La/Item;>;>;TT;La/Plain;)V";
        assert_eq!(type_arguments(signature), ["a/Key", "java/util/List", "a/Item"]);
        assert!(type_arguments("Lunfinished<é").is_empty());
    }
}
