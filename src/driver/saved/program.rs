//! The IR, as every version spells it. A change to any list here needs a new version.

use super::codec::{Counts, Reader, Stored, choice, like, put_part, record};
use super::{Wanted, code, registers, source};
use crate::ir::*;
use rayon::prelude::*;

macro_rules! ids {
    ($($type:ty: $count:ident),*) => {
        $(like!($type as u32, |it| it.raw(), |raw, counts| {
            ((raw as usize) < counts.$count).then(|| Self::from_raw_unchecked(raw))
        });)*
    };
}

ids!(FunctionId: functions, ObjectId: objects, FileId: files, TypeId: types, TestId: tests);
ids!(FieldId: fields, SelectorId: selectors, Var: vars, CallId: calls, BlockId: blocks);
ids!(SourceTypeId: source_types, PathId: paths);
record!(Counts { functions, objects, files, types, tests, fields, selectors }..Self::default());

record!(Position { file, line, column });
record!(Origin { instruction, position });
record!(Shift { offset, stride });
record!(Place { base, shift, size });
record!(Initializer { at, size, target, shift });
record!(Object {
    name,
    kind,
    position,
    class,
    made_in,
    size,
    read_only,
    library_owned,
    function,
    initializers,
    copy_of,
    has_copies
});
choice!(ObjectKind { 0 => Stack, 1 => Global, 2 => Heap, 3 => Function, 4 => External });
record!(
    Function { name, symbol, object, kind, footprint }
        ..Self::new(String::new(), FunctionKind::Synthetic)
);
choice!(FunctionKind {
    0 => Defined, 1 => Library, 2 => Bridge, 3 => Modelled, 4 => Unmodelled, 5 => Synthetic
});
record!(Footprint { args, state });
record!(Use { reads, writes });

record!(Types { list, tests, fields, selectors, anything, ignores_receivers }..Self::default());
record!(Type { name, lineage, is_array, element, is_hidden });
record!(Lineage { supertypes, fits_any_array, fits_anything });
record!(TypeTest { is, is_array, is_not });
record!(Field { name, holds, is_defined, cell, writers });
record!(Selector { name, receiver, targets, stand_in, sealed });

choice!(VarKind { 0 => Pointer, 1 => Data });
choice!(Statement {
    0 => Allocate { to, object },
    1 => AddressOf { to, object },
    2 => Copy { to, from },
    3 => Cast { to, from, test },
    4 => Offset { to, from, shift },
    5 => Load { to, from },
    6 => Store { to, from },
    7 => CopyMemory { to, from, size },
    8 => Call(call),
    9 => Unknown { to, cause },
    10 => Escape { from },
});
choice!(Cause { 0 => UnseenCode, 1 => InlineAssembly, 2 => IntegerAddress, 3 => UnmodelledInstruction });
record!(Call { callee, args, result, thrown, origin, kind });
choice!(Callee { 0 => Direct(function), 1 => Indirect(var), 2 => Virtual(selector) });
choice!(CallKind { 0 => Plain, 1 => Replaced, 2 => Callback, 3 => Initializer, 4 => Spawn });
record!(CheckedCast { from, to, origin });
record!(Gap { at, access });
record!(Unfollowed { functions, has_writes, calls });
record!(UnresolvedCall { function, origin, api, sites });
record!(Selection { classes, functions });
record!(Lock { on, origin });
record!(Site { base, shift, access, size, least_object_size, origin });
choice!(Access { 0 => Load, 1 => Store });
record!(Name { text, holder, declared, position });
choice!(Holder { 0 => Var(var), 1 => Memory(object) });

record!(
    Body {
        params,
        rest,
        result,
        thrown,
        has_receiver,
        vars,
        types,
        casts,
        locks,
        statements,
        origins,
        calls,
        sites
    }..Self::default()
);

record!(
    Program {
        functions,
        objects,
        files,
        file_paths,
        types,
        roots,
        pointer_size,
        instructions,
        unmodelled,
        assumptions,
        side_effect_assumptions,
        flow_assumptions,
        widenings
    }..Self::new(0)
);

fn counts_of(program: &Program) -> Counts {
    let types = &program.types;
    Counts {
        functions: program.functions.len(),
        objects: program.objects.len(),
        files: program.files.len(),
        types: types.list.len(),
        tests: types.tests.len(),
        fields: types.fields.len(),
        selectors: types.selectors.len(),
        ..Counts::default()
    }
}

pub fn put(program: &Program, out: &mut Vec<u8>) {
    counts_of(program).put(out);
    (program.source_types.list.len(), program.source_types.paths.len()).put(out);
    put_part(out, |out| program.source_types.put(out));
    put_part(out, |out| program.put(out));
    program.functions.iter().for_each(|it| put_part(out, |out| put_body(&it.body, out)));
}

pub fn take(from: &mut Reader, version: u64, wanted: Wanted) -> Option<Program> {
    from.counts = from.take()?;
    let mut source_types = None;
    if version >= 3 {
        (from.counts.source_types, from.counts.paths) = from.take()?;
        source_types = Some(from.part()?);
    }
    let (counts, mut outline) = (from.counts, from.part()?);
    let parts: Vec<_> = (0..counts.functions).map(|_| from.part()).collect::<Option<_>>()?;
    let (program, bodies) = rayon::join(
        || outline.take::<Program>(),
        || {
            parts
                .into_par_iter()
                .map(|part| take_body(part, version, wanted))
                .collect::<Option<Vec<_>>>()
        },
    );
    let mut program = program?;
    for (function, body) in program.functions.iter_mut().zip(bodies?) {
        function.body = body;
    }
    if let Some(part) = source_types.filter(|_| wanted.source_types) {
        program.source_types = source::take_types(part)?;
    }
    let is_valid = |it: &Function| {
        it.body.code.as_ref().is_none_or(|code| verify_code(&program, &it.body, code).is_ok())
    };
    let is_whole = Counts { source_types: 0, paths: 0, ..counts } == counts_of(&program)
        && program.functions.raw.par_iter().all(is_valid);
    (is_whole && counts.objects > Program::FROM_INTEGER.index()).then_some(program)
}

/// What only some queries need is in parts that the others skip.
fn put_body(body: &Body, out: &mut Vec<u8>) {
    (body.vars.len(), body.calls.len()).put(out);
    body.put(out);
    put_part(out, |out| body.names.put(out));
    put_part(out, |out| body.accesses.put(out));
    put_part(out, |out| code::put(body, out));
    put_part(out, |out| body.source.put(out));
}

fn take_body(mut from: Reader, version: u64, wanted: Wanted) -> Option<Body> {
    (from.counts.vars, from.counts.calls) = from.take()?;
    let mut body: Body = from.take()?;
    let (mut names, mut accesses, mut control) = (from.part()?, from.part()?, from.part()?);
    if wanted.names || wanted.ordered {
        body.names = names.take()?;
    }
    if wanted.side_effects {
        body.accesses = accesses.take()?;
    }
    if version >= 3 && wanted.source_types {
        body.source = from.part()?.take()?;
    }
    if wanted.ordered {
        let take = if version >= 3 { code::take } else { registers::take };
        body.code = take(&mut control)?.map(Into::into);
    }
    let lengths = (body.vars.len(), body.calls.len(), body.origins.len());
    let lacks_receiver = |it: &Call| matches!(it.callee, Callee::Virtual(_)) && it.args.is_empty();
    let is_whole = lengths == (from.counts.vars, from.counts.calls, body.statements.len());
    (is_whole && !body.calls.iter().any(lacks_receiver)).then_some(body)
}
