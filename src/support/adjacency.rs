//! A frozen directed graph over dense `u32` nodes, in two flat arrays.

/// For each node, the items listed for it, in the order given.
#[derive(Debug, Default)]
pub struct Adjacency<T = u32> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Adjacency<T> {
    pub fn new(nodes: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        // Counted two places late, so that filling moves each start into its own place.
        let mut starts = vec![0_u32; nodes + 2];
        pairs.clone().for_each(|(node, _)| starts[node as usize + 2] += 1);
        for node in 2..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut items = vec![T::default(); starts[nodes + 1] as usize];
        pairs.for_each(|(node, item)| {
            let next = &mut starts[node as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// From the list of each node in turn.
    pub fn of_lists(lists: impl Iterator<Item = impl Iterator<Item = T>>) -> Self {
        let (mut starts, mut items) = (vec![0], Vec::new());
        starts.extend(lists.map(|list| {
            items.extend(list);
            items.len() as u32
        }));
        Self { starts, items }
    }

    pub fn of(&self, node: u32) -> &[T] {
        &self.items[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    pub fn sort_each(&mut self)
    where
        T: Ord,
    {
        for range in self.starts.windows(2) {
            self.items[range[0] as usize..range[1] as usize].sort_unstable();
        }
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn pairs(&self) -> impl Iterator<Item = (u32, T)> + Clone {
        (0..self.nodes() as u32)
            .flat_map(|node| self.of(node).iter().map(move |&item| (node, item)))
    }
}

impl Adjacency {
    /// Which nodes a path from `sources` reaches.
    pub fn reach(&self, mut sources: Vec<u32>) -> Vec<bool> {
        // Bits stay in the cache, and breadth first lets the processor fetch many lists at once.
        let mut seen = vec![0_u64; self.nodes().div_ceil(64)];
        let mut is_new = |&node: &u32| {
            let (word, bit) = (&mut seen[node as usize / 64], 1 << (node % 64));
            std::mem::replace(word, *word | bit) & bit == 0
        };
        sources.retain(&mut is_new);
        let mut next = Vec::new();
        while !sources.is_empty() {
            for node in sources.drain(..) {
                next.extend(self.of(node).iter().copied().filter(&mut is_new));
            }
            std::mem::swap(&mut sources, &mut next);
        }
        (0..self.nodes()).map(|node| seen[node / 64] >> (node % 64) & 1 == 1).collect()
    }
}
