//! Faulty ranges, and too few to check.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{assert_honest, excluded};
use crate::support::{Observations, Results, bench_text};

fn with_fault(effect: &str, flags: &str) -> Results {
    let sky = "duration_s = 70\nspeed_mps = 15\n[satellites]\ngps = 9\nglonass = 3";
    bench_text(&format!("{sky}\n[events.fault]\nsatellites = ['G09']\n{effect}"), flags).fixed()
}

#[test]
fn one_faulty_satellite_among_twelve_is_excluded_and_costs_few_fixes() {
    for error_m in [-100, 100, -40, 2000] {
        for onset in ["", "from_s = 40", "from_s = 35\nramp_s = 20\ncarrier_follows = true"] {
            let results = with_fault(&format!("range_error_m = {error_m}\n{onset}"), "");
            assert_honest(&results, 0.95);
            assert_eq!(excluded(&results), ["G09"], "{error_m} m, {onset}");
        }
    }
}

#[test]
fn an_estimator_that_follows_a_fault_is_found_out() {
    let results = with_fault(
        "range_error_m = -280\nfrom_s = 35\nramp_s = 10",
        "-p scalar --set estimator.outliers=keep",
    );
    assert!(results.score("worst_m") > 50.0, "{}", results.stdout);
    assert_honest(&results, 0.2);
}

#[test]
fn a_drifting_satellite_of_five_gives_no_wrong_fix() {
    let sound = Observations::simulated("satellites = { gps = 5, glonass = 0 }");
    for sat in sound.sats() {
        // The others hardly check some of them, even as the fault reaches 600 m.
        let results = sound.clone().drift(&sat, 10.0).run(&[]);
        let accuracy = sound.accuracy(&results, ..);
        assert!(accuracy.wrong_fixes == 0, "{sat}: {accuracy:?}");
    }
}

#[test]
fn the_sigma_allows_for_an_offset_between_the_systems_that_four_satellites_cannot_show() {
    let scenario = "glonass_offset_m = 300\nsatellites = { gps = 3, glonass = 1 }";
    let results = bench_text(scenario, "--score-from 35").fixed();
    assert_honest(&results, 1.0);
    assert!(results.score("worst_m") > 100.0 && results.score("within_3_sigma") == 1.0);
}

#[test]
fn four_satellites_give_a_fix_at_a_balloons_height() {
    let scenario =
        "duration_s = 40\nplace = [32.6, -85.49, 25e3]\nsatellites = { gps = 4, glonass = 0 }";
    let results = bench_text(scenario, "").fixed();
    assert_honest(&results, 1.0);
    assert!(results.score("worst_m") < 30.0);
}

#[test]
#[ignore = "needs the outside data"]
fn a_short_range_at_a_station_is_excluded_as_a_long_one_is() {
    for (error_m, systems) in [(-100.0, "gps,glonass"), (-100.0, "gps"), (100.0, "gps")] {
        let changed = Observations::esbjerg().lengthen(|_, sat| f64::from(sat == "G26") * error_m);
        let results = changed.run(&["--systems", systems]).fixed();
        changed.accuracy(&results, ..).assert_honest(0.95).assert_within(1.0, 1.5);
        assert_eq!(excluded(&results), ["G26"]);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn many_faults_at_a_station_give_no_wrong_fix() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let three = Observations::esbjerg()
        .lengthen(|_, sat| f64::from(["G16", "G21", "G26"].contains(&sat)) * 200.0);
    three.accuracy(&three.run(&[]), ..).assert_honest(0.95);
    for _ in 0..5 {
        let tenth = Observations::esbjerg().lengthen(|_, _| {
            let size_m =
                random.random_range(800.0..1200.0) * if random.random() { 1.0 } else { -1.0 };
            f64::from(random.random_bool(0.1)) * size_m
        });
        tenth.accuracy(&tenth.run(&[]), ..).assert_honest(0.95);
        tenth.accuracy(&tenth.run(&["--systems", "gps"]), ..).assert_honest(0.8);
    }
}
