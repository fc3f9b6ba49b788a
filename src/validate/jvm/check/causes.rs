//! Traces each miss to the reported assumption that the run broke.

use super::{Miss, Predicted};
use crate::frontend::jvm::{NO_GENERATED_CLASSES, class_and_name};
use crate::ir::TypeId;
use crate::validate::jvm::record::Entry;
use rustc_hash::FxHashMap;

const UNKNOWN_RECEIVER: &str = "the call's answer is unknown, as its receiver is";

/// A miss has a cause if the stack shows one, or its caller was missed or has had a miss. Failing
/// that, its receiver may be an object that a missed call constructed or was given, or the analysis
/// may have said that it could not tell.
pub fn trace(graph: &Predicted, misses: &mut [Miss]) {
    let types = &graph.java.program.types.list;
    let classes: FxHashMap<&str, TypeId> =
        types.iter_enumerated().map(|(id, it)| (it.name.as_str(), id)).collect();
    let mut of_methods = FxHashMap::<&str, String>::default();
    let mut of_receivers = FxHashMap::<TypeId, String>::default();
    let mut of_arguments = FxHashMap::<TypeId, String>::default();
    for miss in misses {
        let entry = miss.entry;
        let (class, name) = class_and_name(&entry.method);
        let class = classes.get(class).copied();
        let body =
            graph.functions.get(entry.method.as_str()).map(|&it| graph.java.program.body(it));
        let has_receiver = body.is_some_and(|body| body.has_receiver);
        let inherited =
            entry.origin.as_ref().and_then(|origin| of_methods.get(origin.method.as_str()));
        let by_receiver = class.filter(|_| has_receiver && name != "<init>").and_then(|class| {
            let mut supertypes = types[class].lineage.supertypes.iter();
            of_receivers.get(&class).or_else(|| supertypes.find_map(|it| of_arguments.get(it)))
        });
        miss.cause = on_stack(graph, entry)
            .or_else(|| inherited.or(by_receiver).cloned())
            .or_else(|| at_call(graph, entry));
        let Some(cause) = &miss.cause else { continue };
        // Even if it is reachable, it has now run with arguments that the analysis never gave it.
        of_methods.entry(&entry.method).or_insert_with(|| cause.clone());
        // And its caller has gone on with a result that the analysis never gave it.
        if let Some(caller) = entry.caller.as_ref().filter(|_| entry.caller == entry.origin) {
            of_methods.entry(&caller.method).or_insert_with(|| cause.clone());
        }
        let arguments = body.into_iter().flat_map(|body| {
            let params = body.params.iter().skip(body.has_receiver.into()).flatten();
            params.filter_map(|&param| body.declared_type(param))
        });
        // The root class would excuse every later miss.
        for class in arguments.filter(|&it| types[it].lineage.supertypes.len() > 1) {
            of_arguments.entry(class).or_insert_with(|| cause.clone());
        }
        if let Some(class) = class.filter(|_| name == "<init>") {
            for &supertype in types[class].lineage.supertypes.iter() {
                of_receivers.entry(supertype).or_insert_with(|| cause.clone());
            }
        }
    }
}

fn on_stack(graph: &Predicted, entry: &Entry) -> Option<String> {
    let function = |method: &String| graph.functions.get(method.as_str()).copied();
    let origin = entry.origin.as_ref().and_then(|it| Some((function(&it.method)?, it.instruction)));
    let through: Vec<_> = entry.through.iter().filter_map(function).collect();
    let mut gaps = graph.java.gaps.iter();
    let gap = gaps
        .find(|it| origin == Some((it.function, it.instruction)) || through.contains(&it.function));
    if let Some(gap) = gap {
        return Some(format!("unresolved reflection: {}", gap.name));
    }
    // Hidden classes, such as those of lambdas, are not among the callers.
    graph.is_generated(entry.caller.as_ref()?).then(|| NO_GENERATED_CLASSES.to_owned())
}

fn at_call(graph: &Predicted, entry: &Entry) -> Option<String> {
    graph.is_unknown_at(entry.call_site()?).then(|| UNKNOWN_RECEIVER.to_owned())
}
