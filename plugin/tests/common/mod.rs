//! Runs the real tools in a scratch folder.

use std::path::PathBuf;
use std::process::Command;

pub struct Build(tempfile::TempDir);

fn plugin() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name("libtig_pta_plugin.so")
}

impl Build {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    /// Runs a shell line in which `$PLUGIN` is the plugin, and returns all that it printed.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let mut shell = Command::new("sh");
        shell.args(["-ec", line]).env("PLUGIN", plugin()).current_dir(self.0.path());
        let output = shell.output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success(), "{line}: {text}");
        text
    }
}
