//! The page's answers about functions, members and causes.

use crate::browser::Browser;
use crate::common::Folder;
use crate::html::page;
use crate::in_java;
use crate::support::SMALL;
use serde_json::{Value, json};

/// Tests name its lines by number.
const SERVER: &str = "\
struct client { int flags, set; void (*run)(struct client *); };
void *memset(void *, int, unsigned long), (*lookup(void (*)(void)))(void);
void reset(struct client *c) { memset(c, 0, 4); }
void set_flags(struct client *c) { c->flags = 1; }
void set(struct client *c) { set_flags(c); }
void hooked(void) {}
void unused(struct client *c) { reset(c); c->run(c); }
void serve(struct client *c) {
  c->run(c);
  lookup(hooked)();
}
int main(int argc, char **argv) {
  struct client c = { .run = argc ? set : reset };
  serve(&c);
  return c.flags;
}
";

fn server() -> Folder {
    let folder = Folder::new();
    folder.compile("p.c", SERVER);
    folder
}

#[test]
fn a_search_lands_on_what_was_named_or_says_why_not() {
    let mut page = page(&server(), "p.bc");
    let mut find = |text: &str, selector: &str| {
        page.run(&format!("await search('{text}'); return texts('{selector}')"))
    };
    assert_eq!(find("set", ".here .number"), json!(["5"]));
    assert_eq!(find("p.c:14", ".here .number"), json!(["14"]));
    assert_eq!(
        find("se", ".results li > :first-child"),
        json!(["reset", "set_flags", "set", "unused", "serve", "client.set", "memset"])
    );
    for text in ["absent", "p.c:99"] {
        assert_eq!(
            find(text, ".answer"),
            json!([format!("No function, member, file or line matches “{text}”.")])
        );
    }
    let again = "await search('hooked'); await click(line(9).querySelector('.mark')); await search('hooked');";
    assert_eq!(page.run(&format!("{again} return texts('.here .number')")), json!(["6"]));
}

#[test]
fn callers_writers_and_paths() {
    let mut page = page(&server(), "p.bc");
    let mut find = |text: &str, selector: &str| {
        page.run(&format!("await search('{text}'); return texts('{selector}')"))
    };
    assert_eq!(find("reset", ".callers li > :first-child"), json!(["p.c:7", "p.c:9"]));
    assert_eq!(
        find("client->flags", ".writers .certain li > :first-child"),
        json!(["p.c:4", "p.c:13"])
    );
    assert_eq!(find("client.flags", ".writers .possible li > :first-child"), json!(["p.c:3"]));
    assert_eq!(find("client.flags", ".readers .certain .quote"), json!(["return c.flags;"]));
    assert_eq!(
        find("main -> set_flags", ".chain li > :first-child"),
        json!(["p.c:14", "p.c:9", "p.c:5"])
    );
    assert!(
        find("main -> set_flags", ".chain li")[1]
            .as_str()
            .unwrap()
            .contains("indirect, through client.run")
    );
    assert_eq!(find("set -> main", ".answer"), json!(["There is no path from set to main."]));
    assert_eq!(find("main -> hooked", ".answer"), json!(["main reaches hooked in 2 calls."]));
    let by_form = "await click(all('#show-path')[0]); all('.path input')[1].value = 'serve'; await click(all('.path button')[0]);";
    assert_eq!(
        page.run(&format!("{by_form} return texts('.answer')")),
        json!(["main reaches serve in 1 call."])
    );
}

#[test]
fn java_has_the_same() {
    let mut page = page(&in_java(), SMALL);
    let mut find = |text: &str, selector: &str| {
        page.run(&format!("await search('{text}'); return texts('{selector}')"))
    };
    assert_eq!(
        find("Box.item", ".writers .certain li > :first-child"),
        json!(["P.java:8", "P.java:9"])
    );
    assert_eq!(
        find("Square.draw", ".callers li > :first-child").as_array().unwrap().last().unwrap(),
        "P.java:20"
    );
    assert_eq!(find("main -> P.put", ".chain li > :first-child"), json!(["P.java:14"]));
}

#[test]
fn the_graph_has_every_kind_of_call_and_follows_the_reader() {
    let mut page = page(&server(), "p.bc");
    let graph_at =
        |line: u32| format!("await search('p.c:{line}'); await click(all('#show-calls')[0]);");
    let around =
        "return ['.centre', '.callee.unseen', '.callee.dead'].map((it) => texts(`${it} title`))";
    assert_eq!(
        page.run(&format!("{} {around}", graph_at(10))),
        json!([["serve"], ["unknown callee"], []])
    );
    assert_eq!(
        page.run(&format!("{} {around}", graph_at(7))),
        json!([["unused"], [], ["indirect call", "reset"]])
    );
    let callees = page.run("await search('p.c:9'); await click(line(9).querySelector('.call')); return texts('.callees li > :first-child')");
    assert!(
        ["set", "reset"].iter().all(|it| callees.as_array().unwrap().contains(&Value::from(*it))),
        "{callees}"
    );
}

#[test]
fn a_large_or_unknown_set_names_the_line_that_causes_does() {
    let folder = Folder::new();
    let each = |form: &str| String::from_iter((0..40).map(|n| form.replace('N', &n.to_string())));
    let source = format!(
        "int *kept, *unseen(void); {}\nvoid keep(int *p) {{ kept = p; }}\nint main(void) {{ {}\nint *p = unseen();\nreturn *kept\n+ *p; }}",
        each("int gN;"),
        each("keep(&gN);")
    );
    folder.compile("p.c", &source);
    let (mut page, report) = (page(&folder, "p.bc"), folder.json("p.bc --query causes"));
    for (site, cause, line) in [(6, 0, 4), (5, 1, 2)] {
        assert_eq!(report["causes"][cause]["line"], line);
        let shown = page.run(&format!(
            "await click(line({site}).querySelector('.mark')); return texts('.cause .link')"
        ));
        assert_eq!(shown, json!([format!("p.c:{line}")]));
    }
}

#[test]
fn an_edited_source_is_pointed_out() {
    let folder = server();
    let notice = |folder| page(folder, "p.bc").run("return texts('#notice')[0]");
    folder.write("p.c", SERVER.replace('\n', "\r\n"));
    assert_eq!(notice(&folder), "");
    folder.write("p.c", format!("// A new line.\n{SERVER}"));
    assert!(notice(&folder).as_str().unwrap().contains("has changed"));
    assert!(folder.warnings("p.bc --query path main set").contains("p.c has changed"));
}

#[test]
fn a_finding_opens_with_its_story_and_each_step_leads_to_its_line() {
    let folder = Folder::new();
    let source = "\
void free(void *), *malloc(unsigned long);
int main(void) {
  char *text = malloc(1);
  free(text);
  malloc(2);
  return *text; // </script>
}";
    folder.compile("p.c", source);
    assert_eq!(folder.run("check p.bc --format html -o page.html").status.code(), Some(1));
    let mut page = Browser::open(&folder.path("page.html"));
    assert_eq!(
        page.run("return texts('.findings .link')"),
        json!(["use-after-free in main", "leak in main"])
    );
    assert_eq!(
        page.run("return [texts('.here .number'), texts('.story code')]"),
        json!([["6"], ["char *text = malloc(1);", "free(text);", "return *text; // </script>"]])
    );
    let follow = |selector| format!("await click({selector}); return texts('.here .number')");
    assert_eq!(page.run(&follow("all('.story li')[1].querySelector('.link')")), json!(["4"]));
    assert_eq!(page.run(&follow("all('.findings .link')[1]")), json!(["5"]));
    page.reload();
    assert_eq!(page.run("return texts('#details h2')"), json!(["leak in main"]));
}
