//! Keeps the flags of a gcc or clang command that decide what the program means.

use super::options::{self, Fate, Spelling, ValueIs};
use crate::frontend::llvm::versions;
use bstr::{BString, ByteSlice};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

#[derive(Clone, Debug)]
pub struct Flag {
    /// With its value, if that is a word of its own.
    words: Vec<BString>,
    /// It goes past clang's driver.
    is_for_front_end: bool,
}

impl Flag {
    pub fn new<const N: usize>(words: [impl Into<BString>; N]) -> Self {
        Self { words: words.map(Into::into).into(), is_for_front_end: false }
    }

    fn spelled(Spelling { name, value: place }: Spelling, value: &[u8]) -> Self {
        match place {
            ValueIs::Absent | ValueIs::Joined => Self::new([[name.as_bytes(), value].concat()]),
            ValueIs::Next | ValueIs::JoinedOrNext => Self::new([name.as_bytes(), value]),
        }
    }

    pub fn arguments(&self) -> impl Iterator<Item = &OsStr> {
        let past_driver = self.is_for_front_end.then_some(OsStr::new("-Xclang"));
        let words = self.words.iter().map(|word| OsStr::from_bytes(word));
        words.flat_map(move |word| past_driver.into_iter().chain([word]))
    }

    /// The part of it that may be a path.
    pub fn operand(&self) -> Option<&[u8]> {
        self.words.last().filter(|_| !self.words[0].starts_with(b"-D"))?.rsplit_str("=").next()
    }

    pub fn text(&self) -> String {
        bstr::join(" ", &self.words).to_str_lossy().into_owned()
    }

    /// Whether clang's `messages` say that it does not know this flag, or cannot honour it.
    pub fn is_refused(&self, messages: &str) -> bool {
        let flag = self.words[0].to_str_lossy();
        let (name, value) = flag.split_once('=').unwrap_or((&flag, ""));
        // Errors about flags have no place in the source before them.
        let errors = messages.lines().filter_map(|line| {
            let (before, message) = line.split_once("error: ")?;
            (before.matches(':').count() <= 1).then_some(message)
        });
        // What follows `;` is a suggestion.
        errors.filter_map(|message| message.split(';').next()).any(|message| {
            let quotes = |text: &str| message.contains(&format!("'{text}'"));
            quotes(&flag)
                || quotes(&format!("{name}="))
                || quotes(name) && !value.is_empty()
                || quotes(value) && name.starts_with("-m")
        })
    }
}

#[derive(Default)]
pub struct Sorted {
    pub kept: Vec<Flag>,
    /// Those that are left out though they may change the code.
    pub lost: Vec<String>,
    /// The values of the options that are not passed on as they are, in order.
    settings: Vec<(Fate, BString)>,
    /// Each with the `-x` that is in force there.
    inputs: Vec<(BString, Option<BString>)>,
}

/// `is_clang` is about the command's own compiler.
pub fn sort(words: &[BString], is_clang: bool) -> Sorted {
    let mut sorted = Sorted::default();
    sorted.add(words, is_clang);
    // Both compilers put what is passed on after the flags of their own.
    let for_preprocessor: Vec<_> = sorted.all(Fate::ForPreprocessor).cloned().collect();
    sorted.add(&for_preprocessor, is_clang);
    let for_front_end: Vec<_> = sorted.all(Fate::ForFrontEnd).cloned().collect();
    let for_driver = sorted.kept.len();
    sorted.add(&for_front_end, is_clang);
    sorted.kept[for_driver..].iter_mut().for_each(|flag| flag.is_for_front_end = true);

    sorted.add_headers();
    // First, so that the command's own flags override them.
    sorted.kept.splice(..0, sorted.effects_of_level(is_clang));
    if !is_clang {
        sorted.kept.splice(..0, versions::ATTRIBUTE_FLAGS.map(|it| Flag::new([it])));
    }
    sorted
}

impl Sorted {
    pub fn all(&self, fate: Fate) -> impl Iterator<Item = &BString> {
        self.settings.iter().filter(move |it| it.0 == fate).map(|it| &it.1)
    }

    pub fn last(&self, fate: Fate) -> Option<&[u8]> {
        self.all(fate).last().map(|value| value.as_slice())
    }

    /// `-x` holds for the inputs after it.
    pub fn language_of(&self, is_source: impl Fn(&[u8]) -> bool) -> Option<&[u8]> {
        let at_source = self.inputs.iter().find(|input| is_source(&input.0));
        let named = at_source.map_or(self.last(Fate::Language), |it| Some(it.1.as_ref()?));
        named.filter(|&name| name != b"none")
    }

    fn add(&mut self, words: &[BString], is_clang: bool) {
        let mut words = words.iter().map(|word| word.as_slice());
        while let Some(word) = words.next() {
            let Some((known, value)) = options::parse(word, &mut words) else {
                self.add_unknown(word, is_clang);
                continue;
            };
            match known.fate {
                Fate::Skipped => {}
                Fate::Kept => self.kept.push(Flag::spelled(known.for_clang, value)),
                Fate::Lost if word.len() > known.written.name.len() => self.lose([word]),
                Fate::Lost => self.lost.push(Flag::spelled(known.written, value).text()),
                fate if known.written.name.ends_with(',') => {
                    self.settings.extend(value.split_str(",").map(|part| (fate, part.into())));
                }
                fate => self.settings.push((fate, value.into())),
            }
        }
    }

    fn add_unknown(&mut self, word: &[u8], is_clang: bool) {
        match word {
            // To gcc, any other `--name` is `-fname`.
            [b'-', b'-', name @ ..] if !is_clang && !name.is_empty() => {
                self.add(&[[b"-f", name].concat().into()], is_clang);
            }
            b"-" | b"--" => {}
            [b'-', ..] => self.lose([word]),
            _ => self.inputs.push((word.into(), self.last(Fate::Language).map(BString::from))),
        }
    }

    fn lose<const N: usize>(&mut self, words: [&[u8]; N]) {
        self.lost.push(Flag::new(words).text());
    }

    /// A precompiled header was made with other flags than ours, so its source is read instead.
    fn add_headers(&mut self) {
        let headers: Vec<_> = self.all(Fate::Include).cloned().collect();
        for precompiled in Vec::from_iter(self.all(Fate::PrecompiledHeader).cloned()) {
            if !headers.iter().any(|header| precompiled.starts_with(header)) {
                self.lose([b"-include-pch", &precompiled]);
            }
        }
        // The driver would look for one beside each header.
        let included =
            |header| Flag { words: vec!["-include".into(), header], is_for_front_end: true };
        self.kept.extend(headers.into_iter().map(included));
    }

    /// What `-O` does to the source, for a compiler that runs at `-O0`. With the level itself, clang
    /// would also emit the libraries' inline bodies, which would take the place of their models.
    fn effects_of_level(&self, is_clang: bool) -> Vec<Flag> {
        let Some(level) = self.last(Fate::Level).filter(|&level| level != b"0") else {
            return Vec::new();
        };
        let last_of = |names: &[&'static str]| {
            let mut flags = self.kept.iter().rev();
            flags.find_map(|flag| names.iter().copied().find(|name| flag.words[0] == *name))
        };
        let inlines = last_of(&["-finline", "-fno-inline"]) != Some("-fno-inline")
            && !(is_clang
                && last_of(&[
                    "-finline-functions",
                    "-finline-hint-functions",
                    "-fno-inline-functions",
                ]) == Some("-fno-inline-functions"));
        let predefines = last_of(&["-undef"]).is_none();
        let effects = [
            ("-D__OPTIMIZE__", predefines),
            ("-D__OPTIMIZE_SIZE__", predefines && matches!(level, b"s" | b"z")),
            ("-U__NO_INLINE__", inlines),
            // Fortified calls go through wrappers with this attribute. It asks for the caller's line.
            ("-D__artificial__=__nodebug__", true),
            ("-ffast-math", level == b"fast"),
        ];
        effects.into_iter().filter(|it| it.1).map(|it| Flag::new([it.0])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_decides_the_meaning_is_kept() {
        let command = "-DA=1 -D B -Iinc -isystem sys --sysroot=/s --sysroot /t -target arm-none-eabi \
             -g3 -Wall -Werror -MD -MT x.o -MF x.d -Wp,-MD,dep,-DC -std=gnu99 -fPIC -m32 -flto=auto \
             -fplugin=p.so -Xclang -load -Xclang q.so -fno-sanitize=all -mllvm -fake -save-temps \
             -Xclang -include-pch -Xclang h.h.pch -include h.h -x c++ -c x.c -o out/x.o -lm";
        let sorted = sort(&Vec::from_iter(command.split_whitespace().map(BString::from)), true);
        assert_eq!(
            Vec::from_iter(sorted.kept.iter().flat_map(Flag::arguments)).join(OsStr::new(" ")),
            "-D A=1 -D B -I inc -isystem sys --sysroot=/s --sysroot=/t --target=arm-none-eabi \
             -std=gnu99 -fPIC -m32 -D C -Xclang -include -Xclang h.h"
        );
        assert_eq!(sorted.lost, ["-fplugin=p.so", "-load q.so"]);
    }

    #[test]
    fn a_flag_is_refused_only_by_an_error_about_flags() {
        let messages = "clang: error: unknown argument '-fa'; did you mean '-fb'?\n\
                        clang: error: unsupported argument 'x' to option '-mc='\n\
                        error: unknown target CPU 'y'\n\
                        a.c:1:2: error: needs '-fd'\n";
        let refused = |flag: &str| Flag::new([flag]).is_refused(messages);
        assert_eq!(["-fa", "-mc=x", "-march=y"].map(refused), [true; 3]);
        assert_eq!(["-fb", "-fd", "-march=z"].map(refused), [false; 3]);
    }
}
