//! Orbits, RINEX and NMEA of Galileo and BeiDou, against real data and other programs.

use std::collections::BTreeSet;

use lockloom_formats::rinex::NavigationFile;
use lockloom_formats::text::truth;
use lockloom_gnss::orbit::{Ephemerides, Ephemeris};
use lockloom_gnss::signal::BEIDOU_B1C;
use lockloom_gnss::{GpsTime, Vec3};

use crate::navigation::{expected, outside};
use crate::support::{Accuracy, Results, Table, data, run};

const NAGOYA_M: [f64; 3] = [-3_817_681.381, 3_562_839.978, 3_650_158.376];

fn sets(name: &str) -> Vec<Ephemeris> {
    let navigation = NavigationFile::read(&data(name)).unwrap().navigation;
    assert_eq!(navigation.warnings, [""; 0], "{name}");
    navigation.ephemerides
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn states_match_rtklib_and_lie_as_near_the_precise_orbits_as_expected() {
    let sets = sets("orbits-other-systems/broadcast.rnx");
    let table = Table::read(data("orbits-other-systems/states.csv"));
    let (expected, mut rows) = (expected("orbits-other-systems"), 0);
    for (kind, precise) in expected["broadcast_minus_precise"].as_object().unwrap() {
        let mut misses_m = Vec::new();
        for row in table.with("kind", kind) {
            let vector = |names: [&str; 3]| Vec3::from(names.map(|name| row.number(name)));
            let is_meant = |set: &&Ephemeris| {
                let own_toe = set.toe() - set.sat().system.behind_gps_s() as f64;
                set.sat().to_string() == row.text("sat") && own_toe.tow_s == row.number("toe_s")
            };
            let set = sets.iter().find(is_meant).unwrap();
            assert_eq!(set.is_healthy(), kind != "galileo_eccentric", "{row:?}");
            let state =
                set.state(GpsTime::new(row.number("gps_week") as i64, row.number("gps_tow_s")));
            for (name, miss) in [
                ("position_m", (state.position_m - vector(["x_m", "y_m", "z_m"])).norm()),
                (
                    "velocity_mps",
                    (state.velocity_mps - vector(["vx_mps", "vy_mps", "vz_mps"])).norm(),
                ),
                ("clock_s", state.clock_s - row.number("clock_s")),
                ("clock_rate", state.clock_rate - row.number("clock_rate")),
            ] {
                let limit = expected["states_tolerance"][name].as_f64().unwrap();
                assert!(miss.abs() < limit, "{name} is {miss} off: {row:?}");
            }
            let precise_m = vector(["precise_x_m", "precise_y_m", "precise_z_m"]);
            misses_m
                .extend(Some((state.position_m - precise_m).norm()).filter(|it| it.is_finite()));
            rows += 1;
        }
        assert_eq!(precise["pairs"], misses_m.len());
        let rms_m = (misses_m.iter().map(|it| it * it).sum::<f64>() / misses_m.len() as f64).sqrt();
        assert!((rms_m - precise["rms_3d_m"].as_f64().unwrap()).abs() < 0.01, "{kind}: {rms_m}");
    }
    assert_eq!(expected["states_rows"], rows);
}

/// The two messages are separate fits to one orbit. Without its rates, B-CNAV1's is metres off.
#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn real_records_of_b_cnav1_give_the_orbits_of_d1() {
    let (sets, mut store) =
        (sets("four-systems-drive/brdc_20230312_v4.rnx"), Ephemerides::default());
    store.extend(sets.iter().copied());
    let cnav1 = sets.iter().filter(|set| set.sat().signal().name == BEIDOU_B1C.name);
    assert_eq!((sets.len(), cnav1.clone().count()), (133, 27));
    for set in cnav1 {
        let time = set.toe() + 1800.0;
        let d1 = store.get_own(set.sat().spacecraft(), time).unwrap();
        let apart_m = (set.state(time).position_m - d1.state(time).position_m).norm();
        assert!(apart_m < 0.5, "{}: {apart_m}", set.sat());
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn real_records_survive_being_written_in_either_version() {
    for name in ["station-nagoya-all-systems/nav.rnx", "four-systems-drive/brdc_20230312_v4.rnx"] {
        let read = NavigationFile::read(&data(name)).unwrap().navigation;
        let again = |text: String| NavigationFile::from_bytes(text.as_bytes()).unwrap().navigation;
        assert_eq!(again(read.to_rinex_4()), read, "{name}");
        let mut held = read.ephemerides.clone();
        held.retain(|set| set.sat().signal().name != BEIDOU_B1C.name);
        assert_eq!(again(read.to_rinex()).ephemerides, held, "{name}");
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn nagoya_is_as_accurate_as_with_rtklib_on_each_system_and_on_all() {
    let folder = data("station-nagoya-all-systems");
    let (nav, rtklib) =
        (folder.join("nav.rnx"), &expected("station-nagoya-all-systems")["rnx2rtkp"]);
    for systems in ["gps", "glonass", "galileo", "beidou", "all"] {
        let flags = ["--nav", nav.to_str().unwrap(), "--systems", systems];
        let results = run(folder.join("obs.rnx"), &flags[..if systems == "all" { 2 } else { 4 }]);
        let accuracy = Accuracy::at(&results.fixed().pvt(), NAGOYA_M, 0.0..);
        accuracy.assert_honest(1.0);
        let error_m = accuracy.horizontal_m.hypot(accuracy.vertical_m);
        let rtklib_m = rtklib[systems]["rms_3d_m"].as_f64().unwrap();
        println!("{systems}: {error_m:.2} m, and RTKLIB {rtklib_m} m");
        assert!(error_m < 1.15 * rtklib_m, "{systems}: {error_m} m against {rtklib_m} m");
    }
}

/// RTKLIB's errors in three dimensions from 37 s on, with the systems whose bits `navsys` has.
fn rtklib_errors_m(results: &Results, navsys: u32) -> Vec<f64> {
    let [options, output, obs, nav] =
        ["options", "rtklib.pos", "obs.rnx", "nav.rnx"].map(|it| results.path(it));
    let text = format!(
        "pos1-posmode=single\npos1-navsys={navsys}\npos1-ionoopt=brdc\npos1-tropopt=saas\n\
         pos1-elmask=10\nout-solformat=xyz\nout-timesys=gpst\nout-timeform=tow\n"
    );
    std::fs::write(&options, text).unwrap();
    outside("rnx2rtkp", &[&"-k", &options, &"-o", &output, &obs, &nav]);
    let truth = truth::read(&data("four-systems-drive/truth.csv")).unwrap();
    let error_m = |line: &str| {
        let x: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let time = GpsTime::new(x[0] as i64, x[1]);
        let point = truth.iter().rfind(|point| point.time <= time)?;
        let true_m = point.position_m + point.velocity_mps? * (time - point.time);
        (time - truth[0].time > 36.5).then(|| (Vec3::from_row_slice(&x[2..5]) - true_m).norm())
    };
    results
        .text("rtklib.pos")
        .lines()
        .filter(|it| !it.starts_with('%'))
        .filter_map(error_m)
        .collect()
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA and RTKLIB"]
fn the_files_of_the_drive_serve_rtklib_on_each_system_and_read_back_whole() {
    let results = run(data("four-systems-drive/perth.sdrx"), &[]).fixed();
    for (name, navsys) in [("GPS", 1), ("Galileo", 8), ("BeiDou", 32), ("all", 1 + 8 + 16 + 32)] {
        let errors_m = rtklib_errors_m(&results, navsys);
        let rms_m = (errors_m.iter().map(|it| it * it).sum::<f64>() / errors_m.len() as f64).sqrt();
        println!("RTKLIB on {name}: {rms_m:.2} m over {} epochs", errors_m.len());
        assert!(errors_m.len() >= 8 && rms_m < 3.0, "{name}: {errors_m:?}");
    }

    let nav = results.path("nav_v4.rnx");
    let again = run(results.path("obs.rnx"), &["--nav", nav.to_str().unwrap()]).fixed();
    assert!(again.accuracy(data("four-systems-drive/truth.csv"), ..).horizontal_m < 1.0);
    let signals = |results: &Results| {
        let summary = results.summary();
        let used =
            summary["satellites"].as_array().unwrap().iter().filter(|it| it["used_s"] != 0.0);
        used.map(|it| format!("{} {}", it["sat"], it["signal"])).collect::<Vec<_>>()
    };
    assert_eq!(signals(&again), signals(&results));
    assert_eq!(results.summary()["warnings"], serde_json::json!([]));

    let (nmea, pvt) = (results.text("track.nmea"), results.pvt());
    let row = pvt.rows().next_back().unwrap();
    let counts = ["gps", "qzss", "galileo", "beidou"].map(|it| row.number(&format!("used_{it}")));
    let gga = nmea.lines().rfind(|line| line.starts_with("$GNGGA")).unwrap();
    let channels = results.channels();
    let used = channels.with("t_s", row.text("t_s")).filter(|it| it.text("used") == "1");
    let sats: BTreeSet<_> = used.map(|it| it.text("sat")).collect();
    assert_eq!(counts.iter().sum::<f64>(), sats.len() as f64);
    assert_eq!(gga.split(',').nth(7), Some(&sats.len().to_string()[..]));
}
