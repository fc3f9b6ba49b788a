//! The cache of a database's bitcode: new headers, and trimming.

use crate::common::Folder;
use crate::database::{DATABASE, write_database};

const SOURCE: &str = "#include <lib/choice.h>
#if __has_include(<lib/extra.h>)
#define CHOICE extra
#endif
int early, late, extra, *kept = &CHOICE; int main(void) { return *kept; }";

#[test]
fn a_new_header_is_noticed_wherever_clang_looks() {
    for (variable, command, early) in [
        ("CPATH=early", "cc", "early"),
        ("C_INCLUDE_PATH=absent:early", "cc", "early"),
        ("CPLUS_INCLUDE_PATH=early", "c++", "early"),
        ("", "CPATH=early cc", "early"),
        ("", "cc -Iearly", "early"),
        ("", "cc -iprefix ./ -iwithprefixbefore early", "early"),
        ("", "cc --sysroot=root", "root/usr/include"),
    ] {
        let folder = Folder::new();
        folder.write("a.c", SOURCE);
        folder.write("late/lib/choice.h", "#define CHOICE late\n");
        write_database(&folder, &[&format!("{command} -idirafter late -c a.c")]);
        let expect = |target: &str, compiles: bool| {
            let ask = format!("{variable} tig-pta {DATABASE} --query points-to kept --stats 2>&1");
            let text = folder.shell(&ask);
            assert!(text.contains(&format!("  {target} (global")), "{variable} {command}: {text}");
            assert_eq!(text.contains("phase compile"), compiles, "{variable} {command}: {text}");
        };
        expect("late", true);
        folder.write(&format!("{early}/lib/unrelated.h"), "");
        expect("late", false);
        folder.write(&format!("{early}/lib/choice.h"), "#define CHOICE early\n");
        expect("early", true);
        folder.write("late/lib/extra.h", "");
        expect("extra", true);
        expect("extra", false);
    }
}

#[test]
fn what_is_old_or_over_the_limit_goes_and_other_files_stay() {
    let folder = Folder::new();
    folder.write("a.c", "int main(void) {}");
    // Returns the file that it adds to the cache.
    let run = |number: u32| {
        write_database(&folder, &[&format!("cc -DN={number} -c a.c")]);
        let script = format!("tig-pta {DATABASE} >/dev/null; ls -t cache | head -1");
        format!("cache/{}", folder.shell(&script).trim())
    };
    let [old, reused, large, larger, recent] = [1, 2, 3, 4, 5].map(run);
    let foreign = format!("cache/{:032}", 0);
    folder.write(&foreign, "a file of the user's own, with a name like ours");
    folder.shell(&format!(
        "truncate --size=1500M {large} {larger}
         touch --date='40 days ago' {old} {reused} {foreign}
         touch --date='2 days ago' {large}; touch --date='3 days ago' {larger}
         touch --date='20 days ago' {recent}"
    ));
    run(2);
    run(6);
    let stays = [old, reused, large, larger, recent, foreign].map(|it| folder.path(&it).exists());
    assert_eq!(stays, [false, true, true, false, true, true]);
}
