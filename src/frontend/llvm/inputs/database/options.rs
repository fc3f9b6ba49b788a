//! The options of gcc and clang: how each is spelled, and what becomes of it.

use bstr::ByteSlice;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Kept,
    /// It has no bearing on what the code means.
    Skipped,
    /// It may have, but we cannot honour it. So is any option that the table lacks.
    Lost,
    Compile,
    Output,
    Language,
    Level,
    Include,
    PrecompiledHeader,
    DriverMode,
    Config,
    ConfigFolder,
    WorkingFolder,
    ForFrontEnd,
    ForPreprocessor,
}

/// `|` joins the spellings of one option, and clang is given the first. A spelling's last mark says
/// where its value is: `*` in the rest of the word, `_` in the next word, and `:` in either.
const TABLE: &[(Fate, &str)] = &[
    (Fate::Compile, "-c|--compile"),
    (Fate::Output, "-o:|--output:"),
    (Fate::Language, "-x:|--language:"),
    (Fate::Level, "-O*|--optimize|--optimize=*"),
    (Fate::Include, "-include:|--include:"),
    (Fate::PrecompiledHeader, "-include-pch_"),
    (Fate::DriverMode, "--driver-mode=*"),
    (Fate::Config, "--config=*|--config_"),
    (Fate::ConfigFolder, "--config-user-dir=* --config-system-dir=*"),
    (Fate::WorkingFolder, "-working-directory=*|-working-directory_"),
    (Fate::ForFrontEnd, "-Xclang_|-Xclang=*"),
    (Fate::ForPreprocessor, "-Xpreprocessor_ -Wp,*"),
    // Macros.
    (
        Fate::Kept,
        "-D:|--define-macro: -U:|--undefine-macro: -imacros:|--imacros: -undef -pthread -pthreads
         -no-pthread -Wdeprecated -Wno-deprecated -fmacro-prefix-map=*|-ffile-prefix-map=*",
    ),
    // Where headers are.
    (
        Fate::Kept,
        "-I:|--include-directory: -F: -isystem: -isystem-after: -iquote: -iprefix:|--include-prefix:
         -idirafter:|--include-directory-after: -iwithprefixbefore:|--include-with-prefix-before:
         -iwithprefix:|--include-with-prefix:|--include-with-prefix-after: -iwithsysroot: -isysroot:
         -iframework: -iframeworkwithsysroot: -cxx-isystem: -stdlib++-isystem: --embed-dir=*
         -ivfsoverlay: -vfsoverlay:|--vfsoverlay: --sysroot=*|--sysroot_ -stdlib=*|--stdlib:
         --gcc-toolchain=*|--gcc-toolchain_|-gcc-toolchain_ --gcc-install-dir=* --gcc-triple=*
         -nostdinc|--no-standard-includes -nostdinc++ -nostdlibinc -nobuiltininc -ibuiltininc
         --no-default-config",
    ),
    // The language and the machine.
    (
        Fate::Kept,
        "-f* -std=*|--std: -ansi|--ansi -trigraphs|--trigraphs -ObjC -ObjC++ -fnew-alignment_
         -fsigned-char|--signed-char -funsigned-char|--unsigned-char -ftrapv-handler_
         -fmodule-implementation-of_ -fmodules-user-build-path_ -Wwrite-strings -Wno-write-strings
         -m*|--machine-*|--machine=*|--machine_ -meabi_ -mthread-model_ -mhwdiv=*|--mhwdiv:
         --target=*|--target_|-target_ -arch_ -EB -EL -G:",
    ),
    // Only clang's front end has these.
    (
        Fate::Kept,
        "-triple_ -target-cpu_ -target-feature_ -target-abi_ -mrelocation-model_ -mfloat-abi_
         -c-isystem_ -internal-isystem_ -internal-externc-isystem_",
    ),
    // Messages, debug information, and files on the side.
    (
        Fate::Skipped,
        "-W* -w -R* -Q* -v -H -pedantic* --pedantic* -no-pedantic --warn-* --all-warnings
         --extra-warnings --no-warnings --verbose --trace-includes --warning-suppression-mappings=*
         --system-header-prefix: --no-system-header-prefix: --start-no-unused-arguments
         --end-no-unused-arguments -serialize-diagnostics_ --serialize-diagnostics_ -fdiagnostics*
         -fno-diagnostics* -fcolor-diagnostics -fno-color-diagnostics -fcrash-diagnostics*
         -d* -g* --debug* -fdebug-* -fno-debug-* -fdebug-compilation-dir_ -ffile-compilation-dir=*
         -M* -MF: -MT: -MQ: -MJ: --dependencies --user-dependencies --write-dependencies
         --write-user-dependencies --print-missing-file-dependencies -dependency-file_ -fdeps-*
         -save-* --save-* -dumpbase_ -dumpbase-ext_ -dumpdir_ --dumpbase_ --dumpbase-ext_ --dumpdir_
         -aux-info_ -gen-cdb-fragment-path_ -module-dependency-dir_ -object-file-name:
         -index-store-path_ -time* -ftime-* -fproc-stat* -fstack-usage -fsave-optimization*
         -foptimization-record* -fmodule-output* -fmodules-cache-path=* -fmodule-mapper*
         -fmodules-ts -fpch-* -fno-pch-* -emit-pch",
    ),
    // How far the compiler goes, and how it optimizes and measures.
    (
        Fate::Skipped,
        "-S --assemble -E --preprocess -P -C -CC -emit-llvm -fsyntax-only -fdriver-only -pipe --pipe
         -canonical-prefixes -no-canonical-prefixes -integrated-as -no-integrated-as -Xassembler_
         --for-assembler: -Xanalyzer_ -Xarch_host -Xarch_device_ -mllvm_ -mllvm=* --param: -flto*
         -fno-lto -ffat-lto* -fno-fat-lto* -fthin* -fwhole-program* -fno-whole-program*
         -fvirtual-function-elimination -fembed-bitcode* -disable-O0-optnone -disable-llvm-passes
         -p -pg --profile -coverage --coverage -fcoverage* -ftest-coverage -fprofile* -fno-profile*
         -fauto-profile* -fmemory-profile* -fxray* -fsanitize* -fno-sanitize* -fplugin-arg-*",
    ),
    // Linking.
    (
        Fate::Skipped,
        "-l: -L: --library-directory: -Xlinker_ --for-linker: -u: --force-link: -e_ --entry: -T: -z_
         -s -r -static* --static* -shared* --shared -pie --pie -no-pie -nopie -rdynamic -rpath_
         -nostdlib* --no-standard-libraries -nostartfiles -nodefaultlibs -nolibc --no-undefined
         -rtlib=* --rtlib: -unwindlib=* --unwindlib=* -fuse-ld=* --ld-path=* -framework_ -filelist_
         -force_load_",
    ),
    // These change what is read, which macros are set, or what is called.
    (
        Fate::Lost,
        "-I- --include-barrier -A: --assert: -B: --prefix: -specs: --specs: -imultilib_ -imultiarch_
         -resource-dir: -wrapper_ -Wa,--defsym* -Wa,-defsym* -fsanitize=* -fsanitize-coverage=*
         -finstrument* -fprofile-generate* -fprofile-instr-generate* -fcs-profile-generate*
         -fplugin=* -fpass-plugin=* -load_ -plugin_ -add-plugin_",
    ),
    // clang takes these, and does nothing.
    (Fate::Lost, "-fsingle-precision-constant -funsigned-bitfields -fnon-call-exceptions"),
];
const LONGEST_NAME: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueIs {
    Absent,
    Joined,
    Next,
    JoinedOrNext,
}

#[derive(Clone, Copy, Debug)]
pub struct Spelling {
    pub name: &'static str,
    pub value: ValueIs,
}

impl Spelling {
    fn of(text: &'static str) -> Self {
        let marks = [('*', ValueIs::Joined), ('_', ValueIs::Next), (':', ValueIs::JoinedOrNext)];
        let marked = |(mark, value)| Some(Self { name: text.strip_suffix(mark)?, value });
        marks.into_iter().find_map(marked).unwrap_or(Self { name: text, value: ValueIs::Absent })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Known {
    pub fate: Fate,
    pub written: Spelling,
    pub for_clang: Spelling,
}

static BY_NAME: LazyLock<FxHashMap<&[u8], Known>> = LazyLock::new(|| {
    let mut by_name = FxHashMap::default();
    for &(fate, options) in TABLE {
        for option in options.split_whitespace() {
            let spellings: Vec<_> = option.split('|').map(Spelling::of).collect();
            for &written in &spellings {
                let known = Known { fate, written, for_clang: spellings[0] };
                by_name.insert(written.name.as_bytes(), known);
            }
        }
    }
    by_name
});

/// The option with the longest name that fits, which is how the compilers choose, and its value.
pub fn parse<'a>(
    word: &'a [u8],
    rest: &mut impl Iterator<Item = &'a [u8]>,
) -> Option<(Known, &'a [u8])> {
    let (known, joined) = (1..=word.len().min(LONGEST_NAME)).rev().find_map(|length| {
        let (name, joined) = word.split_at(length);
        let known = BY_NAME.get(name)?;
        let may_join = matches!(known.written.value, ValueIs::Joined | ValueIs::JoinedOrNext);
        (may_join || joined.is_empty()).then_some((*known, joined))
    })?;
    let value = match known.written.value {
        ValueIs::Next | ValueIs::JoinedOrNext if joined.is_empty() => rest.next().unwrap_or(b""),
        ValueIs::JoinedOrNext if word.starts_with_str("--") => {
            joined.strip_prefix(b"=").unwrap_or(joined)
        }
        _ => joined,
    };
    Some((known, value))
}
