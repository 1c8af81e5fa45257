//! What a navigation file says of a satellite's health, through the whole receiver.

use lockloom_formats::rinex::{Navigation, read_navigation};
use lockloom_gnss::System;
use lockloom_gnss::ephemeris::GpsEphemeris;
use lockloom_gnss::orbit::Ephemeris;

use super::simulated;
use crate::support::{Results, run};

/// A run whose RINEX files serve as input, and its ephemerides.
fn observed() -> (Results, Navigation) {
    let results = simulated(&["duration_s=40"], &[]).fixed();
    let navigation = read_navigation(&results.path("nav.rnx")).unwrap();
    (results, navigation)
}

/// The satellites that are unhealthy at the end of a run with this navigation file.
fn unhealthy(observed: &Results, navigation: &str) -> Vec<String> {
    let path = observed.path("changed.rnx");
    std::fs::write(&path, navigation).unwrap();
    let channels =
        run(observed.path("obs.rnx"), &["--nav", path.to_str().unwrap()]).fixed().channels();
    let last = channels.during(channels.rows().next_back().unwrap().t_s()..);
    let unused =
        last.filter(|row| row.text("unused_because") == "unhealthy" && row.text("used") == "0");
    unused.map(|row| row.text("sat").into()).collect()
}

#[test]
fn of_two_ephemerides_with_one_toe_the_later_broadcast_wins_in_either_order() {
    let (results, navigation) = observed();
    let Ephemeris::Gps(set) = navigation.ephemerides[0] else { panic!("not GPS") };
    for (health, expected) in [([0, 63], vec![set.sat.to_string()]), ([63, 0], vec![])] {
        let earlier = GpsEphemeris { health: health[0], sent: set.sent - 60.0, ..set };
        let later = GpsEphemeris { health: health[1], ..set };
        for order in [[earlier, later], [later, earlier]] {
            let mut changed = navigation.clone();
            changed.ephemerides.splice(..1, order.map(Ephemeris::from));
            assert_eq!(unhealthy(&results, &changed.to_rinex()), expected);
        }
    }
}

#[test]
fn rinex_3_05_health_flags_keep_a_glonass_satellite_out() {
    let (results, navigation) = observed();
    let sat = navigation.ephemerides.last().unwrap().sat();
    assert_eq!(sat.system, System::GLONASS);
    for (flags, expected) in [(3, vec![]), (2, vec![sat.to_string()]), (7, vec![sat.to_string()])] {
        let line = format!("{:61} {flags}.000000000000E+00\n", "");
        let text = navigation.to_rinex().replacen("3.04", "3.05", 1) + &line;
        assert_eq!(unhealthy(&results, &text), expected, "{flags}");
    }
}
