//! Chooses, from archives and compilation databases, the files of one program.

use super::Role;
use super::symbols::{Strength, Symbols};
use crate::frontend::{Options, Scope};
use anyhow::{Result, bail, ensure};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::Path;

const MOST_MAINS_LISTED: usize = 40;

pub struct Candidate<'a> {
    pub name: &'a str,
    pub role: &'a Role,
    pub symbols: Symbols,
}

pub struct Selection {
    pub is_chosen: Vec<bool>,
    /// The strong definitions that must give way to another file's.
    pub outranked: Vec<(usize, Vec<u8>)>,
    pub assumptions: Vec<String>,
}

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
        self.symbols.defines.iter().any(|(name, _)| name == b"main")
    }

    /// The source, or the member's name.
    fn file(&self) -> &Path {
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
    fn nearness(&self, other: &Self) -> [usize; 2] {
        [(self.output(), other.output()), (self.file(), other.file())].map(|(a, b)| {
            let [a, b] = [a, b].map(|path| path.as_os_str().as_encoded_bytes());
            a.iter().zip(b).take_while(|(a, b)| a == b).count()
        })
    }
}

struct Linker<'a> {
    candidates: &'a [Candidate<'a>],
    main: Option<usize>,
    offers: FxHashMap<&'a [u8], Vec<(usize, Strength)>>,
    defined: FxHashMap<&'a [u8], (usize, Strength)>,
    is_chosen: Vec<bool>,
    outranked: Vec<(usize, Vec<u8>)>,
}

impl<'a> Linker<'a> {
    fn new(
        candidates: &'a [Candidate<'a>],
        main: Option<usize>,
        eligible: impl Iterator<Item = usize>,
    ) -> Self {
        let mut offers = FxHashMap::<_, Vec<_>>::default();
        for index in eligible {
            for (name, strength) in &candidates[index].symbols.defines {
                offers.entry(name.as_slice()).or_default().push((index, *strength));
            }
        }
        Self {
            candidates,
            main,
            offers,
            defined: FxHashMap::default(),
            is_chosen: vec![false; candidates.len()],
            outranked: Vec::new(),
        }
    }

    /// Takes these files, and then those that they need.
    fn link(&mut self, files: impl IntoIterator<Item = usize>) {
        let mut wanted = Vec::new();
        files.into_iter().for_each(|index| self.take(index, &mut wanted));
        // What only one file defines comes first, since that file may settle the rest.
        let mut contested = Vec::new();
        loop {
            let (name, may_guess) = match wanted.pop() {
                Some(name) => (name, false),
                None if contested.is_empty() => return,
                None => (contested.swap_remove(0), true),
            };
            let offers = self.offers_of(name);
            let nearness = |it: usize| {
                let is_entry = matches!(self.candidates[it].role, Role::Entry { .. });
                let main = self.main.filter(|_| is_entry);
                main.map(|main| self.candidates[it].nearness(&self.candidates[main]))
            };
            match offers.iter().max_by_key(|&&(it, strength)| (strength, nearness(it), Reverse(it)))
            {
                Some(_) if offers.len() > 1 && !may_guess => contested.push(name),
                Some(&(best, _)) => self.take(best, &mut wanted),
                None => {}
            }
        }
    }

    /// The files that could give `name` a definition, or a stronger one.
    fn offers_of(&self, name: &[u8]) -> Vec<(usize, Strength)> {
        let known = self.defined.get(name).map(|&(_, strength)| strength);
        let offers = self.offers.get(name).into_iter().flatten().filter(|&&(it, strength)| {
            // A linker opens an archive only for what is undefined.
            let overrides = known == Some(Strength::Weak)
                && strength == Strength::Strong
                && *self.candidates[it].role != Role::Member;
            known.is_none() || overrides
        });
        offers.copied().collect()
    }

    fn take(&mut self, index: usize, wanted: &mut Vec<&'a [u8]>) {
        if std::mem::replace(&mut self.is_chosen[index], true) {
            return;
        }
        let Candidate { symbols, role, .. } = &self.candidates[index];
        wanted.extend(symbols.needs.iter().map(Vec::as_slice));
        for (name, strength) in &symbols.defines {
            let known = self.defined.entry(name).or_insert((index, *strength));
            if known.0 != index && known.1 == Strength::Strong && *strength == Strength::Strong {
                // Only a database can mix shared libraries; anywhere else this is an error.
                if matches!(role, Role::Entry { .. }) {
                    self.outranked.push((index, name.clone()));
                }
            } else if *strength > known.1 {
                *known = (index, *strength);
            }
            wanted.extend((*strength == Strength::Weak).then_some(name.as_slice()));
        }
    }

    fn strong_rivals(&self, index: usize) -> impl Iterator<Item = usize> {
        let defines = self.candidates[index].symbols.defines.iter();
        let strong = defines.filter(|(_, strength)| *strength == Strength::Strong);
        let known = strong.filter_map(|(name, _)| self.defined.get(name.as_slice()));
        known.filter(move |it| it.1 == Strength::Strong && it.0 != index).map(|it| it.0)
    }

    fn clashes(&self, index: usize) -> bool {
        self.strong_rivals(index).next().is_some()
    }

    fn finish(self) -> Selection {
        let candidates = self.candidates;
        let mut assumptions = Vec::new();
        let chosen = self.is_chosen.iter().filter(|&&is_chosen| is_chosen).count();
        if chosen < candidates.len() {
            assumptions.push(format!(
                "the program is {chosen} of the {} files, chosen by the symbols that they define and use",
                candidates.len()
            ));
        }
        let offered: BTreeSet<_> = self.offers.values().flatten().map(|offer| offer.0).collect();
        let guesses = offered.into_iter().flat_map(|index| {
            let (other, taken) = (&candidates[index], self.strong_rivals(index));
            let taken = taken.map(|it| &candidates[it]).filter(|it| it.file() != other.file());
            taken.map(|taken| format!("{} over {}", taken.name, other.name))
        });
        let guesses = Vec::from_iter(guesses.collect::<BTreeSet<_>>());
        if !guesses.is_empty() {
            assumptions.push(format!(
                "of two files that define one symbol, the right one was taken ({}): {}",
                guesses.len(),
                guesses.join(", ")
            ));
        }
        Selection { is_chosen: self.is_chosen, outranked: self.outranked, assumptions }
    }
}
