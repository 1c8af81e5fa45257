//! Finds subframes and strings in a stream of symbols.
//!
//! Every symbol is tried as the end of one. So there is no synchronisation to lose, and after a
//! change of sign, an outage or lost samples the very next whole part is found.

use super::glonass::StringFinder;
use super::lnav::SubframeFinder;
use super::{Coding, Part};
use crate::{Signal, System};

/// How many symbols are kept: a power of two above the longest part.
const KEPT: usize = 512;
/// The odds of errors that the check bits miss, up to which data are taken at once.
pub(crate) const SURE_ODDS: f64 = 1e-5;
/// A symbol is limited to this many standard deviations.
const LARGEST_SYMBOL: f64 = 1e4;
/// A symbol whose log likelihood ratio is above this is never wrong.
const CERTAIN: f64 = 40.0;

/// A part that passed its checks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// What it says.
    pub part: Part,
    /// How many symbols there have been from its first to the latest, both counted.
    pub symbols_ago: usize,
    /// Whether a positive value stood for a logical 1.
    pub is_inverted: bool,
    /// Whether a string's relative code started from 1.
    pub starts_high: bool,
    /// Whether the symbols were strong enough to rule out errors that the check bits miss.
    pub is_sure: bool,
    /// Whether it can't be other data that happen to look like the start of a part.
    pub is_aligned: bool,
    /// The mean size of its symbols.
    pub level: f64,
}

/// The latest `N` symbols of one channel, where `N` is a power of two. Zeros precede the first.
#[derive(Clone, Debug)]
pub(crate) struct Recent<const N: usize = KEPT> {
    values: [f32; N],
    /// How many there have been.
    pub count: usize,
    /// The latest logical values, the last in the lowest bit.
    pub signs: u64,
}

impl<const N: usize> Default for Recent<N> {
    fn default() -> Self {
        Self { values: [0.0; N], count: 0, signs: 0 }
    }
}

impl<const N: usize> Recent<N> {
    #[inline]
    pub fn push(&mut self, value: f64) {
        let value =
            if value.is_finite() { value.clamp(-LARGEST_SYMBOL, LARGEST_SYMBOL) } else { 0.0 };
        self.values[self.count % N] = value as f32;
        self.count += 1;
        self.signs = self.signs << 1 | u64::from(value < 0.0);
    }

    /// The latest symbol is 1 ago.
    pub fn value(&self, ago: usize) -> f64 {
        self.values[self.count.wrapping_sub(ago) % N].into()
    }

    /// Logical values from `ago` on, the first in the highest place.
    pub fn bits(&self, ago: usize, count: usize) -> u32 {
        (0..count).fold(0, |bits, n| bits << 1 | u32::from(self.value(ago - n) < 0.0))
    }
}

#[derive(Clone, Debug)]
enum Finder {
    None,
    Subframes(SubframeFinder),
    Strings(StringFinder),
}

/// The frame synchroniser of one channel.
#[derive(Clone, Debug)]
pub struct Framer {
    recent: Recent,
    finder: Finder,
}

impl Framer {
    /// A framer for a system's first signal.
    pub fn new(system: System) -> Self {
        Self::for_signal(system.signal())
    }

    /// A framer that has seen nothing.
    pub fn for_signal(signal: &Signal) -> Self {
        let finder = match signal.message.coding {
            Coding::Lnav => Finder::Subframes(SubframeFinder::default()),
            Coding::Strings => Finder::Strings(StringFinder::default()),
            _ => Finder::None,
        };
        Self { recent: Recent::default(), finder }
    }

    /// Takes the next symbol, in standard deviations of the noise; 0 stands for an erasure.
    #[inline]
    pub fn push(&mut self, value: f64) -> Option<Reception> {
        let recent = &mut self.recent;
        recent.push(value);
        match &mut self.finder {
            Finder::None => None,
            Finder::Subframes(finder) => finder.find(recent),
            Finder::Strings(finder) => finder.find(recent),
        }
    }
}

/// The odds that `N` of the symbols are wrong, against none. A symbol below the mean `level` is
/// taken to have faded, and not to be a strong one with much noise.
pub(crate) fn odds_of_errors<const N: usize>(sizes: impl Iterator<Item = f64>, level: f64) -> f64 {
    // `odds[n]` is for n + 1 errors among the symbols so far.
    let mut odds = [0.0; N];
    for weight in sizes.map(|size| 2.0 * size * size.min(level)).filter(|&weight| weight < CERTAIN)
    {
        let wrong = (-weight).exp();
        for n in (1..N).rev() {
            odds[n] += odds[n - 1] * wrong;
        }
        odds[0] += wrong;
    }
    odds[N - 1]
}
