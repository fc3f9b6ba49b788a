//! The few facts about class files that it takes to find them.

use anyhow::{Context, Result};
use noak::reader::{Class, cpool};

pub const MODULE_INFO: &str = "module-info";
const MALFORMED: &str = "is not a valid class file";

/// The class that a loader would look for at `path` in an archive.
pub fn name_at(path: &str) -> Option<&str> {
    let name = path.strip_suffix(".class")?;
    let is_legal = !name.contains(['.', ';', '[']) && !name.split('/').any(str::is_empty);
    (is_legal && !name.starts_with("META-INF/")).then_some(name)
}

pub fn declared_name(bytes: &[u8]) -> Result<String> {
    let class = Class::new(bytes).context(MALFORMED)?;
    class_name(&class, class.this_class().as_u16())
}

/// The Java release that the class was compiled for.
pub fn release(bytes: &[u8]) -> Result<u32> {
    let major = Class::new(bytes).context(MALFORMED)?.version().major;
    Ok(u32::from(major).saturating_sub(44))
}

/// The main class that a module descriptor names.
pub fn module_main_class(bytes: &[u8]) -> Result<Option<String>> {
    let class = Class::new(bytes).context(MALFORMED)?;
    let words = Words::of_attribute(&class, "ModuleMainClass")?;
    words.map(|mut words| class_name(&class, words.take()?)).transpose()
}

/// Calls `visit` with each service and provider that a module descriptor declares.
pub fn visit_provides(bytes: &[u8], mut visit: impl FnMut(&str, &str) -> Result<()>) -> Result<()> {
    let class = Class::new(bytes).context(MALFORMED)?;
    // noak's own decoder refuses a `requires` that has no version, which is legal.
    let Some(mut words) = Words::of_attribute(&class, "Module")? else { return Ok(()) };
    words.skip(3)?; // The name, flags and version.
    words.skip_table(3)?; // `requires`
    for _exports_then_opens in 0..2 {
        for _ in 0..words.take()? {
            words.skip(2)?;
            words.skip_table(1)?;
        }
    }
    words.skip_table(1)?; // `uses`
    for _ in 0..words.take()? {
        let service = class_name(&class, words.take()?)?;
        for _ in 0..words.take()? {
            visit(&service, &class_name(&class, words.take()?)?)?;
        }
    }
    Ok(())
}

fn class_name(class: &Class, index: u16) -> Result<String> {
    let index = cpool::Index::<cpool::Class>::new(index).context(MALFORMED)?;
    Ok(class.pool().retrieve(index).context(MALFORMED)?.name.chars_lossy().collect())
}

/// What is left of an attribute made of 16-bit words.
struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    fn of_attribute(class: &Class<'a>, name: &str) -> Result<Option<Self>> {
        for attribute in class.attributes() {
            let attribute = attribute.context(MALFORMED)?;
            let found = class.pool().retrieve(attribute.name()).context(MALFORMED)?;
            if found.as_bytes() == name.as_bytes() {
                return Ok(Some(Self(attribute.content())));
            }
        }
        Ok(None)
    }

    fn take(&mut self) -> Result<u16> {
        let (word, rest) = self.0.split_first_chunk().context(MALFORMED)?;
        self.0 = rest;
        Ok(u16::from_be_bytes(*word))
    }

    fn skip(&mut self, words: usize) -> Result<()> {
        self.0 = self.0.get(2 * words..).context(MALFORMED)?;
        Ok(())
    }

    fn skip_table(&mut self, words_per_row: usize) -> Result<()> {
        let rows = self.take()?;
        self.skip(usize::from(rows) * words_per_row)
    }
}
