//! Contexts for containers, casts that a test has proven, and the parts of the JDK that are dead.

use crate::support::{SMALL, compiled, items, line_of};

const CONTAINERS: &str = "\
    import java.util.*;
    class A {} class B {}
    class Pair<T> { final List<T> items = new ArrayList<>(); void put(T it) { items.add(it); } T take() { return items.get(0); } }
    public class P {
        static <T> Set<T> setOf(T it) { Set<T> made = new HashSet<>(); made.add(it); return made; }
        public static void main(String[] args) {
            Map<String, List<A>> nested = new HashMap<>();
            nested.computeIfAbsent(\"a\", key -> new ArrayList<>()).add(new A());
            Pair<A> first = new Pair<>(); first.put(new A());
            Pair<B> second = new Pair<>(); second.put(new B());
            A a = nested.get(\"a\").get(0);
            a = first.take();
            B b = second.take();
            for (A each : setOf(new A())) a = each;
            for (B each : Collections.unmodifiableSet(setOf(new B()))) b = each;
            List<Object> mixed = Arrays.asList(a, b);
            a = (A) mixed.get(1);
        }
    }";

#[test]
fn only_the_cast_that_does_fail_is_left() {
    let folder = compiled(CONTAINERS);
    let failing = |analysis| {
        let report = folder.json(&format!("classes --query casts --analysis {analysis}"));
        let failing = items(&report["casts"]).filter(|it| it["may_fail"] == true);
        Vec::from_iter(failing.map(|it| it["line"].as_u64().unwrap()))
    };
    assert_eq!(failing("selective"), [line_of(CONTAINERS, "mixed.get")]);
    let without_contexts = failing("andersen");
    assert!(without_contexts.len() > 5);
    let polymorphic = failing("poly");
    assert!(polymorphic.iter().all(|it| without_contexts.contains(it)));
    assert!(polymorphic.contains(&line_of(CONTAINERS, "mixed.get")));
    for safe in ["first.take", "second.take"].map(|it| line_of(CONTAINERS, it)) {
        assert!(without_contexts.contains(&safe) && !polymorphic.contains(&safe), "line {safe}");
    }
}

#[test]
fn a_cast_is_safe_only_where_every_path_has_tested_it() {
    let source = "\
        class A {} class B extends A {} class C {}
        public class P {
            static Object use(Object it, boolean flag) {
                if (it instanceof B) return (A) it;
                if (flag && (it == null || it instanceof C)) return (C) it;
                if (flag || it instanceof C) return (C) it; // fails
                if (it instanceof A) return (B) it; // fails
                return (A) it; // fails
            }
            public static void main(String[] args) { use(new A(), true); use(new B(), true); use(new C(), false); }
        }";
    let report = compiled(source).json(&format!("{SMALL} --query casts"));
    assert_eq!(items(&report["casts"]).count(), 5);
    for cast in items(&report["casts"]) {
        let line = source.lines().nth(cast["line"].as_u64().unwrap() as usize - 1).unwrap();
        assert_eq!(cast["may_fail"], line.ends_with("// fails"), "{line}");
    }
}

#[test]
fn a_log_call_reaches_no_xml_and_no_tls_but_a_security_manager_is_still_asked() {
    let logs = "java.util.logging.Logger.getLogger(\"p\").info(\"hello\");";
    let folder = compiled(&format!(
        "public class P {{ public static void main(String[] args) {{ {logs} }} }}"
    ));
    let calls =
        folder.text("classes --analysis andersen --query callgraph --include-library --format csv");
    assert!(
        calls.contains("java.util.logging.StreamHandler.publish")
            || calls.contains("java.util.logging.Logger.log")
    );
    for package in ["xerces", "sun.security.ssl", "javax.swing", "java.awt"] {
        assert!(!calls.contains(package), "{package}");
    }
    let source = "\
        public class P extends SecurityManager {
            int checks;
            public void checkExit(int status) { checks++; }
            public static void main(String[] args) { System.setSecurityManager(new P()); System.exit(0); }
        }";
    assert_eq!(compiled(source).json("classes --analysis andersen")["sites"][0]["answer"], "known");
}
