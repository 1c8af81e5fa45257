//! Measures how much of a recording is missing.
//!
//! Codes and edges give a gap's length modulo a symbol, or a secondary code, which here counts as one.
//! The whole symbols show in how far each
//! range has moved on, which is its rate times the gap: a straight line over the satellites.

use nalgebra::Vector2;

use crate::estimation::fit::{Equation, Fit};
use crate::signal::MAX_PERIODS;
use crate::{C_MPS, Sat};

/// So many satellites must agree on a gap.
const QUORUM: usize = 4;
/// Beyond this the receiver's own motion spoils the measurement, and only a time mark will do.
const LONGEST_MS: f64 = 150.0;
/// The most by which satellites' range rates differ, over the speed of light.
const RATE_SPREAD: f64 = 7e-6;
/// The least error of a range against a solution that has coasted for a moment.
const RANGE_SIGMA_M: f64 = 2.5;

/// The lengths that the bit edges allow a gap to have: a part of a symbol, and whole symbols.
#[derive(Clone, Copy, Debug)]
pub struct GapLengths {
    part_ms: f64,
    symbol_ms: f64,
}

impl GapLengths {
    /// When no edge of any signal has moved.
    pub const WHOLE_BITS: Self = Self::new(0.0, MAX_PERIODS as f64);

    /// When the edges of symbols of `symbol_ms` have come `part_ms` sooner.
    pub const fn new(part_ms: f64, symbol_ms: f64) -> Self {
        Self { part_ms, symbol_ms }
    }

    /// The length that a measurement picks, if its neighbours are at least six standard errors
    /// from that.
    pub fn pick_ms(self, MeasuredGap { gap_ms, sigma_ms }: MeasuredGap) -> Option<f64> {
        let symbols = ((gap_ms - self.part_ms) / self.symbol_ms).round();
        let picked_ms = self.part_ms + symbols * self.symbol_ms;
        let is_near = (gap_ms - picked_ms).abs() < self.symbol_ms / 4.0;
        (is_near && sigma_ms < self.symbol_ms / 8.0).then_some(picked_ms)
    }
}

/// A channel's signal beside what the solution expects of it.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Arrival {
    /// The satellite.
    pub sat: Sat,
    /// What the receiver's clock read at the first sample.
    pub clock_ms: i64,
    /// When the solution has period 0 sent, counted from `clock_ms`.
    pub expected_ms: f64,
    /// A period at which a symbol and any secondary code begin.
    pub edge_period: u32,
    /// The range rate.
    pub rate_mps: f64,
    /// How far the solution may be off.
    pub tolerance_ms: f64,
}

impl Arrival {
    /// How much later than expected `sent_ms` is. Lost samples make every signal late.
    pub fn lateness_ms(&self, sent_ms: i64) -> f64 {
        (sent_ms - self.clock_ms) as f64 - self.expected_ms
    }

    /// When period 0 was sent, if the code and the edges allow it to be about `late_ms` late.
    pub fn sent_ms(&self, late_ms: f64) -> Option<i64> {
        let sent_ms = self.nearest_ms(late_ms);
        let allowed_ms = self.tolerance_ms
            + RATE_SPREAD * late_ms.abs().max(LONGEST_MS * late_ms.abs().min(1.0));
        ((self.lateness_ms(sent_ms) - late_ms).abs() < allowed_ms).then_some(sent_ms)
    }

    fn symbol_ms(&self) -> i64 {
        self.sat.signal().edge_periods() as i64
    }

    /// Of the times of sending that the edges allow, the one nearest to being `late_ms` late.
    fn nearest_ms(&self, late_ms: f64) -> i64 {
        let (length, edge) = (self.symbol_ms(), i64::from(self.edge_period));
        let own_edge = i64::from(self.sat.signal().first_edge(self.clock_ms));
        let allowed_ms = self.clock_ms - (edge - own_edge).rem_euclid(length);
        let symbols = ((late_ms - self.lateness_ms(allowed_ms)) / length as f64).round();
        allowed_ms + symbols as i64 * length
    }
}

/// The lateness that most arrivals share; `None` unless its whole symbols are certain.
pub fn common_lateness_ms(arrivals: &[Arrival]) -> Option<f64> {
    let length_ms = arrivals.iter().map(Arrival::symbol_ms).max()?;
    let mut leaders = arrivals.iter().filter(|arrival| arrival.symbol_ms() == length_ms);
    let length_ms = length_ms as f64;
    leaders.find_map(|leader| {
        let part_ms = leader.lateness_ms(leader.nearest_ms(length_ms / 2.0 - 0.5));
        let agreeing = arrivals.iter().filter_map(|arrival| {
            let lateness_ms = arrival.lateness_ms(arrival.nearest_ms(part_ms));
            let agrees =
                (lateness_ms - part_ms).abs() < arrival.tolerance_ms + RATE_SPREAD * LONGEST_MS;
            let moved_m = (part_ms - lateness_ms) * C_MPS / 1e3;
            agrees.then_some(RangeStep::new(arrival.rate_mps, moved_m, RANGE_SIGMA_M.powi(2)))
        });
        let points: Vec<_> = agreeing.collect();
        let measured = measure(&points).filter(|_| 2 * points.len() > arrivals.len())?;
        GapLengths::new(part_ms, length_ms).pick_ms(measured).filter(|ms| *ms < LONGEST_MS)
    })
}

/// How far a range has moved across a gap.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RangeStep {
    /// The range's rate.
    pub rate_mps: f64,
    /// The step.
    pub moved_m: f64,
    /// The step's variance.
    pub variance_m2: f64,
}

impl RangeStep {
    /// From its fields.
    pub fn new(rate_mps: f64, moved_m: f64, variance_m2: f64) -> Self {
        Self { rate_mps, moved_m, variance_m2 }
    }
}

/// A gap's length, as the ranges' steps give it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MeasuredGap {
    /// The length.
    pub gap_ms: f64,
    /// Its standard error.
    pub sigma_ms: f64,
}

/// The time in which ranges move so, apart from what all share. Its error is the larger of what
/// their variances give and what leaving out each in turn does (the jackknife's).
pub fn measure(points: &[RangeStep]) -> Option<MeasuredGap> {
    let fit = |left_out: usize| {
        let kept = points.iter().enumerate().filter(|(index, _)| *index != left_out);
        Fit::new(kept.map(|(_, point)| Equation {
            slope: Vector2::new(point.rate_mps / 1e3, 1.0),
            value: point.moved_m,
            weight: point.variance_m2.recip(),
        }))
    };
    let count = points.len();
    let whole = fit(count).filter(|_| count >= QUORUM)?;
    let squares_ms2 =
        (0..count).map(|index| Some((fit(index)?.unknowns.x - whole.unknowns.x).powi(2)));
    let jackknife_ms2 = squares_ms2.sum::<Option<f64>>()? * (count - 1) as f64 / count as f64;
    Some(MeasuredGap {
        gap_ms: whole.unknowns.x,
        sigma_ms: whole.covariance.m11.max(jackknife_ms2).sqrt(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Six satellites after `gap_ms` of samples were lost, each with a metre or two of error.
    fn after(gap_ms: f64) -> Vec<(Arrival, i64)> {
        let clock_ms = 1_362_684_654_003;
        let sky = [
            (-700.0, 1.0),
            (-350.0, -2.0),
            (-20.0, 1.5),
            (210.0, 0.0),
            (480.0, -1.0),
            (690.0, 2.0),
        ];
        let arrival = |(index, (rate_mps, error_m)): (usize, (f64, f64))| {
            let sent_ms = clock_ms + 37 * index as i64;
            let late_ms = gap_ms * (1.0 - rate_mps / C_MPS) + error_m / C_MPS * 1e3;
            let arrival = Arrival {
                sat: if index == 2 { Sat::glonass(3, 1) } else { Sat::gps(index as u8 + 1) },
                clock_ms,
                expected_ms: (sent_ms - clock_ms) as f64 - late_ms,
                edge_period: (-sent_ms).rem_euclid(20) as u32,
                rate_mps,
                tolerance_ms: 4e-4,
            };
            (arrival, sent_ms)
        };
        sky.into_iter().enumerate().map(arrival).collect()
    }

    #[test]
    fn a_gap_is_measured_with_its_whole_bits() {
        for gap_ms in [0.0, 0.5, 1.0, 13.25, 19.7, 20.0, 64.0, 131.07] {
            let (arrivals, sent_ms): (Vec<_>, Vec<_>) = after(gap_ms).into_iter().unzip();
            let measured_ms = common_lateness_ms(&arrivals).unwrap();
            assert!((measured_ms - gap_ms).abs() < 1e-3, "{measured_ms} for {gap_ms}");
            let found: Vec<_> =
                arrivals.iter().filter_map(|arrival| arrival.sent_ms(measured_ms)).collect();
            assert_eq!(found, sent_ms);
        }
    }

    #[test]
    fn a_long_gap_is_left_to_the_time_marks() {
        let arrivals: Vec<_> = after(1000.0).into_iter().map(|(arrival, _)| arrival).collect();
        assert_eq!(common_lateness_ms(&arrivals), None);
    }
}
