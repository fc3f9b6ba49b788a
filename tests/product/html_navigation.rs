//! Finding one's way in the page: its address, the keyboard, and small screens.

use crate::browser::Browser;
use crate::common::Folder;
use crate::html::page;
use crate::in_c;
use serde_json::json;

const PLACE: &str = "return [
    all('#source')[0].hidden ? texts('.centre title') : texts('.here .number'),
    all('#source')[0].scrollTop,
    texts('#details h2')[0] ?? null,
    all('.mark[aria-pressed=true]').length,
]";

/// Each of its 3,000 lines has a mark.
fn long_file() -> Folder {
    let folder = Folder::new();
    let globals = String::from_iter((0..90).map(|n| format!("int g{n};")));
    let addresses = String::from_iter((0..90).map(|n| format!("&g{n},")));
    let start = format!(
        "{globals} int *all[] = {{ {addresses} }}; int main(int n, char **v) {{ int *p = all[n];"
    );
    folder.compile("p.c", &format!("{start}{}}}", "*p = 1;\n".repeat(3000)));
    folder
}

#[test]
fn back_forward_reload_and_a_copied_address_keep_the_place() {
    let folder = long_file();
    let mut page = page(&folder, "p.bc");
    let steps = [
        "",
        "await search('p.c:2500'); await click(line(2501).querySelector('.mark')); all('#source')[0].scrollTop += 100;",
        "await click(all('#show-calls')[0]);",
    ];
    let places =
        steps.map(|step| page.run(&format!("{step} await settle(); await settle(); {PLACE}")));
    assert_eq!((&places[1][0], &places[1][3]), (&json!(["2501"]), &json!(1)));
    assert_eq!(page.run(&format!("await travel(-1); {PLACE}")), places[1]);
    assert_eq!(page.run(&format!("await travel(-2); {PLACE}")), places[0]);
    assert_eq!(page.run(&format!("await travel(3); {PLACE}"))[0], json!(["main"]));
    page.reload();
    assert_eq!(page.run(PLACE)[0], json!(["main"]));
    let address = page.run("await travel(-1); return location.hash");
    let mut other = Browser::open(&folder.path(&format!("page.html{}", address.as_str().unwrap())));
    assert_eq!(other.run(PLACE), places[1]);
    let stale = "location.hash = 'file=q.c&line=x&show=site&of=99999'; await settle(); return texts('#details p')[0]";
    assert!(other.run(stale).as_str().unwrap().contains("does not have"));
}

#[test]
fn the_keyboard_reaches_any_mark_and_then_the_panel() {
    let mut page = page(&long_file(), "p.bc");
    page.run("all('#source')[0].focus()");
    page.press("n", 78);
    (0..250).for_each(|_| page.press("ArrowDown", 40));
    page.press("Enter", 13);
    let focus =
        "await settle(); return [texts('.here .number'), document.activeElement.ariaPressed]";
    assert_eq!(page.run(focus), json!([["251"], "true"]));
    page.press("Tab", 9);
    assert_eq!(page.run("return document.activeElement.id"), "details");
}

#[test]
fn a_new_selection_starts_at_the_top_of_the_panel() {
    let mut page = page(&long_file(), "p.bc");
    let open = |line: u32| format!("await click(line({line}).querySelector('.mark'));");
    let scrolled = page.run(&format!(
        "{} const panel = all('#details')[0]; panel.scrollTop = 300; return panel.scrollTop",
        open(2)
    ));
    let state =
        "return [all('#details')[0].scrollTop, texts('.line:has([aria-pressed=true]) .number')]";
    assert_eq!(
        (scrolled, page.run(&format!("{} {state}", open(3)))),
        (json!(300), json!([0, ["3"]]))
    );
}

#[test]
fn every_width_shows_all_parts_with_legible_text() {
    let mut page = page(&in_c(), "p.bc");
    page.run("await click(all('#show-calls')[0]); await search('click')");
    for width in [390, 760, 920, 1400] {
        page.resize(width);
        let faults = page.run(
            "await settle(); await settle();
             const box = (it) => it.getBoundingClientRect();
             const parts = all('header, main, aside').map(box);
             const overlap = (a, b) => a !== b && a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
             return {
               wide: document.documentElement.scrollWidth > innerWidth || all('#calls')[0].scrollWidth > all('#calls')[0].clientWidth,
               narrow: parts.some((it) => it.width < 260) || box(all('main')[0]).width < Math.min(innerWidth - 20, 420),
               overlapping: parts.some((a) => parts.some((b) => overlap(a, b))),
               illegible: all('#calls text').length < 4 || all('#calls text').some((it) => box(it).height < 13),
             }",
        );
        assert_eq!(
            faults,
            json!({ "wide": false, "narrow": false, "overlapping": false, "illegible": false }),
            "{width}"
        );
    }
}
