//! What spans both languages and every analysis: saved files, the page, the library, the manual.

mod api;
mod browser;
#[allow(dead_code, reason = "each suite uses a part")]
#[path = "../common/mod.rs"]
mod common;
mod html;
mod html_audit;
mod html_navigation;
mod imports;
mod manual;
mod matrix;
mod mutations;
mod saved;
mod structure;
#[allow(dead_code, reason = "each suite uses a part")]
#[path = "../java/support.rs"]
mod support;

use common::Folder;

const C: &str = include_str!("../../c-samples/callbacks.c");
/// Tests name its lines by number.
const JAVA: &str = include_str!("P.java");

/// A folder with `p.c` and `p.bc`.
fn in_c() -> Folder {
    let folder = Folder::new();
    folder.compile("p.c", C);
    folder
}

/// A folder for [`support::SMALL`].
fn in_java() -> Folder {
    support::compiled(JAVA)
}

fn repository() -> &'static std::path::Path {
    env!("CARGO_MANIFEST_DIR").as_ref()
}
