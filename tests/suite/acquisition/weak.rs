//! A first fix on signals that only a deep search finds.

use lockloom::{Level, Run};

use crate::support::{Drive, Results, Stream, bench, data, run};

fn weak_start(cn0_dbhz: f64, flags: &str) -> Results {
    bench("weak-start", &format!("--set scenario.cn0_dbhz={cn0_dbhz} {flags}"))
}

const ASSISTED: &str = "--set scenario.assistance.time_error_s=2";

#[test]
fn assistance_gives_a_fix_on_signals_too_weak_to_decode() {
    // With other seeds, one channel may happen to decode a header first.
    let results = weak_start(20.0, &format!("{ASSISTED} --seed 2")).fixed();
    results.assert_says("satellites together have given the time");
    assert!(results.score("horizontal_m/rms") < 12.0 && results.score("wrong_fixes") == 0.0);
    weak_start(21.0, "").assert_status(1);
    weak_start(21.0, &format!("{ASSISTED} --set channels.deep_budget=0")).assert_says("no signal");
}

#[test]
fn headers_that_suit_no_time_near_the_one_given_give_none() {
    // Whole frames leave the preamble and the subframe's number as they are.
    for time_error_s in [60.0, -90.0, 3600.0] {
        let results =
            weak_start(22.0, &format!("--set scenario.assistance.time_error_s={time_error_s}"));
        assert!(!results.stderr.contains("together") && results.score("wrong_fixes") == 0.0);
    }
}

#[test]
fn the_progress_tells_of_deep_searches_until_there_is_a_fix() {
    let mut deep_s = Vec::new();
    let run = Run::new("weak-start").level(Level::Correlators).set("scenario.cn0_dbhz=20");
    let run = run.set("scenario.assistance.time_error_s=2");
    let summary = run
        .execute_with(|it| deep_s.extend(it.deep_search_s.map(|length_s| (it.done_s, length_s))));
    let [first, .., last] = deep_s[..] else { panic!("no deep search") };
    assert!(first.1 < 0.3 && deep_s.iter().any(|it| it.1 > 2.0));
    assert!(last.0 < summary.unwrap().first_fix_s.unwrap() + 3.0, "{last:?}");
}

#[test]
fn a_strong_sky_gets_no_deep_search() {
    let results =
        bench("open-sky", "--duration 20 --tap channels.deep_requests --tap channels.requests");
    let lines = |port| results.text(&format!("tap-channels-{port}.csv")).lines().count();
    assert!(lines("deep_requests") <= 1 && lines("requests") > 40);
}

#[test]
fn at_both_levels_searches_begin_to_succeed_within_the_same_3_db() {
    // The first search alone, and then with the first deep one.
    for (middle_dbhz, duration_s) in [(32.2, 0.2), (24.4, 0.8)] {
        for (level, cn0_dbhz) in ["samples", "correlators"]
            .into_iter()
            .flat_map(|it| [(it, middle_dbhz - 1.5), (it, middle_dbhz + 1.5)])
        {
            let flags = format!(
                "--level {level} --set scenario.cn0_dbhz={cn0_dbhz} --duration {duration_s} --threads 1 \
                 --set channels.doppler_span_hz=6e3 --systems gps"
            );
            let results = run("weak-start", &flags.split_whitespace().collect::<Vec<_>>());
            let found = results.events().with("event", "acquired").count();
            println!("{level}: {found} of 8 at {cn0_dbhz} dB-Hz");
            assert!(if cn0_dbhz < middle_dbhz { found < 4 } else { found > 4 });
        }
    }
}

#[test]
fn a_solution_that_runs_away_from_weak_signals_is_no_fix() {
    // After hard turns; behind tuners that differ; on channels that a gap has cut off; on a wrong offset.
    for seed in [17, 47, 81, 103, 314, 50091, 50157, 51121, 52044, 52419, 90748] {
        let run = Run::new("fault-mix-weak").level(Level::Correlators).seed(seed).threads(1);
        let summary = run.execute().unwrap();
        assert!(
            summary.rows > 0 && summary.score.as_ref().unwrap().wrong_fixes == 0,
            "{seed}: {summary:?}"
        );
    }
}

#[test]
fn weak_ranges_refuse_a_solution_that_a_shared_clock_bias_has_put_2_km_off() {
    bench("fault-mix-weak", "--seed 52281").assert_status(1).assert_says("No fix: contradicted");
}

#[test]
fn five_ranges_that_disagree_when_tracked_give_no_coarse_time_fix() {
    bench("fault-mix-weak", "--seed 51499")
        .assert_status(1)
        .assert_says("cannot tell which is faulty");
}

fn weakened(loss_db: f64) -> Drive {
    Stream::BOTH
        .into_iter()
        .fold(Drive::new(), |drive, stream| drive.weaken(stream, 0.0..48.0, loss_db))
}

#[test]
#[ignore = "needs the outside data"]
fn the_drive_at_26_dbhz_gets_a_fix_from_cold() {
    let results = weakened(20.0).run(&[]).fixed();
    results.accuracy(Drive::truth(), 25.0..).assert_honest(0.95);
}

#[test]
#[ignore = "needs the outside data"]
fn the_drive_at_20_dbhz_gets_a_fix_with_rough_assistance() {
    let nav = data("auburn-drive/brdc_20230312.rnx");
    let hints = ["--time", "2023-03-12T19:30:38Z", "--near", "32.8,-85.28,0"];
    let results =
        weakened(26.0).run(&[&["--nav", nav.to_str().unwrap()][..], &hints].concat()).fixed();
    results.accuracy(Drive::truth(), ..).assert_honest(0.9);
    results.accuracy(Drive::truth(), 30.0..).assert_within(8.0, 16.0);
}
