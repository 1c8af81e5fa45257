//! NMEA 0183, version 2.3. Each function appends whole sentences, which end in CR LF.
//!
//! That version has no numbers for Galileo and BeiDou. With either in view, GSA and GSV are those of
//! version 4.11, which end in the system's and the signal's ID.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use lockloom_gnss::signal::Signal;
use lockloom_gnss::time::DateTime;
use lockloom_gnss::{Sat, System};

use super::{Point, geoid_height_m};

const KNOT_MPS: f64 = 1852.0 / 3600.0;
/// Steps in a minute of arc: six decimals, or 2 mm.
const MINUTE_STEPS: u64 = 1_000_000;
/// The longest sentence that the standard allows, with its line end.
const MAX_SENTENCE_BYTES: usize = 82;
const HEIGHT_DECIMALS: usize = 2;

/// What NMEA calls a system and its satellites.
struct Names {
    talker: &'static str,
    system_id: u8,
    /// Of each of its signals.
    signal_ids: &'static [u8],
    /// What is added to its satellites' numbers in version 2.3, if that has it, and in 4.11.
    offsets: (Option<u8>, u8),
}

/// In the order of the systems.
static NAMES: [Names; System::COUNT] = [
    Names { talker: "GP", system_id: 1, signal_ids: &[1], offsets: (Some(0), 0) },
    Names { talker: "GL", system_id: 2, signal_ids: &[1], offsets: (Some(64), 64) },
    Names { talker: "GQ", system_id: 5, signal_ids: &[1], offsets: (Some(192), 0) },
    Names { talker: "GA", system_id: 3, signal_ids: &[7], offsets: (None, 0) },
    Names { talker: "GB", system_id: 4, signal_ids: &[1, 3], offsets: (None, 0) },
];

/// A satellite that is being tracked. A number that is not known is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InView {
    /// Which; GLONASS ones need their slot.
    pub sat: Sat,
    /// Its elevation.
    pub elevation_deg: f64,
    /// Its azimuth.
    pub azimuth_deg: f64,
    /// Its strength.
    pub cn0_dbhz: f64,
    /// Whether it went into the solution.
    pub is_used: bool,
}

/// Dilutions of precision; NaN if unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dilution {
    /// In the horizontal plane.
    pub horizontal: f64,
    /// In height.
    pub vertical: f64,
}

/// GGA and RMC. GGA has the altitude above the geoid, and the geoid's separation from the
/// ellipsoid. A point that is only carried on is marked as estimated.
pub fn position(text: &mut String, point: &Point, dilution: Dilution) -> fmt::Result {
    position_from(text, point, dilution, [])
}

/// The same for a point from `systems`, which a [`Point`] cannot name beyond GPS and GLONASS.
pub fn position_from(
    text: &mut String,
    point: &Point,
    dilution: Dilution,
    systems: impl IntoIterator<Item = System, IntoIter: Clone>,
) -> fmt::Result {
    let talker = talker(point, systems.into_iter());
    let DateTime { year, month, day, hour, minute, second } = point.utc.rounded(2);
    let time = |text: &mut String| write!(text, ",{hour:02}{minute:02}{second:05.2}");
    let place = |text: &mut String| {
        angle(text, point.place.lat_rad, 2, ['N', 'S'])?;
        angle(text, point.place.lon_rad, 3, ['E', 'W'])
    };
    let (status, mode, quality) = if point.is_fix { ('A', 'A', 1) } else { ('V', 'E', 6) };
    let velocity = point.velocity_mps;
    // GGA comes first, as GPSBabel gives RMC's time to the position before it.
    let (start, geoid_m) = (text.len(), geoid_height_m(point.place));
    // Great heights give up decimals, to keep the sentence within its length.
    for decimals in (0..=HEIGHT_DECIMALS).rev() {
        text.truncate(start);
        sentence(text, talker, "GGA", |text| {
            time(text)?;
            place(text)?;
            write!(text, ",{quality},{:02}", point.used_gps + point.used_glonass)?;
            dop(text, dilution.horizontal)?;
            let altitude_m = point.place.height_m - geoid_m;
            write!(text, ",{altitude_m:.decimals$},M,{geoid_m:.decimals$},M,,")
        })?;
        if text.len() - start <= MAX_SENTENCE_BYTES {
            break;
        }
    }
    sentence(text, talker, "RMC", |text| {
        time(text)?;
        write!(text, ",{status}")?;
        place(text)?;
        number(text, velocity.xy().norm() / KNOT_MPS, 0, 2)?;
        number(text, degrees(velocity.x.atan2(velocity.y).to_degrees(), 10.0), 0, 1)?;
        write!(text, ",{day:02}{month:02}{:02},,,{mode}", year % 100)
    })
}

/// GSA for each system that has satellites in use, and GSV for each signal that has some in view.
pub fn satellites(
    text: &mut String,
    point: &Point,
    dilution: Dilution,
    in_view: &[InView],
) -> fmt::Result {
    let has_ids = in_view.iter().any(|it| needs_ids(it.sat.system));
    let end = |text: &mut String, id: u8| if has_ids { write!(text, ",{id}") } else { Ok(()) };
    let numbered = || in_view.iter().filter(|it| it.sat.number != 0);
    let is_any_used = in_view.iter().any(|it| it.is_used);
    let counted = in_view.iter().filter(|it| it.is_used || !is_any_used);
    let fix_talker = talker(point, counted.map(|it| it.sat.system));
    for (system, names) in System::all().zip(&NAMES) {
        let used = numbered().filter(|it| it.is_used && it.sat.system == system);
        let used: BTreeSet<_> = used.map(|it| id(it.sat, has_ids)).collect();
        let mut used = used.into_iter().map(f64::from).peekable();
        // With nothing used, one sentence says so.
        let mut is_owed = system == System::GPS && !is_any_used;
        // A row that coasts may count no satellite of a system whose channels are still in use.
        let is_general = fix_talker == "GN" || is_owed && !has_ids;
        while used.peek().is_some() || std::mem::take(&mut is_owed) {
            sentence(text, if is_general { fix_talker } else { names.talker }, "GSA", |text| {
                write!(text, ",A,{}", if point.is_fix { 3 } else { 1 })?;
                (0..12).try_for_each(|_| number(text, used.next().unwrap_or(f64::NAN), 2, 0))?;
                let Dilution { horizontal, vertical } = dilution;
                [horizontal.hypot(vertical), horizontal, vertical]
                    .into_iter()
                    .try_for_each(|x| dop(text, x))?;
                end(text, names.system_id)
            })?;
        }
    }
    for (signal, &signal_id) in Signal::all().zip(NAMES.iter().flat_map(|it| it.signal_ids)) {
        let mut sats = numbered().filter(|it| it.sat == signal.sat(it.sat.number, it.sat.k));
        let count = sats.clone().count();
        for index in 1..=count.div_ceil(4) {
            sentence(text, NAMES[signal.system.index()].talker, "GSV", |text| {
                write!(text, ",{},{index},{count:02}", count.div_ceil(4))?;
                sats.by_ref().take(4).try_for_each(|it| {
                    number(text, id(it.sat, has_ids).into(), 2, 0)?;
                    number(text, it.elevation_deg.clamp(0.0, 90.0), 2, 0)?;
                    number(text, degrees(it.azimuth_deg, 1.0), 3, 0)?;
                    number(text, it.cn0_dbhz.clamp(0.0, 99.0), 2, 0)
                })?;
                end(text, signal_id)
            })?;
        }
    }
    Ok(())
}

fn needs_ids(system: System) -> bool {
    NAMES.get(system.index()).is_some_and(|names| names.offsets.0.is_none())
}

fn talker(point: &Point, mut systems: impl Iterator<Item = System> + Clone) -> &'static str {
    match (systems.clone().find(|&system| needs_ids(system)), point.used_gps, point.used_glonass) {
        (Some(only), ..) if systems.all(|system| system == only) => NAMES[only.index()].talker,
        (None, _, 0) => "GP",
        (None, 0, _) => "GL",
        _ => "GN",
    }
}

fn id(sat: Sat, has_ids: bool) -> u16 {
    let (old, new) = NAMES[sat.system.index()].offsets;
    u16::from(sat.number) + u16::from(old.filter(|_| !has_ids).unwrap_or(new))
}

fn sentence(
    text: &mut String,
    talker: &str,
    kind: &str,
    fields: impl FnOnce(&mut String) -> fmt::Result,
) -> fmt::Result {
    let start = text.len() + 1;
    write!(text, "${talker}{kind}")?;
    fields(text)?;
    let checksum = text[start..].bytes().fold(0, |sum, byte| sum ^ byte);
    write!(text, "*{checksum:02X}\r\n")
}

/// Degrees and minutes. Rounding comes first, so that 59.9999999′ carries into the degrees.
fn angle(
    text: &mut String,
    angle_rad: f64,
    width: usize,
    [positive, negative]: [char; 2],
) -> fmt::Result {
    let steps = (angle_rad.abs().to_degrees() * (60 * MINUTE_STEPS) as f64).round() as u64;
    let (minutes, fraction) = (steps / MINUTE_STEPS, steps % MINUTE_STEPS);
    let side = if angle_rad < 0.0 { negative } else { positive };
    write!(text, ",{:0width$}{:02}.{fraction:06},{side}", minutes / 60, minutes % 60)
}

/// A bearing from 0 to below 360, once it is rounded to `steps` a degree.
fn degrees(bearing_deg: f64, steps: f64) -> f64 {
    (bearing_deg * steps).round().rem_euclid(360.0 * steps).abs() / steps
}

fn dop(text: &mut String, value: f64) -> fmt::Result {
    number(text, value.clamp(0.0, 99.9), 0, 1)
}

/// A field that is empty if the value is unknown.
fn number(text: &mut String, value: f64, width: usize, decimals: usize) -> fmt::Result {
    if value.is_finite() {
        write!(text, ",{value:0width$.decimals$}")
    } else {
        text.write_char(',')
    }
}

#[cfg(test)]
mod tests;
