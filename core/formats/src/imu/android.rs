//! Android's GnssLogger, in which each sensor has lines of its own among the GNSS ones.

use std::collections::VecDeque;

use lockloom_gnss::Vec3;

use super::Record;
use super::columns::Meaning;
use super::tags::Tags;
use super::units::{MPS2, RADPS};
use crate::text::{Error, Line, quoted};

/// The names of each sensor's lines. The uncalibrated ones are better, since their biases do not step.
const SENSORS: [[&str; 2]; 2] = [["UNCALGYRO", "GYRO"], ["UNCALACCEL", "ACCEL"]];
/// So many readings of one sensor wait for the other.
const MOST_WAITING: usize = 10_000;

#[derive(Clone, Copy)]
struct Sample {
    line: usize,
    unix_s: f64,
    value: Vec3,
}

pub(super) struct Android {
    /// Which lines are the gyros', and which the accelerometers'.
    names: [&'static str; 2],
    /// Whether lines have the time since boot, as the app's do and those of Google's data sets do not.
    has_uptime: bool,
    /// The Unix time of the boot. Sensors are tagged in the time since then, and UTC only when they are logged.
    boot_s: Option<f64>,
    waiting: [VecDeque<Sample>; 2],
}

impl Android {
    pub const MEANING: Meaning = Meaning {
        tags: Tags { unit_s: Some(1.0), is_gps: false, is_whole: false },
        rate: Some(RADPS),
        force: Some(MPS2),
        is_guessed: false,
    };

    /// None unless a log's first lines are of this kind.
    pub fn of(head: &[Line]) -> Option<Self> {
        let has = |name: &str| head.iter().any(|line| line.text.split(',').next() == Some(name));
        let is_listed = head.iter().any(|line| line.text.starts_with("# RAW,"));
        let is_its = is_listed || SENSORS.as_flattened().iter().any(|name| has(name));
        is_its.then(|| Self {
            names: SENSORS
                .map(|[better, other]| if has(other) && !has(better) { other } else { better }),
            has_uptime: !head.iter().any(|line| line.text.starts_with("MESSAGETYPE,")),
            boot_s: None,
            waiting: Default::default(),
        })
    }

    /// None for a line of another kind.
    pub fn read(&mut self, line: &Line) -> Option<Result<(), Error>> {
        let mut cells = line.text.split(',');
        let name = cells.next()?;
        let sensor = self.names.iter().position(|it| *it == name)?;
        let mut number = || {
            let cell = cells.next().unwrap_or_default();
            let number = cell.trim().parse().ok().filter(|it: &f64| it.is_finite());
            number.ok_or_else(|| Error::new(format!("{} is not a number", quoted(cell))))
        };
        let mut sample = || {
            let mut unix_s = number()? / 1e3;
            let uptime_s = if self.has_uptime { Some(number()? / 1e9) } else { None };
            let value = Vec3::new(number()?, number()?, number()?);
            if let Some(uptime_s) = uptime_s {
                unix_s = *self.boot_s.get_or_insert(unix_s - uptime_s) + uptime_s;
            }
            Ok(Sample { line: line.number, unix_s, value })
        };
        Some(sample().map(|sample| {
            let waiting = &mut self.waiting[sensor];
            waiting.drain(..waiting.len().saturating_sub(MOST_WAITING));
            waiting.push_back(sample);
        }))
    }

    /// The next of the gyros' readings with the mean force since the last, once that is known.
    pub fn paired(&mut self) -> Option<Record> {
        let [rates, forces] = &mut self.waiting;
        let latest_s = forces.back()?.unix_s;
        let rate = rates.pop_front_if(|rate| rate.unix_s <= latest_s)?;
        let count = forces.iter().take_while(|force| force.unix_s <= rate.unix_s).count();
        let force = match count {
            0 => forces[0].value,
            _ => forces.drain(..count).map(|it| it.value).sum::<Vec3>() / count as f64,
        };
        Some(Record { line: rate.line, tag: rate.unix_s, rate: rate.value, force })
    }
}
