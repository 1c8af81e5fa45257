//! Every built-in pipeline against the truth and against its snapshot, with no outside data.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use lockloom::{Level, Run, Scoring, Snapshot};

use crate::authoring::Desk;
use crate::support::{Finished, Observations, lockloom, pinned};

const SKY: &str = "satellites = { gps = 7, glonass = 4 }\noscillator = { offset_ppm = 0.2 }";
/// Both systems are in the fix from 33 s.
const TURN: &str =
    "speed_mps = 10\nsegments = [{ duration_s = 35 }, { duration_s = 5, turn_deg = 60 }]";

/// Runs a pipeline on what suits it, and gives its horizontal RMS error too.
fn run(pipeline: &str) -> (Snapshot, f64) {
    let desk = Desk::new();
    if pipeline.starts_with("observations") {
        let observations = Observations::simulated(SKY);
        let run = Run::new(desk.write("obs.rnx", &observations.text)).pipeline(pipeline);
        let imu = "[blocks.imu]\ntype = 'simulated-imu'\nscenario = { duration_s = 90, place = [50, 8, 100] }";
        let run = if pipeline == "observations" { run } else { run.overlay(imu) };
        let (results, snapshot) = pinned(run.nav(desk.write("nav.rnx", &observations.navigation)));
        return (snapshot, observations.accuracy(&results, 20.0..).assert_honest(1.0).horizontal_m);
    }
    let motion = if pipeline == "static" { "" } else { TURN };
    let run = Run::new(desk.write("turn.toml", format!("duration_s = 41\n{SKY}\n{motion}")));
    let scoring = Scoring { from_s: Some(34.0), ..Scoring::default() };
    let (results, snapshot) =
        pinned(run.level(Level::Correlators).pipeline(pipeline).scoring(scoring));
    assert_eq!([results.score("wrong_fixes"), results.score("availability")], [0.0, 1.0]);
    (snapshot, results.score("horizontal_m/rms"))
}

macro_rules! pipelines {
    ($($test:ident: $pipeline:literal within $horizontal_m:literal,)*) => {
        const TESTED: &[&str] = &[$($pipeline),*];
        $(
            #[test]
            fn $test() {
                let (snapshot, error_m) = run($pipeline);
                assert!(error_m < $horizontal_m, "{error_m} m");
                lockloom::assert_snapshot!($pipeline, snapshot);
            }
        )*
    };
}

pipelines! {
    async_channel: "async-channel" within 1.0,
    async_scalar: "async-scalar" within 1.0,
    crt: "crt" within 1.5,
    double_delta: "double-delta" within 0.6,
    inertial: "inertial" within 0.5,
    kalman_carrier: "kalman-carrier" within 0.5,
    model_gain: "model-gain" within 1.5,
    narrow_wide: "narrow-wide" within 0.5,
    observations: "observations" within 1.0,
    observations_inertial: "observations-inertial" within 1.0,
    pole_placement: "pole-placement" within 1.0,
    range_state: "range-state" within 1.0,
    range_state_uncoupled: "range-state-uncoupled" within 1.0,
    rls: "rls" within 5.0,
    robust: "robust" within 0.6,
    scalar: "scalar" within 0.5,
    at_rest: "static" within 0.5,
    thesis: "thesis" within 1.0,
    ukf: "ukf" within 0.6,
    vdfll: "vdfll" within 1.0,
    vdll: "vdll" within 1.0,
    vector: "vector" within 0.5,
    vfll: "vfll" within 1.0,
    wrls: "wrls" within 5.0,
}

#[test]
fn every_pipeline_that_the_program_lists_has_a_snapshot() {
    let listing = Finished::of(lockloom().arg("pipelines"));
    let lines = listing.assert_status(0).stdout.lines();
    let section = lines.skip_while(|line| *line != "Pipelines:").take_while(|it| !it.is_empty());
    // A long description goes on in lines that are indented further.
    let names = section.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let mut listed: Vec<_> = names.filter(|name| !name.is_empty()).collect();
    listed.sort();
    assert_eq!(listed, TESTED);
}

/// Whatever their settings say, what they do must differ.
#[test]
fn no_two_pipelines_share_a_snapshot() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots");
    let mut seen = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let text = fs::read_to_string(&path).unwrap();
        let figures = text.split_once("[events]").unwrap().1.to_owned();
        assert_eq!(seen.insert(figures, path.clone()), None, "{} is the same", path.display());
    }
    assert!(seen.len() >= TESTED.len());
}
