//! The two main receivers on a drive made by an independent simulator.

use super::{from, used};
use crate::support::{Drive, Stream};

#[test]
#[ignore = "needs the outside data"]
fn vector_fixes_within_30_s_and_to_20_cm() {
    let (results, snapshot) = Drive::new().pin("vector");
    assert!(results.pvt().rows().next().unwrap().t_s() < 30.0);
    let accuracy = from(&results, 33.0);
    accuracy.assert_within(0.2, 0.2);
    assert!(accuracy.velocity_mps < 0.05, "{accuracy:?}");
    assert_eq!((used(&results, 'G', 40.0..).len(), used(&results, 'R', 40.0..).len()), (10, 6));
    lockloom::assert_snapshot!("drive-vector", snapshot);
}

#[test]
#[ignore = "needs the outside data"]
fn scalar_follows_the_drive() {
    let (results, snapshot) = Drive::new().pin("scalar");
    let accuracy = from(&results, 33.0);
    accuracy.assert_within(1.5, 2.5);
    assert!(accuracy.velocity_mps < 0.3, "{accuracy:?}");
    assert_eq!(results.channels().with("state", "vector").count(), 0);
    lockloom::assert_snapshot!("drive-scalar", snapshot);
}

#[test]
#[ignore = "needs the outside data"]
fn each_system_fixes_alone() {
    from(&Drive::new().run(&["--systems", "gps"]).fixed(), 33.0).assert_within(1.0, 1.5);
    let glonass = Drive::new().jam(Stream::Gps, 0.0..48.0).run(&[]).fixed();
    from(&glonass, 38.0).assert_within(3.0, 20.0);
}

#[test]
#[ignore = "needs the outside data"]
fn one_system_carries_the_other_through_jamming_in_a_turn() {
    for (stream, letter, count) in [(Stream::Gps, 'G', 10), (Stream::Glonass, 'R', 6)] {
        let results = Drive::new().jam(stream, 36.0..42.0).run(&[]).fixed();
        let accuracy = from(&results, 33.0);
        assert!(accuracy.fix_share == 1.0 && accuracy.worst_fix_m < 2.0, "{accuracy:?}");
        assert_eq!(used(&results, letter, 36.45..42.0).len(), 0);
        assert!(used(&results, letter, 42.45..42.55).len() >= count - 1);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn a_poor_oscillator_and_an_offset_between_the_systems_cost_nothing() {
    for (ppm, stream, offset_m) in [(5.0, Stream::Glonass, -899.4), (-5.0, Stream::Gps, 899.4)] {
        let results = Drive::new().oscillator(ppm).offset(stream, 3).run(&[]).fixed();
        let accuracy = from(&results, 38.0);
        accuracy.assert_within(0.7, 1.0);
        assert!(accuracy.velocity_mps < 0.15, "{accuracy:?}");
        for row in results.pvt().during(38.0..) {
            assert_eq!((row.number("used_gps"), row.number("used_glonass")), (10.0, 6.0));
            assert!((row.number("glonass_offset_m") - offset_m).abs() < 2.0);
            assert!((row.number("clock_drift_mps") - ppm * 299.79).abs() < 0.5);
        }
    }
}

#[test]
#[ignore = "needs the outside data"]
fn the_thread_count_changes_no_byte() {
    let drive = Drive::new();
    let [one, two, eight] =
        ["1", "2", "8"].map(|threads| drive.run(&["--threads", threads]).fixed());
    one.assert_same_files(&two);
    one.assert_same_files(&eight);
}
