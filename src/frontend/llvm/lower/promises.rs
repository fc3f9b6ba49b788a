//! What the declaration of an unseen function promises of its arguments.

use crate::frontend::llvm::api::Value;

/// `memory(...)` has two bits for each kind of memory, and the upper one allows a write.
const WRITES: u64 = 0xaaaa_aaaa;

/// As `pure` and `const` say in C.
pub fn writes_nothing(function: Value) -> bool {
    function.attribute_value(None, "memory").is_some_and(|it| it & WRITES == 0)
}

/// The function neither writes through the pointer nor keeps it.
pub fn only_reads(function: Value, parameter: u32) -> bool {
    let value = |name| function.attribute_value(Some(parameter), name);
    value("readonly").or(value("readnone")).is_some()
        && value("captures").or(value("nocapture")) == Some(0)
}
