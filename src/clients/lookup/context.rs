//! Finds the calls that `--context` names.

use super::names::Location;
use crate::ir::{CallKind, Callee, FunctionKind, Program};
use crate::pta::answers::{Context, NamedCall};
use anyhow::{Context as _, Result, ensure};

pub fn find(program: &Program, text: &str) -> Result<Context> {
    let location = Location::parse(program, text)
        .with_context(|| format!("--context takes FILE:LINE, not `{text}`"))??;
    let mut calls = Vec::new();
    for (caller, function) in program.functions.iter_enumerated() {
        for (id, call) in function.body.calls.iter_enumerated() {
            let callees = match call.callee {
                _ if call.kind != CallKind::Plain || !location.has(call.origin.position) => {
                    continue;
                }
                Callee::Virtual(selector) => program.types.selectors[selector].functions(),
                callee => callee.direct().into_iter().collect(),
            };
            let callees = callees
                .into_iter()
                .filter(|&it| program.functions[it].kind == FunctionKind::Defined);
            calls.extend(callees.map(|callee| NamedCall { caller, call: id, callee }));
        }
    }
    ensure!(
        !calls.is_empty(),
        "--context {text}: no function of the program is called directly there"
    );
    Ok(Context { text: text.to_owned(), calls })
}
