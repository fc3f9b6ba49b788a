//! Resolves symbols as a linker does, to learn which files are needed.

use super::Role;
use super::symbols::{Strength, Symbols};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeSet;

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

pub struct Linker<'a> {
    candidates: &'a [Candidate<'a>],
    main: Option<usize>,
    offers: FxHashMap<&'a [u8], Vec<(usize, Strength)>>,
    defined: FxHashMap<&'a [u8], (usize, Strength)>,
    pub is_chosen: Vec<bool>,
    outranked: Vec<(usize, Vec<u8>)>,
}

impl<'a> Linker<'a> {
    pub fn new(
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
    pub fn link(&mut self, files: impl IntoIterator<Item = usize>) {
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

    pub fn clashes(&self, index: usize) -> bool {
        self.strong_rivals(index).next().is_some()
    }

    pub fn finish(self) -> Selection {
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
