//! From a front end's samples to the baseband of one system: filtered, levelled and rid of
//! interference.

mod filter;
mod input;
mod level;
mod plan;
mod pulses;
mod spectrum;
mod tones;

use std::ops::{AddAssign, Range};

use filter::{CHUNK, Filter, Parts};
use input::Input;
pub use input::Values;
use level::{Correction, Level, PIECE, PIECES};
use plan::Plan;
pub use plan::Stream;
pub use spectrum::spectrum;
use tones::{FRAME, Monitor, Notch};

use super::kernels::FILTER_GROUP;
use super::{BASEBAND_RMS, Iq, Kernels, Tuning};
use crate::System;
use crate::signal::Band;

/// The notch makes its output in the half frames by which its frames overlap.
const HOP: usize = FRAME / 2;
const _: () = assert!(HOP == CHUNK);

/// What a [`Narrower`] is asked to do.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The two-sided bandwidth to keep about each carrier.
    pub bandwidth_hz: f64,
    /// Whether to take tones out.
    pub notch: bool,
    /// Whether to zero pulses.
    pub blank: bool,
    /// The inner loops to use.
    pub kernels: Kernels,
}

/// The strongest tone in a band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tone {
    /// Its radio frequency.
    pub frequency_hz: f64,
    /// Its power over that of all the noise in the band.
    pub over_noise_db: f32,
}

/// Counts of the output samples that were not ordinary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Those that are zero because the input did not vary.
    pub dead: usize,
    /// Those in pulses.
    pub pulsed: usize,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.dead += other.dead;
        self.pulsed += other.pulsed;
    }
}

/// Memory that [`Narrower::fill`] reuses.
#[derive(Default)]
pub struct Scratch {
    filter: filter::Scratch,
    notch: tones::Scratch,
    /// A chunk of output, or two while notching, as real and imaginary parts.
    filtered: [Vec<f32>; 2],
    notched: [Vec<f32>; 2],
}

/// Makes one band's baseband from one stream.
///
/// For each batch, call [`begin`](Self::begin), then [`fill`](Self::fill) for the samples that
/// it names, in any pieces and on any threads, then [`end`](Self::end).
pub struct Narrower {
    plan: Plan,
    options: Options,
    values_per_sample: i64,
    filter: Filter,
    /// The level of the filter's output, and of the notch's.
    level: Level,
    notched_level: Level,
    monitor: Monitor,
    notch: Notch,
    /// The end of the batches before the latest, and room to make the next such end.
    earlier: [Vec<f32>; 2],
    /// The index of the first value after `earlier`.
    seam: Option<i64>,
    next_output: i64,
    scratch: Scratch,
}

impl Narrower {
    /// For the band of a system's first signal.
    pub fn new(stream: &Stream, system: System, options: Options) -> Option<Self> {
        Self::for_band(stream, system.signal().band(), options)
    }

    /// `None` if the stream covers no carrier of the band.
    pub fn for_band(stream: &Stream, band: Band, options: Options) -> Option<Self> {
        let plan = Plan::new(stream, band, options.bandwidth_hz)?;
        Some(Self {
            filter: Filter::new(stream, &plan, options.kernels),
            plan,
            options,
            values_per_sample: if stream.complex { 2 } else { 1 },
            level: Level::default(),
            notched_level: Level::default(),
            monitor: Monitor::new(),
            notch: Notch::new(),
            earlier: Default::default(),
            seam: None,
            next_output: 0,
            scratch: Scratch::default(),
        })
    }

    /// How the output relates to time and frequency.
    pub fn tuning(&self) -> Tuning {
        self.plan.tuning
    }

    /// The strongest tone of late, if there is one.
    pub fn tone(&self) -> Option<Tone> {
        let (peak, tuning) = (self.monitor.peak?, self.plan.tuning);
        let low_hz = (self.plan.pass_hz.start() + self.plan.pass_hz.end() - tuning.rate_hz) / 2.0;
        let alias_hz = tuning.zero_hz + peak.frequency * tuning.rate_hz;
        Some(Tone {
            frequency_hz: low_hz + (alias_hz - low_hz).rem_euclid(tuning.rate_hz),
            over_noise_db: 10.0 * peak.over_noise.log10(),
        })
    }

    /// Looks at a batch, and returns the output samples that can be made with it. If it is the
    /// `last`, they reach to its end.
    pub fn begin(&mut self, first_sample: i64, values: Values, last: bool) -> Range<i64> {
        let stride = self.filter.stride as i64;
        let seam = first_sample * self.values_per_sample;
        if self.seam.replace(seam) != Some(seam) {
            self.earlier[0].clear();
            self.next_output = (seam + stride - 1) / stride;
        }
        let end_value = seam + values.len() as i64;
        let filtered_end = end_value / stride - self.filter.reach as i64;
        self.measure(values, (seam / stride + 1 + self.filter.reach as i64)..filtered_end);

        let hop = HOP as i64;
        let end = match (last, self.is_notching()) {
            (true, _) => (end_value + stride - 1) / stride,
            (false, true) => (filtered_end / hop - 1) * hop,
            (false, false) => filtered_end,
        };
        let outputs = self.next_output..end.max(self.next_output);
        self.next_output = outputs.end;
        outputs
    }

    /// Makes output samples from `first` on.
    pub fn fill(&self, values: Values, first: i64, out: &mut [Iq], scratch: &mut Scratch) -> Tally {
        let input = self.input(values);
        let mut tally = Tally::default();
        if self.is_notching() {
            let outputs = first..first + out.len() as i64;
            let correction = self.notched_level.correction(BASEBAND_RMS);
            self.notched(&input, outputs, scratch, |at, parts| {
                let out = &mut out[(at - first) as usize..][..parts.0[0].len()];
                tally += self.finish(parts.1.then_some(parts.0), correction, out);
            });
            return tally;
        }
        let [re, im] = &mut scratch.filtered;
        re.resize(CHUNK, 0.0);
        im.resize(CHUNK, 0.0);
        let wanted = self.level.correction(BASEBAND_RMS);
        let scaling = self.filter.scaling(wanted);
        let correction = if matches!(values, Values::Bytes(_)) {
            self.filter.correction(scaling)
        } else {
            wanted
        };
        for (at, out) in (first..).step_by(CHUNK).zip(out.chunks_mut(CHUNK)) {
            if let Some(largest) =
                self.filter.apply_to_bytes(&input, at, scaling, out, &mut scratch.filter)
            {
                tally += self.treat_pulses(largest, out);
                continue;
            }
            let count = out.len().next_multiple_of(FILTER_GROUP);
            let parts = [&mut re[..count], &mut im[..count]];
            let live = self.filter.apply(&input, at, parts, &mut scratch.filter);
            tally += self.finish(live.then_some([re, im]), correction, out);
        }
        tally
    }

    /// Keeps what the next batch needs of this one.
    pub fn end(&mut self, values: Values) {
        let mut kept = std::mem::take(&mut self.earlier[1]);
        let input = self.input(values);
        let end_value = input.seam + values.len() as i64;
        // The notch may start with the next batch, and would then look back this far.
        let look_back = self.filter.reach + if self.options.notch { FRAME } else { 0 };
        let first = (self.next_output - look_back as i64) * self.filter.stride as i64;
        input.gather(first, (end_value - first).max(0) as usize, &mut kept);
        self.earlier[1] = std::mem::replace(&mut self.earlier[0], kept);
        self.seam = Some(end_value);
    }

    fn input<'a>(&'a self, latest: Values<'a>) -> Input<'a> {
        Input { earlier: &self.earlier[0], latest, seam: self.seam.unwrap_or_default() }
    }

    fn is_notching(&self) -> bool {
        self.options.notch && self.monitor.peak.is_some()
    }

    /// Updates the levels and the spectrum from a few pieces of `outputs`.
    fn measure(&mut self, values: Values, outputs: Range<i64>) {
        let mut scratch = std::mem::take(&mut self.scratch);
        let mut pieces = [[[0.0; PIECE]; 2]; PIECES];
        let mut count = 0;
        for first in spaced(outputs.clone(), PIECES) {
            let [re, im] = &mut pieces[count];
            let live = self.filter.apply(&self.input(values), first, [re, im], &mut scratch.filter);
            count += usize::from(live);
        }
        self.level.update(&pieces[..count]);
        self.monitor.update(&pieces[..count], &self.level);

        if self.is_notching() {
            let mut count = 0;
            for first in spaced(outputs.start + FRAME as i64..outputs.end - FRAME as i64, PIECES) {
                let first = first - first % PIECE as i64;
                let outputs = first..first + PIECE as i64;
                self.notched(&self.input(values), outputs, &mut scratch, |_, ([re, im], live)| {
                    pieces[count][0].copy_from_slice(re);
                    pieces[count][1].copy_from_slice(im);
                    count += usize::from(live);
                });
            }
            self.notched_level.update(&pieces[..count]);
        }
        self.scratch = scratch;
    }

    /// Calls `each` with the index, the notched samples and the liveness of each part of `outputs`
    /// that lies within one hop.
    fn notched(
        &self,
        input: &Input,
        outputs: Range<i64>,
        scratch: &mut Scratch,
        mut each: impl FnMut(i64, ([&[f32]; 2], bool)),
    ) {
        let Scratch { filter, notch, filtered: [re, im], notched } = scratch;
        re.resize(FRAME, 0.0);
        im.resize(FRAME, 0.0);
        notched.iter_mut().for_each(|part| part.resize(HOP, 0.0));
        let hop = HOP as i64;
        let first_hop = outputs.start - outputs.start.rem_euclid(hop);
        let mut was_live = false;
        // Each turn reads one hop, and so completes the one before.
        for at in (first_hop - hop..outputs.end + hop).step_by(HOP) {
            re.copy_within(HOP.., 0);
            im.copy_within(HOP.., 0);
            let parts: Parts = [&mut re[HOP..], &mut im[HOP..]];
            let live = self.filter.apply(input, at, parts, filter);
            if !live {
                re[HOP..].fill(0.0);
                im[HOP..].fill(0.0);
            }
            if at >= first_hop {
                let frame = self.notch.apply([re, im], &self.level, &self.monitor, notch);
                let [sum_re, sum_im] = notched;
                for ((re, im), sample) in sum_re.iter_mut().zip(&mut *sum_im).zip(frame) {
                    (*re, *im) = (*re + sample.re, *im + sample.im);
                }
                let (from, to) = (outputs.start.max(at - hop), outputs.end.min(at));
                if from < to {
                    let part = (from - at + hop) as usize..(to - at + hop) as usize;
                    each(from, ([&sum_re[part.clone()], &sum_im[part]], was_live));
                }
                for ((re, im), sample) in sum_re.iter_mut().zip(sum_im).zip(&frame[HOP..]) {
                    (*re, *im) = (sample.re, sample.im);
                }
            }
            was_live = live;
        }
    }

    /// Levels and rounds a chunk, which is `None` if it is dead, and deals with its pulses.
    fn finish(
        &self,
        parts: Option<[&[f32]; 2]>,
        (gain, offset): Correction,
        out: &mut [Iq],
    ) -> Tally {
        let Some(parts) = parts else {
            out.fill([0; 2]);
            return Tally { dead: out.len(), pulsed: 0 };
        };
        self.treat_pulses(self.options.kernels.quantise(parts, gain, offset, out), out)
    }

    /// Counts the pulses in a chunk whose bytes reach `largest`, and blanks them if that is wanted.
    fn treat_pulses(&self, largest: u8, out: &mut [Iq]) -> Tally {
        let suspect = largest >= pulses::SUSPECT;
        let pulsed = if suspect { pulses::find_pulses(out, self.options.blank) } else { 0 };
        Tally { dead: 0, pulsed }
    }
}

/// The starts of up to `most` pieces, one in each equal part of `outputs`. Their places within the
/// parts are scattered, or they could fall in step with a train of pulses.
fn spaced(outputs: Range<i64>, most: usize) -> impl Iterator<Item = i64> {
    let length = (outputs.end - outputs.start).max(0);
    let count = (length / PIECE as i64).min(most as i64);
    (0..count).map(move |piece| {
        let start = outputs.start + piece * length / count;
        let scattered =
            (start.wrapping_mul(start) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        start + scattered as i64 % (length / count - PIECE as i64 + 1)
    })
}
