//! Series of any length, kept in bounded memory.

use serde::{Deserialize, Serialize};

/// A value against time that keeps its extremes and its gaps: each stretch of time holds its
/// lowest and its highest point, and stretches are merged in pairs when there are too many.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Envelope<const LIMIT: usize> {
    /// A stretch is 2^level milliseconds long.
    level: u32,
    stretches: Vec<Stretch>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Stretch {
    start_ms: i64,
    /// The lowest and the highest point, as time and value.
    extremes: Option<[(f64, f64); 2]>,
    /// A time at which there was no value.
    gap_s: Option<f64>,
}

impl Stretch {
    fn absorb(&mut self, other: &Self) {
        self.gap_s = self.gap_s.or(other.gap_s);
        self.extremes = match (self.extremes, other.extremes) {
            (Some([low, high]), Some([other_low, other_high])) => Some([
                if other_low.1 < low.1 { other_low } else { low },
                if other_high.1 >= high.1 { other_high } else { high },
            ]),
            (one, other) => one.or(other),
        };
    }
}

impl<const LIMIT: usize> Envelope<LIMIT> {
    /// Appends a point; a value that is not finite is a gap.
    pub fn push(&mut self, t_s: f64, value: f64) {
        let known = value.is_finite();
        let new = Stretch {
            start_ms: (t_s * 1e3).round() as i64,
            extremes: known.then_some([(t_s, value); 2]),
            gap_s: (!known).then_some(t_s),
        };
        match self.stretches.last_mut() {
            Some(last) if last.start_ms >> self.level == new.start_ms >> self.level => {
                last.absorb(&new);
            }
            Some(Stretch { extremes: None, .. }) if !known => {}
            _ => self.stretches.push(new),
        }
        while self.stretches.len() > LIMIT && self.level < i64::BITS - 1 {
            self.level += 1;
            self.stretches.dedup_by(|later, earlier| {
                let same = later.start_ms >> self.level == earlier.start_ms >> self.level;
                if same {
                    earlier.absorb(later);
                }
                same
            });
        }
    }

    /// Time and value, which is NaN at a gap.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.stretches.iter().flat_map(|stretch| {
            let mut points: Vec<_> = stretch.extremes.into_iter().flatten().collect();
            points.dedup();
            points.extend(stretch.gap_s.map(|t_s| (t_s, f64::NAN)));
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            points
        })
    }

    pub fn has_values(&self) -> bool {
        self.stretches.iter().any(|stretch| stretch.extremes.is_some())
    }
}

/// Every 2ⁿth item, with n as small as the limit allows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sampled<T, const LIMIT: usize> {
    level: u32,
    seen: u64,
    items: Vec<T>,
}

impl<T, const LIMIT: usize> Default for Sampled<T, LIMIT> {
    fn default() -> Self {
        Self { level: 0, seen: 0, items: Vec::new() }
    }
}

impl<T, const LIMIT: usize> Sampled<T, LIMIT> {
    pub fn push(&mut self, item: T) {
        if self.seen.is_multiple_of(1 << self.level) {
            self.items.push(item);
        }
        self.seen += 1;
        if self.items.len() > LIMIT {
            self.level += 1;
            let mut keep = false;
            self.items.retain(|_| {
                keep = !keep;
                keep
            });
        }
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }
}

/// The times during which something held. When there are too many, the nearest two are joined, so
/// that even the shortest is never dropped.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spans<const LIMIT: usize>(Vec<[f64; 2]>);

impl<const LIMIT: usize> Spans<LIMIT> {
    pub fn cover(&mut self, from_s: f64, to_s: f64) {
        match self.0.last_mut() {
            Some(last) if last[1] >= from_s => last[1] = to_s,
            _ => self.0.push([from_s, to_s]),
        }
        if self.0.len() > LIMIT {
            let gap_s = |&index: &usize| self.0[index][0] - self.0[index - 1][1];
            let nearest = (1..self.0.len()).min_by(|a, b| gap_s(a).total_cmp(&gap_s(b)));
            if let Some(index) = nearest {
                self.0[index - 1][1] = self.0.remove(index)[1];
            }
        }
    }

    pub fn spans(&self) -> &[[f64; 2]] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_spike_and_one_gap_outlast_ten_hours() {
        let mut envelope = Envelope::<100>::default();
        for index in 0..360_000 {
            let value = match index {
                123_456 => 50.0,
                234_567 => f64::NAN,
                _ => f64::from(index % 7),
            };
            envelope.push(f64::from(index) / 10.0, value);
        }
        let points: Vec<_> = envelope.points().collect();
        assert!((100..=201).contains(&points.len()) && points.is_sorted_by_key(|point| point.0));
        assert!(points.contains(&(12_345.6, 50.0)));
        assert!(points.iter().any(|&(t_s, value)| t_s == 23_456.7 && value.is_nan()));
    }

    #[test]
    fn samples_stay_evenly_spaced() {
        let mut sampled = Sampled::<u32, 5>::default();
        (0..30).for_each(|item| sampled.push(item));
        assert_eq!(sampled.items(), [0, 8, 16, 24]);
    }

    #[test]
    fn the_nearest_spans_are_joined() {
        let mut spans = Spans::<2>::default();
        for [from_s, to_s] in [[0.0, 1.0], [1.0, 2.0], [3.0, 4.0], [90.0, 90.1]] {
            spans.cover(from_s, to_s);
        }
        assert_eq!(spans.spans(), [[0.0, 4.0], [90.0, 90.1]]);
    }
}
