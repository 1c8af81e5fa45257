//! The offset that the oscillator gives all Dopplers.

use super::evidence::{Sums, evidence, log_one_plus_exp};
use super::profile::{DOPPLER_REACH_HZ, doppler_odds};
use super::{Candidate, Collective};
use crate::coarse_time::State;
use crate::dsp::search::{Row, Threads};
use crate::estimation::offsets::OFFSETS;
use crate::signal::L1_HZ;

/// How far it is sought with short codes, and with long ones, which cost far more.
const SHORT_SPAN_HZ: f64 = 15e3;
const LONG_SPAN_HZ: f64 = 4e3;
const STEP_HZ: f64 = 20.0;
/// So many short codes make the long ones needless.
const ENOUGH: usize = 4;
/// One peak's evidence counts up to this, since it may be another satellite's, or a mirror image.
const MOST_EVIDENCE: f64 = 8.0;
/// A second offset is tried if its evidence is this close to the first's.
const RIVAL_EVIDENCE: f64 = 5.0;

impl Collective<'_> {
    /// The offsets at L1 at which the highest peaks of the signals' grids line up, the likeliest first.
    pub(super) fn likely_offsets_hz(
        &self,
        signals: &[Candidate],
        threads: &impl Threads,
    ) -> Vec<f64> {
        let short: Vec<_> =
            signals.iter().copied().filter(|it| !it.sat().signal().has_long_code()).collect();
        let (signals, span_hz) = if short.len() >= ENOUGH {
            (&short[..], SHORT_SPAN_HZ)
        } else {
            (signals, LONG_SPAN_HZ)
        };
        let rough = State {
            position_m: self.near_m,
            time: self.time,
            bias_m: 0.0,
            offsets_m: [0.0; OFFSETS],
            drift_mps: 0.0,
        };
        let scale = |index: usize| signals[index].sat().carrier_hz() / L1_HZ;
        let at_rest_hz: Vec<_> = signals.iter().map(|it| it.doppler_hz(&rough)).collect();
        let window_hz = |index: usize| (at_rest_hz[index] + self.offset_hz * scale(index), span_hz);
        let take = |rows: &mut Vec<(f64, f64)>, index: usize, row: &Row| {
            let count = row.blocks as f64;
            let power = count * f64::from(row.highest / row.mean);
            let odds = evidence(&[Sums { power, count, length_s: row.coherent_s }])
                - (row.powers.len() as f64).ln();
            rows.push((
                (row.doppler_hz - at_rest_hz[index]) / scale(index),
                log_one_plus_exp(odds),
            ));
        };

        let steps = (span_hz / STEP_HZ) as i64;
        let offset_hz = |step: usize| self.offset_hz + (step as i64 - steps) as f64 * STEP_HZ;
        let mut best = vec![vec![0.0; 2 * steps as usize + 1]; signals.len()];
        for (index, rows) in self.fold_rows(signals, window_hz, threads, take) {
            for (row_hz, odds) in rows.into_iter().filter(|it| it.1.is_finite()) {
                let step = |hz: f64| ((hz - offset_hz(0)) / STEP_HZ) as usize;
                let near = step(row_hz - DOPPLER_REACH_HZ)
                    ..=step(row_hz + DOPPLER_REACH_HZ).min(2 * steps as usize);
                for step in near {
                    // A stronger peak still draws the offset to itself.
                    let own = odds.min(MOST_EVIDENCE + odds.ln_1p())
                        + doppler_odds(row_hz - offset_hz(step));
                    best[index][step] = own.max(best[index][step]);
                }
            }
        }
        let total = |step: usize| (offset_hz(step), best.iter().map(|it| it[step]).sum::<f64>());
        let totals = (0..=2 * steps as usize).map(total);
        let Some((first_hz, most)) = totals.clone().max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Vec::new();
        };
        let rivals = totals.filter(|it| {
            (it.0 - first_hz).abs() > 2.0 * DOPPLER_REACH_HZ && it.1 > most - RIVAL_EVIDENCE
        });
        [first_hz]
            .into_iter()
            .chain(rivals.max_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0))
            .collect()
    }
}
