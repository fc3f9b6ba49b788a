//! How findings and their steps read.

use crate::flow::check::{Check, Event, Finding, Loss, StoryStep};
use crate::frontend::llvm::ssa::plain_name;
use crate::ir::{Callee, FunctionId, Program};

pub fn describe(check: Check) -> &'static str {
    match check {
        Check::UseAfterFree => "Memory is used after it has been freed",
        Check::DoubleFree => "Memory is freed twice",
        Check::Leak => "The last pointer to allocated memory is lost",
        Check::Taint => "Untrusted text is used as a command, a format, SQL or a path",
    }
}

pub fn name(program: &Program, function: FunctionId) -> String {
    match program.has_classes() {
        true => program.short_name(function).to_owned(),
        false => plain_name(&program.functions[function].name),
    }
}

fn name_of_callee(program: &Program, callee: Callee) -> String {
    let named = program.callee_name(callee).unwrap_or_default();
    callee
        .direct()
        .map_or_else(|| named.split('(').next().unwrap_or(named).to_owned(), |it| name(program, it))
}

fn used_as(kind: &str) -> String {
    if kind.starts_with(char::is_uppercase) { kind.to_owned() } else { format!("a {kind}") }
}

pub fn step(program: &Program, step: &StoryStep) -> String {
    let by = |callee: Option<FunctionId>| {
        callee.map(|it| format!(" by {}", name(program, it))).unwrap_or_default()
    };
    match &step.event {
        Event::Allocated(callee) => format!("allocated here{}", by(Some(*callee))),
        Event::Freed(callee) => format!("freed here{}", by(Some(*callee))),
        Event::FreedAgain(callee) => format!("freed again here{}", by(Some(*callee))),
        Event::Used(callee) => format!("used here{}", by(*callee)),
        Event::Lost(loss) => format!("leaked here: {}", cause_of(*loss)),
        Event::AlsoLost => "the memory allocated here leaks in the same way".to_owned(),
        Event::Read(callee, origin) => format!("read here from {origin}{}", by(*callee)),
        Event::Copied(callee) => format!("copied here{}", by(*callee)),
        Event::Sink(callee, kind) => {
            format!("used here as {} by {}", used_as(kind), name_of_callee(program, *callee))
        }
        Event::Calls(callee) => format!("calls {}", name(program, *callee)),
        Event::Branch { fails_to_allocate: true, .. } => "an allocation fails".to_owned(),
        Event::Branch { to: Some(to), .. }
            if step.position.is_some_and(|it| it.line != to.line) =>
        {
            format!("this branch goes to line {}", to.line)
        }
        Event::Branch { .. } => "this branch is taken".to_owned(),
    }
}

fn cause_of(loss: Loss) -> &'static str {
    match loss {
        Loss::Overwritten => "its last pointer is overwritten",
        Loss::HolderFreed => "the block that holds its last pointer is freed",
        Loss::Discarded => "no pointer to it is kept",
        Loss::Returned => "the function returns without freeing it",
        Loss::Thrown => "an exception leaves the function",
    }
}

pub fn message(program: &Program, finding: &Finding) -> String {
    let (source, place) = (&finding.steps[finding.source], &finding.steps[finding.place]);
    let at = match source.position {
        Some(at) if place.position.is_some_and(|it| it.file == at.file) => {
            format!("at line {}", at.line)
        }
        Some(at) => format!("at {}:{}", program.files[at.file], at.line),
        None => format!("in {}", name(program, source.function)),
    };
    // The place of a sink may be the call of a function that only hands the text on to it.
    let sink = finding.steps.iter().rev().find(|it| matches!(it.event, Event::Sink(..)));
    match (
        &source.event,
        &sink.filter(|_| matches!(place.event, Event::Calls(_))).unwrap_or(place).event,
    ) {
        (_, Event::Lost(loss)) => format!("memory allocated {at} leaks: {}", cause_of(*loss)),
        (_, Event::FreedAgain(_)) => format!("memory freed {at} is freed again"),
        (Event::Read(_, origin), Event::Sink(callee, kind)) => {
            format!(
                "text from {origin}, read {at}, is used as {} by {}",
                used_as(kind),
                name_of_callee(program, *callee)
            )
        }
        _ => format!("memory freed {at} is used"),
    }
}
