//! How large a grid is, and so how high its threshold and how great its cost.

use super::Request;
use super::slice::Shape;

/// Costs are counted in transforms of this length.
const USUAL_SAMPLES: f64 = 2048.0;

/// The size of one request's grid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Extent {
    /// The length of a block, which is added coherently.
    pub coherent_s: f64,
    /// How many blocks' powers are added.
    pub blocks: usize,
    /// How many cells may hold the peak.
    pub cells: f64,
    /// The work of filling it, in transforms of 2,048 points.
    pub transforms: f64,
}

impl Extent {
    pub(super) fn new(shape: Shape, bins: usize) -> Self {
        let cells = (bins * shape.code_samples) as f64;
        let transforms = cells * shape.blocks as f64 / USUAL_SAMPLES;
        Self { coherent_s: shape.coherent_s(), blocks: shape.blocks, cells, transforms }
    }

    /// The power over the mean that noise alone exceeds in some cell with at most `probability`.
    ///
    /// A cell is the sum of one exponential variable for each block, and so has a gamma distribution.
    /// Neighbouring cells are counted as independent, which errs on the safe side.
    pub fn threshold(&self, probability: f64) -> f64 {
        let (last, allowed) = (self.blocks - 1, (probability / self.cells).ln());
        let log_factorial: f64 = (1..=last).map(|k| (k as f64).ln()).sum();
        // The tail is the sum of exp(-x) x^k / k! up to the last k, here as shares of that term.
        let log_tail = |x: f64| {
            let shares = (1..=last).fold(1.0, |sum, k| 1.0 + sum * k as f64 / x);
            last as f64 * x.ln() - x - log_factorial + shares.ln()
        };
        let blocks = self.blocks as f64;
        let (mut low, mut high) = (blocks, 2.0 * blocks + 100.0);
        while high - low > 1e-3 {
            let middle = (low + high) / 2.0;
            if log_tail(middle) > allowed { low = middle } else { high = middle }
        }
        high / blocks
    }
}

impl Request {
    /// Its grid, given as much signal as it asks for; `None` if it asks for none.
    pub fn extent(&self) -> Option<Extent> {
        let signal = self.sat.signal();
        let shape = Shape::within(signal, self.length, usize::MAX)?;
        Some(Extent::new(shape, self.bins(shape).count()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_match_the_tables_of_chi_squared() {
        // Twice the sum has twice as many degrees of freedom as blocks. These are the 99.9th percentiles.
        for (blocks, chi_squared) in [(1, 13.816), (5, 29.588), (50, 149.449), (500, 1143.917)] {
            let extent = Extent { coherent_s: 0.01, blocks, cells: 10.0, transforms: 0.0 };
            let found = 2.0 * blocks as f64 * extent.threshold(0.01);
            assert!((found - chi_squared).abs() < 0.01, "{found} for {blocks} blocks");
        }
    }
}
