//! Runs the commands of the README, of `docs` and of `--help`, in the sample `project`.

use crate::common::Folder;
use crate::repository;
use std::net::TcpListener;
use std::path::{Path, PathBuf};

/// They build tig-pta, or take hours. `scripts/check-install` runs the first three kinds, and the
/// harness's own tests parse the last.
const RUN_ELSEWHERE: [&str; 4] = ["scripts/", "cargo install ", "cargo package", "spec-bench/run"];
const SET_UP: &str = "
    clang-22 -g -c -emit-llvm server.c parse.c; llvm-link-22 *.bc -o program.bc; cp program.bc in.bc
    mkdir -p .local/share/{man/man1,bash-completion/completions}
    javac -g -d classes Main.java; jar cfe app.jar Main -C classes .
    javac -d more Example.java; jar cf lib.jar -C more .";

/// Sorted by path, since a page's commands may use the files that an earlier one left.
fn pages_under(folder: &Path) -> Vec<PathBuf> {
    let mut pages = Vec::new();
    for path in folder.read_dir().unwrap().map(|it| it.unwrap().path()) {
        if path.is_dir() {
            pages.extend(pages_under(&path));
        } else if path.extension().is_some_and(|suffix| suffix == "md") {
            pages.push(path);
        }
    }
    pages.sort();
    pages
}

/// The lines of a page's code blocks, with a blank one for each other line.
fn code_lines(page: &str) -> Vec<&str> {
    let mut fence = None;
    let lines = page.lines().map(|line| match (line.strip_prefix("```"), fence) {
        (Some(language), _) => {
            fence = fence.xor(Some(language));
            ""
        }
        (None, Some("console" | "")) => line,
        (None, Some(_)) => "",
        (None, None) => line.strip_prefix("    ").unwrap_or(""),
    });
    lines.collect()
}

fn is_command(line: &str) -> bool {
    let mut words = line.split(' ').skip_while(|word| word.starts_with("TIG_PTA_"));
    let (first, path) = (words.next().unwrap_or(""), std::env::var_os("PATH").unwrap());
    let mut folders = std::env::split_paths(&path).chain([repository().into()]);
    first == "tig-pta" || folders.any(|folder| folder.join(first).is_file())
}

struct Reader {
    folder: Folder,
    commands: usize,
}

impl Reader {
    fn read(&mut self, page: &str) {
        // A block that opens with a file's name is that file.
        for block in page.split("\n    # ").skip(1).chain(page.split("```\n# ").skip(1)) {
            let (name, rest) = block.split_once('\n').unwrap();
            let is_indented = rest.starts_with("    ");
            let is_part = |line: &&str| match is_indented {
                true => line.is_empty() || line.starts_with("    ") && !is_command(line.trim()),
                false => *line != "```",
            };
            self.folder.write(name, Vec::from_iter(rest.lines().take_while(is_part)).join("\n"));
        }
        let lines = code_lines(page);
        for (index, line) in lines.iter().enumerate() {
            if let Some(command) = line.strip_prefix("$ ") {
                let shown = lines[index + 1..].iter().take_while(|it| !["", "..."].contains(it));
                let shown = Vec::from_iter(shown.copied()).join("\n");
                let printed = self.run(&format!("{command} 2>&1 || test $? -le 2"));
                assert!(printed.starts_with(&shown), "{command} prints:\n{printed}");
            } else if line.contains("--process 0") {
                self.on_loopback(line, lines[index + 1]);
            } else if is_command(line) && !line.contains("--process 1") {
                self.run(line);
            }
        }
        let quoted =
            page.split('`').filter(|it| it.starts_with("tig-pta ") && it.split(' ').count() > 2);
        quoted.for_each(|command| drop(self.run(command)));
    }

    fn run(&mut self, command: &str) -> String {
        if RUN_ELSEWHERE.iter().any(|start| command.starts_with(start)) {
            assert!(is_command(command), "{command}");
            return String::new();
        }
        self.commands += 1;
        if command.contains(" [") {
            return self.check_synopsis(command);
        }
        let (cargo, manifest) = (env!("CARGO"), repository().join("Cargo.toml"));
        self.folder.shell(&format!(
            "cargo() {{ '{cargo}' $1 --offline --manifest-path '{}' \"${{@:2}}\"; }}\n{}",
            manifest.display(),
            command.replace("~/", "./")
        ))
    }

    /// It cannot be run, but its flags must exist.
    fn check_synopsis(&self, synopsis: &str) -> String {
        let name = synopsis.split(' ').nth(1).filter(|word| word.starts_with(char::is_lowercase));
        let help = self.folder.text(&format!("{} --help", name.unwrap_or("")));
        for flag in synopsis.split([' ', '[', ']']).filter(|word| word.starts_with('-')) {
            assert!(help.contains(flag), "{synopsis}: there is no {flag}");
        }
        help
    }

    fn on_loopback(&mut self, first: &str, second: &str) {
        let ports = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let hosts = ports.map(|port| format!("{}\n", port.local_addr().unwrap()));
        self.folder.write("hosts.txt", hosts.concat());
        self.run(&format!("{second} &\n{first}\nwait $!"));
    }
}

#[test]
fn every_command_runs() {
    let (folder, root) = (Folder::new(), repository().display());
    folder.shell(&format!("cp -r '{root}'/tests/product/project/. '{root}'/c-samples .; {SET_UP}"));
    let pages = pages_under(&repository().join("docs"));
    let mut reader = Reader { folder, commands: 0 };
    for page in [repository().join("README.md")].into_iter().chain(pages) {
        reader.read(&std::fs::read_to_string(page).unwrap());
    }
    for command in ["", "check", "validate", "annotate", "datalog", "completions", "man"] {
        let help = reader.folder.text(&format!("{command} --help"));
        let examples = help.split_once("\nExample").unwrap().1.lines();
        examples
            .filter(|line| line.starts_with("  tig-pta"))
            .for_each(|line| drop(reader.run(line.trim())));
    }
    assert!(reader.commands > 50, "only {} commands were found", reader.commands);
}
