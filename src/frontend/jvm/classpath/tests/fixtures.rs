//! Builds class files and archives.

use super::super::{ClassPath, Source};
use flate2::{Compression, write::DeflateEncoder};
use std::io::Write;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

pub const MANIFEST: &str = "META-INF/MANIFEST.MF";

pub type Files<'a> = &'a [(&'a str, &'a [u8])];

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn jar(&self, name: &str, files: Files) -> PathBuf {
        self.write(name, &deflated(files))
    }

    /// A home in JDK 8's layout that claims to be any `release`.
    pub fn jdk(&self, name: &str, release: u16) -> PathBuf {
        let object = class_file(&["java/lang/Object"], release, &[]);
        self.jar(&format!("{name}/jre/lib/rt.jar"), &[("java/lang/Object.class", &object)]);
        self.path(name)
    }

    pub fn open(&self, inputs: &[&Path]) -> ClassPath {
        open_with(inputs, &self.jdk("jdk", 17))
    }

    pub fn refusal(&self, input: &Path) -> String {
        let result = ClassPath::open(&[input.to_owned()], Some(&self.jdk("jdk", 17)));
        let message = result.err().expect("it should be refused").to_string();
        assert!(message.starts_with(input.to_str().unwrap()) && !message.contains('\n'));
        message
    }
}

pub fn open_with(inputs: &[&Path], jdk: &Path) -> ClassPath {
    let inputs: Vec<_> = inputs.iter().map(PathBuf::from).collect();
    ClassPath::open(&inputs, Some(jdk)).unwrap()
}

pub fn application(class_path: &ClassPath) -> Vec<&str> {
    class_path.classes(Source::Application)
}

pub fn class(name: &str) -> Vec<u8> {
    class_file(&[name], 8, &[])
}

/// Has a `requires` with no version, an `exports` and a `uses` before its `provides`.
pub fn module_info(service: &str, provider: &str) -> Vec<u8> {
    let module = [1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 1, 1, 0, 1, 4, 1, 4, 1, 6];
    class_file(&["module-info", service, provider, "Module"], 9, &module)
}

/// Name `n`, from 1, is string `2n - 1` and class `2n`. The last one names the attribute.
fn class_file(names: &[&str], release: u16, attribute: &[u16]) -> Vec<u8> {
    let words = |words: &[u16]| words.iter().flat_map(|w| w.to_be_bytes()).collect::<Vec<_>>();
    let constants = 2 * names.len() as u16;
    let mut bytes = words(&[0xCAFE, 0xBABE, 0, release + 44, constants + 1]);
    for (name, index) in names.iter().zip((1..).step_by(2)) {
        let length = words(&[name.len() as u16]);
        bytes.extend([&[1], &length[..], name.as_bytes(), &[7], &words(&[index])].concat());
    }
    bytes.extend(words(&[0, 2, 0, 0, 0, 0, 1, constants - 1, 0, 2 * attribute.len() as u16]));
    bytes.extend(words(attribute));
    bytes
}

pub fn deflated(files: Files) -> Vec<u8> {
    zip(files, rawzip::CompressionMethod::DEFLATE, |bytes| {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    })
}

pub fn stored(files: Files) -> Vec<u8> {
    zip(files, rawzip::CompressionMethod::STORE, <[u8]>::to_vec)
}

fn zip(files: Files, method: rawzip::CompressionMethod, pack: fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let mut output = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut output);
    for &(name, bytes) in files {
        let (mut entry, config) =
            archive.new_file(name).compression_method(method).start().unwrap();
        let mut measure = config.wrap(std::io::sink());
        measure.write_all(bytes).unwrap();
        entry.write_all(&pack(bytes)).unwrap();
        entry.finish(measure.finish().unwrap().1).unwrap();
    }
    archive.finish().unwrap();
    output
}
