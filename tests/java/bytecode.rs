//! Instructions that javac no longer writes.

use crate::assembler::ClassWriter;
use crate::support::{SMALL, compiled, items, members};

const ALOAD_1: u8 = 0x2b;
const ALOAD_3: u8 = 0x2d;
const ASTORE_1: u8 = 0x4c;
const ASTORE_2: u8 = 0x4d;
const ASTORE_3: u8 = 0x4e;
const JSR: u8 = 0xa8;
const RET: u8 = 0xa9;
const RETURN: u8 = 0xb1;
const INVOKEVIRTUAL: u8 = 0xb6;

#[test]
fn locals_pass_into_and_out_of_a_subroutine() {
    let folder = compiled(
        "abstract class Tag { abstract void see(); }
        class A extends Tag { void see() {} }
        class B extends Tag { void see() {} }
        class C extends Tag { void see() {} }",
    );
    let mut class = ClassWriter::default();
    let see = class.call(INVOKEVIRTUAL, "Tag", "see");
    let code: [&[u8]; 12] = [
        &class.construct("A"),
        &[ASTORE_1, JSR, 0, 19],
        &class.construct("B"),
        &[ASTORE_1, JSR, 0, 8, ALOAD_3],
        &see,
        &[RETURN],
        // The subroutine, at offset 27.
        &[ASTORE_2],
        &[ALOAD_1],
        &see,
        &class.construct("C"),
        &[ASTORE_3],
        &[RET, 2],
    ];
    folder.write("classes/Old.class", class.finish("Old", "java/lang/Object", &code.concat()));

    let report = folder.json(&format!("{SMALL} --analysis andersen --query callgraph"));
    let callees = |offset: u32| {
        let mut calls = items(&report["calls"]).filter(|call| call["indirect"] == true);
        members(&report, &[calls.find(|call| call["instruction"] == offset).unwrap()])
    };
    assert_eq!(callees(29), ["A.see", "B.see"].into());
    assert_eq!(callees(23), ["C.see"].into());
    // The JVM accepts the class, and agrees.
    assert!(folder.text("validate classes --analysis andersen").contains("status 0"));
}
