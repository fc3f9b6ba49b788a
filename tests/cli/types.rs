//! `--types` and `--without`. What stays sound is tested in `tests/validate/idioms.rs`.

use crate::common::{Folder, targets};

const POOLED: &str = "#include <stdlib.h>
struct job { int priority; int *budget; };
struct disk { int *usage; long blocks; };
int budget, usage; char *cursor; size_t left;
void *carve(size_t size) {
  if (left < size) cursor = malloc(left = 1024);
  char *block = cursor; cursor += size; left -= size; return block;
}
int *seen; struct job *kept;
int main(void) {
  struct job *job = kept = carve(sizeof *job);
  struct disk *disk = carve(sizeof *disk);
  job->budget = &budget; disk->usage = &usage;
  seen = job->budget;
}";

fn pooled() -> Folder {
    let folder = Folder::new();
    folder.compile("p.c", POOLED);
    folder
}

#[test]
fn types_are_one_listed_assumption_that_can_be_dropped() {
    let folder = pooled();
    let assumes = |flags| {
        folder.text(&format!("p.bc --summary --assumptions {flags}")).contains("(--types on)")
    };
    assert!(assumes("") && folder.points_to("p.bc", "seen") == "known: budget");
    for flags in ["--types off", "--plain", "--fields off", "--analysis bdd"] {
        assert!(!assumes(flags), "{flags}");
        let answer = folder.points_to(&format!("p.bc {flags}"), "seen");
        assert_eq!(answer, "known: budget usage", "{flags}");
    }
    assert!(folder.warnings("p.bc --plain --types on").contains("--types on has no effect"));
}

#[test]
fn a_pools_object_is_a_copy_of_its_site_and_has_a_chain() {
    let folder = pooled();
    let report = folder.json("p.bc --query points-to kept");
    assert_eq!(targets(&report, &report), ["carve:malloc@6:carve<struct job>"]);
    let objects = report["objects"].as_array().unwrap();
    let copy = objects.iter().find(|it| it["copy_of"].is_u64()).unwrap();
    assert_eq!(objects[copy["copy_of"].as_u64().unwrap() as usize]["name"], "carve:malloc@6");
    assert_eq!(copy["type"], "struct job");
    let mut why = folder.command("p.bc --query why kept");
    let chain = why.arg("carve:malloc@6:carve<struct job>").output().unwrap().stdout;
    assert!(String::from_utf8(chain).unwrap().contains("p.c:11 in main: allocation of carve:"));
    assert_eq!(folder.points_to("p.bc --without pools", "kept"), "known: carve:malloc@6");
}

#[test]
fn an_access_drops_the_objects_that_cannot_hold_its_struct() {
    let folder = Folder::new();
    let source = "#include <stdlib.h>
struct a { long n, m; } a; struct b { char *s; short k; int *p; } b; void *any;
int main(void) {
  struct b *heap = malloc(sizeof *heap); heap->k = 1;
  any = &b; any = heap; any = &a;
  return ((struct a *)any)->n;
}";
    folder.compile("p.c", source);
    assert_eq!(folder.points_to("p.bc", "p.c:6"), "known: a");
    for flags in ["--types off", "--without filters"] {
        let answer = folder.points_to(&format!("p.bc {flags}"), "p.c:6");
        assert_eq!(answer, "known: a b main:malloc@4", "{flags}");
    }
}

#[test]
fn a_saved_file_keeps_its_types() {
    let folder = pooled();
    let direct = folder.json("p.bc --offsets --save p.pta");
    let saved = folder.json("p.pta --offsets");
    for key in ["sets", "offsets", "objects", "summary"] {
        assert_eq!(direct[key], saved[key], "{key}");
    }
    folder.fails("p.pta --types off", 2, &["p.pta", "--types"]);
}

#[test]
fn an_optimized_loop_over_an_array_member_leaves_the_pointers_apart() {
    let source = "#include <stdlib.h>
struct table { int *left; CELL cells[64]; int *right; };
int left, right, *seen;
__attribute__((noinline)) void rotate(struct table *t, int n) {
  for (int i = 0; i < n; i++) t->cells[i] = t->cells[i] << 1 | t->cells[i] >> 6;
  seen = t->left;
}
int main(int n, char **v) {
  struct table *t = calloc(1, sizeof *t);
  t->left = &left, t->right = &right;
  rotate(t, n);
}";
    let folder = Folder::new();
    folder.write("p.c", source);
    for cell in ["int", "char"] {
        let flags = format!("p.c --cflag -O2 --cflag -DCELL={cell}");
        assert_eq!(folder.points_to(&flags, "seen"), "known: left", "{cell}");
        let untyped = folder.points_to(&format!("{flags} --types off"), "seen");
        assert_eq!(untyped, "known: left right", "{cell}");
    }
}

#[test]
fn an_optimized_pool_that_searches_its_chunks_is_found() {
    let source = "#include <stdlib.h>
struct chunk { struct chunk *next; size_t used, left; } *chunks;
struct job { int priority; int *budget; } *kept;
__attribute__((noinline)) void *carve(size_t size) {
  struct chunk *chunk = chunks;
  while (chunk && chunk->left < size) chunk = chunk->next;
  if (!chunk) {
    chunk = malloc(1024);
    chunk->next = chunks, chunk->used = 0, chunk->left = 1000;
    chunks = chunk;
  }
  char *block = (char *)(chunk + 1) + chunk->used;
  chunk->used += size, chunk->left -= size;
  return block;
}
struct disk { int *usage; long blocks; } *disk;
int main(int n, char **v) {
  (kept = carve(sizeof *kept))->priority = n;
  (disk = carve(sizeof *disk))->blocks = n;
}";
    let folder = Folder::new();
    folder.write("p.c", source);
    let answer = folder.points_to("p.c --cflag -O2", "kept");
    assert!(answer.ends_with(":carve<struct job>"), "{answer}");
}
