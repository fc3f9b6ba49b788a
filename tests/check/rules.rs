//! The user's own sources, sinks, sanitizers and allocators.

use crate::{found, report, with_source};

const PROGRAM: &str = "\
char *next_request(void), *quoted(char *), *pool_take(void);
void run_query(int, char *), pool_give(char *);
int main(void) {
  char *text = next_request(), *block = pool_take();
  run_query(0, text);
  run_query(0, quoted(text));
  pool_give(block);
  return *block;
}
";

const RULES: &str = "\
# Ours.
next_request: source result a client

run_query: sink 1 SQL
quoted: copies 0 to result; sanitizer result
pool_take: allocates result
pool_give: frees 0
";

#[test]
fn rules_add_findings_however_the_file_was_saved() {
    let folder = with_source(PROGRAM);
    assert_eq!(found(&folder, "p.c"), [""; 0]);
    for saved in
        [RULES.to_owned(), format!("\u{feff}{}", RULES.replace('\n', "\r\n").replace(' ', "\t"))]
    {
        folder.write("my.rules", saved);
        assert_eq!(found(&folder, "p.c --taint my.rules"), ["5 taint", "8 use-after-free"]);
    }
    let finding = &report(&folder, "p.c --taint my.rules --checks taint")["findings"][0];
    assert_eq!(
        finding["message"],
        "text from a client, read at line 4, is used as SQL by run_query"
    );
    folder.write("my.rules", RULES.replace("; sanitizer result", ""));
    assert_eq!(found(&folder, "p.c --taint my.rules --checks taint"), ["5 taint", "6 taint"]);
}

#[test]
fn a_mistake_gets_its_line_and_cause() {
    let folder = with_source(PROGRAM);
    for (line, cause) in [
        ("run_query sink 1 SQL", "expected `NAMES: CLAUSE; CLAUSE`"),
        ("run_query: sinks 1 SQL", "no clause starts with `sinks`"),
        ("run_query: sink 1", "expected `sink VALUE KIND`"),
        ("run_query: sink result SQL", "expected an argument"),
        ("pool_give: frees 999", "`999` is no argument's position"),
        ("run_query:", "nothing follows the colon"),
        ("a: pure\rb: pure", "carriage return"),
    ] {
        folder.write("my.rules", format!("# Ours.\n{line}\n"));
        folder.fails("check p.c --taint my.rules", 2, &["my.rules:2: ", cause]);
    }
    folder.fails("check p.c --taint absent", 2, &["absent"]);
    folder.write("my.rules", "run_querry: sink 1 SQL");
    assert!(
        folder
            .warnings("check p.c --taint my.rules")
            .contains("my.rules:1: the program has no function")
    );
}
