//! Chooses, from archives and compilation databases, the files of one program.

use super::Role;
use super::resolve::{Candidate, Linker, Selection};
use crate::frontend::llvm::api::MAIN_SYMBOLS;
use crate::frontend::{Options, Scope};
use anyhow::{Result, bail, ensure};
use rustc_hash::FxHashSet;
use std::path::Path;

const MOST_MAINS_LISTED: usize = 40;

pub fn select(candidates: &[Candidate], options: &Options) -> Result<Selection> {
    let all = || 0..candidates.len();
    let is_given = |&it: &usize| *candidates[it].role == Role::Given;
    let mains: Vec<_> = all().filter(|&it| candidates[it].has_main()).collect();
    let given_main = mains.iter().copied().find(is_given);
    let main = match given_main {
        Some(main) if options.main.is_some() => {
            bail!("--main is not available here, since {} has a `main`", candidates[main].name)
        }
        Some(main) => Some(main),
        None => pick_main(candidates, &mains, options)?,
    };
    let own_target = main.and_then(|main| candidates[main].target());
    let other_targets: FxHashSet<_> = (mains.iter().filter_map(|&it| candidates[it].target()))
        .filter(|&target| Some(target) != own_target)
        .collect();
    let is_eligible = |&it: &usize| {
        let candidate = &candidates[it];
        !candidate.has_main() && candidate.target().is_none_or(|it| !other_targets.contains(it))
    };

    let mut linker = Linker::new(candidates, main, all().filter(is_eligible));
    let is_own = |&it: &usize| own_target.is_some() && candidates[it].target() == own_target;
    let own = all().filter(is_eligible).filter(is_own);
    linker.link(all().filter(is_given).chain(main).chain(own));
    let takes_all = main.is_none() || given_main.is_none() && mains.len() == 1;
    for index in all().filter(is_eligible) {
        let is_wanted = takes_all || candidates[index].symbols.is_implicit;
        if is_wanted && !linker.is_chosen[index] && !linker.clashes(index) {
            linker.link([index]);
        }
    }
    Ok(linker.finish())
}

fn pick_main(
    candidates: &[Candidate],
    mains: &[usize],
    options: &Options,
) -> Result<Option<usize>> {
    // A file that is compiled twice for no named target is one program.
    let mut seen = FxHashSet::default();
    let mut mains = mains.to_vec();
    mains.retain(|&it| seen.insert((candidates[it].file(), candidates[it].target())));
    let list = |mains: &[usize]| {
        let shown = mains.iter().take(MOST_MAINS_LISTED).map(|&it| candidates[it].describe());
        let more = mains.len().checked_sub(MOST_MAINS_LISTED).filter(|&more| more > 0);
        shown.chain(more.map(|more| format!("and {more} more"))).collect::<Vec<_>>().join(", ")
    };
    let Some(wanted) = &options.main else {
        return match mains[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ if options.scope == Some(Scope::Library) => Ok(None),
            _ => bail!(
                "there are {} programs; pick one with --main, or pass --library for the rest of the code: {}",
                mains.len(),
                list(&mains)
            ),
        };
    };
    ensure!(!mains.is_empty(), "--main {wanted}: no file has a `main`");
    let ranks: Vec<_> = mains.iter().map(|&it| candidates[it].rank_of_name(wanted)).collect();
    let best = ranks.iter().flatten().min();
    let found =
        mains.iter().zip(&ranks).filter(|(_, rank)| rank.is_some() && rank.as_ref() == best);
    match found.map(|(&it, _)| it).collect::<Vec<_>>()[..] {
        [] => bail!("--main {wanted} is none of the programs: {}", list(&mains)),
        [only] => Ok(Some(only)),
        ref several => bail!("--main {wanted} may be any of {}", list(several)),
    }
}

impl Candidate<'_> {
    fn has_main(&self) -> bool {
        self.symbols.defines.iter().any(|(name, _)| MAIN_SYMBOLS.contains(&name.as_slice()))
    }

    /// The source, or the member's name.
    pub fn file(&self) -> &Path {
        match self.role {
            Role::Entry { source, .. } => source,
            Role::Member => Path::new(
                self.name.rsplit_once('(').map_or(self.name, |it| &it.1[..it.1.len() - 1]),
            ),
            Role::Given => Path::new(self.name),
        }
    }

    fn output(&self) -> &Path {
        if let Role::Entry { output, .. } = self.role { output } else { Path::new("") }
    }

    /// CMake puts the objects of a target in `CMakeFiles/NAME.dir`, and Meson in `NAME.p`.
    fn target(&self) -> Option<&Path> {
        self.output().ancestors().skip(1).find(|folder| match folder.extension() {
            Some(end) if end == "dir" => {
                folder.parent().is_some_and(|it| it.ends_with("CMakeFiles"))
            }
            Some(end) => end == "p",
            None => false,
        })
    }

    fn describe(&self) -> String {
        match self.target().and_then(Path::file_stem) {
            Some(target) => format!("{} ({})", target.display(), self.name),
            None => self.name.to_owned(),
        }
    }

    /// How exactly `wanted` names this file; the lower, the better.
    fn rank_of_name(&self, wanted: &str) -> Option<usize> {
        let (file, path) = (self.file(), Path::new(wanted.trim_start_matches("./")));
        let ways = [
            self.name == wanted || path.canonicalize().is_ok_and(|path| path == file),
            self.target().and_then(Path::file_stem).is_some_and(|target| target == wanted),
            file.ends_with(path) || self.output().ends_with(path),
            file.with_extension("").ends_with(path),
        ];
        ways.into_iter().position(|matches| matches)
    }

    /// How much of their paths two files share.
    pub fn nearness(&self, other: &Self) -> [usize; 2] {
        [(self.output(), other.output()), (self.file(), other.file())].map(|(a, b)| {
            let [a, b] = [a, b].map(|path| path.as_os_str().as_encoded_bytes());
            a.iter().zip(b).take_while(|(a, b)| a == b).count()
        })
    }
}
