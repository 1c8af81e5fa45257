//! Frequencies as people write them.

use super::{Error, Result};

/// Frequencies that a recorder has worked out twice may differ by rounding, and no tuner has so
/// fine a step.
const ROUNDING_HZ: f64 = 1e-3;

pub(super) fn is_same_hz(a_hz: f64, b_hz: f64) -> bool {
    (a_hz - b_hz).abs() < ROUNDING_HZ
}

/// Reads `4e6`, `4M`, `4MHz`, `4 Msps`, `-48.75k` or `4_000_000` as hertz.
pub fn parse_hz(text: &str) -> Result<f64> {
    let lower = text.trim().to_lowercase().replace('_', "");
    let units = ["hz", "sps", "s/s"];
    let scaled = units.iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    let prefixes = [('k', 3), ('m', 6), ('g', 9)];
    let split = |&(prefix, power)| Some((scaled.strip_suffix(prefix)?, power));
    let (number, power) = prefixes.iter().find_map(split).unwrap_or((scaled, 0));
    scale(number, power).ok_or_else(|| {
        let hint = if text.contains(',') { ", with a decimal point and no commas" } else { "" };
        Error::new(format!("`{text:.40}` is not a frequency; write it as 4e6, 4M or 4MHz{hint}"))
    })
}

/// `number` times ten to the `power`, rounded once, so that 1575.42 MHz is exactly 1575.42e6.
pub(super) fn scale(number: &str, power: i32) -> Option<f64> {
    let number = number.trim();
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let exponent = exponent.parse::<i32>().ok()?.checked_add(power)?;
    format!("{mantissa}e{exponent}").parse().ok().filter(|hz: &f64| hz.is_finite())
}

/// Writes a frequency for people, to the millihertz, in a form that [`parse_hz`] reads.
pub fn format_hz(hz: f64) -> String {
    let (number, unit) = match hz.abs() {
        1e15.. => return format!("{hz:e} Hz"),
        1e6.. => (format!("{:.9}", hz / 1e6), "MHz"),
        1e3.. => (format!("{:.6}", hz / 1e3), "kHz"),
        _ => (format!("{:.3}", hz + 0.0), "Hz"),
    };
    format!("{} {unit}", number.trim_end_matches('0').trim_end_matches('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_number() {
        for text in ["4e6", "4M", "4MHz", " 4 mhz", "4000k", "4_000_000", "0.004GHz", "4 MS/s"] {
            assert_eq!(parse_hz(text), Ok(4e6), "{text}");
        }
        assert_eq!(parse_hz("1575.42M"), Ok(1575.42e6));
        assert_eq!(format_hz(-48_750.0), "-48.75 kHz");
        for text in ["", "M", "nan", "inf", "4,5M", "1e999", "4MM"] {
            assert!(parse_hz(text).is_err(), "{text}");
        }
    }
}
