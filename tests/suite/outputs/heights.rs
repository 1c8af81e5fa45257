//! Heights above the geoid.

use assert_cmd::Command;
use serde_json::Value;

use super::drive;
use crate::support::{Drive, Finished, data};

/// The text after the last `opening`, up to `closing`.
fn last_between<'a>(text: &'a str, opening: &str, closing: &str) -> &'a str {
    text.rsplit_once(opening).unwrap().1.split_once(closing).unwrap().0
}

#[test]
fn every_track_has_the_height_above_the_geoid() {
    // One of the NGA's check points for EGM96.
    let (place, geoid_m) = ("--set=scenario.place=[38.628155, -90.220845, 100]", -31.628);
    let results = drive(&[place, "--duration=25"]).fixed();
    let pvt = results.pvt();
    let row = pvt.rows().next_back().unwrap();
    let altitude_m = row.number("height_m") - geoid_m;

    let [nmea, gpx, kml] = ["track.nmea", "track.gpx", "track.kml"].map(|name| results.text(name));
    let gga: Vec<_> = last_between(&nmea, "GGA,", "*").split(',').collect();
    for (text, expected_m) in [
        (row.text("height_msl_m"), altitude_m),
        (gga[8], altitude_m),
        (gga[10], geoid_m),
        (last_between(&gpx, "<ele>", "<"), altitude_m),
        (last_between(&gpx, "<geoidheight>", "<"), geoid_m),
        (last_between(&kml, ",", "\n"), altitude_m),
    ] {
        assert!(
            (text.parse::<f64>().unwrap() - expected_m).abs() < 0.03,
            "{text}, not {expected_m}"
        );
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA and gpsd's gpsdecode"]
fn gpsd_reads_both_heights_of_the_drive() {
    // Without the ionosphere's model from this file, the first 6 s of fixes are 8 m high.
    let nav = data("auburn-drive/brdc_20230312.rnx");
    let nmea = Drive::new().run(&["--nav", nav.to_str().unwrap()]).fixed().text("track.nmea");
    let decode = |nmea: String| -> Vec<Value> {
        let mut command = Command::new("timeout");
        command.args(["60", "prlimit", "--as=2000000000", "gpsdecode"]).write_stdin(nmea);
        let finished = Finished::of(&mut command);
        let reports = finished.assert_status(0).stdout.lines();
        let reports = reports.map(|line| serde_json::from_str::<Value>(line).unwrap());
        reports.filter(|report| report["altMSL"].is_number()).collect()
    };
    // With the separation left out, gpsd takes it from a model of its own.
    let without_separation = |sentence: &str| {
        let mut fields: Vec<_> = sentence[1..].split(['*', ',']).collect();
        fields.pop();
        if fields[0].ends_with("GGA") {
            fields[11] = "";
        }
        let body = fields.join(",");
        format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
    };
    let own = decode(nmea.lines().map(without_separation).collect());
    let geoid_m = own.last().unwrap()["geoidSep"].as_f64().unwrap();

    // The drive is level, 200 m above the ellipsoid.
    let reports = decode(nmea);
    assert!(reports.len() > 100);
    for (key, expected_m) in [("altHAE", 200.0), ("altMSL", 200.0 - geoid_m)] {
        let error_m = |report: &Value| (report[key].as_f64().unwrap() - expected_m).abs();
        let worst_m = reports.iter().map(error_m).fold(0.0, f64::max);
        println!("{key}: at most {worst_m:.2} m from {expected_m:.2} m");
        assert!(worst_m < 1.0, "{key} is up to {worst_m} m from {expected_m} m");
    }
}
