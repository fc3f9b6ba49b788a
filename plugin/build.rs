//! Compiles the shim, and keeps LLVM itself out of the plugin.

use std::path::PathBuf;
use std::process::Command;

fn main() {
    let has_feature =
        |version: &u32| std::env::var_os(format!("CARGO_FEATURE_LLVM{version}")).is_some();
    let version = (19..=22).find(has_feature).expect("one of the features llvm19 to llvm22 is on");
    let flags = compiler_flags();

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

fn compiler_flags() -> String {
    let config = std::env::var_os("DEP_TIG_PTA_LLVM_CONFIG").expect("tig-pta's build finds LLVM");
    let output =
        Command::new(config).arg("--cxxflags").output().expect("llvm-config has run before");
    String::from_utf8_lossy(&output.stdout).into_owned()
}
