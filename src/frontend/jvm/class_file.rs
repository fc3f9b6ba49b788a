//! A class file, whose constants and code are decoded only when they are asked for.

use super::descriptor::{self, Signature};
use anyhow::{Result, anyhow, bail, ensure};
use bstr::ByteSlice;
use noak::AccessFlags;
use noak::reader::attributes::BootstrapMethod;
use noak::reader::cpool::{self, ConstantPool, Index, Item, MethodKind};
use noak::reader::{Attribute, AttributeContent, DecodeMany};
use rustc_hash::FxBuildHasher;
use std::borrow::Cow;
use std::hash::BuildHasher;

/// Of Java 25.
const NEWEST_VERSION: u16 = 69;
/// A class file's version is this much more than its Java release.
const VERSION_OFFSET: u16 = 44;

type Attributes<'a> = DecodeMany<'a, Attribute<'a>, u16>;

struct View<'a> {
    class: noak::reader::Class<'a>,
    /// Of the fields, then of the methods.
    attributes: Vec<Attributes<'a>>,
    bootstraps: Vec<BootstrapMethod<'a>>,
}

self_cell::self_cell!(
    struct Parsed {
        owner: Vec<u8>,
        #[covariant]
        dependent: View,
    }
);

pub struct ClassFile {
    parsed: Parsed,
    pub name: String,
    pub flags: AccessFlags,
    pub superclass: Option<String>,
    pub interfaces: Vec<String>,
    pub source_file: Option<String>,
    /// Both are sorted by name and descriptor.
    pub fields: Vec<Member>,
    pub methods: Vec<Member>,
    /// The hash of each method's name and descriptor, with its index; sorted. Most searches fail,
    /// and these spare them the strings.
    method_hashes: Vec<(u32, u32)>,
}

pub struct Member {
    pub name: Box<str>,
    pub descriptor: Box<str>,
    pub flags: AccessFlags,
    /// Its place in the file.
    pub position: usize,
}

impl Member {
    pub fn is(&self, flags: AccessFlags) -> bool {
        self.flags.intersects(flags)
    }
}

/// A field or method as code names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference<'a> {
    pub class: Cow<'a, str>,
    pub name: Cow<'a, str>,
    pub descriptor: Cow<'a, str>,
}

impl<'a> Reference<'a> {
    pub fn new(class: &'a str, name: &'a str, descriptor: &'a str) -> Self {
        Self { class: class.into(), name: name.into(), descriptor: descriptor.into() }
    }
}

#[derive(Clone, Debug)]
pub enum Constant<'a> {
    Integer(i32),
    /// Any other number, by the words that it takes.
    Number(usize),
    String(Cow<'a, str>),
    Class(Cow<'a, str>),
    MethodType(Cow<'a, str>),
    MethodHandle(MethodKind, Reference<'a>),
    Dynamic(Dynamic<'a>),
}

/// A call site or constant that a bootstrap method makes.
#[derive(Clone, Debug)]
pub struct Dynamic<'a> {
    pub bootstrap: u16,
    pub name: Cow<'a, str>,
    pub descriptor: Cow<'a, str>,
}

impl ClassFile {
    /// Errors do not name the file.
    pub fn parse(bytes: Vec<u8>) -> Result<Self> {
        if let [0xCA, 0xFE, 0xBA, 0xBE, _, _, high, low, ..] = bytes[..] {
            let version = u16::from_be_bytes([high, low]);
            ensure!(
                version <= NEWEST_VERSION,
                "is a class file of Java {}; the newest that can be read is {}",
                version - VERSION_OFFSET,
                NEWEST_VERSION - VERSION_OFFSET
            );
        }
        Self::decode(bytes).map_err(|cause| anyhow!("is a damaged class file: {cause:#}"))
    }

    fn decode(bytes: Vec<u8>) -> Result<Self> {
        let (mut fields, mut methods, mut source_file) = (Vec::new(), Vec::new(), None);
        let parsed = Parsed::try_new(bytes, |bytes| {
            let class = noak::reader::Class::new(bytes)?;
            let pool = Pool(class.pool());
            let (mut attributes, mut bootstraps) = (Vec::new(), Vec::new());
            let mut member = |name: Index<_>, descriptor: Index<_>, flags, own| {
                attributes.push(own);
                let (name, descriptor) = (pool.text(name)?.into(), pool.text(descriptor)?.into());
                anyhow::Ok(Member { name, descriptor, flags, position: attributes.len() - 1 })
            };
            for field in class.fields() {
                let it = field?;
                fields.push(member(
                    it.name(),
                    it.descriptor(),
                    it.access_flags(),
                    it.attributes(),
                )?);
            }
            for method in class.methods() {
                let it = method?;
                methods.push(member(
                    it.name(),
                    it.descriptor(),
                    it.access_flags(),
                    it.attributes(),
                )?);
            }
            if let Some(found) = find_attribute(pool.0, class.attributes(), "SourceFile")?
                && let AttributeContent::SourceFile(source) = found.read_content(pool.0)?
            {
                source_file = Some(pool.text(source.source_file())?.into_owned());
            }
            if let Some(found) =
                find_attribute(class.pool(), class.attributes(), "BootstrapMethods")?
                && let AttributeContent::BootstrapMethods(table) =
                    found.read_content(class.pool())?
            {
                bootstraps = table.methods().into_iter().collect::<Result<_, _>>()?;
            }
            anyhow::Ok(View { class, attributes, bootstraps })
        })?;
        if let Some(field) = fields.iter().find(|it| !descriptor::is_type(&it.descriptor)) {
            bail!("`{}` is no field descriptor", field.descriptor);
        }
        methods.iter().try_for_each(|it| Signature::parse(&it.descriptor).map(drop))?;
        for members in [&mut fields, &mut methods] {
            members.sort_by(|a, b| (&a.name, &a.descriptor).cmp(&(&b.name, &b.descriptor)));
        }
        let class = &parsed.borrow_dependent().class;
        let name = |index| {
            let name = Pool(class.pool()).class(index)?;
            ensure!(!name.starts_with('['), "the array type `{name}` stands for a class");
            Ok(name.into_owned())
        };
        let hashes = methods.iter().map(|it| hash_of(&it.name, &it.descriptor));
        let mut method_hashes = Vec::from_iter(hashes.zip(0..));
        method_hashes.sort_unstable();
        Ok(Self {
            method_hashes,
            name: name(class.this_class())?,
            flags: class.access_flags(),
            superclass: class.super_class().map(name).transpose()?,
            interfaces: class
                .interfaces()
                .into_iter()
                .map(|it| name(it?))
                .collect::<Result<_>>()?,
            source_file,
            fields,
            methods,
            parsed,
        })
    }

    /// Its index in `methods`.
    pub fn find_method(&self, name: &str, descriptor: &str) -> Option<usize> {
        let hash = hash_of(name, descriptor);
        let from = &self.method_hashes[self.method_hashes.partition_point(|it| it.0 < hash)..];
        let mut indices = from.iter().take_while(|it| it.0 == hash).map(|it| it.1 as usize);
        indices.find(|&it| {
            *self.methods[it].name == *name && *self.methods[it].descriptor == *descriptor
        })
    }

    pub fn is_concrete(&self) -> bool {
        !self.flags.intersects(AccessFlags::ABSTRACT | AccessFlags::INTERFACE)
    }

    pub fn pool(&self) -> Pool<'_> {
        Pool(self.parsed.borrow_dependent().class.pool())
    }

    pub fn attribute(&self, member: &Member, name: &str) -> Result<Option<Attribute<'_>>> {
        let attributes = &self.parsed.borrow_dependent().attributes[member.position];
        find_attribute(self.pool().0, attributes.clone(), name)
    }

    pub fn class_attribute(&self, name: &str) -> Result<Option<Attribute<'_>>> {
        find_attribute(self.pool().0, self.parsed.borrow_dependent().class.attributes(), name)
    }

    /// The classes that its code and declarations name.
    pub fn classes_named(&self) -> impl Iterator<Item = Cow<'_, str>> {
        let pool = self.pool();
        let names = pool.0.iter().filter_map(move |item| match item {
            Item::Class(class) => pool.text(class.name).ok(),
            _ => None,
        });
        names.filter(|it| is_class_name(it))
    }

    /// The text that a static field starts out with.
    pub fn initial_text(&self, field: &Member) -> Option<Cow<'_, str>> {
        let value = self.attribute(field, "ConstantValue").ok()??;
        match self.pool().constant(u16::from_be_bytes(*value.content().first_chunk()?)) {
            Ok(Constant::String(text)) => Some(text),
            _ => None,
        }
    }

    /// The classes in a method's `throws` clause.
    pub fn throws(&self, method: &Member) -> Result<Vec<Cow<'_, str>>> {
        let Some(found) = self.attribute(method, "Exceptions")? else { return Ok(Vec::new()) };
        let indices = found.content().as_chunks().0.iter().skip(1);
        indices.map(|&index| self.pool().class(Index::new(u16::from_be_bytes(index))?)).collect()
    }

    /// The bootstrap method, and its static arguments.
    pub fn bootstrap(&self, index: u16) -> Result<(Reference<'_>, Vec<Constant<'_>>)> {
        let pool = self.pool();
        let Some(entry) = self.parsed.borrow_dependent().bootstraps.get(usize::from(index)) else {
            bail!("there is no bootstrap method {index}");
        };
        let method = pool.method(pool.0.get(entry.method_ref())?.reference.as_u16())?;
        let arguments = entry.arguments().into_iter().map(|it| pool.constant(it?.as_u16()));
        Ok((method, arguments.collect::<Result<_>>()?))
    }

    /// Whether any of its constants contains `part`.
    pub fn has_text_with(&self, part: &str) -> bool {
        let mut items = self.pool().0.iter();
        items.any(|item| matches!(item, Item::Utf8(it) if it.content.to_str().is_some_and(|it| it.contains(part))))
    }

    /// Whether its code names a field or method that is called any of these.
    pub fn mentions(&self, names: &[&str]) -> bool {
        let pool = self.pool().0;
        pool.iter().any(|item| {
            matches!(item, Item::NameAndType(member) if pool.get(member.name)
                .is_ok_and(|it| names.iter().any(|name| name.as_bytes() == it.content.as_bytes())))
        })
    }
}

/// The positions of the members with this name.
pub fn named(members: &[Member], name: &str) -> std::ops::Range<usize> {
    let first = members.partition_point(|member| *member.name < *name);
    first..first + members[first..].iter().take_while(|member| *member.name == *name).count()
}

fn is_class_name(name: &str) -> bool {
    !name.is_empty() && name.as_bytes().find_byteset(";[").is_none()
}

fn hash_of(name: &str, descriptor: &str) -> u32 {
    FxBuildHasher.hash_one((name, descriptor)) as u32
}

pub fn find(members: &[Member], name: &str, descriptor: &str) -> Option<usize> {
    members.binary_search_by(|it| (&*it.name, &*it.descriptor).cmp(&(name, descriptor))).ok()
}

#[derive(Clone, Copy)]
pub struct Pool<'a>(pub &'a ConstantPool<'a>);

impl<'a> Pool<'a> {
    pub fn text(self, index: Index<cpool::Utf8<'a>>) -> Result<Cow<'a, str>> {
        let text = self.0.get(index)?.content;
        Ok(text.as_bytes().to_str().map_or_else(|_| text.chars_lossy().collect(), Cow::Borrowed))
    }

    pub fn class(self, index: Index<cpool::Class<'a>>) -> Result<Cow<'a, str>> {
        let name = self.text(self.0.get(index)?.name)?;
        let is_valid =
            if name.starts_with('[') { descriptor::is_type(&name) } else { is_class_name(&name) };
        ensure!(is_valid, "`{name}` is no class name");
        Ok(name)
    }

    pub fn field(self, index: u16) -> Result<Reference<'a>> {
        let field = self.reference(index)?;
        ensure!(descriptor::is_type(&field.descriptor), "constant {index} is no field");
        Ok(field)
    }

    pub fn method(self, index: u16) -> Result<Reference<'a>> {
        let method = self.reference(index)?;
        Signature::parse(&method.descriptor)?;
        Ok(method)
    }

    /// Its descriptor is not checked.
    pub fn reference(self, index: u16) -> Result<Reference<'a>> {
        let (class, member) = match self.0.get::<Item>(Index::new(index)?)? {
            Item::FieldRef(it) => (it.class, it.name_and_type),
            Item::MethodRef(it) => (it.class, it.name_and_type),
            Item::InterfaceMethodRef(it) => (it.class, it.name_and_type),
            _ => bail!("constant {index} is no field or method"),
        };
        let Dynamic { name, descriptor, .. } = self.dynamic(0, member)?;
        Ok(Reference { class: self.class(class)?, name, descriptor })
    }

    pub fn dynamic(self, bootstrap: u16, at: Index<cpool::NameAndType<'a>>) -> Result<Dynamic<'a>> {
        let member = self.0.get(at)?;
        let (name, descriptor) = (self.text(member.name)?, self.text(member.descriptor)?);
        Ok(Dynamic { bootstrap, name, descriptor })
    }

    pub fn constant(self, index: u16) -> Result<Constant<'a>> {
        use MethodKind::{GetField, GetStatic, PutField, PutStatic};
        Ok(match self.0.get::<Item>(Index::new(index)?)? {
            Item::Integer(it) => Constant::Integer(it.value),
            Item::Float(_) => Constant::Number(1),
            Item::Long(_) | Item::Double(_) => Constant::Number(2),
            Item::String(it) => Constant::String(self.text(it.string)?),
            Item::Class(_) => Constant::Class(self.class(Index::new(index)?)?),
            Item::MethodType(it) => {
                let descriptor = self.text(it.descriptor)?;
                Signature::parse(&descriptor)?;
                Constant::MethodType(descriptor)
            }
            Item::MethodHandle(it) => {
                let is_field = matches!(it.kind, GetField | GetStatic | PutField | PutStatic);
                let read = if is_field { Self::field } else { Self::method };
                Constant::MethodHandle(it.kind, read(self, it.reference.as_u16())?)
            }
            Item::Dynamic(it) => {
                let constant = self.dynamic(it.bootstrap_method_attr, it.name_and_type)?;
                ensure!(descriptor::is_type(&constant.descriptor), "constant {index} has no type");
                Constant::Dynamic(constant)
            }
            _ => bail!("constant {index} cannot be loaded"),
        })
    }
}

fn find_attribute<'a>(
    pool: &ConstantPool<'a>,
    among: Attributes<'a>,
    name: &str,
) -> Result<Option<Attribute<'a>>> {
    for attribute in among {
        let attribute = attribute?;
        if pool.get(attribute.name())?.content.as_bytes() == name.as_bytes() {
            return Ok(Some(attribute));
        }
    }
    Ok(None)
}
