//! From measured carriers and codes to the rate and IF that the front end's maker would give.
//!
//! Samples hold no unit of time. A rate that is 1 ppm higher, with an IF that is 1.6 kHz lower,
//! explains them just as well, but for a Doppler that all satellites share. So each pair of a rate
//! and an IF has a cost, the negative logarithm of its probability: for how unusual each is, for
//! that Doppler, and for how far the IF is from where the codes' rates put it.

use std::f64::consts::PI;

use super::{CodeTrack, SKY_HZ, Sampling, is_mirrored, middle_hz, usual};
use crate::Sat;

/// The usual size of the Doppler that satellites share: a good oscillator's, and the sky's own.
const SHARED_DOPPLER_HZ: f64 = 3e3;
/// How near a tuner lands to its setting.
const TUNER_HZ: f64 = 150.0;
/// The error of the codes' Doppler if none could be followed, and their repetition gave the rate.
const UNFOLLOWED_HZ: f64 = 15e3;
/// The integral of [`misfit_cost`]'s likelihood, in standard deviations.
const MISFIT_WIDTH: f64 = 2.72;
/// The lead in cost that settles a rate or an IF where either would serve a receiver: 3 to 1.
const LEAD: f64 = 1.1;
/// The lead that settles the mirroring, or which GLONASS channel is which: 20 to 1.
const CLEAR_LEAD: f64 = 3.0;
/// IFs that are nearer than this count as one.
const SAME_IF_HZ: f64 = 1e3;

/// Rates that differ by less than this share count as one; by that share, if an IF was only measured.
const SAME_RATE: f64 = 1e-6;
const SAME_RATE_IF_MEASURED: f64 = 5e-6;

/// Satellites that were found and followed under some rate and IF.
#[derive(Clone, Debug)]
pub struct Sighting<'a> {
    sampling: Sampling,
    center_hz: f64,
    if_hz: f64,
    sats: Vec<Sat>,
    middle_doppler_hz: f64,
    tracks: &'a [CodeTrack],
    mirrored: Option<bool>,
}

/// How far carriers lie above where their codes' rates put them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CarrierExcess {
    /// The weighted mean.
    pub mean_hz: f64,
    /// Its standard deviation.
    pub sigma_hz: f64,
}

/// A rate and an IF that explain the satellites.
#[derive(Clone, Copy, Debug)]
pub struct Nominal {
    /// Samples a second.
    pub rate_hz: f64,
    /// The intermediate frequency.
    pub if_hz: f64,
    /// Whether the spectrum is mirrored.
    pub inverted: bool,
    /// The middle of the satellites' Dopplers.
    pub doppler_hz: f64,
    /// The standard deviation of an IF that is measured, and is no usual one.
    pub if_sigma_hz: Option<f64>,
    /// By how many GLONASS channels the satellites were renumbered.
    channels: i8,
    cost: f64,
}

/// What satellites showed under a rough, upright reading.
struct Evidence<'a> {
    rough: &'a Sighting<'a>,
    /// The middle of the carriers, as an IF.
    middle_hz: f64,
    /// The mean of the followed carriers as an IF, the mean Doppler of their codes, and its error.
    carrier_hz: f64,
    code_doppler_hz: f64,
    sigma_hz: f64,
}

impl<'a> Sighting<'a> {
    /// The radio frequency `center_hz` was taken to lie at `if_hz`. `found` has each satellite with
    /// its Doppler, and `tracks` are those of some of them. `None` if there is no satellite.
    pub fn new(
        sampling: Sampling,
        center_hz: f64,
        if_hz: f64,
        found: impl Iterator<Item = (Sat, f64)> + Clone,
        tracks: &'a [CodeTrack],
    ) -> Option<Self> {
        let sats: Vec<_> = found.clone().map(|(sat, _)| sat).collect();
        let middle_doppler_hz = middle_hz(found.map(|(_, doppler_hz)| doppler_hz));
        let mirrored = is_mirrored(tracks);
        (!sats.is_empty()).then_some(Self {
            sampling,
            center_hz,
            if_hz,
            sats,
            middle_doppler_hz,
            tracks,
            mirrored,
        })
    }

    /// Under an exact rate and IF it is zero. `None` if no code was followed.
    pub fn carrier_excess(&self) -> Option<CarrierExcess> {
        let sign = if self.mirrored == Some(true) { -1.0 } else { 1.0 };
        let weight = |track: &CodeTrack| track.sigma_hz.powi(-2);
        let excess_hz = |it: &CodeTrack| weight(it) * (it.doppler_hz - sign * it.code_doppler_hz);
        let total: f64 = self.tracks.iter().map(weight).sum();
        let mean_hz = self.tracks.iter().map(excess_hz).sum::<f64>() / total;
        // With the mirroring unknown, each Doppler may have the wrong sign.
        let doubt_hz = if self.mirrored.is_some() { 0.0 } else { self.middle_doppler_hz };
        (total > 0.0).then(|| CarrierExcess { mean_hz, sigma_hz: total.powf(-0.5).hypot(doubt_hz) })
    }

    /// The likeliest rate and IF, and then any that cannot be told from those. The sighting must be
    /// of one signal, and upright. A rate or IF that is given is taken as known, the IF only if the
    /// satellites are near it.
    pub fn nominal(&self, rate_hz: Option<f64>, if_hz: Option<f64>) -> Vec<Nominal> {
        fits(self, rate_hz, if_hz)
    }
}

fn fits(rough: &Sighting, rate_hz: Option<f64>, if_hz: Option<f64>) -> Vec<Nominal> {
    let evidence = Evidence::new(rough);
    let rates = rate_hz.map_or_else(|| usual::rates(rough.sampling.rate_hz), |hz| vec![(hz, 0.0)]);
    let mut fits = Vec::new();
    for inverted in [false, true].into_iter().filter(|&it| rough.mirrored != Some(!it)) {
        // With no proof of mirroring, only a well-known IF is reason to assume it.
        let is_guess = inverted && rough.mirrored.is_none();
        for channels in renumberings(rough, inverted) {
            let blank = Nominal {
                rate_hz: rough.sampling.rate_hz,
                if_hz: 0.0,
                inverted,
                doppler_hz: 0.0,
                if_sigma_hz: None,
                channels,
                cost: if is_guess { LEAD } else { 0.0 },
            };
            let step_hz = rough.sats[0].signal().channel_step_hz;
            let evidence = evidence.lowered(f64::from(channels) * step_hz);
            for &(rate_hz, cost) in &rates {
                let blank = Nominal { rate_hz, cost: blank.cost + cost, ..blank };
                fits.extend(evidence.at_usual_rate(blank, if_hz, is_guess));
            }
            if rate_hz.is_none() && !is_guess {
                fits.extend(evidence.at_odd_rate(blank, if_hz));
            }
        }
    }
    if fits.iter().any(|fit| Some(fit.if_hz) == if_hz) {
        fits.retain(|fit| Some(fit.if_hz) == if_hz);
    }
    let lowest_hz = |fit: &Nominal| if rough.sampling.complex { -fit.rate_hz / 2.0 } else { 0.0 };
    fits.retain(|fit| {
        let is_in_band = (lowest_hz(fit)..=fit.rate_hz / 2.0).contains(&fit.if_hz);
        is_in_band || fit.channels == 0
    });
    fits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    // One satellite does not even show that the channels are spaced as L1's are.
    let is_plain = |fit: &Nominal| {
        fit.if_hz == Sampling { rate_hz: fit.rate_hz, ..rough.sampling }.plain_if_hz()
    };
    let is_lone = rough.sats.len() == 1 && !fits.first().is_some_and(is_plain);
    contenders(fits, if is_lone { f64::INFINITY } else { CLEAR_LEAD })
}

/// How far the channel numbers could be shifted and still all be in use. Where all share a carrier,
/// not at all.
fn renumberings(rough: &Sighting, inverted: bool) -> Vec<i8> {
    let channels = &rough.sats[0].signal().channels;
    let sign = if inverted { -1 } else { 1 };
    let fits = |n: &i8| rough.sats.iter().all(|it| channels.contains(&(sign * (it.k + n))));
    (-(channels.len() as i8)..=channels.len() as i8).filter(fits).collect()
}

/// The first of sorted `fits`, and the others that are close behind it and say something else.
fn contenders(fits: Vec<Nominal>, channel_lead: f64) -> Vec<Nominal> {
    let Some(&best) = fits.first() else { return fits };
    let mut kept: Vec<Nominal> = Vec::new();
    for fit in fits {
        let lead = fit.cost - best.cost;
        match kept.iter_mut().find(|known| known.is_same(&fit)) {
            Some(known) if known.inverted && !fit.inverted && lead < CLEAR_LEAD => {
                *known = Nominal { inverted: false, doppler_hz: -known.doppler_hz, ..*known };
            }
            Some(_) => {}
            None if lead < if fit.channels == best.channels { LEAD } else { channel_lead } => {
                kept.push(fit);
            }
            None => {}
        }
    }
    kept
}

impl Nominal {
    fn is_same(&self, other: &Self) -> bool {
        let is_measured = self.if_sigma_hz.or(other.if_sigma_hz).is_some();
        let (if_hz, rate) =
            if is_measured { (SKY_HZ, SAME_RATE_IF_MEASURED) } else { (SAME_IF_HZ, SAME_RATE) };
        (self.if_hz - other.if_hz).abs() < if_hz
            && (self.rate_hz / other.rate_hz - 1.0).abs() < rate
    }

    fn sign(&self) -> f64 {
        if self.inverted { -1.0 } else { 1.0 }
    }
}

impl<'a> Evidence<'a> {
    fn new(rough: &'a Sighting<'a>) -> Self {
        let middle_hz = rough.if_hz + rough.middle_doppler_hz;
        let (mut total, mut carriers, mut codes) = (0.0, 0.0, 0.0);
        for track in rough.tracks {
            let weight = track.sigma_hz.powi(-2);
            total += weight;
            carriers += weight * (rough.if_hz + track.doppler_hz);
            codes += weight * track.code_doppler_hz;
        }
        let (carrier_hz, code_doppler_hz, sigma_hz) = match total > 0.0 {
            true => (carriers / total, codes / total, total.powf(-0.5).hypot(TUNER_HZ)),
            false => (middle_hz, 0.0, UNFOLLOWED_HZ),
        };
        Self { rough, middle_hz, carrier_hz, code_doppler_hz, sigma_hz }
    }

    fn lowered(&self, hz: f64) -> Self {
        Self { middle_hz: self.middle_hz - hz, carrier_hz: self.carrier_hz - hz, ..*self }
    }

    /// Completes `blank`, which has a rate, with each IF that it may have.
    fn at_usual_rate(
        &self,
        blank: Nominal,
        given_hz: Option<f64>,
        well_known_only: bool,
    ) -> Vec<Nominal> {
        let scale = blank.rate_hz / self.rough.sampling.rate_hz;
        let doppler_hz = self.code_doppler_hz + self.rough.center_hz * (scale - 1.0);
        let by_code_hz = self.carrier_hz * scale - blank.sign() * doppler_hz;
        let by_carrier_hz = self.middle_hz * scale;
        let fit = |(if_hz, cost): (f64, f64)| {
            let doppler_hz = blank.sign() * (by_carrier_hz - if_hz);
            let misfit = misfit_cost((if_hz - by_code_hz) / self.sigma_hz);
            let cost = blank.cost + cost + misfit + doppler_cost(doppler_hz);
            Nominal { if_hz, doppler_hz, cost, ..blank }
        };
        let mut usual = self.usual_ifs(blank.rate_hz, &[by_code_hz, by_carrier_hz], given_hz);
        if well_known_only {
            usual.retain(|it| it.1 <= usual::NAMED_IF_COST);
            return usual.into_iter().map(fit).collect();
        }
        let (measured_hz, sigma_hz, width_hz) = match self.sigma_hz < SHARED_DOPPLER_HZ {
            true => {
                (usual::multiple_hz(by_code_hz, 100.0), self.sigma_hz, MISFIT_WIDTH * self.sigma_hz)
            }
            false => {
                (usual::multiple_hz(by_carrier_hz, 1e3), SHARED_DOPPLER_HZ, PI * SHARED_DOPPLER_HZ)
            }
        };
        let measured = fit((measured_hz, usual::odd_if_cost(width_hz)));
        let measured = Nominal { if_sigma_hz: Some(sigma_hz), ..measured };
        usual.into_iter().map(fit).chain([measured]).collect()
    }

    /// Completes `blank` with each IF, and the rate at which the carriers' Dopplers are the codes'.
    fn at_odd_rate(&self, blank: Nominal, given_hz: Option<f64>) -> Vec<Nominal> {
        let (rate_hz, center_hz) = (self.rough.sampling.rate_hz, self.rough.center_hz);
        let rate_cost = usual::odd_rate_cost(MISFIT_WIDTH * self.sigma_hz / center_hz);
        let fit = |(if_hz, cost): (f64, f64)| {
            let excess_hz = blank.sign() * (self.carrier_hz - if_hz) - self.code_doppler_hz;
            let rate_hz = (rate_hz * (1.0 + excess_hz / center_hz)).round();
            let doppler_hz = blank.sign() * (self.middle_hz - if_hz);
            let cost = blank.cost + rate_cost + cost + doppler_cost(doppler_hz);
            Nominal { rate_hz, if_hz, doppler_hz, cost, ..blank }
        };
        let measured_hz = usual::multiple_hz(self.middle_hz, 1e3);
        let measured = fit((measured_hz, usual::odd_if_cost(PI * SHARED_DOPPLER_HZ)));
        let measured = Nominal { if_sigma_hz: Some(SHARED_DOPPLER_HZ), ..measured };
        let usual = self.usual_ifs(rate_hz, &[self.middle_hz], given_hz);
        // A rate that is free to move would make any rounded IF fit.
        let usual = usual.into_iter().filter(|it| it.1 <= usual::ROUND_IF_COST);
        usual.map(fit).chain([measured]).collect()
    }

    /// The usual IFs near any of `near_hz`, and a given one, with their costs.
    fn usual_ifs(&self, rate_hz: f64, near_hz: &[f64], given_hz: Option<f64>) -> Vec<(f64, f64)> {
        let reach_hz = SKY_HZ + 3.0 * self.sigma_hz;
        let usual =
            near_hz.iter().flat_map(|&hz| usual::ifs(hz, rate_hz, self.rough.sampling.complex));
        let all = usual.chain(given_hz.map(|hz| (hz, 0.0)));
        all.filter(|it| near_hz.iter().any(|hz| (hz - it.0).abs() < reach_hz)).collect()
    }
}

/// Student's t with three degrees of freedom, since multipath gives the codes' errors long tails.
fn misfit_cost(sigmas: f64) -> f64 {
    2.0 * (sigmas * sigmas / 3.0).ln_1p()
}

/// Cauchy's distribution, since a few oscillators are a hundred times worse than most.
fn doppler_cost(doppler_hz: f64) -> f64 {
    (doppler_hz / SHARED_DOPPLER_HZ).powi(2).ln_1p()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::L1_HZ;

    #[test]
    fn a_rough_rate_and_if_lead_to_those_that_the_front_end_was_made_for() {
        // A SiGe sampler, whose rate was measured 2 ppm low and whose IF was guessed.
        let (rate_hz, if_hz) = (16.3676e6, 4.1304e6);
        let (scale, rough_if_hz) = (1.0 - 2e-6, 4.128e6);
        let track = |doppler_hz: f64| CodeTrack {
            doppler_hz: (if_hz + doppler_hz) * scale - rough_if_hz,
            code_doppler_hz: (L1_HZ + doppler_hz) * scale - L1_HZ,
            sigma_hz: 50.0,
            jumps: Vec::new(),
        };
        let tracks = [-3100.0, -700.0, 1200.0, 2900.0].map(track);
        let found = (1..).zip(&tracks).map(|(prn, track)| (Sat::gps(prn), track.doppler_hz));
        let sampling = Sampling::new(rate_hz * scale, false);
        let sighting = Sighting::new(sampling, L1_HZ, rough_if_hz, found, &tracks).unwrap();
        let [only] = sighting.nominal(None, None)[..] else { panic!("it should be certain") };
        assert_eq!((only.rate_hz, only.if_hz, only.inverted), (rate_hz, if_hz, false));
        let excess_hz = (if_hz - rough_if_hz) + (L1_HZ - if_hz) * (1.0 - scale);
        assert!((sighting.carrier_excess().unwrap().mean_hz - excess_hz).abs() < 1e-3);
    }
}
