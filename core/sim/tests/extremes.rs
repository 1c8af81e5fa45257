//! Any scenario within the limits of its keys gives samples that fill the converter sensibly.

use lockloom_sim::{Supplied, Synthesizer, World};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_gain_control_holds_the_level(
        place in (-90.0..=90.0, -180.0..180.0, -1e3..1e5),
        (speed_mps, turn_deg, ppm) in (0.0..3000.0, -36000.0..36000.0, -200.0..200.0),
        (rate_hz, is_real) in (1.1e6..9e6, any::<bool>()),
        (error_m, delay_m, jammer_db) in (-3e6..3e6, 0.0..1e4, -30.0..100.0),
        second in 0.0..59.0,
    ) {
        let (lat_deg, lon_deg, height_m): (f64, f64, f64) = place;
        let format = if is_real { "ri8" } else { "ci8" };
        let scenario = format!(
            r#"
            start = "2031-07-05T23:59:{second:09.6}Z"
            duration_s = 0.1
            place = [{lat_deg}, {lon_deg}, {height_m}]
            segments = [{{ duration_s = 0.05, speed_mps = {speed_mps}, turn_deg = {turn_deg}, climb_m = 150 }}]
            satellites = {{ gps = 2, glonass = 0 }}
            oscillator.offset_ppm = {ppm}
            front_end = {{ centers_hz = [1575.42e6], rate_hz = {rate_hz}, format = "{format}" }}
            [events.everything]
            from_s = 0.02
            range_error_m = {error_m}
            reflection = {{ delay_m = {delay_m}, loss_db = 0 }}
            buildings = {{ height_m = 500, distance_m = 200 }}
            foliage = {{ loss_db = 0, spread_db = 30, scatter_loss_db = 0 }}
            tone = {{ power_db = {jammer_db}, offset_hz = 1e5 }}
            pulses = {{ power_db = {jammer_db}, period_s = 1e-5, duty = 0.5 }}
            "#
        );
        let world = World::new(toml::from_str(&scenario).unwrap(), &Supplied::default()).unwrap();
        let mut synthesizer = Synthesizer::new(world);
        let mut pieces = synthesizer.pieces();
        for step in 0..5 {
            synthesizer.prepare(step);
            pieces.iter_mut().for_each(|piece| synthesizer.render(piece));
            let levels: Vec<f32> = pieces.iter().flat_map(|piece| piece.levels()).copied().collect();
            let samples = synthesizer.first_sample(step + 1) - synthesizer.first_sample(step);
            prop_assert_eq!(levels.len() as u64, samples * if is_real { 1 } else { 2 });
            let power = levels.iter().map(|level| level * level).sum::<f32>() / levels.len() as f32;
            prop_assert!((power.sqrt() / 25.6 - 1.0).abs() < 0.1, "{} RMS", power.sqrt());
        }
    }
}
