//! Sinks for the files that other programs read.

mod nmea;
mod rinex_navigation;
mod rinex_observations;
mod xml_tracks;

use lockloom_flow::Registry;
use lockloom_formats::track::Point;
use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;
use lockloom_sdk::messages::{LeapSeconds, Solution, Status};

pub(super) fn register(registry: &mut Registry) {
    registry.add::<rinex_observations::RinexObservations>("rinex-observations-file");
    registry.add::<rinex_navigation::RinexNavigation>("rinex-navigation-file");
    registry.add::<nmea::Nmea>("nmea");
    registry.add::<xml_tracks::KmlFile>("kml");
    registry.add::<xml_tracks::GpxFile>("gpx");
}

/// The point of a track for a solution that has a position.
fn point(solution: &Solution, leap: Option<LeapSeconds>) -> Option<Point> {
    let position_m = Vec3::from(solution.position_m);
    if solution.status == Status::NONE || !position_m.sum().is_finite() {
        return None;
    }
    let (time, place) = (solution.time(), Geodetic::from_ecef(position_m));
    Some(Point {
        utc: leap.map_or_else(|| time.to_utc(), |leap| leap.to_utc(time)),
        place,
        velocity_mps: place.enu_from_ecef() * Vec3::from(solution.velocity_mps),
        is_fix: solution.status == Status::FIX,
        used_gps: solution.used() - solution.used_glonass,
        used_glonass: solution.used_glonass,
    })
}
