//! Who calls, who writes, and how to get there.

use crate::common::tuples;
use crate::support::{SMALL, compiled, items, line_of};
use serde_json::Value;

const SHOP: &str = r#"
public class P {
    interface Sink { void take(Order order); }
    static abstract class Base { int count; abstract void run(); }
    static class Audit extends Base implements Sink {
        public void take(Order order) { order.customer = new Customer(); }
        void run() { count++; }
    }
    static class Idle implements Sink { public void take(Order order) { order.total = 0; } }
    static class Customer { Object name; }
    static class Order { Customer customer; Object note; long total; }
    static Order last;
    static void place(Sink sink, Order order) { sink.take(order); }
    public static void main(String[] args) {
        Order order = new Order();
        order.note = new Object();
        order.total = 5;
        Audit audit = new Audit();
        place(audit, order);
        last = order;
        ((Base) audit).run();
        order.customer.name = last.note;
    }
}"#;

fn lines(rows: &Value) -> Vec<u64> {
    items(rows).map(|it| it["line"].as_u64().unwrap()).collect()
}

#[test]
fn fields_of_any_type_static_and_inherited() {
    let folder = compiled(SHOP);
    folder.text(&format!("{SMALL} --save p.pta"));
    for input in [SMALL, "p.pta"] {
        for (query, parts) in [
            ("writers Order.customer", &["new Customer"][..]),
            ("writers P.Order.total", &["total = 0", "total = 5"]),
            ("writers P.last", &["last = order"]),
            ("readers P$Order.note", &["last.note"]),
            ("writers Audit.count", &["count++"]),
        ] {
            let report = folder.json(&format!("{input} --query {query}"));
            let mut found = lines(&report["sites"]);
            found.sort_unstable();
            assert_eq!(found, Vec::from_iter(parts.iter().map(|it| line_of(SHOP, it))), "{query}");
            assert!(items(&report["sites"]).all(|it| it["certain"] == true));
        }
        let found = folder.points_to(input, "P.main:order.customer.name");
        assert!(
            found.starts_with("known: new java.lang.Object") && !found.contains("Customer"),
            "{found}"
        );
    }
}

#[test]
fn interface_and_abstract_methods_can_be_named() {
    let folder = compiled(SHOP);
    for (method, part) in
        [("P$Sink.take", "sink.take"), ("P$Base.run", ").run()"), ("P$Audit.take", "sink.take")]
    {
        let report = folder.json(&format!("{SMALL} --query callers {method}"));
        assert_eq!(lines(&report["calls"]), [line_of(SHOP, part)], "{method}");
    }
    let steps = &folder.json(&format!("{SMALL} --query path P.main P$Sink.take"))["steps"];
    assert_eq!(lines(steps), [line_of(SHOP, "place(audit"), line_of(SHOP, "sink.take")]);
    assert!(steps[1]["why"].as_str().unwrap().contains("the receiver may be P$Audit"), "{steps}");
    assert_eq!(folder.json(&format!("{SMALL} --query path P.main P$Idle.take"))["reaches"], false);
    let report = folder.json(&format!("{SMALL} --only P$Audit"));
    assert!(
        items(&report["sites"]).count() == 3
            && items(&report["sites"])
                .all(|it| it["function"].as_str().unwrap().starts_with("P$Audit."))
    );
}

#[test]
fn reflection_is_a_possible_writer() {
    let source = r#"
        public class P {
            public Object item, other;
            public static void main(String[] args) throws Exception {
                P.class.getField("item").set(new P(), args);
                new P().other = args;
            }
        }"#;
    let folder = compiled(source);
    folder.text("classes --save p.pta --summary");
    let own = |field| {
        let report = folder.json(&format!("p.pta --query writers P.{field} --only P"));
        Vec::from_iter(
            items(&report["sites"]).map(|it| (it["line"].as_u64().unwrap(), it["certain"] == true)),
        )
    };
    assert_eq!(own("item"), [(line_of(source, "getField"), false)]);
    assert_eq!(own("other"), [(line_of(source, ".other"), true)]);
}

#[test]
fn events_have_calls_fields_and_order() {
    let folder = compiled(SHOP);
    folder.write(
        "my.dl",
        r#".include "source.dl"
        output after (name : S)
        after(n) :- calls(e1, "P.place"), before(e1, e2), storesTo(e2, _), memberName(e2, n).
        output dispatched (callee : S)
        dispatched(n) :- calls(e, "P$Sink.take"), calls(e, n)."#,
    );
    let report = folder.json(&format!("{SMALL} --rules my.dl"));
    assert_eq!(tuples(&report, "after"), ["P$Customer.name", "P.last"]);
    assert_eq!(tuples(&report, "dispatched"), ["P$Audit.take", "P$Sink.take"]);
    folder.fails(&format!("{SMALL} --rules format.dl"), 2, &["`format` is not available for Java"]);
}
