use super::*;
use crate::tracking::observables::Observables;

fn observed(
    alignment: Alignment,
    tracking: impl Iterator<Item = Tracking>,
) -> Harness<Observables> {
    let mut block = Harness::from_toml("").unwrap();
    block.send("joins", &[join(CHANNEL, GPS)]).send("alignments", &[alignment]);
    block.input("tracking").extend(tracking);
    block.work().unwrap();
    block
}

fn last(block: &mut Harness<Observables>) -> Observable {
    *block.take("observables").last().unwrap()
}

#[test]
fn range_rate_and_phase_have_the_signs_of_rinex_and_lack_the_carrier_offset() {
    let tracking = Tracking {
        doppler_hz: 1100.0,
        carrier_offset_hz: 100.0,
        code_error_chips: 0.1,
        frequency_error_hz: 2.0,
        carrier_cycles: 11.0,
        phase_error_cycles: 0.05,
        ..locked(CHANNEL, GPS, 0)
    };
    let it = last(&mut observed(timed(CHANNEL, GPS), [tracking].into_iter()));
    assert!((it.clock - (GpsTime::from_ms(CLOCK_MS) + 0.01)).abs() < 1e-9);
    // 75 ms of flight. A code that is ahead has come a shorter way, and a chip is 293.05 m.
    assert!((it.range_m - 22_484_434.35).abs() < 1e-3 && (it.range_error_m + 29.305).abs() < 1e-3);
    // A wavelength is 0.19029 m.
    assert!((it.rate_mps + 190.294).abs() < 1e-3 && (it.rate_error_mps + 0.3806).abs() < 1e-3);
    assert_eq!(it.phase_cycles, -11.05);
}

#[test]
fn there_is_no_observable_without_the_time_of_sending() {
    let untimed = Alignment { sent_ms: 0, ..timed(CHANNEL, GPS) };
    let mut block = observed(untimed, (0..5).map(|index| locked(CHANNEL, GPS, index)));
    assert!(block.take::<Observable>("observables").is_empty());
}

#[test]
fn a_time_mark_settles_the_half_cycle_and_a_slip_starts_a_new_arc() {
    let mut block =
        observed(timed(CHANNEL, GPS), (0..400).map(|index| locked(CHANNEL, GPS, index)));
    let before = last(&mut block);
    let mark =
        TimeMark { channel: CHANNEL, t_s: 8.0, inverted: true.into(), ..TimeMark::default() };
    block.send("marks", &[mark]).send("tracking", &[locked(CHANNEL, GPS, 400)]).work().unwrap();
    let settled = last(&mut block);
    assert!(before.half_cycle.is_set() && !settled.half_cycle.is_set());
    assert_eq!((before.phase_cycles - settled.phase_cycles).abs(), 0.5);

    let slipped = Tracking { phase_jumped: true.into(), ..locked(CHANNEL, GPS, 401) };
    block.send("tracking", &[slipped]).work().unwrap();
    let after = last(&mut block);
    assert!(after.phase_cycles.is_nan() && after.half_cycle.is_set() && after.arc > settled.arc);
}

#[test]
fn the_carrier_smooths_the_codes_noise_away() {
    let noisy = |index| Tracking {
        code_error_chips: if index % 2 == 0 { 0.01 } else { -0.01 },
        ..locked(CHANNEL, GPS, index)
    };
    let it = last(&mut observed(timed(CHANNEL, GPS), (0..100).map(noisy)));
    assert!(it.range_error_m > 2.9 && (it.range_error_m + it.smoothing_m).abs() < 0.01);
    assert!((98.0..100.0).contains(&it.smoothed_count));
}
