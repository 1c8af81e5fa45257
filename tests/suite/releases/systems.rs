//! A release's plugins and pipelines, under systems that it did not know.

use std::fs;

use super::Release;
use super::sources::released_ukf;
use crate::support::{Accuracy, Results, Row, data};

const NAGOYA_M: [f64; 3] = [-3_817_681.381, 3_562_839.978, 3_650_158.376];
const UKF: [&str; 4] = ["-p", "ukf", "--plugin-path", "released"];

fn is_of_a_later_system(row: &Row) -> bool {
    !row.text("sat").starts_with(['G', 'R'])
}

/// The fixes rest on GPS and GLONASS alone, and the solution steers no channel that it cannot predict.
#[track_caller]
fn assert_uses_two_systems(results: &Results) {
    for row in results.pvt().with("status", "fix") {
        let later = ["used_galileo", "used_beidou", "used_qzss"].map(|name| row.number(name));
        assert!(row.number("used_gps") > 0.0 && later == [0.0; 3], "{row:?}");
    }
    let channels = results.channels();
    assert!(!channels.with("state", "vector").any(|row| row.text("sat").starts_with(['E', 'C'])));
}

/// Adds Galileo and BeiDou to the stored scenario, each hundreds of metres from GPS's clock.
fn add_systems(release: &Release) {
    let (old, new) = ("glonass = 3 }", "glonass = 3, galileo = 4, beidou = 4 }");
    let text = release.text("scenario.toml");
    assert!(text.contains(old));
    let text = format!("galileo_offset_m = 90\nbeidou_offset_m = -700\n{}", text.replace(old, new));
    fs::write(release.path("scenario.toml"), text).unwrap();
}

#[test]
fn saved_pipelines_still_receive_two_systems() {
    for release in Release::all() {
        add_systems(&release);
        let flags =
            ["scenario.toml", "--level", "correlators", "-p", "pipelines/vector-correlators.toml"];
        let results = release.follow(&flags, 2.0);
        assert_uses_two_systems(&results);
        assert!(!results.channels().rows().any(|row| is_of_a_later_system(&row)));
    }
}

#[test]
#[ignore = "compiles a release's sources, and needs LOCKLOOM_TEST_DATA"]
fn a_released_estimator_uses_the_systems_that_it_knows() {
    for release in Release::all() {
        let library = released_ukf(&release);
        let run = |arguments: &[&str]| {
            let mut command = release.command(&["run"]);
            command.env("LOCKLOOM_GALILEO_CODES", data("galileo-codes"));
            Results::of(command.args(arguments)).fixed()
        };
        let path = |name: &str| data(name).display().to_string();

        add_systems(&release);
        let simulated =
            release.follow(&[&["scenario.toml", "--level", "correlators"], &UKF[..]].concat(), 2.0);
        let drive = run(&[&[path("four-systems-drive/perth.sdrx").as_str()], &UKF[..]].concat());
        drive
            .accuracy(data("four-systems-drive/truth.csv"), 36.0..)
            .assert_honest(1.0)
            .assert_within(3.0, 3.0);
        for results in [&simulated, &drive] {
            results.assert_says(&library);
            assert!(results.channels().with("state", "vector").count() > 100);
        }

        let [observations, navigation] =
            ["obs", "nav"].map(|name| path(&format!("station-nagoya-all-systems/{name}.rnx")));
        let estimator = ["--set", "estimator.plugin=ukf", "--set", "estimator.type=ukf"];
        let station =
            run(&[&[observations.as_str(), "--nav", &navigation], &estimator[..], &UKF[2..]]
                .concat());
        Accuracy::at(&station.pvt(), NAGOYA_M, ..).assert_honest(1.0).assert_within(6.0, 6.0);

        for results in [simulated, drive, station] {
            assert_uses_two_systems(&results);
            assert!(results.channels().rows().any(|row| is_of_a_later_system(&row)));
        }
    }
}
