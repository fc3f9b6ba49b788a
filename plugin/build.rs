//! Compiles the shim, and keeps LLVM itself out of the plugin.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The part of LLVM's C++ interface that tig-pta calls and that older hosts lack.
const RECENT_METHODS: [&str; 2] =
    ["_ZN4llvm8Function21convertToNewDbgValuesEv", "_ZN4llvm8Function23convertFromNewDbgValuesEv"];

fn main() {
    let has_feature =
        |version: &u32| std::env::var_os(format!("CARGO_FEATURE_LLVM{version}")).is_some();
    let version = (19..=22).find(has_feature).expect("one of the features llvm19 to llvm22 is on");
    let flags = ask_llvm_config("--cxxflags");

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
    bind_lazily(&folder);
}

/// Rust binds each function as the plugin loads, so a host that lacks one would refuse the plugin
/// before it could say why. A jump written in C is bound only when it is taken.
fn bind_lazily(folder: &Path) {
    let (mut jumps, mut wraps) = (String::new(), String::new());
    for name in c_functions().iter().map(String::as_str).chain(RECENT_METHODS) {
        jumps += &format!(
            "void __real_{name}(void);\nvoid __wrap_{name}(void) {{ __real_{name}(); }}\n"
        );
        wraps += &format!("--wrap={name}\n");
    }
    let [source, flags] = ["jumps.c", "wraps"].map(|name| folder.join(name));
    std::fs::write(&source, jumps).and(std::fs::write(&flags, wraps)).expect("OUT_DIR is writable");
    // Optimized, each call is a jump that leaves the arguments and the result alone.
    cc::Build::new().file(source).opt_level(2).debug(false).flag("-fplt").compile("jumps");
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,lazy,@{}", flags.display());
}

/// With some names that are no functions, which the linker drops.
fn c_functions() -> BTreeSet<String> {
    let headers = Path::new(ask_llvm_config("--includedir").trim()).join("llvm-c");
    let folders = [headers.join("Transforms"), headers];
    let files =
        folders.iter().flat_map(|it| it.read_dir().expect("LLVM has its headers")).flatten();
    let text: String = files.filter_map(|file| std::fs::read_to_string(file.path()).ok()).collect();
    let called =
        text.split('(').filter_map(|it| it.rsplit(|c: char| !c.is_ascii_alphanumeric()).next());
    // A macro declares these, one for each class of value.
    let classes = text.split(" macro(").skip(1).filter_map(|it| it.split(')').next());
    let casts = classes.map(|class| format!("LLVMIsA{class}"));
    called.filter(|name| name.starts_with("LLVM")).map(str::to_owned).chain(casts).collect()
}

fn ask_llvm_config(question: &str) -> String {
    let config = std::env::var_os("DEP_TIG_PTA_LLVM_CONFIG").expect("tig-pta's build finds LLVM");
    let output = Command::new(config).arg(question).output().expect("llvm-config has run before");
    String::from_utf8_lossy(&output.stdout).into_owned()
}
