//! The flags that change answers, spelled as a report records them.

use super::flags::{AnalysisFlags, Switch};
use crate::pta::{self, FlowOptions, Variant};
use clap::ValueEnum;

#[derive(Default)]
struct Spelled(Vec<String>);

impl Spelled {
    fn switch(&mut self, flag: &str, is_on: bool) {
        self.0.extend(is_on.then(|| flag.to_owned()));
    }

    fn values(&mut self, flag: &str, values: impl IntoIterator<Item = impl std::fmt::Display>) {
        self.0.extend(values.into_iter().map(|value| format!("{flag} {value}")));
    }
}

/// From the solver's options, since a saved file has those.
pub fn of_solver(options: pta::Options) -> Vec<String> {
    let pta::Options { analysis, fields, plain, heuristic, flow } = options;
    let mut spelled = Spelled::default();
    spelled.values("--introspective", heuristic.map(|it| format!("{it:?}")));
    if analysis.is_defensive() {
        let FlowOptions { variant, depth, most_fields } = flow;
        let usual = FlowOptions::DEFAULT;
        spelled.switch("--variant main", variant == Variant::Main);
        spelled.switch("--variant intraprocedural", variant == Variant::Intraprocedural);
        spelled.values("--context-depth", (depth != usual.depth).then_some(depth));
        spelled.values("--path-length", (most_fields != usual.most_fields).then_some(most_fields));
    }

    spelled.switch("--fields off", !fields);
    spelled.switch("--plain", plain);
    spelled.0
}

/// Those that decide what the solver is given.
pub fn of_program(flags: &AnalysisFlags) -> Vec<String> {
    let mut spelled = Spelled::default();
    spelled.switch("--library", flags.library);
    spelled.switch("--whole-program", flags.whole_program);
    spelled.values("--main", &flags.main);
    spelled.switch("--no-split-wrappers", flags.no_split_wrappers);
    spelled.switch("--types off", flags.types == Some(Switch::Off));
    spelled.values("--without", flags.without.iter().map(name_of));
    spelled.values("--models", flags.models.iter().map(|path| path.display()));
    spelled.values("--assume", flags.assume.iter().map(name_of));
    spelled.values("--cflag", &flags.cflag);
    spelled.switch("--keep-going", flags.keep_going);
    spelled.values("--jdk", flags.jdk.iter().map(|path| path.display()));
    spelled.values("--entry", &flags.entry);
    spelled.values("--reflection-log", flags.reflection_log.iter().map(|path| path.display()));
    spelled.switch("--whole-jdk", flags.whole_jdk);
    spelled.values("--callgraph", flags.callgraph.iter().map(name_of));
    spelled.0
}

pub fn of_must_alias(flags: &AnalysisFlags) -> Vec<String> {
    let mut spelled = Spelled::default();
    spelled.values("--context-depth", flags.context_depth);
    spelled.values("--path-length", flags.path_length);
    spelled.0
}

fn name_of(value: &impl ValueEnum) -> String {
    value.to_possible_value().expect("no value is hidden").get_name().to_owned()
}
