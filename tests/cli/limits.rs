//! Time and memory limits, and being killed.

use crate::common::Folder;
use crate::program;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::process::Command;

/// Reading it blocks until something writes to it.
fn make_pipe(folder: &Folder, name: &str) {
    assert!(Command::new("mkfifo").arg(folder.path(name)).status().unwrap().success());
}

#[test]
fn limits_end_the_run_with_no_output() {
    let folder = program();
    make_pipe(&folder, "stalled.bc");
    folder.write("report", "old");
    let before = folder.names();
    for output in ["", "-o report", "-o new"] {
        folder.fails(&format!("stalled.bc --timeout 0.05 {output}"), 3, &["--timeout"]);
        folder.fails(&format!("p.bc --max-memory 1M {output}"), 3, &["--max-memory"]);
    }
    assert_eq!((folder.read("report"), folder.names()), (b"old".to_vec(), before));
    assert_eq!(folder.text("p.bc --timeout 600 --max-memory 4G"), folder.text("p.bc"));
}

#[test]
fn the_worker_dies_with_its_supervisor() {
    let folder = Folder::new();
    make_pipe(&folder, "stalled.bc");
    folder.write("report", "old");
    let mut command = folder.command("stalled.bc -o report");
    let mut supervisor = command.stdout(std::process::Stdio::piped()).spawn().unwrap();
    // This returns once the worker has opened the other end.
    let mut pipe = File::options().write(true).open(folder.path("stalled.bc")).unwrap();
    supervisor.kill().unwrap();
    // The worker shares standard output, so this returns only once it has gone too.
    supervisor.wait_with_output().unwrap();
    let written = (0..1000).try_for_each(|_| pipe.write_all(&[b' '; 4096]));
    assert_eq!(written.unwrap_err().kind(), ErrorKind::BrokenPipe);
    assert_eq!((folder.read("report"), folder.names().len()), (b"old".to_vec(), 2));
}
