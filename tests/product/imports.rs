//! What each module of the product imports, from its syntax tree.

use crate::repository;
use std::collections::{BTreeMap, BTreeSet};
use syn::visit::{self, Visit};

/// From the crate's root; a name of another crate starts with that crate's.
pub type ModulePath = Vec<String>;

#[derive(Default)]
struct Source {
    /// As they are written, in `use` items and in code.
    paths: Vec<ModulePath>,
    uses: Vec<ModulePath>,
    defined: BTreeSet<String>,
    children: Vec<String>,
}

fn is_for_tests(attributes: &[syn::Attribute]) -> bool {
    attributes
        .iter()
        .any(|it| it.meta.require_list().is_ok_and(|it| it.tokens.to_string() == "test"))
}

fn flatten(tree: &syn::UseTree, prefix: &[String], paths: &mut Vec<ModulePath>) {
    let with = |name: String| [prefix, &[name]].concat();
    match tree {
        syn::UseTree::Path(it) => flatten(&it.tree, &with(it.ident.to_string()), paths),
        syn::UseTree::Name(it) => paths.push(with(it.ident.to_string())),
        syn::UseTree::Rename(it) => paths.push(with(it.ident.to_string())),
        syn::UseTree::Glob(_) => paths.push(with("*".into())),
        syn::UseTree::Group(it) => it.items.iter().for_each(|it| flatten(it, prefix, paths)),
    }
}

impl Visit<'_> for Source {
    fn visit_item(&mut self, item: &syn::Item) {
        let name = match item {
            syn::Item::Mod(it) if is_for_tests(&it.attrs) => return,
            syn::Item::Mod(it) if it.content.is_none() => {
                return self.children.push(it.ident.to_string());
            }
            syn::Item::Use(it) => return flatten(&it.tree, &[], &mut self.uses),
            syn::Item::Const(it) => Some(it.ident.clone()),
            syn::Item::Enum(it) => Some(it.ident.clone()),
            syn::Item::Fn(it) => Some(it.sig.ident.clone()),
            syn::Item::Struct(it) => Some(it.ident.clone()),
            syn::Item::Trait(it) => Some(it.ident.clone()),
            syn::Item::Type(it) => Some(it.ident.clone()),
            syn::Item::Macro(it) if it.mac.path.is_ident("dense_id") => {
                let parser = |input: syn::parse::ParseStream| {
                    input.call(syn::Attribute::parse_outer).and_then(|_| input.parse())
                };
                it.mac.parse_body_with(parser).ok()
            }
            _ => None,
        };
        self.defined.extend(name.map(|it| it.to_string()));
        visit::visit_item(self, item);
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.push(path.segments.iter().map(|it| it.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    /// The arguments of `ensure!` and the like are expressions.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let parser = syn::punctuated::Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated;
        call.parse_body_with(parser).into_iter().flatten().for_each(|it| self.visit_expr(&it));
    }
}

pub struct Modules(BTreeMap<ModulePath, Source>);

impl Modules {
    /// Follows the `mod` items from `lib.rs`, less those of tests.
    pub fn of_product() -> Self {
        let (mut modules, mut pending) = (BTreeMap::new(), vec![ModulePath::new()]);
        while let Some(module) = pending.pop() {
            let stem = repository().join("src").join(module.join("/"));
            let files = [stem.join("mod.rs"), stem.join("lib.rs"), stem.with_extension("rs")];
            let text = files.iter().find_map(|it| std::fs::read_to_string(it).ok()).unwrap();
            let mut source = Source::default();
            source.visit_file(&syn::parse_file(&text).unwrap());
            pending.extend(
                source.children.iter().map(|it| [&module[..], std::slice::from_ref(it)].concat()),
            );
            modules.insert(module, source);
        }
        Self(modules)
    }

    /// Each module, with the module that defines each thing that it names, or else that thing's crate.
    pub fn imports(&self) -> BTreeSet<(&ModulePath, ModulePath)> {
        let named = self.0.iter().flat_map(|(module, source)| {
            let in_code = source
                .paths
                .iter()
                .filter(|it| it.len() > 1 || it[0].starts_with(char::is_uppercase));
            source.uses.iter().chain(in_code).map(move |path| (module, self.home(module, path)))
        });
        named.filter_map(|(module, home)| Some((module, home.filter(|it| it != module)?))).collect()
    }

    fn home(&self, from: &[String], path: &[String]) -> Option<ModulePath> {
        let (source, mut module) = (&self.0[from], from.to_vec());
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            "self" => {}
            _ if source.children.contains(first) => module.push(first.clone()),
            _ if source.defined.contains(first) => return Some(module),
            _ => return self.behind_use(from, path),
        }
        if rest.is_empty() || rest[0] == "*" {
            return Some(module);
        }
        self.home(&module, rest).or(Some(module))
    }

    fn behind_use(&self, from: &[String], path: &[String]) -> Option<ModulePath> {
        let uses = &self.0[from].uses;
        let is_ours = |it: &&ModulePath| {
            ["crate", "super"].contains(&&*it[0]) || self.0[from].children.contains(&it[0])
        };
        if let Some(used) = uses.iter().filter(is_ours).find(|it| it.last() == path.first()) {
            return self.home(from, &[used, &path[1..]].concat());
        }
        let globs = uses.iter().filter(is_ours).filter(|it| it.last().unwrap() == "*");
        let mut sources = globs.filter_map(|it| self.home(from, it));
        let defining = sources.find_map(|module| {
            let own = self.0[&module]
                .children
                .iter()
                .map(|it| [&module[..], std::slice::from_ref(it)].concat());
            [module.clone()].into_iter().chain(own).find(|it| self.0[it].defined.contains(&path[0]))
        });
        defining.or_else(|| (path[0] == "inkwell").then(|| vec![path[0].clone()]))
    }
}
