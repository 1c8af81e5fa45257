//! The `observations` pipeline on real RINEX files. The limits come from RTKLIB 2.4.3's errors.

use std::path::Path;

use lockloom_formats::text::truth;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{C_MPS, Vec3};

use crate::support::{ESBJERG_M, Observations, Results, Row, data, run};

const NAGOYA_M: [f64; 3] = [-3_817_681.381, 3_562_839.978, 3_650_158.376];

fn run_with(observations: &Path, navigation: &[&str], flags: &[&str]) -> Results {
    let paths: Vec<_> = navigation.iter().map(|name| data(name)).collect();
    let nav = paths.iter().flat_map(|path| ["--nav", path.to_str().unwrap()]);
    run(observations, &nav.chain(flags.iter().copied()).collect::<Vec<_>>())
}

fn esbjerg(flags: &[&str]) -> Results {
    run_with(&data("station-esbjerg/obs.rnx"), &["station-esbjerg/nav.rnx"], flags).fixed()
}

fn position_m(row: &Row) -> Vec3 {
    ["x_m", "y_m", "z_m"].map(|name| row.number(name)).into()
}

/// The RMS error in three dimensions, if there is a fix for each of so many epochs.
#[track_caller]
fn error_m(results: &Results, truth_m: [f64; 3], epochs: usize) -> f64 {
    let pvt = results.pvt();
    assert_eq!((pvt.rows().count(), pvt.with("status", "fix").count()), (epochs, epochs));
    let squares = pvt.rows().map(|row| (position_m(&row) - Vec3::from(truth_m)).norm_squared());
    (squares.sum::<f64>() / epochs as f64).sqrt()
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn esbjerg_is_as_accurate_as_with_rtklib() {
    let limits_m = [("gps,glonass", 1.25 * 0.79), ("gps", 1.25 * 1.06), ("glonass", 1.5 * 3.39)];
    for (systems, limit_m) in limits_m {
        let error_m = error_m(&esbjerg(&["--systems", systems]), ESBJERG_M, 121);
        assert!(error_m < limit_m, "{systems}: {error_m} m");
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn nagoya_in_rinex_2_is_as_accurate_as_with_rtklib() {
    let navigation = ["station-nagoya-rinex2/nago1760.24n", "station-nagoya-rinex2/nago1760.24g"];
    let results = run_with(&data("station-nagoya-rinex2/nago1760.24o"), &navigation, &[]).fixed();
    assert!(error_m(&results, NAGOYA_M, 301) < 1.25 * 4.29);
    // The file names no frequency channels, and a wrong one is worth up to 1.5 m/s.
    let speed = |row: Row| Vec3::from(["vx_mps", "vy_mps", "vz_mps"].map(|name| row.number(name)));
    assert!(results.pvt().rows().all(|row| speed(row).norm() < 0.08));
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn hong_kong_has_half_of_rtklibs_error() {
    let observations = data("drive-hongkong-gps/obs.rnx");
    let pvt = run_with(&observations, &["drive-hongkong-gps/nav.rnx"], &[]).fixed().pvt();
    let truth = truth::read(&data("drive-hongkong-gps/truth.csv")).unwrap();
    let error_m = |row: Row| {
        let point = truth.iter().find(|point| point.time.tow_s == row.number("tow_s").round());
        let truth_m = point.unwrap().position_m;
        (Geodetic::from_ecef(truth_m).enu_from_ecef() * (position_m(&row) - truth_m)).xy().norm()
    };
    let mut errors_m: Vec<_> = pvt.rows().map(error_m).collect();
    errors_m.sort_by(f64::total_cmp);
    let percentile_m = |percent| errors_m[errors_m.len() * percent / 100];
    assert!(errors_m.len() >= 466 && pvt.with("status", "fix").count() >= 440);
    assert!(percentile_m(50) < 16.6 / 2.0 && percentile_m(95) < 60.7 / 2.0);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn any_estimator_runs_on_real_observations() {
    for kind in ["least-squares", "range-state"] {
        let results = esbjerg(&["--set", &format!("estimator.type={kind}")]);
        assert!(error_m(&results, ESBJERG_M, 121) < 1.5, "{kind}");
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn a_range_that_is_a_millisecond_wrong_is_excluded_and_reported() {
    let error = |epoch, sat: &str| if epoch >= 40 && sat == "G26" { C_MPS / 1e3 } else { 0.0 };
    let results = Observations::esbjerg().lengthen(error).run(&[]).fixed();
    assert!(error_m(&results, ESBJERG_M, 121) < 1.5);
    assert!(results.events().with("event", "excluded").any(|row| row.text("sat") == "G26"));
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn ranges_alone_are_enough() {
    let results = Observations::esbjerg().edit(|_, line| line[..17].into()).run(&[]).fixed();
    assert!(error_m(&results, ESBJERG_M, 121) < 1.5);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn the_thesis_datum_moves_glonass_by_30_m() {
    let results = esbjerg(&["--systems", "glonass", "--set", "datum.from=thesis"]);
    let shifted_m = [ESBJERG_M[0] - 30.0, ESBJERG_M[1], ESBJERG_M[2]];
    assert!(error_m(&results, shifted_m, 121) < 5.0);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn skip_and_duration_pick_epochs() {
    let pvt = esbjerg(&["--skip", "600", "--duration", "90"]).pvt();
    assert_eq!(pvt.rows().map(|row| row.t_s()).collect::<Vec<_>>(), [600.0, 630.0, 660.0]);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn navigation_data_of_another_day_are_named_as_the_cause() {
    let results = run_with(&data("station-esbjerg/obs.rnx"), &["drive-hongkong-gps/nav.rnx"], &[]);
    results.assert_status(1).assert_says("ephemeris for 2020-06-25");
}
