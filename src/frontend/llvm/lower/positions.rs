//! Source positions, and the table of files that they refer to.

use crate::frontend::llvm::api::{File, Location, ModuleView};
use crate::ir::{FileId, Position, Program};
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Positions<'m> {
    by_node: FxHashMap<File<'m>, FileId>,
    by_path: FxHashMap<PathBuf, FileId>,
    names_taken: FxHashSet<String>,
}

impl<'m> Positions<'m> {
    pub fn convert(
        &mut self,
        location: Option<Location<'m>>,
        files: &mut IndexVec<FileId, String>,
    ) -> Option<Position> {
        let Location { file, line, column } = location?;
        let line = line.try_into().ok()?;
        let file = match self.by_node.get(&file) {
            Some(&id) => id,
            None => self.add(file, files),
        };
        Some(Position { file, line, column })
    }

    /// Gives the program the path and the sum of each file that has been named.
    pub fn describe_files(&self, module: ModuleView<'m>, program: &mut Program) {
        let mut paths: Vec<_> = self.by_path.iter().collect();
        paths.sort_unstable_by_key(|&(_, id)| id);
        program.file_paths = paths.into_iter().map(|it| it.0.display().to_string()).collect();
        program.file_sums = self.sums(module);
    }

    /// Leaves out a file that two compile units saw differently, and sums of other kinds than MD5.
    fn sums(&self, module: ModuleView<'m>) -> BTreeMap<FileId, String> {
        const MD5_DIGITS: usize = 32;
        let all = self.by_node.iter().map(|(&file, &id)| (id, module.checksum(file)));
        let mut all = Vec::from_iter(all.filter(|it| it.1.len() == MD5_DIGITS));
        all.sort_unstable();
        all.dedup();
        let agreed = all.chunk_by(|a, b| a.0 == b.0).filter(|sums| sums.len() == 1);
        agreed.map(|it| (it[0].0, String::from_utf8_lossy(it[0].1).into_owned())).collect()
    }

    /// A file goes by the name that it was compiled under, unless another already does.
    fn add(&mut self, file: File<'m>, files: &mut IndexVec<FileId, String>) -> FileId {
        let name = String::from_utf8_lossy(file.name());
        let name = name.trim_start_matches("./");
        let path = Path::new(&*String::from_utf8_lossy(file.directory())).join(name);
        let id = *self.by_path.entry(path).or_insert_with_key(|path| {
            let is_free = self.names_taken.insert(name.to_owned());
            files.push(if is_free { name.to_owned() } else { path.display().to_string() })
        });
        self.by_node.insert(file, id);
        id
    }
}
