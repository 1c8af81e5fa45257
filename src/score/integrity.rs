//! Whether fixes keep their promises: wrong fixes, and errors against protection levels.

use std::collections::BTreeMap;

use lockloom_blocks::sinks::sigma_enu_m;
use lockloom_sdk::messages::Solution;
use serde::{Deserialize, Serialize};

use super::Deviation;

/// A fix is wrong if its error in three dimensions is over both of these,
const WRONG_ERROR_M: f64 = 30.0;
const WRONG_SIGMAS: f64 = 6.0;
/// or if its time is off by more than this.
const WRONG_TIME_S: f64 = 0.015;

pub(super) fn is_wrong(fix: &Solution, deviation: &Deviation) -> bool {
    let allowed_m = WRONG_ERROR_M.max(WRONG_SIGMAS * sigma_enu_m(fix).norm());
    let is_right = deviation.position_m.norm() <= allowed_m
        && deviation.time_s.is_none_or(|error_s| error_s.abs() <= WRONG_TIME_S);
    !is_right
}

/// The fixes that state a protection level, and those whose error passes it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Protection {
    /// How many fixes state a level and have a truth.
    pub fixes: u64,
    /// How many of them pass their horizontal level.
    pub over_hpl: u64,
    /// How many pass their vertical level.
    pub over_vpl: u64,
    /// How many pass either.
    pub over_either: u64,
}

impl Protection {
    /// Counts a fix, here and in `stanford`.
    pub(super) fn add(&mut self, fix: &Solution, deviation: &Deviation, stanford: &mut Stanford) {
        let judge = |error_m: f64, level_m: f64, diagram: &mut Diagram| {
            (level_m > 0.0).then(|| {
                diagram.add(error_m, level_m);
                error_m > level_m || error_m.is_nan()
            })
        };
        let horizontal =
            judge(deviation.position_m.xy().norm(), fix.hpl_m, &mut stanford.horizontal);
        let vertical = judge(deviation.position_m.z.abs(), fix.vpl_m, &mut stanford.vertical);
        self.fixes += u64::from(horizontal.or(vertical).is_some());
        let [over_hpl, over_vpl] = [horizontal, vertical].map(|over| over == Some(true));
        self.over_hpl += u64::from(over_hpl);
        self.over_vpl += u64::from(over_vpl);
        self.over_either += u64::from(over_hpl || over_vpl);
    }
}

/// Stanford diagrams: fixes counted by their error and their protection level.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stanford {
    pub horizontal: Diagram,
    pub vertical: Diagram,
}

impl Stanford {
    pub fn merge(&mut self, other: &Self) {
        self.horizontal.merge(&other.horizontal);
        self.vertical.merge(&other.vertical);
    }
}

/// Counts in a grid of logarithmic bins, by the cell's index. The outer bins take all beyond them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Diagram(BTreeMap<usize, u64>);

impl Diagram {
    /// On either axis.
    pub const BINS: usize = 60;
    const BINS_PER_DECADE: f64 = 10.0;
    const SMALLEST_M: f64 = 0.01;

    /// Where a bin begins.
    pub fn edge_m(bin: usize) -> f64 {
        Self::SMALLEST_M * 10_f64.powf(bin as f64 / Self::BINS_PER_DECADE)
    }

    pub fn count(&self, error_bin: usize, level_bin: usize) -> u64 {
        self.0.get(&(level_bin * Self::BINS + error_bin)).copied().unwrap_or(0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, error_m: f64, level_m: f64) {
        let bin = |metres: f64| {
            let bin = (metres / Self::SMALLEST_M).log10() * Self::BINS_PER_DECADE;
            bin.min((Self::BINS - 1) as f64) as usize
        };
        *self.0.entry(bin(level_m) * Self::BINS + bin(error_m)).or_default() += 1;
    }

    fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&cell, count)| *self.0.entry(cell).or_default() += count);
    }
}

#[cfg(test)]
mod tests {
    use lockloom_formats::text::truth::Point;
    use lockloom_gnss::{GpsTime, Vec3};
    use lockloom_sdk::messages::Status;

    use super::super::{Score, Scorer, Scoring, Timeline, Truth};
    use super::*;

    /// On the equator at 0° longitude, up is x and east is y.
    const PLACE_M: Vec3 = Vec3::new(6_378_137.0, 0.0, 0.0);

    fn time(elapsed_s: f64) -> GpsTime {
        GpsTime::new(2000, 1000.0 + elapsed_s)
    }

    fn fix(east_m: f64, up_m: f64, sigma_m: f64) -> Solution {
        let position_m = (PLACE_M + Vec3::new(up_m, east_m, 0.0)).into();
        let mut row =
            Solution { status: Status::FIX, clock: time(0.0), position_m, ..Solution::default() };
        (0..3).for_each(|axis| row.position_covariance_m2[axis][axis] = sigma_m * sigma_m / 3.0);
        row
    }

    /// Against ten seconds at rest, from whose recording 100 ms are lost at 5 s.
    fn score(rows: &[Solution], knows_time: bool) -> Score {
        let point = |t_s| Point { time: time(t_s), position_m: PLACE_M, velocity_mps: None };
        let instants = [(0.0, 0.0), (4.0, 4.0), (5.0, 5.1), (9.0, 9.1)];
        let timeline = knows_time.then(|| Timeline::of(instants.map(|(t_s, s)| (t_s, time(s)))));
        let truth = Truth::new(vec![point(0.0), point(10.0)]).with_timeline(timeline);
        let mut scorer = Scorer::new(Scoring::default());
        rows.iter().for_each(|row| scorer.add(row, &[], Deviation::of(row, &truth).as_ref()));
        scorer.score()
    }

    #[test]
    fn a_wrong_fix_is_far_off_in_metres_and_in_sigmas() {
        let coast = Solution { status: Status::COAST, ..fix(500.0, 0.0, 1.0) };
        let cases = [
            (fix(20.0, 22.0, 1.0), 0),
            (fix(20.0, 23.0, 1.0), 1),
            (fix(0.0, -59.0, 10.0), 0),
            (fix(0.0, -61.0, 10.0), 1),
            (fix(40.0, 0.0, f64::NAN), 1),
            (fix(f64::NAN, 0.0, 1.0), 1),
            (coast, 0),
        ];
        for (index, (row, wrong)) in cases.into_iter().enumerate() {
            assert_eq!(score(&[row], true).wrong_fixes, wrong, "case {index}");
        }
    }

    #[test]
    fn a_fix_at_the_wrong_time_is_wrong_even_where_the_truth_has_ended() {
        let cases = [
            (1.0, 1.014, 0),
            (1.0, 0.984, 1),
            (5.0, 5.0, 0),
            (5.01, 5.01, 1),
            (5.01, 5.11, 0),
            (6.0, 24.1, 1),
        ];
        for (t_s, claimed_s, wrong) in cases {
            let row = Solution { t_s, clock: time(claimed_s), ..fix(0.0, 0.0, 1.0) };
            assert_eq!(score(&[row], true).wrong_fixes, wrong, "{claimed_s} s at {t_s} s");
            assert_eq!(score(&[row], false).wrong_fixes, 0);
        }
    }

    #[test]
    fn errors_are_held_against_the_levels_that_are_stated() {
        let levels = [(15.0, 25.0), (11.0, 25.0), (11.0, 21.0), (15.0, 0.0), (0.0, f64::NAN)];
        let rows = levels.map(|(hpl_m, vpl_m)| Solution { hpl_m, vpl_m, ..fix(12.0, -22.0, 9.0) });
        let Score { protection, stanford, .. } = score(&rows, true);
        assert_eq!(protection, Protection { fixes: 4, over_hpl: 2, over_vpl: 1, over_either: 2 });
        // Bin 30 runs from 10 to 12.6 m, and bin 33 from 20 to 25.1 m.
        assert_eq!([30, 31].map(|level| stanford.horizontal.count(30, level)), [2, 2]);
        assert_eq!(stanford.vertical.count(33, 33), 3);
    }

    #[test]
    fn a_score_without_these_counts_still_opens() {
        let stored = r#"{ "scored_fixes": 7, "availability": 1.0, "lock_share": 1.0 }"#;
        let score: Score = serde_json::from_str(stored).unwrap();
        assert_eq!((score.scored_fixes, score.wrong_fixes, score.protection.fixes), (7, 0, 0));
    }
}
