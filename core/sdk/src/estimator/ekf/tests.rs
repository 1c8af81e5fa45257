use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{C_MPS, Sat, System, Vec3};

use super::{Ekf, Motion, Outliers, Settings};
use crate::estimator::testing::Rig;
use crate::estimator::tests::{ordered_pairs, set_usability};
use crate::messages::{EventKind, Obstacle, Solution, Status};

const MILLISECOND_M: f64 = C_MPS / 1e3;

fn thesis() -> Settings {
    Settings {
        motion: Motion::Velocity,
        manoeuvres: false,
        learn_clock: false,
        one_clock: true,
        lasting_errors: false,
        outliers: Outliers::Exclude,
        ..Settings::default()
    }
}

/// A car at 20 m/s whose clock is 3,000 km ahead and runs 100 ppm fast.
fn car(settings: Settings, gps: u8, glonass: u8) -> Rig<Ekf> {
    car_under(settings, [(System::GPS, gps), (System::GLONASS, glonass)])
}

fn car_under(settings: Settings, counts: impl IntoIterator<Item = (System, u8)>) -> Rig<Ekf> {
    let mut rig = Rig::with_systems(settings, counts).unwrap();
    rig.truth.velocity_mps = local(&rig, 20.0, 0.0);
    (rig.truth.clock_bias_m, rig.truth.clock_drift_mps) = (3e6, 3e4);
    rig.sky.iter_mut().for_each(|measurement| measurement.bias_variance_m2 = 1.0);
    rig
}

fn local(rig: &Rig<Ekf>, east: f64, north: f64) -> [f64; 3] {
    let place = Geodetic::from_ecef(rig.truth.position_m.into());
    (place.enu_from_ecef().transpose() * Vec3::new(east, north, 0.0)).into()
}

fn sigma_m(solution: &Solution) -> f64 {
    solution.position_variance_m2().sqrt()
}

#[track_caller]
fn assert_fix(rig: &Rig<Ekf>, solution: &Solution, within_m: f64) {
    assert_eq!(solution.status, Status::FIX, "{}", solution.obstacle);
    assert!(rig.error_m(solution) < within_m, "{} m off", rig.error_m(solution));
}

#[test]
fn four_satellites_of_any_mix_give_a_fix_and_three_do_not() {
    for (first, second) in ordered_pairs() {
        for count in 2..=4 {
            let mut rig = car_under(Settings::default(), [(first, count), (second, 4 - count)]);
            let solution = rig.run(3.0).unwrap();
            assert_fix(&rig, &solution, 3.0);
            assert_eq!(solution.offsets(), ClockGroups::NONE);
        }
    }
    let solution = car(Settings::default(), 2, 1).run(0.1).unwrap();
    assert_eq!((solution.status, solution.obstacle), (Status::NONE, Obstacle::TOO_FEW));
}

#[test]
fn a_fifth_satellite_separates_the_clocks() {
    for (first, second) in ordered_pairs() {
        let mut rig = car_under(Settings::default(), [(first, 3), (second, 2)]);
        rig.offset_systems(200.0);
        set_usability(&mut rig, |sat| sat != Sat::new(second, 2));
        let shared = rig.run(1.0).unwrap();
        assert!(rig.error_m(&shared) > 50.0);
        set_usability(&mut rig, |_| true);
        let solution = rig.run(3.0).unwrap();
        assert_fix(&rig, &solution, 5.0);
    }
}

#[test]
fn any_system_may_join_late_and_kilometres_off() {
    for (first, second) in ordered_pairs() {
        let mut rig = car_under(Settings::default(), System::all().map(|system| (system, 7)));
        rig.noisy = false;
        rig.offset_systems(-2500.0);
        set_usability(&mut rig, |sat| sat.system == first);
        rig.run(10.0).unwrap();
        set_usability(&mut rig, |sat| [first, second].contains(&sat.system));
        let solution = rig.run(0.1).unwrap();
        assert_fix(&rig, &solution, 0.1);
        assert_eq!((solution.used_of(first), solution.used_of(second)), (7, 7));
        set_usability(&mut rig, |_| true);
        let solution = rig.run(0.1).unwrap();
        assert_fix(&rig, &solution, 0.1);
        assert!(System::all().all(|it| {
            (solution.offset_m(it.signal().clock_group())
                - rig.truth.offset_m(it.signal().clock_group()))
            .abs()
                < 0.1
        }));
        assert!(rig.events.is_empty());
    }
}

#[test]
fn a_step_in_acceleration_is_followed() {
    for (step_mps2, gps) in [(4.0, 14), (40.0, 14), (4.0, 5)] {
        let mut rig = car(Settings::default(), gps, 0);
        rig.sky.iter_mut().for_each(|measurement| measurement.rate_variance_m2ps2 = 1e-4);
        rig.run(5.0).unwrap();
        rig.truth.acceleration_mps2 = local(&rig, 0.0, step_mps2);
        for _ in 0..100 {
            let solution = rig.step(0.02).unwrap();
            assert_fix(&rig, &solution, 2.0);
            assert!(rig.error_mps(&solution) < 0.25);
        }
    }
}

#[test]
fn clock_jumps_of_any_size_give_no_wrong_fix() {
    for settings in [Settings::default(), thesis()] {
        for jump_m in [MILLISECOND_M, -7.0 * MILLISECOND_M, 80.0, -0.5 * MILLISECOND_M, -6e8] {
            let mut rig = car(settings, 9, 5);
            rig.run(2.0).unwrap();
            // The receiver has moved on for as long as the clock has missed.
            let moved = rig.truth.at(rig.truth.t_s - jump_m / C_MPS);
            rig.truth.position_m = moved.position_m;
            rig.truth.clock_bias_m = moved.clock_bias_m + jump_m;
            for _ in 0..3 {
                let solution = rig.step(0.02).unwrap();
                assert_fix(&rig, &solution, 12.0);
            }
            let solution = rig.step(0.02).unwrap();
            assert!((solution.clock_bias_m - rig.truth.clock_bias_m).abs() < 8.0, "{jump_m}");
        }
    }
}

#[test]
fn after_long_coasting_the_first_epoch_is_a_fix() {
    for settings in [Settings::default(), thesis()] {
        let mut rig = car(settings, 9, 5);
        rig.run(2.0).unwrap();
        set_usability(&mut rig, |_| false);
        rig.truth.velocity_mps = local(&rig, -10.0, 25.0);
        let coasted = (0..200).map(|_| rig.step(1.0).unwrap()).last().unwrap();
        assert_eq!((coasted.status, coasted.obstacle), (Status::COAST, Obstacle::TOO_FEW));
        assert!(rig.error_m(&coasted) < 3.0 * sigma_m(&coasted));
        set_usability(&mut rig, |_| true);
        let solution = rig.step(0.02).unwrap();
        assert_fix(&rig, &solution, 12.0);
    }
}

#[test]
fn a_range_that_is_a_millisecond_wrong_is_excluded_or_prevents_the_fix() {
    for gps in 4..10 {
        for wrong in 0..usize::from(gps) {
            let mut rig = car(Settings::default(), gps, 0);
            rig.sky[wrong].range_m = MILLISECOND_M;
            let solution = rig.run(1.0).unwrap();
            if gps > 6 || solution.status != Status::NONE {
                assert_fix(&rig, &solution, 5.0);
                let event = rig.events[0];
                assert_eq!((event.kind, event.sat), (EventKind::EXCLUDED, rig.sky[wrong].sat));
            } else {
                let obstacle = if gps == 4 { Obstacle::UNCHECKED } else { Obstacle::RESIDUALS };
                assert_eq!(solution.obstacle, obstacle);
            }
        }
    }
}

#[test]
fn a_reflection_that_hides_in_the_noise_is_found() {
    let mut rig = car(Settings::default(), 8, 0);
    rig.sky.iter_mut().for_each(|measurement| measurement.range_variance_m2 = 100.0);
    rig.run(20.0).unwrap();
    rig.sky[2].range_m = 20.0;
    let solution = rig.run(20.0).unwrap();
    assert_fix(&rig, &solution, 1.5);
    assert!(!rig.residuals[2].used.is_set());
}

#[test]
fn lasting_errors_stay_within_the_stated_sigma() {
    let sigmas = |settings| {
        let mut rig = car(settings, 8, 0);
        let errors_m = [1.0, -1.0, -0.5, 1.5, 0.5, -1.0, 0.0, 1.0];
        rig.sky.iter_mut().zip(errors_m).for_each(|(each, error_m)| each.range_m = error_m);
        let solution = rig.run(30.0).unwrap();
        rig.error_m(&solution) / sigma_m(&solution)
    };
    assert!(sigmas(Settings::default()) < 2.0);
    assert!(sigmas(Settings { lasting_errors: false, ..Settings::default() }) > 3.0);
}

#[test]
fn one_measurement_at_a_time_does_as_well_as_batches() {
    let mut rig = car(Settings::default(), 9, 5);
    let turns = (0..14).cycle().take(14 * 250).map(|turn| {
        let measurement = rig.measure(0.02 / 14.0)[turn];
        rig.feed(&[measurement], true).unwrap()
    });
    let solution = turns.last().unwrap();
    assert_fix(&rig, &solution, 0.8);
    assert_eq!((solution.used_of(System::GPS), solution.used()), (9, 14));
}

#[test]
fn faint_measurements_hold_a_fix_but_start_none() {
    let fade = |rig: &mut Rig<Ekf>| {
        for measurement in &mut rig.sky {
            (measurement.range_variance_m2, measurement.rate_variance_m2ps2) = (1e4, 9.0);
            measurement.faint = true.into();
        }
    };
    let mut rig = car(Settings::default(), 9, 5);
    rig.run(2.0).unwrap();
    fade(&mut rig);
    let solution = rig.run(20.0).unwrap();
    assert_fix(&rig, &solution, 10.0);

    let mut cold = car(Settings::default(), 9, 5);
    fade(&mut cold);
    assert_eq!(cold.run(1.0).unwrap().status, Status::NONE);
}

#[test]
fn new_corrections_take_effect_at_once() {
    let mut rig = car(Settings::default(), 9, 5);
    let delay_m = |elevation_deg: f64| 2.0 / elevation_deg.to_radians().sin();
    rig.sky.iter_mut().for_each(|each| each.range_m = delay_m(each.elevation_deg));
    let before = rig.run(10.0).unwrap();
    assert!(rig.error_m(&before) > 4.0);
    rig.sky.iter_mut().for_each(|each| (each.range_m, each.corrections) = (0.0, 1));
    let after = rig.run(3.0).unwrap();
    assert_fix(&rig, &after, 0.8);
}

#[test]
fn the_static_model_has_no_velocity() {
    let settings = Settings { motion: Motion::Static, ..Settings::default() };
    let mut rig = Rig::<Ekf>::new(settings, 8, 0).unwrap();
    let solution = rig.run(10.0).unwrap();
    assert_fix(&rig, &solution, 0.6);
    assert_eq!(solution.velocity_mps, [0.0; 3]);
}

#[test]
fn without_rates_the_velocity_comes_from_the_ranges() {
    let mut rig = car(Settings::default(), 8, 0);
    rig.sky.iter_mut().for_each(|each| (each.rate_mps, each.range_variance_m2) = (f64::NAN, 0.1));
    let solution = (0..20).map(|_| rig.step(1.0).unwrap()).last().unwrap();
    assert_fix(&rig, &solution, 2.0);
    assert!(rig.error_mps(&solution) < 2.0);
}
