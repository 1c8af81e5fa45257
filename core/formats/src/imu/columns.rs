//! What the names in a header mean.

use super::tags::Tags;
use super::units::{MPS, RADPS, Unit, squashed};
use crate::text::Error;

/// What the gyros and the accelerometers are called. A name that holds another comes before it.
const GYROS: &str = "angularvelocity angularrate angrate angvel rotationrate gyroscope gyros gyro \
    gyr omega wrss deltaangle deltaang deltatheta dtheta dangle dang";
const ACCELEROMETERS: &str = "specificforce acceleration accelerometer accel acc arss \
    deltavelocity deltavel deltav dvel";
/// Names so short that they count only if nothing but an axis and a unit follows.
const SHORT_GYROS: &str = "g w rate dth";
const SHORT_ACCELEROMETERS: &str = "a f dv";
/// A column with one of these in its name holds something else.
const OTHERS: &str = "bias drift cov sigma std free grav angularacc";

const WEEKS: &str = "gpsweek week gpsw wn";
/// The names of a time, the best first. One that ends in `*` may have anything before it.
const TIMES: &str = "tow sow timeofweek secondsofweek itow stamp* utctime utc unixtime unix gpstime \
    gpsseconds datetime time* t ts sec seconds";
const TIME_UNITS: [(&str, f64); 4] = [
    ("s sec secs seconds", 1.0),
    ("ms millis msec", 1e-3),
    ("us usec micros", 1e-6),
    ("ns nanos nsec", 1e-9),
];

/// How a log's numbers are to be taken.
#[derive(Clone, Copy, Debug)]
pub(super) struct Meaning {
    pub tags: Tags,
    pub rate: Option<Unit>,
    pub force: Option<Unit>,
    /// Whether the names are those of KF-GINS, for want of a header.
    pub is_guessed: bool,
}

/// Where a row has what.
pub(super) struct Columns {
    pub time: usize,
    pub week: Option<usize>,
    pub date: Option<usize>,
    pub nanoseconds: Option<usize>,
    pub rate: [usize; 3],
    pub force: [usize; 3],
}

/// One axis of one sensor.
#[derive(Clone, Copy)]
struct Channel {
    is_gyro: bool,
    axis: usize,
    unit: Option<Unit>,
}

/// How many of the names are those of a sensor's axis.
pub(super) fn count_channels(names: &[String]) -> usize {
    names.iter().filter_map(|name| channel(&squashed(name))).count()
}

fn channel(name: &str) -> Option<Channel> {
    if OTHERS.split(' ').any(|word| name.contains(word)) {
        return None;
    }
    let name = name.strip_prefix("imu").unwrap_or(name);
    let axis_of = |text: &str| "xyz".find(text.get(..1)?);
    let sensors = [(true, GYROS, SHORT_GYROS), (false, ACCELEROMETERS, SHORT_ACCELEROMETERS)];
    sensors.into_iter().find_map(|(is_gyro, stems, short_stems)| {
        let unit_of = if is_gyro { Unit::angular } else { Unit::linear };
        let long = stems.split_whitespace().find_map(|stem| {
            let (before, after) = name.split_once(stem)?;
            let (axis, unit) = match axis_of(after) {
                Some(axis) => (axis, &after[1..]),
                None => (axis_of(before).filter(|_| before.len() == 1)?, after),
            };
            // ROS gives every rate in rad/s, and a velocity that is gained can only be in m/s.
            let usual = match stem {
                "angularvelocity" | "wrss" => Some(RADPS),
                _ => (!is_gyro && stem.starts_with('d')).then_some(MPS),
            };
            Some(Channel {
                is_gyro,
                axis,
                unit: unit_of(unit).or(usual.filter(|_| unit.is_empty())),
            })
        });
        long.or_else(|| {
            let after = short_stems.split(' ').find_map(|stem| name.strip_prefix(stem))?;
            let (axis, unit) = (axis_of(after)?, unit_of(&after[1..]));
            (unit.is_some() || after.len() == 1).then_some(Channel { is_gyro, axis, unit })
        })
    })
}

impl Columns {
    pub fn find(names: &[String]) -> Result<(Self, Meaning), Error> {
        let plain: Vec<_> = names.iter().map(|name| squashed(name)).collect();
        let (rate, rate_unit) = sensor(names, &plain, true)?;
        let (force, force_unit) = sensor(names, &plain, false)?;
        let named =
            |words: &str| plain.iter().position(|it| words.split(' ').any(|word| it == word));
        let (time, stem, unit_s) = time(&plain).ok_or_else(|| {
            Error::new("no column holds the time, as `tow_s` or `timestamp` would")
        })?;
        let is_fraction =
            |name: &String| ["nanosec", "nsec", "nsecs"].iter().any(|end| name.ends_with(end));
        let nanoseconds = plain.get(time + 1).is_some_and(is_fraction).then_some(time + 1);
        let week = named(WEEKS).filter(|_| !stem.starts_with('u') && stem != "stamp");
        let is_of_week = stem.ends_with("ow") || stem.ends_with("week");
        let tags = Tags {
            unit_s: unit_s.or((stem == "itow").then_some(1e-3)),
            is_gps: is_of_week || plain[time].contains("gps"),
            is_whole: false,
        };
        let columns = Self { time, week, date: named("date"), nanoseconds, rate, force };
        Ok((columns, Meaning { tags, rate: rate_unit, force: force_unit, is_guessed: false }))
    }
}

/// The columns of a sensor's x, y and z, and their unit.
fn sensor(
    names: &[String],
    plain: &[String],
    is_gyro: bool,
) -> Result<([usize; 3], Option<Unit>), Error> {
    let (mut columns, mut units) = ([0; 3], [None; 3]);
    let (noun, example) = if is_gyro { ("gyro", "g?_dps") } else { ("accelerometer", "a?_mps2") };
    for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
        let all = plain.iter().enumerate().filter_map(|(at, name)| Some((at, channel(name)?)));
        let mut own = all.filter(|(_, it)| (it.is_gyro, it.axis) == (is_gyro, axis));
        let problem = match (own.next(), own.next()) {
            (Some((column, it)), None) => {
                (columns[axis], units[axis]) = (column, it.unit);
                continue;
            }
            (Some((first, _)), Some((second, _))) => {
                format!(
                    "both `{}` and `{}` could be the {letter} {noun}",
                    names[first], names[second]
                )
            }
            _ => format!(
                "no column is the {letter} {noun}, as `{}` would be",
                example.replace('?', letter)
            ),
        };
        return Err(Error::new(problem));
    }
    if units.iter().any(|unit| *unit != units[0]) {
        let [x, y, z] = columns.map(|column| &names[column]);
        return Err(Error::new(format!("`{x}`, `{y}` and `{z}` do not have one unit")));
    }
    Ok((columns, units[0]))
}

/// The column of the time, what it is called, and its unit if the name gives one.
fn time(plain: &[String]) -> Option<(usize, &'static str, Option<f64>)> {
    let units = TIME_UNITS.iter().flat_map(|(all, s)| all.split(' ').map(move |it| (it, Some(*s))));
    let units = units.chain([("", None)]);
    TIMES.split_whitespace().find_map(|pattern| {
        let stem = pattern.trim_end_matches('*');
        plain.iter().enumerate().find_map(|(column, name)| {
            let (_, unit_s) = units.clone().find(|(unit, _)| {
                let before = name.strip_suffix(unit).and_then(|rest| rest.strip_suffix(stem));
                before.is_some_and(|it| stem != pattern || ["", "gps"].contains(&it))
            })?;
            Some((column, stem, unit_s))
        })
    })
}
