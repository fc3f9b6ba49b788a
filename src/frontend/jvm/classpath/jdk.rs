//! Finds a JDK and indexes its classes.

use super::archive::Archive;
use super::failure::failure;
use super::folder::sorted_children;
use super::jimage::Image;
use super::limits::Budget;
use super::resource::{Contents, Resource};
use super::{class_file, jar};
use anyhow::{Context, Result};
use std::env;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const SYSTEM_JDKS: &str = "/usr/lib/jvm";
/// Where a home may be under what the user names: there, in a conda prefix, or in a macOS bundle.
const HOMES: [&str; 3] = [".", "lib/jvm", "Contents/Home"];
/// JDK 8's boot class path, in order.
const BOOT_JARS: [&str; 7] =
    ["resources.jar", "rt.jar", "sunrsasign.jar", "jsse.jar", "jce.jar", "charsets.jar", "jfr.jar"];
const NOT_A_JDK: &str = "is not a JDK: it has no lib/modules, jmods or rt.jar";
const NONE_FOUND: &str = "no JDK was found: install one (on Debian, default-jdk-headless), \
    or name its home with --jdk or JAVA_HOME";

#[derive(Clone, Debug)]
pub struct Jdk {
    pub home: PathBuf,
    /// The feature release: 8, 17, 25.
    pub version: u32,
}

/// How a home keeps its classes.
enum Layout {
    Image(PathBuf),
    /// The `lib` folder of JDK 8's runtime.
    Jars(PathBuf),
    Jmods(PathBuf),
}

pub fn open(requested: Option<&Path>) -> Result<(Jdk, Contents)> {
    let java_home = env::var_os("JAVA_HOME").filter(|home| !home.is_empty()).map(PathBuf::from);
    let search_path: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    find(requested, java_home.as_deref(), &search_path, Path::new(SYSTEM_JDKS))
}

/// A JDK that the user names must work, since any other could give different answers.
pub fn find(
    requested: Option<&Path>,
    java_home: Option<&Path>,
    search_path: &[PathBuf],
    system_jdks: &Path,
) -> Result<(Jdk, Contents)> {
    if let Some(path) = requested {
        return index(locate(path).ok_or_else(|| failure(path.display(), NOT_A_JDK))?);
    }
    if let Some(path) = java_home {
        let place = format!("{} (JAVA_HOME)", path.display());
        return index(locate(path).ok_or_else(|| failure(place, NOT_A_JDK))?);
    }
    // A version manager's `java` is a script outside any JDK.
    let launchers = search_path.iter().filter_map(|bin| bin.join("java").canonicalize().ok());
    if let Some(found) = launchers.filter_map(|java| locate(java.parent()?.parent()?)).next() {
        return index(found);
    }
    let installed = sorted_children(system_jdks).unwrap_or_default();
    let usable = installed.iter().filter_map(|home| index(locate(home)?).ok());
    usable.max_by_key(|(jdk, _)| jdk.version).context(NONE_FOUND)
}

fn locate(path: &Path) -> Option<(PathBuf, Layout)> {
    HOMES.iter().find_map(|inner| {
        let mut home = path.join(inner).canonicalize().ok()?;
        let layout = layout_of(&home)?;
        // JDK 8 has its tools above its runtime.
        if home.ends_with("jre") && home.with_file_name("bin").join("javac").is_file() {
            home.pop();
        }
        Some((home, layout))
    })
}

fn layout_of(home: &Path) -> Option<Layout> {
    let (image, jmods) = (home.join("lib/modules"), home.join("jmods"));
    if image.is_file() {
        return Some(Layout::Image(image));
    }
    if jmods.join("java.base.jmod").is_file() {
        return Some(Layout::Jmods(jmods));
    }
    let mut candidates = ["jre/lib", "lib"].into_iter().map(|lib| home.join(lib));
    candidates.find(|lib| lib.join("rt.jar").is_file()).map(Layout::Jars)
}

fn index((home, layout): (PathBuf, Layout)) -> Result<(Jdk, Contents)> {
    let mut contents = Contents::default();
    match layout {
        Layout::Image(path) => index_image(&path, &mut contents)?,
        Layout::Jars(lib) => {
            let boot = BOOT_JARS.iter().map(|jar| lib.join(jar)).filter(|jar| jar.is_file());
            for path in boot.chain(files_in(&lib.join("ext"), "jar")) {
                jar::index_plain(Archive::open(&path)?, &mut contents)?;
            }
        }
        Layout::Jmods(folder) => {
            for path in files_in(&folder, "jmod") {
                jar::index_jmod(Archive::open(&path)?, &mut Budget::default(), &mut contents)?;
            }
        }
    }
    // Not every JDK has a `release` file, and this also shows that its classes can be read.
    let object = contents.classes.iter().find(|(name, _)| name == "java/lang/Object");
    let (_, object) = object.ok_or_else(|| failure(home.display(), "has no java.lang.Object"))?;
    let version = object.parse(|bytes| class_file::release(&bytes))?;
    Ok((Jdk { home, version }, contents))
}

fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut files = sorted_children(folder).unwrap_or_default();
    files.retain(|file| file.extension().is_some_and(|found| found == extension) && file.is_file());
    files
}

fn index_image(path: &Path, contents: &mut Contents) -> Result<()> {
    let (image, classes) =
        Image::with_classes(path).map_err(|cause| failure(path.display(), cause))?;
    let image = Arc::new(image);
    for (name, offset) in classes {
        let resource = Resource::InImage(image.clone(), offset);
        if name == class_file::MODULE_INFO {
            contents.module_descriptors.push(resource);
        } else if !name.starts_with("META-INF/") {
            contents.classes.push((name, resource));
        }
    }
    Ok(())
}
