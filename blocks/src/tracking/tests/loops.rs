use super::*;
use crate::tracking::loops::Loops;

/// The block in a loop with one channel's NCOs and noiseless discriminators.
struct Bench {
    block: Harness<Loops>,
    /// The signal's range rate at 0 s, and its acceleration.
    rate_mps: f64,
    acceleration_mps2: f64,
    presence: Presence,
    /// The last integration.
    latest: Tracking,
    /// The replica's carrier phase at the end of that.
    cycles: f64,
    /// The signal's range at 0 s, less the replica's.
    beyond_m: f64,
}

impl Bench {
    /// The channel starts 5 Hz and 20 m off.
    fn new(settings: &str, acceleration_mps2: f64) -> Self {
        let mut block = Harness::from_toml(settings).unwrap();
        let doppler_hz = -400.0 / GPS.wavelength_m() + 5.0;
        block.send("joins", &[Join { doppler_hz, ..join(CHANNEL, GPS) }]);
        block.send("alignments", &[timed(CHANNEL, GPS)]).work().unwrap();
        let (presence, latest) = (Presence::CLEAR, Tracking::default());
        Self {
            block,
            rate_mps: 400.0,
            acceleration_mps2,
            presence,
            latest,
            cycles: 0.0,
            beyond_m: 20.0,
        }
    }

    fn truth(&self, t_s: f64) -> Prediction {
        let at_start = Prediction {
            channel: CHANNEL,
            sat: GPS,
            range_m: timed(CHANNEL, GPS).range_m(0.0, 0.0) + self.beyond_m,
            rate_mps: self.rate_mps,
            acceleration_mps2: self.acceleration_mps2,
            range_sigma_m: 3.0,
            rate_sigma_mps: 0.1,
            ..Prediction::default()
        };
        at_start.at(t_s)
    }

    /// Carries out the one command that must be waiting, and queues its errors.
    fn integrate(&mut self) {
        let [command] = self.block.take::<Command>("commands")[..] else {
            panic!("no one command")
        };
        let (start_s, first_period) = (self.latest.end_s, self.latest.next_period());
        let length_s =
            f64::from(command.periods) * GPS.code_length_s(0.0) * 1.023e6 / command.code_rate_hz;
        let truth = self.truth(start_s + length_s / 2.0);
        let middle = first_period as f64 + f64::from(command.periods) / 2.0;
        let replica_m = timed(CHANNEL, GPS).range_m(middle, truth.t_s);
        let cycles = (self.truth(0.0).range_m - truth.range_m) / GPS.wavelength_m()
            - (self.cycles + command.doppler_hz * length_s / 2.0);
        self.cycles += command.doppler_hz * length_s;
        let phase_error_cycles = cycles - (2.0 * cycles).round() / 2.0;
        self.latest = Tracking {
            first_period,
            periods: command.periods,
            start_s,
            end_s: start_s + length_s,
            doppler_hz: command.doppler_hz,
            code_rate_hz: command.code_rate_hz,
            code_error_chips: (replica_m - truth.range_m) / GPS.signal().chip_m(),
            frequency_error_hz: -truth.rate_mps / GPS.wavelength_m() - command.doppler_hz,
            phase_error_cycles,
            phase_locked: (self.presence == Presence::CLEAR && phase_error_cycles.abs() < 0.07)
                .into(),
            presence: self.presence,
            ..locked(CHANNEL, GPS, 0)
        };
        self.block.send("tracking", &[self.latest]);
    }

    /// Returns the last stage. `predict` turns the truth into a prediction, if there is to be one.
    fn run(&mut self, until_s: f64, predict: impl Fn(Prediction) -> Option<Prediction>) -> Stage {
        while self.latest.end_s < until_s {
            self.integrate();
            let prediction = predict(self.truth(self.latest.end_s));
            self.block.send("predictions", prediction.as_slice()).work().unwrap();
        }
        self.block.take::<Tracking>("tracking").last().unwrap().stage
    }

    fn code_error_m(&self) -> f64 {
        self.latest.code_error_chips * GPS.signal().chip_m()
    }
}

#[test]
fn each_scalar_loop_closes_on_a_steady_signal() {
    for settings in [
        "",
        "carrier = 'pll'",
        "carrier = 'fll'",
        "code = 'unaided'\ndll_bandwidth_hz = 1.0",
        "integration_ms = 4",
    ] {
        let mut bench = Bench::new(settings, 0.0);
        assert_eq!(bench.run(10.0, |_| None), Stage::DECODED);
        let Tracking { frequency_error_hz, phase_error_cycles, .. } = bench.latest;
        assert!(bench.code_error_m().abs() < 0.05, "{settings}: {}", bench.code_error_m());
        assert!(frequency_error_hz.abs() < 0.01, "{settings}: {frequency_error_hz}");
        assert!(settings.contains("fll") || phase_error_cycles.abs() < 1e-3, "{settings}");
    }
}

#[test]
fn under_acceleration_only_the_second_order_pll_lags_and_by_the_textbook_amount() {
    let lag_cycles = |settings| {
        let mut bench = Bench::new(settings, 3.0);
        bench.run(10.0, |_| None);
        bench.latest.phase_error_cycles
    };
    // The acceleration in cycles, over the square of the natural frequency Bn / 0.53.
    let expected_cycles = -3.0 / GPS.wavelength_m() / (10.0_f64 / 0.53).powi(2);
    assert!((lag_cycles("carrier = 'pll'") / expected_cycles - 1.0).abs() < 0.02);
    assert!(lag_cycles("").abs() < 1e-3);
}

#[test]
fn predictions_keep_the_replica_on_a_signal_that_cannot_be_seen() {
    for law in ["range", "receive-time", "integrated"] {
        let mut bench = Bench::new(&format!("vector_code = '{law}'"), 5.0);
        assert_eq!(bench.run(2.0, Some), Stage::VECTOR);
        bench.presence = Presence::NONE;
        assert_eq!(bench.run(10.0, Some), Stage::COAST);
        assert!(
            bench.code_error_m().abs() < 0.01 && bench.latest.frequency_error_hz.abs() < 0.01,
            "{law}"
        );
    }
}

#[test]
fn a_prediction_that_is_unsure_stale_or_beside_a_strong_signal_does_not_steer() {
    let spoilers: [fn(Prediction) -> Prediction; 5] = [
        |truth| Prediction { range_sigma_m: 500.0, ..truth },
        |truth| Prediction { range_m: f64::NAN, ..truth },
        |truth| truth.at(truth.t_s - 1.0),
        |truth| Prediction { range_m: truth.range_m + 400.0, ..truth },
        |truth| Prediction { rate_mps: truth.rate_mps + 20.0, ..truth },
    ];
    for spoil in spoilers {
        let mut bench = Bench::new("", 0.0);
        assert_eq!(bench.run(10.0, |truth| Some(spoil(truth))), Stage::DECODED);
        assert!(bench.code_error_m().abs() < 0.05);
    }
}

#[test]
fn a_steered_channel_waits_for_the_filter_but_not_for_ever() {
    for is_answered in [true, false] {
        let mut bench = Bench::new("wait_for_filter = true", 0.0);
        bench.run(1.0, Some);
        bench.integrate();
        bench.block.work().unwrap();
        assert!(bench.block.output::<Command>("commands").is_empty());
        if is_answered {
            let prediction = bench.truth(bench.latest.end_s);
            bench.block.send("predictions", &[prediction]);
        } else {
            bench.block.send("ticks", &[tick(56)]);
        }
        bench.block.work().unwrap();
        assert_eq!(bench.block.take::<Command>("commands").len(), 1);
    }
}

#[test]
fn an_integration_is_cut_short_once_to_end_on_the_bit_edge() {
    let mut bench = Bench::new("", 0.0);
    bench.block.send("alignments", &[Alignment { edge_period: 7, ..timed(CHANNEL, GPS) }]);
    let lengths = [1, 2, 3].map(|_| {
        bench.integrate();
        bench.block.work().unwrap();
        bench.latest.periods
    });
    assert_eq!(lengths, [20, 7, 20]);
}

#[test]
fn a_length_that_does_not_divide_a_bit_is_refused() {
    let refusal = Harness::<Loops>::from_toml("integration_ms = 3").err().unwrap();
    assert!(refusal.to_string().contains("use 2, 4, 10 or 20"), "{refusal}");
}
