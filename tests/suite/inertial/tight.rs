//! Real MEMS logs from two drives in Tokyo, with RTK truth.

use std::path::{Path, PathBuf};

use lockloom::{Run, Scoring};
use lockloom_formats::text::truth::{self, Point};
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::time::DateTime;
use lockloom_gnss::{GpsTime, Vec3};
use lockloom_sdk::messages::{Solution, Status};

use super::changed_log;
use crate::support::{Results, Table, data, run};

const LENGTHS_S: [f64; 3] = [10.0, 30.0, 60.0];
/// Outages share a run if they are this far apart, which is time to recover. `EACH_OUTAGE_ALONE` in the
/// environment gives each a run of its own.
const APART_S: f64 = 100.0;

struct Tokyo {
    folder: PathBuf,
    axes: &'static str,
    /// For the RMS error at the end of each length of outage.
    limits_m: [f64; 3],
}

impl Tokyo {
    fn of_2020() -> Self {
        Self { folder: data("drive-tokyo-imu"), axes: "rfu", limits_m: [2.5, 3.5, 4.0] }
    }

    fn of_2021() -> Self {
        Self { folder: data("drive-tokyo-2021-imu"), axes: "frd", limits_m: [2.0, 6.0, 8.0] }
    }

    fn log(&self) -> PathBuf {
        self.folder.join("imu.csv")
    }

    fn task(&self, observations: &Path, log: &Path) -> Run<'static> {
        let run = Run::new(observations).nav(self.folder.join("nav.rnx")).platform("car");
        run.imu(log).imu_axes(self.axes).threads(1)
    }

    fn command(&self, log: &Path, axes: &str) -> Results {
        let [nav, truth] = ["nav.rnx", "truth.csv"].map(|name| self.folder.join(name));
        let [nav, truth, log] = [&nav, &truth, log].map(|path| path.to_str().unwrap());
        let flags = ["--nav", nav, "--truth", truth, "--imu", log, "--imu-axes", axes];
        run(self.folder.join("obs.rnx"), &[&flags[..], &["--platform", "car"]].concat()).fixed()
    }

    /// Its outages, as start and length, in groups that share a run.
    fn outages(&self) -> Vec<Vec<[f64; 2]>> {
        let table = Table::read(self.folder.join("outages.csv"));
        let mut all: Vec<_> =
            table.rows().map(|it| ["start_tow_s", "length_s"].map(|key| it.number(key))).collect();
        all.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let apart_s = std::env::var_os("EACH_OUTAGE_ALONE").map_or(APART_S, |_| f64::INFINITY);
        let mut groups: Vec<Vec<[f64; 2]>> = Vec::new();
        for outage in all {
            match groups
                .iter_mut()
                .find(|it| outage[0] > it[it.len() - 1].iter().sum::<f64>() + apart_s)
            {
                Some(group) => group.push(outage),
                None => groups.push(vec![outage]),
            }
        }
        groups
    }

    /// Its observations without the epochs of these outages, up to the first after the last.
    fn observations_without(&self, outages: &[[f64; 2]]) -> String {
        let text = std::fs::read_to_string(self.folder.join("obs.rnx")).unwrap();
        let (mut epochs, end_s) = (text.split('>'), outages[outages.len() - 1].iter().sum::<f64>());
        let mut kept = epochs.next().unwrap().to_owned();
        for epoch in epochs {
            let it: Vec<f64> =
                epoch.split_whitespace().take(6).map(|it| it.parse().unwrap()).collect();
            let date = DateTime::new(
                it[0] as i32,
                it[1] as u8,
                it[2] as u8,
                it[3] as u8,
                it[4] as u8,
                it[5],
            );
            let tow_s = GpsTime::from_calendar(date.unwrap()).tow_s;
            if !outages
                .iter()
                .any(|[from_s, length_s]| (-0.1..=length_s + 0.1).contains(&(tow_s - from_s)))
            {
                kept += &format!(">{epoch}");
                if tow_s > end_s {
                    break;
                }
            }
        }
        kept
    }

    fn assert_outages(&self, log: &Path) {
        let truth = truth::read(&self.folder.join("truth.csv")).unwrap();
        let (folder, mut ends) = (tempfile::tempdir().unwrap(), Vec::new());
        for outages in self.outages() {
            let (observations, mut rows) = (folder.path().join("obs.rnx"), Vec::<Solution>::new());
            std::fs::write(&observations, self.observations_without(&outages)).unwrap();
            let task = self.task(&observations, log);
            task.watch("rows.solutions", |new| rows.extend_from_slice(new)).execute().unwrap();
            ends.extend(
                outages.iter().map(|[from_s, length_s]| {
                    (*length_s, error_at(&rows, &truth, from_s + length_s))
                }),
            );
        }
        for (length_s, limit_m) in LENGTHS_S.into_iter().zip(self.limits_m) {
            let own: Vec<_> = ends.iter().filter(|it| it.0 == length_s).map(|it| it.1).collect();
            let rms_m = (own.iter().map(|[error_m, _]| error_m.powi(2)).sum::<f64>()
                / own.len() as f64)
                .sqrt();
            let covered = own.iter().filter(|[error_m, sigma_m]| *error_m <= 3.0 * sigma_m).count();
            println!(
                "{}: {length_s} s: {rms_m:.2} m, {covered} of {} within 3 sigma",
                log.display(),
                own.len()
            );
            assert!(rms_m <= limit_m && covered as f64 >= 0.9 * own.len() as f64);
        }
    }

    fn assert_accuracy(&self, log: &Path) {
        let task =
            self.task(&self.folder.join("obs.rnx"), log).truth(self.folder.join("truth.csv"));
        let scoring = Scoring { from_s: Some(130.3), ..Scoring::default() };
        let score = task.scoring(scoring).execute().unwrap().score.unwrap();
        let errors_m = score.horizontal_m.unwrap();
        assert!(
            errors_m.median <= 2.0 && errors_m.p95 <= 3.0 && score.wrong_fixes == 0,
            "{score:?}"
        );
    }
}

/// The horizontal error of the coasting row at a time of week, and its stated standard deviation.
fn error_at(rows: &[Solution], truth: &[Point], tow_s: f64) -> [f64; 2] {
    let point = truth.iter().find(|it| (it.time.tow_s - tow_s).abs() < 0.05).unwrap();
    let row = rows.iter().find(|it| (it.time() - point.time).abs() < 0.05).unwrap();
    assert_eq!(row.status, Status::COAST);
    let position_m = Vec3::from(row.at(row.t_s + (point.time - row.time())).position_m);
    let error_m = Geodetic::from_ecef(position_m).enu_from_ecef() * (position_m - point.position_m);
    [error_m, lockloom_blocks::sinks::sigma_enu_m(row)].map(|it| it.xy().norm())
}

#[test]
#[ignore = "needs the test data"]
fn a_real_drive_is_accurate_through_outages() {
    let drive = Tokyo::of_2020();
    drive.assert_accuracy(&drive.log());
    drive.assert_outages(&drive.log());
}

#[test]
#[ignore = "needs the test data"]
fn so_is_a_second_one() {
    let drive = Tokyo::of_2021();
    drive.assert_outages(&drive.log());
}

#[test]
#[ignore = "needs the test data"]
fn both_are_with_wrong_time_tags() {
    let (folder, is_whole) =
        (tempfile::tempdir().unwrap(), std::env::var_os("EACH_OUTAGE_ALONE").is_some());
    for (drive, usual_s) in [(Tokyo::of_2020(), [-18.0, 0.8]), (Tokyo::of_2021(), [18.0, -0.8])] {
        let others_s = usual_s.into_iter().filter(|_| is_whole).map(|it| -it);
        for late_s in usual_s.into_iter().chain(others_s) {
            println!("{late_s} s late");
            let log = changed_log(&drive.log(), folder.path(), |row| row[1] += late_s);
            drive.assert_accuracy(&log);
            drive.assert_outages(&log);
        }
    }
}

#[test]
#[ignore = "needs the test data"]
fn wrong_axes_and_units_are_corrected_or_named() {
    let (drive, folder) = (Tokyo::of_2020(), tempfile::tempdir().unwrap());
    let scaled = |columns: std::ops::Range<usize>, factor: f64| {
        move |row: &mut [f64]| row[columns.clone()].iter_mut().for_each(|it| *it *= factor)
    };
    for (axes, change, words, is_corrected) in [
        ("frd", scaled(2..8, 1.0), "axes are rfu, and not frd", true),
        ("fru", scaled(2..8, 1.0), "mirror image", true),
        ("rfu", scaled(2..5, 9.806_65), "taken to be mps2, and not g", true),
        ("rfu", scaled(2..5, -1.0), "accelerometers have the wrong sign", true),
        ("rfu", scaled(5..8, 1_f64.to_radians()), "gyros give radians", true),
        ("rfu", scaled(5..8, 1_f64.to_degrees()), "gyros give degrees", true),
        ("rfu", scaled(7..8, 0.5), "the same axes", false),
    ] {
        let results = drive.command(&changed_log(&drive.log(), folder.path(), change), axes);
        results.assert_says(words);
        assert_eq!(results.score("wrong_fixes"), 0.0);
        let pitch_deg = results.summary()["imu"]["mounting_deg"][0].as_f64();
        assert!(!is_corrected || (pitch_deg.unwrap() + 2.7).abs() < 0.3, "{words}: {pitch_deg:?}");
    }
}

#[test]
#[ignore = "needs the test data"]
fn a_real_unit_is_calibrated_as_its_truth_shows_it() {
    let drive = Tokyo::of_2020();
    let results = drive.command(&drive.log(), "rfu");
    assert!(!results.stderr.contains("warning: The IMU"), "{}", results.stderr);
    let imu = &results.summary()["imu"];
    for (axis, expected_mps2) in [0.53, -0.21, 0.19].into_iter().enumerate() {
        assert!(
            (imu["accel_bias_mps2"][axis].as_f64().unwrap() - expected_mps2).abs() < 0.06,
            "{imu}"
        );
    }
    assert_eq!(imu["losses"], 0);
}
