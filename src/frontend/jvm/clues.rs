//! What the code around a reflective call shows of its names, classes and arguments.

use super::bytecode::Op;
use super::class_file::{ClassFile, Constant, Reference};
use super::control::{Control, Edge};
use super::descriptor::{self, CLASS, STRING, Signature};
use super::members::Filter;
use super::resolve::Declared;
use super::ssa::Source;
use crate::ir::Access;
use noak::AccessFlags;

const BUILDERS: [&str; 2] = ["java/lang/StringBuilder", "java/lang/StringBuffer"];

/// An instruction, in its method.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub method: &'a Declared,
    pub code: Control<'a>,
    pub position: usize,
}

impl<'a> Surroundings<'a> {
    pub fn operand(self, word: usize) -> Option<Source> {
        self.code.operands(self.position).get(word).copied()
    }

    /// Whether the instruction is given a constant string.
    pub fn has_text_operand(self) -> bool {
        self.code.operands(self.position).iter().any(|&it| self.text(it).is_some())
    }

    fn result(self) -> Source {
        Source::Made(self.position as u32)
    }

    pub fn immediate_cast(self) -> Option<&'a str> {
        match &self.code.bytecode.instructions.get(self.position + 1)?.op {
            Op::Cast(class) => Some(class),
            _ => None,
        }
    }

    /// Whether nothing is done with the result but to cast it, test it or drop it.
    pub fn is_only_cast(self) -> bool {
        let mut uses = self.code.uses(self.result()).map(|at| self.code.op(at));
        !self.code.is_merged(self.result())
            && uses.all(|it| it.is_of_numbers() || matches!(it, Op::Cast(_)))
    }

    /// Whether an `instanceof` looks at the result.
    pub fn is_tested(self) -> bool {
        self.code.uses(self.result()).any(|at| matches!(self.code.op(at), Op::InstanceOf(_)))
    }

    /// The class that the verifier would give a value.
    pub fn class_of(self, source: Source) -> Option<&'a str> {
        if let Source::Parameter(slot) = source {
            let (member, mut next) = (self.method.method(), 0);
            if !member.is(AccessFlags::STATIC) {
                if slot == 0 {
                    return Some(&self.method.file().name);
                }
                next = 1;
            }
            let mut params = Signature::of(&member.descriptor).params.into_iter();
            let is_it = |it: &&str| {
                next += descriptor::slots(it);
                next > usize::from(slot)
            };
            return descriptor::class_of(params.find(is_it)?);
        }
        match self.code.maker(source)?.0 {
            Op::New(class, _) | Op::Cast(class) => Some(class),
            Op::Constant(Constant::String(_)) => Some(STRING),
            Op::Constant(Constant::Class(_)) => Some(CLASS),
            Op::Field(_, field) | Op::Static(_, field) => descriptor::class_of(&field.descriptor),
            Op::Invoke(_, called) => descriptor::class_of(Signature::of(&called.descriptor).result),
            Op::InvokeDynamic(site) => descriptor::class_of(Signature::of(&site.descriptor).result),
            _ => None,
        }
    }

    /// The method whose result a value is, and its operands.
    pub fn call_behind(self, source: Source) -> Option<(&'a Reference<'a>, &'a [Source])> {
        match self.code.maker(source)? {
            (Op::Invoke(_, called), at) => Some((called, self.code.operands(at))),
            _ => None,
        }
    }

    /// The class of each element of an array whose length is a constant. Null has none.
    pub fn elements(self, array: Source) -> Option<Vec<Option<&'a str>>> {
        Some(self.stored(array)?.into_iter().map(|it| self.class_of(it?)).collect())
    }

    /// The same for an array of `Class` objects: the class that each is the literal of.
    pub fn class_literals(self, array: Source) -> Option<Vec<Option<&'a str>>> {
        let literal = |value: Option<Source>| match self.code.maker(value?)?.0 {
            Op::Constant(Constant::Class(name)) => Some(&**name),
            _ => None,
        };
        Some(self.stored(array)?.into_iter().map(literal).collect())
    }

    fn stored(self, array: Source) -> Option<Vec<Option<Source>>> {
        if array == Source::Nothing {
            return Some(Vec::new());
        }
        let (Op::New(_, 1), at) = self.code.maker(array)? else { return None };
        let length = self.integer(self.code.operands(at)[0])?;
        let mut values = vec![None; length];
        for at in self.code.uses(array).filter(|&at| at != self.position) {
            let operands = self.code.operands(at);
            let is_store = matches!(self.code.op(at), Op::Element(Access::Store, _))
                && operands[0] == array
                && !self.code.is_merged(array);
            let index = is_store.then(|| self.integer(operands[1])).flatten();
            let Some(index) = index.filter(|&it| it < length && values[it].is_none()) else {
                return Some(vec![None; length]);
            };
            values[index] = Some(operands[2]);
        }
        Some(values)
    }

    fn integer(self, source: Source) -> Option<usize> {
        match self.code.maker(source)?.0 {
            Op::Integer(number) => (*number).try_into().ok(),
            _ => None,
        }
    }

    fn text(self, source: Source) -> Option<&'a str> {
        match self.code.maker(source)?.0 {
            Op::Constant(Constant::String(text)) => Some(text),
            _ => None,
        }
    }

    /// For an instruction that joins strings: the constants in its result, and `*` for the rest.
    pub fn pattern(self, file: &ClassFile) -> Option<String> {
        let part = |word| self.operand(word).and_then(|it| self.text(it)).unwrap_or("*");
        match self.code.op(self.position) {
            Op::InvokeDynamic(site) => match file.bootstrap(site.bootstrap).ok()?.1.first()? {
                Constant::String(recipe) => Some(recipe.replace(['\u{1}', '\u{2}'], "*")),
                _ => None,
            },
            Op::Invoke(_, it) if it.class == STRING && it.name == "concat" => {
                Some([part(0), part(1)].concat())
            }
            Op::Invoke(_, it) if BUILDERS.contains(&&*it.class) && it.name == "toString" => {
                self.built_text(self.operand(0)?)
            }
            _ => None,
        }
    }

    fn appended(self, builder: Source) -> Option<&'a [Source]> {
        self.call_behind(builder).filter(|it| it.0.name == "append").map(|it| it.1)
    }

    /// Of a builder that this method makes, and only appends to.
    fn built_text(self, last: Source) -> Option<String> {
        let chain = std::iter::successors(Some(last), |&it| self.appended(it)?.first().copied());
        let chain = Vec::from_iter(chain.take(self.code.bytecode.instructions.len()));
        let (Op::New(..), made) = self.code.maker(*chain.last()?)? else { return None };
        let part = |operands: &[Source]| match operands {
            [_, only] => self.text(*only).unwrap_or("*"),
            _ => "*",
        };
        let (mut names, mut text, mut is_whole) = (vec![*chain.last()?], String::new(), true);
        for at in self.code.positions() {
            let (op, operands) = (self.code.op(at), self.code.operands(at));
            let uses = operands.iter().filter(|it| names.contains(it)).count();
            match op {
                _ if uses == 0 || op.is_of_numbers() => {}
                Op::Shuffle(_) | Op::Store(_) => {}
                Op::Invoke(_, called) if uses == 1 && names.contains(&operands[0]) => {
                    let is_empty = matches!(&*called.descriptor, "()V" | "(I)V");
                    match &*called.name {
                        "toString" | "length" => {}
                        "<init>" if is_empty => {}
                        "<init>" | "append" => {
                            is_whole &= at < self.position
                                && self.code.block_of(at) == self.code.block_of(made);
                            text.extend(is_whole.then(|| part(operands)));
                            names.push(Source::Made(at as u32));
                        }
                        _ => return None,
                    }
                }
                _ => return None,
            }
        }
        let ending = self
            .appended(last)
            .filter(|_| self.code.maker(last).is_some_and(|it| it.1 + 1 == self.position));
        text.extend((!is_whole).then(|| ["*", ending.map_or("", part)].concat()));
        let is_followed = names.iter().all(|&name| {
            let is_used_earlier = |at| self.code.uses(name).any(|it| it < at);
            !self.code.is_merged(name)
                && !self.code.maker(name).is_some_and(|it| is_used_earlier(it.1))
        });
        is_followed.then_some(text)
    }

    /// For a look-up of all members: each that is used has passed one of these. None if that is
    /// not plain from this method.
    pub fn filters(self) -> Vec<Filter> {
        let mut members = Vec::new();
        for at in self.code.uses(self.result()) {
            match self.code.op(at) {
                Op::Element(Access::Load, _) => members.push(Source::Made(at as u32)),
                op if op.is_of_numbers() => {}
                _ => return Vec::new(),
            }
        }
        if members.iter().chain([&self.result()]).any(|&it| self.code.is_merged(it)) {
            return Vec::new();
        }
        let filters: Option<Vec<_>> = members.into_iter().map(|it| self.filters_of(it)).collect();
        filters.unwrap_or_default().concat()
    }

    fn filters_of(self, member: Source) -> Option<Vec<Filter>> {
        let tests =
            self.code.tests().filter_map(|it| Some((it.otherwise, self.filter(it.of, member)?)));
        let all = Vec::from_iter(tests);
        let (annotations, names) =
            all.iter().cloned().partition(|it| matches!(it.1, Filter::Annotation(_)));
        let uses = Vec::from_iter(self.code.uses(member).filter(|&at| match self.code.op(at) {
            Op::Invoke(_, called) => {
                self.code.operands(at)[1..].contains(&member)
                    || !called.class.starts_with("java/lang/reflect/")
                    || matches!(&*called.name, "invoke" | "get" | "set")
            }
            op => !op.is_of_numbers(),
        }));
        let guards_uses = |tests: &Vec<(Edge, Filter)>| {
            let reached = self.code.reached_without(&Vec::from_iter(tests.iter().map(|it| it.0)));
            uses.iter().all(|&at| !reached[self.code.block_of(at)])
        };
        let tests = [annotations, names, all].into_iter().find(guards_uses)?;
        Some(tests.into_iter().map(|it| it.1).collect())
    }

    /// What it says of the member that a value is neither false nor null.
    fn filter(self, mut value: Source, member: Source) -> Option<Filter> {
        if let (Op::Cast(_), at) = self.code.maker(value)? {
            value = self.code.operands(at)[0];
        }
        let (called, &[first, second]) = self.call_behind(value)? else { return None };
        let is_name =
            |it| self.call_behind(it).is_some_and(|it| it.0.name == "getName" && it.1 == [member]);
        let name = match &*called.name {
            "isAnnotationPresent" | "getAnnotation" | "getDeclaredAnnotation"
                if first == member =>
            {
                let Op::Constant(Constant::Class(class)) = self.code.maker(second)?.0 else {
                    return None;
                };
                return Some(Filter::Annotation((**class).into()));
            }
            "equals" if is_name(second) => self.text(first)?.to_owned(),
            "equals" if is_name(first) => self.text(second)?.to_owned(),
            "startsWith" if is_name(first) => format!("{}*", self.text(second)?),
            "endsWith" if is_name(first) => format!("*{}", self.text(second)?),
            _ => return None,
        };
        Some(Filter::Name(name.into()))
    }
}
