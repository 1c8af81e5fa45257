//! RINEX navigation files, and the writing of observation files.

mod kepler;
mod nav_header;
mod numbers;
mod observations;
mod read;
mod records;
#[cfg(test)]
mod tests;
mod write;

use lockloom_gnss::System;
use lockloom_gnss::ephemeris::Klobuchar;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::time::LeapSeconds;

pub use observations::{ObservationHeader, observation_epoch};
pub use read::{NavigationFile, parse_navigation, read_navigation};
pub use write::{
    ionosphere_record_4, navigation_header, navigation_header_4, navigation_record,
    navigation_record_4, needs_version_4,
};

/// What a navigation file says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Navigation {
    /// The ephemerides, in the file's order.
    pub ephemerides: Vec<Ephemeris>,
    /// GPS's ionosphere model; the first, if the file has several.
    pub ionosphere: Option<Klobuchar>,
    /// GPS time minus UTC.
    pub leap_seconds: Option<LeapSeconds>,
    /// What was left out of a file that was read, and why.
    pub warnings: Vec<String>,
}

impl Navigation {
    /// As a RINEX 3.04 file, without the sets that [need version 4](needs_version_4).
    pub fn to_rinex(&self) -> String {
        let date = self.ephemerides.first().map(Ephemeris::sent);
        let header = navigation_header(self.ionosphere.as_ref(), self.leap_seconds.as_ref(), date);
        self.ephemerides.iter().fold(header, |text, set| text + &navigation_record(set))
    }

    /// As a RINEX 4.00 file, which holds every set.
    pub fn to_rinex_4(&self) -> String {
        let date = self.ephemerides.first().map(Ephemeris::sent);
        let mut text = navigation_header_4(self.leap_seconds.as_ref(), date);
        text.extend(self.ionosphere.map(|it| ionosphere_record_4(&it, date.unwrap_or_default())));
        text.extend(self.ephemerides.iter().map(navigation_record_4));
        text
    }
}

/// Every system's name, such as `GPS, GLONASS or QZSS`.
pub(crate) fn any_system() -> String {
    let mut names: Vec<_> = System::all().map(|system| system.to_string()).collect();
    let last = names.pop().unwrap_or_default();
    format!("{} or {last}", names.join(", "))
}
