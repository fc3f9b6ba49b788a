//! The `plugin-path` command.

use super::{Failure, Status, output};
use anyhow::Context;
use clap::Command;
use std::io::Write;

const FILE_NAME: &str = "libtig_pta_plugin.so";
/// From the executable's folder: in a build tree, and once installed.
const FOLDERS: [&str; 2] = [".", "../lib"];

pub fn command() -> Command {
    Command::new("tig-pta plugin-path").about("Print the path of the LLVM pass plugin")
}

pub fn print_path() -> Result<u8, Failure> {
    if super::parse(command(), std::env::args_os().skip(1))?.is_some() {
        let executable = std::env::current_exe().context("cannot find this executable")?;
        let mut places =
            FOLDERS.iter().map(|folder| executable.with_file_name(folder).join(FILE_NAME));
        let path = places.find_map(|path| path.canonicalize().ok()).with_context(|| {
            let executable = executable.display();
            format!("{FILE_NAME} is neither beside {executable} nor in ../lib; `scripts/install` installs both")
        })?;
        output::print(|out| out.write_all(&[path.as_os_str().as_encoded_bytes(), b"\n"].concat()))?;
    }
    Ok(Status::Answered as u8)
}
