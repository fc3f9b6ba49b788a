//! Keeps the flags of a gcc or clang command that decide what the program means.
//!
//! The rest go: those that write files, load plugins, instrument, optimize, warn or link.

/// With its value, if that is a word of its own.
pub type Flag = Vec<String>;

/// Each takes a value, joined to it or as the next word.
const KEPT_WITH_VALUE: [&str; 20] = [
    "-D",
    "-U",
    "-I",
    "-F",
    "-imacros",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-iprefix",
    "-iwithprefixbefore",
    "-iwithprefix",
    "-isysroot",
    "-iframework",
    "--sysroot",
    "--include-directory",
    "--define-macro",
    "--undefine-macro",
    "--gcc-toolchain",
    "--target",
    "-target",
];
/// Each takes the next word, which may look like a flag.
const DROPPED_WITH_VALUE: [&str; 11] = [
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "-Xlinker",
    "-Xassembler",
    "-Xanalyzer",
    "-mllvm",
    "--param",
    "-include-pch",
    "-framework",
];
const KEPT_PREFIXES: [&str; 11] = [
    "-f",
    "-m",
    "-std",
    "--std=",
    "-ansi",
    "-nostd",
    "-pthread",
    "-undef",
    "-trigraphs",
    "--gcc-install-dir=",
    "--no-standard-includes",
];
/// Among the `-f` flags, with or without `no-`.
const DROPPED_FEATURES: [&str; 34] = [
    "lto",
    "fat-lto",
    "thin",
    "whole-program",
    "virtual-function-elimination",
    "embed-bitcode",
    "plugin",
    "pass-plugin",
    "sanitize",
    "profile",
    "cs-profile",
    "auto-profile",
    "memory-profile",
    "coverage",
    "test-coverage",
    "instrument",
    "xray",
    "debug-",
    "file-prefix-map",
    "file-compilation-dir",
    "diagnostics",
    "color-diagnostics",
    "crash-diagnostics",
    "time-",
    "proc-stat",
    "stack-usage",
    "save-optimization",
    "optimization-record",
    "syntax-only",
    "module-mapper",
    "modules-ts",
    "deps-",
    "pch-",
    "use-ld",
];

#[derive(Default)]
pub struct Sorted<'a> {
    pub kept: Vec<Flag>,
    pub output: Option<&'a str>,
    /// From `-x`.
    pub language: Option<&'a str>,
}

pub fn sort(words: &[String]) -> Sorted<'_> {
    let mut words = words.iter().flat_map(|word| match word.strip_prefix("-Wp,") {
        Some(list) => list.split(',').collect(),
        // What these pass on is sorted like any other flag.
        None if word == "-Xclang" || word == "-Xpreprocessor" => Vec::new(),
        None => vec![word.as_str()],
    });
    let mut sorted = Sorted::default();
    while let Some(word) = words.next() {
        let mut value_of = |flag: &str| match word.strip_prefix(flag)? {
            "" => words.next(),
            joined => {
                Some(joined.strip_prefix('=').filter(|_| flag.starts_with("--")).unwrap_or(joined))
            }
        };
        if DROPPED_WITH_VALUE.contains(&word) {
            words.next();
        } else if let Some(output) = value_of("-o") {
            sorted.output = Some(output);
        } else if let Some(language) = value_of("-x") {
            sorted.language = Some(language).filter(|&it| it != "none").or(sorted.language);
        } else if let Some(&flag) = KEPT_WITH_VALUE.iter().find(|flag| word.starts_with(**flag)) {
            let value = value_of(flag).unwrap_or_default();
            let flag = if flag == "-target" { "--target" } else { flag };
            sorted.kept.push(match flag.starts_with("--") {
                true => vec![format!("{flag}={value}")],
                false => vec![flag.to_owned(), value.to_owned()],
            });
        } else if let Some(header) = value_of("-include").or_else(|| value_of("--include")) {
            // The driver would look for a precompiled header, which other flags have made.
            sorted.kept.push(["-Xclang", "-include", "-Xclang", header].map(String::from).into());
        } else if is_kept(word) {
            sorted.kept.push(vec![word.to_owned()]);
        }
    }
    sorted
}

fn is_kept(word: &str) -> bool {
    let feature = word.strip_prefix("-fno-").or(word.strip_prefix("-f"));
    KEPT_PREFIXES.iter().any(|prefix| word.starts_with(prefix))
        && !feature.is_some_and(|it| DROPPED_FEATURES.iter().any(|name| it.starts_with(name)))
}

/// Whether clang's `messages` say that it does not know `flag`, or cannot honour it.
pub fn is_refused(flag: &Flag, messages: &str) -> bool {
    let [flag] = &flag[..] else { return false };
    let (name, value) = flag.split_once('=').unwrap_or((flag, ""));
    // Errors about flags have no place in the source before them.
    let errors = messages.lines().filter_map(|line| {
        let (before, message) = line.split_once("error: ")?;
        (before.matches(':').count() <= 1).then_some(message)
    });
    // What follows `;` is a suggestion.
    errors.filter_map(|message| message.split(';').next()).any(|message| {
        let quotes = |text: &str| message.contains(&format!("'{text}'"));
        quotes(flag)
            || quotes(&format!("{name}="))
            || quotes(name) && !value.is_empty()
            || quotes(value) && name.starts_with("-m")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<String> {
        text.split_whitespace().map(String::from).collect()
    }

    #[test]
    fn only_what_decides_the_meaning_is_kept() {
        let command = words(
            "-DA=1 -D B -Iinc -isystem sys --sysroot=/s --sysroot /t -target arm-none-eabi -O3 -g3 \
             -Wall -Werror -MD -MT x.o -MF x.d -Wp,-MD,dep,-DC -std=gnu99 -fPIC -m32 -flto=auto \
             -fplugin=p.so -Xclang -load -Xclang q.so -fno-sanitize=all -mllvm -fake -save-temps \
             -Xclang -include-pch -Xclang h.pch -include h.h -x c++ -c x.c -o out/x.o -lm",
        );
        let sorted = sort(&command);
        assert_eq!(
            sorted.kept.concat(),
            words(
                "-D A=1 -D B -I inc -isystem sys --sysroot=/s --sysroot=/t --target=arm-none-eabi \
                 -D C -std=gnu99 -fPIC -m32 -Xclang -include -Xclang h.h"
            )
        );
        assert_eq!((sorted.output, sorted.language), (Some("out/x.o"), Some("c++")));
    }

    #[test]
    fn a_flag_is_refused_only_by_an_error_about_flags() {
        let messages = "clang: error: unknown argument '-fa'; did you mean '-fb'?\n\
                        clang: error: unsupported argument 'x' to option '-mc='\n\
                        error: unknown target CPU 'y'\n\
                        a.c:1:2: error: needs '-fd'\n";
        let refused = |flag: &str| is_refused(&vec![flag.to_owned()], messages);
        assert_eq!(["-fa", "-mc=x", "-march=y"].map(refused), [true; 3]);
        assert_eq!(["-fb", "-fd", "-march=z"].map(refused), [false; 3]);
    }
}
