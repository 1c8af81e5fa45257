//! `select`, `--sats`, `--exclude`, further taps, and estimators side by side.

use std::collections::BTreeSet;

use lockloom_gnss::tracking::peak::height;

use super::{at_both_levels, example, mean, small_sky};
use crate::authoring::{Desk, assert_same_results};
use crate::outputs::report::plot;
use crate::support::{Finished, Observations, Results, Row, Table, bench, lockloom, run};

fn sats<'a>(rows: impl Iterator<Item = Row<'a>>) -> Vec<&'a str> {
    rows.map(|row| row.text("sat")).collect::<BTreeSet<_>>().into_iter().collect()
}

fn drive(name: &str, flags: &[&str]) -> Results {
    let (pipeline, quick) = (example(name), ["--level", "correlators", "--duration", "45"]);
    run("open-sky", &[&["-p", &pipeline][..], &quick, flags].concat()).fixed()
}

#[test]
fn the_examples_are_short_and_pass_their_tests() {
    for name in ["filter-for-each-system", "gps-steers-glonass", "two-estimators", "taps"] {
        assert!(std::fs::read_to_string(example(name)).unwrap().lines().count() < 15, "{name}");
    }
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    Finished::of(lockloom().args(["test", examples])).assert_status(0).assert_says("4 of 4 passed");
}

#[test]
fn each_system_s_channels_follow_their_own_loop_filter() {
    let taps =
        ["--tap", "kalman.loop_rates", "--tap", "narrow.loop_rates", "--tap", "loops.commands"];
    let results = drive("filter-for-each-system", &taps);
    let commands = Table::read(results.path("tap-loops-commands.csv"));
    for (filter, letter) in [("kalman", 'G'), ("narrow", 'R')] {
        let rates = Table::read(results.path(&format!("tap-{filter}-loop_rates.csv")));
        assert!(rates.rows().all(|row| row.text("sat").starts_with(letter)), "{filter}");
        let last = rates.rows().next_back().unwrap();
        let command = commands.with("channel", last.text("channel")).last().unwrap();
        assert_eq!(command.text("doppler_hz"), last.text("doppler_hz"), "{filter}");
    }
}

#[test]
fn gps_carries_glonass_channels_that_are_not_in_the_solution() {
    let gone = ["from_s=36", "to_s=42", "blocked=true", "system=glonass"]
        .map(|it| format!("--set=scenario.events.gone.{it}"));
    let results = drive("gps-steers-glonass", &gone.each_ref().map(String::as_str));
    assert!(results.pvt().rows().all(|row| row.text("used_glonass") == "0"));
    let channels = results.channels();
    for (window, state) in [(35.0..35.9, "vector"), (37.0..42.0, "coast"), (42.3..45.0, "vector")] {
        let glonass: Vec<_> =
            channels.during(window).filter(|row| row.text("sat").starts_with('R')).collect();
        assert!(
            glonass.len() > 50 && glonass.iter().all(|row| row.text("state") == state),
            "{state}"
        );
    }
}

#[test]
fn a_second_estimator_gets_its_own_file_and_score_in_a_run_its_repeat_and_a_comparison() {
    let results = drive("two-estimators", &[]);
    assert_same_results(&bench("open-sky", "--duration 45"), &results);
    let (own, second) =
        (Table::read(results.path("pvt-plain.csv")), &results.summary()["estimators"][0]);
    assert_eq!(second["fixes"], own.with("status", "fix").count());
    assert!(own.with("status", "fix").all(|row| row.number("hpl_m") > 0.0));
    let error_m = second["score"]["horizontal_m"]["rms"].as_f64().unwrap();
    assert!(error_m > results.score("horizontal_m/rms") && error_m < 10.0, "{error_m}");
    results.assert_says("`plain`: a fix in");
    let slow = drive(
        "two-estimators",
        &["--set", "plain-rows.rate_hz=1", "--tap", "plain-rows.solutions"],
    );
    assert_eq!(Table::read(slow.path("tap-plain-rows-solutions.csv")).rows().count(), 23);
    Results::of(lockloom().args(["run", "-p"]).arg(results.path("pipeline.toml")))
        .assert_same_files(&results);

    let desk = Desk::new();
    desk.write(
        "both.toml",
        format!("inputs = ['drive.toml']\npipelines = ['{}']", example("two-estimators")),
    );
    let compared = Results::of(&mut desk.command(&["compare", "both.toml"]));
    let rows = Table::parse(&compared.text("estimators.csv"));
    assert!(rows.with("estimator", "plain").next().unwrap().number("horizontal_rms_m") > 0.5);
}

#[test]
fn taps_trace_the_peak_and_a_reflection_at_both_levels_and_change_nothing_else() {
    let scenario = small_sky(4.0, "'G10', 'G24'")
        + "events.wall.reflection = { delay_m = 351.7, loss_db = 6, phase_deg = 90 }";
    let without = at_both_levels(&scenario, &[]);
    for (results, without) in
        at_both_levels(&scenario, &["-p", &example("taps")]).iter().zip(&without)
    {
        assert_same_results(without, results);
        let points = Table::read(results.path("peak.csv"));
        assert_eq!(sats(points.rows()), ["G10"]);
        for tap in -10..=10 {
            let (delay_chips, peak) = (0.15 * f64::from(tap), |chips| height(chips, 4.0 / 1.023));
            let own = || {
                points
                    .during(2.0..)
                    .filter(|row| (row.number("delay_chips") - delay_chips).abs() < 0.01)
            };
            let [direct, echo] =
                ["in_phase", "quadrature"].map(|part| mean(own(), |row| row.number(part)));
            assert!((direct - peak(delay_chips)).abs() < 0.04, "{direct} at {delay_chips}");
            assert!((echo - 0.5 * peak(delay_chips - 1.2)).abs() < 0.04, "{echo} at {delay_chips}");
        }
        let map = &plot(&results.text("report.html"), "Correlation peak")["data"][0];
        assert_eq!((map["z"].as_array().unwrap().len(), &map["meta"]), (21, &"G10".into()));
    }
}

#[test]
fn select_passes_messages_that_name_only_a_channel_and_refuses_those_that_name_nothing() {
    let desk = Desk::new();
    let select = |inputs: &str| {
        let changes =
            format!("blocks.one = {{ type = 'select', only = ['g9'], inputs = {{ {inputs} }} }}");
        desk.run(&changes, &["--duration", "2", "--tap", "one.messages"])
    };
    let results = select("messages = 'loops.commands', joins = 'channels.joins'");
    let commands = Table::read(results.path("tap-one-messages.csv"));
    let channels: BTreeSet<_> = commands.rows().map(|row| row.text("channel")).collect();
    assert!(channels.len() == 1 && commands.rows().count() > 90);
    select("messages = 'loops.commands'").assert_status(2).assert_says("inputs.joins");
    let miswired =
        "blocks.one = { type = 'select', only = ['g9'], inputs.messages = 'sync.measurements' }
        blocks.estimator.inputs.measurements = 'one.messages'";
    desk.run(miswired, &["--duration", "23"]).assert_says("must pass its `epochs` too");
    select("messages = 'source.ticks'").assert_status(2).assert_says("Tick names no satellite");
}

#[test]
fn only_the_satellites_asked_for_are_tracked_and_used() {
    let all = bench("open-sky", "--duration 40").channels();
    let all = sats(all.during(39.0..));
    let wanted = [&all[..5], &all[all.len() - 2..]].concat();
    let others: Vec<_> = all.iter().copied().filter(|sat| !wanted.contains(sat)).collect();
    for flags in [format!("--sats {}", wanted.join(",")), format!("--exclude {}", others.join(","))]
    {
        let results = bench("open-sky", &format!("--duration 40 {flags}")).fixed();
        let channels = results.channels();
        assert_eq!(sats(channels.during(36.0..)), wanted, "{flags}");
        assert_eq!(sats(channels.with("used", "1")), wanted, "{flags}");
        assert_eq!(results.summary()["satellites"].as_array().unwrap().len(), wanted.len());
        assert!(results.score("lock_share").min(results.score("tracking/phase_lock_share")) > 0.99);
    }
    let gps = bench("open-sky", "--duration 1 --sats gps");
    assert!(!gps.stderr.contains("GLONASS is absent") && sats(gps.channels().rows()) == all[..9]);
    bench("open-sky", "--sats G33").assert_status(2).assert_says("G01 to G32");
    bench("open-sky", "--sats G01 --exclude gps")
        .assert_status(2)
        .assert_says("leave no satellite");

    let observations = Observations::simulated("");
    let first = &observations.sats()[0];
    let channels = observations.run(&["--exclude", first]).fixed().channels();
    assert!(channels.rows().count() > 100 && channels.with("sat", first).count() == 0);
}
