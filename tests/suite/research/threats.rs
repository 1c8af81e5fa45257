//! Scintillation, chirps and spoofers.

use lockloom::{Level, Run};

use super::{at_both_levels, mean, small_sky};
use crate::support::{Results, Table, bench, bench_text};

/// The standard deviation of the prompts' power over its mean, as a scintillation monitor takes it.
fn s4(results: &Results, from_s: f64) -> f64 {
    let tracking = Table::read(results.path("tap-loops-tracking.csv"));
    let moment = |order| {
        let rows = tracking.rows().filter(|row| row.number("start_s") > from_s);
        mean(rows, |row| {
            (row.number("prompt_i").powi(2) + row.number("prompt_q").powi(2)).powi(order)
        })
    };
    (moment(2) / moment(1).powi(2) - 1.0).sqrt()
}

#[test]
fn the_receiver_sees_the_s4_that_was_asked_for() {
    for asked in [0.3, 0.6, 0.9] {
        let scenario = format!(
            "duration_s = 130\nhorizon_loss_db = 0\nsatellites = {{ gps = 6, glonass = 0 }}
            events.storm = {{ from_s = 30, scintillation = {{ s4 = {asked}, decorrelation_s = 0.5 }} }}"
        );
        let seen = s4(&bench_text(&scenario, "--tap loops.tracking"), 30.0);
        println!("S4 {seen:.3} for {asked}");
        assert!((seen / asked - 1.0).abs() < 0.1, "{seen} for {asked}");
    }
    let scenario = small_sky(12.0, "'G09', 'G24', 'G10'")
        + "events.storm = { from_s = 1, scintillation = { s4 = 0.5, decorrelation_s = 0.2 } }";
    for results in at_both_levels(&scenario, &["--tap", "loops.tracking"]) {
        assert!((s4(&results, 1.0) / 0.5 - 1.0).abs() < 0.1, "{}", s4(&results, 1.0));
    }
}

/// A slow sweep over the whole band is as good as white noise of its power, and one twice as wide is in
/// the band half of the time, where the blanker would take it for pulses.
#[test]
fn a_chirp_costs_what_its_share_in_the_band_should() {
    for (span_hz, loss_db) in [(4e6, 10.4), (8e6, 7.8)] {
        let scenario = small_sky(5.0, "'G09'")
            + &format!(
                "events.car = {{ from_s = 2, chirp = {{ power_db = 10, span_hz = {span_hz}, period_s = 123.4e-6 }} }}"
            );
        for results in at_both_levels(&scenario, &["--set", "band.blank=false"]) {
            let channels = results.channels();
            let [before, after] = [1.5..2.0, 4.0..5.0]
                .map(|it| mean(channels.during(it), |row| row.number("cn0_dbhz")));
            assert!((before - after - loss_db).abs() < 1.0, "{span_hz}: {before} and {after}");
        }
    }
}

#[test]
fn a_stronger_spoofer_lifts_the_receiver_to_its_place_and_time_and_a_weaker_does_not() {
    let last = |flags: &str| {
        let results =
            bench("spoofer", &format!("--errors --set scenario.events.attack.spoofer.{flags}"))
                .fixed();
        let errors = Table::read(results.path("errors.csv"));
        let row = errors.rows().next_back().unwrap();
        ["east_error_m", "north_error_m", "time_error_s"].map(|column| row.number(column))
    };
    let [east_m, north_m, _] = last("advantage_db=10");
    assert!((east_m - 600.0).hypot(north_m) < 10.0, "{east_m} {north_m}");
    let [east_m, north_m, _] = last("advantage_db=-10");
    assert!(east_m.hypot(north_m) < 10.0, "{east_m} {north_m}");
    let [_, _, time_s] = last("advantage_db=10 --set scenario.events.attack.spoofer.delay_s=2e-6");
    assert!((time_s - last("advantage_db=10")[2] + 2e-6).abs() < 1e-7, "{time_s}");
}

#[test]
fn a_spoofer_moves_the_code_as_far_from_samples() {
    let scenario = small_sky(12.0, "'G09'")
        + "events.attack = { from_s = 1, ramp_s = 1, spoofer = { advantage_db = 20, hold_s = 1, pull_s = 8, delay_s = 2e-7 } }";
    for results in at_both_levels(&scenario, &["--errors", "--set", "loops.dll_bandwidth_hz=1"]) {
        let errors = Table::read(results.path("channel-errors.csv"));
        // The true signal is now a reflection that comes early, and adds up to 5 m.
        assert!((mean(errors.during(11.0..), |row| row.number("code_error_m")) - 60.0).abs() < 6.0);
    }
}

#[test]
fn threats_that_cannot_be_made_are_refused() {
    for (effect, cause) in [
        ("scintillation = { s4 = 1.2, decorrelation_s = 1 }", "s4"),
        ("spoofer = { offset_m = [2e4, 0, 0] }", "within 10000 m"),
        ("spoofer = { delay_s = 1e-3, pull_s = 1 }", "pull for longer"),
        (
            "chirp = { power_db = 9, span_hz = 1e6, period_s = 1e-5 }\nsatellites = ['G09']",
            "whole stream",
        ),
    ] {
        bench_text(&format!("[events.threat]\n{effect}"), "").assert_status(2).assert_says(cause);
    }
}

/// In the second, whole bits are lost, which moves the codes to where double delta is blind.
#[test]
fn mixes_with_threats_give_no_wrong_fix_with_any_law() {
    for (seed, pipeline) in
        [(1, "vector"), (18, "double-delta"), (3, "kalman-carrier"), (4, "narrow-wide")]
    {
        let run =
            Run::new("fault-mix-threats").level(Level::Correlators).pipeline(pipeline).seed(seed);
        let score = run.threads(1).execute().unwrap().score.unwrap();
        assert!(score.wrong_fixes == 0 && score.scored_fixes > 50, "{pipeline}: {score:?}");
    }
}
