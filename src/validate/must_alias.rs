//! Checks what must alias in C and C++ against a run. `runtime/claims.c` is the other side.

use super::RUN_PHASE;
use super::claims::Checked;
use super::native::{self, Launch};
use crate::clients::must_alias::Line;
use crate::flow::Register;
use crate::flow::must::{Hop, Path};
use crate::frontend::PhaseListener;
use crate::frontend::llvm::api::{Editor, ModuleView, Value};
use crate::frontend::llvm::{Binding, LinkedModule, Lowered};
use crate::ir::{FunctionId, ObjectId};
use anyhow::{Context, Result, ensure};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

const RUNTIME: &str = concat!(include_str!("runtime/system.c"), include_str!("runtime/claims.c"));
const STARTED: usize = 0;
const GLOBAL_COUNT: usize = 1;
const EXERCISED: u64 = 1;
const BROKEN: u64 = 2;

enum Root {
    Null,
    Local,
    Global,
}

/// The claims, as the runtime reads them.
struct Table {
    words: Vec<u64>,
    /// Where each line starts, and each claim.
    lines: Vec<usize>,
    claims: Vec<usize>,
    globals: FxHashMap<ObjectId, u64>,
}

impl Table {
    fn new(lines: &[Line]) -> Self {
        let mut table = Self {
            words: vec![0; 2],
            lines: Vec::new(),
            claims: Vec::new(),
            globals: FxHashMap::default(),
        };
        for line in lines {
            table.lines.push(table.words.len());
            table.words.extend([0, line.classes.len() as u64]);
            for class in &line.classes {
                table.claims.push(table.words.len());
                table.words.extend([0, class.len() as u64]);
                class.iter().for_each(|path| table.add(path));
            }
        }
        table.words[GLOBAL_COUNT] = table.globals.len() as u64;
        table
    }

    fn add(&mut self, path: &Path) {
        let mut root = match path.root.index().checked_sub(Register::FIRST_LOCAL.index()) {
            Some(number) => [Root::Local as u64, number as u64],
            None => [Root::Null as u64, 0],
        };
        let mut loads = Vec::new();
        for &field in &path.fields {
            match Hop::of(field) {
                Hop::Address(object) => {
                    let count = self.globals.len() as u64;
                    root = [Root::Global as u64, *self.globals.entry(object).or_insert(count)];
                }
                Hop::Load(offset) => loads.push(i64::from(offset).cast_unsigned()),
                Hop::Offset(_) => {
                    unreachable!("such a path has no spelling, and so is in no claim")
                }
            }
        }
        self.words.extend(root.into_iter().chain([loads.len() as u64]).chain(loads));
    }
}

/// Instruments the module in place, compiles it and runs it.
pub fn check<'a>(
    linked: &LinkedModule,
    lowered: &'a Lowered,
    lines: &[Line],
    launch: Launch,
    on_phase: PhaseListener,
) -> Result<Checked<'a>> {
    on_phase("instrument", None);
    native::check_runnable(linked)?;
    let table = Table::new(lines);
    instrument(linked, lowered, lines, &table);
    let mut words: Vec<_> = table.words.iter().map(|word| word.to_ne_bytes()).collect();
    let file = tempfile::tempfile()
        .and_then(|file| file.write_all_at(words.as_flattened(), 0).map(|()| file));
    let file = file.context("cannot make a temporary file")?;
    on_phase("compile", None);
    let path = format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd());
    let executable = native::compile(linked, RUNTIME, &path, &launch)?;
    on_phase(RUN_PHASE, None);
    let ending = native::execute(executable, launch)?;
    file.read_exact_at(words.as_flattened_mut(), 0).context("cannot read what the run recorded")?;
    let word = |position: usize| u64::from_ne_bytes(words[position]);
    ensure!(word(STARTED) != 0, "the program {ending} before any of its code was seen to run");

    let program = &lowered.program;
    let claims = Vec::from_iter(
        lines.iter().flat_map(|line| (0..line.classes.len()).map(move |class| (line, class))),
    );
    let mut misses = BTreeSet::new();
    for (number, (&(line, class), &position)) in claims.iter().zip(&table.claims).enumerate() {
        if word(position) & BROKEN != 0 {
            misses.insert((
                number,
                format!("{} did not hold", line.shown(program)[class].join(" ~ ")),
            ));
        }
    }
    Ok(Checked {
        program,
        name: "must-alias",
        claims: claims.iter().map(|(line, _)| (line.function, line.origin)).collect(),
        ending,
        exercised: table.claims.iter().filter(|&&position| word(position) & EXERCISED != 0).count(),
        misses,
    })
}

fn instrument(linked: &LinkedModule, lowered: &Lowered, lines: &[Line], table: &Table) {
    let program = &lowered.program;
    let resolvers: FxHashSet<_> =
        ModuleView::new(&linked.module).ifuncs().map(|it| it.operand(0)).collect();
    let mut starts = FxHashMap::<FunctionId, Vec<_>>::default();
    lines
        .iter()
        .zip(&table.lines)
        .for_each(|(line, &at)| starts.entry(line.function).or_default().push((line.point, at)));
    linked.module.strip_debug_info();
    let editor = Editor::new(&linked.module);
    let at = editor.add_function(c"__tig_add_globals");
    for &(object, value) in &lowered.values {
        if let Some(&number) = table.globals.get(&object) {
            at.call(c"__tig_global", &[editor.number(number), value]);
        }
    }
    for &(object, function) in &lowered.values {
        // A resolver runs before the runtime can.
        let Some(id) = program.objects[object].function.filter(|_| !resolvers.contains(&function))
        else {
            continue;
        };
        let Some(code) = program.body(id).code.as_deref() else { continue };
        let instructions: Vec<_> = function.blocks().flat_map(Value::instructions).collect();
        let at = editor.before(instructions[0]);
        let locals = at.slot(code.source_locals as u64);
        at.call(c"__tig_enter", &[]);
        let Some(starts) = starts.get(&id) else { continue };
        let bindings = lowered.bindings[&id].iter().map(|it| (it.point, Err(it)));
        let mut events =
            Vec::from_iter(starts.iter().map(|&(point, line)| (point, Ok(line))).chain(bindings));
        // A line starts before its own assignment.
        events.sort_by_key(|it| it.0);
        for (point, event) in events {
            let index = code.instruction_at(point) as usize;
            if index > 0 && instructions[index - 1].is_forced_tail_call() {
                continue;
            }
            let at = editor.before(instructions[index]);
            match event {
                Ok(line) => at.call(c"__tig_line", &[locals, editor.number(line as u64)]),
                Err(&Binding { local, value, .. }) => {
                    let number = local.local_number().expect("a binding is of a local");
                    at.call(c"__tig_assign", &[locals, editor.number(number as u64), value]);
                }
            }
        }
    }
    if let Err(error) = linked.module.verify() {
        panic!("the instrumented module is invalid: {}", error.to_string_lossy());
    }
}
