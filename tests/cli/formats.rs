//! Every format of every query, odd names in each, and the statistics.

use crate::common::{Folder, targets};
use crate::{program, wide_program};

/// Each query, with a part of its text, CSV and DOT. An empty part means no such format.
const QUERIES: [(&str, [&str; 3]); 10] = [
    ("deref", ["2  p.c:4 in set, store", ",store,4,known,,2,\"a, b\"", ""]),
    ("points-to kept", ["a (global, p.c:1)", "known,,a,global,p.c,1", "p0 -> n"]),
    (
        "alias main:x main:y",
        ["main:x and main:y do not alias", "main:y,false,known,,1,b", "p1 -> n"],
    ),
    ("args set", ["p.c:15 in main: may alias", ",direct,true,3,known,,1,b", ""]),
    ("callgraph", ["p.c:9 in main -> {id}", ",indirect,known,,down", "[style=dashed]"]),
    (
        "flows-to a",
        ["p.c:13 in main: store into {kept}", "store,,main,p.c,13", "label=\"kept (global"],
    ),
    ("why kept a", ["p.c:9 in main: address of a", "1,main,p.c,9,\"address of a", "n0 -> n1"]),
    ("modref set", ["writes: {a, b}", ",function,writes,known,,2,\"a, b\"", ""]),
    ("metrics", ["functions: 5 of 6 reachable", "reachable_functions,5", ""]),
    ("graph", ["polarity", "", "id:p"]),
];

#[test]
fn each_query_is_written_in_each_format_or_refused() {
    let folder = program();
    for (query, parts) in QUERIES {
        for (format, part) in ["text", "csv", "dot"].into_iter().zip(parts) {
            let arguments = format!("p.bc --assumptions --query {query} --format {format}");
            if part.is_empty() {
                folder.fails(&arguments, 2, &["not available"]);
                continue;
            }
            let output = folder.run(&arguments);
            let [stdout, stderr] =
                [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
            assert!(stdout.contains(part), "{arguments}: {stdout}{stderr}");
            let caveats = if format == "csv" { &stderr } else { &stdout };
            assert!(caveats.contains("assumes: whole program"), "{arguments}");
        }
        let whole = folder.json(&format!("p.bc --query {query}"));
        let head = folder.json(&format!("p.bc --query {query} --summary"));
        assert!(
            head.as_object().unwrap().iter().all(|(key, value)| whole[key] == *value),
            "{query}"
        );
        assert!(head.get("sets").is_none() && whole.get("sets").is_some(), "{query}");
    }
}

#[test]
fn text_lists_as_many_sites_as_asked() {
    let folder = program();
    let listed = |flags: &str| folder.text(&format!("p.bc {flags}")).matches("p.c:").count();
    assert_eq!([listed(""), listed("--top 2"), listed("--summary")], [4, 2, 0]);
}

#[test]
fn odd_names_stay_text() {
    let folder = Folder::new();
    let name = r#"@"=x\22,\1B[2J\0A\5Cé\FF""#;
    folder.write(
        "odd.ll",
        format!(
            "@p = global ptr {name}\ndefine void {name}() {{\n ret void\n}}\n\
             define i32 @main() {{\n %f = load ptr, ptr @p\n call void %f()\n ret i32 0\n}}"
        ),
    );
    let report = folder.json("odd.ll --query callgraph");
    assert_eq!(targets(&report, &report["calls"][0]), ["=x\",\x1b[2J\n\\é\u{fffd}"]);
    for (format, shown) in [
        ("text", r#"{=x",\u{1b}[2J\n\é�}"#),
        ("csv", r#","'=x"",\u{1b}[2J\n\é�""#),
        ("dot", r#"label="=x\",\\u{1b}[2J\\n\\é�""#),
    ] {
        let text = folder.text(&format!("odd.ll --query callgraph --format {format}"));
        assert!(text.contains(shown), "{text}");
    }
    folder.fails("odd.ll --query args x", 2, &[r"\u{1b}"]);
}

#[test]
fn output_is_the_same_for_any_thread_count() {
    let folder = Folder::new();
    folder.write("wide.ll", wide_program(300));
    for analysis in ["poly", "mono", "andersen"] {
        let [one, two, many] = [1, 2, 7].map(|threads| {
            folder.text(&format!("wide.ll --format json --analysis {analysis} --threads {threads}"))
        });
        assert!(one.contains("\"sites\":600") && one == two && one == many, "{analysis}");
    }
}

#[test]
fn statistics_are_lines_on_standard_error() {
    let folder = Folder::new();
    folder.write("wide.ll", wide_program(2));
    let (quiet, output) = (folder.run("wide.ll"), folder.run("wide.ll --stats"));
    assert!(quiet.stderr.is_empty());
    assert_eq!(quiet.stdout, output.stdout);
    let stderr = String::from_utf8(output.stderr).unwrap();
    let mut names = Vec::new();
    for line in stderr.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["phase", name, seconds, "s", memory, "MiB"] => {
                assert!(seconds.parse::<f64>().is_ok() && memory.parse::<f64>().unwrap() > 0.0);
                names.push(name.to_owned());
            }
            ["count", name, count] => {
                names.push(format!("{name}={}", count.parse::<u64>().unwrap()))
            }
            _ => panic!("{line}"),
        }
    }
    for name in ["read", "solve", "query", "total", "instructions=15", "functions=3"] {
        assert!(names.iter().any(|it| it == name), "no {name} in {stderr}");
    }
}

#[test]
fn offsets_give_the_bytes_touched_in_each_target() {
    let folder = crate::compiled(
        "struct pair { long first, second; } one, row[4];
         long second(struct pair *p) { return p->second; }
         long first(struct pair *p) { return p->first; }
         char byte(char *p, int n) { return p[n]; }
         int main(int n, char **v) {
           return second(&one) + second(&row[n]) + first(&one) + first(&row[n]) + byte((char *)&one, n);
         }",
    );
    for analysis in ["poly", "mono", "andersen"] {
        let report = folder.json(&format!("p.bc --offsets --analysis {analysis}"));
        let span = |site: usize, name| {
            let set = report["sites"][site]["set"].as_u64().unwrap() as usize;
            let mut members = report["sets"][set].as_array().unwrap().iter();
            let is_named = |id: &serde_json::Value| {
                report["objects"][id.as_u64().unwrap() as usize]["name"] == name
            };
            report["offsets"][set][members.position(is_named).unwrap()].to_string()
        };
        assert_eq!(span(0, "one"), r#"{"size":8,"start":8,"stride":0}"#);
        assert_eq!(span(0, "row"), r#"{"size":8,"start":8,"stride":16}"#);
        assert_eq!(span(1, "one"), r#"{"size":8,"start":0,"stride":0}"#);
        assert_eq!(span(2, "one"), "null");
    }
    folder.fails("p.bc --offsets", 2, &["--format json"]);
}
