use super::*;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::LazyLock;

const MAIN: &str = "Sample.main([Ljava/lang/String;)V";
const CLASSES: [&str; 6] = [
    "Sample",
    "Sample$Shape",
    "Sample$Circle",
    "Sample$Lazy",
    "Sample$Worker",
    "java/util/HashMap",
];

static HALTED: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    record(&[], |mut command| {
        let output = command.output().unwrap();
        assert_eq!((output.status.code(), &output.stdout[..]), (Some(7), &b"done\n"[..]));
    })
    .unwrap()
});

fn jdk_home() -> PathBuf {
    std::env::var_os("JAVA_HOME").map(PathBuf::from).unwrap_or_else(|| {
        let path = std::env::var_os("PATH").unwrap();
        let javac =
            std::env::split_paths(&path).find_map(|it| it.join("javac").canonicalize().ok());
        javac.expect("these tests need a JDK").ancestors().nth(2).unwrap().to_owned()
    })
}

fn record(jvm_flags: &[OsString], run: impl FnOnce(Command)) -> Result<Vec<Entry>> {
    let [classes, folder] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (jdk_home, source) = (jdk_home(), classes.path().join("Sample.java"));
    std::fs::write(&source, include_str!("Sample.java")).unwrap();
    assert!(Command::new(jdk_home.join("bin/javac")).arg(source).status().unwrap().success());
    let recording = Recording {
        jdk_home: &jdk_home,
        class_path: &[classes.path().to_owned()],
        main_class: "Sample",
        is_executable_jar: false,
        application_classes: &CLASSES,
        jvm_flags,
        folder: folder.path(),
    };
    run(recording.command()?);
    recording.read()
}

fn entries(method: &str) -> impl Iterator<Item = &'static Entry> {
    HALTED.iter().filter(move |entry| entry.method == method)
}

fn only(method: &str) -> &'static Entry {
    let found: Vec<_> = entries(method).collect();
    assert_eq!(found.len(), 1, "{method}: {found:?}");
    found[0]
}

fn frame(method: &str, instruction: u32) -> Option<Frame> {
    Some(Frame { method: method.to_owned(), instruction })
}

fn name(frame: &Option<Frame>) -> &str {
    &frame.as_ref().unwrap().method
}

#[test]
fn main_comes_first_and_has_no_caller() {
    let main = only(MAIN);
    assert_eq!((&main.caller, &main.origin, main.through.len(), main.order), (&None, &None, 0, 0));
}

#[test]
fn each_call_site_of_a_virtual_call_counts_once() {
    let callers: Vec<_> = entries("Sample$Circle.draw()V").map(|it| it.caller.clone()).collect();
    assert_eq!(callers, [1, 5].map(|offset| frame("Sample.drawTwice(LSample$Shape;)V", offset)));
    assert_eq!(entries("Sample$Shape.draw()V").count(), 0);
}

#[test]
fn a_loop_to_the_first_instruction_is_no_call() {
    assert_eq!(name(&only("Sample.countDown(I)V").caller), MAIN);
}

#[test]
fn lambda_proxies_and_method_handles_are_not_callers() {
    let lambda = only("Sample.lambda$main$0()V");
    assert_eq!(lambda.caller, frame("Sample.call(Ljava/lang/Runnable;)V", 1));
    assert!(matches!(&lambda.through[..], [proxy] if proxy.starts_with("Sample$$Lambda")));
    let handled = only("Sample.handled()V");
    assert_eq!(name(&handled.caller), MAIN);
    assert!(handled.through[0].starts_with("java.lang.invoke."));
}

#[test]
fn an_initializer_is_called_by_the_instruction_that_needs_it() {
    assert_eq!(only("Sample$Lazy.<clinit>()V").caller, frame("Sample.readLazy()I", 0));
}

#[test]
fn reflection_shows_between_the_origin_and_the_method() {
    let entry = only("Sample.reflected()V");
    assert_eq!(name(&entry.origin), MAIN);
    assert!(name(&entry.caller).contains(".reflect."));
    assert!(entry.through[0].starts_with("java.lang.reflect.Method.invoke("));
}

#[test]
fn a_long_way_through_a_library_is_shortened() {
    let entry = entries("Sample.leaf()V").find(|it| name(&it.caller).contains("Library")).unwrap();
    assert_eq!((name(&entry.origin), entry.through.len()), (MAIN, 24));
}

#[test]
fn threads_are_recorded() {
    let run = only("Sample$Worker.run()V");
    assert_eq!((&run.origin, &*run.through[0]), (&None, "java.lang.Thread.run()V"));
    // On a virtual thread, where the JDK has them.
    assert_eq!(only("Sample.afterYield()V").caller, frame("Sample.yielding()V", 3));
}

#[test]
fn a_class_of_the_jdk_is_never_the_applications() {
    assert!(HALTED.iter().all(|entry| entry.method.starts_with("Sample")));
}

#[test]
fn names_survive_modified_utf8() {
    only("Sample.\u{10400}é()V");
    let text = "a\0é\u{7ff}\u{ffff}\u{10400}";
    assert_eq!(decode(&encode(text).collect::<Vec<_>>()), text);
}

#[test]
fn a_halt_or_a_kill_loses_nothing() {
    let killed = record(&["-Dhang=true".into()], |mut command| {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
    });
    assert_eq!(only("Sample.last()V").order as usize, HALTED.len() - 1);
    assert_eq!(killed.unwrap(), *HALTED);
}

#[test]
fn repeats_and_a_cut_record_are_dropped_and_a_failure_is_an_error() {
    let record = b"b\0a\x001\0a\x001\0\xff";
    assert_eq!(parse(&[record, record, &b"c\0a\0"[..]].concat()).unwrap().len(), 1);
    let error = parse(&[&b"out of memory\0\xff"[..], record].concat()).unwrap_err();
    assert_eq!(error.to_string(), "the recording failed: out of memory");
}
