//! What the engine does with a program's typing. `docs/types.md` describes it.

mod accesses;
mod copies;
mod handovers;
mod objects;
mod own_structs;
mod pools;
mod signatures;
mod spills;
mod valves;
mod views;

pub use handovers::Handovers;
pub use objects::{add_objects, name_objects};
pub use pools::Pools;
pub use signatures::Sifter;
pub use spills::{Spills, in_large_set};
pub use valves::Valves;
pub use views::Views;
