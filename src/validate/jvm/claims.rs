//! Checks what an analysis says of local variables against their values in a run.

use super::Runnable;
use super::record::{FIELD_END, Recording, decode, encode, records};
use crate::clients::must_alias::Line;
use crate::flow::Register;
use crate::flow::must::Path;
use crate::frontend::jvm::source_name;
use crate::ir::*;
use crate::pta::answers::{Answers, Filter, Request, Verdict};
use crate::pta::sets::ObjectSet;
use crate::validate::{Checked, Launch};
use anyhow::{Context, Result, bail, ensure};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// JVMTI reports allocations from this release on.
const FIRST_JDK_WITH_SAMPLING: u32 = 11;

/// What holds just before an instruction.
pub struct Claim {
    function: FunctionId,
    origin: Origin,
    subject: Subject,
}

enum Subject {
    /// The paths, and how users know them.
    Same(Vec<Path>, String),
    Within(Register, ObjectSet),
}

pub fn of_aliases(program: &Program, lines: &[Line]) -> Vec<Claim> {
    let claims = lines.iter().flat_map(|line| {
        line.classes.iter().zip(line.shown(program)).filter_map(|(class, shown)| {
            // To read a static field could initialize its class.
            let paths: Vec<_> =
                class.iter().filter(|path| path.root != Register::STATICS).cloned().collect();
            let subject = (paths.len() > 1).then(|| Subject::Same(paths, shown.join(" ~ ")))?;
            Some(Claim { function: line.function, origin: line.origin, subject })
        })
    });
    claims.collect()
}

/// One for each read of a local whose set is known.
pub fn of_sets(answers: &mut Answers) -> Result<Vec<Claim>> {
    let codes = answers
        .program
        .defined_functions()
        .filter_map(|(id, body)| Some((id, body.code.as_deref()?)));
    let reads: Vec<_> =
        codes.flat_map(|(id, code)| code.reads.iter().map(move |read| (id, code, read))).collect();
    let requests = reads.iter().map(|&(function, _, &(.., var))| Request {
        value: Value { function, var },
        filter: Filter::NONE,
    });
    let found = reads.iter().zip(answers.of_all(&requests.collect::<Vec<_>>())?);
    let claims = found.filter(|(_, answer)| answer.verdict == Verdict::Known).map(
        |(&(function, code, &(instruction, local, _)), answer)| {
            let position =
                code.lines.iter().rev().find(|line| line.0 <= instruction).map(|line| line.1);
            Claim {
                function,
                origin: Origin { instruction, position },
                subject: Subject::Within(
                    Register::of(code, local),
                    answers.sets()[answer.set].clone(),
                ),
            }
        },
    );
    Ok(claims.collect())
}

pub fn check<'a>(
    program: &'a Program,
    name: &'a str,
    claims: &'a [Claim],
    runnable: &Runnable,
    launch: Launch,
) -> Result<Checked<'a>> {
    let tags = claims.iter().any(|claim| matches!(claim.subject, Subject::Within(..)));
    ensure!(
        !tags || runnable.path.jdk().version >= FIRST_JDK_WITH_SAMPLING,
        "to see where each object is made takes JDK {FIRST_JDK_WITH_SAMPLING} or later"
    );
    let start = |recording: &Recording| {
        std::fs::write(recording.folder.join("claims"), file(program, claims))
            .context("cannot write the claims")?;
        let source = format!(
            "{}{}",
            if tags { "#define TAGS_OBJECTS\n" } else { "" },
            include_str!("agent/claims.c")
        );
        // An allocation within a thread's own buffer is never reported.
        let jvm_flags: Vec<_> = tags
            .then(|| "-XX:-UseTLAB".into())
            .into_iter()
            .chain(recording.jvm_flags.iter().cloned())
            .collect();
        Recording { jvm_flags: &jvm_flags, ..*recording }.command_with(&source)
    };
    let (log, ending) = runnable.record(launch, start, |recording| recording.log())?;
    let sites = allocation_sites(program);
    let (mut exercised, mut misses) = (BTreeSet::new(), BTreeSet::new());
    for fields in records(&log)? {
        let [number, seen, maker, offset] = &fields.into_iter().map(decode).collect::<Vec<_>>()[..]
        else {
            bail!("the recording is damaged: a record lacks fields");
        };
        let number = number
            .parse::<usize>()
            .ok()
            .filter(|&it| it < claims.len())
            .context("the recording is damaged")?;
        exercised.insert(number);
        let miss = match &claims[number].subject {
            Subject::Same(_, shown) => (seen != "same").then(|| format!("{shown} did not hold")),
            Subject::Within(local, set) => {
                let (class, site) = (source_name(seen), format!("{maker}@{offset}"));
                let made = if maker.is_empty() { "the JDK" } else { &site };
                (!has(program, &sites, set, &class, &site))
                    .then(|| format!("slot {} held a {class} made by {made}", slot(*local)))
            }
        };
        misses.extend(miss.map(|miss| (number, miss)));
    }
    let claims = claims.iter().map(|it| (it.function, it.origin)).collect();
    Ok(Checked { program, name, claims, ending, exercised: exercised.len(), misses })
}

fn slot(local: Register) -> usize {
    local.index() - Register::FIRST_LOCAL.index()
}

fn file(program: &Program, claims: &[Claim]) -> Vec<u8> {
    let spell = |path: &Path| {
        let root = if path.root == Register::NULL {
            "null".to_owned()
        } else {
            slot(path.root).to_string()
        };
        path.fields.iter().fold(root, |text, &field| text + " " + &program.types.fields[field].name)
            + ";"
    };
    let records = claims.iter().enumerate().map(|(number, claim)| {
        let (kind, subject) = match &claim.subject {
            Subject::Same(paths, _) => ("same", paths.iter().map(spell).collect()),
            Subject::Within(local, _) => ("made", slot(*local).to_string()),
        };
        let (method, offset) = (&program.functions[claim.function].name, claim.origin.instruction);
        let fields = [method, &offset.to_string(), &number.to_string(), kind, &subject];
        let bytes = fields
            .into_iter()
            .flat_map(|field| encode(field).chain([FIELD_END]))
            .collect::<Vec<_>>();
        (encode(method).collect::<Vec<_>>(), offset, bytes)
    });
    let mut records: Vec<_> = records.collect();
    records.sort_unstable();
    records.into_iter().flat_map(|record| record.2).collect()
}

/// Of the application's objects that `new` makes, as `METHOD@OFFSET`.
fn allocation_sites(program: &Program) -> FxHashMap<ObjectId, String> {
    let statements = program
        .defined_functions()
        .flat_map(|(id, body)| body.statements.iter().zip(&body.origins).map(move |it| (id, it)));
    let sites = statements.filter_map(|(function, (statement, origin))| match *statement {
        Statement::Allocate { object, .. }
            if !program.types.list[program.objects[object].class?].is_hidden =>
        {
            Some((object, format!("{}@{}", program.functions[function].name, origin.instruction)))
        }
        _ => None,
    });
    sites.collect()
}

/// The application's objects are told by their site, and the rest by their class.
fn has(
    program: &Program,
    sites: &FxHashMap<ObjectId, String>,
    set: &ObjectSet,
    class: &str,
    site: &str,
) -> bool {
    set.iter().any(|object| {
        let Some(own) = program.objects[object].class else { return false };
        let is_lambda = program.types.list[own].is_hidden && class.contains("$$Lambda");
        (is_lambda || program.types.shown_name(own) == class)
            && sites.get(&object).is_none_or(|it| it == site)
    })
}
