//! Entry points, injection and binding, as the models of frameworks describe them.

use crate::common::Folder;
use crate::support::{compiled, found_at, items, line_of, members, on_line, tool, with_program};
use serde_json::Value;

/// The frameworks are not among the inputs, as with a container that provides them.
fn without_frameworks(source: &str, stubs: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    folder.write("P.java", source);
    let files = stubs.iter().map(|(name, text)| {
        let (package, class) = name.rsplit_once('.').unwrap();
        let retained =
            "@java.lang.annotation.Retention(java.lang.annotation.RetentionPolicy.RUNTIME)";
        let head = if text.starts_with('@') { retained } else { "" };
        let file = format!("{class}.java");
        folder
            .write(&file, format!("package {package}; {head} public {}", text.replace('$', class)));
        file.into()
    });
    tool(&folder, "javac -d stubs", &Vec::from_iter(files));
    tool(&folder, "javac -g -cp stubs -d classes P.java", &[]);
    folder
}

const MARK: &str = "@interface $ {}";

fn verdict(report: &Value, source: &str, part: &str) -> Value {
    on_line(report, "P.java", line_of(source, part))[0]["answer"].clone()
}

#[test]
fn a_war_needs_no_flag() {
    let source = "\
        import jakarta.servlet.http.*;
        interface Store { void save(); }
        class DiskStore implements Store { int saved; public void save() { saved++; } }
        public class P extends HttpServlet {
            @jakarta.inject.Inject Store store;
            @jakarta.inject.Inject jakarta.inject.Provider<Store> later;
            int count;
            protected void doGet(HttpServletRequest request) {
                store.save();
                later.get().save();
                request.getSession();
            }
            public static void unused(P it) { it.count++; }
        }";
    let stubs = [
        ("jakarta.servlet.http.HttpServlet", "class $ {}"),
        ("jakarta.servlet.http.HttpServletRequest", "interface $ { Object getSession(); }"),
        ("jakarta.inject.Inject", MARK),
        ("jakarta.inject.Provider", "interface $<T> { T get(); }"),
    ];
    let folder = without_frameworks(source, &stubs);
    folder.shell("mkdir -p web/WEB-INF && cp -r classes web/WEB-INF");
    tool(&folder, "jar cf app.war -C web .", &[]);
    let calls = folder.json("app.war --query callgraph");
    assert_eq!(found_at(&calls, source, "store.save"), "DiskStore.save");
    assert!(found_at(&calls, source, "later.get").contains("DiskStore.save"));
    assert_eq!(verdict(&calls, source, "getSession"), "unknown");
    assert_eq!(verdict(&folder.json("app.war"), source, "count++"), "unreachable");
    assert_eq!(verdict(&folder.json("app.war --library"), source, "count++"), "unknown");
}

#[test]
fn controllers_resources_and_tests_are_entry_points() {
    let source = "\
        import org.springframework.web.bind.annotation.*;
        import java.util.List;
        class Line { int amount; }
        class Order { List<Line> lines; }
        class Receipt { int total; public int getTotal() { return total; } }
        interface Tax { void add(); }
        @org.springframework.stereotype.Service class Vat implements Tax { public void add() {} }
        class NoBean implements Tax { public void add() {} }
        @RestController public class P {
            final Tax tax;
            P(Tax tax) { this.tax = tax; }
            @PostMapping Receipt buy(Order order) {
                tax.add();
                order.lines.get(0).amount++;
                return new Receipt();
            }
        }
        class Resource { int served; @jakarta.ws.rs.GET public void get() { served++; } }
        abstract class BaseTest { int runs; @org.junit.Test public void inherited() { runs++; } }
        class RealTest extends BaseTest {}";
    let marks = [
        "org.springframework.web.bind.annotation.RestController",
        "org.springframework.web.bind.annotation.PostMapping",
        "org.springframework.stereotype.Service",
        "jakarta.ws.rs.GET",
        "org.junit.Test",
    ];
    let folder = without_frameworks(source, &marks.map(|it| (it, MARK)));
    assert_eq!(found_at(&folder.json("classes --query callgraph"), source, "tax.add"), "Vat.add");
    let sites = folder.json("classes --analysis selective");
    for (part, classes) in [
        ("amount++", "Line Order"),
        ("return total", "Receipt"),
        ("served++", "Resource"),
        ("runs++", "RealTest"),
    ] {
        assert_eq!(found_at(&sites, source, part), classes);
    }
}

#[test]
fn users_add_entry_points_and_models_of_their_own() {
    let source = "\
        import java.lang.annotation.*;
        @Retention(RetentionPolicy.RUNTIME) @interface Job {}
        @Retention(RetentionPolicy.RUNTIME) @interface Wired {}
        class Clock { int ticks; }
        public class P {
            @Wired Clock clock;
            @Job void tick() { clock.ticks++; }
            static void handle(Clock given) { given.ticks = 0; }
        }";
    let folder = compiled(source);
    folder.write(
        "my.models",
        "\u{feff}# ours\r\nmethod @Job: entry\r\n\r\nmember @Wired: injected\r\n",
    );
    let report = folder.json("classes --jdk jdk --models my.models");
    assert_eq!(found_at(&report, source, "ticks++"), "Clock P");
    assert_eq!(verdict(&report, source, "given.ticks"), "unreachable");
    let report = folder.json("classes --jdk jdk --entry P.handle");
    assert_eq!(verdict(&report, source, "given.ticks"), "unknown");
    assert_eq!(verdict(&report, source, "ticks++"), "unreachable");

    folder.fails("classes --jdk jdk --entry P.absent", 2, &["--entry P.absent", "no such method"]);
    folder.fails(
        "classes --jdk jdk --entry Q.handle",
        2,
        &["--entry Q.handle", "among the inputs"],
    );
    for (text, cause) in [
        ("malloc(size): return new", "starts with class, member, method, call or package"),
        ("method @Job: injected", "expected entry, request, callback or provides"),
        ("member clock: injected", "goes by its annotation"),
        ("call P.make: gives", "gives N"),
        ("method @Job", "expected `method NAMES: ROLE`"),
    ] {
        folder.write("bad.models", text);
        folder.fails("classes --jdk jdk --models bad.models", 2, &["bad.models:1", cause]);
    }
}

#[test]
fn a_run_on_the_real_guice_and_jackson_has_no_miss() {
    let jars = [
        "guice",
        "guava",
        "atinject-jsr330-api",
        "aopalliance",
        "jackson-databind",
        "jackson-core",
        "jackson-annotations",
    ];
    let jars = jars.map(|it| format!("/usr/share/java/{it}.jar"));
    let folder = with_program("Service", &format!("-cp {}", jars.join(":")));
    let inputs = format!("classes {} --main Service --analysis andersen", jars.join(" "));
    let opens = "--jvm-flag=--add-opens=java.base/java.lang=ALL-UNNAMED";
    let output = folder.run(&format!("validate {inputs} {opens} --format json"));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["program"]["status"], 0);
    assert_eq!(items(&report["analyses"][0]["misses"]).next(), None);
    let calls = folder.json(&format!("{inputs} --query callees Service.main"));
    let line = line_of(include_str!("programs/Service.java"), "store.save");
    let callees = members(&calls, &on_line(&calls, "Service.java", line));
    assert!(
        callees.contains("Service$RealStore.save")
            && !callees.contains("Service$UnboundStore.save")
    );
}
