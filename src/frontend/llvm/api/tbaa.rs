//! Reads the tags of type-based alias analysis, in their struct-path form.

use super::Value;
use inkwell::llvm_sys::core::*;

/// The number that LLVM fixes for `!tbaa`.
const TBAA_ATTACHMENT: u32 = 1;

/// A name, and then the type and offset of each member. A scalar's one "member" is its parent.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TbaaType<'m>(Value<'m>);

impl<'m> Value<'m> {
    /// The struct that a load or store is to a member of, and that member's offset.
    pub fn tbaa_member(self) -> Option<(TbaaType<'m>, u64)> {
        let [base, accessed, offset] = self.tbaa_tag()?;
        (base != accessed).then_some((TbaaType(base), offset.unsigned()?))
    }

    /// The scalar type that a load or store is of.
    pub fn tbaa_accessed(self) -> Option<TbaaType<'m>> {
        Some(TbaaType(self.tbaa_tag()?[1]))
    }

    fn tbaa_tag(self) -> Option<[Self; 3]> {
        let tag = Self::new(unsafe {
            LLVMGetMetadata(self.checked(LLVMIsAInstruction), TBAA_ATTACHMENT)
        })?;
        let &[Some(base), Some(accessed), Some(offset), ..] = &operands(tag)[..] else {
            return None;
        };
        Some([base, accessed, offset])
    }
}

impl<'m> TbaaType<'m> {
    /// `None` for a node of another form.
    pub fn name(self) -> Option<&'m [u8]> {
        let (name, mut length) = ((*operands(self.0).first()?)?, 0);
        let text = unsafe { LLVMGetMDString(name.raw(), &mut length) };
        (!text.is_null())
            .then(|| unsafe { std::slice::from_raw_parts(text.cast(), length as usize) })
    }

    pub fn members(self) -> Option<Vec<(Self, u64)>> {
        let all = operands(self.0);
        all.get(1..)?.chunks(2).map(|it| Some((Self(it[0]?), (*it.get(1)?)?.unsigned()?))).collect()
    }
}

/// Empty unless `node` is a node.
fn operands(node: Value) -> Vec<Option<Value>> {
    unsafe {
        if LLVMIsAMDNode(node.raw()).is_null() {
            return Vec::new();
        }
        let mut all = vec![std::ptr::null_mut(); LLVMGetMDNodeNumOperands(node.raw()) as usize];
        LLVMGetMDNodeOperands(node.raw(), all.as_mut_ptr());
        all.into_iter().map(Value::new).collect()
    }
}
