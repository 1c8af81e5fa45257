//! The offset of the carriers from the Dopplers that their codes imply.
//!
//! A tuner that lands beside its setting, or a sample rate that is declared a little off, moves
//! every carrier of a stream by the same number of hertz and leaves the codes alone. Code minus
//! carrier then grows at the same rate on every channel.

use std::collections::BTreeMap;

use nalgebra::{Matrix2, Vector2};

use super::discriminators::Estimate;
use crate::Sat;
use crate::signal::Band;

/// The standard deviation of a slope before any data: 5 kHz.
const UNKNOWN_SLOPE_MPS: f64 = 1000.0;
/// How fast reflections make code minus carrier wander.
const LEVEL_NOISE_M2PS: f64 = 0.005;
/// How fast the offset may change, as between two oscillators that warm up.
const SLOPE_NOISE_M2PS3: f64 = 1e-6;
/// The same for an estimate that is held while no channel is strong enough to improve on it.
const HELD_NOISE_HZ2PS: f64 = 1e-4;
/// A point this many standard deviations off its line is a step of the code.
const STEP_SIGMAS: f64 = 5.0;
/// So many steps in a row are a new slope.
const STEPS_OF_A_NEW_SLOPE: u32 = 3;
/// A channel that has given no point for this long has no say.
const STALE_S: f64 = 5.0;
/// Two estimates that are this many standard deviations apart differ.
const DIFFERENT_SIGMAS: f64 = 4.0;
/// The ionosphere and reflections can make code and carrier part this fast.
const LEAST_OFFSET_HZ: f64 = 0.2;
/// The largest offset that is looked for, with a margin.
const MOST_OFFSET_HZ: f64 = 6e3;
/// The scale of Cauchy's loss, in standard deviations.
const CAUCHY_SIGMAS: f64 = 2.4;
/// The median of a normal variable's square.
const MEDIAN_SQUARE: f64 = 0.455;

const NO_OFFSET: Estimate = Estimate { value: 0.0, variance: 0.0 };

/// One channel's pseudorange less the range that its carrier has covered.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CodeMinusCarrier {
    /// When.
    pub t_s: f64,
    /// The difference, up to a constant.
    pub value_m: f64,
    /// The variance of its noise.
    pub variance_m2: f64,
    /// The variance of what the carrier's range has missed since the last point, on all channels
    /// alike. It is zero unless that range is a sum of sampled Dopplers.
    pub missed_m2: f64,
}

impl CodeMinusCarrier {
    /// For a carrier whose phase has been followed without a break.
    pub fn new(t_s: f64, value_m: f64, variance_m2: f64) -> Self {
        Self { t_s, value_m, variance_m2, missed_m2: 0.0 }
    }
}

/// A Kalman filter for the level and the slope of one channel's code minus carrier.
struct Line {
    sat: Sat,
    start_s: f64,
    t_s: f64,
    state: Vector2<f64>,
    covariance: Matrix2<f64>,
    missed_m2: f64,
    steps_in_a_row: u32,
}

impl Line {
    fn new(sat: Sat, first: &CodeMinusCarrier) -> Self {
        Self {
            sat,
            start_s: first.t_s,
            t_s: first.t_s,
            state: Vector2::new(first.value_m, 0.0),
            covariance: Matrix2::new(first.variance_m2, 0.0, 0.0, UNKNOWN_SLOPE_MPS.powi(2)),
            missed_m2: 0.0,
            steps_in_a_row: 0,
        }
    }

    fn add(&mut self, point: &CodeMinusCarrier) {
        let dt_s = (point.t_s - self.t_s).max(0.0);
        let transition = Matrix2::new(1.0, dt_s, 0.0, 1.0);
        let gained = [LEVEL_NOISE_M2PS * dt_s + point.missed_m2, SLOPE_NOISE_M2PS3 * dt_s];
        self.state = transition * self.state;
        self.covariance = transition * self.covariance * transition.transpose()
            + Matrix2::from_diagonal(&gained.into());
        (self.t_s, self.missed_m2) = (point.t_s, self.missed_m2 + point.missed_m2);

        let innovation_m = point.value_m - self.state.x;
        let variance_m2 = self.covariance.m11 + point.variance_m2;
        if innovation_m.powi(2) <= STEP_SIGMAS.powi(2) * variance_m2 {
            let gain = self.covariance.column(0) / variance_m2;
            self.state += gain * innovation_m;
            self.covariance -= gain * gain.transpose() * variance_m2;
            self.steps_in_a_row = 0;
        } else if self.steps_in_a_row + 1 < STEPS_OF_A_NEW_SLOPE {
            self.state.x = point.value_m;
            self.covariance = Matrix2::new(point.variance_m2, 0.0, 0.0, self.covariance.m22);
            self.steps_in_a_row += 1;
        } else {
            *self = Self::new(self.sat, point);
        }
    }

    fn slope_hz(&self) -> Estimate {
        let wavelength_m = self.sat.wavelength_m();
        let variance = self.covariance.m22 / wavelength_m.powi(2);
        Estimate { value: self.state.y / wavelength_m, variance }
    }

    /// The part of the slope's variance that other channels share, and so cannot average out.
    fn shared_variance_hz2(&self) -> f64 {
        self.missed_m2 / (self.sat.wavelength_m() * (self.t_s - self.start_s)).powi(2)
    }
}

/// Estimates each band's offset from its channels' code minus carrier.
#[derive(Default)]
pub struct CarrierOffsets {
    /// By channel.
    lines: BTreeMap<u32, Line>,
    /// The best estimate so far, and whether it differs from zero.
    held: BTreeMap<Band, (Estimate, bool)>,
    /// The best estimate so far from each band's own channels.
    own: BTreeMap<Band, Estimate>,
    updated_s: f64,
    /// Bands whose estimates are closer than this share one, whatever their variances.
    least_apart_hz: f64,
}

impl CarrierOffsets {
    /// For codes whose slow errors make the bands seem up to this far apart.
    pub fn sharing_within(least_apart_hz: f64) -> Self {
        Self { least_apart_hz, ..Self::default() }
    }

    /// Takes a point of the channel with this id.
    pub fn observe(&mut self, channel: u32, sat: Sat, point: &CodeMinusCarrier) {
        if (point.value_m + point.variance_m2).is_finite() {
            let line = self.lines.entry(channel).and_modify(|line| line.add(point));
            line.or_insert_with(|| Line::new(sat, point));
        }
    }

    /// Drops the points of a channel, whose next one does not follow from them.
    pub fn forget(&mut self, channel: u32) {
        self.lines.remove(&channel);
    }

    /// The offset in hertz, which is exactly zero unless the data show one.
    pub fn of(&self, band: Band) -> Estimate {
        self.held.get(&band).filter(|held| held.1).map_or(NO_OFFSET, |held| held.0)
    }

    /// The mean square by which a band's offset may differ from [what it is taken for](Self::of), as far as
    /// its own channels show.
    pub fn doubt_hz2(&self, band: Band) -> f64 {
        let doubt = |own: &Estimate| own.variance + (own.value - self.of(band).value).powi(2);
        self.own.get(&band).map_or(MOST_OFFSET_HZ.powi(2), doubt)
    }

    /// Brings the offsets up to date with the points so far. The bands share one estimate unless
    /// they differ, as with a tuner for each.
    pub fn update(&mut self, t_s: f64) {
        let dt_s = t_s - std::mem::replace(&mut self.updated_s, t_s);
        self.lines.retain(|_, line| t_s - line.t_s < STALE_S);
        let Some(shared) = self.combined(|_| true) else { return };
        let own: Vec<_> = Band::all().map(|band| self.combined(|sat| sat.band() == band)).collect();
        let agree = |a: &Estimate, b: &Estimate| {
            !differ(a, b) || (a.value - b.value).abs() < self.least_apart_hz
        };
        let is_shared = own.iter().flatten().all(|a| own.iter().flatten().all(|b| agree(a, b)));
        for (band, own) in Band::all().zip(own) {
            if let Some(own) = own {
                let best = self.own.entry(band).or_insert(own);
                if own.variance <= best.variance || differ(&own, best) {
                    *best = own;
                }
            }
            let new = match own {
                Some(own) if !is_shared => own,
                // Only other bands are heard, and this one may have a tuner of its own.
                None if self.held.get(&band).is_some_and(|held| differ(&held.0, &shared)) => {
                    continue;
                }
                _ => shared,
            };
            let (held, is_real) = self.held.entry(band).or_insert((new, false));
            held.variance += HELD_NOISE_HZ2PS * dt_s.max(0.0);
            if new.variance <= held.variance || differ(&new, held) {
                *held = new;
            }
            // Half the evidence keeps an offset, so that it does not come and go.
            let least_hz = LEAST_OFFSET_HZ.max(DIFFERENT_SIGMAS * held.variance.sqrt());
            let least_hz = if *is_real { least_hz / 2.0 } else { least_hz };
            *is_real = (least_hz..MOST_OFFSET_HZ).contains(&held.value.abs());
        }
    }

    fn combined(&self, is_wanted: impl Fn(Sat) -> bool) -> Option<Estimate> {
        let lines = self.lines.values().filter(|it| is_wanted(it.sat) && it.t_s > it.start_s);
        let shared_hz2 = lines.clone().map(Line::shared_variance_hz2).reduce(f64::min)?;
        let mean = robust_mean(lines.map(Line::slope_hz).collect());
        Some(Estimate { variance: mean.variance + shared_hz2, ..mean })
    }
}

fn differ(a: &Estimate, b: &Estimate) -> bool {
    (a.value - b.value).powi(2) > DIFFERENT_SIGMAS.powi(2) * (a.variance + b.variance)
}

/// A mean with Cauchy's weights about the weighted median. Its variance grows with the scatter.
fn robust_mean(mut estimates: Vec<Estimate>) -> Estimate {
    estimates.sort_by(|a, b| a.value.total_cmp(&b.value));
    // Weights by the standard deviation keep one precise channel from being the median by itself.
    let vote = |each: &Estimate| each.variance.sqrt().recip();
    let mut votes_left = estimates.iter().map(vote).sum::<f64>() / 2.0;
    let median = estimates.iter().find(|each| {
        votes_left -= vote(each);
        votes_left <= 0.0
    });
    let median = median.unwrap_or(&estimates[0]).value;
    let square = |each: &Estimate| (each.value - median).powi(2) / each.variance;
    let mut squares: Vec<_> = estimates.iter().map(square).collect();
    squares.sort_by(f64::total_cmp);
    let scatter = (squares[squares.len() / 2] / MEDIAN_SQUARE).max(1.0);
    let weight = |each: &Estimate| {
        (each.variance * (scatter + square(each) / CAUCHY_SIGMAS.powi(2))).recip()
    };
    let weights: f64 = estimates.iter().map(weight).sum();
    let value = estimates.iter().map(|each| each.value * weight(each)).sum::<f64>() / weights;
    Estimate { value, variance: weights.recip() }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The offsets after 20 s of five satellites of each system, with 2 m of noise. `further_m`
    /// gives what else a channel's code does.
    fn found_hz(true_hz: [f64; 2], further_m: impl Fn(u32, f64) -> f64) -> [f64; 2] {
        let (mut offsets, mut random) = (CarrierOffsets::default(), ChaCha8Rng::seed_from_u64(1));
        for step in 0..1000 {
            let t_s = f64::from(step) * 0.02;
            for id in 1..=10 {
                let sat =
                    if id <= 5 { Sat::gps(id as u8) } else { Sat::glonass(id as u8, id as i8 - 8) };
                let value_m = true_hz[usize::from(id > 5)] * sat.wavelength_m() * t_s
                    + random.random_range(-3.46..3.46)
                    + further_m(id, t_s);
                let point = CodeMinusCarrier::new(t_s, value_m, 4.0);
                offsets.observe(id, sat, &point);
            }
            offsets.update(t_s);
        }
        [Sat::gps(1), Sat::glonass(1, 0)].map(|sat| offsets.of(sat.band()).value)
    }

    #[test]
    fn any_pair_of_offsets_is_found() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        for _ in 0..10 {
            let true_hz = [0; 2].map(|_| random.random_range(-1.0..1.0_f64).powi(3) * 5e3 + 2.0);
            let found_hz = found_hz(true_hz, |_, _| 0.0);
            assert!((0..2).all(|at| (found_hz[at] - true_hz[at]).abs() < 0.3), "{found_hz:?}");
        }
    }

    #[test]
    fn a_step_of_all_codes_and_a_ramp_of_one_are_no_offset() {
        assert_eq!(found_hz([0.0; 2], |_, t_s| if t_s > 9.0 { 75.0 } else { 0.0 }), [0.0; 2]);
        assert_eq!(found_hz([0.0; 2], |id, t_s| if id == 3 { 2.0 * t_s } else { 0.0 }), [0.0; 2]);
    }
}
