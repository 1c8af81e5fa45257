//! The faults of real hardware and of the broadcast, each measured from what the simulator gives.

use lockloom_gnss::{C_MPS, Sat, System};
use lockloom_sim::{Correlators, Integration, Searcher, Supplied, Synthesizer, Taps, World};
use num_complex::Complex32;

const G09: Sat = Sat::gps(9);
const ONE_STRONG_SATELLITE: &str = "
    cn0_dbhz = 70
    horizon_loss_db = 0
    satellites.only = ['G09']
    oscillator.offset_ppm = 3
";

fn world(scenario: &str) -> World {
    World::new(toml::from_str(scenario).unwrap(), &Supplied::default()).unwrap()
}

fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// The oscillator's mean frequency in each of `count` spans of `tau_s`.
fn frequencies_ppb(world: &World, tau_s: f64, count: u32) -> Vec<f64> {
    let bias_ns = |n: u32| world.truth(f64::from(n) * tau_s).clock_bias_m / C_MPS * 1e9;
    (0..count).map(|n| (bias_ns(n + 1) - bias_ns(n)) / tau_s).collect()
}

#[test]
fn the_default_crystal_has_the_deviations_of_the_real_one() {
    let world = world("duration_s = 20000\nsatellites = { gps = 0, glonass = 0 }\n[crystal]");
    // The part common to five carriers in `cttc-2013-replay`, in ppb.
    let measured = [
        (0.1, 0.56, 0.36),
        (0.3, 1.03, 0.68),
        (1.0, 2.37, 0.71),
        (5.0, 11.3, 1.89),
        (10.0, 21.6, 6.64),
    ];
    for (tau_s, allan_ppb, hadamard_ppb) in measured {
        let ppb = frequencies_ppb(&world, tau_s, (20000.0 / tau_s) as u32);
        let allan = rms(ppb.windows(2).map(|y| y[1] - y[0])) / 2_f64.sqrt();
        let hadamard = rms(ppb.windows(3).map(|y| y[2] - 2.0 * y[1] + y[0])) / 6_f64.sqrt();
        println!("at {tau_s} s: Allan {allan:.2} ppb, Hadamard {hadamard:.2} ppb");
        assert!((allan / allan_ppb - 1.0).abs() < 0.1, "Allan {allan} at {tau_s} s");
        assert!((hadamard / hadamard_ppb - 1.0).abs() < 0.2, "Hadamard {hadamard} at {tau_s} s");
    }
}

#[test]
fn dips_come_back_and_steps_stay() {
    let frequencies = |keys: &str| {
        let crystal = format!("[crystal]\nwander_ppb = 0\ndrift_ppb_per_s = 0\n{keys}");
        frequencies_ppb(&world(&format!("duration_s = 3000\n{crystal}")), 0.02, 150_000)
    };
    let dips = frequencies("step_ppb = 0\ndip_ppb = 8\ndip_s = 0.2\ndip_interval_s = 20");
    let depths: Vec<f64> = dips
        .split(|ppb| ppb.abs() < 1e-3)
        .filter(|dip| dip.len() == 19)
        .map(|dip| dip[9])
        .collect();
    assert!((120..180).contains(&depths.len()), "{} dips", depths.len());
    assert!(depths.iter().all(|ppb| (ppb + 8.0).abs() < 1e-3));

    let steps = frequencies("dip_ppb = 0\nstep_ppb = 5\nstep_interval_s = 20");
    let changes = steps.windows(2).map(|pair| pair[1] - pair[0]);
    let jumps: Vec<f64> = changes.filter(|ppb| ppb.abs() > 0.1).collect();
    assert!((120..180).contains(&jumps.len()), "{} steps", jumps.len());
    assert!(jumps.iter().all(|ppb| (ppb.abs() - 5.0).abs() < 0.1));
}

#[test]
fn a_search_finds_the_carrier_where_the_tuner_puts_it_and_the_code_unmoved() {
    for sat in [G09, Sat::glonass(0, -1)] {
        let search =
            |keys: &str, window_hz| Searcher::new(world(keys)).search(sat, 1.0, window_hz, 1.0);
        let tuned = "front_end.tuner_offsets_hz = [5000, -3000]";
        let plain = search("", [-2e4, 2e4]).unwrap();
        let moved_hz = plain.doppler_hz + if sat == G09 { -5000.0 } else { 3000.0 };
        let found = search(tuned, [moved_hz - 200.0, moved_hz + 200.0]).unwrap();
        assert!((found.doppler_hz - moved_hz).abs() < 1e-6 && found.start_s == plain.start_s);
        assert!(search(tuned, [plain.doppler_hz - 200.0, plain.doppler_hz + 200.0]).is_none());
    }
}

/// The first stream's complex samples.
fn samples(world: World) -> Vec<Complex32> {
    let mut synthesizer = Synthesizer::new(world);
    let (mut pieces, mut samples) = (synthesizer.pieces(), Vec::new());
    for step in 0..synthesizer.world().steps() {
        synthesizer.prepare(step);
        for piece in &mut pieces {
            synthesizer.render(piece);
            samples.extend(piece.levels().chunks(2).map(|pair| Complex32::new(pair[0], pair[1])));
        }
    }
    samples
}

#[test]
fn a_gap_is_a_cut_from_the_whole_recording() {
    let scenario = |keys: &str| {
        format!(
            "{ONE_STRONG_SATELLITE}speed_mps = 300\n{keys}
            front_end.centers_hz = [1575.5e6]
            front_end.if_hz = 123456
            front_end.tuner_offsets_hz = [777]"
        )
    };
    let whole = samples(world(&scenario("duration_s = 0.3")));
    for lost in [1, 377, 80_000, 654_321] {
        let gap = format!("[{{ at_s = 0.04, length_s = {} }}]", lost as f64 / 4e6);
        let keys = format!("duration_s = 0.1\nfront_end.lost_samples = {gap}");
        let gapped = samples(world(&scenario(&keys)));
        assert_eq!(gapped.len(), 400_000);
        assert!(gapped[..160_000] == whole[..160_000]);
        let after = gapped[160_000..].iter().zip(&whole[160_000 + lost..]);
        let product: Complex32 = after.map(|(a, b)| a * b.conj()).sum();
        let power: f32 = gapped[160_000..].iter().map(Complex32::norm_sqr).sum();
        // The noises differ, and the signal has 10⁷ Hz of C/N0 in a band of 3.75 MHz.
        assert!((product / power - 0.716).norm() < 0.02, "{lost} lost: {}", product / power);
    }
}

#[test]
fn the_truth_goes_on_through_gaps() {
    let journey = "segments = [{ duration_s = 900, speed_mps = 30, turn_deg = 700 }]\n[crystal]";
    let gaps = "[{ at_s = 20, length_s = 600 }, { at_s = 10, length_s = 0.1 }]";
    let gapped = world(&format!("front_end.lost_samples = {gaps}\n{journey}"));
    let whole = world(&format!("duration_s = 700\n{journey}"));
    for (t_s, lost_s) in [(9.99, 0.0), (10.0, 0.1), (19.999, 0.1), (20.0, 600.1), (60.0, 600.1)] {
        let (found, expected) = (gapped.truth(t_s), whole.truth(t_s + lost_s));
        assert!((found.time - expected.time).abs() < 1e-9, "at {t_s} s");
        assert!((found.position_m - expected.position_m).norm() < 1e-6, "at {t_s} s");
        let shortfall_m =
            whole.range(G09, t_s + lost_s).unwrap().code_m - gapped.range(G09, t_s).unwrap().code_m;
        assert!((shortfall_m - C_MPS * lost_s).abs() < 1e-3, "at {t_s} s");
    }
}

/// Over many seeds, what `keys` add to the code and the carrier of each satellite.
fn range_errors_m(keys: &str, seeds: u64) -> Vec<(Sat, f64, f64)> {
    let world = |seed: u64, keys: &str| {
        world(&format!("seed = {seed}\nduration_s = 1\noscillator.class = 'perfect'\n{keys}"))
    };
    let (plain, mut errors) = (world(1, ""), Vec::new());
    for faulty in (1..=seeds).map(|seed| world(seed, keys)) {
        assert!(faulty.ephemerides().eq(plain.ephemerides()));
        assert_eq!(faulty.ionosphere(), plain.ionosphere());
        errors.extend(plain.sats().map(|sat| {
            let [faulty, plain] = [&faulty, &plain].map(|world| world.range(sat, 0.5).unwrap());
            (sat, faulty.code_m - plain.code_m, faulty.carrier_m - plain.carrier_m)
        }));
    }
    errors
}

#[test]
fn broadcast_errors_reach_the_ranges_as_geometry_says() {
    // Seen from the Earth, a radial error counts 0.98 times, and one across the radius a seventh.
    for (radial_m, along_m, clock_m, expected_m) in
        [(2, 0, 0, 1.96), (0, 10, 0, 10.0 * 2_f64.sqrt() / 7.0), (0, 0, 3, 3.0)]
    {
        let keys = format!(
            "[broadcast_errors]\nradial_m = {radial_m}\nalong_track_m = {along_m}\n\
             cross_track_m = {along_m}\nclock_m = {clock_m}\nionosphere_share = 0\nglonass_factor = 2"
        );
        let errors = range_errors_m(&keys, 60);
        assert!(errors.iter().all(|(_, code_m, carrier_m)| (code_m - carrier_m).abs() < 1e-3));
        for (system, factor) in [(System::GPS, 1.0), (System::GLONASS, 2.0)] {
            let own = errors.iter().filter(|(sat, ..)| sat.system == system);
            let found_m = rms(own.map(|&(_, code_m, _)| code_m));
            assert!((found_m / (factor * expected_m) - 1.0).abs() < 0.2, "{found_m} m with {keys}");
        }
    }
}

#[test]
fn the_ionosphere_differs_from_its_model_by_a_share_and_advances_the_carrier() {
    let keys =
        "[broadcast_errors]\nradial_m = 0\nalong_track_m = 0\ncross_track_m = 0\nclock_m = 0";
    let (errors, plain) = (range_errors_m(keys, 150), world(""));
    assert!(errors.iter().all(|(_, code_m, carrier_m)| (code_m + carrier_m).abs() < 1e-6));
    let share = rms(errors.iter().map(|&(sat, code_m, _)| {
        let modelled = plain.range(sat, 0.5).unwrap();
        2.0 * code_m / (modelled.code_m - modelled.carrier_m)
    }));
    assert!((share - 0.3).abs() < 0.04, "{share}");
}

#[test]
fn glonass_channels_have_their_own_delays() {
    for (sat, code_m, _) in range_errors_m("front_end.glonass_slope_m = -1.5", 1) {
        assert!((code_m + 1.5 * f64::from(sat.k)).abs() < 1e-6, "{sat}: {code_m} m");
    }
    let errors = range_errors_m("front_end.glonass_scatter_m = 2", 60);
    let (glonass, gps): (Vec<_>, Vec<_>) =
        errors.into_iter().partition(|(sat, ..)| sat.system == System::GLONASS);
    assert!(gps.iter().all(|&(_, code_m, _)| code_m == 0.0));
    let between_m = rms(glonass.chunks(2).map(|pair| pair[0].1 - pair[1].1));
    assert!((between_m / 8_f64.sqrt() - 1.0).abs() < 0.15, "{between_m} m");
}

/// The C/N0 in a prompt on G09's direct signal at each of `times_s`.
fn strengths_dbhz(scenario: &str, times_s: &[f64]) -> Vec<f64> {
    let (truth, mut correlators) = (world(scenario), Correlators::new(world(scenario), 4e6));
    let mut channel = correlators.open(G09, 0.0);
    let range = |t_s: f64| truth.range(G09, t_s).unwrap();
    let mut measure = |t_s: f64| {
        let sent_s = t_s - (range(t_s).code_m / C_MPS * 1e3).round() / 1e3;
        let replica = Integration {
            start_s: sent_s + range(t_s).code_m / C_MPS - 5e-3,
            period_s: 1e-3,
            doppler_hz: (range(t_s).carrier_m - range(t_s + 0.02).carrier_m)
                / 0.02
                / G09.wavelength_m(),
            carrier_cycles: 0.0,
            spacing_chips: 1.0,
        };
        let mut sums = [[Complex32::ZERO; 10]; 3];
        let taps = Taps { signal: sums.each_mut().map(|tap| &mut tap[..]), noise: &mut [] };
        correlators.correlate(&mut channel, &replica, taps);
        20.0 * rms(sums[1].map(|sum| sum.norm().into())).log10() + 30.0
    };
    times_s.iter().map(|&t_s| measure(t_s)).collect()
}

#[test]
fn every_effect_ramps_up_and_down() {
    let halfway_and_full = [
        ("attenuation_db = 16", 8.0, 16.0),
        ("cn0_dbhz = 56", 7.0, 14.0),
        ("noise_db = 12", 6.13, 12.27),
        ("pulses = { power_db = 12, period_s = 1e-4, duty = 0.5 }", 4.07, 9.51),
        ("reflection = { delay_m = 0, loss_db = 6, phase_deg = 180 }", 2.5, 6.04),
        ("foliage = { loss_db = 12, spread_db = 0, scatter_loss_db = 100 }", 6.0, 12.0),
        ("blocked = true, reflection = { delay_m = 0, loss_db = 6, phase_deg = 0 }", 2.5, 6.0),
    ];
    for (effect, halfway_db, full_db) in halfway_and_full {
        let event = format!("events.it = {{ from_s = 10, to_s = 40, ramp_s = 10, {effect} }}");
        let times_s = [5.01, 15.01, 25.01, 35.01, 45.01];
        let found = strengths_dbhz(&format!("{ONE_STRONG_SATELLITE}{event}"), &times_s);
        for (found_dbhz, loss_db) in found.iter().zip([0.0, halfway_db, full_db, halfway_db, 0.0]) {
            assert!((found[0] - found_dbhz - loss_db).abs() < 0.4, "{effect}: {found:?}");
        }
    }
}
