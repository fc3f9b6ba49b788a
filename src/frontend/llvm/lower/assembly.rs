//! Inline assembly, by its constraints and clobbers and by the kinds of its instructions.

use super::Lowerer;
use super::calls::Operands;
use super::function::{ASSEMBLY, FunctionLowerer};
use super::symbols::linker_name;
use crate::frontend::llvm::api::{Attribute, Value};
use crate::frontend::llvm::assembly_text::{Dialect, Reach, Reading};
use crate::frontend::llvm::{models, versions};
use crate::ir::{Access, Cause, Place, Shift, Site, Statement, Var, VarKind};

/// After a function's name, it names the model of the assembly in that function.
pub const MODEL_SUFFIX: &str = ".asm";

const ASSUMPTION: &str = "inline assembly keeps to its constraints and clobbers";

struct Constraints<'m> {
    outputs: Vec<&'m str>,
    inputs: Vec<&'m str>,
    clobbers_memory: bool,
}

impl<'m> Constraints<'m> {
    fn of(assembly: Value<'m>) -> Self {
        let all = assembly.assembly_constraints().split(|&byte| byte == b',');
        let all = all.map(|it| str::from_utf8(it).unwrap_or("{}"));
        let operands = all.clone().filter(|it| !it.is_empty() && !it.starts_with(['~', '!']));
        let (outputs, inputs) = operands.partition(|it| it.starts_with('='));
        Self { outputs, inputs, clobbers_memory: all.into_iter().any(|it| it == "~{memory}") }
    }

    /// Whether the statement can read what other code left in a register, or leave something there.
    fn share_registers(&self) -> bool {
        let is_tied = |output| self.inputs.iter().any(|it| tied_outputs(it).any(|it| it == output));
        // Memory that no instruction writes keeps what it had.
        let is_memory = |output: &str| output.starts_with("=*m");
        self.inputs.iter().any(|input| input.contains('{'))
            || self.outputs.iter().enumerate().any(|(index, it)| !is_tied(index) && !is_memory(it))
    }

    /// Operands are numbered with the outputs first.
    fn is_only_read(&self, operand: usize) -> bool {
        let input = operand.checked_sub(self.outputs.len()).and_then(|it| self.inputs.get(it));
        input.is_some_and(|it| tied_outputs(it).next().is_none())
    }

    /// One for each argument of the call. A tied input has that of its output.
    fn of_arguments(&self) -> impl Iterator<Item = &'m str> {
        let inputs = self.inputs.iter().map(|&input| {
            let output = tied_outputs(input).find_map(|it| self.outputs.get(it));
            output.map_or(input, |it| it.trim_start_matches(['=', '&']))
        });
        self.outputs.iter().copied().filter(|it| it.contains('*')).chain(inputs)
    }
}

fn tied_outputs(input: &str) -> impl Iterator<Item = usize> {
    input.split('|').filter_map(|choice| choice.parse().ok())
}

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_assembly(&mut self, call: Value<'m>) {
        let name = format!("{}{MODEL_SUFFIX}", linker_name(self.function));
        let models = self.module.models;
        if let Some(model) =
            models.function(&name).filter(|it| it.overrides_body() && !models.are_for_optimizer)
        {
            let args = self.arguments(call);
            return self.apply_model("asm", model, &call.args().collect::<Operands>(), &args);
        }
        let template = call.callee().assembly_template();
        let constraints = Constraints::of(call.callee());
        let is_empty = template.trim_ascii().is_empty();
        if is_empty && !constraints.share_registers() {
            return self.lower_barrier(call);
        }
        let symbols = self.module.symbols_named_in(template);
        if symbols.is_empty() && !call.args().chain([call]).any(|value| self.shape(value).is_wide) {
            self.mix(call.args());
            let from = self.out().foreign_number();
            return self.flow_from(Some(from), Shift::NONE);
        }
        let is_read = symbols.is_empty() && !is_empty && !self.module.models.are_for_optimizer;
        let dialect = self.module.target.dialect().filter(|_| is_read);
        if dialect.is_some_and(|it| self.lower_instructions(call, &constraints, it)) {
            models::assume(&mut self.module.program, ASSUMPTION);
        } else {
            self.widen(ASSEMBLY, Cause::InlineAssembly, call.args().chain(symbols));
        }
    }

    /// False if they may do whatever unseen code can.
    fn lower_instructions(
        &mut self,
        call: Value<'m>,
        constraints: &Constraints<'m>,
        dialect: &Dialect,
    ) -> bool {
        let mut reading = dialect.read(&String::from_utf8_lossy(call.callee().assembly_template()));
        if reading.is_system_call {
            let operand = |names: &&[&str]| {
                let mut operands = constraints.of_arguments().zip(call.args());
                operands.find(|it| names.contains(&it.0)).map(|it| it.1)
            };
            let operands: Operands =
                dialect.system_call_registers.iter().map_while(operand).collect();
            return operands.len() == call.args().len() && self.lower_system_call(&operands);
        }
        // With nothing to make an output of, it has what the processor had.
        if call.args().len() == 0 {
            reading.reach = reading.reach.max(Reach::Machine);
        }
        if constraints.clobbers_memory && reading.unlisted > 0 {
            reading.indirections += reading.unlisted;
            (reading.addresses, reading.writes_indirectly) = (None, true);
        }
        let addresses = reading.addresses.as_ref();
        let follows_chain = reading.indirections > usize::from(!reading.has_branch)
            && addresses.is_none_or(|all| !all.iter().all(|&it| constraints.is_only_read(it)));
        if reading.reach == Reach::OtherCode || follows_chain {
            return false;
        }
        let values = self.gather_operands(call, constraints, &reading);
        self.flow_from(Some(values), Shift::NONE);
        true
    }

    /// Returns all that the instructions may compute, and stores it wherever they may write.
    fn gather_operands(
        &mut self,
        call: Value<'m>,
        constraints: &Constraints<'m>,
        reading: &Reading,
    ) -> Var {
        let in_memory = Attribute::named("elementtype");
        let (mut inputs, mut places) = (Vec::new(), Vec::new());
        let mut has_pointer = self.shape(call).kind == Some(VarKind::Pointer);
        for (index, (arg, constraint)) in call.args().zip(constraints.of_arguments()).enumerate() {
            let element = call.type_attribute(index, in_memory).map(|it| self.module.shapes.of(it));
            if let Some(shape) = element {
                let is_written = constraint.starts_with('=') || constraints.clobbers_memory;
                has_pointer |= is_written && shape.kind == Some(VarKind::Pointer);
                let size =
                    if shape.size == Some(0) { Place::OPEN_ENDED } else { shape.place_size() };
                let place = self.place(arg, size);
                places
                    .extend(place.map(|it| (it, shape.kind.unwrap_or(VarKind::Data), is_written)));
            }
            if element.is_none() || reading.takes_address {
                inputs.extend(self.var(arg));
            }
        }
        if reading.indirections > 0 {
            let size = self.module.program.pointer_size;
            let word_in = |base| {
                (Place { base, shift: Shift::ANY, size }, VarKind::Data, reading.writes_indirectly)
            };
            places.extend(inputs.iter().copied().map(word_in));
            has_pointer |= call.args().any(|arg| arg.ty().is_pointer());
        }

        let side_effects = self.module.side_effects;
        let out = self.out();
        inputs.extend(places.iter().map(|&(from, kind, _)| out.load(from, kind)));
        let all = out.var(if has_pointer { VarKind::Pointer } else { VarKind::Data });
        inputs.into_iter().for_each(|from| out.push(Statement::Copy { to: all, from }));
        let values =
            out.shifted(all, if reading.reach == Reach::Moves { Shift::NONE } else { Shift::ANY });
        for (to @ Place { base, shift, size }, _, is_written) in places {
            let (origin, least_object_size) = (out.origin, 0);
            let site = |access| Site { base, shift, access, size, least_object_size, origin };
            out.body.accesses.extend(side_effects.then(|| site(Access::Load)));
            if is_written {
                out.push(Statement::Store { to, from: values });
                out.body.accesses.extend(side_effects.then(|| site(Access::Store)));
            }
        }
        if reading.reach == Reach::Machine {
            self.share_with_machine(all);
        }
        values
    }

    /// What one statement leaves in the processor, another may find.
    fn share_with_machine(&mut self, values: Var) {
        let (module, out) = self.parts();
        let exposed = module.library.exposed(out, &mut module.program);
        out.push(Statement::Store { to: exposed, from: values });
        if out.body.vars[values] == VarKind::Pointer {
            module.count_widening(ASSEMBLY);
            out.push(Statement::Unknown { to: values, cause: Cause::InlineAssembly });
            let from = out.load(exposed, VarKind::Pointer);
            out.push(Statement::Copy { to: values, from });
        } else {
            let from = out.foreign_number();
            out.push(Statement::Copy { to: values, from });
        }
    }

    /// With no instructions, an output can only be an input that shares its register or memory.
    fn lower_barrier(&mut self, call: Value<'m>) {
        let in_memory = Attribute::named("elementtype");
        let mut inputs = Vec::new();
        let mut places = Vec::new();
        for (index, arg) in call.args().enumerate() {
            match call.type_attribute(index, in_memory) {
                Some(ty) => {
                    let size = self.module.shapes.of(ty).place_size();
                    places.extend(self.place(arg, size));
                }
                None => inputs.push(arg),
            }
        }
        for &input in &inputs {
            self.flow(input, Shift::NONE);
            places.iter().for_each(|&place| self.store(place, input));
        }
        places.into_iter().for_each(|place| self.load(place));
    }
}

impl<'m> Lowerer<'m> {
    /// The module's own functions and variables that assembly text may refer to by name.
    pub(super) fn symbols_named_in(&self, text: &[u8]) -> Vec<Value<'m>> {
        let is_separator = |byte: &u8| !byte.is_ascii_alphanumeric() && *byte != b'_';
        // The first word of a statement is its mnemonic, directive or label.
        let statements = text.split(|byte| b"\n;".contains(byte));
        let is_bound = |it: &[u8]| it.trim_ascii().starts_with(versions::DIRECTIVE);
        let statements = statements.filter(|it| self.models.are_for_optimizer || !is_bound(it));
        let words = statements.flat_map(|statement| {
            statement.split(is_separator).filter(|word| !word.is_empty()).skip(1)
        });
        // Some platforms put an underscore before every name.
        let find = |word: &[u8]| {
            self.module.symbol(word).or_else(|| self.module.symbol(word.strip_prefix(b"_")?))
        };
        words.filter_map(find).filter(|symbol| !symbol.is_declaration()).collect()
    }
}
