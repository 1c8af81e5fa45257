//! Gain control and DC removal.

use num_complex::Complex64;

/// Each batch is judged from this many short pieces, spread over it.
pub(super) const PIECES: usize = 8;
/// Samples in a piece.
pub(super) const PIECE: usize = 256;
/// Samples over which power is summed. Cells well above the lower quartile are in pulses.
const CELL: usize = 32;
/// Batches over which the DC offset and the power are averaged while they are steady.
const DC_MEMORY: u32 = 128;
const POWER_MEMORY: u32 = 16;
/// A cell with this many times the lower quartile's power is in a pulse.
const PULSE_RATIO: f64 = 3.0;
/// The power has jumped if it changes by this ratio, and the DC offset if the square of its change
/// is this many times the variance of a batch's mean.
const POWER_JUMP: f64 = 1.25;
const DC_JUMP: f64 = 50.0;

/// A piece of filtered samples, as real and imaginary parts.
pub(super) type Piece = [[f32; PIECE]; 2];

/// A gain, and what to add afterwards to the real and the imaginary part.
pub(super) type Correction = (f32, [f32; 2]);

/// The DC offset and power of a band, which follow a jump at once and are otherwise averaged.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Level {
    dc: Complex64,
    /// The mean of |sample - dc|².
    power: f64,
    /// Batches since each last jumped.
    dc_age: u32,
    power_age: u32,
}

impl Level {
    /// Takes in the live pieces of one batch.
    pub fn update(&mut self, pieces: &[Piece]) {
        let mut cells = [(Complex64::ZERO, 0.0); PIECES * PIECE / CELL];
        let cells = &mut cells[..pieces.len() * PIECE / CELL];
        let samples = pieces.iter().flat_map(|[re, im]| re.chunks(CELL).zip(im.chunks(CELL)));
        for (cell, (re, im)) in cells.iter_mut().zip(samples) {
            let ([mean_re, spread_re], [mean_im, spread_im]) = (moments(re), moments(im));
            *cell = (Complex64::new(mean_re, mean_im), spread_re + spread_im);
        }
        let mut spreads = [0.0; PIECES * PIECE / CELL];
        spreads.iter_mut().zip(&*cells).for_each(|(spread, cell)| *spread = cell.1);
        if cells.is_empty() {
            return;
        }
        let (_, quartile, _) =
            spreads[..cells.len()].select_nth_unstable_by(cells.len() / 4, f64::total_cmp);
        let limit = PULSE_RATIO * *quartile;
        let quiet = || cells.iter().filter(|cell| cell.1 <= limit);
        let count = quiet().count() as f64;
        let dc = quiet().map(|cell| cell.0).sum::<Complex64>() / count;
        let power = quiet().map(|cell| cell.1 + (cell.0 - dc).norm_sqr()).sum::<f64>() / count;
        if power == 0.0 {
            return;
        }

        let steady = (1.0 / POWER_JUMP..POWER_JUMP).contains(&(power / self.power));
        self.power_age = if steady { POWER_MEMORY.min(self.power_age + 1) } else { 1 };
        self.power += (power - self.power) / f64::from(self.power_age);
        let steady = steady && (dc - self.dc).norm_sqr() < DC_JUMP * power / (count * CELL as f64);
        self.dc_age = if steady { DC_MEMORY.min(self.dc_age + 1) } else { 1 };
        self.dc += (dc - self.dc) / f64::from(self.dc_age);
        if self.power_age == 1 {
            // After a jump by many orders of magnitude, the sums above have lost their digits.
            (self.dc, self.power) = (dc, power);
        }
    }

    /// What gives I and Q an RMS of `rms` each, and removes DC.
    pub fn correction(&self, rms: f32) -> Correction {
        let gain = if self.power > 0.0 { f64::from(rms) / (self.power / 2.0).sqrt() } else { 0.0 };
        let gain = gain.min(f32::MAX.into());
        (gain as f32, [self.dc.re, self.dc.im].map(|dc| (-gain * dc) as f32))
    }
}

/// The mean and the variance.
fn moments(values: &[f32]) -> [f64; 2] {
    let mean = mean_of(values, |value| value);
    [mean, mean_of(values, |value| (value - mean).powi(2))]
}

fn mean_of(values: &[f32], term: impl Fn(f64) -> f64) -> f64 {
    let mut lanes = [0.0; 4];
    for values in values.as_chunks::<4>().0 {
        lanes.iter_mut().zip(values).for_each(|(sum, &value)| *sum += term(value.into()));
    }
    lanes.iter().sum::<f64>() / values.len() as f64
}
