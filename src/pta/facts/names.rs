//! The domains, the names of their members, and the facts that tie those to the source.

use super::Facts;
use super::statements::Fields;
use super::types::CLASSLESS;
use crate::datalog::Element;
use crate::ir::*;
use rustc_hash::FxHashMap;

/// Its name and size, and the file that names its members.
pub type Domain = (&'static str, Element, Option<&'static str>);

impl Facts<'_> {
    pub fn event_domain(&self) -> Domain {
        ("E", self.events.as_ref().map_or(0, Vec::len).max(1) as Element, Some("event.map"))
    }

    pub fn domains(&self) -> [Domain; 13] {
        let (types, numbering) = (&self.program.types, &self.numbering);
        let count = |count: usize| count.max(1) as Element;
        [
            ("V", numbering.variable_count().max(1), Some("variable.map")),
            ("H", count(numbering.objects.len()), Some("heap.map")),
            ("F", count(types.fields.len()), Some("field.map")),
            ("T", count(types.list.len() + CLASSLESS.len()), Some("type.map")),
            ("K", count(types.tests.len() + 1), None),
            ("M", count(numbering.functions.len()), Some("method.map")),
            ("I", numbering.call_count().max(1), Some("invoke.map")),
            ("N", count(types.selectors.len()), Some("name.map")),
            ("Z", self.positions, None),
            ("S", count(self.texts.len()), Some("text.map")),
            ("P", self.sets, None),
            ("C", self.contexts, None),
            ("X", self.threads, None),
        ]
    }

    /// No two are the same.
    pub fn names(&self, map: &str) -> Option<Vec<String>> {
        let (program, types, numbering) = (self.program, &self.program.types, &self.numbering);
        let mut names: Vec<String> = match map {
            "variable.map" => {
                numbering.functions.iter().flat_map(|&it| variable_names(program, it)).collect()
            }
            "heap.map" => {
                numbering.objects.iter().map(|&it| program.objects[it].name.clone()).collect()
            }
            "field.map" if types.fields.is_empty() => vec!["[]".into()],
            "field.map" => types.fields.iter().map(|it| it.name.clone()).collect(),
            "type.map" => {
                types.list.iter().map(|it| &*it.name).chain(CLASSLESS).map(Into::into).collect()
            }
            "method.map" => {
                numbering.functions.iter().map(|&it| program.functions[it].name.clone()).collect()
            }
            "invoke.map" => (0..numbering.call_count()).map(|call| self.call_name(call)).collect(),
            "name.map" => types.selectors.iter().map(|it| it.name.clone()).collect(),
            "text.map" => {
                let mut texts = vec![String::new(); self.texts.len()];
                self.texts.iter().for_each(|(text, &at)| texts[at as usize].clone_from(text));
                texts
            }
            "event.map" => self.events.clone()?,
            _ => return None,
        };
        let mut counts = FxHashMap::default();
        for name in &mut names {
            let count = counts.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            if *count > 1 {
                *name = format!("{name} #{count}");
            }
        }
        Some(names)
    }

    fn call_name(&self, call: Element) -> String {
        let (caller, call) = self.numbering.call_site(call);
        let instruction = self.program.body(caller).calls[call].origin.instruction;
        format!("{}@{instruction}", self.program.functions[caller].name)
    }

    /// The text is the row's last element.
    pub fn add_with_text(&mut self, relation: &'static str, row: &[Element], text: String) {
        let next = self.texts.len() as Element;
        let number = *self.texts.entry(text).or_insert(next);
        self.add(relation, &[row, &[number]].concat());
    }

    pub fn add_names(&mut self) {
        let (program, add) = (self.program, Self::add_with_text);
        let line = |at: Position| format!("{}:{}", program.files[at.file], at.line);
        let statics = Fields::of_statics(program);
        for (function, method) in self.numbering.functions.clone().into_iter().zip(0..) {
            let (name, body) = (program.short_name(function), program.body(function));
            add(self, "methodName", &[method], name.to_owned());
            let lacks_names = body.lacks_source_names();
            for it in body.names.iter().filter(|it| lacks_names || it.is_from_source()) {
                if let Holder::Var(var) = it.holder {
                    add(
                        self,
                        "variableName",
                        &[self.variable(function, var)],
                        format!("{name}:{}", it.text),
                    );
                }
            }
            let place = |origin: Origin| {
                origin.position.map_or_else(|| format!("{name}@{}", origin.instruction), line)
            };
            let fields = Fields::new(program, body, &statics);
            for (statement, &origin) in body.statements.iter().zip(&body.origins) {
                match *statement {
                    Statement::Call(call) => {
                        let site = self.numbering.call(function, call).expect("it is in the facts");
                        add(self, "callLine", &[site], place(origin));
                    }
                    Statement::Store { to, from } => {
                        let Some(field) = fields.of(to) else { continue };
                        let row = [
                            self.variable(function, to.base),
                            field,
                            self.variable(function, from),
                        ];
                        add(self, "storeLine", &row, place(origin));
                    }
                    _ => {}
                }
            }
        }
        for (object, heap) in self.numbering.objects.clone().into_iter().zip(0..) {
            if let Some(at) = program.objects[object].position {
                add(self, "objectLine", &[heap], line(at));
            }
        }
    }
}

fn variable_names(program: &Program, function: FunctionId) -> Vec<String> {
    let (name, body) = (program.short_name(function), program.body(function));
    let mut names: Vec<_> = (0..=body.vars.len()).map(|var| format!("{name}:${var}")).collect();
    // The last to be written wins: the first name from the source.
    let (written, numbered): (Vec<_>, Vec<_>) =
        body.names.iter().rev().partition(|it| it.is_from_source());
    for it in numbered.into_iter().chain(written) {
        if let Holder::Var(var) = it.holder {
            names[var.index()] = format!("{name}:{}", it.text);
        }
    }
    names
}
