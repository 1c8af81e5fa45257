use nalgebra::UnitQuaternion;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Vec3;
use crate::estimation::kalman::Kalman;
use crate::frames::Geodetic;

const START_S: f64 = 1.3e9;
const LAYOUT: Layout = Layout::new(0, 3, 6);

fn place_m() -> Vec3 {
    Geodetic::from_degrees(45.0, 10.0, 0.0).to_ecef()
}

/// A car that stands for 5 s, then speeds up at 2 m/s², and from 12 s turns right at 0.2 rad/s.
fn motion(t_s: f64) -> (Vec3, UnitQuaternion<f64>) {
    let heading = UnitQuaternion::from_euler_angles(0.0, 0.0, 1.0 + 0.2 * (t_s - 12.0).max(0.0));
    let attitude = ned_axes(place_m()) * heading;
    (attitude * Vec3::x() * 2.0 * (t_s - 5.0).clamp(0.0, 7.0), attitude)
}

/// Its IMU's readings, each changed by `spoil`, and its track up to 20 s.
fn drive(spoil: impl Fn(Reading) -> Reading) -> (Readings, Track) {
    let (mut readings, mut track, dt_s) = (Readings::default(), Track::default(), 0.02);
    for t_s in (-1500..2500).map(|step| f64::from(step) * dt_s) {
        let [(before_mps, before), (_, middle), (after_mps, after)] =
            [1.0, 0.5, 0.0].map(|share| motion(t_s - share * dt_s));
        let rate_radps =
            (before.inverse() * after).scaled_axis() / dt_s + middle.inverse() * earth_rate_radps();
        let force_mps2 =
            middle.inverse() * ((after_mps - before_mps) / dt_s - gravity_mps2(place_m()));
        readings.push(spoil(Reading::new(START_S + t_s, rate_radps, force_mps2)));
        if (0.0..=20.0).contains(&t_s) {
            track.push(TrackPoint::new(START_S + t_s, place_m(), after_mps, 1e-3));
        }
    }
    (readings, track)
}

fn empty_filter() -> Kalman {
    let mut kalman = Kalman::default();
    (0..6 + INERTIAL_STATES).for_each(|state| kalman.insert(state));
    kalman
}

#[test]
fn gravity_is_that_of_wgs_84() {
    for (lat_deg, height_m, expected_mps2) in
        [(0.0, 0.0, 9.780_325), (90.0, 0.0, 9.832_185), (45.0, 1000.0, 9.803_113)]
    {
        let found_mps2 = gravity_mps2(Geodetic::from_degrees(lat_deg, 20.0, height_m).to_ecef());
        assert!((found_mps2.norm() - expected_mps2).abs() < 2e-6, "{}", found_mps2.norm());
    }
}

#[test]
fn a_body_at_rest_stays_there() {
    let attitude = ned_axes(place_m()) * EulerAngles::from([10.0, -20.0, 250.0]).rotation();
    let [rate_radps, force_mps2] =
        [earth_rate_radps(), -gravity_mps2(place_m())].map(|it| attitude.inverse() * it);
    let mut body = Strapdown::new(place_m(), Vec3::zeros(), attitude);
    (0..10_000)
        .for_each(|_| body.advance(rate_radps, force_mps2, 0.01, gravity_mps2(body.position_m)));
    assert!((body.position_m - place_m()).norm() < 1e-4);
    let angles = EulerAngles::of(ned_axes(place_m()).inverse() * body.attitude);
    assert!((Vec3::from(<[f64; 3]>::from(angles)) - Vec3::new(10.0, -20.0, 250.0)).norm() < 1e-6);
}

#[test]
fn axes_are_read_in_any_case_and_refused_unless_whole() {
    let axes: Axes = "R,F,U".parse().unwrap();
    assert_eq!(axes.to_body(Vec3::new(1.0, 2.0, 3.0)), Vec3::new(2.0, 1.0, -3.0));
    assert_eq!(axes.then("flu".parse().unwrap()).to_string(), "lfd");
    assert!(["", "fr", "frr", "fbd", "xyz", "frdu"].iter().all(|it| it.parse::<Axes>().is_err()));
}

#[test]
fn readings_know_their_gaps() {
    let mut readings = Readings::default();
    for time_s in [1.0, 1.1, 1.2, 1.15, f64::NAN, 2.0, 2.1] {
        readings.push(Reading::new(time_s, Vec3::x() * time_s, Vec3::zeros()));
    }
    assert_eq!([1.0..1.2, 1.1..2.1, 2.0..2.1].map(|it| readings.covers(it)), [true, false, true]);
    assert!((readings.mean(1.05..1.5).rate_radps.x - (0.05 * 1.1 + 0.1 * 1.2) / 0.15).abs() < 1e-9);
    readings.forget_before(1.05);
    assert_eq!(readings.stretch_s(1.15), Some(1.1..1.2));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(24)
    })]

    #[test]
    fn an_imu_aligns_however_it_is_mounted(
        mounting_deg in prop::array::uniform3(-180.0..180.0),
        bias_dps in prop::array::uniform3(-1.0..1.0_f64),
        bias_mps2 in prop::array::uniform3(-0.3..0.3),
    ) {
        let mounting = EulerAngles::from(mounting_deg).rotation();
        let bias_radps = Vec3::from(bias_dps.map(f64::to_radians));
        let (readings, track) = drive(|it| Reading::new(
            it.time_s,
            mounting.inverse() * it.rate_radps + bias_radps,
            mounting.inverse() * it.force_mps2 + Vec3::from(bias_mps2),
        ));
        let errors = Grade::Consumer.errors_in_use();
        let model = Model { errors, is_on_wheels: true, uses_rest: true, ..Model::default() };
        let mut kalman = empty_filter();
        let ins = align(&readings, &track, model, true, (&mut kalman, LAYOUT)).unwrap();
        let found = ned_axes(place_m()) * ins.euler_angles(&kalman, place_m()).0.rotation();
        let truth = motion(track.last().unwrap().time_s - START_S).1 * mounting;
        prop_assert!(found.angle_to(&truth).to_degrees() < 0.5);
        prop_assert!((ins.calibration().gyro_bias_radps - bias_radps).norm().to_degrees() < 0.02);
    }

    #[test]
    fn a_log_s_delay_unit_and_signs_are_found(
        delay_s in prop_oneof![Just(0.0), 0.6..19.0, -19.0..-0.6],
        rate_factor in prop::sample::select(vec![1.0, -1.0, 1_f64.to_degrees(), 1_f64.to_radians()]),
        force_factor in prop::sample::select(vec![1.0, -1.0]),
    ) {
        let (readings, track) = drive(|it| Reading::new(
            it.time_s + delay_s,
            it.rate_radps * rate_factor,
            it.force_mps2 * force_factor,
        ));
        let found = match Examiner::default().examine(&readings, &Remedy::default(), &track) {
            Diagnosis::Remedied(remedy) => remedy,
            other => {
                prop_assert_eq!(other, Diagnosis::Sound);
                Remedy::default()
            }
        };
        prop_assert!((found.delay_s - delay_s).abs() < 0.06, "{found:?}");
        prop_assert!((found.rate_factor * rate_factor - 1.0).abs() < 1e-9, "{found:?}");
        prop_assert_eq!(found.force_factor, force_factor);
    }
}

#[test]
fn wrong_axes_are_named_and_a_foreign_log_is_contradicted() {
    let right_forward_up = |it: Vec3| Vec3::new(it.y, it.x, -it.z);
    let examine =
        |(readings, track)| Examiner::default().examine(&readings, &Remedy::default(), &track);
    let turned = drive(|it| {
        Reading::new(it.time_s, right_forward_up(it.rate_radps), right_forward_up(it.force_mps2))
    });
    assert_eq!(
        examine(turned),
        Diagnosis::Askew { axes: "rfu".parse().unwrap(), is_upright: false }
    );
    let parked = drive(|it| Reading::new(it.time_s, Vec3::zeros(), Vec3::z() * -9.8));
    assert_eq!(examine(parked), Diagnosis::Contradicted);
}

#[test]
fn at_rest_only_good_gyros_find_north() {
    let (readings, _) = drive(|it| it);
    let mut track = Track::default();
    track.push(TrackPoint::new(START_S + 4.0, place_m(), Vec3::zeros(), 1e-3));
    let yaws_deg = [Grade::Consumer, Grade::Tactical].map(|grade| {
        let model = Model { errors: grade.errors_in_use(), uses_rest: true, ..Model::default() };
        let mut kalman = empty_filter();
        let ins = align(&readings, &track, model, false, (&mut kalman, LAYOUT)).unwrap();
        ins.has_heading().then(|| ins.euler_angles(&kalman, place_m()).0.yaw_deg.round())
    });
    assert_eq!(yaws_deg, [None, Some(57.0)]);
}
