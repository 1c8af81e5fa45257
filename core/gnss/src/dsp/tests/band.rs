use super::*;

fn truth() -> Truth {
    Truth::new(Sat::gps(5), 47.0, 1234.0)
}

fn clean() -> Recording {
    Recording::noise(complex(4e6, L1_HZ), 0.1, 5).with(&truth())
}

fn mapped(mut recording: Recording, change: impl Fn(usize, f32) -> f32) -> Recording {
    recording.values.iter_mut().enumerate().for_each(|(n, value)| *value = change(n, *value));
    recording
}

fn cn0_dbhz(narrowed: &Narrowed) -> f64 {
    measured_cn0_dbhz(&narrowed.history, &truth())
}

#[test]
fn a_channel_is_covered_if_its_centre_is() {
    let channels = |stream: Stream| {
        let mut covered = (-7..=6).filter(|&k| stream.covers(Sat::glonass(0, k)));
        (covered.next(), covered.next_back())
    };
    assert_eq!(channels(complex(4e6, G1_HZ)), (Some(-3), Some(3)));
    assert_eq!(channels(real(20e6, G1_HZ, 5e6)), (Some(-7), Some(6)));
    assert_eq!(
        channels(Stream { bandwidth_hz: 2.5e6, ..real(20e6, G1_HZ, 5e6) }),
        (Some(-2), Some(2))
    );
    assert_eq!(channels(real(12e6, G1_HZ, 13e6)), (Some(-1), Some(6)));
    assert_eq!(channels(Stream { inverted: true, ..real(12e6, G1_HZ, 13e6) }), (Some(-7), Some(1)));
    assert!(Narrower::new(&complex(4e6, L1_HZ), System::GLONASS, options()).is_none());
}

#[test]
fn amplitude_offset_and_wild_values_cost_nothing() {
    let clean = clean();
    let reference = clean.narrowed(System::GPS, options());
    assert_eq!((reference.tally, reference.narrower.tone()), (Tally::default(), None));
    let wild = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX];
    let changes: [&dyn Fn(usize, f32) -> f32; 4] = [
        &|_, value| value * 1e-25,
        &|_, value| value * 1e30,
        &|n, value| 3.0 * value + [127.5, -40.0][n % 2],
        &|n, value| if n % 100_000 < 4 { wild[n % 4] } else { value },
    ];
    for (index, change) in changes.into_iter().enumerate() {
        let changed = mapped(clean.clone(), change).narrowed(System::GPS, options());
        let loss_db = cn0_dbhz(&reference) - cn0_dbhz(&changed);
        assert!(loss_db.abs() < 0.2, "change {index} costs {loss_db} dB");
    }
}

#[test]
fn a_dead_stretch_gives_zeros_and_leaves_the_gain_alone() {
    for level in [0.0, -128.0, f32::NAN] {
        let recording = mapped(clean(), |n, value| if n < 400_000 { level } else { value });
        let Narrowed { history, tally, .. } = recording.narrowed(System::GPS, options());
        assert!((197_000..=200_000).contains(&tally.dead), "{tally:?}");
        let sums = correlate(&history, truth().sat, &truth().course(1.0), 98);
        assert!(sums[..48].iter().all(|sums| *sums == Sums::default()));
        let power = sums[51..].iter().map(|sums| sums.prompt.norm_sqr()).sum::<f32>() / 47.0;
        assert!((40.0..60.0).contains(&power), "{power} after {level}");
    }
}

#[test]
fn the_portable_path_gives_the_same_baseband() {
    let recording = Recording::noise(real(20e6, L1_HZ, 5e6), 0.025, 6).with_tone(5.3e6, 10.0);
    let [fast, portable] = [false, true].map(|portable| {
        let options = Options { kernels: Kernels::select(portable), ..options() };
        let mut samples = vec![[0; 2]; 125_000];
        recording.narrowed(System::GPS, options).history.copy(0, &mut samples);
        samples
    });
    assert!(fast == portable && fast.iter().any(|sample| sample[0] > 40));
}

#[test]
fn a_tone_30_db_above_the_noise_in_8_bits_costs_under_1_db() {
    let to_8_bits =
        |recording| mapped(recording, |_, value| (2.5 * value).round().clamp(-128.0, 127.0));
    let clean = clean();
    let reference_dbhz = cn0_dbhz(&to_8_bits(clean.clone()).narrowed(System::GPS, options()));
    for frequency_hz in [1234.0, 137_531.0, -702_003.0] {
        let jammed = to_8_bits(clean.clone().with_tone(frequency_hz, 30.0));
        let notched = jammed.narrowed(System::GPS, options());
        let loss_db = reference_dbhz - cn0_dbhz(&notched);
        let unnotched = jammed.narrowed(System::GPS, Options { notch: false, ..options() });
        let unnotched_loss_db = reference_dbhz - cn0_dbhz(&unnotched);
        println!(
            "{frequency_hz} Hz costs {loss_db:.2} dB, and {unnotched_loss_db:.1} dB unnotched"
        );
        assert!(loss_db < 1.0 && unnotched_loss_db > 10.0);
        let tone = notched.narrower.tone().unwrap();
        assert!((tone.frequency_hz - L1_HZ - frequency_hz).abs() < 5e3, "{tone:?}");
        assert!((tone.over_noise_db - 30.0).abs() < 2.0, "{tone:?}");
    }
}

#[test]
fn pulses_cost_only_the_samples_that_they_fill() {
    let (clean, noise) = (clean(), Recording::noise(complex(4e6, L1_HZ), 0.1, 7));
    let reference_dbhz = cn0_dbhz(&clean.narrowed(System::GPS, options()));
    let pulsed =
        mapped(clean, |n, value| value + if n % 2222 < 222 { 30.0 * noise.values[n] } else { 0.0 });
    let [blanked, unblanked] =
        [true, false].map(|blank| pulsed.narrowed(System::GPS, Options { blank, ..options() }));
    let [loss_db, unblanked_loss_db] = [&blanked, &unblanked].map(|n| reference_dbhz - cn0_dbhz(n));
    println!("pulses cost {loss_db:.2} dB, and {unblanked_loss_db:.1} dB unblanked");
    assert!(loss_db < 0.8 && unblanked_loss_db > 4.0);
    assert!((39_000..45_000).contains(&blanked.tally.pulsed), "{:?}", blanked.tally);
}

#[test]
fn the_spectrum_shows_a_tone_at_its_radio_frequency() {
    for stream in [complex(4e6, L1_HZ), Stream { inverted: true, ..real(12e6, L1_HZ, 9.5e6) }] {
        let zero_hz = if stream.inverted { -stream.if_hz } else { stream.if_hz };
        let recording = Recording::noise(stream, 0.01, 8).with_tone(zero_hz + 0.7e6, 0.0);
        let mut power_db = [0.0; 256];
        let (first_hz, step_hz) =
            crate::dsp::band::spectrum(&stream, Values::Floats(&recording.values), &mut power_db);
        let bin = (0..256).max_by(|&a, &b| power_db[a].total_cmp(&power_db[b])).unwrap();
        assert!((first_hz + bin as f64 * step_hz - L1_HZ - 0.7e6).abs() <= step_hz / 2.0);
        assert!(power_db[bin] > 15.0);
    }
}
