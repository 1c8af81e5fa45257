//! The faults of a cheap radio, at the sample level and at the correlator level.

use lockloom_gnss::{C_MPS, Sat};
use lockloom_sdk::messages::Dump;

use super::levels::{frequency_error_hz, statistics};
use super::steering::{Replicas, at_both_levels, code_error_chips, sum};
use super::{rms, world};

const OPEN_LOOP: Replicas = Replicas { spacing_chips: 1.0, loop_gain: 0.0 };
const STRONG: &str = "cn0_dbhz = 60\nhorizon_loss_db = 0\n";

fn mean(dumps: &[(Dump, f64)], of: fn(&Dump) -> f64) -> f64 {
    dumps.iter().map(|(dump, _)| of(dump)).sum::<f64>() / dumps.len() as f64
}

/// Replicas whose carriers alone are moved stay on the signal. Had 5 kHz moved the code too, they
/// would leave it by three chips a second.
#[test]
fn a_tuner_moves_the_carrier_and_not_the_code() {
    let world = world(&format!(
        r#"{STRONG}
        duration_s = 1
        satellites.only = ["G09", "R12"]
        front_end = {{ tuner_offsets_hz = [5000, -4321], glonass_slope_m = 40, inverted = true }}
        crystal = {{}}
        broadcast_errors.clock_m = 50
        "#
    ));
    for level in at_both_levels(&world, OPEN_LOOP) {
        assert_eq!(level.len(), 2);
        for (sat, dumps) in level {
            let late = &dumps[dumps.len() / 2..];
            let (chips, hz) = (mean(late, code_error_chips), mean(late, frequency_error_hz));
            assert!(chips.abs() < 0.01 && hz.abs() < 0.5, "{sat}: {chips} chips, {hz} Hz");
            assert!((statistics(late).0 - 59.5).abs() < 1.0, "{sat}");
        }
    }
}

#[test]
fn the_levels_agree_on_code_phase_and_symbols_after_a_gap() {
    // Two whole bits and a sample.
    let world = world(&format!(
        r#"{STRONG}
        duration_s = 1.2
        satellites.only = ["G09", "R12"]
        front_end.tuner_offsets_hz = [310, -77]
        front_end.lost_samples = [{{ at_s = 0.4, length_s = 0.04000025 }}]
        "#
    ));
    let [made, drawn] = at_both_levels(&world, OPEN_LOOP);
    for sat in world.sats() {
        let first = made[&sat].partition_point(|(dump, _)| dump.start_s < 0.4);
        let pairs: Vec<_> = made[&sat].iter().zip(&drawn[&sat]).map(|(a, b)| (a.0, b.0)).collect();
        let turn = |(made, drawn): &(Dump, Dump)| sum(&made.prompt) / sum(&drawn.prompt);
        let miss = rms(pairs[first..].iter().map(|pair| (turn(pair) / turn(&pairs[3])).arg()));
        assert!(miss < 0.1, "{sat}: the prompts differ by {miss} rad");

        // The code is a sample early, less what the range has grown by in the gap.
        let range_m = |t_s| world.range(sat, t_s).unwrap().code_m;
        let early_m = C_MPS / 4e6 - 0.04 * (range_m(1.1) - range_m(0.6)) / 0.5;
        for level in [&made, &drawn] {
            let found_m = mean(&level[&sat][first..], code_error_chips) * sat.signal().chip_m();
            assert!((found_m / early_m - 1.0).abs() < 0.15, "{sat}: {found_m} m for {early_m}");
        }
    }
}

#[test]
fn a_range_error_ramps_with_the_carrier_or_without() {
    let world = world(&format!(
        r#"{STRONG}
        duration_s = 2
        satellites.only = ["G09"]
        front_end = {{ centers_hz = [1575.42e6], rate_hz = 8e6 }}
        events.code = {{ to_s = 1, ramp_s = 0.5, range_error_m = 50 }}
        events.clock = {{ from_s = 1, ramp_s = 50, range_error_m = -100, carrier_follows = true }}
        "#
    ));
    let sat = Sat::gps(9);
    for level in at_both_levels(&world, OPEN_LOOP) {
        for (middle_s, longer_m, rate_mps) in
            [(0.25, 25.0, 0.0), (0.7, 30.0, 0.0), (1.75, -1.5, -2.0)]
        {
            let is_near = |(dump, _): &&(Dump, f64)| (dump.start_s + 0.01 - middle_s).abs() < 0.15;
            let dumps: Vec<_> = level[&sat].iter().filter(is_near).copied().collect();
            let found_m = -mean(&dumps, code_error_chips) * sat.signal().chip_m();
            let found_mps = -mean(&dumps, frequency_error_hz) * sat.wavelength_m();
            assert!(
                (found_m - longer_m).abs() < 1.0 + 0.07 * longer_m.abs(),
                "{found_m} m at {middle_s} s"
            );
            assert!((found_mps - rate_mps).abs() < 0.05, "{found_mps} m/s at {middle_s} s");
        }
    }
}

#[test]
fn a_jammer_ramps_evenly_in_decibels() {
    let world = world(&format!(
        r#"{STRONG}
        duration_s = 2
        satellites.only = ["G09"]
        front_end.centers_hz = [1575.42e6]
        events.jammer = {{ ramp_s = 6, noise_db = 30 }}
        "#
    ));
    for level in at_both_levels(&world, OPEN_LOOP) {
        for dumps in level[&Sat::gps(9)].chunks_exact(20) {
            let (cn0_dbhz, middle_s) = (statistics(dumps).0, dumps[10].0.start_s);
            assert!(
                (cn0_dbhz - (59.75 - 5.0 * middle_s)).abs() < 0.7,
                "{cn0_dbhz} at {middle_s} s"
            );
        }
    }
}
