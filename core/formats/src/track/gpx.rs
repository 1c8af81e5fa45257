//! GPX 1.1.

use std::fmt::{self, Write};

use super::{Point, XmlTrack, escaped, geoid_height_m};

/// One track of one segment. A point that is only carried on has the fix `none`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gpx;

impl XmlTrack for Gpx {
    fn opening(name: &str) -> String {
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <gpx version=\"1.1\" creator=\"Lockloom\" xmlns=\"http://www.topografix.com/GPX/1/1\">\n\
             <trk><name>{}</name><trkseg>\n",
            escaped(name)
        )
    }

    fn add(&mut self, text: &mut String, point: &Point) -> fmt::Result {
        let Point { utc, place, .. } = point;
        // The schema's longitudes stop short of 180°, and its times have no leap second.
        let (lat_deg, lon_deg) =
            (place.lat_rad.to_degrees(), place.lon_rad.to_degrees().min(179.999_999_999));
        let mut utc = utc.rounded(3);
        utc.second = utc.second.min(59.999);
        let (fix, used) =
            (if point.is_fix { "3d" } else { "none" }, point.used_gps + point.used_glonass);
        let geoid_m = geoid_height_m(*place);
        write!(text, "<trkpt lat=\"{lat_deg:.9}\" lon=\"{lon_deg:.9}\">")?;
        write!(text, "<ele>{:.3}</ele><time>{utc}</time>", place.height_m - geoid_m)?;
        write!(text, "<geoidheight>{geoid_m:.3}</geoidheight>")?;
        writeln!(text, "<fix>{fix}</fix><sat>{used}</sat></trkpt>")
    }

    fn ending(&self) -> &'static str {
        "</trkseg></trk>\n</gpx>\n"
    }
}
