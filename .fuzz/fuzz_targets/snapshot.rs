//! Stored snapshots.
#![no_main]

// The program keeps this module to itself, and uses the rest of it.
#[expect(unused)]
#[path = "../../src/snapshot/text.rs"]
mod text;

libfuzzer_sys::fuzz_target!(|body: &str| {
    if let Ok(pinned) = text::Pinned::parse(&format!("{}1\n{body}", text::TITLE)) {
        pinned.to_string();
    }
});
