//! Code that may run beside the program's own: a library's other users, replacements for weak
//! definitions, and generated code.

use crate::common::Folder;
use crate::common::targets;
use crate::compiled;

#[test]
fn a_library_shares_the_c_librarys_state_with_its_callers() {
    let folder = compiled(
        "#include <pthread.h>
         static int mine;
         int peek(pthread_key_t key) { return *(int *)pthread_getspecific(key); }
         void put(pthread_key_t key) { pthread_setspecific(key, &mine); }
         int given(int *p) { return *p; }",
    );
    let report = folder.json("p.bc");
    for site in report["sites"].as_array().unwrap() {
        assert_eq!(site["answer"], "unknown");
        assert!(targets(&report, site).contains(&"mine"), "{site}");
    }
}

#[test]
fn a_weak_definition_may_be_replaced_unless_the_program_is_whole() {
    let folder = compiled(
        "static int fallback, other;
         __attribute__((weak)) int *choose(void) { return &fallback; }
         __attribute__((weak)) int *const choice = &other;
         int main(int n, char **v) { int *const *at = &choice; return *choose() + *at[n - 1]; }",
    );
    let answers = |scope| {
        let report = folder.json(&format!("p.bc {scope}"));
        let sites = report["sites"].as_array().unwrap().iter();
        sites.map(|site| site["answer"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(answers("--library"), ["unknown", "unknown"]);
    assert_eq!(answers("--whole-program"), ["known", "known"]);
}

#[test]
fn executable_memory_may_be_called() {
    let answer = |protection| {
        let folder = compiled(&format!(
            "#include <sys/mman.h>
             int x, *p = &x;
             int main(void) {{
               void *page = mmap(0, 4096, {protection}, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
               ((void (*)(int **))page)(&p);
               return *p;
             }}"
        ));
        folder.json("p.bc")["sites"][0]["answer"].clone()
    };
    assert_eq!(answer("PROT_WRITE | PROT_EXEC"), "unknown");
    assert_eq!(answer("PROT_WRITE"), "known");
}

#[test]
fn the_address_of_a_fault_is_unknown_but_is_not_unseen_code() {
    let folder = compiled(
        "#include <signal.h>
         int x, *p = &x;
         void on_fault(int n, siginfo_t *info, void *context) { *(int **)info->si_addr = p; }
         int main(void) {
           sigaction(SIGSEGV, &(struct sigaction){ .sa_sigaction = on_fault }, 0);
           return *p;
         }",
    );
    let report = folder.json("p.bc");
    let sites = report["sites"].as_array().unwrap();
    let answers: Vec<_> = sites.iter().map(|site| site["answer"].as_str().unwrap()).collect();
    assert_eq!(answers, ["known", "unknown", "known"]);
    assert!(targets(&report, &sites[1]).contains(&"<external>"));
    assert_eq!(report["widenings"], serde_json::json!({ "address made from a number": 1 }));
}

#[test]
fn an_untested_target_gets_a_warning() {
    let folder = Folder::new();
    folder.write("p.c", "int main(void) {}");
    let warnings = |target: &str| {
        String::from_utf8(folder.run(&format!("p.c --cflag --target={target}")).stderr).unwrap()
    };
    assert!(warnings("msp430").contains("warning: the target msp430"));
    assert_eq!(warnings("aarch64-linux-gnu"), "");
}

#[test]
fn a_pointer_made_from_a_number_may_alias_any_other() {
    let folder = Folder::new();
    folder.compile("p.c", "int a, *p = &a, *q; int main(int n) { q = (int *)(long)n; return *p; }");
    let report = folder.json("p.bc --query alias p q");
    assert_eq!(report["may_alias"], true);
}
