//! Names and positions.

use super::*;

fn compile(name: &str, source: &str, level: &str, options: Options) -> Program {
    let options = Options { compiler_flags: vec![level.to_owned()], ..options };
    load_files(&[(name, source.as_bytes())], &options).unwrap()
}

#[test]
fn objects_are_named_as_in_the_source() {
    let source = "void use(const void *);
        int total;
        int main(void) {
          static int calls;
          int pair[2] = {total};
          use(pair), use(&calls), use(\"hi\\n\");
        }";
    for level in ["-O0", "-O2"] {
        let program = compile("sample.c", source, level, Options::default());
        let describe = |name: &str| {
            let object = program.objects.iter().find(|object| object.name == name).expect(name);
            (object.position.unwrap().line.get(), object.size, object.read_only)
        };
        assert_eq!(describe("total"), (2, Some(4), false));
        assert_eq!(describe("main"), (3, None, true));
        assert_eq!(describe("main:calls"), (4, Some(4), false));
        assert_eq!(describe("main:pair"), (5, Some(8), false));
        assert_eq!(describe("\"hi\\n\""), (6, Some(4), true));
        assert!(program.files.iter().all(|file| file.ends_with("sample.c")));
    }
}

#[test]
fn source_variables_can_be_asked_about() {
    let source = "int a, b, c;
        __attribute__((noinline)) void set(int **to, int *value) { *(int *volatile *)to = value; }
        int main(int count, char **args) {
          static int *volatile kept = &c;
          int *chosen = count > 1 ? &a : &b, *stored;
          set(&stored, chosen);
          return *stored + *kept;
        }";
    for level in ["-O0", "-O2"] {
        let program = compile("sample.c", source, level, with_names());
        assert_eq!(targets(&program, "chosen"), "a b");
        assert_eq!(targets(&program, "stored"), "a b");
        assert_eq!(targets(&program, "kept"), "c");
        assert_eq!(targets(&program, "set:to"), "main:stored");
    }
}

#[test]
fn asking_for_names_moves_no_instruction() {
    let source =
        "int get(int **p, int n) { int *q = n ? p[0] : p[1], own[2]; return *q + own[n]; }";
    let origins = |options| {
        let program = compile("sample.c", source, "-O0", options);
        body(&program, "get").sites.iter().map(|site| site.origin).collect::<Vec<_>>()
    };
    assert_eq!(origins(Options::default()).len(), 3);
    assert_eq!(origins(Options::default()), origins(with_names()));
}

#[test]
fn numbers_are_those_of_the_text_before_promotion() {
    check(
        "define void @main(i32 %0) {
          %2 = alloca ptr
          %3 = alloca i32
          store ptr %3, ptr %2
          %4 = load ptr, ptr %2 ; -> main:%3
          store ptr @a, ptr %2
          br label %5
        5:
          %6 = load ptr, ptr %2 ; -> a
          %7 = getelementptr i8, ptr %4, i64 1 ; -> main:%3
          call void @llvm.memset.p0.i64(ptr %7, i8 0, i64 1, i1 false)
          ret void
        }",
    );
}

#[test]
fn cxx_names_are_demangled() {
    let source = "namespace shop { struct Cart { int size(int); static int count; };
        int Cart::size(int) { return count; } int Cart::count; }";
    let program = compile("sample.cpp", source, "-O0", Options::default());
    let method = &program.functions[function(&program, "shop::Cart::size")];
    assert_eq!(method.symbol.as_deref(), Some("_ZN4shop4Cart4sizeEi"));
    assert!(program.objects.iter().any(|object| object.name == "shop::Cart::count"));
}
