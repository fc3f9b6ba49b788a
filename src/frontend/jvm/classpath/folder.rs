//! Finds classes that are plain files.

use super::class_file::{self, MODULE_INFO};
use super::failure::failure;
use super::jar::{SERVICES, VERSIONS, is_bundled_jar};
use super::limits::Budget;
use super::resource::{Contents, Resource};
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::io;
use std::ops::ControlFlow;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Adds every class under a folder that the user named, wherever it lies. Gives the jars that it
/// bundles, if it is an unpacked war or Spring Boot jar.
pub fn index_input(
    root: &Path,
    budget: &mut Budget,
    contents: &mut Contents,
) -> Result<Vec<PathBuf>> {
    let mut bundled_jars = Vec::new();
    let mut classes = Vec::new();
    let _ = walk(root, budget, |file| {
        let path = file?;
        let relative = relative_to(root, &path);
        if is_bundled_jar(&relative) {
            bundled_jars.push(path);
        } else if let Some((_, service)) = relative.rsplit_once(SERVICES) {
            add_service_file(service, path, contents);
        } else if has_class_suffix(&path) && !relative.contains(VERSIONS) {
            let name = declared_name(&path)?;
            let class_root = package_root(&path, &name);
            // Of two with one name, the one that the JVM would load comes first.
            let precedence = (class_root.as_deref() != Some(root), class_root.is_none());
            classes.push((precedence, name, path));
        }
        Ok(ControlFlow::Continue(()))
    })?;
    classes.sort_by_key(|&(precedence, ..)| precedence);
    for (_, name, path) in classes {
        add_class(name, path, contents);
    }
    Ok(bundled_jars)
}

/// Adds only what the JVM would load from a `Class-Path` folder, since `.` can hold anything.
pub fn index_referenced(root: &Path, budget: &mut Budget, contents: &mut Contents) -> Result<()> {
    let _ = walk(root, budget, |file| {
        let Ok(path) = file else { return Ok(ControlFlow::Continue(())) };
        let relative = relative_to(root, &path);
        if let Some(service) = relative.strip_prefix(SERVICES) {
            add_service_file(service, path, contents);
        } else if let Some(name) = class_file::name_at(&relative)
            && declared_name(&path).is_ok_and(|declared| declared == name)
        {
            add_class(name.to_owned(), path, contents);
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(())
}

/// Adds one class file, and gives its name.
pub fn index_class(path: &Path, contents: &mut Contents) -> Result<String> {
    let name = declared_name(path)?;
    add_class(name.clone(), path.to_owned(), contents);
    Ok(name)
}

/// The folder in which the JVM would find the class `name` at `path`.
pub fn package_root(path: &Path, name: &str) -> Option<PathBuf> {
    let expected = PathBuf::from(format!("{name}.class"));
    let root = path.ancestors().nth(expected.components().count())?;
    path.ends_with(expected).then(|| root.to_owned())
}

pub fn has_class_suffix(path: &Path) -> bool {
    // macOS leaves a `._` file of attributes beside each file that it copies.
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.ends_with(b".class") && !name.starts_with(b"._")
}

/// Visits the regular files under `root` in a fixed order, and gives `visit` the error for each
/// folder that cannot be listed. Follows links, but enters no folder twice.
pub fn walk(
    root: &Path,
    budget: &mut Budget,
    mut visit: impl FnMut(Result<PathBuf>) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let mut entered = FxHashSet::default();
    let mut pending = vec![root.to_owned()];
    // Links wait, so that a folder is met under its own name if it can be.
    let mut linked_folders = Vec::new();
    while let Some(path) = pending.pop().or_else(|| linked_folders.pop()) {
        budget.count_entry().map_err(|cause| failure(root.display(), cause))?;
        let Ok(metadata) = path.metadata() else { continue };
        let mut flow = ControlFlow::Continue(());
        if metadata.is_file() {
            flow = visit(Ok(path))?;
        } else if metadata.is_dir() && entered.insert((metadata.dev(), metadata.ino())) {
            match sorted_children(&path) {
                Ok(children) => {
                    for child in children.into_iter().rev() {
                        let waits = child.is_symlink() && child.is_dir();
                        if waits { &mut linked_folders } else { &mut pending }.push(child);
                    }
                }
                Err(cause) => flow = visit(Err(failure(path.display(), cause)))?,
            }
        }
        if flow.is_break() {
            return Ok(flow);
        }
    }
    Ok(ControlFlow::Continue(()))
}

pub fn sorted_children(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let children = folder.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut children = children.collect::<io::Result<Vec<_>>>()?;
    children.sort_unstable();
    Ok(children)
}

fn relative_to(root: &Path, path: &Path) -> String {
    path.strip_prefix(root).unwrap_or(path).to_string_lossy().into_owned()
}

fn declared_name(path: &Path) -> Result<String> {
    Resource::File(path.to_owned()).parse(|bytes| class_file::declared_name(&bytes))
}

fn add_class(name: String, path: PathBuf, contents: &mut Contents) {
    if name == MODULE_INFO {
        contents.module_descriptors.push(Resource::File(path));
    } else {
        contents.classes.push((name, Resource::File(path)));
    }
}

fn add_service_file(service: &str, path: PathBuf, contents: &mut Contents) {
    if !service.contains('/') {
        contents.service_files.push((service.to_owned(), Resource::File(path)));
    }
}
