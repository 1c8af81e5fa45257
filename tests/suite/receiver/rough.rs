//! The drive with the faults of cheap front ends.

use super::from;
use crate::support::Drive;

#[test]
#[ignore = "needs the outside data"]
fn an_oscillator_100_ppm_off_is_found_and_reported() {
    for (ppm, way) in [(100.0, "ppm fast"), (-100.0, "ppm slow")] {
        let results = Drive::new().oscillator(ppm).run(&[]).fixed();
        from(&results, 36.0).assert_within(2.0, 4.0);
        results.assert_says(way);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn a_dead_start_is_survived() {
    from(&Drive::new().zero(0.0..2.0).run(&[]).fixed(), 36.0).assert_within(2.0, 4.0);
}

#[test]
#[ignore = "needs the outside data"]
fn lost_samples_are_reported_and_no_wrong_position_is_called_a_fix() {
    // Half a millisecond, one, a whole bit, a lost USB buffer and a second.
    for (samples, back_s) in
        [(2000, 3.0), (4000, 8.0), (80_000, 8.0), (131_072, 3.0), (4_000_000, 8.0)]
    {
        let results = Drive::new().cut(35.01, samples).run(&[]).fixed();
        let gap = results.events().with("event", "gap").map(|row| row.t_s()).next();
        assert!(gap.is_some_and(|t_s| (35.0..35.0 + back_s).contains(&t_s)), "{samples}: {gap:?}");
        from(&results, 35.01 + back_s).assert_within(2.0, 4.0);
        assert!(from(&results, 33.0).worst_fix_m < 5.0, "{samples}: {:?}", from(&results, 33.0));
    }
}
