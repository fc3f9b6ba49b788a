//! What a library function reads and writes, which its statements do not show.

use super::ObjectId;

#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// Of each argument's own target. The last serves all later arguments.
    pub args: Vec<Use>,
    /// The library's own objects that it reads and writes, with everything that they lead to.
    pub state: Vec<ObjectId>,
}

impl Footprint {
    pub fn of_argument(&self, position: usize) -> Use {
        self.args.get(position).or(self.args.last()).copied().unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Use {
    pub reads: bool,
    pub writes: bool,
}
