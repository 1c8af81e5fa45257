//! The formats that an undescribed file may have, the likeliest first.

use std::path::Path;

use anyhow::Result;
use lockloom_formats::recording::{Flags, Format, Recording, Stream};

use super::levels::{live_start_s, read};

/// What follows `c` or `r` in the formats whose values fill whole bytes.
const WORDS: [&str; 15] = [
    "i8", "u8", "i16_le", "i16_be", "u16_le", "u16_be", "i24_le", "i24_be", "i32_le", "f32_le",
    "f32_be", "f64_le", "f64_be", "i32_be", "u32_le",
];
/// The packed formats that satellites are looked for under. They show, if more weakly, under at
/// least one of these whatever the packing.
const PACKED: [&str; 18] = [
    "sx3",
    "ri2",
    "ri2_sm",
    "ri2_sm_lsb",
    "ci1",
    "ri1",
    "ri1_lsb",
    "ci1_lsb",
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
/// How much of two channels must be equal for one to be a copy.
const COMPARED_SAMPLES: f64 = 4096.0;

/// One channel of one format.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub stream: Stream,
    /// `None` if metadata gives the layout.
    pub format: Option<Format>,
    /// The bits from one sample to the next, those of other channels included.
    pub sample_bits: usize,
    /// Whether to look for satellites under it, and not only to weigh it once some are found.
    pub is_sought: bool,
}

impl Candidate {
    /// A stream whose layout is not in doubt.
    pub fn described(stream: Stream) -> Self {
        Self { stream, format: None, sample_bits: 8, is_sought: true }
    }

    /// Whether both take the same values from the file.
    pub fn is_same(&self, other: &Self) -> bool {
        self.format == other.format && self.stream.id == other.stream.id
    }

    /// At the rate that takes as many bytes a second as `other` does.
    pub fn at_pace_of(&self, other: &Self) -> Self {
        let mut paced = self.clone();
        paced.stream.rate_hz =
            other.stream.rate_hz * other.sample_bits as f64 / self.sample_bits as f64;
        paced
    }

    /// How often its layout repeats: with each byte, or each sample if that is longer.
    pub fn word_rate_hz(&self) -> f64 {
        self.stream.rate_hz * (self.sample_bits as f64 / 8.0).min(1.0)
    }
}

/// Each format and channel that the file may have; only the format in `flags`, if there is one.
pub fn candidates(files: &[&Path], flags: &Flags) -> Result<Vec<Candidate>> {
    let open = |format: &str| {
        let (format, rate_hz) = (Some(format.parse()?), flags.rate_hz.or(Some(NOMINAL_RATE_HZ)));
        anyhow::Ok(
            Recording::open_parts(files, &Flags { format, rate_hz, ..flags.clone() })?.streams,
        )
    };
    let channels = |name: &str, is_sought| {
        let streams = open(name)?;
        let values = streams.len() * (1 + usize::from(streams[0].is_complex()));
        let (format, sample_bits) = (streams[0].format(), values * streams[0].bits());
        let candidate =
            |stream| Candidate { stream, format: format.clone(), sample_bits, is_sought };
        anyhow::Ok(streams.into_iter().map(candidate).collect::<Vec<_>>())
    };
    if let Some(format) = &flags.format {
        return channels(&format.to_string(), true);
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
    let mut rivals = Vec::new();
    if bits > PACKED_BITS || word.len() == 2 && bits > 5.0 {
        names.extend(["ci8", "ri8", "ci16_le"].into_iter().chain(PACKED).map(String::from));
        // Clipping makes signed words pass for unsigned ones, and the other way round.
        let is_rival = |it: &Format| it.bits() <= 8 || it.bits() == 16 && bits > PACKED_BITS;
        rivals.extend(Format::all().filter(is_rival).map(|format| format.to_string()));
    }
    let mut candidates: Vec<Candidate> = Vec::new();
    for (index, name) in names.iter().chain(&rivals).enumerate() {
        for mut new in channels(name, index < names.len())? {
            // Only the first two channels of a Pocket SDR are usually on L1.
            new.is_sought &= !new.stream.is_complex() || matches!(&new.stream.id[..], "1" | "2");
            if !candidates.iter().any(|known| known.is_same(&new)) {
                candidates.push(new);
            }
        }
    }
    // Copies of one stream, as a simulator writes them, would pass for it at a higher rate.
    let formats = candidates.chunk_by(|a, b| a.format == b.format);
    let copies = formats.filter(|it| are_copies(it)).max_by_key(|channels| channels.len());
    Ok(copies.map_or(&candidates[..], |channels| &channels[..1]).to_vec())
}

/// Whether there are several channels, and all hold the same varying values.
fn are_copies(channels: &[Candidate]) -> bool {
    let values = |Candidate { stream, .. }: &Candidate| {
        Some(read(stream, live_start_s(stream, 0.0).ok()?, COMPARED_SAMPLES).ok()?.0)
    };
    let [first, others @ ..] = channels else { return false };
    !others.is_empty()
        && values(first).is_some_and(|first| {
            first.iter().any(|&value| value != first[0])
                && others.iter().all(|other| values(other).as_ref() == Some(&first))
        })
}

/// The names of the first few.
pub fn names(candidates: &[Candidate]) -> Vec<Format> {
    candidates.iter().take(3).filter_map(|it| it.stream.format()).collect()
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
