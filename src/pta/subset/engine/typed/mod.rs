//! What the engine does with a program's typing. `docs/internals/types.md` describes it.

mod accesses;
mod copies;
mod handovers;
mod objects;
mod own_structs;
mod pools;
mod signatures;
mod spills;
mod valves;

pub use handovers::Handovers;
pub use objects::{add_objects, name_objects};
pub use pools::Pools;
pub use signatures::SignatureFilter;
pub use spills::Spills;
pub use valves::Valves;
