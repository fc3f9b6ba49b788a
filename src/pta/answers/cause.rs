//! Says why a value is unknown, from the statements of its own function.

use super::Culprit;
use crate::ir::{self, Callee, FunctionId, FunctionKind, Program, Statement, Var};
use index_vec::{IndexVec, index_vec};

/// The most telling first: a variable with several sources is given the earliest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    UnmodelledResult(FunctionId),
    InlineAssembly,
    UnmodelledInstruction,
    Integer,
    UnseenCode,
    Loaded,
    Result(FunctionId),
    IndirectResult,
    Parameter,
    /// Said of memory rather than of a variable.
    Stored,
    /// Said of side effects.
    UnseenMemory,
    /// It is in code that is not followed, or only such code gives it a value.
    Unfollowed,
    Reflection,
    /// Found by following the value back through the whole program.
    Traced(Culprit),
}

impl Cause {
    /// It does not say where unseen code comes in.
    pub fn is_vague(self) -> bool {
        self >= Self::UnseenCode && self <= Self::Stored
    }

    pub fn describe(self, program: &Program) -> String {
        let name = |function: FunctionId| &program.functions[function].name;
        match self {
            Self::UnmodelledResult(callee) => format!("result of unmodelled `{}`", name(callee)),
            Self::InlineAssembly => "result of inline assembly".into(),
            Self::UnmodelledInstruction => "result of an unmodelled instruction".into(),
            Self::Integer => "made from an integer".into(),
            Self::UnseenCode => "comes from unseen code".into(),
            Self::Loaded => "loaded from memory that may hold an address from unseen code".into(),
            Self::Result(callee) => {
                format!(
                    "result of `{}`, which may return an address from unseen code",
                    name(callee)
                )
            }
            Self::IndirectResult => {
                "result of an indirect call that may return an address from unseen code".into()
            }
            Self::Parameter => "parameter that may receive an address from unseen code".into(),
            Self::UnseenMemory => "may run unseen code, or use an unknown pointer".into(),
            Self::Traced(culprit) => format!("unseen code, through {}", culprit.describe(program)),
            Self::Unfollowed => {
                "depends on code that only unresolved reflection or an unknown object leads to"
                    .into()
            }
            Self::Reflection => "reflection on a name or a class that is not known".into(),
            Self::Stored => "memory that may be given an address from unseen code".into(),
        }
    }
}

/// For each variable, what to blame if it is unknown. One pass over the function serves all.
pub fn causes(program: &Program, function: FunctionId) -> IndexVec<Var, Option<Cause>> {
    let body = program.body(function);
    let parameters = body.params.iter().chain([&body.rest]).flatten();
    let mut sources: Vec<_> = parameters.map(|&var| (Cause::Parameter, var)).collect();
    sources.extend(body.calls.iter().filter_map(|call| {
        let cause = match call.callee {
            Callee::Direct(callee)
                if program.functions[callee].kind == FunctionKind::Unmodelled =>
            {
                Cause::UnmodelledResult(callee)
            }
            Callee::Direct(callee) if program.functions[callee].kind == FunctionKind::Bridge => {
                Cause::UnseenCode
            }
            Callee::Direct(callee) => Cause::Result(callee),
            Callee::Indirect(_) | Callee::Virtual(_) => Cause::IndirectResult,
        };
        Some((cause, call.result?))
    }));
    let mut copies = Vec::new();
    for statement in &body.statements {
        match *statement {
            Statement::Copy { to, from }
            | Statement::Cast { to, from, .. }
            | Statement::Offset { to, from, .. } => {
                copies.push((from, to));
            }
            Statement::Load { to, .. } => sources.push((Cause::Loaded, to)),
            Statement::Unknown { to, cause } => sources.push((cause.into(), to)),
            Statement::AddressOf { to, object } if object == Program::EXTERNAL => {
                sources.push((Cause::UnseenCode, to));
            }
            _ => {}
        }
    }
    copies.sort_unstable();
    sources.sort_unstable_by(|a, b| b.cmp(a));

    let mut causes = index_vec![None; body.vars.len()];
    while let Some((cause, var)) = sources.pop() {
        if causes[var].is_none() {
            causes[var] = Some(cause);
            let uses = copies[copies.partition_point(|&(from, _)| from < var)..].iter();
            sources.extend(uses.take_while(|&&(from, _)| from == var).map(|&(_, to)| (cause, to)));
        }
    }
    causes
}

impl From<ir::Cause> for Cause {
    fn from(cause: ir::Cause) -> Self {
        match cause {
            ir::Cause::UnseenCode => Self::UnseenCode,
            ir::Cause::InlineAssembly => Self::InlineAssembly,
            ir::Cause::IntegerAddress => Self::Integer,
            ir::Cause::UnmodelledInstruction => Self::UnmodelledInstruction,
        }
    }
}
