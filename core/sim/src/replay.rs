//! Long sequences that are made again where they are needed, and not stored.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

/// How many items lie from one checkpoint to the next.
const STRIDE: usize = 1024;
/// A run looks a little ahead and behind, so it needs no more stretches than this at once.
const KEPT_STRETCHES: usize = 3;

/// Any item of an iterator, from copies of its state at checkpoints.
pub(crate) struct Replay<I: Iterator> {
    /// Every [`STRIDE`]th item, with the iterator that goes on after it.
    checkpoints: Vec<(I::Item, I)>,
    /// The stretches that were last made, by their checkpoints. Each ends with the next one's item.
    recent: Mutex<VecDeque<(usize, Vec<I::Item>)>>,
}

impl<I: Iterator<Item: Copy> + Clone> Replay<I> {
    /// Goes through `items` once. There must be at least one.
    pub fn new(mut items: I) -> Self {
        let (mut checkpoints, mut next) = (Vec::new(), items.next());
        while let Some(item) = next {
            checkpoints.push((item, items.clone()));
            next = items.nth(STRIDE - 1);
        }
        Self { checkpoints, recent: Mutex::default() }
    }

    /// The item of this index and the next, both of which must exist.
    pub fn pair(&self, index: usize) -> [I::Item; 2] {
        self.with_stretch(index / STRIDE, |items| [0, 1].map(|next| items[index % STRIDE + next]))
    }

    /// Shows `look` a stretch that holds the last item that `is_before` and the first that is not,
    /// as far as they exist.
    pub fn around<T>(
        &self,
        is_before: impl Fn(&I::Item) -> bool,
        look: impl FnOnce(&[I::Item]) -> T,
    ) -> T {
        let after = self.checkpoints.partition_point(|(item, _)| is_before(item));
        self.with_stretch(after.saturating_sub(1), look)
    }

    fn with_stretch<T>(&self, checkpoint: usize, look: impl FnOnce(&[I::Item]) -> T) -> T {
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = recent.iter().position(|(known, _)| *known == checkpoint);
        let place = kept.unwrap_or_else(|| {
            let (first, rest) = self.checkpoints[checkpoint].clone();
            let mut items = Vec::with_capacity(STRIDE + 1);
            items.extend([first].into_iter().chain(rest.take(STRIDE)));
            recent.truncate(KEPT_STRETCHES - 1);
            recent.push_front((checkpoint, items));
            0
        });
        look(&recent[place].1)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(32)
        })]

        #[test]
        fn items_come_back_in_any_order(
            strides in 1..9usize,
            spare in 0..3usize,
            picks in prop::collection::vec(any::<prop::sample::Index>(), 20),
        ) {
            let count = strides * STRIDE + spare;
            let replay = Replay::new(0..count);
            let edges = [0, STRIDE - 1, STRIDE, count].map(|index| index.min(count - 2));
            for index in picks.iter().map(|pick| pick.index(count - 1)).chain(edges) {
                prop_assert_eq!(replay.pair(index), [index, index + 1]);
                let holds_both = |items: &[usize]| items.windows(2).any(|pair| pair[0] == index);
                prop_assert!(replay.around(|&item| item <= index, holds_both));
            }
            prop_assert!(replay.recent.lock().unwrap().len() <= KEPT_STRETCHES);
        }
    }
}
