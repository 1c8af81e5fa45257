//! NMEA 0183, version 2.3. Each function appends whole sentences, which end in CR LF.

use std::fmt::{self, Write};

use lockloom_gnss::time::DateTime;
use lockloom_gnss::{Sat, System};

use super::{Point, geoid_height_m};

const KNOT_MPS: f64 = 1852.0 / 3600.0;
/// Steps in a minute of arc: six decimals, or 2 mm.
const MINUTE_STEPS: u64 = 1_000_000;
/// The longest sentence that the standard allows, with its line end.
const MAX_SENTENCE_BYTES: usize = 82;
const HEIGHT_DECIMALS: usize = 2;
/// Each system's talker, and what is added to its satellites' numbers.
const TALKERS: [(&str, u8); System::COUNT] =
    [("GP", 0), ("GL", 64), ("GQ", 192), ("GA", 0), ("GB", 0)];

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
        sentence(text, talker(point), "GGA", |text| {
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
    sentence(text, talker(point), "RMC", |text| {
        time(text)?;
        write!(text, ",{status}")?;
        place(text)?;
        number(text, velocity.xy().norm() / KNOT_MPS, 0, 2)?;
        number(text, degrees(velocity.x.atan2(velocity.y).to_degrees(), 10.0), 0, 1)?;
        write!(text, ",{day:02}{month:02}{:02},,,{mode}", year % 100)
    })
}

/// GSA and GSV, for each system that has satellites in view.
pub fn satellites(
    text: &mut String,
    point: &Point,
    dilution: Dilution,
    in_view: &[InView],
) -> fmt::Result {
    let of =
        |system| in_view.iter().filter(move |it| it.sat.system == system && it.sat.number != 0);
    let systems = || System::all().zip(TALKERS.map(|(talker, _)| talker));
    for (system, own_talker) in systems() {
        let mut used = of(system).filter(|it| it.is_used).peekable();
        // With nothing used, one sentence says so.
        let mut is_owed = system == System::GPS && !in_view.iter().any(|it| it.is_used);
        // A row that coasts may count no satellite of a system whose channels are still in use.
        let talker = if is_owed || talker(point) == "GN" { talker(point) } else { own_talker };
        while used.peek().is_some() || std::mem::take(&mut is_owed) {
            sentence(text, talker, "GSA", |text| {
                write!(text, ",A,{}", if point.is_fix { 3 } else { 1 })?;
                (0..12).try_for_each(|_| number(text, used.next().map_or(f64::NAN, id), 2, 0))?;
                let Dilution { horizontal, vertical } = dilution;
                [horizontal.hypot(vertical), horizontal, vertical]
                    .into_iter()
                    .try_for_each(|x| dop(text, x))
            })?;
        }
    }
    for (system, talker) in systems() {
        let (count, mut sats) = (of(system).count(), of(system));
        for index in 1..=count.div_ceil(4) {
            sentence(text, talker, "GSV", |text| {
                write!(text, ",{},{index},{count:02}", count.div_ceil(4))?;
                sats.by_ref().take(4).try_for_each(|it| {
                    number(text, id(it), 2, 0)?;
                    number(text, it.elevation_deg.clamp(0.0, 90.0), 2, 0)?;
                    number(text, degrees(it.azimuth_deg, 1.0), 3, 0)?;
                    number(text, it.cn0_dbhz.clamp(0.0, 99.0), 2, 0)
                })
            })?;
        }
    }
    Ok(())
}

fn talker(point: &Point) -> &'static str {
    match (point.used_gps, point.used_glonass) {
        (_, 0) => "GP",
        (0, _) => "GL",
        _ => "GN",
    }
}

fn id(it: &InView) -> f64 {
    f64::from(it.sat.number) + f64::from(TALKERS[it.sat.system.index()].1)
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
mod tests {
    use lockloom_gnss::Vec3;
    use lockloom_gnss::frames::Geodetic;

    use super::*;

    const DILUTION: Dilution = Dilution { horizontal: 0.9, vertical: 1.2 };

    fn point(lat_deg: f64, lon_deg: f64) -> Point {
        Point {
            utc: "2020-12-31T23:59:59.996Z".parse().unwrap(),
            place: Geodetic::from_degrees(lat_deg, lon_deg, -12.5),
            velocity_mps: Vec3::new(-1e-6, 10.0, 0.0),
            is_fix: true,
            used_gps: 13,
            used_glonass: 2,
        }
    }

    fn read(text: &str) -> ::nmea::Nmea {
        let mut reader = ::nmea::Nmea::default();
        for line in text.split_inclusive('\n') {
            assert!(line.len() <= 82 && line.ends_with("\r\n"), "{line}");
            reader.parse(line.trim_end()).unwrap();
        }
        reader
    }

    #[test]
    fn fields_keep_their_width_and_rounding_carries() {
        for (lat_deg, lon_deg, fields) in [
            (38.0 + 1.48 / 60.0, -5.0 - 0.5 / 60.0, "3801.480000,N,00500.500000,W"),
            (-10.0 - 59.999_999 / 60.0, 0.0, "1059.999999,S,00000.000000,E"),
            (-10.0 - 59.999_999_9 / 60.0, 179.999_999_999_9, "1100.000000,S,18000.000000,E"),
        ] {
            let mut text = String::new();
            position(&mut text, &point(lat_deg, lon_deg), DILUTION).unwrap();
            assert!(
                text.contains(&format!("$GNRMC,000000.00,A,{fields},19.44,0.0,010121,")),
                "{text}"
            );
            let fix = read(&text);
            assert!((fix.latitude.unwrap() - lat_deg).abs() < 1e-8);
            assert!((fix.longitude.unwrap() - lon_deg).abs() < 1e-8);
            assert!((fix.altitude.unwrap() + fix.geoid_separation.unwrap() + 12.5).abs() < 0.011);
            assert_eq!(fix.num_of_fix_satellites, Some(15));
        }
    }

    /// South of India the geoid lies lowest, so the separation is longest.
    #[test]
    fn the_altitude_is_above_the_geoid_and_never_makes_a_sentence_too_long() {
        for height_m in [0.0, 9_999.0, 35_000.0, 420_000.0] {
            let place = Geodetic::from_degrees(4.7, 78.8, height_m);
            let dilution = Dilution { horizontal: 25.0, ..DILUTION };
            let mut text = String::new();
            position(&mut text, &Point { place, ..point(0.0, 0.0) }, dilution).unwrap();
            let fix = read(&text);
            assert!((fix.geoid_separation.unwrap() + 107.0).abs() < 0.6, "{text}");
            assert!((f64::from(fix.altitude.unwrap()) - height_m - 107.0).abs() < 0.6, "{text}");
        }
    }

    #[test]
    fn a_satellite_is_never_listed_under_the_other_systems_talker() {
        let view = |sat| InView {
            sat,
            elevation_deg: 45.0,
            azimuth_deg: 0.0,
            cn0_dbhz: 40.0,
            is_used: true,
        };
        let in_view = [Sat::gps(7), Sat::glonass(5, 1)].map(view);
        for (used_gps, used_glonass) in [(0, 0), (0, 1), (1, 0)] {
            let coasting = Point { is_fix: false, used_gps, used_glonass, ..point(1.0, 2.0) };
            let mut text = String::new();
            satellites(&mut text, &coasting, DILUTION, &in_view).unwrap();
            assert!(text.contains("$GPGSA,A,1,07,,") && text.contains("$GLGSA,A,1,69,,"), "{text}");
        }
    }

    #[test]
    fn an_independent_parser_finds_every_satellite() {
        let sats = (1..=13).map(Sat::gps).chain([5, 22, 0].map(|slot| Sat::glonass(slot, 1)));
        let view = |sat| InView {
            sat,
            elevation_deg: 5.4,
            azimuth_deg: 359.7,
            cn0_dbhz: f64::NAN,
            is_used: true,
        };
        let mut text = String::new();
        satellites(&mut text, &point(1.0, 2.0), DILUTION, &sats.map(view).collect::<Vec<_>>())
            .unwrap();
        assert_eq!(text.matches("$GNGSA").count(), 3);
        let (fix, seen) = (read(&text), read(&text).satellites());
        assert_eq!((seen.len(), fix.pdop), (15, Some(1.5)));
        assert!(seen.iter().any(|it| (it.prn(), it.azimuth(), it.snr()) == (86, Some(0.0), None)));
    }
}
