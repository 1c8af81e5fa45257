//! Gaps of whole bits, which leave codes and bit edges where they were.

use super::gaps;
use crate::support::{Drive, bench, bench_text};

#[test]
#[ignore = "needs the outside data"]
fn every_cut_of_whole_bits_ends_the_fix_until_the_time_is_right() {
    let time_of = |row: crate::support::Row| row.number("tow_s") - row.t_s();
    for cut in 0..20_u32 {
        let (at_s, bits) = (38.0 + 0.0137 * f64::from(cut), 1 + cut % 7);
        let results = Drive::new().cut(at_s, bits as usize * 80_000).run(&[]).fixed();
        let pvt = results.pvt();
        let start_s = time_of(pvt.rows().next().unwrap());
        for row in pvt.with("status", "fix").filter(|row| row.t_s() > at_s) {
            let lost_s = time_of(row) - start_s;
            assert!((lost_s - 0.02 * f64::from(bits)).abs() < 1e-4, "cut {cut}: {row:?}");
        }
        let accuracy = results.accuracy(Drive::truth(), 33.0..);
        assert!(accuracy.assert_honest(0.9).fix_errors_m[2] < 6.0, "cut {cut}: {accuracy:?}");
        results.assert_says(&format!("about {} ms of samples are missing", 20 * bits));
    }
}

#[test]
fn gaps_of_any_length_give_no_wrong_time_with_few_satellites_or_many() {
    for sky in ["gps = 5\nglonass = 0", "gps = 9\nglonass = 6"] {
        for length_s in [0.0004, 0.017, 0.02, 0.0437, 0.1, 0.3, 1.0, 6.0] {
            let gap = format!("lost_samples = [{{ at_s = 40.06, length_s = {length_s} }}]");
            let scenario =
                format!("speed_mps = 20\nduration_s = 62\n[satellites]\n{sky}\n[front_end]\n{gap}");
            let results = bench_text(&scenario, "").fixed();
            let is_back = results.pvt().during(54.0..).all(|row| row.text("status") == "fix");
            let (wrong, gaps) = (results.score("wrong_fixes"), gaps(&results));
            assert!(wrong == 0.0 && gaps > 0 && is_back, "{length_s} s, {sky}: {}", results.stdout);
        }
    }
}

#[test]
fn walls_and_a_poor_crystal_are_not_taken_for_gaps() {
    let results = bench("urban-canyon", "--set scenario.crystal.dip_ppb=4").fixed();
    assert_eq!((gaps(&results), results.score("wrong_fixes")), (0, 0.0));
    assert!(results.score("availability") > 0.9, "{}", results.stdout);
}
