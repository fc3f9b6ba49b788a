//! The JDK's security providers. Each would make any of its engines for any caller, so that one
//! digest led to TLS and Kerberos. Here an engine is made only when code asks for its kind.

use super::super::call_site::CallSite;
use super::super::code::Emitter;
use super::super::descriptor::Signature;
use super::super::helpers::Helper;
use super::super::resolve::Declared;
use super::calls::Rest;
use crate::ir::TypeId;

const ENGINES: &str = "<engines of the security providers>";
const PROVIDERS: [&str; 4] = ["sun/security/", "com/sun/crypto/", "com/sun/security/", "org/jcp/"];
/// They offer no engines until they are configured.
const UNCONFIGURED: [&str; 2] = ["sun/security/krb5/", "sun/security/pkcs11/"];
/// The kinds of engine whose names do not end in `Spi`.
const OTHER_KINDS: [&str; 5] = [
    "javax/security/sasl/SaslClientFactory",
    "javax/security/sasl/SaslServerFactory",
    "javax/xml/crypto/dsig/TransformService",
    "javax/xml/crypto/dsig/XMLSignatureFactory",
    "javax/xml/crypto/dsig/keyinfo/KeyInfoFactory",
];

impl Emitter<'_> {
    /// A provider of the application's needs the real code.
    fn knows_engines(&mut self) -> bool {
        let provider = self.jvm.type_named("java/security/Provider");
        !self.is_application
            && !self.jvm.options.follows_whole_jdk
            && self.jvm.concrete_application_subtypes(provider).is_empty()
    }

    pub(super) fn make_engine(&mut self, call: &CallSite) -> Option<Rest> {
        let is_request = call.method.class == "java/security/Provider$Service"
            && call.method.name == "newInstance";
        if !is_request || !self.knows_engines() {
            return None;
        }
        self.note_summary(&call.method.class, &call.method.name);
        let cell = self.jvm.cell(ENGINES);
        let engines = self.load(None, cell, None);
        self.copy(call.result, Some(engines));
        self.throw_fresh("java/security/NoSuchAlgorithmException");
        Some(Rest::Nothing)
    }

    /// The JDK casts each engine that it asks for to its kind.
    pub fn expect_engine(&mut self, kind: &str) {
        let packages = ["java/security/", "javax/crypto/", "javax/net/", "javax/s"];
        let is_kind = OTHER_KINDS.contains(&kind)
            || kind.ends_with("Spi") && packages.iter().any(|it| kind.starts_with(it));
        if is_kind && self.knows_engines() {
            let kind = self.jvm.type_named(kind);
            self.run_once(Helper::Engines(kind));
        }
    }

    pub(super) fn engines(&mut self, kind: TypeId) {
        let names = PROVIDERS.iter().flat_map(|package| self.jvm.path.library_classes(package));
        let names = names.filter(|it| !UNCONFIGURED.iter().any(|package| it.starts_with(package)));
        let names = Vec::from_iter(names.cloned());
        let cell = self.jvm.cell(ENGINES);
        for name in names {
            let class = self.jvm.type_named(&name);
            let is_standard = |it: &Declared| match Signature::of(&it.method().descriptor).params[..]
            {
                [] => true,
                [only] => only.ends_with("Parameters;"),
                _ => false,
            };
            if self.jvm.is_subtype(class, kind) {
                let mut constructors = self.jvm.constructors(class, None);
                constructors.retain(is_standard);
                let Some(engine) = constructors.first().map(|_| self.instantiate(class)) else {
                    continue;
                };
                constructors.iter().for_each(|it| self.call_method(it, [Some(engine)], None));
                self.store(None, cell, Some(engine));
            }
        }
    }
}
