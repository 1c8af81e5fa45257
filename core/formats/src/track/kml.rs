//! KML 2.2.

use std::fmt::{self, Write};

use super::{Point, XmlTrack, escaped, geoid_height_m};

const LINE_END: &str = "</coordinates></LineString></Placemark>\n";
const ENDING: &str = "</coordinates></LineString></Placemark>\n</Document></kml>\n";

/// A pin at the first point, then lines on the ground: blue for fixes and orange for coasting.
#[derive(Clone, Copy, Debug, Default)]
pub struct Kml {
    last: Option<Point>,
    /// Whether the open line is of fixes. None is opened until it has the two points that it needs.
    line: Option<bool>,
}

impl XmlTrack for Kml {
    fn opening(name: &str) -> String {
        let style = |id, abgr| {
            format!(
                "<Style id=\"{id}\"><LineStyle><color>{abgr}</color><width>3</width></LineStyle></Style>"
            )
        };
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document><name>{}</name>\n{}\n{}\n",
            escaped(name),
            style("fix", "ffe07000"),
            style("coast", "ff0090ff"),
        )
    }

    fn add(&mut self, text: &mut String, point: &Point) -> fmt::Result {
        let Some(last) = self.last.replace(*point) else {
            write!(
                text,
                "<Placemark><name>First fix</name><description>{}</description>",
                point.utc
            )?;
            text.push_str("<Point><coordinates>");
            coordinates(text, point)?;
            return writeln!(text, "</coordinates></Point></Placemark>");
        };
        if self.line != Some(point.is_fix) {
            text.extend(self.line.replace(point.is_fix).map(|_| LINE_END));
            let style = if point.is_fix { "fix" } else { "coast" };
            write!(text, "<Placemark><name>{style} from {}</name>", point.utc)?;
            writeln!(
                text,
                "<styleUrl>#{style}</styleUrl><LineString><tessellate>1</tessellate><coordinates>"
            )?;
            coordinates(text, &last)?;
            text.push('\n');
        }
        coordinates(text, point)?;
        writeln!(text)
    }

    fn ending(&self) -> &'static str {
        if self.line.is_some() { ENDING } else { &ENDING[LINE_END.len()..] }
    }
}

fn coordinates(text: &mut String, Point { place, .. }: &Point) -> fmt::Result {
    write!(
        text,
        "{:.9},{:.9},{:.3}",
        place.lon_rad.to_degrees(),
        place.lat_rad.to_degrees(),
        place.height_m - geoid_height_m(*place)
    )
}
