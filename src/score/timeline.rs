//! The true time of each instant of a recording.

use lockloom_gnss::GpsTime;

/// How far the oscillator may stray before another instant is kept.
const TOLERANCE_S: f64 = 1e-4;
/// Instants closer than this are the same one.
const SAME_S: f64 = 1e-6;

/// Values of `t_s` in rising order, each with its GPS time, from which both advance alike.
pub(crate) struct Timeline(Vec<(f64, GpsTime)>);

impl Timeline {
    /// `instants` must be in order, and include the first after each gap.
    pub fn of(instants: impl IntoIterator<Item = (f64, GpsTime)>) -> Self {
        let mut timeline = Self(Vec::new());
        for (t_s, time) in instants {
            if timeline.at(t_s).is_none_or(|expected| (time - expected).abs() > TOLERANCE_S) {
                timeline.0.push((t_s, time));
            }
        }
        timeline
    }

    /// The instant of a gap counts as before it, since a row rests on the samples up to its `t_s`.
    pub fn at(&self, t_s: f64) -> Option<GpsTime> {
        let next = self.0.partition_point(|&(from_s, _)| from_s < t_s - SAME_S);
        self.0.get(next.saturating_sub(1)).map(|&(from_s, time)| time + (t_s - from_s))
    }
}
