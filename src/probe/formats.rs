//! The formats that an undescribed file may have, the likeliest first.

use std::path::Path;

use anyhow::Result;
use lockloom_formats::recording::{Flags, Format, Recording, Stream};
use lockloom_gnss::survey::Sampling;
use lockloom_gnss::survey::levels::{could_be_samples, entropy_bits};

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
/// Bytes take more than this if they could hold packed samples, and than that if they are random.
const PACKED_BYTE_BITS: f64 = 5.0;
const RANDOM_BITS: f64 = 7.95;
/// How many samples those bits are measured on.
const ENTROPY_SAMPLES: f64 = 32_768.0;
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

pub fn sampling(stream: &Stream) -> Sampling {
    Sampling::new(stream.rate_hz, stream.is_complex())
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
    let (bits, word) = best.filter(|best| best.0 < RANDOM_BITS).unwrap_or((8.0, "i8"));
    let mut names = vec![format!("c{word}"), format!("r{word}")];
    let mut rivals = Vec::new();
    if bits > PACKED_BITS || word.len() == 2 && bits > PACKED_BYTE_BITS {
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
    let (values, _) = read(stream, live_start_s(stream, 0.0)?, ENTROPY_SAMPLES)?;
    let bytes = (stream.bits() / 8) as f64;
    Ok(match stream.full_scale().is_infinite() {
        true if could_be_samples(&values) => bytes / 100.0,
        true => f64::INFINITY,
        false => entropy_bits(&values, stream.bits()) / bytes,
    })
}
