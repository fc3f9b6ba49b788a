//! Help, completions and the man page.

use crate::common::Folder;

#[test]
fn every_command_shows_an_example() {
    let folder = Folder::new();
    for command in ["", "validate", "annotate", "datalog", "completions", "man"] {
        let help = folder.text(&format!("{command} --help"));
        assert!(help.split_once("\nExample").unwrap().1.contains(&format!("  tig-pta {command}")));
    }
}

#[test]
fn bash_completes_flags_and_their_values() {
    let folder = Folder::new();
    let complete = |words: &str| {
        folder.shell(&format!(
            "source <(tig-pta completions bash); COMP_WORDS=(tig-pta {words})
             COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); read -ra spec < <(complete -p tig-pta)
             ${{spec[-2]}} tig-pta ${{COMP_WORDS[-1]}} ${{COMP_WORDS[-2]}}; echo ${{COMPREPLY[@]}}"
        ))
    };
    assert_eq!(complete("a.bc --sav"), "--save\n");
    assert_eq!(complete("a.bc --analysis bdd"), "bdd bdd-cloning\n");
    assert_eq!(complete("a.bc --query fl"), "flows-to\n");
    assert_eq!(complete("a.bc --format h"), "html\n");
    assert_eq!(complete("validate --driv"), "--driver\n");
    for shell in ["zsh", "fish"] {
        assert!(folder.text(&format!("completions {shell}")).contains("andersen"), "{shell}");
    }
    folder.fails("completions cmd", 2, &["bash"]);
}

#[test]
fn the_man_page_has_every_flag() {
    let folder = Folder::new();
    let page = folder.shell("tig-pta man | groff -man -Tascii -P-cbou -ww 2>&1");
    assert!(!page.contains("warning:"), "{page}");
    for command in ["", "validate", "annotate", "datalog"] {
        let help = folder.text(&format!("{command} --help"));
        let flags =
            help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next());
        flags.for_each(|flag| assert!(page.contains(&format!("--{flag}")), "{command} --{flag}"));
    }
    assert!(page.contains("EXAMPLES") && page.contains("TIG_PTA_CLANG"));
}

#[test]
fn no_color_leaves_no_escape_on_a_terminal() {
    let folder = crate::program();
    let on_terminal = |setting: &str, arguments: &str| {
        folder.shell(&format!(
            "env -u NO_COLOR TERM=xterm {setting} script -qec 'tig-pta {arguments}' /dev/null"
        ))
    };
    assert!(on_terminal("", "--help").contains('\x1b'));
    assert!(!on_terminal("NO_COLOR=1", "--help").contains('\x1b'));
    let with_progress = on_terminal("NO_COLOR=1", "p.bc");
    assert!(with_progress.contains("s] solve") && !with_progress.contains('\x1b'));
}

#[test]
fn what_cannot_be_printed_is_an_error() {
    let folder = crate::program();
    for arguments in
        ["--help", "--version", "validate -h", "man", "completions bash", "annotate p.bc -o out.bc"]
    {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let output = folder.command(arguments).stdout(full).output().unwrap();
        crate::common::assert_failure(&output, 2, &["cannot write"], arguments);
    }
}
