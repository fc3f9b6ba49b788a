//! The library gives the command's answers.

use crate::common::targets;
use crate::in_c;
use tig_pta::{Analyzer, Answer, OwnedAnswer, Site, Solved};

fn shown(answer: &Answer) -> (&'static str, Vec<String>) {
    let (verdict, targets) = match answer {
        Answer::Known(targets) => ("known", targets),
        Answer::Unknown { targets, .. } => ("unknown", targets),
        Answer::Unreachable => return ("unreachable", Vec::new()),
    };
    let mut names: Vec<_> = targets.iter().map(|object| object.name.to_owned()).collect();
    names.sort_unstable();
    (verdict, names)
}

#[test]
fn sites_and_calls_agree_with_the_json() {
    let folder = in_c();
    folder.compile(
        "q.c",
        "int *unseen(void); void idle(int *p) { *p = 1; } int main(void) { return *unseen(); }",
    );
    for (input, flags) in [("p.bc", ""), ("q.bc", ""), ("q.bc", "--library")] {
        let analyzer = Analyzer::new("andersen").unwrap();
        let analyzer = if flags.is_empty() { analyzer } else { analyzer.library() };
        let program = analyzer.solve([folder.path(input)]).unwrap();
        let lists =
            [("deref", "sites", program.dereferences()), ("callgraph", "calls", program.calls())];
        for (query, key, sites) in lists {
            let report =
                folder.json(&format!("{input} {flags} --analysis andersen --query {query}"));
            let (rows, sites) = (report[key].as_array().unwrap(), sites.unwrap());
            assert!(!rows.is_empty() && rows.len() == sites.len());
            for (row, Site { function, location, answer, .. }) in rows.iter().zip(sites) {
                let (verdict, names) = shown(&answer);
                assert!(row["function"] == function && row["line"] == location.unwrap().line);
                assert!(row["answer"] == verdict && names == targets(&report, row), "{row}");
            }
            assert_eq!(report["assumptions"], serde_json::Value::from_iter(program.assumptions()));
            assert_eq!(report["unmodelled"], serde_json::Value::from_iter(program.unmodelled()));
        }
    }
}

#[test]
fn names_models_saved_files_and_errors() {
    let folder = in_c();
    folder.text("p.bc --analysis mono --save p.pta");
    folder.write("my.models", "wire:");
    let watched = |analyzer: Analyzer, input| {
        shown(&analyzer.solve([folder.path(input)]).unwrap().points_to("watched").unwrap()).1
    };
    assert_eq!(watched(Analyzer::default(), "p.bc"), ["likes"]);
    assert_eq!(watched(Analyzer::default(), "p.pta"), ["likes", "stock"]);
    assert!(watched(Analyzer::default().models(folder.path("my.models")), "p.bc").is_empty());

    let program = Analyzer::default().solve([folder.path("p.bc")]).unwrap();
    assert!(program.may_alias("watched", "wire:counter").unwrap());
    assert!(!program.may_alias("watched", "wire:button").unwrap());
    assert!(
        program.points_to("wached").unwrap_err().to_string().contains("did you mean `watched`")
    );
    assert!(Analyzer::new("steensgaard").unwrap_err().to_string().contains("mono"));
    let error = Analyzer::default().solve(["absent.bc"]).err().unwrap();
    assert_eq!(error.to_string(), "absent.bc: no such file");
}

#[test]
fn threads_share_a_program_and_answers_outlive_it() {
    let folder = in_c();
    let program = Analyzer::default().solve([folder.path("p.bc")]).unwrap();
    let threads = ["watched", "wire:counter"].repeat(4).into_iter().map(|what| {
        let program = program.clone();
        std::thread::spawn(move || {
            let calls = program.calls().unwrap().len();
            (OwnedAnswer::from(program.points_to(what).unwrap()), calls)
        })
    });
    let found: Vec<_> = Vec::from_iter(threads).into_iter().map(|it| it.join().unwrap()).collect();
    assert!(found.iter().all(|it| it.1 == program.calls().unwrap().len()));
    drop(program);
    for pair in found.chunks(2) {
        assert_eq!(shown(&pair[0].0.get()), ("known", vec!["likes".into()]));
        assert_eq!(shown(&pair[1].0.get()), ("known", vec!["likes".into(), "stock".into()]));
    }
}

#[test]
fn callers_writers_paths_and_rules() {
    let folder = in_c();
    let program = Analyzer::default().solve([folder.path("p.bc")]).unwrap();
    let steps = program.path("main", "decrement").unwrap().steps;
    assert_eq!(
        Vec::from_iter(steps.iter().map(|it| (it.callee, it.indirect))),
        [("click", false), ("decrement", true)]
    );
    assert!(program.path("click", "main").unwrap().steps.is_empty());
    let callers = program.callers("increment", 2).unwrap().items;
    assert_eq!(
        (callers[0].site.function, callers[1].site.function, callers[1].depth),
        ("click", "main", 2)
    );
    assert_eq!(
        shown(&program.callees("click", 1).unwrap().items[0].site.answer).1,
        ["decrement", "increment"]
    );
    for (query, found) in [
        ("writers", program.writers("button.counter")),
        ("readers", program.readers("button.counter")),
    ] {
        let report = folder.json(&format!("p.bc --query {query} button.counter"));
        let rows = report["sites"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (it["line"].clone(), it["certain"].clone()));
        let found = found.unwrap().items;
        let own = found.iter().map(|it| (it.site.location.unwrap().line.into(), it.certain.into()));
        assert!(!found.is_empty() && rows.eq(own), "{query}");
    }
    assert!(program.rules("format.dl").unwrap_err().to_string().contains("Analyzer::ordered"));
    let defensive = Analyzer::new("defensive").unwrap().solve([folder.path("p.bc")]).unwrap();
    assert!(defensive.writers("watched").unwrap_err().to_string().contains("not available"));

    folder.write(
        "a.c",
        "struct s { struct s *next; }; void *malloc(unsigned long), drop(void *);
        int main(void) { struct s *p = malloc(8); p->next = p; drop(p->next); }",
    );
    folder.write("b.c", "void free(void *); void drop(char *p) { *p = 0; free(p);\nfree(p); }");
    let program =
        Analyzer::default().ordered().solve(["a.c", "b.c"].map(|it| folder.path(it))).unwrap();
    let Answer::Known(targets) = program.points_to("main:p->next").unwrap() else { panic!() };
    let block = targets.iter().next().unwrap();
    assert!(block.type_name().unwrap() == "struct s" && block.label().ends_with("a.c:2"));
    let freeing = |program: &Solved| {
        Vec::from_iter(
            program.frees("main:p").unwrap().items.iter().map(|it| it.function.to_owned()),
        )
    };
    assert_eq!(freeing(&program), ["main", "drop", "drop"]);
    assert_eq!(freeing(&program.only(["a.c"]).unwrap()), ["main"]);
    let found = program.rules("after-free.dl").unwrap();
    assert!(found[0].size == 1 && found[0].tuples[0][0].ends_with("b.c:2"), "{found:?}");
}
