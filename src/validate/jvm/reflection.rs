//! Turns the reflective calls of a run into the lines of a log.

use super::record::{decode, records};
use crate::frontend::jvm::Jvm;
use crate::frontend::jvm::class_and_name;
use crate::frontend::jvm::reflection_log::{Kind, spell_line};
use anyhow::Result;
use std::collections::BTreeSet;

/// The fields of the agent's record.
pub struct Reflected([String; 6]);

pub fn read(log: &[u8]) -> Result<Vec<Reflected>> {
    let calls = records(log)?.into_iter().filter_map(|fields| match fields[..] {
        [b"", ref rest @ ..] => Some(Reflected(<[_; 6]>::try_from(rest).ok()?.map(decode))),
        _ => None,
    });
    Ok(calls.collect())
}

/// Leaves out what the JVM did by itself, and what generated code did.
pub fn lines(calls: &[Reflected], jvm: &mut Jvm) -> BTreeSet<String> {
    let lines =
        calls.iter().filter_map(|Reflected([api, caller, offset, class, name, descriptor])| {
            let line = jvm.line_of_call(caller, offset.parse().ok()?, class_and_name(api).1)?;
            let class =
                class.strip_prefix('L').and_then(|it| it.strip_suffix(';')).unwrap_or(class);
            // A name that cannot be a class's found none, and one that the JVM makes up differs each time.
            let is_named = !class.is_empty()
                && !class.contains([';', '[', '<', ' ', '\n', '\r'])
                && !class.contains(".0x");
            let caller = caller.split('(').next()?;
            is_named.then_some(spell_line(
                Kind::named(api)?,
                [class, name, descriptor],
                caller,
                line,
            ))
        });
    lines.collect()
}
