//! Damaged inputs and wrong flags end in one line that names the cause.

use crate::assembler::ClassWriter;
use crate::common::assert_failure;
use crate::support::{SMALL, compiled, tool, with_small_jdk};

const OBJECT: &str = "java/lang/Object";
const MUTATIONS: u64 = 400;

const PROGRAM: &str = include_str!("../product/Varied.java");

#[test]
fn a_damaged_class_file_or_jar_is_named() {
    let folder = compiled(PROGRAM);
    tool(&folder, "jar cfe whole.jar P -C classes .", &[]);
    assert!(folder.text("whole.jar --jdk jdk --assumptions").contains("from P.main"));
    let jar = folder.read("whole.jar");
    folder.write("cut.jar", &jar[..jar.len() / 2]);
    folder.fails("cut.jar --jdk jdk", 2, &["cut.jar"]);

    let class = folder.read("classes/P.class");
    for length in [6, 40, class.len() / 2, class.len() - 40] {
        folder.write("classes/P.class", &class[..length]);
        folder.fails(SMALL, 2, &["P.class"]);
    }
    folder.write("classes/P.class", [&class[..6], &[0, 200], &class[8..]].concat());
    folder.fails(SMALL, 2, &["P.class", "Java 156"]);
}

#[test]
fn damaged_code_is_named_with_its_method() {
    let folder = with_small_jdk();
    let (pop, null, jump_if_null, goto, end) = (0x57, 0x01, 0xc6, 0xa7, 0xb1);
    for code in [
        &[pop, end][..],
        &[null],
        &[goto, 0, 1, end],
        &[goto, 0x7f, 0],
        &[null, jump_if_null, 0, 4, null, end],
        &[0xee, end],
        &[],
    ] {
        folder.write("classes/Bad.class", ClassWriter::default().finish("Bad", OBJECT, code));
        assert_failure(&folder.run(SMALL), 2, &["Bad.class", "`main`"], &format!("{code:x?}"));
    }
}

#[test]
fn a_cycle_of_inheritance_is_refused() {
    let folder = with_small_jdk();
    for (name, parent) in [("Egg", "Hen"), ("Hen", "Egg")] {
        let class = ClassWriter::default().finish(name, parent, &[0xb1]);
        folder.write(&format!("classes/{name}.class"), class);
    }
    folder.fails(&format!("{SMALL} --main Egg"), 2, &["inherits from itself"]);
}

#[test]
fn a_mutated_class_file_gives_an_answer_or_a_clean_error() {
    let folder = compiled(PROGRAM);
    let original = folder.read("classes/P.class");
    let flags = ["--query types", "--analysis andersen --query modref", "--analysis 2obj+H"];
    let mut answered = 0;
    for seed in 0..MUTATIONS {
        let (mut random, mut class) = (fastrand::Rng::with_seed(seed), original.clone());
        for _ in 0..random.usize(1..4) {
            let byte = &mut class[random.usize(8..original.len())];
            *byte = if random.bool() { random.u8(..) } else { *byte ^ 1 << random.u8(..4) };
        }
        folder.write("classes/P.class", class);
        let output = folder.run(&format!("{SMALL} {}", flags[seed as usize % flags.len()]));
        if output.status.success() {
            answered += 1;
        } else {
            assert_failure(&output, 2, &["classes"], &format!("seed {seed}"));
        }
    }
    assert!(answered > MUTATIONS / 10 && answered < MUTATIONS, "{answered} were answered");
}

#[test]
fn the_main_class_must_be_clear() {
    let folder = compiled(
        "public class P { public static void main(String[] args) {} }
        class Q { public static void main(String[] args) {} }
        class Idle {}",
    );
    folder.fails(SMALL, 2, &["several main classes", "--main among P, Q"]);
    folder.fails(&format!("{SMALL} --main R"), 2, &["`R` is not among the inputs", "P, Q"]);
    folder.fails(&format!("{SMALL} --main Idle"), 2, &["`Idle` has no method `main`"]);
    assert!(folder.text(&format!("{SMALL} --main Q --assumptions")).contains("from Q.main"));
    assert!(folder.text(&format!("{SMALL} --library --assumptions")).contains("assumes: library"));
}

#[test]
fn what_means_nothing_for_java_is_refused() {
    let folder = compiled("public class P { public static void main(String[] args) {} }");
    folder.compile("p.c", "int main(void) { return 0; }");
    folder.fails("classes --jdk classes", 2, &["classes", "is not a JDK"]);
    folder.fails("classes --jdk nowhere", 2, &["nowhere"]);
    folder.fails("classes p.bc", 2, &["p.bc", "cannot be linked with classes"]);
    folder.fails("annotate classes -o out.bc", 2, &["Java"]);
    folder.fails("classes --cflag -O2", 2, &["--cflag is not available for Java"]);
    folder.fails("validate classes --link-flag -lz", 2, &["not available for Java"]);
    folder.fails(&format!("validate {SMALL}"), 2, &["cannot run the program"]);
    assert!(!folder.names().contains("out.bc"));
}
