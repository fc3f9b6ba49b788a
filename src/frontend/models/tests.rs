use super::*;

#[test]
fn built_in_models_parse() {
    assert!(Models::load(&[]).unwrap().function("malloc").is_some());
}
