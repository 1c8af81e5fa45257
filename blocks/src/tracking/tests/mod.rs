//! Each tracking block on its own, against signals whose truth is known.

mod bit_sync;
mod channels;
mod discriminators;
mod loops;
mod observables;
mod predictor;
mod sky;
mod timing;

use std::f64::consts::TAU;

use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::{C_MPS, GpsTime, Sat};
use lockloom_sdk::Harness;
use lockloom_sdk::messages::*;
use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const GPS: Sat = Sat::gps(7);
const GLONASS: Sat = Sat::glonass(5, 1);
const CHANNEL: ChannelId = ChannelId { id: 1 };
/// When a bit begins to be sent, and what the receiver's clock reads at `t_s` = 0.
const SENT_MS: i64 = 1_362_684_654_000;
const CLOCK_MS: i64 = SENT_MS + 75;

fn join(channel: ChannelId, sat: Sat) -> Join {
    Join { channel, sat, cn0_dbhz: 45.0, bandwidth_hz: 40e6, ..Join::default() }
}

/// For a channel whose period 0 begins a bit.
fn timed(channel: ChannelId, sat: Sat) -> Alignment {
    let (sent_ms, clock_ms, has_edge) = (SENT_MS, CLOCK_MS, true.into());
    Alignment { channel, sat, sent_ms, clock_ms, has_edge, ..Alignment::default() }
}

/// Integration `index` of 20 periods, of a strong signal that a still replica holds without error.
fn locked(channel: ChannelId, sat: Sat, index: i64) -> Tracking {
    Tracking {
        channel,
        sat,
        first_period: 20 * index,
        periods: 20,
        start_s: index as f64 * 0.02,
        end_s: (index + 1) as f64 * 0.02,
        code_rate_hz: sat.code_rate_hz(0.0),
        cn0_dbhz: 45.0,
        prompt: Complex32::new(25.0, 0.0),
        stage: Stage::DECODED,
        presence: Presence::CLEAR,
        phase_locked: true.into(),
        code_variance_chips2: 1e-4,
        frequency_variance_hz2: 0.1,
        ..Tracking::default()
    }
}

fn tick(index: i64) -> Tick {
    Tick { start_s: index as f64 * 0.02, end_s: (index + 1) as f64 * 0.02, last_s: 0.0 }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.collect();
    assert!(!values.is_empty());
    values.iter().sum::<f64>() / values.len() as f64
}

/// A signal beside a still replica, as ideal correlators see it. Errors are signal minus replica.
struct Received {
    channel: ChannelId,
    sat: Sat,
    cn0_dbhz: f64,
    code_error_chips: f64,
    frequency_error_hz: f64,
    phase_error_cycles: f64,
    /// The period at which a bit begins.
    edge: i64,
    random: ChaCha8Rng,
}

impl Received {
    fn new(sat: Sat, cn0_dbhz: f64) -> Self {
        let (code_error_chips, frequency_error_hz, phase_error_cycles, edge) = Default::default();
        Self {
            channel: CHANNEL,
            sat,
            cn0_dbhz,
            code_error_chips,
            frequency_error_hz,
            phase_error_cycles,
            edge,
            random: ChaCha8Rng::seed_from_u64(sat.number.into()),
        }
    }

    /// Random data under the signal's overlay.
    fn sign(&self, period: i64) -> f64 {
        let (signal, period) = (self.sat.signal(), period - self.edge);
        let bit = period.div_euclid(signal.bit_periods() as i64) as u64;
        let data = if ChaCha8Rng::seed_from_u64(bit).random() { 1.0 } else { -1.0 };
        data * f64::from(signal.overlay_at(period))
    }

    /// Integration `index` of 20 periods, with early and late a chip apart.
    fn dump(&mut self, index: i64) -> Dump {
        let Tracking { first_period, periods, start_s, end_s, code_rate_hz, .. } =
            locked(self.channel, self.sat, index);
        let mut dump = Dump {
            channel: self.channel,
            sat: self.sat,
            first_period,
            periods,
            spacing_chips: 1.0,
            start_s,
            end_s,
            code_rate_hz,
            ..Dump::default()
        };
        let amplitude = (10_f64.powf(self.cn0_dbhz / 10.0) * PERIOD_S).sqrt();
        for (at, period) in (first_period..).take(periods as usize).enumerate() {
            let t_s = (period as f64 + 0.5) * PERIOD_S;
            let cycles = self.phase_error_cycles + self.frequency_error_hz * t_s;
            let signal = Complex64::from_polar(amplitude * self.sign(period), TAU * cycles);
            let [early, late, own] = [(); 3].map(|()| {
                let [re, im] = [(); 2].map(|()| self.random.sample(StandardNormal));
                Complex64::new(re, im) / 2_f64.sqrt()
            });
            let sum = |ahead_chips: f64, noise: Complex64| {
                let sum = signal * (1.0 - (ahead_chips - self.code_error_chips).abs()) + noise;
                Complex32::new(sum.re as f32, sum.im as f32)
            };
            dump.early[at] = sum(0.5, early);
            dump.prompt[at] = sum(0.0, (early + late) / 2.0 + own / 2_f64.sqrt());
            dump.late[at] = sum(-0.5, late);
        }
        dump
    }
}
