//! A run measured against the truth.

mod integrity;
mod spread;
mod timeline;
mod tracking;
mod truth;

use std::collections::BTreeMap;

use anyhow::{Result, bail};
pub use integrity::Protection;
pub(crate) use integrity::{Diagram, Stanford};
use lockloom_blocks::sinks::{ChannelRow, sigma_enu_m};
use lockloom_formats::text::truth::Point;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{Sat, Vec3};
use lockloom_sdk::messages::{Solution, Stage, Status};
use serde::{Deserialize, Serialize};
use spread::Histogram;
pub use spread::Spread;
pub(crate) use timeline::Timeline;
pub use tracking::TrackingScore;
pub(crate) use tracking::{ReplicaError, TrackingScorer};
pub(crate) use truth::Truth;

/// What part of a run is scored. Times are `t_s`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scoring {
    /// The start of the window; by default the first fix.
    pub from_s: Option<f64>,
    /// Its end; by default that of the input.
    pub to_s: Option<f64>,
    /// The start and the end of an outage, for [`Score::recovery_s`].
    pub outage_s: Option<[f64; 2]>,
}

impl Scoring {
    pub(crate) fn check(&self) -> Result<()> {
        if let Some((from_s, to_s)) = self.from_s.zip(self.to_s).filter(|(from, to)| from > to) {
            bail!("--score-from {from_s} is after --score-to {to_s}, so nothing would be scored");
        }
        Ok(())
    }

    /// Whether only a part of the run is asked for.
    pub(crate) fn has_window(&self) -> bool {
        self.from_s.or(self.to_s).is_some()
    }
}

/// How a run did within the scoring window. Shares run from 0 to 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// How many fixes had a truth to be compared with.
    pub scored_fixes: u64,
    /// The horizontal error of the fixes.
    pub horizontal_m: Option<Spread>,
    /// Their vertical error.
    pub vertical_m: Option<Spread>,
    /// The error of their velocity, in three dimensions.
    pub velocity_mps: Option<Spread>,
    /// The horizontal error of all rows, fix or coast.
    pub horizontal_with_coast_m: Option<Spread>,
    /// The greatest error in three dimensions of any row, fix or coast.
    pub worst_m: Option<f64>,
    /// The share of the rows that are a fix.
    pub availability: f64,
    /// The share of the time that a satellite's signal was held, averaged over all that ever were.
    pub lock_share: f64,
    /// From the end of the outage until there is a fix on as many satellites as before it, or one
    /// fewer. `None` if that never happened, or if there was no outage.
    pub recovery_s: Option<f64>,
    /// The share of the fixes that lie within three of their own sigmas east, north and up.
    pub within_3_sigma: Option<f64>,
    /// How many fixes are off by over both 30 m and six times their own sigma in three dimensions,
    /// or by over 15 ms in time. Only a scenario knows the true time.
    #[serde(default)]
    pub wrong_fixes: u64,
    /// The errors of the fixes against their protection levels.
    #[serde(default)]
    pub protection: Protection,
    /// The replicas against the true signals, which only a scenario has.
    #[serde(default)]
    pub tracking: Option<TrackingScore>,
    /// The same for each signal, such as `E1`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub tracking_by_signal: BTreeMap<String, TrackingScore>,
    #[serde(skip)]
    pub(crate) stanford: Stanford,
}

/// One row less the truth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deviation {
    pub truth: Point,
    /// East, north and up.
    pub position_m: Vec3,
    pub velocity_mps: Option<Vec3>,
    /// If the true time of the row's `t_s` is known.
    pub time_s: Option<f64>,
}

impl Deviation {
    pub fn of(row: &Solution, truth: &Truth) -> Option<Self> {
        if row.status == Status::NONE {
            return None;
        }
        let true_time = truth.time_at(row.t_s);
        // A row whose time is far off must not escape its score.
        let truth = truth.at(row.time()).or_else(|| truth.at(true_time?))?;
        let to_enu = Geodetic::from_ecef(truth.position_m).enu_from_ecef();
        let velocity = truth.velocity_mps.map(|true_mps| Vec3::from(row.velocity_mps) - true_mps);
        Some(Self {
            truth,
            position_m: to_enu * (Vec3::from(row.position_m) - truth.position_m),
            velocity_mps: velocity.map(|velocity| to_enu * velocity),
            time_s: true_time.map(|true_time| row.time() - true_time),
        })
    }
}

/// Builds a [`Score`] from the rows as they come.
#[derive(Default)]
pub(crate) struct Scorer {
    scoring: Scoring,
    horizontal: Histogram,
    vertical: Histogram,
    velocity: Histogram,
    horizontal_with_coast: Histogram,
    worst_m: Option<f64>,
    rows: u64,
    fixes: u64,
    scored_fixes: u64,
    within_3_sigma: u64,
    wrong_fixes: u64,
    protection: Protection,
    stanford: Stanford,
    /// For each satellite that was ever held, in how many rows of the window.
    held_rows: BTreeMap<Sat, u64>,
    used_before_outage: u16,
    recovery_s: Option<f64>,
}

impl Scorer {
    pub fn new(scoring: Scoring) -> Self {
        Self { scoring, ..Self::default() }
    }

    /// Takes every instant, those before the first fix too.
    pub fn add(&mut self, row: &Solution, channels: &[ChannelRow], deviation: Option<&Deviation>) {
        let Scoring { from_s, to_s, .. } = self.scoring;
        self.follow_outage(row);
        if to_s.is_some_and(|to_s| row.t_s > to_s) {
            return;
        }
        let is_early = from_s.map_or(row.status == Status::NONE, |from_s| row.t_s < from_s);
        for channel in channels.iter().filter(|channel| holds_signal(channel)) {
            *self.held_rows.entry(channel.sat.as_searched()).or_default() += u64::from(!is_early);
        }
        if is_early {
            return;
        }
        let is_fix = row.status == Status::FIX;
        self.rows += 1;
        self.fixes += u64::from(is_fix);

        let Some(deviation) = deviation else { return };
        self.horizontal_with_coast.add(deviation.position_m.xy().norm());
        self.worst_m = Some(deviation.position_m.norm().max(self.worst_m.unwrap_or(0.0)));
        if is_fix {
            self.scored_fixes += 1;
            self.horizontal.add(deviation.position_m.xy().norm());
            self.vertical.add(deviation.position_m.z);
            self.velocity.add(deviation.velocity_mps.map_or(f64::NAN, |velocity| velocity.norm()));
            self.within_3_sigma += u64::from(deviation.position_m.abs() <= 3.0 * sigma_enu_m(row));
            self.wrong_fixes += u64::from(integrity::is_wrong(row, deviation));
            self.protection.add(row, deviation, &mut self.stanford);
        }
    }

    /// Leaves out a satellite that was tracked only until it was known not to be wanted.
    pub fn forget(&mut self, sat: Sat) {
        self.held_rows.remove(&sat.as_searched());
    }

    /// Why a window that was asked for has come to nothing, if it has.
    pub fn idle_window(&self, has_truth: bool) -> Option<&'static str> {
        let warning = match (has_truth, self.rows) {
            (false, _) => "--score-from and --score-to do nothing without --truth",
            (true, 0) => "no row lies in the scoring window (--score-from, --score-to)",
            _ => return None,
        };
        self.scoring.has_window().then_some(warning)
    }

    fn follow_outage(&mut self, row: &Solution) {
        let Some([start_s, end_s]) = self.scoring.outage_s else { return };
        let used = row.used();
        if row.t_s < start_s {
            self.used_before_outage = used;
        } else if row.t_s >= end_s
            && row.status == Status::FIX
            && used + 1 >= self.used_before_outage
        {
            self.recovery_s.get_or_insert(row.t_s - end_s);
        }
    }

    pub fn score(&self) -> Score {
        let share = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        let channel_rows = self.rows * self.held_rows.len() as u64;
        Score {
            scored_fixes: self.scored_fixes,
            horizontal_m: self.horizontal.spread(),
            vertical_m: self.vertical.spread(),
            velocity_mps: self.velocity.spread(),
            horizontal_with_coast_m: self.horizontal_with_coast.spread(),
            worst_m: self.worst_m,
            availability: share(self.fixes, self.rows).unwrap_or(0.0),
            lock_share: share(self.held_rows.values().sum(), channel_rows).unwrap_or(0.0).min(1.0),
            recovery_s: self.recovery_s,
            within_3_sigma: share(self.within_3_sigma, self.scored_fixes),
            wrong_fixes: self.wrong_fixes,
            protection: self.protection,
            tracking: None,
            tracking_by_signal: BTreeMap::new(),
            stanford: self.stanford.clone(),
        }
    }
}

fn holds_signal(channel: &ChannelRow) -> bool {
    channel.stage != Stage::PULL_IN && channel.cn0_dbhz.is_finite()
}

#[cfg(test)]
mod tests {
    use lockloom_gnss::GpsTime;

    use super::*;

    /// On the equator at 0° longitude, up is x, east is y and north is z.
    #[test]
    fn a_run_with_an_outage_is_scored() {
        let place = Vec3::new(6_378_137.0, 0.0, 0.0);
        let velocity_mps = Some(Vec3::zeros());
        let truth =
            Truth::new(vec![Point { time: GpsTime::default(), position_m: place, velocity_mps }]);
        let scoring = Scoring { outage_s: Some([4.0, 6.0]), ..Scoring::default() };
        let mut scorer = Scorer::new(scoring);
        for (second, used) in [0, 0, 8, 8, 0, 0, 5, 7, 8, 8].into_iter().enumerate() {
            let (status, east_m) = match (second, used) {
                (..2, _) => (Status::NONE, 0.0),
                (_, 0) => (Status::COAST, 40.0),
                _ => (Status::FIX, 3.0),
            };
            let sigma_m = if second == 9 { 1.0_f64 } else { 2.0 };
            let mut row = Solution { t_s: second as f64, status, ..Solution::default() };
            row.position_m = (place + Vec3::new(-2.0, east_m, 4.0)).into();
            row.velocity_mps = [0.0, 0.0, 0.5];
            row.set_used_of(lockloom_gnss::System::GPS, used);
            (0..3).for_each(|axis| row.position_covariance_m2[axis][axis] = sigma_m.powi(2));
            let (stage, cn0_dbhz) =
                if used > 0 { (Stage::VECTOR, 45.0) } else { (Stage::COAST, f64::NAN) };
            let channel = ChannelRow { sat: Sat::gps(1), stage, cn0_dbhz, ..ChannelRow::default() };
            scorer.add(&row, &[channel], Deviation::of(&row, &truth).as_ref());
        }
        let score = scorer.score();
        let rms =
            [score.horizontal_m, score.vertical_m, score.velocity_mps].map(|s| s.unwrap().rms);
        assert!((Vec3::from(rms) - Vec3::new(5.0, 2.0, 0.5)).norm() < 1e-9);
        assert!(score.horizontal_with_coast_m.unwrap().max > 40.0);
        assert_eq!((score.availability, score.lock_share), (0.75, 0.75));
        assert_eq!((score.recovery_s, score.within_3_sigma), (Some(1.0), Some(5.0 / 6.0)));
    }
}
