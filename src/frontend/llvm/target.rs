//! What differs from one target to another, beyond the sizes of types.

use super::assembly_text::{self, Dialect};
use crate::frontend::llvm::api::Value;
use crate::frontend::llvm::models::Numbering;
use std::ops::Range;

/// LLVM's numbers for `sysv_abi` and `ms_abi` functions.
const SYSTEM_V_CONVENTION: u32 = 78;
const WINDOWS_CONVENTION: u32 = 79;

/// Architectures, by the start of their names.
const X86_32: [&str; 4] = ["i386", "i486", "i586", "i686"];
const ARM64: [&str; 2] = ["aarch64", "arm64"];
/// Beside 32-bit x86, those whose `va_list` is always a single pointer.
const POINTER_LISTS: [&str; 8] =
    ["arm", "thumb", "riscv", "wasm", "mips", "powerpc64", "loongarch", "sparc"];

/// The address spaces of x86 that count from the registers `gs`, `fs` and `ss`.
const SEGMENTS: Range<u32> = 256..259;

/// 64-bit processors map addresses of 48 bits, extended by their sign.
const LAST_ADDRESS: i64 = 1 << 47;
/// A negative number above this is a distance, and no address of a kernel's.
const LARGEST_DISTANCE: i64 = 1 << 23;

pub struct Target {
    triple: String,
    is_x86: bool,
    /// An integer this close to 0 is a marker such as `SIG_IGN`, or a number kept in a pointer.
    first_address: u64,
}

impl Target {
    pub fn new(triple: String) -> Self {
        let mut target = Self { triple, is_x86: false, first_address: 4 << 10 };
        target.is_x86 = target.is_any(&X86_32) || target.is_any(&["x86_64"]);
        // An operating system keeps at least the lowest 32 KiB unmapped.
        if target.is_hosted() {
            target.first_address = 32 << 10;
        }
        target
    }

    /// What to tell the user of a target on which no test checks the answers.
    pub fn caveat(&self) -> Option<String> {
        let on_linux = ["x86_64", "aarch64", "arm", "riscv64"];
        let is_tested = self.triple.is_empty()
            || self.has_glibc() && (self.is_x86 || self.is_any(&on_linux))
            || self.runs_on(&["windows", "macos", "darwin"]) && self.is_any(&["x86_64", "arm64"])
            || self.runs_on(&["wasi"]) && self.is_any(&["wasm32"]);
        let triple = self.triple.escape_debug();
        (!is_tested)
            .then(|| format!("the target {triple} is untested, and taken to be like others"))
    }

    pub fn warn_if_untested(&self) {
        if let Some(caveat) = self.caveat() {
            eprintln!("warning: {caveat}");
        }
    }

    /// Handwritten IR names no target, and is taken to be for the usual one.
    pub fn has_glibc(&self) -> bool {
        self.triple.is_empty() || self.triple.ends_with("linux") || self.runs_on(&["linux-gnu"])
    }

    /// `None` if the numbers of its system calls are not known.
    pub fn system_calls(&self) -> Option<Numbering> {
        if !self.triple.is_empty() && !self.runs_on(&["linux"]) || self.runs_on(&["x32", "ilp32"]) {
            None
        } else if self.triple.is_empty() || self.is_any(&["x86_64"]) {
            Some(Numbering::X86_64)
        } else {
            self.is_any(&["aarch64", "riscv64", "loongarch64"]).then_some(Numbering::Generic)
        }
    }

    /// `None` if its assembly is not read.
    pub fn dialect(&self) -> Option<&'static Dialect> {
        if self.is_x86 || self.triple.is_empty() {
            Some(&assembly_text::X86)
        } else {
            self.is_any(&ARM64).then_some(&assembly_text::ARM64)
        }
    }

    pub fn could_be_address(&self, number: i64) -> bool {
        number.unsigned_abs() > self.first_address
    }

    /// Stricter than [`Self::could_be_address`], for a number that is not yet seen to be used as
    /// one. It leaves out masks, hash factors and the limits of types.
    pub fn could_be_mapped(&self, number: i64) -> bool {
        self.could_be_address(number)
            && (-LAST_ADDRESS..LAST_ADDRESS).contains(&number)
            && !(-LARGEST_DISTANCE..0).contains(&number)
            && !(number.unsigned_abs() + 1).is_power_of_two()
    }

    /// With no system, anything may lie at any address.
    pub fn is_hosted(&self) -> bool {
        self.runs_on(&["linux", "apple", "windows"])
    }

    /// Whether `pointer` counts from a register that the program cannot see.
    pub fn is_in_segment(&self, pointer: Value) -> bool {
        self.is_x86 && pointer.ty().address_space().is_some_and(|it| SEGMENTS.contains(&it))
    }

    /// Whether a `byval` struct is known to lie among the variadic arguments. Many targets put its
    /// address there instead.
    pub fn copies_variadic_structs(&self) -> bool {
        self.is_x86
    }

    /// The bytes of a `va_list` that hold pointers, and its size.
    pub fn list_layout(&self, convention: u32, word: u32) -> (Range<u32>, u32) {
        let is_windows = convention == WINDOWS_CONVENTION
            || self.runs_on(&["windows", "cygwin", "uefi"]) && convention != SYSTEM_V_CONVENTION;
        if is_windows || self.is_any(&ARM64) && self.runs_on(&["apple"]) {
            (0..word, word)
        } else if self.is_any(&["x86_64"]) {
            (8..8 + 2 * word, 8 + 2 * word)
        } else if self.is_any(&ARM64) {
            (0..3 * word, 3 * word + 8)
        } else if self.is_x86 || self.is_any(&POINTER_LISTS) {
            (0..word, word)
        } else {
            // No target's list is longer than four words.
            (0..4 * word, 4 * word)
        }
    }

    fn is_any(&self, architectures: &[&str]) -> bool {
        architectures.iter().any(|name| self.triple.starts_with(name))
    }

    fn runs_on(&self, systems: &[&str]) -> bool {
        systems.iter().any(|name| self.triple.contains(name))
    }
}
