//! Dates, and the turns of weeks, days and leap seconds, through the whole receiver.

use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{GpsTime, Vec3};

use super::simulated;
use crate::support::Results;

const GLONASS_ALONE: [&str; 3] = ["satellites.gps=0", "satellites.glonass=6", "ionosphere=false"];

fn from(start: &str, settings: &[&str], flags: &[&str]) -> Results {
    simulated(&[&[format!("start=\"{start}\"").as_str()], settings].concat(), flags).fixed()
}

/// Asserts that from 40 s on, every row is a fix at the true place and time.
#[track_caller]
fn assert_steady(results: &Results, start: &str) {
    let (pvt, start) = (results.pvt(), GpsTime::from_utc(start.parse().unwrap()));
    let place_m = Geodetic::from_degrees(32.6, -85.49, 200.0).to_ecef();
    assert!(pvt.rows().next().unwrap().t_s() < 40.0 && pvt.during(40.0..).count() > 0);
    for row in pvt.during(40.0..) {
        let time = GpsTime::new(row.number("gps_week") as i64, row.number("tow_s"));
        let position_m = Vec3::from(["x_m", "y_m", "z_m"].map(|name| row.number(name)));
        assert!(row.text("status") == "fix" && (position_m - place_m).norm() < 25.0, "{row:?}");
        assert!((time - start - row.t_s()).abs() < 1e-3, "{row:?}");
        assert!(
            (GpsTime::from_utc(row.text("utc").parse().unwrap()) - time).abs() < 1e-5,
            "{row:?}"
        );
    }
    assert_eq!(results.events().with("event", "gap").count(), 0);
}

#[test]
fn glonass_alone_gives_a_fix_and_the_exact_date() {
    for date in ["2019-12-08", "2020-02-29", "2020-12-31", "2021-01-01"] {
        let start = format!("{date}T12:00:07Z");
        assert_steady(&from(&start, &GLONASS_ALONE, &["--duration", "42"]), &start);
    }
}

#[test]
fn glonass_doppler_leaves_out_the_channel_and_uses_its_wavelength() {
    let results =
        simulated(&["satellites.gps=0", "satellites.mask_deg=0"], &["--duration", "45"]).fixed();
    let channels = results.channels();
    let ks: Vec<_> = channels.during(40.0..).map(|row| row.number("k")).collect();
    assert!(ks.iter().any(|&k| k <= -3.0) && ks.iter().any(|&k| k >= 3.0));
    assert!(channels.during(40.0..).all(|row| row.number("doppler_hz").abs() < 6000.0));
    let pvt = results.pvt();
    let velocities = pvt
        .during(40.0..45.0)
        .map(|row| Vec3::from(["vx_mps", "vy_mps", "vz_mps"].map(|n| row.number(n))));
    assert!((velocities.sum::<Vec3>() / 50.0).norm() < 0.05);
}

#[test]
fn the_era_is_stated_and_a_date_settles_it() {
    let (start, settings) = ("2013-04-04T06:23:07Z", ["satellites.glonass=0", "duration_s=42"]);
    let assumed = from(start, &settings, &[]);
    assumed.assert_says("assumed to be April 2019 to November 2038");
    assert_eq!(assumed.pvt().rows().next().unwrap().text("gps_week"), "2758");
    assert_steady(&from(start, &settings, &["--time", "2013-02-21"]), start);
}

#[test]
fn the_week_turns_without_a_gap() {
    let start = "2023-03-11T23:58:42Z";
    assert_steady(&from(start, &[], &[]), start);
}

#[test]
fn the_moscow_day_and_year_turn_without_a_gap() {
    let start = "2023-12-31T20:59:07Z";
    assert_steady(&from(start, &GLONASS_ALONE, &[]), start);
}

#[test]
fn a_leap_second_passes_without_a_gap() {
    let start = "2016-12-31T23:59:07Z";
    for settings in [&[][..], &GLONASS_ALONE] {
        let results = from(start, settings, &["--duration", "70"]);
        assert_steady(&results, start);
        assert!(results.text("pvt.csv").contains("2016-12-31T23:59:60."));
        assert!(results.text("track.nmea").contains("GGA,235960.50,"));
    }
}

#[test]
fn a_leap_second_passes_when_gps_tells_the_week_before_glonass_tells_the_year() {
    let start = "2016-12-31T23:59:09Z";
    let results = from(start, &[], &["--duration", "70"]);
    assert_steady(&results, start);
    assert!(results.text("pvt.csv").contains("2016-12-31T23:59:60."));
    assert!(results.pvt().rows().all(|row| ["1929", "1930"].contains(&row.text("gps_week"))));
    assert!(results.pvt().during(40.0..).all(|row| row.text("used_glonass") == "6"));
    assert_eq!(results.events().with("event", "warning").count(), 0);
}

#[test]
fn gps_alone_runs_on_past_the_end_of_the_assumed_era() {
    let start = "2038-11-20T23:58:57Z";
    let results = from(start, &["satellites.glonass=0"], &[]);
    assert_steady(&results, start);
    assert_eq!(results.pvt().rows().next_back().unwrap().text("gps_week"), "3072");
    assert_eq!(results.events().with("event", "warning").count(), 0);
}
