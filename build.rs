//! Says what to install if LLVM is missing, before llvm-sys fails less helpfully.

use std::env;
use std::path::PathBuf;
use std::process::Command;

const VERSIONS: [u32; 4] = [22, 21, 20, 19];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is_chosen = |major: &u32| env::var_os(format!("CARGO_FEATURE_LLVM{major}")).is_some();
    let Some(major) = VERSIONS.into_iter().find(is_chosen) else {
        return println!("cargo::error=tig-pta needs one of the features llvm19 to llvm22");
    };
    let variable = format!("LLVM_SYS_{major}1_PREFIX");
    println!("cargo::rerun-if-env-changed={variable}");
    let folder = env::var_os(&variable).map(|prefix| PathBuf::from(prefix).join("bin"));
    // The names that llvm-sys tries.
    let ends = [
        format!("-{major}"),
        format!("{major}"),
        format!("-{major}.1"),
        format!("{major}1"),
        String::new(),
    ];
    let names = ends
        .map(|end| format!("llvm-config{end}"))
        .into_iter()
        .chain([format!("llvm{major}-config")]);
    let mut versions = names.filter_map(|name| {
        let output =
            Command::new(folder.clone().unwrap_or_default().join(name)).arg("--version").output();
        String::from_utf8(output.ok()?.stdout).ok()?.split('.').next()?.parse::<u32>().ok()
    });
    if !versions.any(|found| found >= major) {
        println!(
            "cargo::error=tig-pta needs LLVM {major} with its headers, and no llvm-config-{major} was found. \
             On Debian or Ubuntu: `apt install llvm-{major}-dev clang-{major}`. Elsewhere, set {variable} to \
             where it is installed. For LLVM 19 to 21, build with `--no-default-features --features llvm19` or the like."
        );
    }
}
