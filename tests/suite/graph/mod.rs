//! Graphs that are not shaped, or not named, as the built-in ones are.

mod estimators;
mod files;
mod loops;
mod names;
mod plugins;

use crate::authoring::Desk;
use crate::support::Results;

/// The drive of a [`Desk`] through `vector` as it is built in.
fn control(desk: &Desk) -> Results {
    desk.run("", &[]).fixed()
}

/// Runs a whole pipeline file that names its own input.
fn run_saved(desk: &Desk, pipeline: &str, flags: &[&str]) -> Results {
    desk.write("saved.toml", pipeline);
    Results::of(desk.command(&["run", "-p", "saved.toml"]).args(flags))
}

/// A summary without what tells of the pipeline and of the time taken.
fn findings(results: &Results) -> serde_json::Value {
    let mut summary = results.summary();
    let other = ["input", "pipeline", "elapsed_s", "blocks", "files", "estimators"];
    summary.as_object_mut().unwrap().retain(|key, _| !other.contains(&&key[..]));
    summary
}
