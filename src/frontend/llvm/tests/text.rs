//! What functions are lowered to, in order and as text.

use super::*;
use crate::ir::{self, Block, BlockId, Code, Instruction, Levers, Statement, Var};
use std::sync::Arc;

fn lower_in_order(source: &str) -> Program {
    lower_ir(source, &Options { ordered: true, levers: Levers::ALL, ..Options::default() })
}

#[track_caller]
fn assert_main(source: &str, expected: &str) {
    let mut text = Vec::new();
    ir::print(&lower_in_order(source), &mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    let main = text.split("\n\n").find(|it| it.starts_with("defined @main")).unwrap();
    let lines = |text: &str| Vec::from_iter(text.trim().lines().map(str::trim)).join("\n");
    assert_eq!(lines(main), lines(expected), "\n{main}");
}

const BLOCKS: &str = "
    declare ptr @malloc(i64)
    declare void @free(ptr)
    define void @main() {
    entry:
      %block = call ptr @malloc(i64 16)
      %failed = icmp eq ptr %block, null
      br i1 %failed, label %done, label %fill
    fill:
      %second = getelementptr i8, ptr %block, i64 8
      store ptr null, ptr %second
      store i32 1, ptr %block
      br label %done
    done:
      %either = phi ptr [null, %entry], [%block, %fill]
      call void @free(ptr %either)
      ret void
    }";

#[test]
fn null_allocation_and_phis() {
    assert_main(
        BLOCKS,
        r#"
        defined @main() : () -> t2
          enter _
        b0:
          %0 = allocate @"main:malloc#0"
          may %1 = allocate @"main:malloc#0"
          may %0 = %1
          $0 = null
          goto b1, b2; b2 if %0 is null
        b1:
          [%0+8; 8] = null
          clobber [%0; 4]
          $0 = %0
          goto b2
        b2:
          %2 = $0
          may %2 = %0
          free %2
          return"#,
    );
}

#[test]
fn lifetimes_exceptions_and_signatures() {
    assert_main(
        "declare void @llvm.lifetime.start.p0(ptr)
        declare void @llvm.lifetime.end.p0(ptr)
        declare i32 @__gxx_personality_v0(...)
        define void @main(ptr %callee) personality ptr @__gxx_personality_v0 {
          %slot = alloca [2 x ptr]
          call void @llvm.lifetime.start.p0(ptr %slot)
          %result = invoke ptr %callee(ptr %slot, i32 1) to label %returned unwind label %caught
        returned:
          call void @llvm.lifetime.end.p0(ptr %slot)
          ret void
        caught:
          %thrown = landingpad { ptr, i32 } cleanup
          unreachable
        }",
        "
        defined @main(%0) : (t2) -> t1
          enter %0
          $0 is &%slot
        b0:
          %1 = allocate @main:slot
          $0 = %1
          start lifetime %1
          goto b1
        b1:
          %2 = call %0(%1, _) : (t2, t0) -> t2
          goto b2
          unwind b3
        b2:
          end lifetime %1
          return
        b3:",
    );
}

#[test]
fn promoted_slots_copies_and_barriers() {
    assert_main(
        "declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
        define void @main(ptr %p, i64 %n) {
          %local = alloca ptr
          store ptr %p, ptr %local
          %copy = load ptr, ptr %local
          call void @llvm.memcpy.p0.p0.i64(ptr %copy, ptr @a, i64 16, i1 false)
          %any = getelementptr ptr, ptr %copy, i64 %n
          store ptr %p, ptr %any
          %seen = load volatile ptr, ptr %p
          ret void
        dead:
          %loop = getelementptr i8, ptr %loop, i64 1
          br label %dead
        }",
        "
        defined @main(%0, _) : (t1, t2) -> t0
          enter %0, _
          $0 is %local
        b0:
          $0 = %0
          $1 = @a
          [%0; 16] = [$1; 16]
          may %1 = @a
          may [%0; 16] = [%1; 16]
          $2 = opaque
          [$2; 8] = %0
          may [%0+8k; 8] = %0
          barrier
          $3 = opaque
          return
        b1:",
    );
}

#[test]
fn the_verifier_names_each_fault() {
    fn last(code: &mut Code) -> &mut Block {
        code.blocks.last_mut().unwrap()
    }
    fn add(code: &mut Code, instruction: Instruction) {
        last(code).instructions.push((u32::MAX, instruction));
    }
    type Damage = fn(&mut Code);
    let cases: [(Damage, &str); 6] = [
        (|code| last(code).successors.push(BlockId::new(9)), "it leads to no block"),
        (|code| last(code).instructions.reverse(), "it is out of order"),
        (|code| last(code).if_null = Some((Var::new(0), BlockId::new(0))), "test for null"),
        (|code| add(code, Instruction::Opaque(Var::NULL)), "a constant is written"),
        (|code| add(code, Instruction::Free(Var::local(99))), "names no variable"),
        (|code| add(code, Instruction::Exact(Statement::Call(0.into()))), "only a summary"),
    ];
    let whole = lower_in_order(BLOCKS);
    let main = function(&whole, "main");
    let fault = |program: &Program| format!("{:#}", ir::verify(program).unwrap_err());
    for (damage, expected) in cases {
        let mut program = whole.clone();
        damage(Arc::make_mut(program.functions[main].body.code.as_mut().unwrap()));
        assert!(
            fault(&program).starts_with("in `main`: in block 2: ")
                && fault(&program).contains(expected)
        );
    }
    let mut program = whole.clone();
    program.functions[main].body.vars.clear();
    assert!(fault(&program).contains("a statement names no variable"));
    let mut program = whole.clone();
    program.functions.push(whole.functions[main].clone());
    assert!(fault(&program).contains("is allocated twice"));
}
