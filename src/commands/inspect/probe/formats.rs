//! The formats that an undescribed file may have, the likeliest first.

use std::path::Path;

use anyhow::Result;
use lockloom_formats::recording::{Flags, Format, Recording, Stream};

use super::levels::{live_start_s, read};

/// What follows `c` or `r` in the formats whose values fill whole bytes.
const WORDS: [&str; 10] =
    ["i8", "u8", "i16_le", "i16_be", "u16_le", "i32_le", "f32_le", "f32_be", "f64_le", "i32_be"];
/// Of two that read a file equally well, the earlier is taken.
const PACKED: [&str; 17] = [
    "sx3",
    "ri2",
    "ri2_sm",
    "ri2_sm_lsb",
    "ci1",
    "ri1",
    "ri1_lsb",
    "ci2",
    "ci2_sm",
    "ci2_lsb",
    "ci4",
    "sx3_4bit",
    "ri4",
    "nt1065",
    "raw8",
    "raw16",
    "raw32",
];
/// Stands in for the rate until that is found.
const NOMINAL_RATE_HZ: f64 = 4e6;
/// Packed samples, read as words, take more bits a byte than this to describe.
const PACKED_BITS: f64 = 6.9;

/// A stream for each format and channel worth trying; only the format in `flags`, if there is one.
pub fn candidates(files: &[&Path], flags: &Flags) -> Result<Vec<Stream>> {
    let open = |format: &str| {
        let (format, rate_hz) = (Some(format.parse()?), flags.rate_hz.or(Some(NOMINAL_RATE_HZ)));
        anyhow::Ok(
            Recording::open_parts(files, &Flags { format, rate_hz, ..flags.clone() })?.streams,
        )
    };
    if let Some(format) = &flags.format {
        return open(&format.to_string());
    }
    let mut costs = Vec::new();
    for word in WORDS {
        // A file may be too short for a wide word.
        costs.extend(bits_per_byte(&open(&format!("r{word}"))?[0]).ok().map(|bits| (bits, word)));
    }
    let best = costs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    // Bytes that are as good as random favour no word.
    let (bits, word) = best.filter(|best| best.0 < 7.95).unwrap_or((8.0, "i8"));
    let mut names = vec![format!("c{word}"), format!("r{word}")];
    if bits > PACKED_BITS || word.len() == 2 && bits > 5.0 {
        let others = ["ci8", "ri8", "ci16_le"].into_iter().filter(|name| &name[1..] != word);
        names.extend(others.chain(PACKED).map(String::from));
    }
    let streams = names.iter().map(|name| open(name)).collect::<Result<Vec<_>>>()?;
    // Only the first two channels of a Pocket SDR are usually on L1.
    let is_likely = |stream: &Stream| !stream.is_complex() || matches!(&stream.id[..], "1" | "2");
    Ok(streams.into_iter().flatten().filter(is_likely).collect())
}

/// The names of the first few.
pub fn names(candidates: &[Stream]) -> Vec<Format> {
    candidates.iter().take(3).filter_map(Stream::format).collect()
}

/// How many bits a byte it would take to describe the values, were they Gaussian noise. The right
/// word gives the fewest. Floating point that makes sense at all cannot be anything else.
fn bits_per_byte(stream: &Stream) -> Result<f64> {
    let (values, _) = read(stream, live_start_s(stream, 0.0)?, 32_768.0)?;
    let count = values.len() as f64;
    let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / count;
    let moment = |n| values.iter().map(|&x| (f64::from(x) - mean).powi(n)).sum::<f64>() / count;
    let (rms, bytes) = (moment(2).sqrt(), (stream.bits() / 8) as f64);
    if stream.full_scale().is_infinite() {
        // Other bytes, read as floating point, are spread over many powers of ten.
        let typical = values.iter().filter(|x| f64::from(x.abs()) > rms / 10.0).count() as f64;
        let is_sane = rms > 1e-12 && typical > 0.55 * count && moment(4) < 20.0 * rms.powi(4);
        return Ok(if is_sane { bytes / 100.0 } else { f64::INFINITY });
    }
    // A converter with few bits may fill only the top of the word.
    let used = values.iter().fold(0, |used, &value| used | (value - values[0]) as i64);
    let spare_bits = used.trailing_zeros().min(stream.bits() as u32 - 1);
    // Wider words have lost their low bits in becoming floating point.
    let step = if stream.bits() <= 16 { f64::from(spare_bits).exp2() } else { 1.0 };
    Ok(((rms / step).max(0.25).log2() + 2.05).max(0.5) / bytes)
}
