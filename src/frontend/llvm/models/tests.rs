use super::*;
use crate::ir::{Body, ObjectKind, Place, Shift, Statement};

fn load(bytes: impl AsRef<[u8]>) -> Result<Models, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my.models");
    std::fs::write(&path, bytes).unwrap();
    let prefix = format!("{}/", folder.path().display());
    Models::load(&[path]).map_err(|error| format!("{error:#}").replace(&prefix, ""))
}

/// One call. An argument with a constant is an integer; any other is a pointer.
fn call(
    models: &Models,
    callee: &str,
    constants: &[Option<u64>],
    pointer_size: u32,
) -> (Body, Program) {
    let (mut builder, mut program) = (BodyBuilder::default(), Program::new(pointer_size));
    let args: Vec<_> = constants.iter().map(|it| it.is_none().then(|| builder.pointer())).collect();
    let result = Some(builder.pointer());
    let application = Application {
        caller: "f",
        callee,
        args: &args,
        constants,
        strings: &[],
        rest: None,
        result,
    };
    let model = models.function(callee).unwrap();
    model.apply(&application, &mut builder, &mut program, &mut LibraryObjects::default());
    (builder.finish(), program)
}

fn statements(models: &Models, callee: &str, constants: &[Option<u64>]) -> Vec<Statement> {
    call(models, callee, constants, 8).0.statements.raw
}

fn var(index: usize) -> Var {
    Var::new(index)
}

#[test]
fn functions_that_move_no_address_add_nothing() {
    let models = load("").unwrap();
    for name in ["strlen", "printf", "free", "close", "read", "_ZdlPvm", "pthread_mutex_lock"] {
        assert_eq!(statements(&models, name, &[None; 3]), [], "{name}");
    }
}

#[test]
fn constant_arguments_give_sizes_and_strides() {
    let models = load("").unwrap();
    let size_of = |name, constants: &[_]| {
        let (_, program) = call(&models, name, constants, 8);
        program.objects.iter().find(|object| object.kind == ObjectKind::Heap).unwrap().size
    };
    assert_eq!(size_of("calloc", &[Some(3), Some(8)]), Some(24));
    assert_eq!(size_of("calloc", &[None, Some(8)]), None);
    assert_eq!(size_of("calloc", &[Some(u64::MAX), Some(u64::MAX)]), None);

    let copy = |size| Statement::CopyMemory { to: var(0), from: var(1), size };
    assert_eq!(statements(&models, "wmemcpy", &[None, None, Some(6)])[0], copy(24));
    assert_eq!(statements(&models, "memcpy", &[None; 3])[0], copy(Place::OPEN_ENDED));
    assert!(!statements(&models, "memcpy", &[None, None, Some(0)]).contains(&copy(0)));

    let sort = statements(&models, "qsort", &[None, Some(2), Some(24), None]);
    assert!(matches!(sort[0], Statement::Offset { shift: Shift { offset: 0, stride: 24 }, .. }));
}

#[test]
fn only_built_in_offsets_widen_on_other_pointer_sizes() {
    let models = load("mine(p): *(p + 48) = p").unwrap();
    let stored_at = |name, pointer_size| {
        let (body, _) = call(&models, name, &[None], pointer_size);
        let Some(Statement::Store { to, .. }) = body.statements.last() else { panic!("no store") };
        (to.shift, to.size)
    };
    assert_eq!(stored_at("mktime", 8), (Shift::exact(48), 8));
    assert_eq!(stored_at("mktime", 4), (Shift::ANY, 4));
    assert_eq!(stored_at("mine", 4), (Shift::exact(48), 4));
}

#[test]
fn missing_arguments_are_null() {
    let models = load("").unwrap();
    for name in ["strtod", "qsort", "memcpy", "sigaction", "posix_memalign", "sscanf", "strsep"] {
        for constants in [&[][..], &[Some(0); 4]] {
            let added = statements(&models, name, constants);
            assert!(added.iter().all(|it| matches!(it, Statement::AddressOf { .. })), "{name}");
        }
    }
}

#[test]
fn users_override_built_in_models() {
    let models = load("malloc(p): return p\nstrc*:\n").unwrap();
    let returns_argument = Statement::Copy { to: var(1), from: var(0) };
    assert_eq!(statements(&models, "malloc", &[None]), [returns_argument]);
    assert_eq!(statements(&models, "strchr", &[None]), []);
    assert!(models.function("malloc").unwrap().overrides_body());
    assert!(!models.function("calloc").unwrap().overrides_body());
    assert!(models.function("install_handler").is_none());
}

#[test]
fn assumptions_are_listed_once_and_only_when_made() {
    let models = load("f: assume \"a # b\"; assume \"a # b\"").unwrap();
    assert_eq!(call(&models, "strlen", &[], 8).1.assumptions, ASSUMPTIONS);
    let listed = call(&models, "f", &[], 8).1.assumptions;
    assert_eq!(listed.iter().filter(|text| *text == "a # b").count(), 1);
}

#[test]
fn files_may_be_saved_by_any_editor() {
    let plain = "# note\n\nf{,2}(p, q): *p = q  # why\n\tg: return f2(new, new);";
    let saved = format!("\u{feff}{} \r\n\r\n", plain.replace('\n', "\r\n"));
    let [plain, saved] = [plain, &saved].map(|text| statements(&load(text).unwrap(), "g", &[]));
    assert_eq!(plain.len(), 3);
    assert_eq!(plain, saved);
}

#[test]
fn errors_name_the_file_the_line_and_the_cause() {
    let deep = format!("f(p): return {}p", "(*".repeat(1000));
    let doubling = (1..40).map(|n| format!("f{n}: f{0}(); f{0}()\n", n - 1));
    let doubling = format!("f0:\n{}", doubling.collect::<String>());
    let chain = (1..99).map(|n| format!("object o{n}: 0 = @o{}\n", n - 1));
    let chain = format!("object o0:\n{}", chain.collect::<String>());
    let cases = [
        ("\nf(p) return p", "2: expected `:`, found `return`"),
        ("f", "1: expected `:`, found the end of the line"),
        (": return new", "1: the line starts with no name"),
        ("f(p): return q", "1: `q` is no parameter and has not been given a value"),
        ("f(p, p):", "1: `p` is named twice"),
        ("f(new):", "1: `new` is a keyword"),
        ("f(p): p + 8", "1: this value is not used: return it, store it or name it"),
        ("f: return @nowhere", "1: no earlier line declares the object `nowhere`"),
        ("f: return f()", "1: `f` is no parameter, and no earlier line models it"),
        ("f: return new(0x10)", "1: `0x10` is no decimal number below 2^63"),
        ("f: assume \"open", "1: a quote is never closed"),
        ("f:\nf:", "2: this file already describes `f`"),
        ("f,g:", "1: a name cannot hold `,`"),
        ("f{a:", "1: a brace is never closed"),
        ("# a\rf:\r", "1: a carriage return alone does not end a line"),
        ("object errno:", "1: `errno` is already declared, and other models use it"),
        (&"{a,b}".repeat(40), "1: braces spell more than 1000 names"),
        (&deep, "1: nested more than 64 deep"),
        (&doubling, "12: the model has more than 10000 terms"),
        (&chain, "66: nested more than 64 deep"),
        ("f\0:\0", " binary or UTF-16 data; a model file must be UTF-8 text"),
    ];
    for (text, expected) in cases {
        assert_eq!(load(text).err(), Some(format!("my.models:{expected}")));
    }
    assert_eq!(load(b"f:\n# caf\xe9").err().unwrap(), "my.models: line 2 is not UTF-8 text");
}

#[test]
fn damaged_lines_are_refused_or_apply_without_panic() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut models = load("").unwrap();
    let lines = BUILT_IN.iter().flat_map(|(_, text)| text.lines());
    let bodies: Vec<_> = lines.filter_map(|line| Some(&line[line.find('(')?..])).collect();
    let mut applied = 0;
    for _ in 0..5_000 {
        let mut line = format!("f{}", bodies[random.usize(..bodies.len())]);
        let at = random.usize(1..line.len());
        let pieces = ["", "*", "(", ")", "|", "_", "?", "...", "é", "9999999999", ",", ";", "-"];
        line.replace_range(at..=at, pieces[random.usize(..pieces.len())]);
        if models.table.read("damaged", &line, Source::User).is_ok()
            && models.function("f").is_some()
        {
            let constant = |_| random.bool().then(|| random.u64(..) >> random.u32(..64));
            let constants: Vec<_> = (0..applied % 6).map(constant).collect();
            let (body, _) = call(&models, "f", &constants, 8);
            let defined = body.statements.iter().filter_map(Statement::defines);
            assert!(defined.max().is_none_or(|var| var.index() < body.vars.len()), "{line}");
            applied += 1;
        }
    }
    assert!(applied > 100);
}

#[test]
fn scanf_formats_show_which_arguments_get_addresses() {
    use scan::Stored::{Allocation, Number, Parsed};
    let found = |format: &str| scan::stored_addresses(format.as_bytes());
    assert_eq!(found("%d %%p %*p %20ms %p"), [(0, Number), (1, Allocation), (2, Parsed)]);
    assert_eq!(found("%[^]%p] %m[a-z]"), [(1, Allocation)]);
    assert_eq!(found("%2$p %1$d %"), [(1, Parsed), (0, Number)]);
}

#[test]
fn a_users_names_are_not_taken_for_built_in_ones() {
    let models = load("add_byte(p): return p\nf(number): return add_byte(number)").unwrap();
    let returns_argument = Statement::Copy { to: var(1), from: var(0) };
    assert_eq!(statements(&models, "f", &[None]), [returns_argument]);
    assert!(models.writes_variable("optarg") && !models.writes_variable("environment"));
}
