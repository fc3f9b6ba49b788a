//! A points-to analyzer built on polymorphic unification. `docs/architecture.md` is the map.
#![allow(dead_code, unused_imports)]

mod frontend;
mod ir;
mod passes;
mod sets;
mod solution;
mod solver;
