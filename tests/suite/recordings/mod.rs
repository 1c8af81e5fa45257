//! The recordings that people have, and the mistakes that they make with them.

mod layouts;
mod mistakes;
mod parts;
mod real_sky;
mod rivals;
mod scene;
mod writers;

use std::ffi::OsStr;

use serde_json::Value;

use crate::support::{Finished, lockloom};

/// `lockloom COMMAND INPUT FLAGS`, with spaces between the flags.
fn call(command: &str, input: impl AsRef<OsStr>, flags: &str) -> Finished {
    Finished::of(lockloom().arg(command).arg(input).args(flags.split_whitespace()))
}

/// The same with `--json`, which must succeed.
#[track_caller]
fn json(command: &str, input: impl AsRef<OsStr>, flags: &str) -> Value {
    let finished = call(command, input, &format!("{flags} --json"));
    serde_json::from_str(&finished.assert_status(0).stdout).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// The format, rate, IF and mirroring in a probe's JSON.
fn reading(probe: &Value) -> (&str, f64, f64, Option<bool>) {
    let format = probe["format"].as_str().unwrap_or_default();
    (format, number(&probe["rate_hz"]), number(&probe["if_hz"]), probe["inverted"].as_bool())
}
