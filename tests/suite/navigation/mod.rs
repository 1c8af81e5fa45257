//! Navigation messages, orbits, dates, assistance and the standard files.

mod orbits;
mod real_messages;

use lockloom_formats::rinex::{Navigation, read_navigation};

use crate::support::data;

fn text(name: &str) -> String {
    std::fs::read_to_string(data(name)).unwrap()
}

/// What a folder's `expected.json` expects.
fn expected(folder: &str) -> serde_json::Value {
    let mut all: serde_json::Value =
        serde_json::from_str(&text(&format!("{folder}/expected.json"))).unwrap();
    all["expected"].take()
}

fn navigation(name: &str) -> Navigation {
    let navigation = read_navigation(&data(name)).unwrap();
    assert_eq!(navigation.warnings, [""; 0], "{name}");
    navigation
}
