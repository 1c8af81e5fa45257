//! Correlator sums drawn from their statistics, without samples.

mod further;
mod peak;

use lockloom_gnss::signal::{Modulation, PERIOD_S};
use lockloom_gnss::tracking::peak::TapSums;
use lockloom_gnss::{Sat, Signal};
use num_complex::Complex32;

use self::further::FurtherNoise;
use self::peak::{Peak, REACH_CHIPS};
use crate::message::{Components, Message};
use crate::random::{Purpose, Random};
use crate::scenario::Passband;
use crate::sky::{Ray, Sky};
use crate::{STEP_S, World, phasor, sinc};

/// A replica during one integration.
#[derive(Clone, Copy, Debug)]
pub struct Integration {
    /// When its first code period begins.
    pub start_s: f64,
    /// How long each of its code periods lasts.
    pub period_s: f64,
    /// Its Doppler.
    pub doppler_hz: f64,
    /// Its carrier's phase at `start_s`.
    pub carrier_cycles: f64,
    /// The distance from its early to its late tap.
    pub spacing_chips: f64,
}

/// Where the sums go, one for each code period. Noise gives them a mean |sum|² of 1.
pub struct Taps<'a> {
    /// Early, prompt and late, which are equally long.
    pub signal: [&'a mut [Complex32]; 3],
    /// Noise alone; it may be empty.
    pub noise: &'a mut [Complex32],
}

/// The sums beyond those of [`Taps`]. Any may be empty, and none changes those of another.
#[derive(Default)]
#[non_exhaustive]
pub struct MoreTaps<'a> {
    /// The prompt of the data component beside a pilot, as long as the pilot's.
    pub data: &'a mut [Complex32],
    /// Taps on the side peaks.
    pub sides: &'a mut [TapSums],
    /// Any others. Their noise is correlated with early, prompt and late, but not with `sides`.
    pub further: &'a mut [TapSums],
}

/// What a channel needs to know of the world. [`Correlators::open`] makes it.
pub struct Channel {
    signal: &'static Signal,
    /// The periods since the join, which was at a start of the code.
    periods: i64,
    satellite: Option<usize>,
    peak: usize,
    random: Random,
    components: Components,
    data_random: Random,
    sides: FurtherNoise,
    further: FurtherNoise,
}

/// The correlators of a receiver in a world.
pub struct Correlators {
    sky: Sky,
    messages: Vec<Message>,
    /// By carrier and modulation.
    peaks: Vec<((f64, Modulation), Peak)>,
    widest_hz: f64,
    efficiency: f64,
    opened: u64,
}

impl Correlators {
    /// Correlators behind the world's front end, and behind a filter about each carrier that is
    /// `widest_hz` wide.
    pub fn new(world: World, widest_hz: f64) -> Self {
        Self {
            messages: Message::all(&world).collect(),
            efficiency: world.scenario.front_end.efficiency(),
            sky: Sky::new(world),
            peaks: Vec::new(),
            widest_hz,
            opened: 0,
        }
    }

    /// Opens a channel at `t_s`. If the world has no such satellite, it sees noise.
    pub fn open(&mut self, sat: Sat, t_s: f64) -> Channel {
        let (scenario, carrier_hz) = (&self.sky.world.scenario, sat.carrier_hz());
        let (signal, key) = (sat.signal(), (carrier_hz, sat.signal().modulation));
        let peak = self.peaks.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
            let mut band =
                Passband { low_hz: -self.widest_hz / 2.0, high_hz: self.widest_hz / 2.0 };
            if let Some((_, passed)) = scenario.front_end.stream_for(carrier_hz) {
                band.low_hz = band.low_hz.max(passed.low_hz);
                band.high_hz = band.high_hz.min(passed.high_hz);
            }
            self.peaks.push((key, Peak::new(band, signal.chip_rate_hz(), signal.modulation)));
            self.peaks.len() - 1
        });
        self.opened += 1;
        let random = Random::new(scenario.seed, Purpose::Correlators).branch(self.opened);
        Channel {
            signal,
            periods: 0,
            satellite: self.sky.index_of(sat, t_s),
            peak,
            random,
            components: Components::of(signal),
            data_random: random.branch(2),
            sides: FurtherNoise::new(random.branch(1)),
            further: FurtherNoise::new(random.branch(0)),
        }
    }

    /// Draws the sums of one integration.
    pub fn correlate(&mut self, channel: &mut Channel, replica: &Integration, taps: Taps) {
        self.correlate_with(channel, replica, taps, MoreTaps::default());
    }

    /// The same with `more` taps, which leave the sums of the others as they would be without.
    pub fn correlate_with(
        &mut self,
        channel: &mut Channel,
        replica: &Integration,
        mut taps: Taps,
        mut more: MoreTaps,
    ) {
        let (peak, spacing_chips) = (&self.peaks[channel.peak].1, replica.spacing_chips);
        draw_noise(peak, spacing_chips, &mut channel.random, &mut taps);
        more.data.fill_with(|| channel.data_random.complex());
        channel.sides.draw(peak, spacing_chips, &taps, more.sides);
        channel.further.draw(peak, spacing_chips, &taps, more.further);
        let Some(satellite) = channel.satellite else { return };
        let (count, mut first) = (taps.signal[1].len(), 0);
        // A code period belongs to the step that holds its middle.
        while first < count {
            let middle_s = replica.start_s + (first as f64 + 0.5) * replica.period_s;
            let step = (middle_s / STEP_S) as u32;
            let left_s = f64::from(step + 1) * STEP_S - middle_s;
            let end = count.min(first + 1 + (left_s / replica.period_s) as usize);
            let stretch = Stretch { replica, first, middle_s, step, satellite };
            self.add_signal(
                channel,
                &stretch,
                taps.signal.each_mut().map(|tap| &mut tap[first..end]),
                &mut more,
            );
            channel.periods += (end - first) as i64;
            first = end;
        }
    }

    fn add_signal(
        &mut self,
        channel: &Channel,
        stretch: &Stretch,
        [early, prompt, late]: [&mut [Complex32]; 3],
        more: &mut MoreTaps,
    ) {
        let (Stretch { replica, first, middle_s, step, satellite }, count) =
            (*stretch, prompt.len());
        self.sky.prepare(step);
        let (arrival, peak) = (&self.sky.arrivals(step)[satellite], &self.peaks[channel.peak].1);
        let scale = (PERIOD_S * self.efficiency / (arrival.noise_ratio * peak.at(0.0))).sqrt();
        let since_s = middle_s - f64::from(step) * STEP_S;
        for &Ray { amplitude, periods, periods_per_s, phase_cycles, doppler_hz } in &arrival.rays {
            let phase_cycles = phase_cycles + arrival.tuner_cycles;
            let doppler_hz = doppler_hz + arrival.tuner_hz;
            // The signal's code phase where the replica's is 0, taken halfway through the stretch.
            let half_stretch = (count - 1) as f64 / 2.0;
            let arriving = periods + periods_per_s * (since_s + half_stretch * replica.period_s)
                - half_stretch
                - 0.5;
            let period = arriving.round();
            let error_chips = (arriving - period) * channel.signal.period_chips();
            let slipped_periods = self.sky.first_ms + period as i64 - channel.periods;
            if error_chips.abs() > REACH_CHIPS
                || slipped_periods % channel.signal.code_periods as i64 != 0
            {
                continue;
            }
            let slip_cycles = (doppler_hz - replica.doppler_hz) * replica.period_s;
            let whole_gain = scale * amplitude * sinc(slip_cycles);
            let gain = whole_gain * channel.components.tracked;
            let [to_early, to_prompt, to_late] = [-0.5, 0.0, 0.5]
                .map(|tap| (gain * peak.at(error_chips + tap * replica.spacing_chips)) as f32);
            let replica_cycles =
                replica.carrier_cycles + replica.doppler_hz * (middle_s - replica.start_s);
            let mut carrier = phasor(phase_cycles + doppler_hz * since_s - replica_cycles);
            let turn = phasor(slip_cycles);
            let sent_ms = self.sky.first_ms + period as i64;
            let signs = self.messages[satellite].signs(&self.sky.world, sent_ms, count);
            for tap in more.sides.iter_mut().chain(&mut *more.further) {
                let height = gain * peak.at(error_chips + f64::from(tap.delay_chips));
                add_turning(&mut tap.sums[first..], carrier * height as f32, turn, &signs.tracked);
            }
            if let Some((factor, sums)) = channel.components.data.zip(more.data.get_mut(first..)) {
                let height = whole_gain * peak.at(error_chips);
                add_turning(sums, carrier * factor * height as f32, turn, &signs.data);
            }
            for (index, &sign) in signs.tracked.iter().enumerate() {
                let value = carrier * sign;
                early[index] += value * to_early;
                prompt[index] += value * to_prompt;
                late[index] += value * to_late;
                carrier *= turn;
            }
        }
    }
}

/// Adds `value` times each sign, and turns it from one period to the next.
fn add_turning(sums: &mut [Complex32], mut value: Complex32, turn: Complex32, signs: &[f32]) {
    for (sum, &sign) in sums.iter_mut().zip(signs) {
        *sum += value * sign;
        value *= turn;
    }
}

/// The code periods of an integration that fall in one step.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    replica: &'a Integration,
    /// The index of the first, and its middle.
    first: usize,
    middle_s: f64,
    step: u32,
    satellite: usize,
}

/// Fills the taps with noise that is correlated as the peak says.
fn draw_noise(peak: &Peak, spacing_chips: f64, random: &mut Random, taps: &mut Taps) {
    let [near, far] =
        [spacing_chips / 2.0, spacing_chips].map(|chips| peak.at(chips) / peak.at(0.0));
    // The mean of early and late is partly the prompt; their difference is independent of both.
    let own_mean = ((1.0 + far) / 2.0 - near * near).max(0.0).sqrt() as f32;
    let own_difference = ((1.0 - far) / 2.0).max(0.0).sqrt() as f32;
    let mut draw = || random.complex();
    let [early, prompt, late] = &mut taps.signal;
    for ((early, prompt), late) in early.iter_mut().zip(&mut **prompt).zip(&mut **late) {
        *prompt = draw();
        let (mean, difference) =
            (*prompt * near as f32 + draw() * own_mean, draw() * own_difference);
        (*early, *late) = (mean + difference, mean - difference);
    }
    taps.noise.fill_with(draw);
}
