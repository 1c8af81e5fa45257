//! The runtime, tested through its public interface with blocks that know nothing of GNSS.

mod ahead;
mod blocks;
mod documents;
mod files;
mod pipelines;
mod python;
mod rules;
mod runs;

/// Insists that `text` holds each of `parts`.
#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

/// The message of an error, with its causes.
#[track_caller]
fn message<T>(result: lockloom_flow::Result<T>) -> String {
    format!("{:#}", result.err().expect("it should fail"))
}

/// The same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
