//! Tracks for other programs: NMEA, KML and GPX.

mod geoid;
pub mod gpx;
pub mod kml;
pub mod nmea;

pub use geoid::geoid_height_m;
use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::time::DateTime;

/// One point of a track.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// When.
    pub utc: DateTime,
    /// Where. Its height is above the ellipsoid; the files give that above the geoid.
    pub place: Geodetic,
    /// The velocity towards east, north and up; NaN if unknown.
    pub velocity_mps: Vec3,
    /// Whether measurements back it, so that it is not merely carried on.
    pub is_fix: bool,
    /// How many satellites were used of GPS, and of any other system but GLONASS.
    pub used_gps: u16,
    /// How many GLONASS satellites were used.
    pub used_glonass: u16,
}

/// A track file in XML. It is whole whenever its ending follows the points written so far.
pub trait XmlTrack: Default {
    /// What comes before the points.
    fn opening(name: &str) -> String;

    /// Appends a point.
    fn add(&mut self, text: &mut String, point: &Point) -> std::fmt::Result;

    /// What must follow the points so far.
    fn ending(&self) -> &'static str;
}

/// Text that stays text in XML, which has no way to write most control characters.
fn escaped(text: &str) -> String {
    let is_allowed = |character: &char| {
        !character.is_control() && !('\u{FFFE}'..='\u{FFFF}').contains(character)
    };
    quick_xml::escape::escape(text.chars().filter(is_allowed).collect::<String>()).into_owned()
}
