//! Tells the program's own source files from the headers of libraries.

use crate::frontend::llvm::api::{File, ModuleView};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

pub struct OwnFiles<'m> {
    /// Of the compiled files.
    folders: FxHashSet<PathBuf>,
    /// By a compiled file's stem: the folders above its own, under which its header may lie.
    projects: FxHashMap<OsString, Vec<PathBuf>>,
    known: FxHashMap<File<'m>, bool>,
}

impl<'m> OwnFiles<'m> {
    pub fn new(module: ModuleView<'m>) -> Self {
        let (mut folders, mut projects) = (FxHashSet::default(), FxHashMap::<_, Vec<_>>::default());
        for path in module.compiled_files().into_iter().map(path_of) {
            let Some((folder, stem)) = path.parent().zip(path.file_stem()) else { continue };
            folders.insert(folder.to_owned());
            let above = folder.parent().filter(|it| !Path::new("/usr/local").starts_with(it));
            projects.entry(stem.to_owned()).or_default().push(above.unwrap_or(folder).to_owned());
        }
        Self { folders, projects, known: FxHashMap::default() }
    }

    /// Whether it lies beside a compiled file, or is named as one near it is.
    pub fn contains(&mut self, file: File<'m>) -> bool {
        *self.known.entry(file).or_insert_with(|| {
            let path = path_of(file);
            let projects = path.file_stem().and_then(|it| self.projects.get(it));
            path.parent().is_some_and(|it| self.folders.contains(it))
                || projects.into_iter().flatten().any(|it| path.starts_with(it))
        })
    }
}

/// The files need not be on this machine, so `..` is taken by its text alone.
fn path_of(file: File) -> PathBuf {
    let [folder, name] = [file.directory(), file.name()].map(String::from_utf8_lossy);
    let mut path = PathBuf::new();
    for part in Path::new(&*folder).join(&*name).components() {
        if part != Component::ParentDir || !path.pop() {
            path.push(part);
        }
    }
    path
}
