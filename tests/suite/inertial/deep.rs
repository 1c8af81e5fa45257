//! The independent simulator's drive, with inertial records from another tool.

use lockloom_formats::imu::{Options, Reader};
use lockloom_formats::text::truth;
use lockloom_gnss::Vec3;
use lockloom_gnss::inertial::{EulerAngles, Strapdown, gravity_mps2, ned_axes};

use super::{changed_log, worst_m};
use crate::support::{Drive, Stream, Table, data};

#[test]
#[ignore = "needs the test data"]
fn the_error_free_record_integrates_to_its_truth() {
    let truth = truth::read(&Drive::truth()).unwrap();
    let mut log =
        Reader::open(&data("auburn-drive-imu/imu_ideal.csv"), &Options::default()).unwrap();
    let (start, mut worst_m, mut compared) = (truth[0], 0.0_f64, 0);
    let mut body = Strapdown::new(start.position_m, Vec3::zeros(), ned_axes(start.position_m));
    let mut time_s = log.read(start.time).unwrap().unwrap().time_s;
    while let Some(reading) = log.read(start.time).unwrap() {
        let dt_s = reading.time_s - std::mem::replace(&mut time_s, reading.time_s);
        body.advance(reading.rate_radps, reading.force_mps2, dt_s, gravity_mps2(body.position_m));
        if let Some(point) = truth.iter().find(|it| (it.time.to_seconds() - time_s).abs() < 1e-4) {
            (worst_m, compared) =
                (worst_m.max((body.position_m - point.position_m).norm()), compared + 1);
        }
    }
    println!("{worst_m:.4} m at worst");
    assert!(worst_m < 0.02 && compared >= truth.len() - 1, "{worst_m} m over {compared} points");
}

#[test]
#[ignore = "needs the test data"]
fn a_turn_with_every_satellite_jammed_is_coasted_through() {
    let drive = Drive::new().jam(Stream::Gps, 36.0..46.0).jam(Stream::Glonass, 36.0..46.0);
    let (folder, straight) = (tempfile::tempdir().unwrap(), data("auburn-drive-imu/imu_mems.csv"));
    let mounting = EulerAngles::from([2.0, -3.0, 4.0]).rotation();
    let askew = changed_log(&straight, folder.path(), |row| {
        for triad in row[2..].chunks_mut(3) {
            triad.copy_from_slice((mounting.inverse() * Vec3::from_row_slice(triad)).as_slice());
        }
    });
    let (truth, car) = (Drive::truth(), &["--platform", "car"][..]);
    for (log, platform, limit_m, yaw_deg) in
        [(&straight, car, 2.0, 90.0), (&askew, car, 2.0, 94.0), (&straight, &[], 8.0, 90.0)]
    {
        let flags =
            ["--imu", log.to_str().unwrap(), "--errors", "--truth", truth.to_str().unwrap()];
        let results = drive.run(&[&flags, platform].concat()).fixed();
        let (pvt, errors) = (results.pvt(), Table::read(results.path("errors.csv")));
        let drift_m = worst_m(&errors, 36.0..46.05);
        println!("{platform:?}, {}: {drift_m:.2} m", log.display());
        assert!(drift_m < limit_m, "{drift_m} m");
        assert_eq!(pvt.during(36.05..46.05).filter(|it| it.text("status") == "coast").count(), 100);
        results.accuracy(&truth, 46.2..).assert_honest(1.0);
        assert!((pvt.rows().next_back().unwrap().number("yaw_deg") - yaw_deg).abs() < 1.0);
    }
}
