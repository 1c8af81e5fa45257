//! The header of a navigation file.

use lockloom_gnss::ephemeris::Klobuchar;

use super::numbers::parse_number;
use crate::text::{Damage, Error, Line, Lines, Loss, columns, field, quoted};

/// How far down the first line may be, and the last.
const MOST_TITLE_LINES: usize = 20;
const MOST_LINES: usize = 100_000;
/// A label may start a little early, or late after accents.
const LABEL_COLUMN: usize = 55;
/// Where a line of terms has the hour in which they were sent, from A for 0 h to X for 23 h.
const TIME_MARK_COLUMN: usize = 54;

#[derive(Default)]
pub(super) struct Header {
    pub version: u32,
    /// The system of a RINEX 2 file, whose records name none.
    pub letter: char,
    /// The numbers of the LEAP SECONDS line.
    pub leap_line: Option<[Option<i32>; 4]>,
    /// GPS's ionosphere models, each with its hour of the day.
    pub ionosphere: Vec<(u8, Klobuchar)>,
}

impl Header {
    pub fn is_first_line(line: &Line) -> bool {
        has(line, "RINEX VERSION")
    }

    pub fn find_first_line(lines: &mut Lines) -> Result<Line, Error> {
        let mut titles = 0;
        while let Some(line) = lines.next()?.filter(|it| it.number < MOST_LINES) {
            titles += usize::from(!line.text.is_empty());
            if Self::is_first_line(&line) {
                return Ok(line);
            } else if titles == MOST_TITLE_LINES {
                break;
            }
        }
        Err(Error::new("this is no RINEX navigation file: it has no line `RINEX VERSION / TYPE`"))
    }

    /// Reads on from the first line.
    pub fn read(first: &Line, lines: &mut Lines, damage: &mut Damage) -> Result<Self, Error> {
        let mut header =
            Self::from_first_line(&first.text).map_err(|it| it.at_line(first.number))?;
        // The first alpha and beta terms of each hour.
        let mut hours = [[None; 2]; 24];
        while let Some(line) = lines.next()?.filter(|it| it.number < first.number + MOST_LINES) {
            let name = if has(&line, "IONOSPHERIC CORR") { columns(&line.text, 0..4) } else { "" };
            let is_beta = name == "GPSB" || has(&line, "ION BETA");
            if has(&line, "END OF HEADER") {
                let models = (0..).zip(hours).filter_map(|(hour, [alpha, beta])| {
                    Some((hour, Klobuchar { alpha: alpha?, beta: beta? }))
                });
                header.ionosphere = models.collect();
                return Ok(header);
            } else if is_beta || name == "GPSA" || has(&line, "ION ALPHA") {
                let hour = match line.text.as_bytes()[TIME_MARK_COLUMN] {
                    mark @ b'A'..=b'X' => usize::from(mark - b'A'),
                    _ => 0,
                };
                let kept = &mut hours[hour][usize::from(is_beta)];
                match terms(&line.text, if name.is_empty() { 2 } else { 5 }) {
                    Ok(terms) => *kept = kept.or(terms),
                    Err(why) => damage.skip(line.number, Loss::Value, 0, why),
                }
            } else if has(&line, "LEAP SECONDS") && columns(&line.text, 24..27) != "BDS" {
                header.leap_line =
                    Some([0, 6, 12, 18].map(|n| field(&line.text, n..n + 6).parse().ok()));
            }
        }
        Err(Error::new("the header has no line `END OF HEADER`; the file may be cut short"))
    }

    fn from_first_line(line: &str) -> Result<Self, Error> {
        let version = field(line, 0..9);
        let Some(version) = parse_number(version).filter(|version| (2.0..5.0).contains(version))
        else {
            return Err(Error::new(format!("RINEX version {} is not 2, 3 or 4", quoted(version))));
        };
        let letter = match columns(line, 20..21) {
            "N" => 'G',
            "G" => 'R',
            "E" | "L" => 'E',
            "O" => return Err(Error::new("this holds observations; give the navigation file")),
            _ => return Err(Error::new("this is not a GPS, GLONASS or Galileo navigation file")),
        };
        Ok(Self { version: version as u32, letter, ..Self::default() })
    }
}

fn has(line: &Line, label: &str) -> bool {
    line.text.get(LABEL_COLUMN..).is_some_and(|end| end.contains(label))
}

/// Four numbers of 12 columns. A blank is 0, and none are given if all are blank.
fn terms(line: &str, start: usize) -> Result<Option<[f64; 4]>, String> {
    let fields = [0, 12, 24, 36].map(|at| field(line, start + at..start + at + 12));
    let mut terms = [0.0; 4];
    for (term, text) in terms.iter_mut().zip(fields).filter(|(_, text)| !text.is_empty()) {
        *term = parse_number(text)
            .ok_or_else(|| format!("the ionosphere's model has {} for a term", quoted(text)))?;
    }
    Ok((fields != [""; 4]).then_some(terms))
}
