//! Addresses in integers, constants and intrinsics.

use super::*;
use crate::ir::{Shift, Statement};

#[test]
fn addresses_travel_through_integers() {
    check(
        "define void @main(i64 %n) {
          %i = ptrtoint ptr @a to i64
          %tagged = or i64 %i, 1
          %wide = zext i64 %tagged to i128
          %high = shl i128 %wide, 64
          %masked = and i128 %high, -18446744073709551616
          %low = lshr i128 %masked, 64
          %word = trunc i128 %low to i64
          %swapped = call i64 @llvm.bswap.i64(i64 %word)
          %real = bitcast i64 %swapped to double
          %bits = bitcast double %real to i64
          %p = inttoptr i64 %bits to ptr ; -> a
          %q = getelementptr i8, ptr null, i64 %i ; -> a
          %most = call i64 @llvm.umax.i64(i64 %i, i64 ptrtoint (ptr @b to i64))
          %r = inttoptr i64 %most to ptr ; -> a b
          %count = call i64 @llvm.ctpop.i64(i64 %i)
          %s = inttoptr i64 %count to ptr ; -> ?
          %rest = sub i64 64, %count
          %kept = inttoptr i64 %rest to ptr
          %t = select i1 poison, ptr %kept, ptr @a ; -> a b
          ret void
        }",
    );
}

#[test]
fn numbers_from_outside_are_unknown_addresses() {
    check(
        "declare i64 @strtoul(ptr, ptr, i32)
        define void @main(i1 %c) {
          %marker = select i1 %c, ptr @a, ptr inttoptr (i64 -1 to ptr) ; -> a
          %device = select i1 %c, ptr @a, ptr inttoptr (i64 65536 to ptr) ; -> ?
          %number = call i64 @strtoul(ptr @b, ptr null, i32 16)
          %either = select i1 %c, i64 %number, i64 ptrtoint (ptr @a to i64)
          %parsed = inttoptr i64 %either to ptr ; -> ?
          %fixed = select i1 %c, i64 65536, i64 ptrtoint (ptr @a to i64)
          %chosen = inttoptr i64 %fixed to ptr ; -> ?
          %size = select i1 %c, i64 65536, i64 8
          %sum = add i64 %size, ptrtoint (ptr @a to i64)
          %end = inttoptr i64 %sum to ptr ; -> a
          ret void
        }",
    );
}

#[test]
fn integer_code_that_cannot_matter_vanishes() {
    let program = lower_ir(
        "define i1 @main(ptr %p, i64 %n) {
        entry:
          br label %loop
        loop:
          %i = phi i64 [0, %entry], [%next, %loop]
          %next = add i64 %i, 1
          store i64 %next, ptr %p
          %held = load i64, ptr %p
          %sum = xor i64 %held, %n
          %again = icmp ult i64 %sum, 9
          br i1 %again, label %loop, label %done
        done:
          ret i1 %again
        }",
        &Options::default(),
    );
    let main = body(&program, "main");
    assert_eq!(main.statements.raw, []);
    assert_eq!((main.vars.len(), main.sites.len(), main.params[1]), (1, 2, None));
    let successors: Vec<_> = main.outline.iter().map(|block| block.successors.len()).collect();
    assert_eq!(successors, [1, 2, 0]);
}

#[test]
fn a_stepping_pointer_gets_a_stride_and_no_cycle() {
    let program = lower_ir(
        "define void @main(ptr %start, i1 %again) {
        entry:
          br label %loop
        loop:
          %p = phi ptr [%start, %entry], [%next, %loop]
          store i8 0, ptr %p
          %next = getelementptr i8, ptr %p, i64 -24
          br i1 %again, label %loop, label %done
        done:
          ret void
        }",
        &Options::default(),
    );
    let [Statement::Offset { shift, .. }] = body(&program, "main").statements.raw[..] else {
        panic!("{:?}", body(&program, "main").statements);
    };
    assert_eq!(shift, Shift::new(0, 24));
}

#[test]
fn blocks_may_come_in_any_order_or_never_run() {
    check(
        "define void @main() {
          br label %first
        second:
          %late = getelementptr i8, ptr %early, i64 8 ; -> a
          %back = inttoptr i64 %bits to ptr ; -> a
          ret void
        first:
          %early = getelementptr i8, ptr @a, i64 8
          %bits = ptrtoint ptr %early to i64
          br label %second
        never:
          %x = getelementptr i8, ptr %y, i64 1 ; ->
          %y = getelementptr i8, ptr %x, i64 1
          store i8 0, ptr %x
          br label %never
        }",
    );
}

#[test]
fn initializers_hold_addresses_at_their_offsets() {
    check(
        "@alias = alias i8, getelementptr (i8, ptr @b, i64 8)
        @table = global { i32, [2 x ptr], i64 } { i32 1, [2 x ptr] [ptr @a, ptr @alias],
            i64 add (i64 ptrtoint (ptr @c to i64), i64 1) }
        @relative = constant [1 x i32] [i32 trunc (i64 sub (i64 ptrtoint (ptr @d to i64),
            i64 ptrtoint (ptr @relative to i64)) to i32)]
        define void @main(i32 %n) {
          %first = load ptr, ptr getelementptr (i8, ptr @table, i64 8) ; -> a
          %second = load ptr, ptr getelementptr (i8, ptr @table, i64 16) ; -> b
          %third = load ptr, ptr getelementptr (i8, ptr @table, i64 24) ; -> c
          %entry = call ptr @llvm.load.relative.i32(ptr @relative, i32 %n) ; -> d
          ret void
        }",
    );
}

#[test]
fn intrinsics_pass_pointers_on() {
    let program = check(
        "@local = thread_local global i32 0
        define void @main() {
          %own = call ptr @llvm.threadlocal.address.p0(ptr @local) ; -> local
          %masked = call ptr @llvm.ptrmask.p0.i64(ptr @a, i64 -8) ; -> a
          %clean = call ptr @llvm.launder.invariant.group.p0(ptr @b) ; -> b
          call void @llvm.prefetch.p0(ptr @c, i32 0, i32 0, i32 1)
          %kept = load ptr, ptr @c ; ->
          %frame = call ptr @llvm.frameaddress.p0(i32 0) ; -> ?
          ret void
        }",
    );
    assert_eq!(Vec::from_iter(program.widenings), [("llvm.frameaddress.p0".to_owned(), 1)]);
}

#[test]
fn assembly_widens_where_its_constraints_do_not_tell() {
    let program = check(
        r#"define void @main() {
          %same = call ptr asm "", "=r,0"(ptr @a) ; -> a
          call void asm "", "=*rm,0"(ptr elementtype(ptr) @b, ptr @a)
          %tied = load ptr, ptr @b ; -> a
          %made = call ptr asm "lea 8($1), $0", "=r,r"(ptr @c) ; -> c
          %kept = load ptr, ptr @c ; ->
          %called = call ptr asm "call *%rbx", "=r,r"(ptr @a) ; -> ?
          %written = load ptr, ptr @a ; -> ?
          %chained = call ptr asm "mov ($1), $0; mov ($0), $0", "=&r,r"(ptr @a) ; -> ?
          callbr void asm "movq %rax, d(%rip)", "!i"() to label %next [label %jump]
        next:
          %named = load ptr, ptr @d ; -> ?
          indirectbr ptr blockaddress(@main, %jump), [label %jump]
        jump:
          ret void
        }"#,
    );
    assert_eq!(program.widenings["inline assembly"], 3);
}

#[test]
fn a_long_chain_of_slots_is_promoted_whole() {
    let link = |n: usize| {
        let next = n + 1;
        format!("store ptr %v{n}, ptr %c{n}\n %v{next} = load ptr, ptr %c{n}\n")
    };
    let slots: String = (0..1500).map(|n| format!("%c{n} = alloca ptr\n")).collect();
    let links: String = (0..1500).map(link).collect();
    let program = check(&format!(
        "define void @main() {{\n{slots} %v0 = getelementptr i8, ptr @a, i64 0\n{links}
           %last = getelementptr i8, ptr %v1500, i64 8 ; -> a
           ret void
         }}"
    ));
    assert_eq!(program.instructions, 3);
    assert_eq!(super::targets(&program, "%v700"), "a");
}

#[test]
fn a_low_number_is_an_address_only_without_an_operating_system() {
    let sample = |triple: &str, expected: &str| {
        let program = check(&format!(
            "target triple = \"{triple}\"
             @table = global [2 x ptr] [ptr @a, ptr inttoptr (i64 10000 to ptr)]
             define void @main(i32 %n) {{
               %at = getelementptr ptr, ptr @table, i32 %n
               %p = load ptr, ptr %at ; -> {expected}
               ret void
             }}"
        ));
        program.widenings.get("address made from a number").copied()
    };
    assert_eq!(sample("x86_64-pc-linux-gnu", "a"), None);
    assert_eq!(sample("aarch64-none-elf", "?"), Some(1));
}

#[test]
fn every_kind_of_constant_keeps_its_address() {
    check(
        "@table = constant [2 x ptr] [ptr no_cfi @f, ptr dso_local_equivalent @g]
        define void @f() prefix ptr @a { ret void }
        define void @g() { ret void }
        define void @main(i32 %n, i1 %c) {
          %at = getelementptr ptr, ptr @table, i32 %n
          %listed = load ptr, ptr %at ; -> f g
          %either = select i1 %c, ptr no_cfi @f, ptr dso_local_equivalent @g ; -> f g
          %signed = freeze ptr ptrauth (ptr @b, i32 0) ; -> b
          %label = freeze ptr blockaddress(@main, %next) ; -> main:<labels>
          %prefix = load ptr, ptr getelementptr (i8, ptr @f, i64 -8) ; -> a
          %fixed = select i1 %c, ptr @a, ptr getelementptr (i8, ptr null, i64 65536) ; -> ?
          %member = select i1 %c, ptr @a, ptr getelementptr (i8, ptr null, i64 16) ; -> a
          br label %next
        next:
          ret void
        }",
    );
}

#[test]
fn fills_and_sign_changes_move_addresses() {
    check(
        "define void @main(i64 %n) {
          call void @llvm.experimental.memset.pattern.p0.p0.i64(ptr @a, ptr @b, i64 %n, i1 false)
          %filled = load ptr, ptr getelementptr (i8, ptr @a, i64 16) ; -> b
          %byte = load i8, ptr @a
          call void @llvm.memset.p0.i64(ptr @c, i8 %byte, i64 1, i1 false)
          %real = load double, ptr @c
          %negative = fneg double %real
          %positive = call double @llvm.fabs.f64(double %negative)
          %bits = bitcast double %positive to i64
          %p = inttoptr i64 %bits to ptr ; -> b
          ret void
        }",
    );
}

#[test]
fn registers_and_segments_hold_unknown_addresses() {
    check(
        r#"target triple = "x86_64-pc-linux-gnu"
        define void @main(i1 %c) {
          %self = load ptr, ptr addrspace(257) null ; -> ?
          %own = load ptr, ptr addrspace(256) addrspacecast (ptr @b to ptr addrspace(256)) ; -> ?
          %word = call i64 @llvm.read_register.i64(metadata !0)
          %top = inttoptr i64 %word to ptr
          %stack = select i1 %c, ptr %top, ptr @a ; -> ?
          %left = call ptr asm "", "={rbx}"() ; -> ?
          call void asm "", "{rbx}"(ptr @c)
          %seen = load ptr, ptr @c ; -> ?
          %half = call i32 asm "movl %esp, $0", "=r"()
          %wide = zext i32 %half to i64
          %low = inttoptr i64 %wide to ptr
          %joined = select i1 %c, ptr %low, ptr @a ; -> ?
          ret void
        }
        !0 = !{!"rsp"}"#,
    );
}

#[test]
fn a_fixed_address_stays_unknown_through_calls_and_memory() {
    check(
        "@base = global i64 268435456
        @slot = global i64 0
        define ptr @cast(i64 %n) {
          %p = inttoptr i64 %n to ptr
          ret ptr %p
        }
        define void @main(i1 %c, i64 %n) {
          %number = load i64, ptr @base
          %made = call ptr @cast(i64 %number)
          %mixed = select i1 %c, ptr %made, ptr @a ; -> ?
          store i64 ptrtoint (ptr @b to i64), ptr @slot
          store i64 536870912, ptr @slot
          %shared = load i64, ptr @slot
          %either = inttoptr i64 %shared to ptr ; -> ?
          %register = add i64 %n, 1073741824
          %device = inttoptr i64 %register to ptr
          %indexed = select i1 %c, ptr %device, ptr @a ; -> ?
          ret void
        }",
    );
}
