//! The pass, as a compiler or linker runs it on a module of its own.

use super::analyses;
use crate::clients::annotate::{self, ModuleFacts};
use crate::driver::pipeline::Pipeline;
use crate::frontend::llvm::api::{HostModule, ModuleView};
use crate::frontend::llvm::models::Models;
use crate::frontend::llvm::{self, LinkedModule, Outside, Target};
use crate::frontend::{self, Scope};
use crate::ir::Levers;
use crate::pta::{Analysis, unify};
use crate::report::printable;
use anyhow::{Result, anyhow, bail, ensure};
use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

/// Something to tell the user about one function.
pub struct Remark {
    /// An `llvm::Function`.
    pub function: *mut c_void,
    /// Otherwise it says what was missed.
    pub changed_it: bool,
    /// One line.
    pub text: String,
}

struct Settings {
    analysis: Analysis,
    scope: Scope,
    promote: bool,
    trusts_types: bool,
    model_files: Vec<PathBuf>,
}

/// Annotates `module`. `parameters` are separated by `;`. On an error the module is unchanged.
pub fn run_pass(
    module: HostModule,
    parameters: &str,
    is_linked: bool,
) -> Result<Vec<Remark>, String> {
    let run = || {
        let settings = Settings::parse(parameters, is_linked)?;
        let linked = LinkedModule {
            module: module.borrow_as_owned(),
            scope: settings.scope,
            outside: Outside::default(),
        };
        annotate(&ManuallyDrop::new(linked), &settings)
    };
    let result = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
        Err(anyhow!("internal error: {}", text.unwrap_or("no message")))
    });
    result.map_err(|error| printable(&format!("{error:#}")).into_owned())
}

impl Settings {
    fn parse(parameters: &str, is_linked: bool) -> Result<Self> {
        let scope = if is_linked { Scope::Linked } else { Scope::Library };
        let mut settings = Self {
            analysis: unify::POLY,
            scope,
            promote: false,
            trusts_types: false,
            model_files: Vec::new(),
        };
        for parameter in parameters.split(';').map(str::trim).filter(|it| !it.is_empty()) {
            match parameter.split_once('=').unwrap_or((parameter, "")) {
                ("promote", "") => settings.promote = true,
                ("types", "") => settings.trusts_types = true,
                ("whole-program", "") => settings.scope = Scope::WholeProgram,
                ("linked", "") => settings.scope = Scope::Linked,
                ("models", file) => settings.model_files.push(file.into()),
                ("analysis", name) => {
                    settings.analysis =
                        analyses::named(name).map_err(|cause| anyhow!("{parameter}: {cause}"))?;
                    Pipeline::new(settings.analysis).check_for_optimizer()?;
                    ensure!(
                        !settings.analysis.is_symbolic(),
                        "{parameter}: not available in the pass; use poly, mono or andersen"
                    );
                }
                _ => bail!(
                    "no parameter is called `{parameter}`; there are whole-program, linked, promote, types, analysis=NAME and models=FILE"
                ),
            }
        }
        Ok(settings)
    }
}

fn annotate(linked: &LinkedModule, settings: &Settings) -> Result<Vec<Remark>> {
    let module = ModuleView::new(&linked.module);
    ensure!(
        linked.scope != Scope::WholeProgram || module.main().is_some(),
        "there is no `main`, so this is not a whole program"
    );
    Target::new(module.triple()).warn_if_untested();
    let models = Models::load_for_optimizer(&settings.model_files)?;
    let options = frontend::Options {
        side_effects: true,
        leaves_module_alone: true,
        levers: annotate::levers(Levers::ALL, settings.trusts_types),
        ..Default::default()
    };
    let mut lowered = llvm::lower(linked, &models, &options);
    let (facts, program) = (ModuleFacts::of(module, &lowered), &mut lowered.program);
    // The build already runs as many jobs as it wants to.
    let plan = rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
        let pipeline = Pipeline::new(settings.analysis);
        let partial = pipeline.run_passes(program, &());
        let solution = pipeline.solve(program, partial, &())?;
        let mut answers = pipeline.answers(program, &*solution, None);
        annotate::plan(&mut answers, facts)
    })?;

    let unmodelled = lowered.values.iter().filter_map(|&(object, value)| {
        let function = &lowered.program.functions[lowered.program.objects[object].function?];
        let is_listed =
            linked.scope != Scope::Library && lowered.program.unmodelled.contains(&function.name);
        let caller = value.users().find(|user| is_listed && user.is_call())?.function();
        let text = format!(
            "`{}` has no model, so what it is handed gets no metadata",
            printable(&function.name)
        );
        Some(Remark { function: caller.raw().cast(), changed_it: false, text })
    });
    let mut remarks: Vec<_> = unmodelled.collect();
    let changes = annotate::write(module, &plan, &lowered, Some, settings.promote);
    remarks.extend(changes.into_iter().map(|(object, function, counts)| Remark {
        function: function.raw().cast(),
        changed_it: true,
        text: format!("{}: {counts}", printable(&lowered.program.objects[object].name)),
    }));
    Ok(remarks)
}
