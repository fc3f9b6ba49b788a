//! Compiles the shim, and keeps LLVM itself out of the plugin.

use std::path::PathBuf;
use std::process::Command;

fn main() {
    let has_feature =
        |version: &u32| std::env::var_os(format!("CARGO_FEATURE_LLVM{version}")).is_some();
    let version = (19..=22).find(has_feature).expect("one of the features llvm19 to llvm22 is on");
    let flags = compiler_flags(version);

    let mut shim = cc::Build::new();
    // LLVM's headers take long to optimize, and the shim does no work.
    shim.cpp(true)
        .file("src/shim.cpp")
        .opt_level(0)
        .debug(false)
        .flag("-fvisibility-inlines-hidden");
    for flag in flags.split_whitespace() {
        match flag.strip_prefix("-I") {
            Some(folder) => shim.flag("-isystem").flag(folder),
            None => shim.flag(flag),
        };
    }
    shim.compile("shim");
    println!("cargo::rerun-if-changed=src/shim.cpp");

    // The linker finds these empty scripts before the real library, so the host supplies LLVM.
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    for name in ["libLLVM.so".to_owned(), format!("libLLVM-{version}.so")] {
        std::fs::write(folder.join(name), "/* The host has it. */\n").expect("OUT_DIR is writable");
    }
    println!("cargo::rustc-link-search=native={}", folder.display());
}

/// Looks for LLVM where `llvm-sys` does.
fn compiler_flags(version: u32) -> String {
    let variable = format!("LLVM_SYS_{version}1_PREFIX");
    println!("cargo::rerun-if-env-changed={variable}");
    let folder = std::env::var_os(variable).map(|prefix| PathBuf::from(prefix).join("bin"));
    let ask = |name: &str, question: &str| {
        let tool = folder.clone().unwrap_or_default().join(name);
        String::from_utf8(Command::new(tool).arg(question).output().ok()?.stdout).ok()
    };
    let names =
        [format!("llvm-config-{version}"), format!("llvm-config{version}"), "llvm-config".into()];
    let fits = |name: &&String| {
        ask(name, "--version").is_some_and(|it| it.starts_with(&format!("{version}.")))
    };
    let flags = names.iter().find(fits).and_then(|name| ask(name, "--cxxflags"));
    flags.unwrap_or_else(|| panic!("no llvm-config for LLVM {version}; install llvm-{version}-dev"))
}
