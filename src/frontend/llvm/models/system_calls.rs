//! Linux's system calls, by number.

const TABLE: &str = include_str!("data/system_calls.txt");

/// Each is a column of the table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Numbering {
    X86_64 = 1,
    Generic = 2,
}

#[derive(Clone, Copy)]
pub struct SystemCall {
    pub name: &'static str,
    /// The library function that does the same with addresses; `None` if it moves none.
    pub function: Option<&'static str>,
}

impl Numbering {
    pub fn calls(self) -> impl Iterator<Item = (u64, SystemCall)> {
        TABLE.lines().filter(|line| !line.starts_with('#')).filter_map(move |line| {
            let column = |index| line.split(' ').nth(index);
            let number = column(self as usize)?.parse().ok()?;
            Some((number, SystemCall { name: column(0)?, function: column(3) }))
        })
    }

    pub fn call(self, number: u64) -> Option<SystemCall> {
        self.calls().find(|it| it.0 == number).map(|it| it.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frontend::llvm::models::Models;
    use std::io::Write;
    use std::process::{Command, Stdio};

    #[test]
    fn the_numbers_are_those_of_the_kernels_headers() {
        let x86_64 = cfg!(target_arch = "x86_64").then_some((Numbering::X86_64, "asm/unistd_64.h"));
        for (numbering, header) in
            x86_64.into_iter().chain([(Numbering::Generic, "asm-generic/unistd.h")])
        {
            let mut source = format!(
                "#define __ARCH_WANT_NEW_STAT\n#define __ARCH_WANT_RENAMEAT\n\
                 #define __ARCH_WANT_SET_GET_RLIMIT\n#include <{header}>\n"
            );
            for (number, SystemCall { name, .. }) in numbering.calls() {
                source += &format!("_Static_assert(__NR_{name} == {number}, \"{name}\");\n");
            }
            let mut compiler = Command::new("cc");
            compiler.args(["-fsyntax-only", "-xc", "-"]).stdin(Stdio::piped());
            let mut compiler = compiler.spawn().unwrap();
            compiler.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
            assert!(compiler.wait().unwrap().success(), "{header}");
        }
    }

    #[test]
    fn each_function_that_is_named_has_a_model() {
        let models = Models::load(&[]).unwrap();
        for function in Numbering::X86_64.calls().filter_map(|it| it.1.function) {
            assert!(models.function(function).is_some(), "{function}");
        }
    }
}
