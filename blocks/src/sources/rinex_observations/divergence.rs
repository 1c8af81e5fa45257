//! What a file's ranges less their integrated Dopplers show: an offset that all Dopplers share,
//! and how far each range wanders.

use std::collections::BTreeMap;

use lockloom_gnss::tracking::carrier_offset::{CarrierOffsets, CodeMinusCarrier};
use lockloom_sdk::messages::{ChannelId, Observable};

/// The noise of a cheap receiver's range at 45 dB-Hz, and the strength if none is given.
const RANGE_SIGMA_M: f64 = 1.0;
const NOMINAL_DBHZ: f64 = 45.0;
const USUAL_DBHZ: f64 = 40.0;
/// The random walk of a cheap oscillator's drift, which sampled Dopplers miss in between.
const DRIFT_NOISE_M2PS3: f64 = 0.3;
/// The noise that a receiver's Dopplers share.
const SHARED_RATE_SIGMA_MPS: f64 = 0.05;
/// Over a longer step, Dopplers miss too much of a vehicle's motion to measure a range's noise.
const LONGEST_STEP_S: f64 = 2.0;
/// A range that moves this far against its Doppler has jumped, which is not noise.
const JUMP_M: f64 = 100.0;
/// Errors that last longer than the first time do not count as noise, which is a mean over the second.
const WANDER_S: f64 = 30.0;
const MEMORY_S: f64 = 100.0;
/// Such errors make the offsets of a receiver's bands seem to differ by up to this.
const BANDS_APART_HZ: f64 = 15.0;

struct Channel {
    last: Observable,
    /// The range that its Dopplers have covered.
    covered_m: f64,
    /// The range's recent error, and its mean square over `measured_s`.
    wander_m: f64,
    noise_m2: f64,
    measured_s: f64,
}

pub struct Divergence {
    offsets: CarrierOffsets,
    channels: BTreeMap<ChannelId, Channel>,
}

impl Default for Divergence {
    fn default() -> Self {
        Self { offsets: CarrierOffsets::sharing_within(BANDS_APART_HZ), channels: BTreeMap::new() }
    }
}

impl Divergence {
    /// Learns from one epoch, and states how far each range has wandered.
    pub fn observe(&mut self, observables: &mut [Observable]) {
        let Some(t_s) = observables.first().map(|first| first.t_s) else { return };
        let steps = observables.iter().filter_map(|now| {
            let channel = self.channels.get(&now.channel)?;
            Some((channel.step_m(now)?, channel.noise_m2.max(usual_noise_m2(now)).recip()))
        });
        let (sum_m, weights) = steps.fold((0.0, 0.0), |(sum_m, weights), (step_m, weight)| {
            (sum_m + step_m * weight, weights + weight)
        });
        let usual_m = self.median_move_m(observables);
        for now in observables.iter_mut().filter(|each| each.rate_mps.is_finite()) {
            let channel = self.channels.entry(now.channel).or_insert_with(|| Channel::new(now));
            // A range that keeps jumping by itself, as some phones' do, would pass for a steep slope.
            if channel.moved_m(now).is_some_and(|moved_m| (moved_m - usual_m).abs() > JUMP_M) {
                self.offsets.forget(now.channel.id);
            }
            let point = channel.advance(now, sum_m / weights);
            self.offsets.observe(now.channel.id, now.sat, &point);
            now.wander_variance_m2 = channel.noise_m2;
        }
        self.offsets.update(t_s);
    }

    /// How far most ranges have moved against their Dopplers.
    fn median_move_m(&self, observables: &[Observable]) -> f64 {
        let moved = |now: &Observable| self.channels.get(&now.channel)?.moved_m(now);
        let mut moves_m: Vec<_> = observables.iter().filter_map(moved).collect();
        moves_m.sort_unstable_by(f64::total_cmp);
        moves_m.get(moves_m.len() / 2).copied().unwrap_or(0.0)
    }

    pub fn remove_offset(&self, observable: &mut Observable) {
        observable.carrier_offset_hz = self.offsets.of(observable.sat.band()).value;
        observable.rate_mps += observable.carrier_offset_hz * observable.sat.wavelength_m();
    }
}

impl Channel {
    fn new(first: &Observable) -> Self {
        Self { last: *first, covered_m: 0.0, wander_m: 0.0, noise_m2: 0.0, measured_s: 0.0 }
    }

    fn covers_m(&self, now: &Observable) -> f64 {
        (self.last.rate_mps + now.rate_mps) / 2.0 * (now.t_s - self.last.t_s)
    }

    /// How far the range has moved against its Doppler, if the Dopplers are close enough to tell.
    fn moved_m(&self, now: &Observable) -> Option<f64> {
        let (dt_s, moved_m) =
            (now.t_s - self.last.t_s, now.range_m - self.last.range_m - self.covers_m(now));
        (dt_s > 0.0 && dt_s <= LONGEST_STEP_S && moved_m.is_finite()).then_some(moved_m)
    }

    /// The same, if it tells of the range's noise.
    fn step_m(&self, now: &Observable) -> Option<f64> {
        self.moved_m(now).filter(|moved_m| moved_m.abs() < JUMP_M)
    }

    /// `shared_m` is the mean step of all ranges, which is the clock's.
    fn advance(&mut self, now: &Observable, shared_m: f64) -> CodeMinusCarrier {
        let dt_s = now.t_s - self.last.t_s;
        if let Some(step_m) = self.step_m(now) {
            self.wander_m = self.wander_m * (1.0 - dt_s / WANDER_S) + step_m - shared_m;
            self.measured_s = (self.measured_s + dt_s).min(MEMORY_S);
            self.noise_m2 += (self.wander_m.powi(2) - self.noise_m2) * dt_s / self.measured_s;
        }
        self.covered_m += self.covers_m(now);
        self.last = *now;
        let variance_m2 = usual_noise_m2(now).max(self.noise_m2);
        let mut point = CodeMinusCarrier::new(now.t_s, now.range_m - self.covered_m, variance_m2);
        point.missed_m2 =
            DRIFT_NOISE_M2PS3 * dt_s.powi(3) / 12.0 + (SHARED_RATE_SIGMA_MPS * dt_s).powi(2);
        point
    }
}

fn usual_noise_m2(observable: &Observable) -> f64 {
    let cn0_dbhz = if observable.cn0_dbhz.is_nan() { USUAL_DBHZ } else { observable.cn0_dbhz };
    RANGE_SIGMA_M.powi(2) * 10_f64.powf((NOMINAL_DBHZ - cn0_dbhz) / 10.0)
}
