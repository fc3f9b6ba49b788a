//! The accesses that a run watches, and the operands that say which bytes they touch.

use crate::frontend::llvm::api::{Layout, Opcode, Value};
use crate::ir::{Access, Body, CallKind, Place, Shift, Site};
use std::collections::{BTreeMap, BTreeSet};

/// Functions that copy or fill bytes, with the positions of the destination, source and length.
const BYTE_FUNCTIONS: [(&str, u32, Option<u32>, u32); 4] = [
    ("memcpy memmove mempcpy __memcpy_chk __memmove_chk __mempcpy_chk", 0, Some(1), 2),
    ("memset __memset_chk memset_explicit", 0, None, 2),
    ("bcopy", 1, Some(0), 2),
    ("bzero explicit_bzero __explicit_bzero_chk", 0, None, 1),
];

#[derive(Clone, Copy)]
pub struct Operands {
    /// The position of the address.
    pub address: u32,
    pub length: Length,
}

#[derive(Clone, Copy)]
pub enum Length {
    Bytes(u64),
    Operand(u32),
}

impl Operands {
    /// `None` for an instruction that is not watched, or does not make this kind of access.
    pub fn of(instruction: Value, access: Access, layout: Layout) -> Option<Self> {
        let (address, moved) = match (instruction.opcode()?, access) {
            (Opcode::LLVMLoad, Access::Load) => (0, instruction),
            (Opcode::LLVMStore, Access::Store) => (1, instruction.operand(0)),
            // It loads the same bytes, and the answer for a store is the narrower.
            (Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg, Access::Store) => {
                (0, instruction.operand(1))
            }
            (Opcode::LLVMCall | Opcode::LLVMInvoke, _) => {
                return Self::of_call(instruction, access);
            }
            _ => return None,
        };
        Some(Self { address, length: Length::Bytes(layout.store_size(moved.ty())) })
    }

    fn of_call(call: Value, access: Access) -> Option<Self> {
        let callee = Some(call.callee()).filter(|it| it.is_function() && it.is_declaration())?;
        let name = str::from_utf8(callee.name()).ok()?;
        let name = name.strip_prefix("llvm.").unwrap_or(name).split('.').next()?;
        let &(_, to, from, length) =
            BYTE_FUNCTIONS.iter().find(|(names, ..)| names.split(' ').any(|it| it == name))?;
        call.args().nth(length as usize)?.ty().integer_bits()?;
        let address = if access == Access::Store { to } else { from? };
        Some(Self { address, length: Length::Operand(length) })
    }
}

/// The copies, fills and atomic updates. A plain load or store is a site, or names its object.
pub fn other_than_sites(body: &Body, instructions: &[Value], layout: Layout) -> Vec<Site> {
    let mut found = BTreeMap::new();
    let mut add = |site: Site| {
        found.insert((site.origin.instruction, site.access == Access::Store), site);
    };
    for call in body.calls.iter().filter(|call| call.kind == CallKind::Replaced) {
        for access in [Access::Load, Access::Store] {
            let instruction = instructions[call.origin.instruction as usize];
            if let Some(Operands { address, .. }) = Operands::of(instruction, access, layout)
                && let Some(&Some(base)) = call.args.get(address as usize)
            {
                let (shift, size, origin) = (Shift::NONE, Place::OPEN_ENDED, call.origin);
                add(Site { base, shift, access, size, least_object_size: 0, origin });
            }
        }
    }
    // Where the lowering has its own record, that is what the optimizer goes by.
    for &site in &body.accesses {
        let instruction = instructions[site.origin.instruction as usize];
        if !matches!(instruction.opcode(), Some(Opcode::LLVMLoad | Opcode::LLVMStore))
            && Operands::of(instruction, site.access, layout).is_some()
        {
            add(site);
        }
    }
    found.into_values().collect()
}

/// The plain loads and stores that are no sites.
pub fn of_variables(body: &Body, instructions: &[Value]) -> Vec<Site> {
    let sites = BTreeSet::from_iter(body.sites.iter().map(|it| it.origin.instruction));
    let is_other = |site: &&Site| {
        let opcode = instructions[site.origin.instruction as usize].opcode();
        matches!(opcode, Some(Opcode::LLVMLoad | Opcode::LLVMStore))
            && !sites.contains(&site.origin.instruction)
    };
    body.accesses.iter().filter(is_other).copied().collect()
}
