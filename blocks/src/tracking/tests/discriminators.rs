use super::*;
use crate::tracking::discriminators::Discriminators;

fn opened(settings: &str, signals: &[Received]) -> Harness<Discriminators> {
    let mut block = Harness::from_toml(settings).unwrap();
    for &Received { channel, sat, .. } in signals {
        block.send("joins", &[join(channel, sat)]).send("alignments", &[timed(channel, sat)]);
    }
    block
}

/// What the first signal's channel gives over these integrations.
fn track(
    block: &mut Harness<Discriminators>,
    signals: &mut [Received],
    dumps: std::ops::Range<i64>,
) -> Vec<Tracking> {
    for index in dumps {
        let dumps: Vec<_> = signals.iter_mut().map(|signal| signal.dump(index)).collect();
        block.send("dumps", &dumps).work().unwrap();
    }
    let all = block.take::<Tracking>("tracking");
    all.into_iter().filter(|tracking| tracking.channel == signals[0].channel).collect()
}

#[test]
fn errors_and_strength_are_unbiased_and_as_noisy_as_stated() {
    for (method, sat, cn0_dbhz) in [
        ("linear", GPS, 45.0),
        ("linear", GPS, 27.0),
        ("linear", GLONASS, 40.0),
        ("normalised", GPS, 45.0),
    ] {
        let truth = Received::new(sat, cn0_dbhz);
        let mut signals = [Received { code_error_chips: 0.05, frequency_error_hz: 2.0, ..truth }];
        let settings = format!("method = '{method}'\nfading_weights = false");
        let all = track(&mut opened(&settings, &signals), &mut signals, 0..2100);
        let case = format!("{method}, {sat} at {cn0_dbhz} dB-Hz");
        type Reading = fn(&Tracking) -> (f64, f64);
        let readings: [(f64, Reading); 2] = [
            (0.05, |it| (it.code_error_chips, it.code_variance_chips2)),
            (2.0, |it| (it.frequency_error_hz, it.frequency_variance_hz2)),
        ];
        for (truth, reading) in readings {
            let read = || all[100..].iter().map(reading);
            let value = mean(read().map(|(value, _)| value));
            assert!((value / truth - 1.0).abs() < 0.2, "{case}: {value} for {truth}");
            let ratio = mean(read().map(|(each, variance)| (each - value).powi(2) / variance));
            assert!((0.6..1.4).contains(&ratio), "{case}: {ratio} times the stated variance");
        }
        // The code error takes 0.45 dB from the prompt.
        let measured_dbhz = mean(all[100..].iter().map(|it| it.cn0_dbhz)) + 0.45;
        assert!((measured_dbhz - cn0_dbhz).abs() < 0.5, "{case}: {measured_dbhz}");
    }
}

#[test]
fn a_channel_goes_from_pull_in_through_bit_sync_to_decoded() {
    let mut signals = [Received { frequency_error_hz: 60.0, ..Received::new(GPS, 45.0) }];
    let mut block = Harness::<Discriminators>::from_toml("").unwrap();
    block.send("joins", &[join(CHANNEL, GPS)]);
    let blind = track(&mut block, &mut signals, 0..30);
    assert!(blind.iter().all(|it| it.stage == Stage::PULL_IN && it.phase_error_cycles.is_nan()));
    assert!((mean(blind.iter().map(|it| it.frequency_error_hz)) - 60.0).abs() < 5.0);
    assert!(block.take::<Symbol>("symbols").is_empty());

    block.send("alignments", &[Alignment { sent_ms: 0, ..timed(CHANNEL, GPS) }]);
    assert_eq!(track(&mut block, &mut signals, 30..31)[0].stage, Stage::BIT_SYNC);
    block.send("alignments", &[timed(CHANNEL, GPS)]);
    assert_eq!(track(&mut block, &mut signals, 31..32)[0].stage, Stage::DECODED);
}

#[test]
fn the_phase_locks_only_while_it_is_still_and_a_step_is_a_jump() {
    let mut signals = [Received { phase_error_cycles: 0.02, ..Received::new(GPS, 45.0) }];
    let mut block = opened("", &signals);
    let still = *track(&mut block, &mut signals, 0..100).last().unwrap();
    assert!(still.phase_locked.is_set() && (still.phase_error_cycles - 0.02).abs() < 0.015);
    signals[0].phase_error_cycles = 0.15;
    assert!(track(&mut block, &mut signals, 100..101)[0].phase_jumped.is_set());
    signals[0].frequency_error_hz = 4.0;
    assert!(
        track(&mut block, &mut signals, 101..200)[20..].iter().all(|it| !it.phase_locked.is_set())
    );
}

#[test]
fn symbols_are_read_without_a_phase_lock() {
    for sat in [GPS, GLONASS] {
        let mut signals = [Received { frequency_error_hz: 1.0, ..Received::new(sat, 40.0) }];
        let mut block = opened("", &signals);
        track(&mut block, &mut signals, 0..200);
        let symbols = block.take::<Symbol>("symbols");
        assert_eq!(symbols.len(), 4000 / sat.signal().symbol_periods);
        let agreement = |it: &Symbol| it.value.signum() * signals[0].sign(it.first_period);
        assert_eq!(mean(symbols[10..].iter().map(agreement)).abs(), 1.0, "{sat}");
    }
}

#[test]
fn the_meander_is_taken_off_where_the_decoder_expects_data() {
    let snr = |is_told: bool| {
        let mut signals = [Received::new(GLONASS, 40.0)];
        let mut block = opened("", &signals);
        let data = |at: i64| KnownSymbols {
            sat: GLONASS,
            count: 50,
            sent_ms: SENT_MS + 500 * at,
            ..Default::default()
        };
        block.input("known").extend((0..4).map(data).filter(|_| is_told));
        let all = track(&mut block, &mut signals, 0..100);
        mean(all[20..].iter().map(|it| it.prompt.norm_sqr().into()))
    };
    // C/N0 times the 10 or 20 ms that are added coherently.
    assert!((snr(false) / 100.0 - 1.0).abs() < 0.15 && (snr(true) / 200.0 - 1.0).abs() < 0.15);
}

#[test]
fn a_signal_that_vanishes_is_missed_within_a_tenth_of_a_second() {
    let mut signals = [Received::new(GPS, 45.0)];
    let mut block = opened("", &signals);
    assert!(
        track(&mut block, &mut signals, 0..50)[5..].iter().all(|it| it.presence == Presence::CLEAR)
    );
    signals[0].cn0_dbhz = -50.0;
    let gone = track(&mut block, &mut signals, 50..500);
    assert!(gone[5..].iter().all(|it| it.presence == Presence::NONE && it.cn0_dbhz.is_nan()));
}

#[test]
fn faint_signals_vouch_for_each_other_within_their_band() {
    for (first, expected) in [(GPS, Presence::FAINT), (GLONASS, Presence::NONE)] {
        let faint = |prn: u8| Received {
            channel: ChannelId { id: prn.into() },
            ..Received::new(Sat::gps(prn), 11.0)
        };
        let mut signals: Vec<_> = (10..22).map(faint).collect();
        signals.insert(0, Received::new(first, -50.0));
        let all = track(&mut opened("", &signals), &mut signals, 0..400);
        assert_eq!(all[399].presence, expected);
    }
}

#[test]
fn a_carrier_that_runs_away_from_its_code_shows_the_tuners_offset() {
    let mut signal = Received::new(GPS, 45.0);
    let mut block = opened("", std::slice::from_ref(&signal));
    for index in 0..500 {
        let dump = signal.dump(index);
        let mistuned = Dump { doppler_hz: 300.0, carrier_cycles: 300.0 * dump.start_s, ..dump };
        block.send("dumps", &[mistuned]).work().unwrap();
    }
    let offset_hz = block.take::<Tracking>("tracking")[499].carrier_offset_hz;
    assert!((offset_hz - 300.0).abs() < 1.5, "{offset_hz}");
}
