use super::*;
use crate::tracking::peak::TapSums;

/// How far the signal's code is ahead of the replica, and its phase, on a recording with no noise.
fn errors(stream: Stream, truth: &Truth, spacing_chips: f32) -> (f64, f64) {
    // With no noise around it, a signal would be taken for interference.
    let options = Options { notch: false, blank: false, ..options() };
    let recording = Recording::silence(stream, 0.062).with(truth);
    let history = recording.narrowed(truth.sat.system, options).history;
    let discriminator = |early_by_s: f64| {
        let course = Course { start_s: truth.start_s - early_by_s, ..truth.course(spacing_chips) };
        let sums = correlate(&history, truth.sat, &course, 60);
        let total = |tap: fn(&Sums) -> Complex32| sums.iter().map(tap).sum::<Complex32>();
        (f64::from(total(|s| s.early).norm() - total(|s| s.late).norm()), total(|s| s.prompt).arg())
    };
    let (value, phase_rad) = discriminator(0.0);
    let per_m = (discriminator(-5.0 / crate::C_MPS).0 - discriminator(5.0 / crate::C_MPS).0) / 10.0;
    assert!(per_m > 0.0, "early must grow when the signal is ahead");
    (value / per_m, f64::from(phase_rad) / TAU)
}

#[test]
fn code_and_carrier_have_no_bias_in_any_form_of_stream() {
    let (gps, glonass) = (Sat::gps(7), Sat::glonass(0, -3));
    for (stream, sat) in [
        (complex(4e6, L1_HZ), gps),
        (Stream { inverted: true, if_hz: 1.25e6, ..complex(10e6, L1_HZ) }, gps),
        (real(20e6, L1_HZ, 5_000_445.885), gps),
        (real(20e6, G1_HZ, 4_999_635.339), glonass),
        (real(16.3676e6, L1_HZ, 4.1304e6), gps),
        (real(38.192e6, L1_HZ, 47.74e6), gps),
        (Stream { inverted: true, ..real(12e6, L1_HZ, 3e6) }, gps),
        (complex(40e6, 1590e6), gps),
        (complex(40e6, 1590e6), glonass),
    ] {
        let (code_m, phase_cycles) = errors(stream, &Truth::new(sat, 45.0, 2345.6), 0.1);
        println!("{code_m:.3} m, {phase_cycles:.4} cycles: {stream:?}");
        assert!(
            code_m.abs() < 0.03 && phase_cycles.abs() < 1e-3,
            "{code_m} m, {phase_cycles} cycles"
        );
    }
}

#[test]
fn a_rate_that_is_a_multiple_of_the_chip_rate_gives_no_bias() {
    for (rate_hz, bandwidth_hz, most_m) in [(4.092e6, 3.6e6, 0.05), (2.046e6, 1.7e6, 0.08)] {
        for (step, spacing_chips) in [0.1, 0.1, 0.1, 0.2, 0.3, 0.5, 1.0].into_iter().enumerate() {
            let start_s = 1e-4 + step as f64 / 7.0 / rate_hz;
            let truth = Truth { start_s, bandwidth_hz, ..Truth::new(Sat::gps(19), 45.0, 0.0) };
            // With no noise, it takes a turning carrier to keep the rounding of samples even.
            let stream = Stream { if_hz: 12_345.0, ..complex(rate_hz, L1_HZ) };
            let (code_m, _) = errors(stream, &truth, spacing_chips);
            println!("{code_m:.3} m at {rate_hz} Hz, spacing {spacing_chips}");
            assert!(code_m.abs() < most_m, "{code_m} m at {rate_hz} Hz, spacing {spacing_chips}");
        }
    }
}

#[test]
fn an_oscillator_100_ppm_off_gives_no_bias() {
    let (code_m, phase_cycles) =
        errors(complex(5e6, L1_HZ), &Truth::new(Sat::gps(3), 45.0, -165e3), 0.2);
    assert!(code_m.abs() < 0.1 && phase_cycles.abs() < 1e-3, "{code_m} m, {phase_cycles} cycles");
}

/// The chain is linear but for its rounding, so a signal's sum is the difference that adding it to
/// the noise makes. That leaves only the noise's power to be estimated, from thousands of sums.
#[test]
fn cn0_is_that_of_a_floating_point_correlator_at_the_full_rate() {
    for (center_hz, sat) in [(L1_HZ, Sat::gps(11)), (G1_HZ, Sat::glonass(0, 2))] {
        let (stream, periods) = (real(20e6, center_hz, 5e6 + 445.0), 40);
        let truth = Truth { bandwidth_hz: 7e6, ..Truth::new(sat, 45.0, -1234.5) };
        let noise = Recording::noise(stream, 0.042, 1);
        let signal = Recording::silence(stream, 0.042).with(&truth);

        let code = chips(sat);
        let reference = signal.values.iter().enumerate().filter_map(|(n, &value)| {
            let t_s = n as f64 / stream.rate_hz;
            let place = Some(truth.periods(t_s)).filter(|p| (0.0..periods as f64).contains(p))?;
            let chip = code[(place.fract() * code.len() as f64) as usize];
            Some(truth.carrier(&stream, t_s).conj() * f64::from(value) * f64::from(chip))
        });
        let reference = (reference.sum::<Complex64>() / periods as f64).norm_sqr() / 20_000.0;

        let [with, without] = [noise.clone().with(&truth), noise].map(|r| r.baseband(sat.system));
        let prompt = |history| -> Complex32 {
            correlate(history, sat, &truth.course(0.5), periods).iter().map(|s| s.prompt).sum()
        };
        let power = ((prompt(&with) - prompt(&without)) / periods as f32).norm_sqr();
        let noise_power = |round: u32| -> f32 {
            let doppler_hz = 1e3 * f64::from(round);
            let sums =
                correlate(&without, sat, &Course { doppler_hz, ..truth.course(1.0) }, periods);
            sums.iter().map(|s| s.early.norm_sqr() + s.late.norm_sqr()).sum::<f32>() / 2.0
        };
        let noise_power = (0..150).map(noise_power).sum::<f32>() / (150 * periods) as f32;
        let loss_db = 10.0 * (reference / f64::from(power / noise_power)).log10();
        println!("{sat}: loss {loss_db:.2} dB, noise power {noise_power:.2}");
        assert!((-0.3..0.3).contains(&loss_db), "{sat} loses {loss_db} dB");
        assert!((0.85..1.2).contains(&noise_power), "noise gives {noise_power}");
    }
}

#[test]
fn samples_that_are_not_held_give_zeros() {
    let history = Recording::noise(complex(4e6, L1_HZ), 0.004, 2).baseband(System::GPS);
    let truth = Truth { start_s: -0.002, ..Truth::new(Sat::gps(1), 0.0, 0.0) };
    let sums = correlate(&history, truth.sat, &truth.course(1.0), 8);
    let zero: Vec<_> = sums.iter().map(|sums| *sums == Sums::default()).collect();
    assert_eq!(zero, [true, true, false, false, false, false, true, true]);
    assert!(sums.iter().all(|sums| sums.noise == Complex32::ZERO));
}

#[test]
fn any_course_that_a_command_allows_stays_within_the_tables() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for (rate_hz, sat) in [(5e5, Sat::gps(1)), (4.5e6, Sat::gps(2)), (30e6, Sat::glonass(0, 0))] {
        let options = Options { bandwidth_hz: 40e6, ..options() };
        let recording = Recording::noise(complex(rate_hz, sat.carrier_hz()), 0.005, 4);
        let history = recording.narrowed(sat.system, options).history;
        let code = CodeTable::new(sat, history.tuning()).unwrap();
        let mut correlator = Correlator::new(sat, code.into(), options.kernels);
        for _ in 0..300 {
            let course = Course {
                start_s: random.random_range(0.0..1e-3),
                code_rate_hz: sat.code_rate_hz(0.0) * random.random_range(0.99..1.01),
                doppler_hz: random.random_range(-1e6..1e6),
                carrier_cycles: random.random_range(-1e9..1e9),
                spacing_chips: random.random_range(1e-6..=1.0),
                noise_offset_chips: random.random_range(0..1100),
            };
            let mut sums = [Sums::default(); 3];
            let mut taps =
                [-2.0, 0.0, 2.0].map(|delay_chips| TapSums { delay_chips, ..TapSums::default() });
            correlator.integrate_from(
                0,
                &history,
                &course,
                &mut sums,
                Further { taps: &mut taps, data: &mut [] },
            );
            assert_eq!(taps[1].sums[..3], sums.map(|sums| sums.prompt));
            assert!((taps[2].delay_chips - 2.0).abs() < 0.01 && taps[0].sums[2].norm() < 20.0);
            assert!(sums.iter().all(|sums| (1e-4..20.0).contains(&sums.prompt.norm())));
            assert!(
                (correlator.spacing_chips(course.spacing_chips) - course.spacing_chips).abs()
                    < 0.032
            );
        }
    }
}

#[test]
fn a_code_of_4_ms_is_correlated_a_period_at_a_time_from_any_period() {
    let truth = Truth::new(GALILEO_E1.sat(1, 0), 55.0, 900.0);
    let history = Recording::noise(complex(4e6, L1_HZ), 0.03, 1)
        .with_code(&truth, chips(truth.sat))
        .baseband(System::GPS);
    let whole = correlate(&history, truth.sat, &truth.course(0.5), 20);
    let expected = (10f32.powf(5.5) * 1e-3).sqrt();
    assert!(
        whole.iter().all(|sums| (sums.prompt.re.abs() / expected - 1.0).abs() < 0.3),
        "{whole:?}"
    );

    let into_s = 7.0 / 4.0 * truth.sat.code_length_s(truth.doppler_hz);
    let course = Course {
        start_s: truth.start_s + into_s,
        carrier_cycles: truth.doppler_hz * into_s,
        ..truth.course(0.5)
    };
    let code = CodeTable::new(truth.sat, history.tuning()).unwrap();
    let mut later = [Sums::default(); 13];
    Correlator::new(truth.sat, code.into(), Kernels::select(false)).integrate_from(
        7,
        &history,
        &course,
        &mut later,
        Further::default(),
    );
    assert!(later.iter().zip(&whole[7..]).all(|(a, b)| (a.prompt - b.prompt).norm() < 0.5));
}
