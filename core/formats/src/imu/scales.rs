//! From a log's numbers to SI units. Gravity decides the accelerometers' unit.

use lockloom_gnss::inertial::{Reading, STANDARD_GRAVITY_MPS2};

use super::Record;
use super::columns::Meaning;
use super::table::lacks_header;
use super::units::{LINEAR, Unit, Units};
use crate::text::Error;

/// The median specific force is within this share of gravity.
const GRAVITY_TOLERANCE: f64 = 0.3;
/// An increment is taken over its own interval, unless that is this many times the usual one: rows are missing.
const MISSING_INTERVALS: f64 = 1.5;

pub(super) struct Scales {
    rate: Unit,
    force: Unit,
    interval_s: f64,
}

impl Scales {
    /// Also gives a warning, if the header's unit is wrong. What the user has `given` is not questioned.
    pub fn new(
        meaning: &Meaning,
        given: Units,
        preview: &[Record],
        interval_s: f64,
    ) -> Result<(Self, Option<String>), Error> {
        let mut sizes: Vec<_> = preview.iter().map(|record| record.force.norm()).collect();
        let size = *sizes.select_nth_unstable_by(preview.len() / 2, f64::total_cmp).1;
        let fits = |unit: &Unit| {
            let mps2 = size * unit.factor / if unit.is_increment { interval_s } else { 1.0 };
            (mps2 / STANDARD_GRAVITY_MPS2 - 1.0).abs() < GRAVITY_TOLERANCE
        };
        let fitting: Vec<_> = LINEAR.into_iter().filter(fits).collect();
        let (force, warning) = match (given.force.or(meaning.force.filter(fits)), &fitting[..]) {
            (Some(unit), _) => (unit, None),
            _ if meaning.is_guessed => return Err(lacks_header()),
            (None, &[unit]) => (unit, meaning.force.map(|said| overruled(size, said, unit))),
            (None, [a, b, ..]) => {
                let (a, b) = (a.name(), b.name());
                return Err(Error::new(format!(
                    "its accelerometers read {size:.3}, which is gravity in {a} or in {b}; give \
                     --imu-units {a} or --imu-units {b}"
                )));
            }
            (None, []) => {
                return Err(Error::new(format!(
                    "its accelerometers read {size:.3} at the start, which is gravity in no usual \
                     unit; they must include gravity, and not be raw counts. If they are right, give \
                     their unit with --imu-units"
                )));
            }
        };
        // A header that says `deg` for degrees a second is commoner than a log with one sensor's increments.
        let said = meaning.rate.map(|mut unit| {
            unit.is_increment &= force.is_increment;
            unit
        });
        let rate = given.rate.or(said).ok_or_else(|| {
            let [a, b] = if force.is_increment { ["rad", "deg"] } else { ["radps", "dps"] };
            Error::new(format!(
                "its header does not give the gyros' unit; give --imu-units {a} or --imu-units {b}"
            ))
        })?;
        Ok((Self { rate, force, interval_s }, warning))
    }

    /// Of a record that comes `since_s` after the last.
    pub fn reading(&self, record: &Record, time_s: f64, since_s: f64) -> Reading {
        let is_whole = since_s > 0.0 && since_s < MISSING_INTERVALS * self.interval_s;
        let interval_s = if is_whole { since_s } else { self.interval_s };
        let factor = |unit: Unit| unit.factor / if unit.is_increment { interval_s } else { 1.0 };
        Reading::new(time_s, record.rate * factor(self.rate), record.force * factor(self.force))
    }
}

fn overruled(size: f64, said: Unit, found: Unit) -> String {
    let (said, found) = (said.name(), found.name());
    format!(
        "its accelerometers read {size:.3}, so their unit is taken to be {found}, and not {said} as \
         its header says"
    )
}
