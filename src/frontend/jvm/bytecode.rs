//! A method's instructions, reduced to what they do to references, to the stack and to control.

use super::class_file::{ClassFile, Constant, Dynamic, Member, Pool, Reference};
use super::descriptor::{self, Signature, slots};
use crate::ir::Access;
use anyhow::{Context, Result, ensure};
use noak::reader::AttributeContent;
use noak::reader::attributes::{ArrayType, RawInstruction};
use std::borrow::Cow;

const MOST_BYTES: u32 = 65_535;
/// In a `Code` attribute, the instructions follow three counts.
const CODE_START: usize = 8;

#[derive(Default)]
pub struct Bytecode<'a> {
    pub instructions: Vec<Instruction<'a>>,
    /// In the order in which they are tried.
    pub handlers: Vec<Handler<'a>>,
    /// The offset at which each line starts, sorted.
    pub lines: Vec<(u32, u32)>,
    pub locals: Vec<Local<'a>>,
}

pub struct Instruction<'a> {
    pub offset: u32,
    pub op: Op<'a>,
    /// In words.
    pub pops: usize,
    pub pushes: usize,
    pub flow: Flow,
}

pub enum Op<'a> {
    /// Makes no reference, and passes none on.
    Other,
    /// Pushes the words that it pops, at these positions.
    Shuffle(&'static [usize]),
    Load(u16),
    Store(u16),
    /// Stores a primitive of this many words in a local.
    Overwrite(u16, u16),
    Null,
    TestNull {
        jumps_if_null: bool,
    },
    /// Pushes a small constant.
    Integer(i32),
    TestZero {
        jumps_if_zero: bool,
    },
    InstanceOf(Cow<'a, str>),
    /// Takes an object's lock.
    Lock,
    Constant(Constant<'a>),
    /// Of a class, or of this many dimensions of an array.
    New(Cow<'a, str>, u8),
    /// With the element's descriptor; `L` for any reference.
    Element(Access, &'static str),
    Field(Access, Reference<'a>),
    Static(Access, Reference<'a>),
    Invoke(Invocation, Reference<'a>),
    InvokeDynamic(Dynamic<'a>),
    Cast(Cow<'a, str>),
    Throw,
    ReturnReference,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invocation {
    Static,
    Special,
    /// Of a class's method, or an interface's.
    Virtual,
}

impl Op<'_> {
    /// It neither makes a reference nor keeps one.
    pub fn is_of_numbers(&self) -> bool {
        use Op::*;
        matches!(self, Other | Integer(_) | InstanceOf(_) | TestNull { .. } | TestZero { .. })
    }
}

/// Targets are offsets.
pub enum Flow {
    Next,
    Branch(u32),
    Jump(Vec<u32>),
    /// `jsr`.
    Subroutine(u32),
    /// `ret`.
    SubroutineEnd,
}

pub struct Handler<'a> {
    pub covers: std::ops::Range<u32>,
    pub target: u32,
    /// `None` catches everything.
    pub catches: Option<Cow<'a, str>>,
}

pub struct Local<'a> {
    pub name: Cow<'a, str>,
    pub descriptor: Cow<'a, str>,
    pub slot: u16,
    pub scope: std::ops::Range<u32>,
}

impl<'a> Bytecode<'a> {
    /// `None` for a method with no code.
    pub fn decode(file: &'a ClassFile, method: &Member, with_locals: bool) -> Result<Option<Self>> {
        let pool = file.pool();
        let Some(attribute) = file.attribute(method, "Code")? else { return Ok(None) };
        let AttributeContent::Code(code) = attribute.read_content(pool.0)? else { return Ok(None) };
        let mut decoded = Self::default();
        decoded.instructions.reserve(attribute.content().len().min(MOST_BYTES as usize) / 2);
        for instruction in code.raw_instructions() {
            let (offset, raw) = instruction?;
            ensure!(offset.as_u32() < MOST_BYTES, "its code is longer than {MOST_BYTES} bytes");
            let bytes = &attribute.content()[CODE_START..];
            decoded.instructions.push(reduce(pool, offset.as_u32(), &raw, bytes)?);
        }
        ensure!(!decoded.instructions.is_empty(), "its code is empty");
        for handler in code.exception_handlers() {
            decoded.handlers.push(Handler {
                covers: handler.start().as_u32()..handler.end().as_u32(),
                target: handler.handler().as_u32(),
                catches: handler.catch_type().map(|class| pool.class(class)).transpose()?,
            });
        }
        for attribute in code.attributes() {
            decoded.add_debug_table(pool, &attribute?, with_locals)?;
        }
        decoded.lines.sort_unstable();
        Ok(Some(decoded))
    }

    fn add_debug_table(
        &mut self,
        pool: Pool<'a>,
        attribute: &noak::reader::Attribute<'a>,
        with_locals: bool,
    ) -> Result<()> {
        let name = pool.text(attribute.name())?;
        if name == "LineNumberTable" {
            let entries = attribute.content().get(2..).unwrap_or_default().as_chunks().0.iter();
            let number = |high, low| u32::from(u16::from_be_bytes([high, low]));
            self.lines.extend(entries.map(|&[a, b, c, d]| (number(a, b), number(c, d))));
        } else if with_locals
            && name == "LocalVariableTable"
            && let AttributeContent::LocalVariableTable(table) = attribute.read_content(pool.0)?
        {
            for local in table.locals() {
                let local = local?;
                let descriptor = pool.text(local.descriptor())?;
                ensure!(descriptor::is_type(&descriptor), "`{descriptor}` is no type");
                let scope = local.range().start.as_u32()..local.range().end.as_u32();
                let name = pool.text(local.name())?;
                self.locals.push(Local { name, descriptor, slot: local.index(), scope });
            }
        }
        Ok(())
    }

    pub fn line_at(&self, offset: u32) -> Option<u32> {
        let after = self.lines.partition_point(|&(start, _)| start <= offset);
        Some(self.lines[after.checked_sub(1)?].1)
    }

    /// The position of the instruction that starts at `offset`.
    pub fn at(&self, offset: u32) -> Result<usize> {
        let found = self.instructions.binary_search_by_key(&offset, |it| it.offset);
        found.ok().with_context(|| format!("no instruction starts at offset {offset}"))
    }
}

fn reduce<'a>(
    pool: Pool<'a>,
    offset: u32,
    raw: &RawInstruction<'a>,
    code: &[u8],
) -> Result<Instruction<'a>> {
    use RawInstruction::*;
    let target = |distance: i32| offset.wrapping_add_signed(distance);
    let control = |pops, flow| Ok(Instruction { offset, op: Op::Other, pops, pushes: 0, flow });
    let end = |op, pops| Ok(Instruction { offset, op, pops, pushes: 0, flow: Flow::Jump(vec![]) });
    let jsr = |distance| {
        let flow = Flow::Subroutine(target(distance));
        Ok(Instruction { offset, op: Op::Other, pops: 0, pushes: 1, flow })
    };
    let (op, pops, pushes) = match *raw {
        IfLt { offset } | IfGe { offset } | IfGt { offset } | IfLe { offset } => {
            return control(1, Flow::Branch(target(offset.into())));
        }
        IfEq { offset } | IfNe { offset } => {
            let op = Op::TestZero { jumps_if_zero: matches!(raw, IfEq { .. }) };
            return control(1, Flow::Branch(target(offset.into())))
                .map(|it| Instruction { op, ..it });
        }
        IfNull { offset } | IfNonNull { offset } => {
            let op = Op::TestNull { jumps_if_null: matches!(raw, IfNull { .. }) };
            return control(1, Flow::Branch(target(offset.into())))
                .map(|it| Instruction { op, ..it });
        }
        IfACmpEq { offset }
        | IfACmpNe { offset }
        | IfICmpEq { offset }
        | IfICmpNe { offset }
        | IfICmpLt { offset }
        | IfICmpGe { offset }
        | IfICmpGt { offset }
        | IfICmpLe { offset } => return control(2, Flow::Branch(target(offset.into()))),
        Goto { offset } => return control(0, Flow::Jump(vec![target(offset.into())])),
        GotoW { offset } => return control(0, Flow::Jump(vec![target(offset)])),
        JSr { offset } => return jsr(offset.into()),
        JSrW { offset } => return jsr(offset),
        Ret { .. } | RetW { .. } => return control(0, Flow::SubroutineEnd),
        LookupSwitch(ref switch) => {
            let distances =
                switch.pairs().map(|pair| pair.offset()).chain([switch.default_offset()]);
            return control(1, Flow::Jump(distances.map(target).collect()));
        }
        TableSwitch(ref switch) => {
            // The crate's iterator overflows on a table that ends at the largest `int`.
            let cases = (i64::from(switch.high()) - i64::from(switch.low()) + 1) as usize;
            let words = code[(offset as usize + 1).next_multiple_of(4)..].as_chunks().0;
            let distances = words.iter().skip(3).take(cases).map(|&word| i32::from_be_bytes(word));
            let distances = distances.chain([switch.default_offset()]);
            return control(1, Flow::Jump(distances.map(target).collect()));
        }
        Return => return end(Op::Other, 0),
        IReturn | FReturn => return end(Op::Other, 1),
        LReturn | DReturn => return end(Op::Other, 2),
        AReturn => return end(Op::ReturnReference, 1),
        AThrow => return end(Op::Throw, 1),
        _ => match with_operand(pool, raw)? {
            Some(reduced) => reduced,
            None => without_operand(raw),
        },
    };
    Ok(Instruction { offset, op, pops, pushes, flow: Flow::Next })
}

/// An operation, with the words that it pops and pushes.
type Reduced<'a> = (Op<'a>, usize, usize);

/// The instructions that name a constant.
fn with_operand<'a>(pool: Pool<'a>, raw: &RawInstruction<'a>) -> Result<Option<Reduced<'a>>> {
    use RawInstruction::*;
    let invoke = |invocation, index| {
        let method = pool.reference(index)?;
        let (pops, pushes) = call_words(&method.descriptor)?;
        let receiver = usize::from(invocation != Invocation::Static);
        anyhow::Ok((Op::Invoke(invocation, method), pops + receiver, pushes))
    };
    let field = |op: fn(_, _) -> _, access, base: usize, index| {
        let field = pool.field(index)?;
        let words = slots(&field.descriptor);
        let (pops, pushes) = if access == Access::Load { (0, words) } else { (words, 0) };
        anyhow::Ok((op(access, field), base + pops, pushes))
    };
    Ok(Some(match *raw {
        LdC { index } | LdCW { index } | LdC2W { index } => {
            let constant = pool.constant(index.as_u16())?;
            let words = match &constant {
                Constant::Number(words) => *words,
                Constant::Dynamic(dynamic) => slots(&dynamic.descriptor),
                _ => 1,
            };
            (Op::Constant(constant), 0, words)
        }
        New { index } => (Op::New(pool.class(index)?, 0), 0, 1),
        ANewArray { index } => {
            let array = descriptor::array_of(&pool.class(index)?);
            ensure!(descriptor::is_type(&array), "an array has too many dimensions");
            (Op::New(array.into(), 1), 1, 1)
        }
        MultiANewArray { index, dimensions } => {
            (Op::New(pool.class(index)?, dimensions), dimensions.into(), 1)
        }
        CheckCast { index } => (Op::Cast(pool.class(index)?), 1, 1),
        InstanceOf { index } => (Op::InstanceOf(pool.class(index)?), 1, 1),
        GetField { index } => field(Op::Field, Access::Load, 1, index.as_u16())?,
        PutField { index } => field(Op::Field, Access::Store, 1, index.as_u16())?,
        GetStatic { index } => field(Op::Static, Access::Load, 0, index.as_u16())?,
        PutStatic { index } => field(Op::Static, Access::Store, 0, index.as_u16())?,
        InvokeStatic { index } => invoke(Invocation::Static, index.as_u16())?,
        InvokeSpecial { index } => invoke(Invocation::Special, index.as_u16())?,
        InvokeVirtual { index } => invoke(Invocation::Virtual, index.as_u16())?,
        InvokeInterface { index, .. } => invoke(Invocation::Virtual, index.as_u16())?,
        InvokeDynamic { index } => {
            let site = pool.0.get(index)?;
            let site = pool.dynamic(site.bootstrap_method_attr, site.name_and_type)?;
            let (pops, pushes) = call_words(&site.descriptor)?;
            (Op::InvokeDynamic(site), pops, pushes)
        }
        _ => return Ok(None),
    }))
}

fn call_words(descriptor: &str) -> Result<(usize, usize)> {
    let signature = Signature::parse(descriptor)?;
    Ok((signature.slots(), slots(signature.result)))
}

#[rustfmt::skip]
fn without_operand(raw: &RawInstruction) -> Reduced<'static> {
    use RawInstruction::*;
    let other = |pops, pushes| (Op::Other, pops, pushes);
    let shuffle = |pops, order: &'static [usize]| (Op::Shuffle(order), pops, order.len());
    let integer = |value| (Op::Integer(value), 0, 1);
    let load = |slot| (Op::Load(slot), 0, 1);
    let store = |slot| (Op::Store(slot), 1, 0);
    let overwrite = |slot, words| (Op::Overwrite(slot, words), usize::from(words), 0);
    let get = |element| (Op::Element(Access::Load, element), 2, slots(element));
    let put = |element| (Op::Element(Access::Store, element), 2 + slots(element), 0);
    match *raw {
        ALoad { index } => load(index.into()), ALoadW { index } => load(index),
        ALoad0 => load(0), ALoad1 => load(1), ALoad2 => load(2), ALoad3 => load(3),
        AStore { index } => store(index.into()), AStoreW { index } => store(index),
        AStore0 => store(0), AStore1 => store(1), AStore2 => store(2), AStore3 => store(3),
        AALoad => get("L"), BALoad => get("B"), CALoad => get("C"), SALoad => get("S"),
        IALoad => get("I"), LALoad => get("J"), FALoad => get("F"), DALoad => get("D"),
        AAStore => put("L"), BAStore => put("B"), CAStore => put("C"), SAStore => put("S"),
        IAStore => put("I"), LAStore => put("J"), FAStore => put("F"), DAStore => put("D"),
        NewArray { atype } => {
            let array = match atype {
                ArrayType::Boolean => "[Z", ArrayType::Byte => "[B", ArrayType::Char => "[C",
                ArrayType::Short => "[S", ArrayType::Int => "[I", ArrayType::Long => "[J",
                ArrayType::Float => "[F", ArrayType::Double => "[D",
            };
            (Op::New(array.into(), 1), 1, 1)
        }
        Dup => shuffle(1, &[0, 0]),
        DupX1 => shuffle(2, &[1, 0, 1]),
        DupX2 => shuffle(3, &[2, 0, 1, 2]),
        Dup2 => shuffle(2, &[0, 1, 0, 1]),
        Dup2X1 => shuffle(3, &[1, 2, 0, 1, 2]),
        Dup2X2 => shuffle(4, &[2, 3, 0, 1, 2, 3]),
        Swap => shuffle(2, &[1, 0]),
        IConst0 => integer(0), IConst1 => integer(1), IConst2 => integer(2),
        IConst3 => integer(3), IConst4 => integer(4), IConst5 => integer(5),
        BIPush { value } => integer(value.into()),
        SIPush { .. } | IConstM1 | FConst0 | FConst1 | FConst2
        | ILoad { .. } | ILoadW { .. } | ILoad0 | ILoad1 | ILoad2 | ILoad3
        | FLoad { .. } | FLoadW { .. } | FLoad0 | FLoad1 | FLoad2 | FLoad3 => other(0, 1),
        LConst0 | LConst1 | DConst0 | DConst1
        | LLoad { .. } | LLoadW { .. } | LLoad0 | LLoad1 | LLoad2 | LLoad3
        | DLoad { .. } | DLoadW { .. } | DLoad0 | DLoad1 | DLoad2 | DLoad3 => other(0, 2),
        Pop | MonitorExit => other(1, 0),
        Pop2 => other(2, 0),
        MonitorEnter => (Op::Lock, 1, 0),
        AConstNull => (Op::Null, 0, 1),
        IStore { index } | FStore { index } => overwrite(index.into(), 1),
        LStore { index } | DStore { index } => overwrite(index.into(), 2),
        IStoreW { index } | FStoreW { index } => overwrite(index, 1),
        LStoreW { index } | DStoreW { index } => overwrite(index, 2),
        IStore0 | FStore0 => overwrite(0, 1), LStore0 | DStore0 => overwrite(0, 2),
        IStore1 | FStore1 => overwrite(1, 1), LStore1 | DStore1 => overwrite(1, 2),
        IStore2 | FStore2 => overwrite(2, 1), LStore2 | DStore2 => overwrite(2, 2),
        IStore3 | FStore3 => overwrite(3, 1), LStore3 | DStore3 => overwrite(3, 2),
        ArrayLength | INeg | FNeg | I2B | I2C | I2S | I2F | F2I => other(1, 1),
        I2L | I2D | F2L | F2D => other(1, 2),
        IAdd | ISub | IMul | IDiv | IRem | IAnd | IOr | IXor | IShL | IShR | IUShR
        | FAdd | FSub | FMul | FDiv | FRem | FCmpG | FCmpL | L2I | L2F | D2I | D2F => other(2, 1),
        LNeg | DNeg | L2D | D2L => other(2, 2),
        LShL | LShR | LUShR => other(3, 2),
        LCmp | DCmpG | DCmpL => other(4, 1),
        LAdd | LSub | LMul | LDiv | LRem | LAnd | LOr | LXor
        | DAdd | DSub | DMul | DDiv | DRem => other(4, 2),
        // `nop` and `iinc`: the callers have taken all the rest.
        _ => other(0, 0),
    }
}
