//! The sum of the signals' curves over place, time and clock, and the way up it.

use super::super::LEAST_SIGNALS;
use super::curve::{Blurred, Curve};
use super::replica::{Replica, Tuned};
use crate::Sat;
use crate::coarse_time::{FIRST_OFFSET, OUTLIER_SIGMAS, State, UNKNOWNS};
use crate::ephemeris::Klobuchar;
use crate::estimation::fit::{Equation, Fit};
use crate::estimation::offsets::{ClockGroups, offset_groups};
use crate::signal::Band;

const STEPS_A_BLUR: usize = 10;
const HALVINGS: i32 = 6;
/// A step that gains less height than this is the last.
const LEVEL: f64 = 1e-3;
/// A signal that says little still gets this share of a sharp one's weight in a step, which damps it.
const DAMPING: f64 = 0.02;
/// How far the systems of one band lie apart, and how far another band's delay is from what was found.
const OFFSET_SIGMA_M: f64 = 8.0;
const DELAY_SIGMA_M: f64 = 300.0;
/// A signal bears a state out with these log odds.
const SEEN: f64 = 2.0;
/// The climbs that begin on the clearest signals alone take so many beyond the unknowns.
const SPARES: [usize; 4] = [0, 1, 2, 5];

/// A signal, and the latest look at it.
pub(super) struct Seen<'a> {
    pub replica: Replica<'a>,
    /// The pseudorange that the look was about.
    pub range_m: f64,
    /// For each place of the edges within a bit.
    pub tunings: Vec<Tuned>,
    pub tuned: Tuned,
    pub curve: Curve,
    /// The highest log likelihood ratio in any look.
    pub most: f64,
}

pub(super) struct Landscape<'a> {
    pub all: Vec<Seen<'a>>,
    pub start: State,
    /// The band that found the start.
    pub lead: Band,
    pub ionosphere: Option<Klobuchar>,
}

impl<'a> Landscape<'a> {
    /// Where several climbs from the start end, and how high, the highest first. A faint signal's noise can
    /// draw a climb off along a direction that the clear ones hold weakly, so most begin without the faint.
    pub fn summits(&self, blurs_m: &[f64]) -> Vec<(State, f64)> {
        let (count, finest_m) = (self.all.len(), &blurs_m[blurs_m.len() - 1..]);
        let counts = SPARES.map(|spare| LEAST_SIGNALS + spare).into_iter().filter(|&it| it < count);
        let summit = |clearest: usize| {
            let state = self.climb(count, self.climb(clearest, self.start, blurs_m)?, finest_m)?;
            Some((state, self.height(count, &state, finest_m[0])))
        };
        let mut summits: Vec<_> = counts.chain([count]).filter_map(summit).collect();
        summits.sort_by(|a, b| b.1.total_cmp(&a.1));
        summits
    }

    /// Takes Newton's steps up the first `count` curves at each blur, each shortened until it gains height.
    pub fn climb(&self, count: usize, mut state: State, blurs_m: &[f64]) -> Option<State> {
        for &blur_m in blurs_m {
            let mut height = self.height(count, &state, blur_m);
            for _ in 0..STEPS_A_BLUR {
                let ranges =
                    self.all[..count].iter().map(|it| self.range(it, &state, blur_m, DAMPING).0);
                let step = Fit::new(ranges.chain(self.priors(&state)))?.unknowns;
                let mut shortened = (0..HALVINGS).map(|halvings| {
                    let mut next = state;
                    next.step(&(step * 0.5_f64.powi(halvings)));
                    (next, self.height(count, &next, blur_m))
                });
                let Some(next) = shortened.find(|next| next.1 > height + LEVEL) else { break };
                (state, height) = next;
            }
        }
        Some(state)
    }

    /// The signals that are where the state has them, each with its range.
    pub fn bearing_out(
        &self,
        state: &State,
        blur_m: f64,
    ) -> impl Iterator<Item = (&Seen<'a>, Equation<UNKNOWNS>)> {
        self.all.iter().filter_map(move |it| {
            let (range, blurred) = self.range(it, state, blur_m, f64::EPSILON);
            let is_near = range.value.abs() * range.weight.sqrt() < OUTLIER_SIGMAS;
            (blurred.odds > SEEN && is_near).then_some((it, range))
        })
    }

    /// What is known of the offsets between the systems, as equations for a step.
    pub fn priors(&self, state: &State) -> impl Iterator<Item = Equation<UNKNOWNS>> {
        offset_groups().map(|(index, group)| {
            let sigma_m =
                if group.signal().band() == self.lead { OFFSET_SIGMA_M } else { DELAY_SIGMA_M };
            let value = self.start.offsets_m[index] - state.offsets_m[index];
            Equation { value, ..Equation::prior(FIRST_OFFSET + index, sigma_m * sigma_m) }
        })
    }

    /// The log of a state's probability, up to a constant.
    fn height(&self, count: usize, state: &State, blur_m: f64) -> f64 {
        let curves =
            self.all[..count].iter().map(|it| self.range(it, state, blur_m, DAMPING).1.height);
        curves.sum::<f64>()
            - self.priors(state).map(|it| it.value * it.value * it.weight / 2.0).sum::<f64>()
    }

    /// Newton's step on a blurred curve as an equation, and that curve where the state has the signal.
    fn range(
        &self,
        seen: &Seen,
        state: &State,
        blur_m: f64,
        least_share: f64,
    ) -> (Equation<UNKNOWNS>, Blurred) {
        let set = &seen.replica.signal.ephemeris;
        let (range_m, slope) =
            state.expects(set, 0.0, self.ionosphere.as_ref(), ClockGroups::WITH_OFFSET);
        let blurred = seen.curve.blurred(range_m - seen.range_m, blur_m);
        let weight = blurred.sharpness.max(least_share / (blur_m * blur_m));
        (Equation { slope, value: blurred.slope / weight, weight }, blurred)
    }
}

impl<'a> Seen<'a> {
    pub fn new(replica: Replica<'a>) -> Self {
        let (range_m, tunings, tuned, curve, most) = Default::default();
        Self { replica, range_m, tunings, tuned, curve, most }
    }

    pub fn sat(&self) -> Sat {
        self.replica.signal.sat()
    }

    /// Its Doppler as an equation in velocity and drift.
    pub fn rate(&self, state: &State) -> Equation<4> {
        let (at_rest_hz, sight) = state.doppler_hz(&self.replica.signal.ephemeris, 0.0);
        let wavelength_m = self.sat().wavelength_m();
        Equation {
            slope: (-sight).push(1.0),
            value: (at_rest_hz - self.tuned.measured_hz) * wavelength_m,
            weight: self.tuned.sharpness / (wavelength_m * wavelength_m),
        }
    }
}
