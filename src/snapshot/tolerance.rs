//! How far two runs may differ and still be the same.
//!
//! Processors round FFTs differently, so a search starts a channel a little elsewhere, and from then
//! on its sums carry other rounding noise. Each figure may therefore move by a share of its own
//! spread, and by a little that depends on its unit.

/// The share of its spread by which a mean or a spread may move.
const SPREAD_SHARE: f64 = 0.08;
/// The share of itself by which a count, a score or a number of no known unit may move.
const OWN_SHARE: f64 = 0.05;
/// How many messages a count may move by, and how far an event may.
const COUNT: f64 = 2.0;
pub const EVENT_S: f64 = 0.2;
/// By the ending of a name.
const BY_UNIT: [(&str, f64); 10] = [
    ("_m", 0.2),
    ("_mps", 0.02),
    ("_mps2", 0.05),
    ("_dbhz", 0.2),
    ("_hz", 0.2),
    ("_hzps", 0.5),
    ("_chips", 1e-3),
    ("_cycles", 2e-3),
    ("_deg", 0.1),
    ("_s", 0.1),
];
/// Of a flag's or a code's mean, and of a share.
const SHARE: f64 = 0.01;
/// The label of a row that counts messages.
pub const COUNTED: &str = "count";

fn by_unit(name: &str) -> Option<f64> {
    let field =
        name.trim_end_matches(|letter: char| "[]012".contains(letter) && name.ends_with(']'));
    BY_UNIT.iter().find(|(ending, _)| field.ends_with(ending)).map(|&(_, least)| least)
}

/// For a field's mean and spread, at a tolerance of 1.
pub fn of_field(name: &str, mean: f64, spread: f64) -> f64 {
    if name.rsplit('.').next() == Some(COUNTED) {
        return COUNT + SHARE * mean;
    }
    SPREAD_SHARE * spread + by_unit(name).unwrap_or(OWN_SHARE * mean.abs())
}

/// For a column of `results.csv`, at a tolerance of 1.
pub fn of_score(column: &str, value: f64) -> f64 {
    match column {
        _ if column.ends_with("wrong_fixes") => 0.0,
        _ => OWN_SHARE * value.abs() + by_unit(column).unwrap_or(SHARE),
    }
}
