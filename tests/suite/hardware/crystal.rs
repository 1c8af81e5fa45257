//! A poor oscillator.

use lockloom_gnss::frames::Geodetic;

use crate::support::{Accuracy, Results, bench_text, data, flip_bits, run};

const FLAGS: [&str; 4] = ["--format", "ci1", "--rate", "2048000"];

fn lock_share(results: &Results) -> f64 {
    let channels = results.channels();
    let locks: Vec<_> = channels.during(10.0..).map(|row| row.number("phase_locked")).collect();
    locks.iter().sum::<f64>() / locks.len() as f64
}

fn accuracy(results: &Results) -> Accuracy {
    let place = Geodetic::from_degrees(41.274_857_6, 1.987_667_4, 78.7);
    Accuracy::at(&results.pvt(), place.to_ecef(), 25.0..)
}

#[test]
#[ignore = "needs the outside data"]
fn a_real_crystal_keeps_its_phase_lock() {
    let results = run(data("cttc-2013-replay/replay.ci1"), &FLAGS).fixed();
    assert!(lock_share(&results) >= 0.97, "{}", lock_share(&results));
    let accuracy = accuracy(&results);
    assert!(accuracy.assert_honest(1.0).velocity_mps < 0.15, "{accuracy:?}");
}

#[test]
#[ignore = "needs the outside data"]
fn a_real_crystal_is_followed_at_20_dbhz() {
    let mut bytes = std::fs::read(data("cttc-2013-replay/replay.ci1")).unwrap();
    flip_bits(&mut bytes[25 * 512_000..], 0.47, 0x9e37_79b9_7f4a_7c15);
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("weak.ci1"), bytes).unwrap();
    let accuracy = accuracy(&run(folder.path().join("weak.ci1"), &FLAGS).fixed());
    assert!(accuracy.assert_honest(0.9).fix_errors_m[2] < 12.0, "{accuracy:?}");
}

#[test]
fn the_common_loop_holds_the_phase_that_narrow_loops_lose() {
    let scenario = "duration_s = 40\ncn0_dbhz = 38\n[crystal]";
    let [common, narrow] = ["true", "false"].map(|is_on| {
        lock_share(&bench_text(scenario, &format!("--set loops.common_loop={is_on}")))
    });
    assert!(common > 0.95 && narrow < common - 0.1, "{common} against {narrow}");
}

#[test]
fn a_filter_that_has_learnt_the_crystal_follows_it_through_a_fade() {
    let scenario = "duration_s = 80\n[crystal]\n[events.fade]\nfrom_s = 40\ncn0_dbhz = 19";
    let [learnt, assumed] = ["true", "false"].map(|is_on| {
        bench_text(scenario, &format!("--score-from 42 --set estimator.learn_clock={is_on}"))
    });
    assert!(learnt.score("availability") > 0.98 && learnt.score("worst_m") < 10.0);
    assert!(learnt.score("velocity_mps/rms") < 0.6 * assumed.score("velocity_mps/rms"));
    assert_eq!(assumed.score("wrong_fixes"), 0.0);
}
