//! What one signal's grid says of its pseudorange, modulo a millisecond.

use super::evidence::{Sums, evidence, log_one_plus_exp};
use super::{Candidate, Collective, Profiled};
use crate::coarse_time::{PERIOD_M, State};
use crate::dsp::search::{Row, Threads};
use crate::signal::PERIOD_S;

/// Cells in a millisecond: about half a C/A chip each.
pub(super) const CELLS: usize = 2048;
pub(super) const CELL_M: f64 = PERIOD_M / CELLS as f64;
/// What a car's speed and the rough place make of a Doppler: its standard deviation, and the most.
const DOPPLER_SIGMA_HZ: f64 = 90.0;
pub(super) const DOPPLER_REACH_HZ: f64 = 220.0;
/// The chance that a clear peak is not where the place has it, as a reflection's or another satellite's.
const ASTRAY: f64 = 0.05;

/// The log of the prior for a Doppler that is this far from the expected one, against 0.
pub(super) fn doppler_odds(apart_hz: f64) -> f64 {
    -(apart_hz / DOPPLER_SIGMA_HZ).powi(2) / 2.0
}

/// For each cell, the log likelihood ratio of the signal's being within a cell of it, against its being
/// anywhere. The ratios have a mean of 1, whatever is in the samples: so a sum over satellites whose codes
/// have nothing to do with the place passes x with a chance of at most exp(-x).
pub(super) struct Profile(pub Vec<f32>);

/// The most power at each delay, over the Dopplers.
#[derive(Default)]
struct Highest {
    powers: Vec<f32>,
    /// The cell of the first delay, and the step to the next.
    first_cell: f64,
    step_cells: f64,
    blocks: usize,
    coherent_s: f64,
    rows: usize,
}

impl<'a> Collective<'a> {
    pub(super) fn profiles(
        &self,
        signals: &[Candidate<'a>],
        state: &State,
        threads: &impl Threads,
    ) -> Vec<Profiled<'a>> {
        let dopplers_hz: Vec<_> = signals.iter().map(|it| it.doppler_hz(state)).collect();
        let take = |highest: &mut Highest, index: usize, row: &Row| {
            let cells_a_second = (1.0 + dopplers_hz[index] / signals[index].sat().carrier_hz())
                * CELLS as f64
                / PERIOD_S;
            highest.first_cell = (row.first_s - self.middle_s()) * cells_a_second;
            highest.step_cells = row.step_s * cells_a_second;
            (highest.blocks, highest.coherent_s) = (row.blocks, row.coherent_s);
            highest.rows += 1;
            highest.powers.resize(row.powers.len(), 0.0);
            let (scale, odds) = (
                row.blocks as f32 / row.mean,
                doppler_odds(row.doppler_hz - dopplers_hz[index]) as f32,
            );
            for (most, power) in highest.powers.iter_mut().zip(row.powers) {
                *most = most.max(power * scale + odds);
            }
        };
        let folded =
            self.fold_rows(signals, |index| (dopplers_hz[index], DOPPLER_REACH_HZ), threads, take);
        let profile = |(index, signal): (usize, &Candidate<'a>)| {
            let own: Vec<_> = folded.iter().filter(|it| it.0 == index).map(|it| &it.1).collect();
            Some((*signal, Profile::new(&own, signal.sat().signal().tracked_share())?))
        };
        signals.iter().enumerate().filter_map(profile).collect()
    }
}

impl Profile {
    fn new(parts: &[&Highest], share: f64) -> Option<Self> {
        let mut powers = vec![0.0_f32; CELLS];
        for part in parts {
            // Where delays are further apart than cells, each fills several.
            let repeats = part.step_cells.round().max(1.0) as usize;
            for (delay, power) in part.powers.iter().enumerate() {
                let first =
                    part.first_cell + delay as f64 * part.step_cells - (repeats - 1) as f64 / 2.0;
                for cell in (0..repeats).map(|more| cell_of(first + more as f64)) {
                    powers[cell] = powers[cell].max(*power);
                }
            }
        }
        // A cell holds the highest of many tries, of which one at most has the signal.
        let &&Highest { blocks, coherent_s, step_cells, .. } = parts.first()?;
        let delays =
            (parts[0].powers.len() as f64 / CELLS as f64 * step_cells.min(1.0).sqrt()).max(1.0);
        let tries = delays * (parts.iter().map(|it| it.rows).sum::<usize>() as f64 / 2.0).max(1.0);
        let sums = |power: f32| Sums {
            power: power.into(),
            count: blocks as f64,
            length_s: coherent_s * share,
        };
        let logs: Vec<_> =
            powers.iter().map(|&it| log_one_plus_exp(evidence(&[sums(it)]) - tries.ln())).collect();
        let most = logs.iter().copied().fold(0.0, f64::max);
        let ratios: Vec<_> = logs.iter().map(|it| (it - most).exp()).collect();
        let mean = ratios.iter().sum::<f64>() / CELLS as f64;
        let smoothed = |cell: usize| {
            let near =
                [CELLS - 1, 0, 1].map(|more| ratios[(cell + more) % CELLS]).iter().sum::<f64>();
            (ASTRAY + (1.0 - ASTRAY) * near / 3.0 / mean).ln() as f32
        };
        mean.is_normal().then(|| Self((0..CELLS).map(smoothed).collect()))
    }

    pub fn at(&self, range_m: f64) -> f32 {
        self.0[cell_of(range_m / CELL_M)]
    }

    /// The same with the highest value within `reach` cells in each.
    pub fn widened(&self, reach: usize) -> Self {
        let (mut values, mut done) = (self.0.clone(), 0);
        while done < reach.min(CELLS / 2) {
            let step = (2 * done + 1).min(reach - done) % CELLS;
            let near =
                |cell: usize| [0, step, CELLS - step].map(|more| values[(cell + more) % CELLS]);
            values =
                (0..CELLS).map(|cell| near(cell).into_iter().fold(f32::MIN, f32::max)).collect();
            done += (2 * done + 1).min(reach - done);
        }
        Self(values)
    }
}

/// The nearest, round the circle.
fn cell_of(cells: f64) -> usize {
    const WHOLE_CIRCLES: f64 = (CELLS << 12) as f64;
    (cells + WHOLE_CIRCLES + 0.5) as usize % CELLS
}
