//! From a log's time tags to GPS time.

use std::ops::Range;

use lockloom_gnss::GpsTime;
use lockloom_gnss::inertial::LONGEST_INTERVAL_S;
use lockloom_gnss::time::{DAY_S, WEEK_S, wrapped};

use super::Record;
use crate::text::Error;

const UNITS_S: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
/// The usual intervals of a log. They span a factor of 1000, so one unit fits.
const INTERVALS_S: Range<f64> = 2.5e-4..0.25;
/// Seconds since 1970 or since 1980 lie in this range.
const SINCE_AN_EPOCH_S: Range<f64> = 3e8..5e9;
/// From 1970-01-01 to 1980-01-06.
const UNIX_AHEAD_S: f64 = 3657.0 * DAY_S;
/// Plain seconds are those of the week if they begin this near to the recording, and not so near to 0 that
/// they may count from the log's own start.
const SAME_DRIVE_S: f64 = 3600.0;
/// The period after which a broadcast week number repeats.
const ROLLOVER_S: f64 = 1024.0 * WEEK_S;

/// What a header says of the tags.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tags {
    pub unit_s: Option<f64>,
    pub is_gps: bool,
    /// Whether they are GPS seconds since 1980, as a week or a date makes them.
    pub is_whole: bool,
}

pub(super) struct Clock {
    tags: Tags,
    unit_s: f64,
    first_s: f64,
    start: Option<GpsTime>,
    /// The usual time from one row to the next.
    pub interval_s: f64,
    /// Found with the first tag.
    origin: Option<Origin>,
}

/// What the tags count from.
#[derive(Clone, Copy)]
enum Origin {
    /// An instant, in GPS seconds since 1980.
    At(f64),
    Unix,
    Week,
}

impl Clock {
    pub fn new(tags: Tags, preview: &[Record], start: Option<GpsTime>) -> Result<Self, Error> {
        let mut steps: Vec<_> = preview.array_windows().map(|[a, b]| b.tag - a.tag).collect();
        steps.sort_by(f64::total_cmp);
        let (step, middle) = (steps[steps.len() / 2], preview[preview.len() / 2].tag);
        if step <= 0.0 {
            let message = "its time does not advance from row to row; a log must be in order of \
                           time, with tags fine enough to tell its rows apart";
            return Err(Error::new(message).at_line(preview[1].line));
        }
        let unit_s = (tags.unit_s)
            .or_else(|| UNITS_S.into_iter().find(|it| SINCE_AN_EPOCH_S.contains(&(middle * it))))
            .filter(|unit_s| tags.unit_s.is_some() || INTERVALS_S.contains(&(step * unit_s)))
            .or_else(|| UNITS_S.into_iter().find(|it| INTERVALS_S.contains(&(step * it))))
            .unwrap_or(1.0);
        let interval_s = step * unit_s;
        if interval_s >= LONGEST_INTERVAL_S {
            return Err(Error::new(format!(
                "its rows are {interval_s:.2} s apart, and inertial navigation needs at least five a second"
            )));
        }
        Ok(Self { tags, unit_s, first_s: preview[0].tag * unit_s, start, interval_s, origin: None })
    }

    /// In seconds since 1980. `near_s` is a time of the same drive.
    pub fn time_s(&mut self, tag: f64, near_s: f64) -> Result<f64, Error> {
        let origin = self.origin.map_or_else(|| self.find_origin(near_s), Ok)?;
        let seconds = tag * self.unit_s;
        Ok(match *self.origin.insert(origin) {
            Origin::At(origin_s) => origin_s + seconds,
            Origin::Week => near_s + wrapped(seconds - near_s, WEEK_S),
            Origin::Unix => {
                let utc = GpsTime::from_seconds(seconds - UNIX_AHEAD_S).to_calendar();
                GpsTime::from_utc(utc).to_seconds()
            }
        })
    }

    fn find_origin(&self, near_s: f64) -> Result<Origin, Error> {
        let first_s = self.first_s;
        if let Some(start) = self.start {
            Ok(Origin::At(start.to_seconds() - first_s))
        } else if self.tags.is_whole {
            let rollovers = ((near_s - first_s) / ROLLOVER_S).round().max(0.0);
            Ok(Origin::At(rollovers * ROLLOVER_S * f64::from(first_s < ROLLOVER_S)))
        } else if SINCE_AN_EPOCH_S.contains(&first_s) {
            let is_unix = first_s - near_s > UNIX_AHEAD_S / 2.0;
            Ok(if is_unix { Origin::Unix } else { Origin::At(0.0) })
        } else if self.tags.is_gps
            || (SAME_DRIVE_S..WEEK_S).contains(&first_s)
                && wrapped(first_s - near_s, WEEK_S).abs() < SAME_DRIVE_S
        {
            Ok(Origin::Week)
        } else {
            Err(Error::new(format!(
                "its time begins at {first_s:.3} s, which is no GPS or Unix time of this recording; \
                 give the time of its first row with --imu-start, to within 20 s"
            )))
        }
    }
}
