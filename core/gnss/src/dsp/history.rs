//! The latest samples of a band.

use std::ops::Range;

use super::{Iq, Tuning};

/// The most samples that can be read in one piece.
pub(super) const RUN: usize = 4096;

/// A ring of the latest baseband samples, addressed by their index in the recording.
pub struct History {
    tuning: Tuning,
    /// How many samples to keep from before the latest push.
    keep: usize,
    /// The ring, then a copy of its first [`RUN`] samples, so that no run wraps.
    ring: Vec<Iq>,
    held: Range<i64>,
    /// A sample whose place is the ring's first, less than one round before the first that is held.
    origin: i64,
}

impl History {
    /// An empty history that keeps `keep_s` of samples besides those of the latest push.
    pub fn new(tuning: Tuning, keep_s: f64) -> Self {
        let keep = ((keep_s * tuning.rate_hz) as usize).max(RUN);
        Self { tuning, keep, ring: vec![[0; 2]; keep + RUN], held: 0..0, origin: 0 }
    }

    /// How the samples relate to time and frequency.
    pub fn tuning(&self) -> Tuning {
        self.tuning
    }

    /// The times between which every sample is held.
    pub fn held_s(&self) -> Range<f64> {
        let time_s = |sample: i64| sample as f64 / self.tuning.rate_hz;
        time_s(self.held.start)..time_s(self.held.end)
    }

    /// Forgets all samples.
    pub fn clear(&mut self) {
        (self.held.start, self.origin) = (self.held.end, self.held.end);
    }

    /// Adds samples. If they do not follow on from those held, the old ones are dropped.
    pub fn push(&mut self, first_sample: i64, samples: &[Iq]) {
        if first_sample != self.held.end {
            (self.held, self.origin) = (first_sample..first_sample, first_sample);
        }
        if self.capacity() < self.keep + samples.len() {
            self.grow(self.keep + samples.len() + RUN);
        }
        let capacity = self.capacity();
        let at = self.slot(first_sample);
        let (before_wrap, after_wrap) = samples.split_at(samples.len().min(capacity - at));
        self.ring[at..][..before_wrap.len()].copy_from_slice(before_wrap);
        self.ring[..after_wrap.len()].copy_from_slice(after_wrap);
        self.ring.copy_within(..RUN, capacity);
        self.held.end += samples.len() as i64;
        self.held.start = self.held.start.max(self.held.end - capacity as i64);
        self.origin = self.held.start - self.slot(self.held.start) as i64;
    }

    /// Up to [`RUN`] samples, if all of them are held.
    pub(super) fn run(&self, first_sample: i64, count: usize) -> Option<&[Iq]> {
        let held = self.held.start <= first_sample && first_sample + count as i64 <= self.held.end;
        held.then(|| &self.ring[self.slot(first_sample)..][..count])
    }

    /// Copies samples, with zeros for those that are not held.
    pub(super) fn copy(&self, first_sample: i64, into: &mut [Iq]) {
        into.fill([0; 2]);
        let end = self.held.end.min(first_sample + into.len() as i64);
        for first in (first_sample.max(self.held.start)..end).step_by(RUN) {
            let count = RUN.min((end - first) as usize);
            let run = &self.ring[self.slot(first)..][..count];
            into[(first - first_sample) as usize..][..count].copy_from_slice(run);
        }
    }

    fn capacity(&self) -> usize {
        self.ring.len() - RUN
    }

    fn slot(&self, sample: i64) -> usize {
        let (slot, capacity) = ((sample - self.origin) as usize, self.capacity());
        if slot < capacity { slot } else { slot - capacity }
    }

    fn grow(&mut self, capacity: usize) {
        let start = self.held.start;
        let mut samples = vec![[0; 2]; (self.held.end - start) as usize];
        self.copy(start, &mut samples);
        self.ring = vec![[0; 2]; capacity + RUN];
        (self.held.end, self.origin) = (start, start);
        for piece in samples.chunks(RUN) {
            self.push(self.held.end, piece);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sample(index: i64) -> Iq {
        [index as i8, (index >> 8) as i8]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 32,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn keeps_what_it_promises(lengths in prop::collection::vec(0..9000i64, 1..12)) {
            let tuning = Tuning { rate_hz: 1e6, zero_hz: 0.0, bandwidth_hz: 1e6 };
            let mut history = History::new(tuning, 0.005);
            let mut end = 700;
            for length in lengths {
                let oldest = (end - 5000).max(700);
                history.push(end, &(end..end + length).map(sample).collect::<Vec<_>>());
                end += length;
                for first in (oldest..end).step_by(997) {
                    let last = end.min(first + RUN as i64);
                    let expected: Vec<_> = (first..last).map(sample).collect();
                    prop_assert_eq!(history.run(first, expected.len()), Some(&expected[..]));
                }
                prop_assert!(history.run(end, 1).is_none() && history.run(699, 2).is_none());
            }
        }
    }
}
