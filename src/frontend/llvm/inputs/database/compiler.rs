//! What can be told of an entry's compiler without running it.

use crate::frontend::llvm::clang;
use std::path::{Path, PathBuf};

pub struct Compiler {
    pub name: String,
    /// With its links followed, if this machine has it.
    pub path: Option<PathBuf>,
}

impl Compiler {
    pub fn find(word: &Path, directory: &Path) -> Self {
        let is_path = word.parent().is_some_and(|folder| folder != "");
        let path = if is_path { Some(directory.join(word)) } else { clang::on_path(word) };
        let text = word.to_string_lossy();
        Self {
            name: text.rsplit(['/', '\\']).next().unwrap_or(&text).to_owned(),
            path: path.and_then(|path| path.canonicalize().ok()),
        }
    }

    pub fn is_clang(&self) -> bool {
        self.is_called("clang")
    }

    pub fn is_gcc(&self) -> bool {
        !self.is_clang() && (self.is_called("gcc") || self.is_called("g++"))
    }

    /// `cc` is a link to the real one.
    fn is_called(&self, part: &str) -> bool {
        let real_name = self.path.as_deref().and_then(Path::file_name).unwrap_or_default();
        self.name.contains(part) || real_name.to_string_lossy().contains(part)
    }

    /// What `--driver-mode` is by default.
    pub fn mode(&self) -> &'static str {
        match self.name.trim_end_matches(".exe") {
            name if name == "cl" || name.starts_with("clang-cl") => "cl",
            name if name.contains("++") => "g++",
            _ => "gcc",
        }
    }

    /// A cross compiler is named for its target, as `arm-linux-gnueabi-gcc-12` is.
    pub fn target(&self) -> Option<&str> {
        let ends = ["-gcc", "-g++", "-cc", "-c++", "-clang"];
        let target = &self.name[..ends.iter().filter_map(|end| self.name.find(end)).min()?];
        target.contains('-').then_some(target)
    }
}
