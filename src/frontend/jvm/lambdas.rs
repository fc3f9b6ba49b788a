//! `invokedynamic` and dynamic constants: lambdas, string concatenation, records and switches.

use super::bytecode::Invocation;
use super::call_site::CallSite;
use super::class_file::{ClassFile, Constant, Dynamic, Reference};
use super::clues::Surroundings;
use super::code::{Arguments, Emitter};
use super::descriptor::{self, STRING, Signature};
use super::helpers::Helper;
use super::hierarchy::{Lambda, Role};
use super::symbols::Storage;
use crate::ir::{CallKind, Callee, Var};
use anyhow::{Context, Result, bail};
use noak::reader::cpool::MethodKind;
use std::rc::Rc;

// The flags of `LambdaMetafactory.altMetafactory`.
const SERIALIZABLE: i32 = 1;
const MARKERS: i32 = 2;
const BRIDGES: i32 = 4;

const TO_STRING: &str = "java/lang/Object.toString()Ljava/lang/String;";

impl Lambda {
    pub fn implements(&self, name: &str, descriptor: &str) -> bool {
        self.name == name && self.descriptors.iter().any(|it| it == descriptor)
    }
}

impl Emitter<'_> {
    pub fn invoke_dynamic(
        &mut self,
        around: Surroundings,
        site: &Dynamic,
        args: &[Option<Var>],
    ) -> Result<Option<Var>> {
        let (bootstrap, constants) = around.method.file().bootstrap(site.bootstrap)?;
        let signature = Signature::of(&site.descriptor);
        Ok(match &*bootstrap.class {
            "java/lang/invoke/LambdaMetafactory" => Some(self.lambda(site, &constants, args)?),
            "java/lang/invoke/StringConcatFactory" => {
                Some(self.concatenate(around, &signature, args))
            }
            "java/lang/runtime/ObjectMethods" => self.record_method(&site.name, &constants, args),
            // It compares the subject with constant labels, and gives a number.
            "java/lang/runtime/SwitchBootstraps" => {
                let subject = signature.params.first().filter(|_| bootstrap.name == "enumSwitch");
                if let Some(class) = subject.and_then(|it| self.jvm.type_of(it)) {
                    self.constants_of(class);
                }
                None
            }
            _ => self.unknown_bootstrap(&bootstrap, signature.result, args),
        })
    }

    pub fn dynamic_constant(
        &mut self,
        file: &ClassFile,
        constant: &Dynamic,
    ) -> Result<Option<Var>> {
        let (bootstrap, _) = file.bootstrap(constant.bootstrap)?;
        Ok(self.unknown_bootstrap(&bootstrap, &constant.descriptor, &[]))
    }

    fn concatenate(
        &mut self,
        around: Surroundings,
        signature: &Signature,
        args: &[Option<Var>],
    ) -> Var {
        let mut parts = Arguments::from(args);
        for (part, param) in parts.iter_mut().zip(&signature.params) {
            if let Some(class) = descriptor::class_of(param).filter(|&it| it != STRING) {
                *part = self.call_on(class, TO_STRING, &[*part]);
            }
        }
        let text = self.built_name(around).unwrap_or_else(|| self.shared_named(STRING));
        self.joined(text, parts)
    }

    /// `text`, which the taint check sees to be made of `parts`.
    fn joined(&mut self, text: Var, parts: Arguments) -> Var {
        if !self.jvm.options.follows_text || !self.is_application {
            return text;
        }
        let (joined, callee) =
            (self.var(self.out.body.types[text]), self.jvm.helper(Helper::Concatenation));
        self.copy(Some(joined), Some(text));
        self.out.call(CallKind::Replaced, Callee::Direct(callee), parts, Some(joined));
        joined
    }

    /// Calls a method of `Object` on a receiver of a known class.
    fn call_on(&mut self, class: &str, method: &str, args: &[Option<Var>]) -> Option<Var> {
        self.call_named(&method.replacen(descriptor::OBJECT, class, 1), args)
    }

    fn unknown_bootstrap(
        &mut self,
        bootstrap: &Reference,
        result: &str,
        args: &[Option<Var>],
    ) -> Option<Var> {
        let name = format!("{}.{}", descriptor::source_name(&bootstrap.class), bootstrap.name);
        self.jvm.program.unmodelled.insert(name);
        let result = self.var_for(result);
        let unseen = self.run_unseen_code(args, result);
        let args = self.spread(unseen, &bootstrap.descriptor);
        self.call(CallKind::Callback, Invocation::Static, bootstrap, &args, None);
        result
    }

    fn record_method(
        &mut self,
        name: &str,
        constants: &[Constant],
        args: &[Option<Var>],
    ) -> Option<Var> {
        let mut parts = Arguments::new();
        for constant in constants {
            let Constant::MethodHandle(MethodKind::GetField, getter) = constant else { continue };
            let Some(class) = descriptor::class_of(&getter.descriptor) else { continue };
            let record = self.jvm.type_named(&getter.class);
            let Some(field) = self.jvm.resolve_field(record, &getter.name, &getter.descriptor)
            else {
                continue;
            };
            let storage = self.jvm.storage_of(&field);
            let mut component = |of: usize| {
                let record = args.get(of).copied().flatten().map(|it| self.cast(it, record));
                Some(self.load(record, storage, None))
            };
            let components = [component(0), component(1)];
            parts.push(match name {
                "toString" => self.call_on(class, TO_STRING, &components[..1]),
                "hashCode" => self.call_on(class, "java/lang/Object.hashCode()I", &components[..1]),
                _ => {
                    self.call_on(class, "java/lang/Object.equals(Ljava/lang/Object;)Z", &components)
                }
            });
        }
        let text = (name == "toString").then(|| self.shared_named(STRING))?;
        Some(self.joined(text, parts))
    }

    fn lambda(
        &mut self,
        site: &Dynamic,
        constants: &[Constant],
        args: &[Option<Var>],
    ) -> Result<Var> {
        use Constant::{Class, Integer, MethodHandle, MethodType};
        let [MethodType(erased), MethodHandle(kind, target), MethodType(instantiated), rest @ ..] =
            constants
        else {
            bail!("a lambda's bootstrap method has the wrong arguments");
        };
        let signature = Signature::of(&site.descriptor);
        let interface = self.jvm.type_of(signature.result).context("a lambda has no interface")?;
        let (mut interfaces, mut descriptors) = (vec![interface], vec![erased.to_string()]);
        let flags = if let [Integer(flags), ..] = rest { *flags } else { 0 };
        if flags & SERIALIZABLE != 0 {
            interfaces.push(self.jvm.type_named("java/io/Serializable"));
        }
        for constant in rest {
            match constant {
                Class(marker) if flags & MARKERS != 0 => {
                    interfaces.push(self.jvm.type_named(marker))
                }
                MethodType(bridge) if flags & BRIDGES != 0 => descriptors.push(bridge.to_string()),
                _ => {}
            }
        }
        self.jvm.note_missing(interface);
        let shown = format!("lambda {}.{}", descriptor::source_name(&target.class), target.name);
        let name = format!(
            "{shown} in {}@{}",
            self.jvm.program.functions[self.function].name, self.out.origin.instruction
        );
        let captures = signature.params.iter().enumerate().map(|(position, param)| {
            let class = self.jvm.type_of(param)?;
            Some((self.jvm.hidden_field(&format!("capture {position} of {name}")), class))
        });
        let lambda = Rc::new(Lambda {
            captures: captures.collect(),
            host: self.owner,
            name: site.name.to_string(),
            descriptors,
            instantiated: instantiated.to_string(),
            kind: *kind,
            target: [&target.class, &target.name, &target.descriptor].map(|it| it.to_string()),
        });
        let class = self.jvm.hidden_type(&name, Role::Lambda(lambda.clone()), &interfaces);
        self.jvm.program.types.list[class].name = shown;
        self.initialize(class);
        let object = self.allocate(class);
        for (capture, &arg) in lambda.captures.iter().zip(args) {
            if let Some((field, _)) = *capture {
                self.store(Some(object), Storage::Instance(field), arg);
            }
        }
        Ok(object)
    }

    /// The body of the lambda's one method.
    pub fn lambda_bridge(&mut self, lambda: &Lambda, descriptor: &str) {
        let called = Signature::of(descriptor);
        let (params, returned) = self.start_helper(1 + called.params.len());
        let [class, name, target_descriptor] = &lambda.target;
        let target = Signature::of(target_descriptor);
        let (invocation, constructs) = match lambda.kind {
            MethodKind::InvokeStatic => (Invocation::Static, false),
            MethodKind::InvokeSpecial => (Invocation::Special, false),
            MethodKind::NewInvokeSpecial => (Invocation::Special, true),
            MethodKind::InvokeVirtual | MethodKind::InvokeInterface => (Invocation::Virtual, false),
            _ => return,
        };
        let mut args = Arguments::new();
        if constructs {
            let class = self.jvm.type_named(class);
            args.push(Some(self.instantiate(class)));
            self.copy(Some(returned), args[0]);
        }
        for capture in &lambda.captures {
            let load =
                |(field, class)| self.load(Some(params[0]), Storage::Instance(field), Some(class));
            args.push(capture.map(load));
        }
        for (&param, class) in params[1..].iter().zip(Signature::of(&lambda.instantiated).params) {
            let param = self.jvm.type_of(class).map(|class| self.cast(param, class));
            args.push(self.boxed(param, class));
        }
        let receivers = usize::from(invocation != Invocation::Static);
        args.resize(receivers + target.params.len(), None);
        for (arg, param) in args[receivers..].iter_mut().zip(&target.params) {
            *arg = arg.filter(|_| descriptor::class_of(param).is_some());
        }
        let (method, result) =
            (&Reference::new(class, name, target_descriptor), self.var_for(target.result));
        self.invoke(&CallSite { invocation, method, args: &args, result, around: None });
        if descriptor::class_of(called.result).is_some() {
            let result = self.boxed(result, target.result);
            self.copy(Some(returned), result);
        }
    }
}
