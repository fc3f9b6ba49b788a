//! Finds a FUNCTION as the call graph knows it.

use super::names;
use crate::graphs::routes::Callable;
use crate::ir::Program;
use anyhow::Result;

/// An abstract method stands for its implementations, of which there may be none.
pub fn find(program: &Program, name: &str) -> Result<Callable> {
    let mut selectors = names::selectors_named(program, name);
    // A call that names a method with code is a call of it only if it may run that code.
    selectors.retain(|_| names::functions_named(program, name).is_empty());
    let functions = names::functions(program, name);
    let functions = if selectors.is_empty() { functions? } else { functions.unwrap_or_default() };
    Ok(Callable { functions, selectors })
}
