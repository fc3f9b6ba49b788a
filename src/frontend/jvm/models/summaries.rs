//! The parts of the JDK that are not followed: those in `summaries.txt`, and formatting.

use super::super::Jvm;
use super::super::call_site::CallSite;
use super::super::class_file::Reference;
use super::super::code::Emitter;
use super::super::descriptor::{self, STRING, Signature};
use super::super::resolve::Declared;
use super::calls::Rest;
use crate::ir::Var;
use rustc_hash::{FxHashMap, FxHashSet};

const FORMATTER: &str = "java/util/Formatter";
/// A `Formatter` calls more than `toString` and `hashCode` on objects of these types.
const FORMATTED_IN_DEPTH: [&str; 6] = [
    "java/math/BigDecimal",
    "java/math/BigInteger",
    "java/time/temporal/TemporalAccessor",
    "java/util/Calendar",
    "java/util/Date",
    "java/util/Formattable",
];
const FORMAT_EXCEPTIONS: [&str; 11] = [
    "DuplicateFormatFlags",
    "FormatFlagsConversionMismatch",
    "FormatterClosed",
    "IllegalFormatCodePoint",
    "IllegalFormatConversion",
    "IllegalFormatFlags",
    "IllegalFormatPrecision",
    "IllegalFormatWidth",
    "MissingFormatArgument",
    "MissingFormatWidth",
    "UnknownFormatConversion",
];

#[derive(Default)]
pub struct Summaries {
    /// For each class, its methods, each with the callers for which it is summarised if not all.
    methods: FxHashMap<&'static str, Vec<(&'static str, Option<&'static str>)>>,
    /// The methods whose results are unknown.
    unknown: FxHashSet<(&'static str, &'static str)>,
    /// By class and member: whether the value is zero or null.
    settings: FxHashMap<(&'static str, &'static str), bool>,
}

impl Jvm {
    pub(super) fn built_in_summaries(&mut self) -> Summaries {
        let mut table = Summaries::default();
        let lines = include_str!("summaries.txt").lines();
        for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let (line, unless) = line.split_once(" unless ").unwrap_or((line, ""));
            if !unless.is_empty() && self.application_mentions(&Vec::from_iter(unless.split(' '))) {
                continue;
            }
            let words = Vec::from_iter(line.split(' '));
            let (class, name) = words[0].split_once('.').expect("each line names a member");
            match words[1..] {
                ["is", "unknown"] => _ = table.unknown.insert((class, name)),
                ["is", value] => _ = table.settings.insert((class, name), value != "true"),
                _ => table.methods.entry(class).or_default().push((name, words.get(2).copied())),
            }
        }
        table
    }

    /// Whether a field or a result is zero or null, if the JDK's default settings decide that.
    pub(super) fn setting(&mut self, member: &Reference) -> Option<bool> {
        let settings = &self.facts.summaries.settings;
        let of_any_class = settings.get(&("*", &*member.name)).copied();
        let of_class = settings.get(&(&*member.class, &*member.name)).copied();
        if of_class.is_some() {
            let class = descriptor::source_name(&member.class);
            self.ledger.summarised.insert(format!("{class}.{}", member.name));
        }
        of_class.or(of_any_class)
    }
}

impl Summaries {
    /// The name as the table has it.
    fn find(
        &self,
        class: &str,
        name: &str,
        fits: impl Fn(Option<&str>) -> bool,
    ) -> Option<&'static str> {
        let mut entries = self.methods.get(class)?.iter();
        entries.find(|it| (it.0 == name || it.0 == "*") && fits(it.1)).map(|it| it.0)
    }
}

impl Emitter<'_> {
    /// Writes the summary of a method of the JDK, if it has one.
    pub(super) fn summarise_method(&mut self, method: &Declared) -> bool {
        let (class, member) = (method.file().name.as_str(), method.method());
        let (params, result) = (self.out.body.params.clone(), self.out.body.result);
        if class == FORMATTER
            && *member.name == *"format"
            && params.len() == 4
            && self.format(&params)
        {
            self.copy(result, params[0]);
            self.note_summary(class, "format");
            return true;
        }
        if self.jvm.facts.summaries.unknown.contains(&(class, &*member.name)) {
            self.note_summary(class, &member.name);
            let unknown = self
                .jvm
                .type_of(Signature::of(&member.descriptor).result)
                .map(|it| self.unknown(it));
            self.copy(result, unknown);
            return true;
        }
        let Some(name) =
            self.jvm.facts.summaries.find(class, &member.name, |caller| caller.is_none())
        else {
            return false;
        };
        self.note_summary(class, name);
        if class.starts_with("java/util/ServiceLoader") {
            self.look_up_providers(class, &member.name, &params, result);
        } else {
            self.return_plain_data(&member.descriptor, result);
        }
        true
    }

    pub(super) fn summarise_call(&mut self, call: &CallSite) -> Option<Rest> {
        let (method, owner) = (call.method, self.jvm.name_of(self.owner));
        let fits = |caller: Option<&str>| caller.is_some_and(|it| it == "jdk" || *it == *owner);
        let name = self.jvm.facts.summaries.find(&method.class, &method.name, fits);
        self.note_summary(&method.class, name.filter(|_| !self.is_application)?);
        self.return_plain_data(&method.descriptor, call.result);
        Some(Rest::Nothing)
    }

    pub(super) fn note_summary(&mut self, class: &str, name: &str) {
        self.jvm.ledger.summarised.insert(format!("{}.{name}", descriptor::source_name(class)));
    }

    fn return_plain_data(&mut self, descriptor: &str, result: Option<Var>) {
        let value = match self.jvm.type_of(Signature::of(descriptor).result) {
            Some(class) if self.is_plain_data(class) => Some(self.fresh(class)),
            Some(class) if *self.jvm.name_of(class) == *"java/io/InputStream" => {
                let bytes = self.shared_named("[B");
                self.construct("java/io/ByteArrayInputStream", "([B)V", &[Some(bytes)])
            }
            _ => None,
        };
        self.copy(result, value);
    }

    /// Each of a loader's iterators gives a handle, whose `get` has a model of its own.
    fn look_up_providers(
        &mut self,
        class: &str,
        name: &str,
        params: &[Option<Var>],
        result: Option<Var>,
    ) {
        const HANDLE: &str = "java/util/ServiceLoader$ProviderImpl";
        let outer = self.field_named(class, "this$0");
        match (name, params) {
            ("<init>", &[this, loader]) => self.store(this, outer, loader),
            ("next", &[this]) => {
                let loader = Some(self.load(this, outer, None));
                let service = self.part_of(loader, "java/util/ServiceLoader", "service");
                let (handle, class) =
                    (Some(self.allocate_named(HANDLE)), Some(self.shared_named(descriptor::CLASS)));
                for (part, value) in [("service", service), ("type", class)] {
                    let field = self.field_named(HANDLE, part);
                    self.store(handle, field, value);
                }
                self.copy(result, handle);
                self.throw_fresh("java/util/ServiceConfigurationError");
            }
            _ => {}
        }
    }

    /// False if the real code must run.
    fn format(&mut self, params: &[Option<Var>]) -> bool {
        let is_extended = |class: &str| {
            let class = self.jvm.type_named(class);
            !self.jvm.concrete_application_subtypes(class).is_empty()
        };
        if FORMATTED_IN_DEPTH.into_iter().any(is_extended)
            || self.jvm.application_mentions(&["formatTo"])
            || self.jvm.options.follows_whole_jdk
        {
            return false;
        }
        let (values, text) = (Some(self.elements(params[3])), Some(self.shared_named(STRING)));
        self.call_named("java/lang/Object.hashCode()I", &[values]);
        let shown = self.call_named("java/lang/Object.toString()Ljava/lang/String;", &[values]);
        self.copy(shown, text);
        let out = self.part_of(params[0], FORMATTER, "a");
        let failure = self.catching(|code| {
            code.call_named("java/lang/Appendable.append(C)Ljava/lang/Appendable;", &[out, None]);
            for range in ["", "II"] {
                let append = format!("java/lang/Appendable.append(Ljava/lang/CharSequence;{range})Ljava/lang/Appendable;");
                code.call_named(&append, &[out, shown, None, None][..2 + range.len()]);
            }
        });
        let (last, io) = (
            self.field_named(FORMATTER, "lastException"),
            self.jvm.type_named("java/io/IOException"),
        );
        let kept = self.cast(failure, io);
        self.store(params[0], last, Some(kept));
        self.copy(self.out.thrown, Some(failure));
        FORMAT_EXCEPTIONS
            .iter()
            .for_each(|name| self.throw_fresh(&format!("java/util/{name}Exception")));
        true
    }
}
