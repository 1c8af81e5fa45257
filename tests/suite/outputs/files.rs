//! The result files.

use lockloom::{Level, Run, Scoring, Verdict};

use super::drive;
use crate::support::{Finished, Results, Table, lockloom, run};

const PVT: &str = "t_s,gps_week,tow_s,utc,status,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps,lat_deg,lon_deg,\
    height_m,clock_bias_m,clock_drift_mps,glonass_offset_m,used_gps,used_glonass,pdop,sigma_e_m,\
    sigma_n_m,sigma_u_m,hpl_m,vpl_m,height_msl_m,used_qzss,used_galileo,used_beidou,\
    roll_deg,pitch_deg,yaw_deg";
const CHANNELS: &str =
    "t_s,sat,k,state,used,cn0_dbhz,doppler_hz,pseudorange_m,elevation_deg,azimuth_deg,prompt_i";

#[test]
fn the_files_agree_with_each_other() {
    let results = drive(&["--set", "scenario.events.jammer.noise_db=60"]).fixed();
    let (pvt, channels, summary) = (results.pvt(), results.channels(), results.summary());
    assert_eq!(pvt.columns().join(","), PVT);
    assert!(channels.columns().join(",").starts_with(CHANNELS));

    let first_s = summary["first_fix_s"].as_f64().unwrap();
    for (row, index) in pvt.rows().zip(0..) {
        assert!((row.t_s() - first_s - 0.1 * f64::from(index)).abs() < 1e-9, "{row:?}");
    }
    assert_eq!(summary["rows"], pvt.rows().count());
    let row = pvt.with("t_s", "35.000").next().unwrap();
    assert!(
        ["10:58:43.99", "10:58:44.00"].iter().any(|time| row.text("utc").contains(time)),
        "{row:?}"
    );

    for t_s in ["35.000", "40.000", "50.000"] {
        let row = pvt.with("t_s", t_s).next().unwrap();
        let used = channels.with("t_s", t_s).filter(|row| row.text("used") == "1").count();
        assert_eq!(used as f64, row.number("used_gps") + row.number("used_glonass"), "{row:?}");
    }
    for row in channels.during(36.5..46.0).filter(|row| row.text("sat").starts_with('G')) {
        assert_eq!([row.text("used"), row.text("k"), row.text("pseudorange_m")], ["0", "", ""]);
    }
    assert!(channels.during(..3.0).all(|row| row.text("elevation_deg").is_empty()));

    let events = results.events();
    assert!(events.rows().is_sorted_by_key(|row| row.t_s()));
    assert_eq!(events.with("event", "fix").next().unwrap().t_s(), first_s);
    for name in summary["files"].as_array().unwrap() {
        assert!(results.path(name.as_str().unwrap()).is_file(), "{name}");
    }
}

#[test]
fn the_saved_pipeline_repeats_a_run_on_any_number_of_threads() {
    let flags = ["--seed", "7", "--duration", "27", "--mask", "20", "--systems", "gps"];
    let first =
        drive(&[&flags[..], &["--set", "rows.rate_hz=4", "--threads", "1"]].concat()).fixed();
    assert_eq!(first.pvt().during(25.0..26.0).count(), 4);
    let saved = first.path("pipeline.toml");
    run("jam-turn", &["-p", saved.to_str().unwrap(), "--threads", "3"]).assert_same_files(&first);
    let without_input = Results::of(lockloom().args(["run", "-p"]).arg(&saved));
    without_input.assert_same_files(&first);
    assert_eq!(without_input.summary()["score"], first.summary()["score"]);
}

#[test]
fn the_score_is_what_an_outsider_works_out() {
    let simulated =
        Results::of(lockloom().args(["simulate", "jam-turn", "--set", "scenario.duration_s=0.1"]));
    simulated.assert_status(0);
    // The car stands still for 26 s, so one row is its whole truth.
    let truth = simulated.path("place.csv");
    let text = simulated.text("truth.csv");
    std::fs::write(&truth, text.split_inclusive('\n').take(2).collect::<String>()).unwrap();

    let flags = ["--truth", truth.to_str().unwrap(), "--duration", "26", "--score-from", "23"];
    let results = drive(&flags).fixed();
    results.assert_says("Horizontal error");
    let (score, outside) = (&results.summary()["score"], results.accuracy(&truth, 23.0..));
    for (name, rms) in [
        ("horizontal_m", outside.horizontal_m),
        ("vertical_m", outside.vertical_m),
        ("velocity_mps", outside.velocity_mps),
    ] {
        assert!((score[name]["rms"].as_f64().unwrap() - rms).abs() < 1e-3, "{name}: {score}");
    }
}

#[test]
fn the_library_gives_rows_and_a_score_without_files() {
    let mut rows = 0;
    let scoring = Scoring { from_s: Some(33.0), ..Scoring::default() };
    let run = Run::new("jam-turn").level(Level::Correlators).scoring(scoring);
    let summary = run.execute_with(|progress| rows += progress.rows.len()).unwrap();
    assert_eq!((summary.result, summary.files.len()), (Verdict::Fix, 0));
    assert_eq!((summary.rows, summary.track.places().len()), (rows as u64, rows));
    let score = summary.score.unwrap();
    assert!(score.availability > 0.95 && score.horizontal_m.unwrap().rms < 3.0, "{score:?}");
    assert!(score.recovery_s.unwrap() < 1.0, "{score:?}");
}

#[test]
fn a_tracking_dump_has_named_columns() {
    let results = drive(&["--duration", "2", "--tap", "loops.tracking"]);
    let dump = Table::read(results.path("tap-loops-tracking.csv"));
    for column in ["sat", "first_period", "start_s", "doppler_hz", "code_error_chips", "cn0_dbhz"] {
        assert!(dump.columns().contains(&column), "{:?}", dump.columns());
    }
    let last = dump.rows().rfind(|row| row.text("sat").starts_with('G')).unwrap();
    let channels = results.channels();
    let same = channels.with("sat", last.text("sat")).last().unwrap();
    assert!((last.number("doppler_hz") - same.number("doppler_hz")).abs() < 30.0);
}

#[test]
fn there_is_no_default_input() {
    Finished::of(lockloom().arg("run")).assert_status(2).assert_says("INPUT");
    Results::of(lockloom().args(["run", "-p", "vector"])).assert_status(2).assert_says("`input`");
    let missing = run("no/such.sdrx", &[]);
    missing.assert_status(2).assert_says("no/such.sdrx");
    assert!(!missing.path("pvt.csv").exists());
}

#[test]
fn bad_flags_are_refused_by_name() {
    for (flags, words) in [
        (&["--near", "95,10,0"], "latitude"),
        (&["--mask", "nan"], "not a number"),
        (&["--systems", "navic"], "glonass"),
        (&["--threads", "0"], "--threads"),
        (&["--score-from=50", "--score-to=30"], "--score-from 50 is after --score-to 30"),
        (&["--skip", "3"], "--skip"),
        (&["--set", "rows.rate=5"], "rate_hz"),
        (&["--truth", "no/truth.csv"], "no/truth.csv"),
        (&["-p", "observations"], "RINEX"),
        (&["-p", "outputs"], "only a part"),
    ] {
        drive(flags).assert_status(2).assert_says(words);
    }
}

#[test]
fn a_scoring_window_that_holds_no_row_is_named() {
    let warning = "no row lies in the scoring window";
    drive(&["--duration=23", "--score-from=50"]).fixed().assert_says(warning);
    assert!(!drive(&["--duration=23", "--score-from=22"]).fixed().stderr.contains(warning));
}
