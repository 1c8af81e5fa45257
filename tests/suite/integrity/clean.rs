//! Sound inputs keep their fixes, their sigmas and their accuracy.

use super::excluded;
use crate::support::{Accuracy, Drive, Observations, bench, data, run};

/// Integrity may cost this factor on the sigmas that the estimator states by itself.
const MOST_WIDENING: f64 = 1.5;

#[test]
#[ignore = "needs the outside data"]
fn the_drive_and_the_stations_keep_every_fix_and_their_sigmas() {
    let drive = Drive::new().run(&[]).fixed().accuracy(Drive::truth(), 33.0..);
    let station = Observations::esbjerg();
    let esbjerg = station.accuracy(&station.run(&[]), ..);
    let file =
        |kind| data(&format!("station-nagoya-rinex2/nago1760.24{kind}")).display().to_string();
    let results = run(file('o'), &["--nav", &file('n'), "--nav", &file('g')]);
    let nagoya = Accuracy::at(&results.pvt(), [-3_817_681.381, 3_562_839.978, 3_650_158.376], ..);
    for (accuracy, own_sigma_m) in [(drive, 4.8), (esbjerg, 2.5), (nagoya, 4.4)] {
        let sigma_m = accuracy.assert_honest(1.0).largest_sigma_m;
        assert!(sigma_m < MOST_WIDENING * own_sigma_m, "{accuracy:?}");
    }
}

#[test]
#[ignore = "needs the outside data"]
fn street_canyons_keep_their_fixes_and_have_no_wrong_one() {
    let nav = data("drive-hongkong-gps/nav.rnx").display().to_string();
    let results = run(data("drive-hongkong-gps/obs.rnx"), &["--nav", &nav]).fixed();
    let accuracy = results.accuracy(data("drive-hongkong-gps/truth.csv"), ..);
    assert!(accuracy.assert_honest(440.0 / 485.0).fix_errors_m[1] < 33.6, "{accuracy:?}");
}

/// The limits are Pocket SDR's errors. The first fix comes at 33 s, with no ionosphere model.
#[test]
#[ignore = "needs the outside data"]
fn a_second_drive_is_accurate_from_its_first_fix() {
    let results = run(data("four-systems-drive/perth_l1.sdrx"), &["--systems", "gps"]).fixed();
    let accuracy = results.accuracy(data("four-systems-drive/truth.csv"), 35.0..);
    accuracy.assert_honest(1.0).assert_within(0.30, 0.35);
}

#[test]
fn integrations_shorter_than_a_bit_tell_one_story() {
    let results = bench("open-sky", "--duration 45 --set loops.integration_ms=10").fixed();
    assert_eq!(excluded(&results), [""; 0]);
    assert!(results.channels().during(35.0..).all(|row| row.text("used") == "1"));
    let used = |row: crate::support::Row| row.number("used_gps") + row.number("used_glonass");
    assert!(results.pvt().during(35.0..).all(|row| used(row) == 15.0));
}
