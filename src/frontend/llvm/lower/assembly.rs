//! Inline assembly, whose instructions are never read.

use super::Lowerer;
use super::function::FunctionLowerer;
use crate::frontend::llvm::api::{Attribute, Value};
use crate::ir::{Cause, Shift};

pub const ASSEMBLY: &str = "inline assembly";

/// Whether the statement can read what other code left in a register, or leave something there.
pub fn shares_registers(assembly: Value) -> bool {
    let constraints = String::from_utf8_lossy(assembly.assembly_constraints());
    let operands =
        constraints.split(',').filter(|it| !it.is_empty() && !it.starts_with(['~', '!']));
    let (outputs, inputs): (Vec<_>, Vec<_>) = operands.partition(|it| it.starts_with('='));
    let is_tied = |output: usize| inputs.iter().any(|it| tied_outputs(it).any(|it| it == output));
    // Memory that no instruction writes keeps what it had.
    let is_memory = |output: &str| output.starts_with("=*m");
    inputs.iter().any(|input| input.contains('{'))
        || outputs.iter().enumerate().any(|(index, it)| !is_tied(index) && !is_memory(it))
}

fn tied_outputs(input: &str) -> impl Iterator<Item = usize> {
    input.split('|').filter_map(|choice| choice.parse().ok())
}

impl<'m> FunctionLowerer<'_, 'm> {
    pub fn lower_assembly(&mut self, call: Value<'m>) {
        let template = call.callee().assembly_template();
        if template.trim_ascii().is_empty() && !shares_registers(call.callee()) {
            return self.lower_barrier(call);
        }
        let symbols = self.module.symbols_named_in(template);
        if !symbols.is_empty() || call.args().chain([call]).any(|value| self.shape(value).is_wide) {
            self.widen(ASSEMBLY, Cause::InlineAssembly, call.args().chain(symbols));
        } else {
            self.mix(call.args());
            let from = self.out().foreign_number();
            self.flow_from(Some(from), Shift::NONE);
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
