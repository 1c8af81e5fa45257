//! Clock groups that come and go, and satellites that are heard on two signals.

use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, ClockGroup, GALILEO_E1};
use lockloom_gnss::{C_MPS, System};

use super::SingleEpochFit;
use super::ekf::{Ekf, Settings};
use super::testing::Rig;
use super::tests::set_usability;
use crate::messages::{Epoch, Measurement, Obstacle, Solution, Status};

/// A car under so many satellites on all their signals, whose groups are 700 m apart.
fn car(counts: impl IntoIterator<Item = (System, u8)>) -> Rig<Ekf> {
    let mut rig = Rig::with_systems(Settings::default(), counts).unwrap();
    rig.hear_every_signal();
    rig.offset_systems(700.0);
    rig.truth.velocity_mps = [20.0, 0.0, 0.0];
    rig.sky.iter_mut().for_each(|each| each.bias_variance_m2 = 1.0);
    rig
}

fn hear(rig: &mut Rig<Ekf>, groups: ClockGroups) {
    set_usability(rig, |sat| groups.contains(sat.clock_group()));
}

fn single_epoch(rig: &mut Rig<Ekf>) -> Result<(Solution, usize), Obstacle> {
    let (measurements, mut fit) = (rig.measure(0.02), SingleEpochFit::default());
    let epoch = Epoch { t_s: rig.truth.t_s, clock: rig.truth.clock, ..Epoch::default() };
    fit.solve(&epoch, &measurements).map(|solution| (solution, fit.redundancy()))
}

#[test]
fn any_set_of_groups_gives_a_fix_that_knows_just_those() {
    for groups in (1..=ClockGroups::ALL.bits()).map(ClockGroups::from_bits) {
        let mut rig = car(System::all().map(|system| (system, 5)));
        rig.noisy = false;
        hear(&mut rig, groups);
        let fix = rig.run(0.06).unwrap();
        assert!(fix.status == Status::FIX && rig.error_m(&fix) < 0.01, "{groups:?}");
        assert!(ClockGroup::all().all(|it| fix.knows(it) == groups.contains(it)), "{groups:?}");
    }
}

#[test]
fn groups_join_without_a_jump_and_b1i_alone_carries_the_others_predictions() {
    let [e1, b1c, b1i] = [&GALILEO_E1, &BEIDOU_B1C, &BEIDOU_B1I].map(|it| it.clock_group());
    for delay_m in [107.0, -3e4, C_MPS / 1e3] {
        let mut rig = car([(System::GPS, 6), (System::GALILEO, 3), (System::BEIDOU, 10)]);
        rig.truth.set_offset(b1i, delay_m, 0.0);
        let stages: [&[_]; 4] = [
            &[e1, b1c],
            &[e1, b1c, ClockGroup::REFERENCE],
            &[e1, b1c, ClockGroup::REFERENCE, b1i],
            &[b1i],
        ];
        for (stage, groups) in stages.into_iter().enumerate() {
            hear(&mut rig, groups.iter().copied().collect());
            if stage == 0 {
                rig.run(2.0).unwrap();
            }
            for _ in 0..if stage == 3 { 250 } else { 50 } {
                let fix = rig.step(0.02).unwrap();
                assert!(fix.status == Status::FIX && rig.error_m(&fix) < 2.0, "{stage}: {fix:?}");
                for each in rig.sky.iter().filter(|it| fix.knows(it.sat.clock_group())) {
                    let each = &Measurement { t_s: fix.t_s, ..*each };
                    let error_m = fix.expects(each).range_m - rig.truth.expects(each).range_m;
                    let variance_m2 =
                        fix.bias_variance_m2 + fix.offset_variance_m2(each.sat.clock_group());
                    assert!(
                        error_m.abs() < 5.0 && variance_m2 < 25.0,
                        "{stage}: {error_m}, {variance_m2}"
                    );
                }
            }
        }
        assert!(rig.events.is_empty(), "{:?}", rig.events);
    }
}

#[test]
fn three_satellites_on_two_signals_are_too_few_and_four_count_as_four() {
    let none = car([(System::BEIDOU, 3)]).run(0.1).unwrap();
    assert_eq!((none.status, none.obstacle), (Status::NONE, Obstacle::TOO_FEW));

    let (mut both, mut one) = (car([(System::BEIDOU, 4)]), car([(System::BEIDOU, 4)]));
    one.sky.truncate(4);
    assert_eq!(single_epoch(&mut both).unwrap().1, 0);
    let (both, one) = (both.run(10.0).unwrap(), one.run(10.0).unwrap());
    assert_eq!((both.status, both.used()), (Status::FIX, 4));
    assert!((both.pdop / one.pdop - 1.0).abs() < 1e-3);
    // Independent biases would halve it.
    assert!((0.8..1.0).contains(&(both.position_variance_m2() / one.position_variance_m2())));
}

#[test]
fn a_band_that_may_have_any_delay_shares_no_clock_bias() {
    let mut rig = car([(System::GPS, 3), (System::BEIDOU, 1)]);
    rig.sky.truncate(4);
    assert_eq!(single_epoch(&mut rig).unwrap_err(), Obstacle::TOO_FEW);
}

#[test]
fn a_fault_of_a_satellite_or_of_one_signal_is_left_out_or_prevents_the_fit() {
    for count in 5..=8 {
        for (faulty, signals) in (0..count).flat_map(|it| [(it, 0..1), (it, 1..2), (it, 0..2)]) {
            let mut rig = car([(System::BEIDOU, count as u8)]);
            rig.noisy = false;
            signals.for_each(|signal| rig.sky[faulty + signal * count].range_m = 3000.0);
            match single_epoch(&mut rig) {
                Ok((fix, spare)) => assert!(rig.error_m(&fix) < 0.01 && spare == count - 5),
                Err(obstacle) => assert!(count < 7, "{count}, {faulty}: {obstacle}"),
            }
        }
    }
}
