//! Real observations of a phone and of a u-blox receiver.

use crate::support::{Accuracy, Results, data, run};

fn run_with(observations: &str, navigation: &[&str]) -> Results {
    let path = |name| data("low-cost-receivers").join(name).to_str().unwrap().to_owned();
    let navigation: Vec<_> = navigation.iter().map(|name| path(*name)).collect();
    let flags: Vec<_> = navigation.iter().flat_map(|path| ["--nav", path]).collect();
    run(path(observations), &flags).fixed()
}

fn restarts(results: &Results, until_s: f64) -> usize {
    results.events().with("event", "restart").filter(|row| row.t_s() < until_s).count()
}

#[test]
#[ignore = "needs the outside data"]
fn a_phone_whose_clock_steps_needs_no_restart() {
    let results = run_with("phone.24o.gz", &["phone-gps.rnx.gz", "phone-mixed.rnx.gz"]);
    let accuracy = Accuracy::at(&results.pvt(), [4_199_885.712, 164_693.909, 4_781_345.123], ..);
    let [median_m, p95_m, _] = accuracy.assert_honest(1.0).fix_errors_m;
    assert!(median_m <= 4.1 && p95_m <= 13.8, "{accuracy:?}");
    assert!(restarts(&results, f64::INFINITY) <= 3);
}

#[test]
#[ignore = "needs the outside data"]
fn a_receiver_whose_ranges_go_wrong_by_kilometres_gives_no_wrong_fix() {
    let results = run_with("ublox.obs.gz", &["ublox.nav.gz"]);
    let place_m = [4_313_748.470, 452_890.220, 4_661_040.216];
    let sound = Accuracy::at(&results.pvt(), place_m, ..1100.0);
    let [median_m, p95_m, _] = sound.assert_honest(0.97).fix_errors_m;
    assert!(median_m <= 8.2 && p95_m <= 15.2, "{sound:?}");
    assert!(restarts(&results, 1100.0) <= 3);
    Accuracy::at(&results.pvt(), place_m, 1100.0..).assert_honest(0.0);
    results.assert_says("In doubt").assert_says("Restarts");
    assert!(results.text("report.html").contains("In doubt"));
}
