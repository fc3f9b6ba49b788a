//! What methods are lowered to, as `--emit-ir` writes it.

use crate::support::{SMALL, compiled};

#[test]
fn fields_calls_tests_for_null_and_handlers() {
    let folder = compiled(
        "public class P {
            P next;
            static P last;
            static P step(P p) {
                if (p != null) last = p.next;
                try { return step(new P()); } finally { last = null; }
            }
            public static void main(String[] args) { step(null); }
        }",
    );
    folder.text(&format!("{SMALL} --emit-ir p.ir"));
    let text = String::from_utf8(folder.read("p.ir")).unwrap();
    let step = text.split("\n\n").find(|it| it.starts_with("defined @\"P.step")).unwrap();
    assert_eq!(
        format!("\n{step}\n"),
        r#"
defined @"P.step(LP;)LP;"(%1) returns %2 throws %0
  enter $0
  $0 is p
b0:
  $0 defines %1
  goto b1
b1:
  ; P.java:5
  $4 = $0
  forget $4..
  goto b2, b3; b3 if %1 is null
b2:
  $4 = $0
  $4 holds %1
  $4 = [$4.P.next]
  $4 defines %3
  may %3 = [%1.P.next]
  $4 holds %3
  [statics.P.last] = $4
  forget $4..
  may %4 = @P.last
  may [%4."[]"] = %3
  goto b3
b3:
  ; P.java:6
  $4 = allocate @"new P in P.step(LP;)LP;@11"
  $4 defines %7
  may %6 = %5
  may %7 = allocate @"new P in P.step(LP;)LP;@11"
  $5 = $4
  $5 holds %7
  call @"P.<init>()V"($5)
  forget $5..
  may call @"P.<init>()V"(%7) throws %5
  $4 holds %7
  $4 = call @"P.step(LP;)LP;"($4)
  $4 defines %8
  may %8 = call @"P.step(LP;)LP;"(%7) throws %5
  $4 holds %8
  $1 = $4
  forget $4..
  goto b4
  unwind b5
b4:
  $4 = null
  [statics.P.last] = $4
  $4 = $1
  $4 holds %8
  return $4
  forget $4..
  may %2 = %8
b5:
  $4 holds %6
  $2 = $4
  forget $4..
  goto b6
b6:
  $4 = null
  [statics.P.last] = $4
  $4 = $2
  $4 holds %6
  escape $4
  forget $4..
  may %0 = %6
"#
    );
}
