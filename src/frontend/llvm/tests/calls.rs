//! Calls, start-up code and unseen code.

use super::*;
use crate::frontend::Scope;
use crate::ir::{Callee, Statement, VarKind};

#[test]
fn calls_through_aliases_and_wrong_signatures_are_direct() {
    let program = check(
        "@other = alias ptr (ptr), ptr @identity
        define ptr @identity(ptr %p) { ret ptr %p }
        define void @main() {
          %bits = call i64 @other(i64 ptrtoint (ptr @a to i64), ptr null, i32 7)
          %p = inttoptr i64 %bits to ptr ; -> a
          ret void
        }",
    );
    let main = body(&program, "main");
    let call = &main.calls.raw[0];
    assert_eq!(call.callee, Callee::Direct(function(&program, "identity")));
    let kinds: Vec<_> = call.args.iter().map(|arg| arg.map(|var| main.vars[var])).collect();
    assert_eq!(kinds, [Some(VarKind::Data), Some(VarKind::Pointer), None]);
}

#[test]
fn each_use_of_a_function_is_an_occurrence() {
    let program = lower_ir(
        "define void @main() {
          store ptr @main, ptr @a
          store ptr @main, ptr @a
          ret void
        }",
        &Options::default(),
    );
    let taken = body(&program, "main").statements.iter().filter_map(|statement| match statement {
        Statement::AddressOf { object, .. } => Some(program.objects[*object].name.as_str()),
        _ => None,
    });
    assert_eq!(taken.collect::<Vec<_>>(), ["a", "main", "main"]);
}

#[test]
fn a_byval_parameter_is_a_copy() {
    check(
        "define void @take(ptr byval({ ptr }) %copy) {
          %own = getelementptr i8, ptr %copy, i64 0 ; -> take:copy
          %held = load ptr, ptr %copy ; -> a b
          store ptr @b, ptr %copy
          ret void
        }
        define void @main() {
          store ptr @a, ptr @c
          call void @take(ptr byval({ ptr }) @c)
          %after = load ptr, ptr @c ; -> a
          ret void
        }",
    );
}

#[test]
fn va_arg_reads_arguments_that_a_thunk_passed_on() {
    check(
        "define void @pick(...) {
          %list = alloca [4 x ptr]
          call void @llvm.va_start.p0(ptr %list)
          %p = va_arg ptr %list, ptr ; -> a b
          ret void
        }
        define void @thunk(...) {
          musttail call void (...) @pick(...)
          ret void
        }
        define void @main() {
          call void (...) @thunk(ptr @a, i64 ptrtoint (ptr @b to i64))
          ret void
        }",
    );
}

#[test]
fn constructors_destructors_and_resolvers_run() {
    check(
        "@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }]
            [{ i32, ptr, ptr } { i32 1, ptr @before, ptr null }]
        @llvm.global_dtors = appending global [1 x { i32, ptr, ptr }]
            [{ i32, ptr, ptr } { i32 1, ptr @after, ptr null }]
        @fast = ifunc ptr (ptr), ptr @resolve
        define internal void @before() { store ptr @a, ptr @c  ret void }
        define internal void @after() { store ptr @b, ptr @c  ret void }
        define internal ptr @resolve() { ret ptr @identity }
        define internal ptr @identity(ptr %p) { ret ptr %p }
        define void @main() {
          %set = load ptr, ptr @c ; -> a b
          %same = call ptr @fast(ptr @d) ; -> d
          ret void
        }",
    );
}

#[test]
fn exceptions_reach_landing_pads() {
    let program = lower_ir(
        "declare void @__cxa_throw(ptr, ptr, ptr)
        declare i32 @__gxx_personality_v0(...)
        define void @main() personality ptr @__gxx_personality_v0 {
          invoke void @__cxa_throw(ptr @a, ptr null, ptr null) to label %done unwind label %pad
        done:
          ret void
        pad:
          %caught = landingpad { ptr, i32 } cleanup
          %thrown = extractvalue { ptr, i32 } %caught, 0
          resume { ptr, i32 } %caught
        }",
        &with_names(),
    );
    assert!(targets(&program, "%thrown").split(' ').any(|name| name == "a"));
    let entry = &body(&program, "main").outline.raw[0];
    assert_eq!((entry.successors[0].raw(), entry.handlers[0].raw()), (1, 2));
    assert!(program.unmodelled.is_empty());
}

#[test]
fn unseen_code_gets_only_what_it_is_given() {
    let program = check(
        r#"declare ptr @mystery(ptr, ptr)
        declare void @only_in_dead_code()
        @theirs = external global ptr
        @placed = internal global ptr null, section "registry"
        @__start_registry = external global ptr
        define void @dead() { call void @only_in_dead_code()  ret void }
        define void @callback(ptr %p) {
          %given = freeze ptr %p ; -> ?
          ret void
        }
        define void @main() {
          store ptr @b, ptr @a
          %result = call ptr @mystery(ptr @a, ptr @callback) ; -> ?
          %deep = load ptr, ptr @b ; -> ?
          %private = load ptr, ptr @c ; ->
          %declared = load ptr, ptr @theirs ; -> ?
          %entry = load ptr, ptr @placed ; -> ?
          %bound = freeze ptr @__start_registry ; -> ?
          ret void
        }"#,
    );
    assert_eq!(Vec::from_iter(program.unmodelled), ["mystery"]);
    assert_eq!(program.assumptions[0], "whole program");
}

#[test]
fn a_library_exports_what_is_not_internal() {
    let text = "@hidden = internal global ptr @a
        define void @entry(ptr %p) {
          %given = freeze ptr %p ; -> ?
          %public = load ptr, ptr @b ; -> ?
          %private = load ptr, ptr @hidden ; -> a
          ret void
        }";
    assert_eq!(check(text).assumptions[0], "library");
    let options = Options { scope: Some(Scope::Library), ..with_names() };
    let program = lower_ir(&format!("{text} define void @main() {{ ret void }}"), &options);
    assert_eq!(targets(&program, "entry:%given"), "?");
}

#[test]
fn models_apply_to_direct_and_indirect_calls() {
    check(
        "declare ptr @strchr(ptr, i32)
        @search = global ptr @strchr
        define void @main() {
          %first = call ptr @strchr(ptr @a, i32 0) ; -> a
          %second = call ptr @strchr(ptr @b, i32 0) ; -> b
          %function = load ptr, ptr @search
          %third = call ptr %function(ptr @c, i32 0) ; -> c
          ret void
        }",
    );
}

#[test]
fn the_library_and_the_code_generator_call_the_programs_own_definitions() {
    check(
        "declare ptr @strdup(ptr)
        declare ptr @_Znwm(i64)
        define ptr @malloc(i64 %n) { ret ptr @a }
        define void @free(ptr %block) {
          %freed = getelementptr i8, ptr %block, i64 0 ; -> a
          ret void
        }
        define ptr @memset(ptr %to, i32 %byte, i64 %n) {
          %set = getelementptr i8, ptr %to, i64 0 ; -> b
          ret ptr %to
        }
        define void @main(i64 %n) {
          %copy = call ptr @strdup(ptr @c) ; -> a main:strdup#0
          %made = call ptr @_Znwm(i64 8) ; -> a main:operator new#1
          call void @llvm.memset.p0.i64(ptr @b, i8 0, i64 %n, i1 false)
          ret void
        }",
    );
}

#[test]
fn unseen_code_may_have_installed_the_previous_handler() {
    let sample = |call: &str, expected: &str| {
        check(&format!(
            "declare ptr @_ZSt15get_new_handlerv()
            declare void @start_library()
            define void @main() {{
              {call}
              %handler = call ptr @_ZSt15get_new_handlerv() ; -> {expected}
              ret void
            }}"
        ));
    };
    sample("", "");
    sample("call void @start_library()", "?");
}

#[test]
fn runtimes_get_what_bundles_personalities_and_generated_code_hold() {
    check(
        r#"declare i32 @mprotect(ptr, i64, i32)
        define void @nothing() { ret void }
        define i32 @personality(ptr %exception) {
          %thrown = getelementptr i8, ptr %exception, i64 0 ; -> ?
          ret i32 0
        }
        define void @target(ptr %given) {
          %from_code = getelementptr i8, ptr %given, i64 0 ; -> ?
          ret void
        }
        define void @main() personality ptr @personality {
          call void @nothing() [ "deopt"(ptr @a) ]
          %changed = load ptr, ptr @a ; -> ?
          store ptr @target, ptr @b
          call i32 @mprotect(ptr @b, i64 8, i32 5)
          ret void
        }"#,
    );
}
