//! Reads one module, and verifies it. Errors do not name the file.

use super::api::ModuleView;
use anyhow::{Result, anyhow};
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;

pub fn bitcode<'c>(context: &'c Context, bitcode: &[u8]) -> Result<Module<'c>> {
    verified(parse_bitcode(context, bitcode)?)
}

pub fn text<'c>(context: &'c Context, text: &[u8], name: &str) -> Result<Module<'c>> {
    verified(parse_text(context, text, name)?)
}

fn verified(module: Module) -> Result<Module> {
    ModuleView::new(&module).use_debug_records();
    if module.verify().is_err() {
        // LLVM's own tools, too, carry on without debug information that is broken.
        module.strip_debug_info();
        module.verify().map_err(|error| anyhow!("invalid IR: {}", error.to_string_lossy()))?;
    }
    Ok(module)
}

fn parse_bitcode<'c>(context: &'c Context, bitcode: &[u8]) -> Result<Module<'c>> {
    let buffer = MemoryBuffer::create_from_memory_range(bitcode, "");
    Module::parse_bitcode_from_buffer(&buffer, context).map_err(|error| {
        let (ours, ..) = inkwell::support::get_llvm_version();
        let error = error.to_string_lossy();
        match producer_version(&error) {
            Some(theirs) if theirs > ours => {
                anyhow!(
                    "was written by LLVM {theirs}, which is newer than this build's LLVM {ours}"
                )
            }
            _ => anyhow!("truncated or corrupt bitcode: {error}"),
        }
    })
}

/// The reader ends its messages with `(Producer: 'LLVM23.1.0' Reader: ...)`.
fn producer_version(message: &str) -> Option<u32> {
    message.split_once("Producer: 'LLVM")?.1.split('.').next()?.trim().parse().ok()
}

fn parse_text<'c>(context: &'c Context, text: &[u8], name: &str) -> Result<Module<'c>> {
    // The parser needs the terminating NUL that only a copy has.
    let buffer = MemoryBuffer::create_from_memory_range_copy(text, "line");
    let module = context.create_module_from_ir(buffer).map_err(|error| {
        let error =
            error.to_string_lossy().replacen("line:", "line ", 1).replacen(" error:", "", 1);
        anyhow!("invalid IR: {error}")
    })?;
    // The buffer's name suits the parser's messages, but not a module that is written out again.
    module.set_name("");
    if module.get_source_file_name() == c"line" {
        module.set_source_file_name(name);
    }
    Ok(module)
}
