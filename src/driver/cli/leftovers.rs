//! What a worker leaves when it is cut short: the processes that it started, and temporary files.

use super::os::{self, Child};
use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;

/// They are removed when this is dropped.
pub struct TemporaryFiles {
    /// For the compiler's files. It is only a name until the worker needs it.
    pub folder: Option<PathBuf>,
    /// Outputs that are written, and wait to take their targets' places.
    pub staged: Vec<PathBuf>,
}

impl TemporaryFiles {
    pub fn new() -> Self {
        // Nothing reserves the name, so it cannot come from the clock, as those of `tempfile` do:
        // two runs that start together would share a folder, and the first to end would remove it.
        let name = getrandom::u64().ok().map(|unique| format!("tig-pta-{unique:016x}"));
        let folder = name.and_then(|it| std::path::absolute(std::env::temp_dir().join(it)).ok());
        Self { folder, staged: Vec::new() }
    }
}

impl Drop for TemporaryFiles {
    fn drop(&mut self) {
        for file in &self.staged {
            let _ = std::fs::remove_file(file);
        }
        if let Some(folder) = &self.folder {
            let _ = std::fs::remove_dir_all(folder);
        }
    }
}

/// Kills `worker` and all that descends from it. A process group would be simpler, but only the
/// group that we are in may read the terminal.
pub fn kill_with_descendants(worker: Child) -> io::Result<ExitStatus> {
    // The program that `exec` turned into us may have left children, such as a shell's `>(tee log)`.
    let inherited = os::children();
    os::adopt_orphans();
    worker.kill();
    let status = worker.wait()?;
    loop {
        let mut orphans = os::children();
        orphans.retain(|orphan| !inherited.contains(orphan) && orphan.kill());
        if orphans.is_empty() {
            return Ok(status);
        }
        orphans.into_iter().try_for_each(|orphan| orphan.wait().map(drop))?;
    }
}
