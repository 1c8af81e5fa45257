//! Samples, as a front end would deliver them.

mod converter;
mod waveform;

use lockloom_gnss::Sat;
use lockloom_gnss::codes::{chips, data_chips};
use lockloom_gnss::signal::PERIOD_S;
use num_complex::Complex32;
use rustfft::FftPlanner;

use self::converter::Converter;
use self::waveform::{Code, Noise, Planes};
use crate::message::{Components, Message, Signs};
use crate::random::{Purpose, Random};
use crate::scenario::{Chirp, Passband, Pulses, Tone};
use crate::sky::{Ray, Sky};
use crate::{STEP_S, World, phasor};

/// A step of a stream is made in this many pieces, which threads can share.
const PIECES: u32 = 8;
/// The samples that are made with one code phase and one table of the carrier.
const CHUNK: usize = 512;
/// Code periods whose signs are kept on either side of a step's, for rays that come late or early.
const MARGIN_PERIODS: usize = 2;
const STEP_PERIODS: usize = (STEP_S / PERIOD_S).round() as usize;
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

/// A part of one stream's step. [`Synthesizer::render`] fills it, on any thread.
#[derive(Clone, Default)]
pub struct Piece {
    stream: usize,
    part: u32,
    levels: Vec<f32>,
    signal: Planes,
    carrier: Planes,
}

impl Piece {
    /// Its stream, counted from 0.
    pub fn stream(&self) -> usize {
        self.stream
    }

    /// Its samples: I, or I and Q in turn. They are odd numbers from a converter of up to four
    /// bits, and else whole numbers of 8 or 16 bits.
    pub fn levels(&self) -> &[f32] {
        &self.levels
    }
}

/// One signal of a satellite in one stream.
struct Emitter {
    satellite: usize,
    /// Its code or, with a pilot, both components: with equal signs, and then with opposite ones.
    codes: Vec<Code>,
    code_periods: i64,
    /// Where the tuner puts its nominal carrier.
    offset_hz: f64,
}

/// The signs of the code periods that arrive in a step.
#[derive(Clone, Default)]
struct StepSigns {
    first_period: i64,
    values: Signs,
}

/// The [`Emitter::codes`] of a signal.
fn codes(sat: Sat, band: Passband, rate_hz: f64, planner: &mut FftPlanner<f32>) -> Vec<Code> {
    let Components { tracked, data } = Components::of(sat.signal());
    let factors = data.map_or(vec![Complex32::ZERO], |factor| vec![factor, -factor]);
    let code = |factor: Complex32| {
        let data = data_chips(sat).iter().copied().chain(std::iter::repeat(0));
        let both = chips(sat).iter().zip(data);
        let sums =
            both.map(|(&own, data)| tracked as f32 * f32::from(own) + factor * f32::from(data));
        Code::new(sat.signal(), sums, band, rate_hz, CHUNK, planner)
    };
    factors.into_iter().map(code).collect()
}

/// A front end in a world.
pub struct Synthesizer {
    sky: Sky,
    messages: Vec<(Message, StepSigns)>,
    /// By stream.
    emitters: Vec<Vec<Emitter>>,
    noise: Noise,
    converter: Converter,
    rate_hz: f64,
    width_hz: f64,
    /// The IF before the converter mirrors the spectrum, if it does.
    if_hz: f64,
    step: u32,
    /// Before that step. Carriers and jammers go on through them.
    lost_samples: u64,
}

impl Synthesizer {
    /// Prepares the world's codes and noise.
    pub fn new(world: World) -> Self {
        let front_end = &world.scenario.front_end;
        let (rate_hz, width_hz) = (front_end.rate_hz, front_end.width_hz());
        let if_hz = front_end.unmirrored_if_hz();
        let mut planner = FftPlanner::new();
        let mut emitters_of = |stream: usize| {
            let emitters = world.sats().enumerate().filter_map(|(satellite, sat)| {
                let band = front_end.passband(stream, sat.carrier_hz())?;
                let offset_hz = front_end.nominal_offset_hz(stream, sat.carrier_hz())
                    - front_end.tuner_offset_hz(stream);
                Some(Emitter {
                    satellite,
                    codes: codes(sat, band, rate_hz, &mut planner),
                    code_periods: sat.signal().code_periods as i64,
                    offset_hz,
                })
            });
            emitters.collect()
        };
        let random = Random::new(world.scenario.seed, Purpose::Samples);
        Self {
            emitters: (0..front_end.centers_hz.len()).map(&mut emitters_of).collect(),
            noise: Noise::new(if_hz / rate_hz, width_hz / rate_hz, random, &mut planner),
            messages: Message::all(&world).map(|message| (message, StepSigns::default())).collect(),
            converter: Converter::new(front_end),
            sky: Sky::new(world),
            rate_hz,
            width_hz,
            if_hz,
            step: 0,
            lost_samples: 0,
        }
    }

    /// Its world.
    pub fn world(&self) -> &World {
        &self.sky.world
    }

    /// The pieces of a step, stream by stream and in the order of time. They serve every step.
    pub fn pieces(&self) -> Vec<Piece> {
        let of_stream =
            |stream| (0..PIECES).map(move |part| Piece { stream, part, ..Piece::default() });
        (0..self.emitters.len()).flat_map(of_stream).collect()
    }

    /// The index of a step's first sample.
    pub fn first_sample(&self, step: u32) -> u64 {
        self.boundary(step, 0)
    }

    /// Moves to a step.
    pub fn prepare(&mut self, step: u32) {
        self.step = step;
        self.lost_samples = self.sky.world.gaps.lost_samples(step);
        self.sky.prepare(step);
        for (arrival, (message, signs)) in self.sky.arrivals(step).iter().zip(&mut self.messages) {
            let Some(ray) = arrival.rays.first() else { continue };
            signs.first_period = ray.periods.floor() as i64 - MARGIN_PERIODS as i64;
            let (sent_ms, count) =
                (self.sky.first_ms + signs.first_period, STEP_PERIODS + 1 + 2 * MARGIN_PERIODS);
            signs.values.clone_from(message.signs(&self.sky.world, sent_ms, count));
        }
    }

    /// Fills a piece of the step. The thermal noise has a power of 1 until the gain control, which
    /// follows the mean power without delay.
    pub fn render(&self, piece: &mut Piece) {
        let first = self.boundary(self.step, piece.part);
        let count = (self.boundary(self.step, piece.part + 1) - first) as usize;
        let random = Random::new(self.sky.world.scenario.seed, Purpose::Samples);
        let mut random = random.branch(piece.stream as u64).branch(first);
        piece.signal.set_zeros(count);

        let (mut power, mut steady_power) = (1.0, 1.0);
        for jammer in self.sky.jammers(piece.stream, self.step) {
            power += jammer.broadband_power();
            steady_power += jammer.noise_power;
            if let Some((tone, tone_power)) = jammer.tone {
                power += tone_power;
                self.add_tone(piece, first + self.lost_samples, tone, tone_power);
            }
            if let Some((chirp, chirp_power)) = jammer.chirp {
                power += chirp_power * chirp.share_in(self.width_hz);
                self.add_chirp(piece, first + self.lost_samples, chirp, chirp_power);
            }
            if let Some(pulses) = jammer.pulses {
                self.add_pulses(piece, first + self.lost_samples, pulses, &mut random);
            }
        }
        self.noise.add_to(&mut piece.signal, 0..count, steady_power, &mut random);
        for emitter in &self.emitters[piece.stream] {
            for ray in &self.sky.arrivals(self.step)[emitter.satellite].rays {
                power += ray.amplitude.powi(2) / self.width_hz;
                self.add_ray(piece, first, emitter, ray, random.uniform());
            }
        }
        self.converter.convert(&piece.signal, power, &mut piece.levels);
    }

    fn boundary(&self, step: u32, part: u32) -> u64 {
        let steps = f64::from(step) + f64::from(part) / f64::from(PIECES);
        (steps * STEP_S * self.rate_hz - 1e-3).ceil() as u64
    }

    fn add_ray(
        &self,
        piece: &mut Piece,
        first: u64,
        emitter: &Emitter,
        ray: &Ray,
        mut dither: f64,
    ) {
        let (first_s, signs) = (first as f64 / self.rate_hz, &self.messages[emitter.satellite].1);
        let since_s = first_s - f64::from(self.step) * STEP_S;
        let first_periods = ray.periods - signs.first_period as f64 + ray.periods_per_s * since_s;
        let running_s = (first + self.lost_samples) as f64 / self.rate_hz;
        let first_cycles =
            ray.phase_cycles + ray.doppler_hz * since_s + (emitter.offset_hz * running_s).fract();
        let periods_per_sample = ray.periods_per_s / self.rate_hz;
        let cycles_per_sample = (emitter.offset_hz + ray.doppler_hz) / self.rate_hz;
        // The table runs at the nominal rate, so it is lined up with the middle of a chunk.
        let gained_per_sample = periods_per_sample - 1e3 / self.rate_hz;
        let amplitude = (ray.amplitude / self.width_hz.sqrt()) as f32;
        piece.carrier.set_carrier(cycles_per_sample, CHUNK);

        let (mut at, end) = (0, piece.signal.re.len());
        while at < end {
            let periods = first_periods + periods_per_sample * at as f64;
            let (period, phase) = (periods as usize, periods - (periods as usize) as f64);
            let count = CHUNK.min(end - at).min(((1.0 - phase) / periods_per_sample) as usize + 1);
            dither = (dither + GOLDEN_RATIO) % 1.0;
            let sent_ms = self.sky.first_ms + signs.first_period + period as i64;
            let into_code = (sent_ms % emitter.code_periods) as f64
                + phase
                + gained_per_sample * count as f64 / 2.0;
            let sign = signs.values.tracked[period];
            let is_opposite = signs.values.data.get(period).is_some_and(|&data| data != sign);
            let code = &emitter.codes[usize::from(is_opposite)];
            let code = code.samples(into_code / emitter.code_periods as f64, dither, count);
            let factor = phasor(first_cycles + cycles_per_sample * at as f64) * amplitude * sign;
            piece.signal.add_product(at, code, piece.carrier.get(0..count), factor);
            at += count;
        }
    }

    fn add_tone(&self, piece: &mut Piece, first: u64, tone: Tone, power: f64) {
        let tuner_hz = self.world().scenario.front_end.tuner_offset_hz(piece.stream);
        let cycles_per_sample = (self.if_hz + tone.offset_hz - tuner_hz) / self.rate_hz;
        let (amplitude, end) = (power.sqrt() as f32, piece.signal.re.len());
        piece.carrier.set_carrier(cycles_per_sample, CHUNK);
        for at in (0..end).step_by(CHUNK) {
            let factor = phasor(cycles_per_sample * (first + at as u64) as f64) * amplitude;
            piece.signal.add(at, piece.carrier.get(0..CHUNK.min(end - at)), factor);
        }
    }

    fn add_chirp(&self, piece: &mut Piece, first: u64, chirp: Chirp, power: f64) {
        let Planes { re, im } = &mut piece.signal;
        for (index, (re, im)) in (first..).zip(re.iter_mut().zip(im)) {
            let t_s = index as f64 / self.rate_hz;
            let done = (t_s / chirp.period_s).fract();
            if ((done - 0.5) * chirp.span_hz).abs() < self.width_hz / 2.0 {
                // A sweep ends at the phase at which it began.
                let swept_cycles = chirp.span_hz * chirp.period_s * done * (done - 1.0) / 2.0;
                let value = phasor(self.if_hz * t_s + swept_cycles) * power.sqrt() as f32;
                (*re, *im) = (*re + value.re, *im + value.im);
            }
        }
    }

    fn add_pulses(
        &self,
        piece: &mut Piece,
        first: u64,
        (pulses, power): (Pulses, f64),
        random: &mut Random,
    ) {
        let (period, end) = (pulses.period_s * self.rate_hz, piece.signal.re.len());
        let sample = |pulse: f64| ((pulse * period - first as f64).round() as usize).min(end);
        let numbers = ((first as f64 / period) as u64..).map(|pulse| pulse as f64);
        for pulse in numbers.take_while(|&pulse| sample(pulse) < end) {
            let range = sample(pulse)..sample(pulse + pulses.duty);
            self.noise.add_to(&mut piece.signal, range, power, random);
        }
    }
}
