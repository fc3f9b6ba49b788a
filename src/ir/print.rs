//! The IR as text. `docs/internals/ir.md` explains it.

use super::*;
use rustc_hash::FxHashMap;
use std::io::{Result, Write};

/// Every global with an initializer, and every function with a body.
pub fn print(program: &Program, out: &mut dyn Write) -> Result<()> {
    let printer = Printer::new(program);
    for (id, object) in program.objects.iter_enumerated().filter(|it| !it.1.initializers.is_empty())
    {
        writeln!(out, "global {}", printer.objects[id])?;
        for &Initializer { at, target, shift, .. } in &object.initializers {
            let at =
                if at == Initializer::ANYWHERE { "anywhere".to_owned() } else { at.to_string() };
            writeln!(out, "  [{at}] = {}{}", printer.objects[target], moved(shift))?;
        }
        writeln!(out)?;
    }
    let has_body = |body: &Body| body.code.is_some() || !body.statements.is_empty();
    let mut functions = program.functions.indices().filter(|&it| has_body(program.body(it)));
    functions.try_for_each(|function| printer.function(function, out))
}

struct Printer<'a> {
    program: &'a Program,
    /// Those that share a name are numbered.
    objects: IndexVec<ObjectId, String>,
}

fn quoted(name: &str) -> String {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "_.:$@%<>".contains(it);
    if !name.is_empty() && name.chars().all(is_plain) {
        name.to_owned()
    } else {
        format!("{name:?}")
    }
}

fn var(var: Var) -> String {
    match (var, var.local_number()) {
        (Var::NULL, _) => "null".to_owned(),
        (Var::STATICS, _) => "statics".to_owned(),
        (_, Some(number)) => format!("${number}"),
        (_, None) => format!("%{}", var.index()),
    }
}

fn vars(all: &[Option<Var>]) -> String {
    Vec::from_iter(all.iter().map(|it| it.map_or("_".to_owned(), var))).join(", ")
}

fn moved(Shift { offset, stride }: Shift) -> String {
    let offset = if offset == 0 { String::new() } else { format!("{offset:+}") };
    if stride == 0 { offset } else { format!("{offset}+{stride}k") }
}

fn size(bytes: u32) -> String {
    if bytes == Place::OPEN_ENDED { "..".to_owned() } else { bytes.to_string() }
}

fn blocks(title: &str, all: &[BlockId]) -> Option<String> {
    let names = Vec::from_iter(all.iter().map(|it| format!("b{}", it.index())));
    (!all.is_empty()).then(|| format!("{title} {}", names.join(", ")))
}

impl<'a> Printer<'a> {
    fn new(program: &'a Program) -> Self {
        let mut counts = FxHashMap::default();
        let names = program.objects.iter().map(|object| {
            match *counts.entry(&object.name).and_modify(|it| *it += 1).or_insert(1) {
                1 => format!("@{}", quoted(&object.name)),
                count => format!("@{}#{count}", quoted(&object.name)),
            }
        });
        Self { program, objects: names.collect() }
    }

    fn function(&self, id: FunctionId, out: &mut dyn Write) -> Result<()> {
        let Function { object, kind, body, .. } = &self.program.functions[id];
        let ends = [("rest", body.rest), ("returns", body.result), ("throws", body.thrown)];
        let ends = String::from_iter(
            ends.iter().filter_map(|&(title, it)| Some(format!(" {title} {}", var(it?)))),
        );
        let signature =
            self.signature(self.program.typing.as_ref().and_then(|it| it.of(id).signature));
        let kind = format!("{kind:?}").to_lowercase();
        writeln!(out, "{kind} {}({}){ends}{signature}", self.objects[*object], vars(&body.params))?;
        let mut summaries =
            Vec::from_iter(body.origins.iter().map(|it| it.instruction).zip(&body.statements));
        summaries.sort_by_key(|it| it.0);
        match &body.code {
            Some(code) => self.code(id, code, &summaries, out)?,
            None => summaries
                .iter()
                .try_for_each(|it| writeln!(out, "  may {}", self.statement(id, *it.1)))?,
        }
        writeln!(out)
    }

    /// A statement that is not exact follows the instructions of the same origin.
    fn code(
        &self,
        id: FunctionId,
        code: &Code,
        mut summaries: &[(u32, &Statement)],
        out: &mut dyn Write,
    ) -> Result<()> {
        writeln!(
            out,
            "  enter {}",
            if code.parameters.is_empty() { "_".into() } else { vars(&code.parameters) }
        )?;
        for SourceVariable { name, local, is_in_memory, .. } in &code.variables {
            writeln!(
                out,
                "  {} is {}{}",
                var(*local),
                if *is_in_memory { "&" } else { "" },
                quoted(name)
            )?;
        }
        let mut source_lines = code.lines.iter().peekable();
        for (number, block) in code.blocks.iter().enumerate() {
            let next = code.blocks.raw.get(number + 1).map_or(Point::MAX, |it| it.points.start);
            let count = summaries.partition_point(|it| it.0 < code.instruction_at(next));
            let own = summaries.split_off(..count).expect("the count is within them");
            let mut lines = Vec::new();
            while let Some((point, at)) = source_lines.next_if(|it| it.0 < next) {
                let text = format!("; {}:{}", quoted(&self.program.files[at.file]), at.line);
                lines.push((code.instruction_at(*point), *point, text));
            }
            let mut shown = FxHashMap::<_, Vec<_>>::default();
            for &(point, ref instruction) in &block.instructions {
                let (origin, text) =
                    (code.instruction_at(point), self.instruction(id, instruction));
                shown.entry(origin).or_default().push(text.clone());
                lines.push((origin, point, text));
            }
            for &(origin, &statement) in own {
                let text = self.statement(id, statement);
                if !shown.get(&origin).is_some_and(|all| all.contains(&text)) {
                    lines.push((origin, Point::MAX, format!("may {text}")));
                }
            }
            lines.sort_by_key(|it| (it.0, it.1));
            let test =
                block.if_null.map(|(it, to)| format!("b{} if {} is null", to.index(), var(it)));
            let exits = [
                blocks("goto", &block.successors)
                    .map(|it| [it].into_iter().chain(test).collect::<Vec<_>>().join("; ")),
                blocks("unwind", &block.handlers),
            ];
            writeln!(out, "b{number}:")?;
            let mut lines = lines.into_iter().map(|it| it.2).chain(exits.into_iter().flatten());
            lines.try_for_each(|line| writeln!(out, "  {line}"))?;
        }
        Ok(())
    }

    fn instruction(&self, function: FunctionId, instruction: &Instruction) -> String {
        match *instruction {
            Instruction::Exact(statement) => self.statement(function, statement),
            Instruction::Opaque(to) => format!("{} = opaque", var(to)),
            Instruction::Clobber(place) => format!("clobber {}", self.place(place)),
            Instruction::Call { callee, id, ref args, result } => {
                self.call(function, id, (callee, args), result)
            }
            Instruction::Barrier => "barrier".to_owned(),
            Instruction::Return(None) => "return".to_owned(),
            Instruction::Return(Some(value)) => format!("return {}", var(value)),
            Instruction::Free(block) => format!("free {}", var(block)),
            Instruction::StartLifetime(slot) => format!("start lifetime {}", var(slot)),
            Instruction::EndLifetime(slot) => format!("end lifetime {}", var(slot)),
            Instruction::Forget(local) => format!("forget {}", var(local)),
            Instruction::Release(first) => format!("forget {}..", var(first)),
            Instruction::Observe { local, var: other, is_definition } => {
                format!(
                    "{} {} {}",
                    var(local),
                    if is_definition { "defines" } else { "holds" },
                    var(other)
                )
            }
        }
    }

    fn statement(&self, function: FunctionId, statement: Statement) -> String {
        let types = &self.program.types;
        match statement {
            Statement::Allocate { to, object } => {
                format!("{} = allocate {}", var(to), self.objects[object])
            }
            Statement::AddressOf { to, object } => {
                format!("{} = {}", var(to), self.objects[object])
            }
            Statement::Copy { to, from } => format!("{} = {}", var(to), var(from)),
            Statement::Offset { to, from, shift } => {
                format!("{} = {}{}", var(to), var(from), moved(shift))
            }
            Statement::Cast { to, from, test } => {
                let name = |&class: &TypeId| quoted(&types.list[class].name);
                let excluded = String::from_iter(
                    types.tests[test].is_not.iter().map(|it| format!(" not {}", name(it))),
                );
                format!("{} = {} as {}{excluded}", var(to), var(from), name(&types.tests[test].is))
            }
            Statement::Load { to, from } => format!("{} = {}", var(to), self.place(from)),
            Statement::Store { to, from } => format!("{} = {}", self.place(to), var(from)),
            Statement::CopyMemory { to, from, size: bytes } => {
                format!("[{}; {bytes}] = [{}; {bytes}]", var(to), var(from), bytes = size(bytes))
            }
            Statement::Unknown { to, .. } => format!("{} = unknown", var(to)),
            Statement::Escape { from } => format!("escape {}", var(from)),
            Statement::Call(id) => {
                let call = &self.program.body(function).calls[id];
                let thrown =
                    call.thrown.map(|it| format!(" throws {}", var(it))).unwrap_or_default();
                self.call(function, id, (call.callee, &call.args), call.result) + &thrown
            }
        }
    }

    fn place(&self, Place { base, shift, size: bytes }: Place) -> String {
        match shift.field().and_then(|it| self.program.types.fields.get(it)) {
            Some(field) => format!("[{}.{}]", var(base), quoted(&field.name)),
            None => format!("[{}{}; {}]", var(base), moved(shift), size(bytes)),
        }
    }

    fn call(
        &self,
        function: FunctionId,
        id: CallId,
        (callee, args): (Callee, &[Option<Var>]),
        result: Option<Var>,
    ) -> String {
        let program = self.program;
        let callee = match callee {
            Callee::Direct(callee) => self.objects[program.functions[callee].object].clone(),
            Callee::Indirect(pointer) => var(pointer),
            Callee::Virtual(it) => format!("virtual {}", quoted(&program.types.selectors[it].name)),
        };
        let origin = program.body(function).calls[id].origin;
        let signature =
            self.signature(program.typing.as_ref().and_then(|it| it.of(function).call(origin)));
        let result = result.map(|it| format!("{} = ", var(it))).unwrap_or_default();
        format!("{result}call {callee}({}){signature}", vars(args))
    }

    fn signature(&self, id: Option<SignatureId>) -> String {
        let Some((id, typing)) = id.zip(self.program.typing.as_ref()) else { return String::new() };
        let Signature { result, params, is_variadic, .. } = &typing.signatures[id];
        let params =
            params.iter().map(|it| format!("t{it}")).chain(is_variadic.then(|| "...".into()));
        format!(" : ({}) -> t{result}", Vec::from_iter(params).join(", "))
    }
}
