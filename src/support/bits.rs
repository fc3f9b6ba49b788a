//! Sparse bit sets, as slices of their non-zero words in order. `docs/internals/architecture.md`
//! says why they are our own.

/// 64 neighbouring members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed(4))]
pub struct Word {
    pub position: u32,
    pub bits: u64,
}

impl Word {
    pub fn members(self) -> impl Iterator<Item = u32> {
        let Self { position, mut bits } = self;
        std::iter::from_fn(move || {
            let bit = (bits != 0).then(|| bits.trailing_zeros())?;
            bits &= bits - 1;
            Some(position * 64 + bit)
        })
    }

    pub fn only_member(self) -> Option<u32> {
        self.members().next().filter(|_| self.bits.is_power_of_two())
    }
}

/// Sorts `members`.
pub fn words_of(members: &mut [u32]) -> impl Iterator<Item = Word> {
    members.sort_unstable();
    members.chunk_by(|a, b| a / 64 == b / 64).map(|chunk| Word {
        position: chunk[0] / 64,
        bits: chunk.iter().fold(0, |bits, member| bits | 1 << (member % 64)),
    })
}

pub fn count(set: &[Word]) -> usize {
    set.iter().map(|word| word.bits.count_ones() as usize).sum()
}

pub fn contains(set: &[Word], member: u32) -> bool {
    set.binary_search_by_key(&(member / 64), |word| word.position)
        .is_ok_and(|found| set[found].bits >> (member % 64) & 1 == 1)
}

/// Appends the words of both sets, with `combine` for those at one position. They may come out zero.
#[inline]
pub fn merge(a: &[Word], b: &[Word], combine: impl Fn(u64, u64) -> u64, out: &mut Vec<Word>) {
    let (few, mut many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    for &Word { position, bits } in few {
        out.extend_from_slice(take_before(&mut many, position));
        out.push(Word { position, bits: combine(bits, take_at(&mut many, position)) });
    }
    out.extend_from_slice(many);
}

#[inline]
pub fn difference<'a>(set: &'a [Word], mut removed: &'a [Word]) -> impl Iterator<Item = Word> {
    set.iter().filter_map(move |&Word { position, bits }| {
        take_before(&mut removed, position);
        let bits = bits & !take_at(&mut removed, position);
        (bits != 0).then_some(Word { position, bits })
    })
}

/// It searches the larger set, so a small one costs little.
#[inline]
pub fn intersection<'a>(a: &'a [Word], b: &'a [Word]) -> impl Iterator<Item = Word> {
    let (few, mut many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    few.iter().filter_map(move |&Word { position, bits }| {
        if many.first()?.position < position {
            many = &many[many.partition_point(|word| word.position < position)..];
        }
        let bits = bits & take_at(&mut many, position);
        (bits != 0).then_some(Word { position, bits })
    })
}

#[inline]
fn take_before<'a>(words: &mut &'a [Word], position: u32) -> &'a [Word] {
    if words.first().is_none_or(|word| word.position >= position) {
        return &[];
    }
    let count = words.iter().take_while(|word| word.position < position).count();
    let (before, rest) = words.split_at(count);
    *words = rest;
    before
}

/// The bits of the first word, if it is at `position`.
#[inline]
fn take_at(words: &mut &[Word], position: u32) -> u64 {
    match words.split_first() {
        Some((first, rest)) if first.position == position => {
            *words = rest;
            first.bits
        }
        _ => 0,
    }
}
