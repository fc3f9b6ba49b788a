//! The fixed words that all formats share.

use crate::graphs::calls::CallAnswer;
use crate::ir::{Access, ObjectKind, Program};
use crate::pta::answers::Verdict;

pub fn verdict_name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Known => "known",
        Verdict::Unknown(_) => "unknown",
        Verdict::Unreachable => "unreachable",
    }
}

pub fn cause_of(verdict: Verdict, program: &Program) -> Option<String> {
    match verdict {
        Verdict::Unknown(cause) => Some(cause.describe(program)),
        Verdict::Known | Verdict::Unreachable => None,
    }
}

/// Of an answer that is never unknown.
pub fn verdict_of_reach(is_reached: bool) -> &'static str {
    verdict_name(if is_reached { Verdict::Known } else { Verdict::Unreachable })
}

pub fn call_kind_name(call: &CallAnswer) -> &'static str {
    match call.call.kind {
        kind if !kind.is_written() => "callback",
        _ if call.is_indirect() => "indirect",
        _ => "direct",
    }
}

pub fn access_name(access: Access) -> &'static str {
    match access {
        Access::Load => "load",
        Access::Store => "store",
    }
}

pub fn kind_name(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Stack => "stack",
        ObjectKind::Global => "global",
        ObjectKind::Heap => "heap",
        ObjectKind::Function => "function",
        ObjectKind::External => "external",
    }
}
