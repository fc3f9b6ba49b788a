//! What the engine does with a program's typing. `docs/types.md` describes it.

mod accesses;
mod copies;
mod objects;
mod pools;
mod signatures;
mod spills;
mod valves;
mod views;

pub use objects::{add_objects, name_objects};
pub use pools::Pools;
pub use signatures::Sifter;
pub use spills::{Spills, in_large_set};
pub use valves::Valves;
pub use views::Views;

/// Counts distinct items, and stops as soon as they are too many.
fn has_at_most<T: PartialEq>(most: usize, mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = Vec::new();
    items.all(|item| {
        seen.extend((!seen.contains(&item)).then_some(item));
        seen.len() <= most
    })
}
