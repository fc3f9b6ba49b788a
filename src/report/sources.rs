//! Finds the source files that a program was compiled from.

use crate::ir::{FileId, Program};
use std::path::{Path, PathBuf};

const LARGEST_FILE: u64 = 64 << 20;
/// Class files name a source only from its package's root, which builds keep in one of these.
const USUAL_ROOTS: [&str; 3] = ["", "src", "src/main/java"];

pub struct Sources<'a> {
    program: &'a Program,
    given_roots: &'a [PathBuf],
    likely_roots: Vec<PathBuf>,
}

impl<'a> Sources<'a> {
    pub fn new(program: &'a Program, given_roots: &'a [PathBuf], inputs: &[PathBuf]) -> Self {
        let homes = [Path::new("")].into_iter().chain(inputs.first().and_then(|it| it.parent()));
        let likely_roots = homes.flat_map(|home| USUAL_ROOTS.map(|root| home.join(root))).collect();
        Self { program, given_roots, likely_roots }
    }

    /// With `\n` between its lines.
    pub fn text(&self, file: FileId) -> Option<String> {
        let name = Path::new(&self.program.files[file]);
        let compiled = self.program.file_paths.get(file).map_or(name, Path::new);
        // A tree that has moved keeps the end of each path.
        let parts: Vec<_> = compiled.iter().filter(|&part| part != "/").collect();
        let ends = (0..parts.len()).map(|start| PathBuf::from_iter(&parts[start..]));
        let given = ends.flat_map(|end| self.given_roots.iter().map(move |root| root.join(&end)));
        let likely = self.likely_roots.iter().map(|root| root.join(name));
        let is_source = |path: &PathBuf| {
            path.metadata().is_ok_and(|it| it.is_file() && (1..=LARGEST_FILE).contains(&it.len()))
        };
        let exact = compiled.is_absolute().then(|| compiled.to_owned());
        let path = exact
            .into_iter()
            .chain(given)
            .chain([compiled.to_owned()])
            .chain(likely)
            .find(is_source)?;
        let bytes = std::fs::read(path).ok()?;
        let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        Some(text.trim_start_matches('\u{feff}').to_owned())
    }
}
