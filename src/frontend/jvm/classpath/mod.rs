//! Finds classes where the JVM would: in the JDK, and then in the user's inputs.
//!
//! Opening builds an index, and classes are read on demand. Every error is one line that names the
//! file and the cause.

mod application;
mod archive;
mod class_file;
mod failure;
mod folder;
mod jar;
mod jdk;
mod jimage;
mod kind;
mod limits;
mod manifest;
mod resource;
mod services;
#[cfg(test)]
mod tests;

pub use jdk::Jdk;
pub use kind::is_java_input;

use anyhow::{Result, anyhow, bail};
use application::Application;
use failure::failure;
use resource::{Contents, Resource};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Source {
    Application,
    /// The JDK.
    Library,
}

/// Class names are in internal form: `a/b/C`.
pub struct ClassPath {
    jdk: Jdk,
    /// The JDK's come first.
    contents: Contents,
    library_classes: usize,
    first_input_end: usize,
    /// The first position of each name in `contents.classes`.
    positions: FxHashMap<String, usize>,
    library_names: OnceLock<Vec<String>>,
    main_class: Option<String>,
    missing_entries: Vec<String>,
    launch_path: Vec<PathBuf>,
}

impl ClassPath {
    /// `inputs` are jars, wars, jmods, folders and class files. Without `jdk`, one is looked for.
    pub fn open(inputs: &[PathBuf], jdk: Option<&Path>) -> Result<Self> {
        let Some(first_input) = inputs.first() else { bail!("no input was given") };
        let (jdk, mut contents) = jdk::open(jdk)?;
        let library_classes = contents.classes.len();
        let Application { main_class, missing_entries, launch_path, first_input_end } =
            application::index(inputs, jdk.version, &mut contents)?;

        let mut positions = FxHashMap::default();
        positions.reserve(contents.classes.len());
        for (position, (name, _)) in contents.classes.iter_mut().enumerate() {
            positions.entry(std::mem::take(name)).or_insert(position);
        }
        if contents.classes.len() == library_classes {
            return Err(failure(first_input.display(), application::NO_CLASSES));
        }
        if positions.values().all(|&position| position < library_classes) {
            return Err(failure(first_input.display(), "holds only classes that the JDK shadows"));
        }
        Ok(Self {
            jdk,
            contents,
            library_classes,
            first_input_end,
            positions,
            library_names: OnceLock::new(),
            main_class,
            missing_entries,
            launch_path,
        })
    }

    pub fn jdk(&self) -> &Jdk {
        &self.jdk
    }

    /// From the first input that names one. Spring's `Start-Class` wins over `Main-Class`.
    pub fn main_class(&self) -> Option<&str> {
        self.main_class.as_deref()
    }

    /// Sorted, and without those that are shadowed.
    pub fn classes(&self, source: Source) -> Vec<&str> {
        let wanted = self.positions.iter().filter(|&(_, &at)| self.source_at(at) == source);
        let mut names: Vec<&str> = wanted.map(|(name, _)| name.as_str()).collect();
        names.sort_unstable();
        names
    }

    /// The JDK's classes whose names start so, in order.
    pub fn library_classes(&self, prefix: &str) -> &[String] {
        let all = || self.classes(Source::Library).into_iter().map(Into::into).collect();
        let names = self.library_names.get_or_init(all);
        let names = &names[names.partition_point(|it| **it < *prefix)..];
        &names[..names.partition_point(|it| it.starts_with(prefix))]
    }

    /// The JDK shadows the application, and earlier inputs shadow later ones.
    pub fn source(&self, class: &str) -> Option<Source> {
        self.positions.get(class).map(|&position| self.source_at(position))
    }

    /// Whether it is a file of its own, or in the first input and not in a jar that that bundles.
    pub fn is_primary(&self, class: &str) -> bool {
        self.positions.get(class).is_some_and(|&at| match &self.contents.classes[at].1 {
            _ if at < self.library_classes => false,
            Resource::File(_) => true,
            _ if at >= self.first_input_end => false,
            _ => !self.describe(class).rsplit_once("!/").is_some_and(|it| jar::is_bundled(it.0)),
        })
    }

    pub fn read(&self, class: &str) -> Result<Vec<u8>> {
        self.resource(class).ok_or_else(|| anyhow!("{class}: is not on the class path"))?.read()
    }

    /// Where a class is, for errors: `app.jar!/a/B.class`.
    pub fn describe(&self, class: &str) -> String {
        self.resource(class).map_or_else(|| format!("{class}.class"), Resource::describe)
    }

    /// The classes declared to provide each service, in class path order. They need not exist.
    pub fn providers(&self) -> Result<BTreeMap<String, Vec<String>>> {
        services::providers(&self.contents)
    }

    /// `Class-Path` entries that do not exist, which the JVM passes over too.
    pub fn missing_entries(&self) -> &[String] {
        &self.missing_entries
    }

    /// What `java -cp` needs to run the inputs, as absolute paths.
    pub fn launch_path(&self) -> Vec<PathBuf> {
        self.launch_path.clone()
    }

    /// Whether the JVM finds the class only through the launcher of an executable jar.
    pub fn needs_launcher(&self, class: &str) -> bool {
        let place = self.describe(class);
        place.matches("!/").count() > 1
            || place.contains("!/")
                && !place.ends_with(&format!("!/{class}.class"))
                && !place.contains("!/META-INF/")
    }

    fn source_at(&self, position: usize) -> Source {
        if position < self.library_classes { Source::Library } else { Source::Application }
    }

    fn resource(&self, class: &str) -> Option<&Resource> {
        self.positions.get(class).map(|&position| &self.contents.classes[position].1)
    }
}
