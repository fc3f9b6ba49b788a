//! Puts the user's inputs, and what their manifests refer to, in the JVM's order.

use super::archive::Archive;
use super::failure::failure;
use super::kind::{Kind, kind_of};
use super::limits::Budget;
use super::manifest::{self, Manifest};
use super::resource::{Contents, Resource};
use super::{class_file, folder, jar};
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub const NO_CLASSES: &str = "holds no classes";

#[derive(Default)]
pub struct Application {
    pub main_class: Option<String>,
    pub missing_entries: Vec<String>,
    pub launch_path: Vec<PathBuf>,
    /// Of the contents' classes, once the first input and what it bundles are among them.
    pub first_input_end: usize,
}

pub fn index(inputs: &[PathBuf], jdk_version: u32, contents: &mut Contents) -> Result<Application> {
    let mut indexer = Indexer {
        jdk_version,
        contents,
        budget: Budget::default(),
        application: Application::default(),
        jars: FxHashMap::default(),
        references: Vec::new(),
        followed: FxHashSet::default(),
    };
    for input in inputs {
        indexer.add_input(input)?;
        if input == &inputs[0] {
            indexer.application.first_input_end = indexer.contents.classes.len();
        }
        indexer.follow_references()?;
    }
    let mut application = indexer.application;
    let mut seen = FxHashSet::default();
    application.launch_path.retain(|path| seen.insert(path.clone()));
    Ok(application)
}

struct Indexer<'a> {
    jdk_version: u32,
    contents: &'a mut Contents,
    budget: Budget,
    application: Application,
    /// The jars added so far, by real location.
    jars: FxHashMap<PathBuf, JarSummary>,
    /// A stack of `Class-Path` entries: a file, or a URL that names none.
    references: Vec<Result<PathBuf, String>>,
    followed: FxHashSet<Result<PathBuf, String>>,
}

#[derive(Clone)]
struct JarSummary {
    main_class: Option<String>,
    has_classes_or_manifest: bool,
}

impl Indexer<'_> {
    fn add_input(&mut self, path: &Path) -> Result<()> {
        let explain = |cause| unreadable(path, cause);
        let kind = kind_of(path).map_err(explain)?;
        if kind == Kind::Other {
            return Err(failure(path.display(), "is not a jar, a class file or a folder"));
        }
        let real = path.canonicalize().map_err(explain)?;
        let main_class = match kind {
            Kind::Class => return self.add_class(path, &real),
            Kind::Folder => self.add_folder(path, real)?,
            Kind::Jmod => self.add_jmod(path, real)?,
            _ => {
                // A jar of resources, or one that only has a `Class-Path`, is normal among others.
                let summary = self.add_jar(path, &real)?;
                if !summary.has_classes_or_manifest {
                    return Err(failure(path.display(), NO_CLASSES));
                }
                self.application.launch_path.push(real);
                summary.main_class
            }
        };
        self.application.main_class = self.application.main_class.take().or(main_class);
        Ok(())
    }

    fn add_class(&mut self, path: &Path, real: &Path) -> Result<()> {
        let name = folder::index_class(path, self.contents)?;
        let as_given = || folder::package_root(&std::path::absolute(path).ok()?, &name);
        let root = folder::package_root(real, &name).or_else(as_given);
        self.application.launch_path.extend(root.or_else(|| Some(real.parent()?.to_owned())));
        Ok(())
    }

    /// Gives the main class.
    fn add_folder(&mut self, path: &Path, real: PathBuf) -> Result<Option<String>> {
        let classes_before = self.contents.classes.len();
        let bundled_jars = folder::index_input(path, &mut self.budget, self.contents)?;
        // Packages may start below the folder, or above it.
        let found = self.contents.classes[classes_before..].iter();
        let mut roots: Vec<PathBuf> = found
            .filter_map(|(name, resource)| match resource {
                Resource::File(file) => {
                    folder::package_root(&real.join(file.strip_prefix(path).ok()?), name)
                }
                _ => None,
            })
            .collect();
        roots.dedup();
        self.application.launch_path.push(real);
        self.application.launch_path.extend(roots);
        for bundled in bundled_jars {
            let real = bundled.canonicalize().map_err(|cause| unreadable(&bundled, cause))?;
            self.add_jar(&bundled, &real)?;
            self.application.launch_path.push(real);
        }
        let manifest = path.join(manifest::PATH);
        if manifest.is_file() {
            return Resource::File(manifest).parse(|bytes| Ok(Manifest::parse(&bytes).main_class));
        }
        self.require_classes_since(classes_before, path)?;
        Ok(None)
    }

    /// Gives the main class.
    fn add_jmod(&mut self, path: &Path, real: PathBuf) -> Result<Option<String>> {
        let classes_before = self.contents.classes.len();
        let descriptors_before = self.contents.module_descriptors.len();
        jar::index_jmod(Archive::open(path)?, &mut self.budget, self.contents)?;
        self.application.launch_path.push(real);
        match self.contents.module_descriptors.get(descriptors_before) {
            Some(descriptor) => descriptor.parse(|bytes| class_file::module_main_class(&bytes)),
            None => self.require_classes_since(classes_before, path).map(|()| None),
        }
    }

    fn require_classes_since(&self, classes_before: usize, path: &Path) -> Result<()> {
        let has_classes = self.contents.classes.len() > classes_before;
        if has_classes { Ok(()) } else { Err(failure(path.display(), NO_CLASSES)) }
    }

    /// Its `Class-Path` is relative to `location`.
    fn add_jar(&mut self, path: &Path, location: &Path) -> Result<JarSummary> {
        let real = location.canonicalize().map_err(|cause| unreadable(path, cause))?;
        if let Some(summary) = self.jars.get(&real) {
            return Ok(summary.clone());
        }
        let classes_before = self.contents.classes.len();
        let manifest =
            jar::index(Archive::open(path)?, self.jdk_version, &mut self.budget, self.contents)?;
        let has_classes_or_manifest =
            manifest.is_some() || self.contents.classes.len() > classes_before;
        let Manifest { main_class, class_path, .. } = manifest.unwrap_or_default();
        let folder = location.parent().unwrap_or(location);
        for url in class_path.split_ascii_whitespace().rev() {
            self.budget.count_entry().map_err(|cause| failure(path.display(), cause))?;
            self.references.push(manifest::resolve(url, folder).ok_or_else(|| url.to_owned()));
        }
        let summary = JarSummary { main_class, has_classes_or_manifest };
        self.jars.insert(real, summary.clone());
        Ok(summary)
    }

    /// Depth first: what a jar refers to comes straight after it.
    fn follow_references(&mut self) -> Result<()> {
        while let Some(reference) = self.references.pop() {
            if !self.followed.insert(reference.clone()) {
                continue;
            }
            match reference {
                Ok(path) => self.add_referenced(&path)?,
                Err(url) => self.application.missing_entries.push(url),
            }
        }
        Ok(())
    }

    fn add_referenced(&mut self, path: &Path) -> Result<()> {
        if !path.exists() {
            self.application.missing_entries.push(path.display().to_string());
            return Ok(());
        }
        match kind_of(path).map_err(|cause| unreadable(path, cause))? {
            // The JVM resolves links in what `-cp` names, but not in what a manifest names.
            Kind::Jar => self.add_jar(path, path).map(drop),
            Kind::Folder => folder::index_referenced(path, &mut self.budget, self.contents),
            // Manifests do list settings files and the like, and the JVM passes over them.
            Kind::Class | Kind::Jmod | Kind::Other => Ok(()),
        }
    }
}

fn unreadable(path: &Path, cause: io::Error) -> anyhow::Error {
    match cause.kind() {
        ErrorKind::NotFound => failure(path.display(), "no such file"),
        _ => failure(path.display(), format_args!("cannot be read: {cause}")),
    }
}
