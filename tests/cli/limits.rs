//! Time and memory limits, and being killed.

use crate::common::Folder;
use crate::database::write_database;
use crate::program;
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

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
    let mut supervisor = command.stdout(Stdio::piped()).spawn().unwrap();
    // This returns once the worker has opened the other end.
    let mut pipe = File::options().write(true).open(folder.path("stalled.bc")).unwrap();
    supervisor.kill().unwrap();
    // The worker shares standard output, so this returns only once it has gone too.
    supervisor.wait_with_output().unwrap();
    let written = (0..1000).try_for_each(|_| pipe.write_all(&[b' '; 4096]));
    assert_eq!(written.unwrap_err().kind(), ErrorKind::BrokenPipe);
    assert_eq!((folder.read("report"), folder.names().len()), (b"old".to_vec(), 2));
}

/// Compiling `stalls.c` blocks clang on a pipe. A script runs it, as wrappers do, and leaves a
/// temporary file of its own.
fn stalling_project() -> Folder {
    let folder = Folder::new();
    make_pipe(&folder, "stalls.h");
    folder.write("stalls.c", "#include \"stalls.h\"\n");
    write_database(&folder, &["cc -c stalls.c"]);
    folder.write("wrapper", "#!/bin/sh\nmktemp >&2\nclang-22 \"$@\"\nexit\n");
    folder.shell("chmod +x wrapper; mkdir tmp");
    folder
}

/// Also returns the pipe that clang is reading.
fn start_stalled(folder: &Folder, arguments: &str) -> (Child, File) {
    let mut command = folder.command(arguments);
    command.env("TMPDIR", folder.path("tmp")).env("TIG_PTA_CLANG", folder.path("wrapper"));
    let supervisor = command.stderr(Stdio::null()).spawn().unwrap();
    (supervisor, File::options().write(true).open(folder.path("stalls.h")).unwrap())
}

#[track_caller]
fn assert_nothing_is_left(folder: &Folder, mut pipe: File) {
    assert_eq!(pipe.write_all(b" ").unwrap_err().kind(), ErrorKind::BrokenPipe, "clang still runs");
    assert_eq!(folder.shell("ls -A tmp"), "");
}

#[test]
fn a_signal_ends_clang_and_removes_temporary_files() {
    let folder = stalling_project();
    for (arguments, signal) in [(".", 15), ("stalls.c", 2), ("validate .", 1)] {
        let (mut supervisor, pipe) = start_stalled(&folder, arguments);
        folder.shell(&format!("kill -{signal} {}", supervisor.id()));
        assert_eq!(supervisor.wait().unwrap().signal(), Some(signal));
        assert_nothing_is_left(&folder, pipe);
    }
}

#[test]
fn runs_that_start_at_one_instant_have_temporary_folders_of_their_own() {
    let folder = Folder::new();
    folder.write("a.c", "int main(void) {}");
    folder.write(
        "clock.c",
        "#include <time.h>
         int clock_gettime(clockid_t clock, struct timespec *now) {
             *now = (struct timespec){1000, 0};
             return 0;
         }",
    );
    folder.write("wrapper", "#!/bin/sh\necho \"$TMPDIR\" >>folders\nexec clang-22 \"$@\"\n");
    let folders = folder.shell(
        "chmod +x wrapper; clang-22 -shared -fPIC clock.c -o clock.so
         for run in 1 2; do LD_PRELOAD=$PWD/clock.so TIG_PTA_CLANG=./wrapper tig-pta a.c; done >out
         sort -u folders",
    );
    assert_eq!(folders.lines().count(), 2, "{folders}");
}

#[test]
fn a_limit_ends_clang_and_removes_temporary_files() {
    let folder = stalling_project();
    make_pipe(&folder, "large.bc");
    let (mut supervisor, pipe) = start_stalled(&folder, ". large.bc --threads 2 --max-memory 300M");
    // Feeding the worker until it is killed passes the limit only once clang has started.
    let mut large = File::options().write(true).open(folder.path("large.bc")).unwrap();
    while large.write_all(&[b' '; 1 << 16]).is_ok() {}
    assert_eq!(supervisor.wait().unwrap().code(), Some(3));
    assert_nothing_is_left(&folder, pipe);
}

#[test]
fn a_limit_spares_the_children_that_the_shell_started() {
    let folder = Folder::new();
    make_pipe(&folder, "stalled.bc");
    let script = "exec 2> >(sed 's/^/logged /'); exec tig-pta stalled.bc --timeout 0.05";
    assert!(
        folder
            .shell(&format!("({script}) | cat || true"))
            .starts_with("logged tig-pta: out of time")
    );
}

#[test]
fn a_signal_during_the_report_leaves_no_staged_file() {
    let folder = Folder::new();
    folder.write("wide.ll", crate::wide_program(2000));
    let mut command = folder.command("wide.ll --save wide.pta --format json");
    let mut supervisor = command.stdout(Stdio::piped()).spawn().unwrap();
    // The report is larger than the pipe, and comes after the saved file is written.
    supervisor.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    folder.shell(&format!("kill {}", supervisor.id()));
    assert_eq!(supervisor.wait().unwrap().signal(), Some(15));
    assert!(folder.names().iter().eq(["wide.ll"]));
}

#[test]
fn a_bound_on_precision_is_a_widening_once_it_is_passed() {
    let folder = Folder::new();
    let widening = |source: String, flags: &str, name: &str| {
        folder.compile("q.c", &source);
        folder.json(&format!("q.bc {flags}"))["widenings"][name].as_u64()
    };
    for (words, expected) in [(64, None), (65, Some(1))] {
        let source = format!(
            "int x; struct {{ int *p[{words}]; }} a = {{ &x }}, b; int main(void) {{ b = a; return *b.p[0]; }}"
        );
        assert_eq!(widening(source, "", "long copy that merges its fields"), expected);
    }
    for (stores, expected) in [(1, None), (500, Some(1))] {
        let source = format!(
            "int x; void set(void) {{ {} }} int main(void) {{ set(); set(); }}",
            "x++;".repeat(stores)
        );
        let name = "callee too large to be followed for must-aliases";
        assert_eq!(widening(source, "--query must-alias", name), expected);
    }
}
