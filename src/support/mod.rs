//! Ids, adjacency lists, bit sets and limits. None of it knows what a program is.

mod adjacency;
pub mod bits;
mod limits;

pub use adjacency::Adjacency;
pub use limits::{Limit, Limits};

/// Declares a dense, typed index.
macro_rules! dense_id {
    ($(#[$doc:meta])* $name:ident) => {
        index_vec::define_index_type! { $(#[$doc])* pub struct $name = u32; }
    };
}
pub(crate) use dense_id;
