//! Pipeline files: checked, written out, and checked again.
#![no_main]

use std::sync::Arc;

use lockloom_flow::{Pipeline, Registry};

thread_local! {
    static REGISTRY: Arc<Registry> = {
        let no_plugins = [lockloom_fuzz::FOLDER.clone()];
        Arc::new(lockloom::catalog::registry(&no_plugins))
    };
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let check = |text: &str| Pipeline::parse(REGISTRY.with(Arc::clone), "input", text)?.check();
    if lockloom_fuzz::stays_in_folder(text) {
        match check(text) {
            Ok(graph) => {
                assert_eq!(check(&graph.to_toml()).unwrap().blocks().len(), graph.blocks().len())
            }
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
});
