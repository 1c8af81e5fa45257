//! The numbers and dates of navigation files, as Fortran writes them.

use lockloom_gnss::time::DateTime;

use super::records::{Layout, Numbers};
use crate::text::{columns, field, quoted};

const NUMBER_COLUMNS: usize = 19;
const NUMBERS_A_LINE: usize = 4;

/// The numbers of a record whose lines have `margin` columns before them. A blank is 0, and so is
/// anything in a place that is not used.
pub(super) fn parse_record(
    lines: &[String],
    margin: usize,
    layout: &Layout,
) -> Result<Numbers, String> {
    // The date takes the first place.
    let text_of = |index: usize| {
        let start = margin + (index + 1) % NUMBERS_A_LINE * NUMBER_COLUMNS;
        let line = lines.get((index + 1) / NUMBERS_A_LINE).map_or("", String::as_str);
        (columns(line, start..start + NUMBER_COLUMNS).trim_end(), field(line, start..usize::MAX))
    };
    if text_of(layout.last_needed).1.is_empty() {
        return Err("it is cut short".into());
    }
    let mut numbers: Numbers = [0.0; _];
    for (index, number) in numbers.iter_mut().enumerate() {
        let (text, _) = text_of(index);
        // Numbers end at their last column, so one that ends sooner has lost digits.
        match parse_number(text).filter(|_| text.len() == NUMBER_COLUMNS || has_exponent(text)) {
            Some(value) => *number = value,
            None if text.is_empty() || layout.unused.contains(&index) => {}
            None => return Err(format!("it has {} in place of a number", quoted(text))),
        }
    }
    Ok(numbers)
}

/// The exponent may follow a `D`, or no letter at all if it has three digits.
pub(super) fn parse_number(field: &str) -> Option<f64> {
    let mut text = field.trim().replace('D', "E").replace(',', ".");
    if let [.., b'0'..=b'9', b'+' | b'-', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
        && text.contains('.')
    {
        text.insert(text.len() - 4, 'E');
    }
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

fn has_exponent(field: &str) -> bool {
    field.rfind(['D', 'E']).is_some_and(|at| field.len() - at >= 4)
}

/// Six numbers from the year to the second.
pub(super) fn parse_date(text: &str) -> Option<DateTime> {
    let mut words = text.split_whitespace();
    let mut whole = || words.next()?.parse::<u16>().ok();
    let year = i32::from(whole()?);
    let year = if year < 100 { 1980 + (year + 20) % 100 } else { year };
    let [month, day, hour, minute] = [(); 4].map(|()| u8::try_from(whole()?).ok());
    DateTime::new(year, month?, day?, hour?, minute?, parse_number(words.next()?)?)
}
