//! Archives, objects and binaries with bitcode in them, and rustc's bitcode.

use crate::common::Folder;

fn sources() -> Folder {
    let folder = Folder::new();
    folder.write("main.c", "int *pick(void), *kept; int main(void) { kept = pick(); }");
    folder.write("pick.c", "int *id(int *), a; int *pick(void) { return id(&a); }");
    folder.write("id.c", "int *id(int *p) { return p; }");
    folder.write("rival.c", "int b; int *pick(void) { return &b; }");
    folder
}

#[test]
fn each_way_to_carry_bitcode_gives_the_same_answer() {
    let folder = sources();
    for flags in
        ["-emit-llvm", "-flto", "-flto=thin -O1", "-fembed-bitcode", "-flto -ffat-lto-objects"]
    {
        folder.shell(&format!(
            "rm -f *.a; for it in main pick id rival; do clang-22 -g {flags} -c $it.c -o $it.o; done
             llvm-ar-22 rc lib.a id.o pick.o rival.o; llvm-ar-22 rcT thin.a id.o pick.o
             llvm-ar-22 rc --format=bsd all.a id.o pick.o main.o"
        ));
        for inputs in ["main.o pick.o id.o", "main.o lib.a", "thin.a main.c", "all.a"] {
            assert_eq!(folder.points_to(inputs, "kept"), "known: a", "{flags}: {inputs}");
        }
    }
    assert!(folder.text("thin.a --assumptions").contains("assumes: library"));
}

#[test]
fn a_linked_binary_has_the_bitcode_of_all_its_files() {
    let folder = sources();
    folder.shell(
        "clang-22 -g -fembed-bitcode -c *.c; clang-22 main.o pick.o id.o -o whole
                  clang-22 -shared -fPIC -g -fembed-bitcode pick.c id.c -o libpick.so
                  clang-22 -c id.c; clang-22 main.o pick.o id.o -o partly",
    );
    assert_eq!(folder.points_to("whole", "kept"), "known: a");
    assert_eq!(folder.points_to("main.o libpick.so", "kept"), "known: a");
    assert!(
        folder
            .text("whole --assumptions")
            .contains("all the code in whole has its bitcode embedded")
    );
    let partly = folder.json("partly");
    assert_eq!(
        (&partly["assumptions"][0], &partly["unmodelled"][0]),
        (&"linked program".into(), &"id".into())
    );
}

#[test]
fn a_native_member_may_write_what_it_names() {
    let folder = Folder::new();
    folder.write("main.c", "int a, *named = &a, *other = &a; void run(void); int main(void) { run(); return *named + *other; }");
    folder.write("run.c", "void poke(void); void run(void) { poke(); }");
    folder.write(
        "poke.c",
        "extern int *named; static int hidden; void poke(void) { named = &hidden; }",
    );
    folder.shell("clang-22 -c poke.c; clang-22 -flto -c run.c; llvm-ar-22 rc lib.a run.o poke.o");
    assert!(folder.points_to("main.c lib.a", "named").starts_with("unknown"));
    assert_eq!(folder.points_to("main.c lib.a", "other"), "known: a");
}

#[test]
fn files_with_no_bitcode_say_how_to_get_it() {
    let folder = sources();
    folder.shell("clang-22 -c id.c; ar rc native.a id.o; gcc -flto -c id.c -o gcc.o
                  clang-22 -flto -c pick.c; llvm-ar-22 rcT thin.a pick.o; llvm-ar-22 rcS whole.a pick.o
                  head -c 900 whole.a > cut.a; rm pick.o");
    for (input, cause) in [
        ("id.o", "-fembed-bitcode"),
        ("native.a", "-flto"),
        ("gcc.o", "gcc's LTO"),
        ("thin.a", "member pick.o: no such file"),
        ("cut.a", "member pick.o: is cut short"),
    ] {
        folder.fails(input, 2, &[input, cause]);
    }
}

#[test]
fn rust_has_its_own_names_and_heap() {
    let folder = Folder::new();
    folder.write(
        "shapes.rs",
        "trait Shape { fn sides(&self) -> u32; }
         struct Square(u32);
         impl Shape for Square { fn sides(&self) -> u32 { self.0 } }
         fn count(shape: &dyn Shape) -> u32 { shape.sides() }
         fn main() { let boxed = Box::new(Square(4)); std::process::exit(count(&*boxed) as i32) }",
    );
    let version = folder.shell("rustc -g --emit=llvm-bc shapes.rs; rustc -vV");
    let llvm = version.rsplit("LLVM version: ").next().unwrap().split('.').next().unwrap();
    if llvm.parse::<u32>().unwrap() > 22 {
        return folder.fails("shapes.bc", 2, &["newer than this build's LLVM"]);
    }
    let calls = folder.text("shapes.bc --analysis andersen --query callgraph");
    assert!(
        calls.contains(
            "shapes.rs:4 in shapes::count (indirect) -> {<shapes::Square as shapes::Shape>::sides}"
        ),
        "{calls}"
    );
    let report = folder.json("shapes.bc --analysis andersen --query points-to shapes.rs:3");
    assert_eq!(
        (&report["answer"], &report["objects"][0]["kind"]),
        (&"known".into(), &"heap".into())
    );
}
