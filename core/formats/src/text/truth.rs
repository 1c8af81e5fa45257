//! Where an antenna really was: the CSV of `--truth` and of a scenario's trajectory.

use std::ops::Range;
use std::path::Path;

use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::time::WEEK_S;
use lockloom_gnss::{GpsTime, Vec3};

use super::{Error, Row, Table};

/// The names that one column goes by, the preferred one first.
type Names = &'static [&'static str];

const WEEK: Names = &["gps_week", "week", "gpsweek"];
const TOW: Names = &["tow_s", "gps_tow_s", "tow", "gps_tow", "sow", "gps_seconds", "gpstime"];
const ELAPSED: Names = &["t_s", "time_s", "time", "t"];
const ECEF: [Names; 3] = [
    &["x_m", "x", "ecef_x_m", "ecef_x", "x_ecef_m"],
    &["y_m", "y", "ecef_y_m", "ecef_y", "y_ecef_m"],
    &["z_m", "z", "ecef_z_m", "ecef_z", "z_ecef_m"],
];
const GEODETIC: [Names; 3] = [
    &["lat_deg", "latitude_deg", "latitude", "lat"],
    &["lon_deg", "longitude_deg", "longitude", "lon", "long", "lng"],
    &["height_m", "ellipsoidal_height_m", "ellipsoidal_height", "height", "h_m", "h", "h_ell"],
];
const VELOCITY: [Names; 3] = [&["vx_mps", "vx"], &["vy_mps", "vy"], &["vz_mps", "vz"]];

const EXPECTED: &str = "the header should be `gps_week,tow_s,x_m,y_m,z_m` or \
    `gps_week,tow_s,lat_deg,lon_deg,height_m`, then optionally `vx_mps,vy_mps,vz_mps`";

/// Beyond these, numbers are no GPS time, and a place is not in metres from the Earth's centre.
const WEEKS: Range<f64> = 0.0..1e5;
const MOST_SECONDS: f64 = 1e4 * WEEK_S;
const RADII_M: Range<f64> = 6e6..1e9;

/// One row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// When.
    pub time: GpsTime,
    /// The Earth-fixed position.
    pub position_m: Vec3,
    /// The Earth-fixed velocity, if the row has one.
    pub velocity_mps: Option<Vec3>,
}

/// Reads a file with [`parse`].
pub fn read(path: &Path) -> Result<Vec<Point>, Error> {
    parse(&super::read(path)?).map_err(|error| error.in_file(path))
}

/// Like [`read`], but a column `t_s` may stand in for the week and the time of week. Its seconds
/// then count from the start of week 0.
pub fn read_trajectory(path: &Path) -> Result<Vec<Point>, Error> {
    points(&super::read(path)?, ELAPSED).map_err(|error| error.in_file(path))
}

/// The rows of a truth CSV, at least one, in strictly rising order of time.
pub fn parse(text: &str) -> Result<Vec<Point>, Error> {
    points(text, &[])
}

fn points(text: &str, elapsed: Names) -> Result<Vec<Point>, Error> {
    let known = [&[WEEK, TOW, ELAPSED][..], &ECEF, &GEODETIC].concat().concat();
    let table = Table::parse(text, &known);
    let table = table.map_err(|error| Error::new(format!("{error}; {EXPECTED}")))?;
    let columns = Columns::find(&table, elapsed)?;
    let mut rows = Vec::new();
    for row in table.rows() {
        let row = row?;
        let point = columns.point(&row).map_err(|error| error.at_line(row.line()))?;
        rows.push(Numbered { point, line: row.line() });
    }
    rows.sort_by(|a, b| (a.point.time - b.point.time).total_cmp(&0.0));
    rows.dedup_by_key(|row| row.point);
    if let Some([first, second]) = rows.array_windows().find(|[a, b]| a.point.time == b.point.time)
    {
        let message = format!("this row differs from line {}, at the same time", first.line);
        return Err(Error::new(message).at_line(second.line));
    }
    if rows.is_empty() {
        return Err(Error::new("there are no rows under the header").at_line(table.header_line()));
    }
    Ok(rows.into_iter().map(|row| row.point).collect())
}

struct Numbered {
    point: Point,
    line: usize,
}

struct Columns {
    week: Option<usize>,
    seconds: usize,
    position: [usize; 3],
    is_geodetic: bool,
    velocity: Option<[usize; 3]>,
}

impl Columns {
    fn find(table: &Table, elapsed: Names) -> Result<Self, Error> {
        let lacks = |names: Names| {
            let message = format!("there is no column `{}`; {EXPECTED}", names[0]);
            Error::new(message).at_line(table.header_line())
        };
        let required = |names| table.column(names)?.ok_or_else(|| lacks(names));
        let triple = |[a, b, c]: [Names; 3]| {
            if table.column(&[a, b, c].concat())?.is_none() {
                return Ok(None);
            }
            Ok::<_, Error>(Some([required(a)?, required(b)?, required(c)?]))
        };
        let (week, seconds) = match (table.column(WEEK)?, table.column(elapsed)?) {
            (None, Some(seconds)) => (None, seconds),
            _ => (Some(required(WEEK)?), required(TOW)?),
        };
        let (position, is_geodetic) = match triple(ECEF)? {
            Some(columns) => (columns, false),
            None => (triple(GEODETIC)?.ok_or_else(|| lacks(ECEF[0]))?, true),
        };
        Ok(Self { week, seconds, position, is_geodetic, velocity: triple(VELOCITY)? })
    }

    fn point(&self, row: &Row) -> Result<Point, Error> {
        let vector = |[a, b, c]: [usize; 3]| {
            Ok::<_, Error>(Vec3::new(row.number(a)?, row.number(b)?, row.number(c)?))
        };
        let week = self.week.map_or(Ok(0.0), |column| row.number(column))?;
        let seconds = row.number(self.seconds)?;
        if week.fract() != 0.0 || !WEEKS.contains(&week) || seconds.abs() > MOST_SECONDS {
            return Err(Error::new(format!("week {week} and {seconds} s are not a GPS time")));
        }
        let given = vector(self.position)?;
        let position_m = if self.is_geodetic { from_degrees(given)? } else { given };
        if !RADII_M.contains(&position_m.norm()) {
            let km = position_m.norm() / 1e3;
            let message = format!("this place is {km:.0} km from the Earth's centre; use metres");
            return Err(Error::new(message));
        }
        let velocity = self.velocity.filter(|all| all.iter().any(|&at| !row.text(at).is_empty()));
        let velocity_mps = velocity.map(vector).transpose()?;
        Ok(Point { time: GpsTime::new(week as i64, seconds), position_m, velocity_mps })
    }
}

fn from_degrees(given: Vec3) -> Result<Vec3, Error> {
    let (lat_deg, lon_deg) = (given.x, given.y);
    if lat_deg.abs() > 90.0 || lon_deg.abs() > 360.0 {
        let message =
            format!("{lat_deg} and {lon_deg} are not a latitude and longitude in degrees");
        return Err(Error::new(message));
    }
    Ok(Geodetic::from_degrees(lat_deg, lon_deg, given.z).to_ecef())
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "gps_week,tow_s,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps\n\
        2253,10.5,6378137.25,0,0,1.5,0,0\n2253,11,6378138,-2.5,0,,,\n";

    #[test]
    fn a_spreadsheet_s_habits_change_nothing() {
        let clean = parse(CLEAN).unwrap();
        assert_eq!(clean[0].position_m, Vec3::new(6_378_137.25, 0.0, 0.0));
        assert_eq!((clean[0].velocity_mps.unwrap().x, clean[1].velocity_mps), (1.5, None));
        for saved in [
            format!("Truth, x and y\n\n{}\n,,,\n", CLEAN.to_uppercase()),
            CLEAN.replace(',', ";").replace('.', ","),
            CLEAN.replace(',', "\t"),
            CLEAN.replace(',', "  "),
            CLEAN.replace(',', ", ").replace("_mps", " (m/s)"),
            CLEAN.replace("10.5", "\"10.5\"").repeat(2),
            format!("# {CLEAN}"),
            format!("{CLEAN}#####\n#2253,12,6378139,0,0\n# STOP!, and turn\n"),
            CLEAN.replacen('\n', "\n-,s,m,m,m\n", 1),
        ] {
            assert_eq!(parse(&saved).as_ref(), Ok(&clean), "{saved}");
        }
    }

    #[test]
    fn latitude_and_longitude_load() {
        let text = "gps_week,gps_tow_s,lat_deg,lon_deg,ellipsoidal_height_m\n2051,1,0,90,3\n";
        let error_m = parse(text).unwrap()[0].position_m - Vec3::new(0.0, 6_378_140.0, 0.0);
        assert!(error_m.norm() < 1e-6);
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_its_line() {
        for (text, expected) in [
            (CLEAN.replace('.', ","), "line 2: this row has 11 cells"),
            (CLEAN.replace(',', ";").replace("-2.5", "-2,500"), "line 3: `y_m` is `-2,500`"),
            (CLEAN.replace("y_m,", "x_m,"), "line 1: two columns"),
            (CLEAN.replace(",11,", ",10.5,"), "line 3: this row differs from line 2"),
            (CLEAN.replace("6378138", "6378.138"), "line 3: this place is 6 km"),
            (CLEAN.replace("2253,11", "#DIV/0!,11"), "line 3: `gps_week` is `#DIV/0!`"),
            (CLEAN.replace("2253,10", "#N/A,10"), "line 2: `gps_week` is `#N/A`"),
            (CLEAN.replace("2253,10", "####,10"), "line 2: `gps_week` is `####`"),
            (CLEAN.replace("tow_s", "when"), "no column `tow_s`"),
        ] {
            let message = parse(&text).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
