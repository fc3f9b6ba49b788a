//! Finds and links LLVM. llvm-sys could, but it does not say what to install when there is none.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

const VERSIONS: [u32; 4] = [22, 21, 20, 19];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if let Err(cause) = link_llvm() {
        println!("cargo::error={cause}");
    }
}

fn link_llvm() -> Result<(), String> {
    let is_chosen = |major: &u32| env::var_os(format!("CARGO_FEATURE_LLVM{major}")).is_some();
    let major = VERSIONS.into_iter().find(is_chosen);
    let config = find_config(major.ok_or("tig-pta needs one of the features llvm19 to llvm22")?)?;
    println!("cargo::metadata=llvm_config={}", config.display());

    let libraries = |kind| ask(&config, &[kind, "--libs", "--system-libs"]);
    let with_cxx = |names: String| names + " -lstdc++";
    let names = libraries("--link-shared").or_else(|| libraries("--link-static").map(with_cxx));
    let (folder, names) = (ask(&config, &["--libdir"]).zip(names))
        .ok_or_else(|| format!("{} names no libraries", config.display()))?;
    println!("cargo::rustc-link-search=native={}", folder.trim());
    for word in names.split_whitespace() {
        match word.strip_prefix("-l") {
            Some(name) => println!("cargo::rustc-link-lib={name}"),
            None => println!(
                "cargo::rustc-link-lib=dylib:+verbatim={}",
                word.rsplit('/').next().unwrap_or(word)
            ),
        }
    }
    Ok(())
}

/// Looks where llvm-sys does.
fn find_config(major: u32) -> Result<PathBuf, String> {
    let variable = format!("LLVM_SYS_{major}1_PREFIX");
    println!("cargo::rerun-if-env-changed={variable}");
    let folder = env::var_os(&variable).map(|prefix| PathBuf::from(prefix).join("bin"));
    let names = [
        "llvm-config-N",
        "llvm-configN",
        "llvmN-config",
        "llvm-config-N.1",
        "llvm-configN1",
        "llvm-config",
    ];
    let paths = names
        .map(|name| folder.clone().unwrap_or_default().join(name.replace('N', &major.to_string())));
    let version = |path: &Path| ask(path, &["--version"])?.split('.').next()?.parse::<u32>().ok();
    paths.into_iter().find(|path| version(path) >= Some(major)).ok_or_else(|| {
        format!(
            "tig-pta needs LLVM {major} with its headers, and no llvm-config-{major} was found. \
             On Debian or Ubuntu: `apt install llvm-{major}-dev clang-{major}`. Elsewhere, set \
             {variable} to where it is installed. For LLVM 19 to 21, build with \
             `--no-default-features --features llvm19` or the like."
        )
    })
}

fn ask(config: &Path, question: &[&str]) -> Option<String> {
    let output = Command::new(config).args(question).output().ok()?;
    String::from_utf8(output.stdout).ok().filter(|_| output.status.success())
}
