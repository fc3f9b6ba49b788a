//! Knows where jars, wars and jmods keep their classes.

use super::archive::{Archive, Entry};
use super::class_file::{self, MODULE_INFO};
use super::failure::failure;
use super::limits::Budget;
use super::manifest::{self, Manifest};
use super::resource::{Contents, Resource};
use anyhow::Result;
use std::cmp::Reverse;
use std::sync::Arc;

pub const SERVICES: &str = "META-INF/services/";
pub const VERSIONS: &str = "META-INF/versions/";
/// Where Spring Boot jars and wars keep classes, besides the top.
const CLASS_ROOTS: [&str; 2] = ["BOOT-INF/classes/", "WEB-INF/classes/"];
const LIBRARY_FOLDERS: [&str; 3] = ["BOOT-INF/lib/", "WEB-INF/lib/", "WEB-INF/lib-provided/"];
const JMOD_ROOT: &str = "classes/";
const FIRST_MULTI_RELEASE_JDK: u32 = 9;

/// Adds a jar and the jars that it bundles. Gives its manifest, if it has one.
pub fn index(
    archive: Archive,
    jdk_version: u32,
    budget: &mut Budget,
    contents: &mut Contents,
) -> Result<Option<Manifest>> {
    let mut bundled = Vec::new();
    let manifest = index_one(archive, jdk_version, budget, contents, &mut bundled)?;
    while let Some((outer, entry)) = bundled.pop() {
        let inner = outer.open_nested(&entry, budget)?;
        index_one(inner, jdk_version, budget, contents, &mut bundled)?;
    }
    Ok(manifest)
}

/// Adds a jar of the JDK, which bundles nothing and whose manifest is large and says nothing.
pub fn index_plain(archive: Archive, contents: &mut Contents) -> Result<()> {
    index_under("", archive, &mut Budget::default(), contents)
}

pub fn index_jmod(archive: Archive, budget: &mut Budget, contents: &mut Contents) -> Result<()> {
    index_under(JMOD_ROOT, archive, budget, contents)
}

pub fn is_bundled_jar(name: &str) -> bool {
    let mut files = LIBRARY_FOLDERS.iter().filter_map(|folder| name.strip_prefix(folder));
    files.any(|file| file.ends_with(".jar") && !file.contains('/'))
}

/// By the path that errors give it.
pub fn is_bundled(archive: &str) -> bool {
    LIBRARY_FOLDERS.iter().any(|folder| archive.contains(folder))
}

fn index_under(
    root: &str,
    archive: Archive,
    budget: &mut Budget,
    contents: &mut Contents,
) -> Result<()> {
    let entries = archive.entries(budget).map_err(|cause| failure(&archive.name, cause))?;
    let visible = entries.into_iter().filter(|entry| entry.name.starts_with(root));
    add(&Arc::new(archive), visible.map(|entry| (root.len(), entry)), budget, contents)
}

/// Pushes bundled jars on the stack `bundled`, with the first one on top.
fn index_one(
    archive: Archive,
    jdk_version: u32,
    budget: &mut Budget,
    contents: &mut Contents,
    bundled: &mut Vec<(Arc<Archive>, Entry)>,
) -> Result<Option<Manifest>> {
    let archive = Arc::new(archive);
    let entries = archive.entries(budget).map_err(|cause| failure(&archive.name, cause))?;
    let manifest = read_manifest(&archive, &entries, budget)?;
    let is_multi_release = jdk_version >= FIRST_MULTI_RELEASE_JDK
        && manifest.as_ref().is_some_and(|manifest| manifest.multi_release);

    let mut visible = Vec::new();
    // Backwards, because of two entries with one name the JVM takes the later.
    for entry in entries.into_iter().rev() {
        if is_bundled_jar(&entry.name) {
            bundled.push((archive.clone(), entry));
            continue;
        }
        let root = CLASS_ROOTS.iter().find(|&root| entry.name.starts_with(root));
        let path = &entry.name[root.map_or(0, |root| root.len())..];
        let (version, path) = match split_version(path) {
            None => (0, path),
            Some((version, path)) if is_multi_release && version <= jdk_version => (version, path),
            Some(_) => continue,
        };
        visible.push(((root.is_some(), Reverse(version)), entry.name.len() - path.len(), entry));
    }
    visible.sort_by_key(|&(precedence, ..)| precedence);
    add(&archive, visible.into_iter().map(|(_, prefix, entry)| (prefix, entry)), budget, contents)?;
    Ok(manifest)
}

fn read_manifest(
    archive: &Arc<Archive>,
    entries: &[Entry],
    budget: &mut Budget,
) -> Result<Option<Manifest>> {
    let found = entries.iter().rfind(|entry| entry.name.eq_ignore_ascii_case(manifest::PATH));
    let Some(entry) = found else { return Ok(None) };
    Resource::Zipped(archive.clone(), entry.clone()).parse(|bytes| {
        budget.count_unpacked(bytes.len() as u64)?;
        Ok(Some(Manifest::parse(&bytes)))
    })
}

/// The release that an entry is for, and the path that it stands in for.
fn split_version(path: &str) -> Option<(u32, &str)> {
    let (version, path) = path.strip_prefix(VERSIONS)?.split_once('/')?;
    // The JVM looks no lower than 8, and has no versions of what is in `META-INF`.
    let version = version.parse().ok().filter(|&version| version >= 8)?;
    (!path.starts_with("META-INF/")).then_some((version, path))
}

/// `entries` come best first, each with the length of the prefix that a class loader does not see.
fn add(
    archive: &Arc<Archive>,
    entries: impl Iterator<Item = (usize, Entry)>,
    budget: &mut Budget,
    contents: &mut Contents,
) -> Result<()> {
    let mut descriptor = None;
    for (prefix, entry) in entries {
        let path = &entry.name[prefix..];
        if let Some(service) = path.strip_prefix(SERVICES).filter(|name| !name.contains('/')) {
            let service = service.to_owned();
            contents.service_files.push((service, Resource::Zipped(archive.clone(), entry)));
        } else if let Some(class) = class_file::name_at(path).map(str::to_owned) {
            budget
                .count_unpacked(entry.declared_size())
                .map_err(|cause| failure(archive.describe(&entry), cause))?;
            let resource = Resource::Zipped(archive.clone(), entry);
            if class == MODULE_INFO {
                descriptor.get_or_insert(resource);
            } else {
                contents.classes.push((class, resource));
            }
        }
    }
    contents.module_descriptors.extend(descriptor);
    Ok(())
}
