//! Loads, stores and dereference sites.

use super::*;
use crate::ir::{Access, Shift};

#[test]
fn sites_are_accesses_not_directly_to_slots_or_globals() {
    let program = lower_ir(
        "define void @main(ptr %p, i64 %n) {
          %slot = alloca [2 x i32]
          %second = getelementptr [2 x i32], ptr %slot, i64 0, i64 %n
          store i32 0, ptr %second
          store i32 0, ptr getelementptr (i8, ptr @a, i64 8)
          %field = getelementptr inbounds { i64, i32 }, ptr %p, i64 0, i32 1
          store i32 0, ptr %field
          %before = getelementptr inbounds i8, ptr %field, i64 -4
          %half = load i16, ptr %before
          %loose = getelementptr i8, ptr %p, i64 64
          %bit = load i1, ptr %loose
          %old = atomicrmw add ptr %p, i32 1 seq_cst
          ret void
        }",
        &Options::default(),
    );
    let sites = body(&program, "main").sites.iter();
    let sites: Vec<_> = sites
        .map(|at| (at.origin.instruction, at.access, at.shift, at.size, at.least_object_size))
        .collect();
    assert_eq!(
        sites,
        [
            (5, Access::Store, Shift::exact(8), 4, 12),
            (7, Access::Load, Shift::exact(4), 2, 2),
            (9, Access::Load, Shift::exact(64), 1, 1)
        ]
    );
}

#[test]
fn a_subscript_stays_in_its_array_unless_that_is_last() {
    check(
        "%S = type { [2 x ptr], ptr, [1 x ptr] }
        @s = global { %S, ptr } { %S { [2 x ptr] [ptr @a, ptr null], ptr @b, [1 x ptr] [ptr @c] },
            ptr @d }
        define void @main(i64 %n) {
          %inner = getelementptr %S, ptr @s, i32 0, i32 0
          %i = getelementptr [2 x ptr], ptr %inner, i64 0, i64 %n
          %within = load ptr, ptr %i ; -> a
          %last = getelementptr %S, ptr @s, i32 0, i32 2
          %j = getelementptr [1 x ptr], ptr %last, i64 0, i64 %n
          %past = load ptr, ptr %j ; -> a b c d
          %k = getelementptr i8, ptr %i, i64 16
          %moved = load ptr, ptr %k ; -> a b c d
          ret void
        }",
    );
}

#[test]
fn wide_values_keep_their_words_apart() {
    check(
        "@x = global [2 x ptr] zeroinitializer
        @y = global [2 x ptr] zeroinitializer
        @z = global [2 x ptr] zeroinitializer
        define void @main(i32 %lane) {
          store <2 x ptr> <ptr @a, ptr @b>, ptr @x
          %both = load <2 x i64>, ptr @x
          %swapped = shufflevector <2 x i64> %both, <2 x i64> poison, <2 x i32> <i32 1, i32 0>
          store <2 x i64> %swapped, ptr @y
          %y0 = load ptr, ptr @y ; -> b
          %pair = load { ptr, ptr }, ptr @x
          %right = extractvalue { ptr, ptr } %pair, 1 ; -> b
          %changed = insertvalue { ptr, ptr } %pair, ptr @c, 1
          store { ptr, ptr } %changed, ptr @z
          %z0 = load ptr, ptr @z ; -> a
          %z1 = load ptr, ptr getelementptr (i8, ptr @z, i64 8) ; -> c
          %lanes = load <2 x ptr>, ptr @x
          %any = extractelement <2 x ptr> %lanes, i32 %lane ; -> a b
          %scaled = load <vscale x 2 x ptr>, ptr @x ; -> a b
          %step = getelementptr <vscale x 2 x ptr>, ptr @x, i64 1 ; -> x
          ret void
        }",
    );
}

#[test]
fn atomics_load_and_store() {
    check(
        "define void @main() {
          %old = atomicrmw xchg ptr @c, ptr @a seq_cst ; -> a b
          %pair = cmpxchg ptr @c, ptr @d, ptr @b seq_cst seq_cst
          %seen = extractvalue { ptr, i1 } %pair, 0 ; -> a b
          %sum = atomicrmw add ptr @d, i64 ptrtoint (ptr @a to i64) seq_cst
          %added = load ptr, ptr @d ; -> a
          ret void
        }",
    );
}

#[test]
fn memory_intrinsics_move_addresses() {
    let program = check(
        "@x = global [2 x ptr] [ptr @a, ptr @b]
        define void @main(<2 x i1> %mask) {
          call void @llvm.memcpy.p0.p0.i64(ptr @c, ptr @x, i64 8, i1 false)
          %copied = load <2 x ptr>, ptr @c ; -> a
          %read = call <2 x ptr> @llvm.masked.expandload.v2p0(ptr @c, <2 x i1> %mask, <2 x ptr> <ptr @d, ptr null>) ; -> a d
          %places = getelementptr ptr, ptr @x, <2 x i64> <i64 0, i64 1>
          %gathered = call <2 x ptr> @llvm.masked.gather.v2p0.v2p0(<2 x ptr> %places, i32 8, <2 x i1> %mask, <2 x ptr> poison) ; -> a b
          call void @llvm.masked.store.v2p0.p0(<2 x ptr> %gathered, ptr @d, i32 8, <2 x i1> %mask)
          %stored = load ptr, ptr @d ; -> a b
          ret void
        }
        declare <2 x ptr> @llvm.masked.gather.v2p0.v2p0(<2 x ptr>, i32, <2 x i1>, <2 x ptr>)
        declare void @llvm.masked.store.v2p0.p0(<2 x ptr>, ptr, i32, <2 x i1>)",
    );
    let memcpy = crate::ir::Callee::Direct(function(&program, "memcpy"));
    assert_eq!(body(&program, "main").calls.raw[0].callee, memcpy);
}

#[test]
fn slots_are_promoted_except_around_setjmp() {
    let program = check(
        "declare i32 @_setjmp(ptr) returns_twice
        define void @plain() noinline optnone {
          %slot = alloca ptr
          store ptr @a, ptr %slot
          store ptr @b, ptr %slot
          ret void
        }
        define void @main() {
          %slot = alloca ptr
          store ptr @a, ptr %slot
          %second = call i32 @_setjmp(ptr @c)
          %seen = load ptr, ptr %slot ; -> a b
          store ptr @b, ptr %slot
          call void @plain()
          ret void
        }",
    );
    assert_eq!(body(&program, "plain").statements.raw, []);
}

#[test]
fn a_subscript_that_the_code_scales_keeps_its_stride() {
    check(
        "@rows = global [2 x [3 x ptr]] [[3 x ptr] [ptr @a, ptr @b, ptr @c], [3 x ptr] [ptr @a, ptr @b, ptr @d]]
         define void @main(i64 %n, i8 %small) {
           %row = mul i64 %n, 24
           %at = getelementptr i8, ptr @rows, i64 %row
           %first = load ptr, ptr %at ; -> a
           %triple = mul i64 %n, 3
           %word = add i64 %triple, 2
           %bytes = shl i64 %word, 3
           %at2 = getelementptr i8, ptr @rows, i64 %bytes
           %third = load ptr, ptr %at2 ; -> c d
           %wraps = mul i8 %small, 24
           %wide = zext i8 %wraps to i64
           %at3 = getelementptr i8, ptr @rows, i64 %wide
           %any = load ptr, ptr %at3 ; -> a b c d
           ret void
         }",
    );
}

#[test]
fn a_block_is_larger_than_was_asked_if_the_program_can_tell() {
    check(
        "declare ptr @malloc(i64)
        declare i64 @malloc_usable_size(ptr)
        define void @main() {
          %block = call ptr @malloc(i64 8)
          %slack = getelementptr i8, ptr %block, i64 16
          store ptr @a, ptr %slack
          %held = load ptr, ptr %slack ; -> a
          ret void
        }",
    );
}
