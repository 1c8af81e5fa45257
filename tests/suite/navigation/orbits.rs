//! Orbits and clocks against RTKLIB's states and against precise orbits.

use lockloom_formats::rinex::parse_navigation;
use lockloom_gnss::orbit::{CachedOrbit, Ephemerides, Ephemeris, light_time};
use lockloom_gnss::time::DateTime;
use lockloom_gnss::{GpsTime, Vec3};

use super::{expected, navigation, text};

fn numbers(fields: &[&str]) -> Vec<f64> {
    fields.iter().map(|field| field.parse().unwrap()).collect()
}

#[test]
#[ignore = "needs the outside data"]
fn states_match_rtklib() {
    let sets = navigation("orbits/broadcast.rnx").ephemerides;
    let table = text("orbits/states.csv");
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert_eq!(expected("orbits")["states_rows"], rows.len());
    for row in rows {
        let x = numbers(&row[1..]);
        let is_meant =
            |set: &&Ephemeris| set.sat().to_string() == row[0] && set.toe().tow_s == x[2];
        let state = sets.iter().find(is_meant).unwrap().state(GpsTime::new(x[0] as i64, x[1]));
        assert!((state.position_m - Vec3::from_row_slice(&x[3..6])).norm() < 0.01, "{row:?}");
        assert!((state.velocity_mps - Vec3::from_row_slice(&x[6..9])).norm() < 1e-4, "{row:?}");
        assert!((state.clock_s - x[9]).abs() < 1e-12, "{row:?}");
        assert!((state.clock_rate - x[10]).abs() < 1e-14, "{row:?}");
    }
}

/// The rows of an SP3 file.
fn precise_positions() -> Vec<(String, GpsTime, Vec3)> {
    let (mut positions, mut time) = (Vec::new(), GpsTime::default());
    for line in text("orbits/precise.sp3").lines() {
        let fields: Vec<_> = line.split_whitespace().collect();
        if line.starts_with('*') {
            let [year, month, day, hour, minute, second] = numbers(&fields[1..])[..] else {
                panic!()
            };
            let date =
                DateTime::new(year as _, month as _, day as _, hour as _, minute as _, second);
            time = GpsTime::from_calendar(date.unwrap());
        } else if let Some(name) = fields[0].strip_prefix('P') {
            positions.push((name.into(), time, Vec3::from_vec(numbers(&fields[1..4])) * 1e3));
        }
    }
    positions
}

#[test]
#[ignore = "needs the outside data"]
fn broadcast_orbits_lie_as_near_the_precise_ones_as_expected() {
    let sets = navigation("orbits/broadcast.rnx").ephemerides;
    let mut store = Ephemerides::default();
    store.extend(sets.iter().copied());
    for (system, letter, reach_s) in [("gps", 'G', 7200.0), ("glonass", 'R', 900.0)] {
        let (mut pairs, mut nearest_m2, mut chosen_m2) = (0, 0.0, 0.0);
        for (name, time, position_m) in precise_positions() {
            let age_s = |set: &&Ephemeris| (time - set.toe()).abs();
            let own = sets.iter().filter(|set| set.sat().to_string() == name && set.is_healthy());
            let nearest = own.min_by(|a, b| age_s(a).total_cmp(&age_s(b)));
            if let Some(set) =
                nearest.filter(|set| name.starts_with(letter) && age_s(set) <= reach_s)
            {
                let error_m2 =
                    |set: &Ephemeris| (set.state(time).position_m - position_m).norm_squared();
                pairs += 1;
                nearest_m2 += error_m2(set);
                chosen_m2 += error_m2(store.get(set.sat(), time).unwrap());
            }
        }
        let expected = &expected("orbits")["broadcast_minus_precise"][system];
        assert_eq!(expected["pairs"], pairs);
        for sum_m2 in [nearest_m2, chosen_m2] {
            let rms_m = (sum_m2 / f64::from(pairs)).sqrt();
            assert!((rms_m - expected["rms_3d_m"].as_f64().unwrap()).abs() < 0.1, "{rms_m}");
        }
    }
}

#[test]
#[ignore = "needs the outside data"]
fn a_cached_orbit_and_a_range_rate_keep_their_accuracy() {
    let place_m = Vec3::new(3_582_105.0, 532_590.0, 5_232_755.0);
    for set in navigation("orbits/broadcast.rnx").ephemerides {
        let mut cached = CachedOrbit::new(set);
        for step in 0..40 {
            let time = set.toe() + (800.0 + 0.099 * f64::from(step));
            let (exact, quick) = (set.state(time), cached.state(time));
            assert!((exact.position_m - quick.position_m).norm() < 1e-3);
            assert!((exact.velocity_mps - quick.velocity_mps).norm() < 1e-4);
        }
        let seen = |dt_s| light_time(|time| set.state(time), place_m, set.toe() + 100.0 + dt_s);
        let difference_mps = seen(0.5).range_m - seen(-0.5).range_m;
        assert!((seen(0.0).rate_mps(Vec3::zeros()) - difference_mps).abs() < 2e-5);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn real_navigation_files_are_read_whole_and_survive_being_written() {
    for (name, lines_a_record) in [
        ("cttc-2013-fix/brdc0940_excerpt.13n", 8),
        ("station-nagoya-rinex2/nago1760.24n", 8),
        ("station-nagoya-rinex2/nago1760.24g", 4),
        ("station-esbjerg/nav.rnx", 0),
        ("drive-hongkong-gps/nav.rnx", 0),
        ("auburn-drive/brdc_20230312.rnx", 0),
    ] {
        let (read, file) = (navigation(name), text(name));
        let body = file.lines().skip_while(|line| !line.contains("END OF HEADER")).skip(1);
        let records = match lines_a_record {
            0 => body.filter(|line| line.starts_with(['G', 'R'])).count(),
            _ => body.count() / lines_a_record,
        };
        assert_eq!(read.ephemerides.len(), records, "{name}");
        let again = parse_navigation(&read.to_rinex()).unwrap();
        assert_eq!((again.ionosphere, again.ephemerides.len()), (read.ionosphere, records));
        for (a, b) in read.ephemerides.iter().zip(&again.ephemerides) {
            assert_eq!((a.sat(), a.toe(), a.sent()), (b.sat(), b.toe(), b.sent()));
            assert!((a.state(a.sent()).position_m - b.state(a.sent()).position_m).norm() < 1e-3);
        }
    }
}
