//! QZSS, from its codes to a fix, against what other programs and the real sky give.

use lockloom_formats::rinex::{NavigationFile, read_navigation};
use lockloom_gnss::codes::chips;
use lockloom_gnss::message::lnav::{self, Subframe};
use lockloom_gnss::orbit::{Ephemerides, Ephemeris};
use lockloom_gnss::{GpsTime, Sat, System, Vec3};
use serde_json::Value;

use crate::support::{Accuracy, Results, Table, bench_text, data, run};

/// The PRN of J00.
const PRN_BASE: u8 = 192;

fn qzss(prn: u8) -> Sat {
    Sat::new(System::QZSS, prn - PRN_BASE)
}

fn json(folder: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(data(folder).join("expected.json")).unwrap())
        .unwrap()
}

/// The counts of GPS and QZSS satellites in the rows from `from_s` on, which must not change.
#[track_caller]
fn used(results: &Results, from_s: f64) -> [f64; 2] {
    let pvt = results.pvt();
    let mut counts =
        pvt.during(from_s..).map(|row| ["used_gps", "used_qzss"].map(|it| row.number(it)));
    let first = counts.next().unwrap();
    assert!(counts.all(|each| each == first), "the counts change from {first:?}");
    first
}

const TOKYO: &str =
    "place = [35.68, 139.77, 40.0]\nduration_s = 50\nspeed_mps = 15\n[satellites]\n";

#[test]
fn two_gps_satellites_fix_with_three_of_qzss() {
    let scenario = format!("{TOKYO}systems = ['gps', 'qzss']\ngps = 2\nmask_deg = 5");
    let results = bench_text(&scenario, "--mask 5").fixed();
    assert_eq!(used(&results, 40.0), [2.0, 3.0]);
    assert!(results.score("horizontal_m/rms") < 1.0, "{}", results.stdout);
    assert!(results.channels().with("sat", "J07").all(|row| row.text("signal") == "L1CA"));
}

#[test]
fn a_qzss_satellite_is_left_out_if_it_is_unhealthy_or_unwanted() {
    let scenario = format!("{TOKYO}systems = ['gps', 'qzss']\ngps = 5\nunhealthy = ['J07']");
    let results = bench_text(&scenario, "").fixed();
    let channels = results.channels();
    assert!(channels.with("sat", "J07").count() > 100 && used(&results, 40.0)[1] >= 2.0);
    assert!(channels.with("sat", "J07").all(|row| row.text("used") == "0"));
    assert_eq!(used(&bench_text(&scenario, "--systems gps").fixed(), 40.0), [5.0, 0.0]);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn the_codes_begin_and_end_as_published() {
    let text = std::fs::read_to_string(data("galileo-codes/other_codes.csv")).unwrap();
    let rows: Vec<Vec<_>> = text
        .lines()
        .filter(|line| line.starts_with("QZSS,"))
        .map(|it| it.split(',').collect())
        .collect();
    assert_eq!(rows.len(), System::QZSS.signal().searchable().count());
    for row in rows {
        let code = chips(qzss(row[1].parse().unwrap()));
        let octal = |part: &[i8]| {
            format!("{:08o}", part.iter().fold(0, |bits, &chip| bits << 1 | u32::from(chip < 0)))
        };
        assert_eq!([octal(&code[..24]), octal(&code[999..])], row[4..6]);
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn real_subframes_give_the_expected_ephemerides_which_are_healthy() {
    let text = std::fs::read_to_string(data("bits-other-systems/qzss_lnav.txt")).unwrap();
    let read = |line: &str| {
        let fields: Vec<_> = line.split(' ').collect();
        let digits = fields[3].chars().map(|digit| format!("{:04b}", digit.to_digit(16).unwrap()));
        let bits: String = digits.collect();
        let words: Vec<_> =
            (0..10).map(|n| u32::from_str_radix(&bits[30 * n..30 * n + 30], 2).unwrap()).collect();
        (qzss(fields[0].parse().unwrap()), Subframe::from_words(&words).unwrap())
    };
    let all: Vec<_> = text.lines().filter(|line| !line.starts_with('#')).map(read).collect();
    let expected = &json("bits-other-systems")["expected"]["qzss"];
    assert_eq!(expected["subframes"], all.len());
    for wanted in expected["ephemerides"].as_array().unwrap() {
        let own = || all.iter().filter(|(sat, _)| wanted["sv"] == sat.to_string());
        let subframes = [1, 2, 3].map(|id| own().find(|(_, it)| it.id() == id).unwrap().1);
        let sent =
            GpsTime::new(wanted["week"].as_f64().unwrap() as i64, subframes[2].tow_s().into());
        let set = lnav::ephemeris(own().next().unwrap().0, &subframes, sent).unwrap();
        for (name, value) in [
            ("af0", set.af0),
            ("sqrt_a", set.sqrt_a),
            ("m0", set.m0),
            ("omega0", set.omega0),
            ("i0", set.i0),
            ("tgd", set.tgd_s),
            ("toe", set.toe.tow_s),
            ("health", set.health.into()),
        ] {
            assert!((wanted[name].as_f64().unwrap() / value - 1.0).abs() < 1e-10, "{name}");
        }
        let set = Ephemeris::from(set);
        assert!(set.is_plausible() && set.is_healthy() && set.covers(sent));
        assert!(!set.covers(set.toe() + 7200.0));
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn orbits_and_clocks_are_those_of_rtklib() {
    let path = data("orbits-other-systems/broadcast.rnx");
    let mut store = Ephemerides::default();
    store.extend(NavigationFile::read(&path).unwrap().navigation.ephemerides);
    let states = Table::read(data("orbits-other-systems/states.csv"));
    assert_eq!(states.with("kind", "qzss").count(), 9);
    for row in states.with("kind", "qzss") {
        let is_its = |set: &&Ephemeris| {
            set.sat().to_string() == row.text("sat") && set.toe().tow_s == row.number("toe_s")
        };
        let time = GpsTime::new(row.number("gps_week") as i64, row.number("gps_tow_s"));
        let state = store.iter().find(is_its).unwrap().state(time);
        let position_m = Vec3::from(["x_m", "y_m", "z_m"].map(|name| row.number(name)));
        assert!((state.position_m - position_m).norm() < 0.01, "{row:?}");
        assert!((state.clock_s - row.number("clock_s")).abs() < 1e-12, "{row:?}");
    }
    // A program that knows two systems is handed no third.
    assert_eq!(read_navigation(&path).unwrap().ephemerides, []);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn real_observations_in_nagoya_gain_from_qzss_as_they_do_with_rtklib() {
    let folder = data("station-nagoya-all-systems");
    let nav = folder.join("nav.rnx");
    let expected = json("station-nagoya-all-systems");
    let place_m: [f64; 3] =
        serde_json::from_value(expected["truth"]["antenna_ecef_m"].clone()).unwrap();
    let error_m = |systems: &str, estimator: &str, counts: [f64; 2]| {
        let estimator = format!("estimator.type={estimator}");
        let flags = ["--nav", nav.to_str().unwrap(), "--systems", systems, "--set", &estimator];
        let results = run(folder.join("obs.rnx"), &[&flags[..], &["--mask", "10"]].concat());
        let results = results.fixed();
        assert_eq!(used(&results, 0.0), counts);
        let accuracy = Accuracy::at(&results.pvt(), place_m, ..);
        accuracy.assert_honest(1.0);
        accuracy.horizontal_m.hypot(accuracy.vertical_m)
    };
    // RTKLIB's figure is of least squares too.
    let rtklib_m = expected["expected"]["rnx2rtkp"]["gps+qzss"]["rms_3d_m"].as_f64().unwrap();
    assert!(error_m("gps,qzss", "least-squares", [9.0, 2.0]) < 1.5 * rtklib_m);
    assert!(error_m("gps,qzss", "ekf", [9.0, 2.0]) < 0.9 * error_m("gps", "ekf", [9.0, 0.0]));
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn the_drive_in_perth_fixes_from_cold_on_gps_and_qzss_and_again_from_its_own_rinex() {
    let truth = data("four-systems-drive/truth.csv");
    let results = run(data("four-systems-drive/perth.sdrx"), &["--systems", "gps,qzss"]).fixed();
    results.accuracy(&truth, 35.0..).assert_within(0.3, 0.5).assert_honest(0.95);
    assert_eq!(used(&results, 35.0), [8.0, 3.0]);
    let nmea = results.text("track.nmea");
    assert!(nmea.contains("$GQGSV,1,1,03,194,") && nmea.contains(",1,11,"), "{nmea}");

    let nav = results.path("nav.rnx");
    let again = run(results.path("obs.rnx"), &["--nav", nav.to_str().unwrap()]).fixed();
    assert!(again.pvt().rows().last().unwrap().number("used_qzss") == 3.0);
    assert!(again.accuracy(&truth, ..).horizontal_m < 1.0);
}
