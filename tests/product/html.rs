//! `--format html`, in a real browser.

use crate::browser::Browser;
use crate::common::{Folder, targets};
use crate::support::SMALL;
use crate::{in_c, in_java, repository};
use serde_json::{Value, json};

pub fn page(folder: &Folder, arguments: &str) -> Browser {
    folder.text(&format!("{arguments} --format html -o page.html"));
    Browser::open(&folder.path("page.html"))
}

#[test]
fn a_click_leads_from_a_mark_to_its_targets_and_their_chain() {
    let mut page = page(&in_c(), "p.bc");
    assert_eq!(page.run("return line(17).lastChild.textContent"), "  button->counter 2= counter;");
    let targets =
        page.run("await click(line(31).querySelector('.mark')); return texts('.target .name')");
    assert_eq!(targets, json!(["likes"]));
    let chain = page.run("await click(all('.target summary')[0]); return texts('.chain code')");
    assert_eq!(chain[0], "wire(&like, increment, &likes);");
    assert_eq!(
        (&chain[1], &chain[2]),
        (&json!("button->counter = counter;"), &json!("watched = like.counter;"))
    );
    assert_eq!(
        page.run("await click(all('.chain .link')[0]); return texts('.here .number')"),
        json!(["26"])
    );
}

#[test]
fn sizes_largest_sets_and_calls() {
    let folder = in_c();
    let (mut page, metrics) = (page(&folder, "p.bc"), folder.json("p.bc --query metrics"));
    let ranges = metrics["metrics"]["size_distribution"].as_array().unwrap();
    let counts = Value::from_iter(ranges.iter().map(|range| range["sites"].clone()));
    assert_eq!(page.run("return texts('.bar > :last-child').map(Number)"), counts);
    assert_eq!(
        page.run("await click(all('.bar')[1]); return all('#details li').length"),
        counts[1]
    );
    let largest =
        page.run("await click(all('#largest .link')[0]); return texts('.target .name').length");
    assert_eq!(largest, metrics["summary"]["max"]);

    let around = "return ['.caller', '.centre', '.callee'].map((it) => texts(`${it} title`))";
    let at_click =
        page.run(&format!("await click(all('#show-calls')[0]); await search('click'); {around}"));
    assert_eq!(at_click, json!([["main"], ["click"], ["increment", "decrement"]]));
    assert_eq!(page.run("return all('#calls:not([hidden]) path.indirect').length"), 2);
    assert_eq!(
        page.run(&format!("await click(all('.callee')[1]); {around}")),
        json!([["click"], ["decrement"], []])
    );
}

#[test]
fn source_and_names_stay_text() {
    let folder = Folder::new();
    let comment = "/* </script><img src=x onerror=document.title='run'> <!-- &amp; größe */";
    let source = format!(
        "\u{feff}const char *s = \"</script><b>\";\r\nint main(void) {{\r\n{comment} return *s;\r\n}} // \u{202e}\r\n"
    );
    folder.compile("<i>.c", &source);
    let mut page = page(&folder, "<i>.bc");
    assert_eq!(page.run("return line(3).lastChild.textContent"), format!("{comment} return 1*s;"));
    assert_eq!(page.run("return line(4).lastChild.textContent"), "} // \\u{202e}");
    let names = page.run("await click(all('.line .mark')[0]); return texts('.target .name')");
    assert_eq!(names, json!(["\"</script><b>\""]));
    let state = page.run(
        "await click(all('.target summary')[0]); return [all('img, b, i').length, document.title]",
    );
    assert_eq!(state, json!([0, "<i>.bc · tig-pta"]));
}

#[test]
fn a_long_file_keeps_few_rows_and_a_missing_one_keeps_its_sites() {
    let folder = Folder::new();
    folder.compile(
        "p.c",
        &format!("int a, *p = &a;{}int main(void) {{ return *p; }}", "\n".repeat(200_000)),
    );
    let mut page = page(&folder, "p.bc");
    assert_eq!(page.run("return line(200001).querySelector('.mark').textContent"), "1");
    let scrolled = "all('#source')[0].scrollTop = 2000000; await settle(); await settle();";
    assert_eq!(
        page.run(&format!("{scrolled} return [!!line(100001), all('.line').length < 400]")),
        json!([true, true])
    );

    folder.shell("clang-22 -c -emit-llvm p.c -o bare.bc; mkdir moved; mv p.c moved");
    for (arguments, part) in
        [("p.bc", "--source-root"), ("bare.bc", "-g"), ("p.bc --source-root moved", "int main")]
    {
        folder.text(&format!("{arguments} --format html -o other.html"));
        page.visit(&folder.path("other.html"));
        let shown = page.run("return [all('.line .mark').length, texts('.line, #notice').join()]");
        assert!(shown[0] == 1 && shown[1].as_str().unwrap().contains(part), "{arguments}: {shown}");
    }
}

/// For each site: its verdict, its sorted targets, and whether each has a chain from its source.
const EVERY_SITE: &str = "
    return answers.sites.map((site) => {
      const targets = membersOf(verdictOf(site)[2]);
      const startsAtIt = (object) => {
        const action = answers.texts[moveIndex().moves.steps[chainTo(site, object)[0]?.step]?.[2]];
        return action?.endsWith(` of ${nameOf(object)}`) || action?.startsWith('initializer of');
      };
      return [verdictOf(site)[0], targets.map(nameOf).sort(), targets.every(startsAtIt)];
    })";

#[test]
fn every_site_has_the_targets_of_the_json_and_a_chain_for_each() {
    let folder = in_java();
    // Sets that are large and alike are stored as differences.
    let globals =
        |form: &str| String::from_iter((0..40).map(|n| form.replace('N', &n.to_string())));
    let wide = format!(
        "{} int x, *all[] = {{ {} }}; int main(int n, char **v) {{ int *p = all[n]; return *p + *(n ? p : &x); }}",
        globals("int gN;"),
        globals("&gN,")
    );
    folder.compile("wide.c", &wide);
    let samples =
        ["heap.c", "memory-copies.c", "library-callbacks.c", "unseen-code.c", "classes.cpp"];
    let samples = samples.map(|name| {
        let from = repository().join("c-samples").join(name);
        folder.shell(&format!("clang-22 -g -w -c -emit-llvm '{}' -o {name}.bc", from.display()));
        format!("{name}.bc")
    });
    let mut page = page(&folder, SMALL);
    assert_eq!(
        page.run("return line(8).lastChild.textContent.trim()"),
        "static void put(Box box, Object item) { box.item = item; }1"
    );
    for input in samples.iter().map(String::as_str).chain(["wide.bc", SMALL]) {
        for analysis in ["poly", "mono", "andersen"] {
            let arguments = format!("{input} --analysis {analysis}");
            let report = folder.json(&arguments);
            let sites = report["sites"].as_array().unwrap().iter();
            let expected =
                Value::from_iter(sites.map(|it| json!([it["answer"], targets(&report, it), true])));
            folder.text(&format!("{arguments} --format html -o other.html"));
            page.visit(&folder.path("other.html"));
            assert_eq!(page.run(EVERY_SITE), expected, "{arguments}");
        }
    }
}
