//! The sample level and the correlator level, against each other and against theory.

use std::f64::consts::{PI, TAU};

use lockloom_gnss::Sat;
use lockloom_sdk::messages::Dump;
use lockloom_sdk::num_complex::Complex64;

use super::steering::{Replicas, at_both_levels, code_error_chips, sum};
use super::{rms, world};

/// The second half's lead over the first, by thesis (3.11).
pub fn frequency_error_hz(dump: &Dump) -> f64 {
    let (first, second) = dump.prompt[..dump.periods as usize].split_at(dump.periods as usize / 2);
    (sum(second) * sum(first).conj()).arg() / (PI * (dump.end_s - dump.start_s))
}

/// C/N0, then the noise of the code, frequency and phase discriminators.
pub fn statistics(dumps: &[(Dump, f64)]) -> (f64, [f64; 3]) {
    let dumps = || dumps.iter().map(|(dump, _)| dump);
    let noise = rms(dumps()
        .flat_map(|dump| &dump.noise[..dump.periods as usize])
        .map(|it| it.norm().into()));
    let periods = f64::from(dumps().next().unwrap().periods);
    let ratio =
        rms(dumps().map(|dump| sum(&dump.prompt).norm())).powi(2) / (periods * noise * noise);
    let squares = || dumps().map(|dump| sum(&dump.prompt).powi(2));
    let mean_square: Complex64 = squares().sum();
    let noises = [
        rms(dumps().map(code_error_chips)),
        rms(dumps().map(frequency_error_hz)),
        rms(squares().map(|square| (square / mean_square).arg() / 2.0)),
    ];
    (10.0 * ((ratio - 1.0) / (periods * 1e-3)).log10(), noises)
}

#[test]
fn the_levels_agree_on_strength_and_discriminator_noise() {
    let world = world(
        r#"
        duration_s = 24
        cn0_dbhz = 45
        horizon_loss_db = 0
        segments = [{ duration_s = 24, speed_mps = 20, turn_deg = 90 }]
        oscillator = { offset_ppm = 2 }
        satellites = { only = ["G09", "G24", "R12", "R23"] }
        events.fair = { from_s = 8, to_s = 16, cn0_dbhz = 35 }
        events.weak = { from_s = 16, cn0_dbhz = 25 }
        "#,
    );
    let levels = at_both_levels(&world, Replicas { spacing_chips: 0.5, loop_gain: 0.0 });
    let mut agree = true;
    for sat in world.sats() {
        for (from_s, set_dbhz) in [(0.0, 45.0), (8.0, 35.0), (16.0, 25.0)] {
            let [made, drawn] = levels.each_ref().map(|level| {
                let index = |t_s: f64| level[&sat].partition_point(|(dump, _)| dump.start_s < t_s);
                statistics(&level[&sat][index(from_s + 0.1)..index(from_s + 7.9)])
            });
            println!("{sat} at {set_dbhz} dB-Hz: samples {made:.4?}, correlators {drawn:.4?}");
            // The filter costs up to 0.6 dB.
            agree &= (made.0 - drawn.0).abs() < 1.0
                && (-1.2..0.3).contains(&(made.0 - set_dbhz))
                && made
                    .1
                    .iter()
                    .zip(drawn.1)
                    .all(|(made, drawn)| (made / drawn - 1.0).abs() < 0.15);
        }
    }
    assert!(agree);
}

#[test]
fn the_levels_agree_on_what_jammers_and_a_coarse_converter_cost() {
    let world = world(
        r#"
        duration_s = 4
        cn0_dbhz = 50
        horizon_loss_db = 0
        satellites = { only = ["G09"] }
        front_end = { centers_hz = [1575.42e6], rate_hz = 8.3e6, format = "sx3", inverted = true }
        events.noise = { from_s = 1, to_s = 2, noise_db = 10 }
        events.pulses = { from_s = 2, to_s = 3, pulses = { power_db = 3, period_s = 3e-4, duty = 0.5 } }
        events.wall = { from_s = 3, attenuation_db = 7 }
        "#,
    );
    for level in at_both_levels(&world, Replicas { spacing_chips: 1.0, loop_gain: 0.0 }) {
        for (second, loss_db) in level[&Sat::gps(9)].chunks(50).zip([0.0, 10.41, 3.0, 7.0]) {
            // Two bits cost 0.55 dB, and a filter of 4.15 MHz 0.22 dB.
            let (cn0_dbhz, _) = statistics(&second[2..47]);
            assert!(
                (cn0_dbhz - (49.23 - loss_db)).abs() < 0.7,
                "{cn0_dbhz} with {loss_db} dB lost"
            );
        }
    }
}

/// One strong satellite behind a wide filter, so that its peak is the triangle of theory.
const CLEAN: &str = r#"
    cn0_dbhz = 66
    horizon_loss_db = 0
    satellites = { only = ["G09"] }
    front_end = { centers_hz = [1575.42e6], rate_hz = 40e6 }
"#;

/// Where early and late balance, one chip apart, with a reflection of `gain` times the amplitude
/// (negative out of phase): the straight pieces of thesis figure 4.4.
fn envelope_chips(gain: f64, delay_chips: f64) -> f64 {
    if delay_chips < (1.0 + gain) / 2.0 {
        gain * delay_chips / (1.0 + gain)
    } else {
        gain * (1.5 - delay_chips).max(0.0) / (2.0 - gain)
    }
}

#[test]
fn a_reflection_pulls_the_code_as_theory_says() {
    let cases = [(0.5, 0.3), (0.5, 1.0), (0.25, 0.5), (-0.35, 0.2), (-0.5, 0.8), (0.5, 1.7)];
    let mut scenario = format!("duration_s = {}\n{CLEAN}", 0.4 * cases.len() as f64);
    for (index, &(gain, delay_chips)) in cases.iter().enumerate() {
        let [from_s, to_s] = [index, index + 1].map(|index| 0.4 * index as f64);
        let (delay_m, loss_db) = (delay_chips * 293.052, -20.0 * f64::abs(gain).log10());
        let phase_deg = if gain < 0.0 { 180 } else { 0 };
        scenario += &format!(
            "events.{index} = {{ from_s = {from_s}, to_s = {to_s}, reflection = \
             {{ delay_m = {delay_m}, loss_db = {loss_db}, phase_deg = {phase_deg} }} }}\n"
        );
    }
    let mut agree = true;
    for level in at_both_levels(&world(&scenario), Replicas { spacing_chips: 1.0, loop_gain: 0.7 })
    {
        for (dumps, (gain, delay_chips)) in level[&Sat::gps(9)].chunks(20).zip(cases) {
            let settled = dumps[12..18].iter().map(|(_, lag_chips)| lag_chips).sum::<f64>() / 6.0;
            let expected = envelope_chips(gain, delay_chips);
            println!("gain {gain}, {delay_chips} chips late: {settled:.4} chips for {expected:.4}");
            agree &= (settled - expected).abs() < 0.1 * expected.abs().max(0.03);
        }
    }
    assert!(agree);
}

#[test]
fn a_reflection_pulls_the_frequency_as_theory_says() {
    // Half the power of the direct signal, as in thesis figure 4.11.
    let reflection = "{ delay_m = 0, loss_db = 3, phase_deg = 0, doppler_hz = 4.3 }";
    let world = world(&format!("duration_s = 0.8\n{CLEAN}events.echo.reflection = {reflection}"));
    let half = |from_s: f64| {
        let (middle_s, turn) = (from_s + 0.005, PI * 4.3 * 0.01);
        1.0 + Complex64::from_polar(0.708 * turn.sin() / turn, TAU * 4.3 * middle_s)
    };
    let expected_hz =
        |dump: &Dump| (half(dump.start_s + 0.01) / half(dump.start_s)).arg() / (PI * 0.02);
    for level in at_both_levels(&world, Replicas { spacing_chips: 1.0, loop_gain: 0.0 }) {
        let dumps = || level[&Sat::gps(9)].iter().map(|(dump, _)| dump);
        let size_hz = rms(dumps().map(expected_hz));
        let miss_hz = rms(dumps().map(|dump| frequency_error_hz(dump) - expected_hz(dump)));
        println!("a pull of {size_hz:.3} Hz RMS is missed by {miss_hz:.3} Hz");
        assert!(size_hz > 2.0 && miss_hz < 0.1 * size_hz);
    }
}
