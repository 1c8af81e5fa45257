//! The whole front end, on signals that are built from their spectrum and so owe nothing to the
//! replicas that they test.

mod band;
mod correlate;
mod deep;
mod search;

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rustfft::FftPlanner;

use super::band::{Narrower, Options, Scratch, Stream, Tally, Values};
use super::correlate::{CodeTable, Correlator, Course, Further, Sums};
use super::{History, Kernels};
use crate::codes::{chips, data_chips};
use crate::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1};
use crate::{Sat, System};

const L1_HZ: f64 = 1575.42e6;
const G1_HZ: f64 = 1602e6;

fn complex(rate_hz: f64, center_hz: f64) -> Stream {
    Stream { rate_hz, center_hz, if_hz: 0.0, bandwidth_hz: 0.0, complex: true, inverted: false }
}

fn real(rate_hz: f64, center_hz: f64, if_hz: f64) -> Stream {
    Stream { if_hz, complex: false, ..complex(rate_hz, center_hz) }
}

fn options() -> Options {
    Options { bandwidth_hz: 4.6e6, notch: true, blank: true, kernels: Kernels::select(false) }
}

/// One satellite's signal.
#[derive(Clone, Copy, Debug)]
struct Truth {
    sat: Sat,
    cn0_dbhz: f64,
    doppler_hz: f64,
    /// A start of the code, at which the carrier's phase is 0.
    start_s: f64,
    /// The period at which the sign first changes, as it then does with every symbol.
    edge: Option<i64>,
    bandwidth_hz: f64,
}

impl Truth {
    fn new(sat: Sat, cn0_dbhz: f64, doppler_hz: f64) -> Self {
        Self { sat, cn0_dbhz, doppler_hz, start_s: 0.000_317_123, edge: None, bandwidth_hz: 3.6e6 }
    }

    fn course(&self, spacing_chips: f32) -> Course {
        Course {
            start_s: self.start_s,
            code_rate_hz: self.sat.code_rate_hz(self.doppler_hz),
            doppler_hz: self.doppler_hz,
            carrier_cycles: 0.0,
            spacing_chips,
            noise_offset_chips: 0,
        }
    }

    /// Periods since `start_s`.
    fn periods(&self, t_s: f64) -> f64 {
        (t_s - self.start_s) * 1e3 * (1.0 + self.doppler_hz / self.sat.carrier_hz())
    }

    /// The carrier as it lies in `stream`, before any inversion.
    fn carrier(&self, stream: &Stream, t_s: f64) -> Complex64 {
        let sign = if stream.inverted { -1.0 } else { 1.0 };
        let nominal_hz = self.sat.carrier_hz() - stream.center_hz + sign * stream.if_hz;
        Complex64::cis(TAU * (nominal_hz * t_s + self.doppler_hz * (t_s - self.start_s)).fract())
    }

    /// One repetition of the band-limited code, at 16 or more points a chip.
    fn waveform(&self, code: &[i8]) -> Vec<f32> {
        let mut planner = FftPlanner::new();
        let subchips = self.sat.signal().modulation.subchips();
        let parts = code.iter().flat_map(|chip| subchips.iter().map(move |it| it * chip));
        let mut lines: Vec<_> = parts.map(|part| f32::from(part).into()).collect();
        planner.plan_fft_forward(lines.len()).process(&mut lines);
        let length = (16 * lines.len()).next_power_of_two().max(1 << 16);
        let (count, mut wave) = (lines.len() as i64, vec![Complex32::ZERO; length]);
        let highest = (self.bandwidth_hz / 2.0 * self.sat.signal().code_s()) as i64;
        for harmonic in -highest..=highest {
            let x = PI * harmonic as f64 / count as f64 + 1e-12;
            wave[harmonic.rem_euclid(length as i64) as usize] = lines
                [harmonic.rem_euclid(count) as usize]
                * Complex32::from_polar((x.sin() / x / count as f64) as f32, -x as f32);
        }
        planner.plan_fft_inverse(wave.len()).process(&mut wave);
        wave.iter().map(|value| value.re).collect()
    }
}

/// A stream's values.
#[derive(Clone)]
struct Recording {
    stream: Stream,
    values: Vec<f32>,
}

impl Recording {
    fn silence(stream: Stream, duration_s: f64) -> Self {
        let count = (duration_s * stream.rate_hz) as usize * if stream.complex { 2 } else { 1 };
        Self { stream, values: vec![0.0; count] }
    }

    /// Noise with a variance of 1 in each value, which is what strengths are measured against.
    fn noise(stream: Stream, duration_s: f64, seed: u64) -> Self {
        let (mut recording, mut random) =
            (Self::silence(stream, duration_s), ChaCha8Rng::seed_from_u64(seed));
        recording.values.fill_with(|| random.sample(StandardNormal));
        recording
    }

    fn add(mut self, signal: impl Fn(f64) -> Complex64) -> Self {
        let Stream { complex, inverted, rate_hz, .. } = self.stream;
        for (n, sample) in self.values.chunks_mut(if complex { 2 } else { 1 }).enumerate() {
            let value = signal(n as f64 / rate_hz);
            let parts = [value.re, if inverted { -value.im } else { value.im }];
            sample.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part as f32);
        }
        self
    }

    /// With the tracked component at the truth's strength, and any data component beside it.
    fn with(self, truth: &Truth) -> Self {
        let recording = self.with_code(truth, chips(truth.sat));
        let Some(pilot) = truth.sat.signal().pilot else { return recording };
        let cn0_dbhz = truth.cn0_dbhz + 10.0 * (pilot.data_power_share / pilot.power_share).log10();
        recording.with_code(&Truth { cn0_dbhz, edge: Some(0), ..*truth }, data_chips(truth.sat))
    }

    fn with_code(self, truth: &Truth, code: &[i8]) -> Self {
        let (stream, wave) = (self.stream, truth.waveform(code));
        let noise_density = if stream.complex { 2.0 } else { 4.0 } / stream.rate_hz;
        let amplitude = (10f64.powf(truth.cn0_dbhz / 10.0) * noise_density).sqrt();
        self.add(|t_s| {
            let periods = truth.periods(t_s) + 1000.0;
            let place = periods / truth.sat.signal().code_periods as f64 * wave.len() as f64;
            let [a, b] = [0, 1].map(|next| f64::from(wave[(place as usize + next) % wave.len()]));
            let symbol = |edge| (periods as i64 - edge) / truth.sat.signal().symbol_periods as i64;
            let sign = truth.edge.map_or(1, |edge| 1 - 2 * (symbol(edge) % 2));
            let sign = sign * i64::from(truth.sat.secondary_sign(periods as i64));
            truth.carrier(&stream, t_s) * amplitude * sign as f64 * (a + (b - a) * place.fract())
        })
    }

    /// Adds a tone with `over_noise_db` of the power of a complex stream's noise.
    fn with_tone(self, frequency_hz: f64, over_noise_db: f64) -> Self {
        let amplitude = (2.0 * 10f64.powf(over_noise_db / 10.0)).sqrt();
        self.add(|t_s| Complex64::from_polar(amplitude, TAU * frequency_hz * t_s))
    }

    fn baseband(&self, system: System) -> History {
        self.narrowed(system, options()).history
    }

    /// Runs it through a narrower, in batches of about 20 ms that are filled in uneven pieces.
    fn narrowed(&self, system: System, options: Options) -> Narrowed {
        let mut narrower = Narrower::new(&self.stream, system, options).unwrap();
        let (mut history, mut tally) = (History::new(narrower.tuning(), 1.0), Tally::default());
        let width = if self.stream.complex { 2 } else { 1 };
        let batches = self.values.chunks(width * ((0.02 * self.stream.rate_hz) as usize + 1));
        let (mut first_sample, mut scratch) = (0, Scratch::default());
        for batch in batches.chain([&[][..]]) {
            let values = Values::Floats(batch);
            let outputs = narrower.begin(first_sample, values, batch.is_empty());
            let mut samples = vec![[0; 2]; outputs.clone().count()];
            for (first, out) in outputs.clone().step_by(9001).zip(samples.chunks_mut(9001)) {
                tally += narrower.fill(values, first, out, &mut scratch);
            }
            narrower.end(values);
            history.push(outputs.start, &samples);
            first_sample += (batch.len() / width) as i64;
        }
        Narrowed { narrower, history, tally }
    }
}

struct Narrowed {
    narrower: Narrower,
    history: History,
    tally: Tally,
}

fn correlate(history: &History, sat: Sat, course: &Course, periods: usize) -> Vec<Sums> {
    let code = CodeTable::new(sat, history.tuning()).unwrap();
    let mut sums = vec![Sums::default(); periods];
    Correlator::new(sat, code.into(), Kernels::select(false)).integrate(history, course, &mut sums);
    sums
}

/// The C/N0 that the correlators see of a signal with no data, over all of `history`.
fn measured_cn0_dbhz(history: &History, truth: &Truth) -> f64 {
    let periods = (history.held_s().end * 1e3) as usize - 1;
    let rounds = (1..=16).flat_map(|round| {
        let course = Course { noise_offset_chips: 30 * round, ..truth.course(0.5) };
        correlate(history, truth.sat, &course, periods)
    });
    let sums: Vec<_> = rounds.collect();
    let prompt = sums.iter().map(|sums| sums.prompt).sum::<Complex32>() / sums.len() as f32;
    let noise = sums.iter().map(|sums| sums.noise.norm_sqr()).sum::<f32>() / sums.len() as f32;
    10.0 * f64::from(prompt.norm_sqr() / noise * 1e3).log10()
}
