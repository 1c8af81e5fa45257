//! Collective detection: a fix from signals of which few or none would be found alone.
//!
//! A place, a clock bias and a time put every satellite's code at one delay. So their correlations can be
//! added over those five unknowns, and the threshold applies only to the sum.

mod evidence;
mod fine;
mod oscillator;
mod place;
mod profile;

use std::ops::Range;

use self::profile::Profile;
use super::{CoarseFix, Failure, State};
use crate::dsp::search::{Length, Method, Options, Request, Row, Search, Threads};
use crate::dsp::{History, Kernels};
use crate::ephemeris::Klobuchar;
use crate::estimation::offsets::{OFFSETS, offset_index};
use crate::orbit::Ephemeris;
use crate::signal::{Band, L1_HZ, PERIOD_S};
use crate::{GpsTime, Sat, Vec3};

/// The most signal that is worth giving it: a vehicle moves little in that time.
pub const LONGEST_S: f64 = 0.06;
/// A block lasts half a symbol, or all of a recording that is shorter than this share of one.
const ONE_BLOCK_SHARE: f64 = 0.7;
/// The unknowns of one band.
const LEAST_SIGNALS: usize = 5;

/// A signal that should be in the samples.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    /// Its orbit and clock, [on that signal](Ephemeris::heard_on).
    pub ephemeris: Ephemeris,
    /// Its band's samples, with two periods of zeros on either side of the window.
    pub history: &'a History,
}

/// A few milliseconds of samples, and what is known of them.
#[non_exhaustive]
pub struct Collective<'a> {
    /// The signals above the horizon.
    pub candidates: Vec<Candidate<'a>>,
    /// When the samples were taken. The fix is for the middle.
    pub window_s: Range<f64>,
    /// The time of that middle, to 12 s.
    pub time: GpsTime,
    /// The place, to 50 km and to 3 km of height.
    pub near_m: Vec3,
    /// The ionosphere's model.
    pub ionosphere: Option<Klobuchar>,
    /// What the oscillator adds to a Doppler at L1, to 15 kHz.
    pub offset_hz: f64,
    /// The inner loops to use.
    pub kernels: Kernels,
}

impl<'a> Collective<'a> {
    /// With no candidates yet, no model of the ionosphere, and a good oscillator.
    pub fn new(window_s: Range<f64>, time: GpsTime, near_m: Vec3) -> Self {
        let (candidates, kernels) = (Vec::new(), Kernels::select(false));
        Self { candidates, window_s, time, near_m, ionosphere: None, offset_hz: 0.0, kernels }
    }

    /// The position and time that all signals together show, if they are beyond what chance gives.
    pub fn solve(&self, threads: &impl Threads) -> Result<CoarseFix, Failure> {
        // Bands may be delayed against each other, so the fullest finds the place, and the others follow.
        let count = |band: Band| self.in_band(band).count();
        let lead = Band::all().reduce(|a, b| if count(b) > count(a) { b } else { a });
        let lead = lead.filter(|&band| count(band) >= LEAST_SIGNALS).ok_or(Failure::TooFew)?;
        let leading: Vec<_> = self.in_band(lead).collect();
        let mut outcome = Err(Failure::Undetected);
        for offset_hz in self.likely_offsets_hz(&leading, threads) {
            let rough = State {
                position_m: self.near_m,
                time: self.time,
                bias_m: 0.0,
                offsets_m: [0.0; OFFSETS],
                drift_mps: -offset_hz / L1_HZ * crate::C_MPS,
            };
            let profiles = self.profiles(&leading, &rough, threads);
            let Some(mut state) = self.find_place(&rough, &profiles) else { continue };
            let mut signals = leading.clone();
            for band in Band::all().filter(|&band| band != lead) {
                signals.extend(self.follow(band, &mut state, threads));
            }
            outcome = self.refine(&signals, lead, state, threads);
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    /// The signals of another band, if they show its delay, which then goes into the state.
    fn follow(&self, band: Band, state: &mut State, threads: &impl Threads) -> Vec<Candidate<'a>> {
        let signals: Vec<_> = self.in_band(band).collect();
        let profiles = self.profiles(&signals, state, threads);
        let index = signals.first().and_then(|it| offset_index(it.sat().clock_group()));
        let Some((index, delay_m)) = index.zip(self.find_delay_m(state, &profiles)) else {
            return Vec::new();
        };
        state.offsets_m[index] = delay_m;
        signals
    }

    fn in_band(&self, band: Band) -> impl Iterator<Item = Candidate<'a>> {
        self.candidates.iter().copied().filter(move |it| it.sat().band() == band)
    }

    fn middle_s(&self) -> f64 {
        self.window_s.start.midpoint(self.window_s.end)
    }

    /// Calls `take` with each row of each signal's grid, over the middle and the half-width that `window_hz`
    /// gives it.
    fn fold_rows<T: Default + Send>(
        &self,
        signals: &[Candidate],
        window_hz: impl Fn(usize) -> (f64, f64),
        threads: &impl Threads,
        take: impl Fn(&mut T, usize, &Row) + Sync,
    ) -> Vec<(usize, T)> {
        let periods = ((self.window_s.end - self.window_s.start) / PERIOD_S + 0.1) as usize;
        let request = |index: usize| {
            let (sat, (doppler_hz, doppler_span_hz)) = (signals[index].sat(), window_hz(index));
            let steady = sat.signal().steady_periods();
            let is_one = periods as f64 <= ONE_BLOCK_SHARE * steady as f64;
            let coherent_periods = if is_one { periods } else { steady / 2 }.max(1);
            let length = Length { coherent_periods, blocks: periods / coherent_periods };
            Request { sat, doppler_hz, doppler_span_hz, length }
        };
        let method = Method::ParallelCode;
        let options = Options { method, false_alarm_probability: 1.0, kernels: self.kernels };
        let (mut folded, indices) = (Vec::new(), Vec::from_iter(0..signals.len()));
        let is_together =
            |&a: &usize, &b: &usize| std::ptr::eq(signals[a].history, signals[b].history);
        for run in indices.chunk_by(is_together) {
            let search = Search {
                history: signals[run[0]].history,
                window_s: self.window_s.clone(),
                options,
            };
            let requests: Vec<_> = run.iter().copied().map(request).collect();
            let own =
                search.fold_rows(&requests, method, threads, |it, at, row| take(it, run[at], row));
            folded.extend(own.into_iter().map(|(at, it)| (run[at], it)));
        }
        folded
    }
}

impl Candidate<'_> {
    fn sat(&self) -> Sat {
        self.ephemeris.sat()
    }

    /// Its Doppler at rest in this state, with the oscillator's.
    fn doppler_hz(&self, state: &State) -> f64 {
        state.doppler_hz(&self.ephemeris, 0.0).0 - state.drift_mps / self.sat().wavelength_m()
    }
}

/// A signal with what its grid shows.
type Profiled<'a> = (Candidate<'a>, Profile);
