//! The latest samples of a band.

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::{Iq, Tuning};

/// The most samples that can be read in one piece.
pub(super) const RUN: usize = 4096;
/// A copy of this length takes no further pushes.
const LONGEST_COPY: usize = 6 * RUN;

/// The latest baseband samples, addressed by their index in the recording.
pub struct History {
    tuning: Tuning,
    /// How many samples to keep from before the latest push, and the most that one push has had.
    keep: usize,
    longest_push: usize,
    /// Each push as it came, and before it a copy of the samples about its seam. So every run lies whole in the
    /// first piece that reaches its end.
    pieces: VecDeque<Piece>,
    held: Range<i64>,
}

struct Piece {
    span: Range<i64>,
    samples: Samples,
}

enum Samples {
    Copied(Vec<Iq>),
    Kept(Box<dyn AsRef<[Iq]> + Send + Sync + UnwindSafe + RefUnwindSafe>),
}

impl History {
    /// An empty history that keeps `keep_s` of samples besides those of the latest push.
    pub fn new(tuning: Tuning, keep_s: f64) -> Self {
        let keep = ((keep_s * tuning.rate_hz) as usize).max(RUN);
        Self { tuning, keep, longest_push: 0, pieces: VecDeque::new(), held: 0..0 }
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
        self.pieces.clear();
        self.held.start = self.held.end;
    }

    /// Adds a copy of samples. If they do not follow on from those held, the old ones are dropped.
    pub fn push(&mut self, first_sample: i64, samples: &[Iq]) {
        self.keep(first_sample, samples.to_vec());
    }

    /// The same without a copy: it holds on to `samples` for as long as it needs them.
    pub fn keep(
        &mut self,
        first_sample: i64,
        samples: impl AsRef<[Iq]> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    ) {
        if first_sample != self.held.end {
            self.held.end = first_sample;
            self.clear();
        }
        let count = samples.as_ref().len();
        self.copy_seam(&samples.as_ref()[..count.min(RUN)]);
        self.held.end += count as i64;
        if count > RUN {
            let (span, samples) = (first_sample..self.held.end, Samples::Kept(Box::new(samples)));
            self.pieces.push_back(Piece { span, samples });
        }
        self.longest_push = self.longest_push.max(count);
        self.held.start =
            self.held.start.max(self.held.end - (self.keep + self.longest_push) as i64);
        let stale = self.pieces.partition_point(|piece| piece.span.end <= self.held.start);
        self.pieces.drain(..stale);
    }

    /// Copies the samples that come next, behind a copy of those before them. Short pushes share one copy.
    fn copy_seam(&mut self, new: &[Iq]) {
        let end = self.held.end + new.len() as i64;
        if let Some(Piece { span, samples: Samples::Copied(copy) }) = self.pieces.back_mut()
            && copy.len() < LONGEST_COPY
        {
            copy.extend_from_slice(new);
            span.end = end;
            return;
        }
        let start = self.held.start.max(self.held.end - RUN as i64);
        let copy = [self.reader().run(start, (self.held.end - start) as usize), new].concat();
        self.pieces.push_back(Piece { span: start..end, samples: Samples::Copied(copy) });
    }

    pub(super) fn holds(&self, first_sample: i64, count: usize) -> bool {
        self.held.start <= first_sample && first_sample + count as i64 <= self.held.end
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        Reader { history: self, first_sample: 0, samples: &[] }
    }

    /// Copies samples, with zeros for those that are not held.
    pub(super) fn copy(&self, first_sample: i64, into: &mut [Iq]) {
        into.fill([0; 2]);
        let (end, mut reader) =
            (self.held.end.min(first_sample + into.len() as i64), self.reader());
        for first in (first_sample.max(self.held.start)..end).step_by(RUN) {
            let run = reader.run(first, RUN.min((end - first) as usize));
            into[(first - first_sample) as usize..][..run.len()].copy_from_slice(run);
        }
    }
}

/// Reads a history, and is quickest where one run lies near the last.
pub(super) struct Reader<'a> {
    history: &'a History,
    /// The piece that was read last.
    first_sample: i64,
    samples: &'a [Iq],
}

impl<'a> Reader<'a> {
    /// Up to [`RUN`] samples, which the history must [hold](History::holds).
    #[inline]
    pub fn run(&mut self, first_sample: i64, count: usize) -> &'a [Iq] {
        let end = first_sample + count as i64;
        if first_sample < self.first_sample || end > self.first_sample + self.samples.len() as i64 {
            let pieces = &self.history.pieces;
            let index = pieces.partition_point(|piece| piece.span.end < end);
            let Some(piece) = pieces.get(index) else { return &[] };
            self.first_sample = piece.span.start;
            self.samples = match &piece.samples {
                Samples::Copied(copy) => copy,
                Samples::Kept(kept) => (**kept).as_ref(),
            };
        }
        &self.samples[(first_sample - self.first_sample) as usize..][..count]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sample(index: i64) -> Iq {
        [index as i8, (index >> 8) as i8]
    }

    #[test]
    fn short_pushes_take_little_more_memory_than_their_samples() {
        let mut history =
            History::new(Tuning { rate_hz: 1e6, zero_hz: 0.0, bandwidth_hz: 1e6 }, 0.1);
        (0..30_000).for_each(|push| history.push(10 * push, &[sample(push); 10]));
        let stored: i64 = history.pieces.iter().map(|it| it.span.end - it.span.start).sum();
        assert!(stored < 150_000, "{stored}");
        let expected: Vec<_> = (200_000..300_000).map(|index| sample(index / 10)).collect();
        let mut copy = vec![[0; 2]; expected.len()];
        history.copy(200_000, &mut copy);
        assert_eq!(copy, expected);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 32,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn keeps_what_it_promises(lengths in prop::collection::vec(prop_oneof![0..2i64, 3000..4200i64, 0..9000i64], 1..30)) {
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
                    prop_assert!(history.holds(first, expected.len()));
                    prop_assert_eq!(history.reader().run(first, expected.len()), &expected[..]);
                }
                prop_assert!(!history.holds(end, 1) && !history.holds(699, 2));
                prop_assert!(history.pieces.iter().all(|piece| piece.span.end > end - 14_000));
            }
        }
    }
}
