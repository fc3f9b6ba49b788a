use super::super::{ClassPath, Source, class_file, jdk};
use super::fixtures::*;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

#[test]
fn the_installed_jdk_is_read() {
    fn assert_shareable(_: &(impl Send + Sync)) {}
    let scratch = Scratch::new();
    let class_path = ClassPath::open(&[scratch.write("A.class", &class("A"))], None).unwrap();
    assert!(class_path.jdk().version >= 8);
    let classes = class_path.classes(Source::Library);
    assert!(classes.contains(&"java/util/Map$Entry") && !classes.contains(&"module-info"));
    for name in classes.iter().step_by(100) {
        let bytes = class_path.read(name).unwrap();
        assert_eq!(class_file::declared_name(&bytes).unwrap(), *name);
    }
    assert!(class_path.providers().unwrap().contains_key("java/nio/file/spi/FileSystemProvider"));
    assert_shareable(&class_path);
}

#[test]
fn a_jdk_is_looked_for_in_order() {
    let scratch = Scratch::new();
    let (requested, java_home) = (scratch.jdk("a", 8), scratch.jdk("conda/lib/jvm", 9));
    scratch.jdk("on-path", 10);
    scratch.write("shims/java", b"");
    std::fs::create_dir(scratch.path("bin")).unwrap();
    symlink(scratch.write("on-path/bin/java", b""), scratch.path("bin/java")).unwrap();
    scratch.jdk("system/a", 21);
    scratch.jdk("system/b", 11);
    let search_path = [scratch.path("shims"), scratch.path("bin")];
    let find = |requested: Option<&Path>, java_home: Option<&Path>, path: &[PathBuf], system| {
        let found = jdk::find(requested, java_home, path, &scratch.path(system));
        found.map(|(jdk, _)| jdk.version).map_err(|error| error.to_string())
    };
    assert_eq!(find(Some(&requested), Some(&java_home), &search_path, "system"), Ok(8));
    assert_eq!(find(None, Some(&scratch.path("conda")), &search_path, "system"), Ok(9));
    assert_eq!(find(None, None, &search_path, "system"), Ok(10));
    assert_eq!(find(None, None, &[], "system"), Ok(21));
    assert!(find(None, None, &[], "none").unwrap_err().contains("--jdk"));
    let wrong = find(None, Some(&scratch.path("bin")), &search_path, "system");
    assert!(wrong.unwrap_err().contains("(JAVA_HOME): is not a JDK"));
}

#[test]
fn jdk_8_has_boot_jars_and_extensions() {
    let scratch = Scratch::new();
    let home = scratch.jdk("jdk", 8);
    scratch.write("jdk/bin/javac", b"");
    scratch.jar("jdk/jre/lib/jce.jar", &[("Boot.class", b"")]);
    scratch.jar("jdk/jre/lib/deploy.jar", &[("Unused.class", b"")]);
    scratch.jar("jdk/jre/lib/ext/e.jar", &[("Ext.class", b""), ("META-INF/services/S", b"Ext")]);
    let class_path = open_with(&[&scratch.write("A.class", &class("A"))], &home.join("jre"));
    assert_eq!(class_path.jdk().home, home);
    assert_eq!(class_path.classes(Source::Library), ["Boot", "Ext", "java/lang/Object"]);
    assert_eq!(class_path.providers().unwrap()["S"], ["Ext"]);
}

#[test]
fn jmods_serve_as_a_jdk_and_as_inputs() {
    let scratch = Scratch::new();
    let jmod =
        |name, files: Files| scratch.write(name, &[b"JM\x01\x00", &*deflated(files)].concat());
    let object = class("java/lang/Object");
    jmod("jdk/jmods/java.base.jmod", &[("classes/java/lang/Object.class", &object)]);
    let descriptor = module_info("S", "A");
    let files: Files =
        &[("classes/A.class", b"A"), ("classes/module-info.class", &descriptor), ("B.class", b"")];
    let class_path = open_with(&[&jmod("a.jmod", files)], &scratch.path("jdk"));
    assert_eq!(application(&class_path), ["A"]);
    assert_eq!(class_path.read("java/lang/Object").unwrap(), object);
    assert_eq!(class_path.providers().unwrap()["S"], ["A"]);
}

#[test]
fn a_damaged_image_is_refused() {
    let scratch = Scratch::new();
    let refusal = |header: [u32; 7]| {
        scratch.write("lib/modules", &header.map(u32::to_ne_bytes).concat());
        jdk::open(Some(&scratch.path(""))).err().unwrap().to_string()
    };
    assert!(refusal([0; 7]).contains("lib/modules: is not a JDK image"));
    assert!(refusal([0xCAFE_DADA, 2 << 16, 0, 0, 0, 0, 0]).contains("unknown image format"));
    assert!(refusal([0xCAFE_DADA, 1 << 16, 0, 9, 9, 9, 9]).contains("truncated"));
    assert!(refusal([0xCAFE_DADA, 1 << 16, 0, 9, u32::MAX, 9, 9]).contains("limit"));
}

#[test]
fn a_zip_compressed_image_is_read() {
    let (installed, _) = jdk::open(None).unwrap();
    let jlink = installed.home.join("bin/jlink");
    let is_whole = jlink.is_file() && installed.home.join("jmods").is_dir();
    assert!(is_whole, "the tests need a whole JDK, with jlink and jmods; run scripts/setup");
    let scratch = Scratch::new();
    let mut command = Command::new(jlink);
    // One package is enough, and keeps jlink quick.
    command.args(["--add-modules=java.base", "--compress=2:filter=/java.base/java/lang/*"]);
    assert!(command.arg("--output").arg(scratch.path("image")).status().unwrap().success());

    let input = scratch.write("A.class", &class("A"));
    let read = |home: &Path| open_with(&[&input], home).read("java/lang/String").unwrap();
    assert_eq!(read(&scratch.path("image")), read(&installed.home));
}
