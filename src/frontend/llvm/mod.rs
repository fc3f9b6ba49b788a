//! The LLVM frontend.
